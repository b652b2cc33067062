# SPDX-License-Identifier: MIT
"""Draws times as dots on a logarithmic axis, in SVG."""

import math
from html import escape
from typing import NamedTuple

WIDTH = 760
LEFT = 130
RIGHT = WIDTH - 40
TOP = 70
ROW_HEIGHT = 56
LANE = 10


class Time(NamedTuple):
    """A median with its quartiles."""

    median: float
    low: float
    high: float


class Series(NamedTuple):
    label: str
    colour: str
    times: dict[str, Time]


def format_time(nanoseconds: float) -> str:
    """Three significant digits, in the unit that suits them."""
    value = float(f"{nanoseconds:.3g}")
    for unit in ("ns", "µs", "ms"):
        if value < 1000:
            return f"{value:g} {unit}"
        value /= 1000
    return f"{value:g} s"


def text(x: float, y: float, content: str, attributes: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" {attributes}>{escape(content)}</text>'


def line(x1: float, y1: float, x2: float, y2: float, colour: str) -> str:
    return f'<path d="M{x1:.1f} {y1:.1f}L{x2:.1f} {y2:.1f}" stroke="{colour}"/>'


def dot(x: float, y: float, colour: str) -> str:
    return f'<circle cx="{x:.1f}" cy="{y:.1f}" r="4" fill="{colour}"/>'


def draw(title: str, rows: list[str], all_series: list[Series]) -> str:
    times = [time for series in all_series for time in series.times.values()]
    first = math.floor(math.log10(min(time.low for time in times)))
    last = math.ceil(math.log10(max(time.high for time in times)) + 0.2)
    bottom = TOP + ROW_HEIGHT * len(rows)

    def position(nanoseconds: float) -> float:
        return LEFT + (RIGHT - LEFT) * (math.log10(nanoseconds) - first) / (last - first)

    shapes = [text(16, 24, title, 'font-size="15" font-weight="bold"')]
    for power in range(first, last + 1):
        x = position(10**power)
        shapes.append(line(x, TOP, x, bottom, "#e4e4e4"))
        shapes.append(text(x, bottom + 18, format_time(10**power), 'text-anchor="middle"'))
    for index, row in enumerate(rows):
        y = TOP + ROW_HEIGHT * index
        shapes.append(line(16, y, RIGHT, y, "#e4e4e4"))
        shapes.append(text(16, y + ROW_HEIGHT / 2 + 4, row))
    for lane, series in enumerate(all_series):
        shapes.append(dot(20 + 180 * lane, 48, series.colour))
        shapes.append(text(30 + 180 * lane, 52, series.label))
        for row, time in series.times.items():
            y = TOP + ROW_HEIGHT * rows.index(row) + 13 + LANE * lane
            shapes.append(line(position(time.low), y, position(time.high), y, series.colour))
            shapes.append(dot(position(time.median), y, series.colour))
            label = format_time(time.median)
            shapes.append(text(position(time.high) + 8, y + 3.5, label, 'font-size="10"'))

    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{bottom + 30}"'
            ' font-family="sans-serif" font-size="13" fill="#222">',
            f"<title>{escape(title)}</title>",
            '<rect width="100%" height="100%" fill="#fff"/>',
            *shapes,
            "</svg>\n",
        ]
    )
