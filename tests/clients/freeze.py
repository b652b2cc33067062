# SPDX-License-Identifier: MIT
"""freeze.py NAME:PID[:BYTES]...: stops Wayland clients between two frames, and saves their buffers.

Each of a client's memfds goes to NAME.N.bgrx. With BYTES, in hexadecimal,
the client runs on until one of them has these. A client that is waiting for events has sent all
that it has drawn, so its window must come to show one of these files.
"""

import os
import signal
import sys
import time
from pathlib import Path

# On x86-64: poll, epoll_wait, ppoll, epoll_pwait, and what resumes them after a stop.
WAITS = {"7", "232", "271", "281", "219"}


def stop_in_wait(pid: int) -> bool:
    os.kill(pid, signal.SIGSTOP)
    while Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)[1].split()[0] != "T":
        time.sleep(0.01)
    return Path(f"/proc/{pid}/syscall").read_text().split()[0] in WAITS


def read_open_files(pid: int) -> list[bytes]:
    """foot keeps each buffer in the middle of a file of 512 MiB, which is otherwise a hole."""
    buffers = []
    for link in Path(f"/proc/{pid}/fd").iterdir():
        if os.readlink(link).startswith("/memfd:") and link.stat().st_blocks:
            with link.open("rb", buffering=0) as file:
                start = file.seek(0, os.SEEK_DATA)
                buffers.append(os.pread(file.fileno(), file.seek(start, os.SEEK_HOLE) - start, start))
    return buffers


def read_mappings(pid: int) -> list[bytes]:
    """Weston's clients close their files."""
    buffers = []
    with open(f"/proc/{pid}/mem", "rb", buffering=0) as memory:
        for line in Path(f"/proc/{pid}/maps").read_text().splitlines():
            if "/memfd:" in line:
                start, end = (int(address, 16) for address in line.split()[0].split("-"))
                buffers.append(os.pread(memory.fileno(), end - start, start))
    return buffers


def freeze(name: str, pid: str, marker: str = "") -> None:
    while True:
        if stop_in_wait(int(pid)):
            buffers = read_open_files(int(pid)) or read_mappings(int(pid))
            if any(bytes.fromhex(marker) in buffer for buffer in buffers):
                break
        os.kill(int(pid), signal.SIGCONT)
        time.sleep(0.1)
    for index, buffer in enumerate(buffers):
        Path(f"{name}.{index}.bgrx").write_bytes(buffer)


if __name__ == "__main__":
    for argument in sys.argv[1:]:
        freeze(*argument.split(":"))
