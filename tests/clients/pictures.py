# SPDX-License-Identifier: MIT
"""RGB pictures in PPM and PNG files, with nothing but the standard library."""

import struct
import zlib
from pathlib import Path
from typing import NamedTuple

PNG_SIGNATURE = b"\x89PNG\r\n\x1a\n"


class Picture(NamedTuple):
    width: int
    height: int
    rgb: bytes


def from_bgrx(data: bytes, width: int, height: int) -> Picture:
    data = data[: 4 * width * height]
    rgb = bytearray(3 * (len(data) // 4))
    rgb[0::3], rgb[1::3], rgb[2::3] = data[2::4], data[1::4], data[0::4]
    return Picture(width, height, bytes(rgb))


def overlay(below: Picture, above: Picture, x: int, y: int) -> Picture:
    """The upper picture must fit."""
    rgb = bytearray(below.rgb)
    pitch = 3 * above.width
    for row in range(above.height):
        start = 3 * ((y + row) * below.width + x)
        rgb[start : start + pitch] = above.rgb[row * pitch : (row + 1) * pitch]
    return Picture(below.width, below.height, bytes(rgb))


def read_ppm(path: Path) -> Picture:
    magic, size, maximum, rgb = path.read_bytes().split(b"\n", 3)
    if (magic, maximum) != (b"P6", b"255"):
        raise ValueError(f"{path} is no 8-bit PPM file")
    width, height = map(int, size.split())
    return Picture(width, height, rgb)


def predict(method: int, left: int, above: int, corner: int) -> int:
    """What one of PNG's five filters takes a byte to be."""
    if method < 4:
        return (0, left, above, (left + above) // 2)[method]
    guess = left + above - corner
    return min((left, above, corner), key=lambda value: abs(guess - value))


def read_png(path: Path) -> Picture:
    data = path.read_bytes()
    width, height, depth, kind, _, _, interlaced = struct.unpack_from(">IIBBBBB", data, 16)
    if depth != 8 or kind not in (2, 6) or interlaced:
        raise ValueError(f"{path} is no plain 8-bit RGB or RGBA PNG file")

    packed = b""
    position = len(PNG_SIGNATURE)
    while position < len(data):
        length, name = struct.unpack_from(">I4s", data, position)
        if name == b"IDAT":
            packed += data[position + 8 : position + 8 + length]
        position += length + 12

    step = 3 if kind == 2 else 4
    filtered = zlib.decompress(packed)
    pixels = bytearray()
    above = bytearray(step * (width + 1))  # rows start with a pixel of zeros here
    for start in range(0, len(filtered), step * width + 1):
        method = filtered[start]
        row = bytearray(step) + filtered[start + 1 : start + 1 + step * width]
        for i in range(step, len(row)):
            row[i] = (row[i] + predict(method, row[i - step], above[i], above[i - step])) % 256
        pixels += row[step:]
        above = row
    if step == 4:
        del pixels[3::4]
    return Picture(width, height, bytes(pixels))


def png_chunk(name: bytes, body: bytes) -> bytes:
    return struct.pack(">I", len(body)) + name + body + struct.pack(">I", zlib.crc32(name + body))


def write_png(path: Path, picture: Picture) -> None:
    pitch = 3 * picture.width
    rows = (b"\0" + picture.rgb[y * pitch : (y + 1) * pitch] for y in range(picture.height))
    header = struct.pack(">IIBBBBB", picture.width, picture.height, 8, 2, 0, 0, 0)
    path.write_bytes(
        PNG_SIGNATURE
        + png_chunk(b"IHDR", header)
        + png_chunk(b"IDAT", zlib.compress(b"".join(rows)))
        + png_chunk(b"IEND", b"")
    )
