# SPDX-License-Identifier: MIT
"""Turns the benchmark's JSON into the tables and the chart of docs/performance.md."""

import argparse
import json
import os
import re
from pathlib import Path
from typing import Any

from chart import Series, Time, draw, format_time

MAIN_ROWS = ["write", "write-submit", "upload", "frame-trip", "round-trip", "map", "create"]
OURS = ["default", "forced"]
# A yardstick that stands for the fastest of several contestants.
FASTEST_OF = {"Dawn": ["dawn-wait", "dawn-spin"], "pixman or memcpy": ["pixman", "memcpy"]}
FRAME_TARGETS = {
    "write-boxes": 1,
    "write-tile": 0.15,
    "write-window": 0.95,
    "copy-boxes": 1,
    "copy-window": 0.95,
    "copy-frame": 1.4,
}
FRAME_ROWS = [*FRAME_TARGETS, "shm-boxes", "shm-window", "shm-frame"]
# The row, our contestant, the yardstick, and the least speed relative to it.
TARGETS = [
    *(
        (row, ours, "pixman or memcpy", least)
        for row, least in FRAME_TARGETS.items()
        for ours in ("default", "blit")
    ),
    ("write", "default", "Dawn", 5),
    ("write-submit", "default", "Dawn", 3),
    ("upload", "default", "memcpy", 0.95),
    ("frame-trip", "default", "Dawn", 2.5),
    ("round-trip", "default", "Dawn", 20),
    ("map", "default", "Dawn", 5),
    ("create", "default", "Dawn", 10),
    ("write", "forced", "Dawn", 1),
    ("frame-trip", "forced", "Dawn", 1.3),
    ("round-trip", "forced", "dawn-wait", 1.3),
    ("uniforms", "own-device", "ring", 1),
]
SCALE_AIMS = {
    "live-buffers": "at most 2",
    "beside-fences": "at most 2",
    "among-fences": "at most 2",
    "many-fences": "at most 15",
    "dropped-waits": "at most 15",
    "many-requests": "at most 15",
    "many-points": "at most 15",
    "many-promises": "at most 15",
    "many-boxes": "at most 15",
    "pool-size": "about 1",
    "frame-size": "about 4",
    "threads": "about 1",
}
CPU_METRICS = {"time": "cpu", "ratio": "cpu-ratio"}
MARKED = re.compile(r"(<!-- (\w+): made by scripts/bench -->\n).*?(<!-- end -->)", re.DOTALL)


class Run:
    def __init__(self, path: Path) -> None:
        self.data: dict[str, Any] = json.loads(path.read_text(encoding="utf-8"))
        self.titles: dict[str, str] = {row["name"]: row["title"] for row in self.data["rows"]}
        self.results: dict[tuple[str, str, str], dict[str, float]] = {
            (row["name"], result["contestant"], result["metric"]): result
            for row in self.data["rows"]
            for result in row["results"]
        }
        self.from_guest: set[str] = set()

    def fill_gaps(self, guest: "Run") -> None:
        """Takes the rows that this machine had to skip."""
        self.from_guest = {row for row, _, _ in guest.results}
        self.results.update(guest.results)

    def fastest(self, row: str, contestant: str) -> str:
        names = FASTEST_OF.get(contestant, [])
        present = [name for name in names if (row, name, "time") in self.results]
        return min(present, key=lambda name: self.median(row, name), default=contestant)

    def get(self, row: str, contestant: str, metric: str = "time") -> Time | None:
        result = self.results.get((row, self.fastest(row, contestant), metric))
        return Time(result["median"], result["low"], result["high"]) if result else None

    def median(self, row: str, contestant: str, metric: str = "time") -> float:
        time = self.get(row, contestant, metric)
        if time is None:
            raise SystemExit(f"error: row {row} has no {metric} for {contestant}")
        return time.median

    def cell(self, row: str, contestant: str, metric: str = "time") -> str:
        time = self.get(row, contestant, metric)
        if time is None:
            return ""
        spread = (time.high - time.low) / 2 / time.median
        show = "{:.2f}".format if metric == "ratio" else format_time
        cpu = self.get(row, contestant, CPU_METRICS[metric])
        return f"{show(time.median)} ±{spread:.0%}" + (f" ({show(cpu.median)})" if cpu else "")

    def work(self, row: str) -> str:
        place = " (in the QEMU guest)" if row in self.from_guest else ""
        return f"`{row}`: {self.titles[row]}{place}"


def table(heading: list[str], rows: list[list[str]]) -> str:
    lines = [heading, ["---"] * len(heading), *rows]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def check_same_driver(run: Run) -> None:
    names = ["forced", "dawn-wait", "dawn-spin", "own-device", "ring"]
    gpus = {run.data["contestants"][name]["gpu"] for name in names}
    if len(gpus) != 1:
        raise SystemExit(f"error: the contestants did not share one Vulkan device: {gpus}")


def machine(run: Run) -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text(encoding="utf-8"))
    default, forced, dawn = (run.data["contestants"][name] for name in [*OURS, "dawn-wait"])
    driver = dawn["parts"].split(": ")[-1]
    return (
        f"{model[1] if model else run.data['machine']}, {len(os.sched_getaffinity(0))} cores, "
        f"Linux {run.data['kernel'].split('-')[0]}; {forced['gpu']}, {driver}.\n"
        f"libgembuf {run.data['version']} (default: {default['parts']}; "
        f"forced: {forced['parts']}); "
        f"{run.data['rounds']} rounds of {run.data['round_ms']} ms.\n"
    )


def time_table(run: Run, rows: list[str], names: list[str]) -> str:
    cells = [[run.work(row), *(run.cell(row, name) for name in names)] for row in rows]
    return table(["Work", *names], cells)


def times(run: Run) -> str:
    return time_table(run, MAIN_ROWS, [*OURS, "Dawn", "memcpy"])


def frames(run: Run) -> str:
    names = ["default", "blit", "forced", "pixman", "memcpy", "memcpy+fd"]
    return time_table(run, FRAME_ROWS, names)


def uniforms(run: Run) -> str:
    return time_table(run, ["uniforms"], ["own-device", "ring"])


def targets(run: Run) -> str:
    rows = []
    for row, ours, yardstick, least in TARGETS:
        speed = run.median(row, yardstick) / run.median(row, ours)
        verdict = "met" if speed >= least else "**missed**"
        rows.append([f"`{row}`, {ours}", yardstick, f"{speed:.2f}×", f"{least}×", verdict])
    return table(["Row", "Against", "Speed", "Target", ""], rows)


def loop(run: Run) -> str:
    names = [row for row in run.titles if row.endswith("-loop")]
    rows = [[f"`{row}`", *(run.cell(row, ours) for ours in OURS)] for row in names]
    return table(["Row", *OURS], rows)


def latency(run: Run) -> str:
    columns = [(ours, figure) for ours in OURS for figure in ("median", "p99")]
    rows = [
        [run.work(row), *(format_time(run.results[row, ours, "time"][f]) for ours, f in columns)]
        for row in ("signal-to-map", "signal-to-write")
    ]
    return table(["Work", *(", ".join(column) for column in columns)], rows)


def neighbour(run: Run) -> str:
    columns = [(ours, figure) for ours in OURS for figure in ("median", "p99")]
    rows = [
        [load, *(format_time(run.results["neighbour", ours, load][f]) for ours, f in columns)]
        for load in ("move", "zero", "free")
    ]
    return table(["Load", *(", ".join(column) for column in columns)], rows)


def scale(run: Run) -> str:
    names = ["default", "blit", "forced", "memcpy"]
    rows = [
        [run.work(row), *(run.cell(row, name, "ratio") for name in names), aim]
        for row, aim in SCALE_AIMS.items()
    ]
    return table(["Work", *names, "Aim"], rows)


def footprint(run: Run, library: Path) -> str:
    rows = [
        [
            engine,
            run.cell("start-up", engine),
            f"{run.median('start-up', engine, 'resident') / 2**20:.1f} MiB",
            f"{run.median('idle', engine, 'wake-ups'):.0f}",
        ]
        for row, engine, _ in run.results
        if row == "idle"
    ]
    heading = ["Engine", "Start-up", "Resident memory", "Wake-ups when idle"]
    size = library.stat().st_size / 1024
    return table(heading, rows) + f"\nStripped, `libgembuf.so` is {size:.0f} KiB.\n"


def chart(run: Run) -> str:
    def series(label: str, colour: str, contestant: str) -> Series:
        found = {row: run.get(row, contestant) for row in MAIN_ROWS}
        return Series(label, colour, {row: time for row, time in found.items() if time})

    return draw(
        "Time for one operation (logarithmic; further left is faster)",
        MAIN_ROWS,
        [
            series("libgembuf, default", "#0072b2", "default"),
            series("libgembuf, forced", "#56b4e9", "forced"),
            series("Dawn", "#d55e00", "Dawn"),
            series("memcpy", "#777777", "memcpy"),
        ],
    )


def update(page: Path, sections: dict[str, str]) -> None:
    text = page.read_text(encoding="utf-8")
    if {match[2] for match in MARKED.finditer(text)} != set(sections):
        raise SystemExit(f"error: {page} needs a marked place for each of {', '.join(sections)}")
    text = MARKED.sub(lambda match: f"{match[1]}\n{sections[match[2]]}\n{match[3]}", text)
    page.write_text(text, encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path, help="the JSON of a run of every row")
    parser.add_argument("library", type=Path, help="the stripped library")
    parser.add_argument("--guest", type=Path, help="the JSON of rows that ran in the guest")
    parser.add_argument("--output", type=Path, required=True, help="the folder to write to")
    parser.add_argument("--update", type=Path, help="the folder of performance.md")
    arguments = parser.parse_args()

    run = Run(arguments.results)
    if arguments.guest:
        run.fill_gaps(Run(arguments.guest))
    check_same_driver(run)
    makers = (machine, targets, frames, times, uniforms, loop, latency, neighbour, scale)
    sections = {make.__name__: make(run) for make in makers}
    sections["footprint"] = footprint(run, arguments.library)

    tables = "\n".join(sections.values())
    print(tables, end="")
    (arguments.output / "tables.md").write_text(tables, encoding="utf-8")
    (arguments.output / "performance.svg").write_text(chart(run), encoding="utf-8")
    if arguments.update:
        update(arguments.update / "performance.md", sections)
        (arguments.update / "performance.svg").write_text(chart(run), encoding="utf-8")


if __name__ == "__main__":
    main()
