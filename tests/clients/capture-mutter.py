# SPDX-License-Identifier: MIT
"""capture-mutter.py FILE: saves what Mutter's monitor shows as raw BGRx, through a screen cast.

Mutter has no call for a screenshot, and a cast ends with the D-Bus connection that asked for it.
"""

import subprocess
import sys

from gi.repository import Gio, GLib

SERVICE = "org.gnome.Mutter.ScreenCast"
NO_TIMEOUT = GLib.MAXINT


def call(
    bus: Gio.DBusConnection, path: str, method: str, arguments: GLib.Variant | None = None
) -> tuple[str, ...]:
    interface, _, name = f"{SERVICE}.{method}".rpartition(".")
    flags = Gio.DBusCallFlags.NONE
    return bus.call_sync(SERVICE, path, interface, name, arguments, None, flags, NO_TIMEOUT).unpack()


def start_cast(bus: Gio.DBusConnection) -> int:
    """Returns the PipeWire node that has the monitor's frames, without the pointer."""
    root = "/" + SERVICE.replace(".", "/")
    (session,) = call(bus, root, "CreateSession", GLib.Variant("(a{sv})", ({},)))
    (stream,) = call(bus, session, "Session.RecordMonitor", GLib.Variant("(sa{sv})", ("", {})))
    nodes: list[int] = []

    def note_node(*signal: GLib.Variant) -> None:
        nodes.append(signal[-1].unpack()[0])

    flags = Gio.DBusSignalFlags.NONE
    bus.signal_subscribe(None, None, "PipeWireStreamAdded", stream, None, flags, note_node)
    call(bus, session, "Session.Start")
    while not nodes:
        GLib.MainContext.default().iteration(True)
    return nodes[0]


def main() -> None:
    bus = Gio.bus_get_sync(Gio.BusType.SESSION)
    source = f"pipewiresrc path={start_cast(bus)} num-buffers=1 ! video/x-raw,format=BGRx"
    sink = f"filesink location={sys.argv[1]}"
    subprocess.run(["gst-launch-1.0", *source.split(), "!", *sink.split()], check=True)


if __name__ == "__main__":
    main()
