# SPDX-License-Identifier: MIT
"""compare.py RESULTS: judges what run-clients left, and saves each picture as a PNG file.

Every pixel must equal one that is worked out here, or that a client or videotestsrc has drawn in
this run; nothing is compared with an earlier capture.
"""

import itertools
import re
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path

from pictures import Picture, from_bgrx, overlay, read_png, read_ppm, write_png
from player import BALL_RADIUS, BALL_SIZE, STEP_X, STEP_Y, played_bytes

Colour = tuple[int, int, int]

FRAMES = 20
CLIP_FRAMES = 48
# The compositor's unmodified clients, bottom first, with their sizes.
CLIENTS = [("shm", 250, 250), ("damage", 300, 200), ("foot", 600, 300)]
# vivid's 75% colour bars.
BARS = [
    (191, 191, 191), (191, 191, 0), (0, 191, 191), (0, 191, 0),
    (191, 0, 191), (191, 0, 0), (0, 0, 191), (0, 0, 0),
]
# BT.601 in limited range: for each of Y, Cb and Cr its offset, its span and the weights of R, G, B.
BT601 = [
    (16, 219, (0.299, 0.587, 0.114)),
    (128, 224, (-0.1687, -0.3313, 0.5)),
    (128, 224, (0.5, -0.4187, -0.0813)),
]


def paint(width: int, height: int, colour_at: Callable[[int, int], Colour]) -> Picture:
    pixels = (bytes(colour_at(x, y)) for y in range(height) for x in range(width))
    return Picture(width, height, b"".join(pixels))


@cache
def backdrop(width: int, height: int) -> Picture:
    def colour_at(x: int, y: int) -> Colour:
        return x * 256 // width, y * 256 // height, 0xC0 if (x // 40 + y // 40) % 2 else 0x90

    return paint(width, height, colour_at)


def scene(width: int, height: int, frame: int) -> Picture:
    """For the frames before the ball first reaches an edge."""
    rgb = bytearray(backdrop(width, height).rgb)
    for y in range(BALL_SIZE):
        for x in range(BALL_SIZE):
            if (x - BALL_RADIUS) ** 2 + (y - BALL_RADIUS) ** 2 <= BALL_RADIUS**2:
                start = 3 * ((STEP_Y * frame + y) * width + STEP_X * frame + x)
                rgb[start : start + 3] = b"\xff\xff\xff"
    return Picture(width, height, bytes(rgb))


def bars(colours: list[Colour]) -> Picture:
    return Picture(640, 480, b"".join(bytes(colour) * 80 for colour in colours) * 480)


def to_ycbcr(rgb: Colour) -> Colour:
    """As vivid does it: dividing by 256 where the standard has 255, and rounding down."""
    y, cb, cr = (
        int(offset + span * sum(weight * value for weight, value in zip(weights, rgb)) / 256)
        for offset, span, weights in BT601
    )
    return y, cb, cr


def to_rgb(ycbcr: Colour) -> Colour:
    luma, blue, red = 298 * (ycbcr[0] - 16), ycbcr[1] - 128, ycbcr[2] - 128
    scaled = (luma + 409 * red, luma - 100 * blue - 208 * red, luma + 516 * blue)
    r, g, b = (min(255, max(0, (value + 128) // 256)) for value in scaled)
    return r, g, b


def wallpaper(width: int, height: int) -> Picture:
    row = paint(width, 1, lambda x, _: (64 - 48 * x // width, 32 + 64 * x // width, 96))
    return Picture(width, height, row.rgb * height)


def window_corner(place: int) -> tuple[int, int]:
    return 40 + 190 * place, 40 + 80 * place


class Judge:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.failures = 0

    def report(self, passed: bool, text: str) -> None:
        print(f"{'PASS' if passed else 'FAIL'}: {text}")
        self.failures += not passed

    def load(self, file: str) -> Picture:
        path = self.folder / file
        if path.suffix == ".png":
            return read_png(path)
        if path.suffix == ".ppm":
            picture = read_ppm(path)
        else:
            picture = from_bgrx(path.read_bytes(), 640, 480)
        write_png(path.with_suffix(".png"), picture)
        return picture

    def picture(self, file: str, wanted: Picture) -> None:
        if not (self.folder / file).exists():
            self.report(False, f"{file} was not made")
            return
        actual = self.load(file)
        size = f"{wanted.width}x{wanted.height}"
        if actual == wanted:
            self.report(True, f"{file}: all {size} pixels are exact")
            return

        write_png(self.folder / f"{Path(file).stem}.wanted.png", wanted)
        if (actual.width, len(actual.rgb)) != (wanted.width, len(wanted.rgb)):
            self.report(False, f"{file}: its size is not {size}")
            return
        first = next(i for i, byte in enumerate(actual.rgb) if byte != wanted.rgb[i]) // 3
        y, x = divmod(first, wanted.width)
        got, want = (picture.rgb[3 * first : 3 * first + 3].hex() for picture in (actual, wanted))
        self.report(False, f"{file}: pixel {x},{y} is {got}, not {want}")

    def statistics(self, run: str, written: list[int]) -> None:
        """The run has written one of these numbers of bytes, and copied none."""
        log = (self.folder / f"{run}.log").read_text()
        found = re.search(r"bytes: (\d+) direct, (\d+) staged, (\d+) copied", log)
        if not found or re.search("Validation|VUID-|CRITICAL", log):
            self.report(False, f"{run} says:\n{log}")
            return
        direct, staged, copied = map(int, found.groups())
        self.report(direct + staged in written and copied == 0, f"{run}: {found[0]}")

    def says(self, run: str, pattern: str, wanted: bool = True) -> None:
        found = re.search(pattern, (self.folder / f"{run}.log").read_text(errors="replace"))
        self.report(bool(found) == wanted, f"{run} {'says' if wanted else 'never says'} {pattern}")


def judge_screen(judge: Judge, run: str, file: str, size: tuple[int, int], top: list[Picture]) -> None:
    """Each stopped client shows one of the buffers that were found in its memory."""
    windows = [
        [from_bgrx(path.read_bytes(), width, height) for path in judge.folder.glob(f"{run}-{name}.*.bgrx")]
        for name, width, height in CLIENTS
    ]
    screens = []
    for choice in itertools.product(*windows):
        screen = wallpaper(*size)
        for place, window in enumerate([*choice, *top]):
            screen = overlay(screen, window, *window_corner(place))
        screens.append(screen)
    if not screens or not (judge.folder / file).exists():
        judge.report(False, f"{run} has left no screen or no buffers")
        return
    actual = judge.load(file)
    judge.picture(file, actual if actual in screens else screens[0])


def judge_repaints(judge: Judge, run: str, size: tuple[int, int]) -> None:
    """Whole repaints would move the screen once a frame, besides the clients' buffers."""
    log = (judge.folder / f"{run}.log").read_text()
    found = re.search(r"(\d+) frames\n.* (\d+) direct, (\d+) staged, (\d+) copied", log)
    if not found:
        judge.report(False, f"{run} says:\n{log}")
        return
    frames, *moved = map(int, found.groups())
    # The wallpaper is made once, and each of two buffers starts with a whole repaint.
    share = (sum(moved) / (4 * size[0] * size[1]) - 3) / frames
    judge.report(share < 0.75, f"{run}: {frames} frames moved {share:.0%} of the screen each")


def judge_decoder(judge: Judge, run: str) -> None:
    wanted = re.findall(r"(\d+), ([0-9a-f]{32})$", (judge.folder / "clip.md5").read_text(), re.M)
    log = (judge.folder / f"{run}.log").read_text()
    frames = re.findall(r"^([IPB]) ([0-9a-f]{32})$", log, re.M)
    same = [md5 for _, md5 in frames] == [md5 for _, md5 in wanted]
    judge.report(same and len(frames) == CLIP_FRAMES, f"{run}: {len(frames)} sums match FFmpeg's")
    judge.says(run, r"\nB ")
    judge.says(run, r"on 4 threads in \d\d? buffers, [1-9]\d* copied while the decoder held them")
    # The copy that was asked for, and no other.
    moved = re.search(r"bytes: (\d+) direct, (\d+) staged, (\d+) copied", log)
    total = sum(map(int, moved.groups())) if moved else 0
    judge.report(total == sum(int(size) for size, _ in wanted), f"{run}: {total} bytes moved")


def judge_gstreamer(judge: Judge) -> None:
    uncopied = r"gembufupload0.*frames-passed=\(guint64\)[1-9].*bytes-copied=\(guint64\)0;"

    for run in "v4l2src", "v4l2src-drm":
        judge.picture(f"{run}.bgrx", bars(BARS))
        # System memory would have passed.
        judge.says(run, r"gembufdownload0.*frames-copied=\(guint64\)10,")
    judge.says("v4l2src-drm", r"gembufdownload0> from video/x-raw\(memory:DMABuf\)")
    for sink, file, width, height in ("waylandsink", "png", 640, 480), ("kmssink", "ppm", 1280, 800):
        pattern = (judge.folder / f"pattern-{width}.bgrx").read_bytes()
        judge.picture(f"{sink}.{file}", from_bgrx(pattern, width, height))
        judge.says(sink, uncopied)
    judge.says("waylandsink", r"zwp_linux_buffer_params_v1.*\.created")
    judge.says("kmssink", "frame copy", wanted=False)
    judge.says("avdec", uncopied)


def main() -> int:
    judge = Judge(Path(sys.argv[1]))

    for run in ("wayland", "wayland-heap"):
        judge.picture(f"{run}.png", scene(640, 480, FRAMES - 1))
        judge.statistics(run, played_bytes(640, 480, FRAMES, 3))
    judge.picture("kms.ppm", scene(1280, 800, FRAMES - 1))
    judge.statistics("kms", played_bytes(1280, 800, FRAMES, 2))

    for run in ("camera-fill", "camera-import", "camera-yuyv"):
        colours = [to_rgb(to_ycbcr(bar)) for bar in BARS] if run == "camera-yuyv" else BARS
        judge.picture(f"{run}.ppm", bars(colours))
        judge.statistics(run, [0])

    judge_gstreamer(judge)
    if (judge.folder / "compositor-headless.log").exists():
        judge_screen(judge, "compositor-headless", "compositor-headless.ppm", (1280, 720), [])
        judge_repaints(judge, "compositor-headless", (1280, 720))
    player = scene(640, 480, FRAMES - 1)
    judge_screen(judge, "compositor-kms", "compositor-kms-screen.ppm", (1280, 800), [player])
    judge_repaints(judge, "compositor-kms", (1280, 800))
    for log in judge.folder.glob("decode-*.log"):
        judge_decoder(judge, log.stem)
    return 1 if judge.failures else 0


if __name__ == "__main__":
    sys.exit(main())
