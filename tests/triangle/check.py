# SPDX-License-Identifier: MIT
"""check.py FRAMES COMMAND...: runs vulkan-triangle, and compares every pixel of every frame.

The wanted pixels are worked out here. No two of 4096 frames are alike, so a uniform that is
written too early or too late shows.
"""

import os
import subprocess
import sys
from typing import BinaryIO

SIZE = 256
BACKGROUND = (51, 51, 51)
# The apex of each face in the first frame, and its colour.
FACES = [(96, 0, (230, 60, 50)), (48, 96, (60, 180, 90)), (144, 96, (60, 120, 230))]


def first_pixel(x: int, y: int) -> bytes:
    """Each face falls 2 pixels for 1 across from a whole pixel, so no centre is on an edge."""
    red, green, blue = BACKGROUND
    for apex_x, apex_y, colour in FACES:
        if 2 * abs(x + 0.5 - apex_x) < y + 0.5 - apex_y < 96:
            red, green, blue = colour
    return bytes((blue, green, red, 255))


FIRST = b"".join(first_pixel(x, y) for y in range(SIZE) for x in range(SIZE))


def wanted_frame(frame: int) -> bytes:
    """The figure never reaches an edge, so moving it only brings background round to the front."""
    kept = len(FIRST) - 4 * (frame // 64 % 64 * SIZE + frame % 64)
    return FIRST[kept:] + FIRST[:kept]


def describe(actual: bytes, wanted: bytes) -> str:
    if len(actual) != len(wanted):
        return f"it has {len(actual)} bytes, not {len(wanted)}"
    start = next(i for i in range(0, len(wanted), 4) if actual[i : i + 4] != wanted[i : i + 4])
    y, x = divmod(start // 4, SIZE)
    got, want = (pixels[start : start + 4].hex() for pixels in (actual, wanted))
    return f"pixel {x},{y} is {got}, not {want}"


def find_fault(movie: BinaryIO, frames: int) -> str | None:
    for frame in range(frames):
        actual, wanted = movie.read(len(FIRST)), wanted_frame(frame)
        if actual != wanted:
            return f"frame {frame}: {describe(actual, wanted)}"
    return "there is more after the last frame" if movie.read(1) else None


def main() -> int:
    frames = int(sys.argv[1])
    reader, writer = os.pipe()
    command = [*sys.argv[2:], str(frames), f"/dev/fd/{writer}"]
    with subprocess.Popen(command, pass_fds=[writer]) as example, open(reader, "rb") as movie:
        os.close(writer)
        fault = find_fault(movie, frames)
    if not fault and example.returncode != 0:
        fault = f"the example ended with status {example.returncode}"
    print(fault or f"all pixels of {frames} frames are exact")
    return 1 if fault else 0


if __name__ == "__main__":
    sys.exit(main())
