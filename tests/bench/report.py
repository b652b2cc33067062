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
# The row, our contestant, the yardstick, and the least speed relative to it.
TARGETS = [
    ("write", "default", "Dawn", 3),
    ("write-submit", "default", "Dawn", 3),
    ("upload", "default", "memcpy", 0.9),
    ("frame-trip", "default", "Dawn", 1.05),
    ("round-trip", "default", "Dawn", 20),
    ("map", "default", "Dawn", 3),
    ("create", "default", "Dawn", 10),
    ("round-trip", "forced", "Dawn", 0.9),
]
SCALE_AIMS = {
    "live-buffers": "at most 2",
    "beside-fences": "at most 2",
    "among-fences": "at most 2",
    "frame-size": "about 4",
    "threads": "about 1",
}
OURS = ["default", "forced"]
COPY_METHODS = ["memcpy", "non-temporal", "stream-loads", "huge-pages", "second-thread"]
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

    def get(self, row: str, contestant: str, metric: str = "time") -> Time | None:
        if contestant == "Dawn":
            ways = [self.get(row, way, metric) for way in ("dawn-wait", "dawn-spin")]
            return min((time for time in ways if time), default=None)
        result = self.results.get((row, contestant, metric))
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
        value = f"{time.median:.2f}" if metric == "ratio" else format_time(time.median)
        return f"{value} ±{spread:.0%}"

    def work(self, row: str) -> str:
        return f"`{row}`: {self.titles[row]}"


def table(heading: list[str], rows: list[list[str]]) -> str:
    lines = [heading, ["---"] * len(heading), *rows]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def check_same_driver(run: Run) -> None:
    gpus = {run.data["contestants"][name]["gpu"] for name in [*OURS, "dawn-wait", "dawn-spin"]}
    if len(gpus) != 1:
        raise SystemExit(f"error: the contestants did not share one Vulkan device: {gpus}")


def machine(run: Run) -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text(encoding="utf-8"))
    ours, dawn = (run.data["contestants"][name] for name in ("default", "dawn-wait"))
    driver = dawn["parts"].split(": ")[-1]
    return (
        f"{model[1] if model else run.data['machine']}, {len(os.sched_getaffinity(0))} cores, "
        f"Linux {run.data['kernel'].split('-')[0]}; {ours['gpu']}, {driver}.\n"
        f"libgembuf {run.data['version']} ({ours['parts']}); "
        f"{run.data['rounds']} rounds of {run.data['round_ms']} ms.\n"
    )


def times(run: Run) -> str:
    names = [*OURS, "Dawn", "memcpy"]
    rows = [[run.work(row), *(run.cell(row, name) for name in names)] for row in MAIN_ROWS]
    return table(["Work", *names], rows)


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


def scale(run: Run) -> str:
    names = [*OURS, "memcpy"]
    rows = [
        [run.work(row), *(run.cell(row, name, "ratio") for name in names), aim]
        for row, aim in SCALE_AIMS.items()
    ]
    return table(["Work", *names, "Aim"], rows)


def copies(run: Run) -> str:
    cases = [
        ("1080p frame", "upload", "time"),
        ("1080p frame, then a copy of the copy", "frame-trip", "time"),
        ("4K frame", "frame-size", "larger"),
    ]
    rows = [
        [label, *(run.cell(row, method, metric) for method in COPY_METHODS)]
        for label, row, metric in cases
    ]
    return table(["Copy", *COPY_METHODS], rows)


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
    parser.add_argument("--output", type=Path, required=True, help="the folder to write to")
    parser.add_argument("--update", type=Path, help="the folder of performance.md")
    arguments = parser.parse_args()

    run = Run(arguments.results)
    check_same_driver(run)
    makers = (machine, times, targets, loop, latency, scale, copies)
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
