"""Draws a close-up as SVG. Places are percentages, so the drawing zooms by being made wider."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spwm.spec.chip import Action, LineKind
from spwm.spec.panel import RowDriver

from .scope import CloseUp, Scope
from .units import duration

LANE_HEIGHT = 28
AXIS_HEIGHT = 22
MAX_DATA_LANES = 6
_HIGH, _LOW = 5, 23
_WIDTH = 100_000  # in the units of the paths

STYLE = """
.wave text { font: 12px ui-monospace, Menlo, Consolas, monospace; fill: var(--ink) }
.wave path { fill: none; stroke: var(--trace); stroke-width: 1.25px;
  vector-effect: non-scaling-stroke }
.wave .grid { stroke: var(--rule) }
.wave .tick text { fill: var(--faint); font-size: 11px }
.wave .span rect { fill: var(--span); stroke: var(--trace); stroke-opacity: 0.4 }
.wave .mark { stroke: var(--error); stroke-width: 1.5px; stroke-dasharray: 4 3 }
"""

Span = tuple[int, int, str]


@dataclass(frozen=True)
class Lane:
    """One row of a drawing: the levels of a pin at each time of the close-up, or labelled spans."""

    name: str
    levels: NDArray[Any] | None = None
    spans: Sequence[Span] = ()


def lanes_of(close_up: CloseUp, scope: Scope) -> list[Lane]:
    pins, hardware, recording = close_up.pins, scope.hardware, scope.recording
    lanes = [Lane("DCLK", pins.dclk), Lane("LE", pins.le)]
    if close_up.commands:
        lanes.append(Lane("command", spans=_command_spans(close_up)))
    moving = int(np.bitwise_or.reduce(pins.sdi ^ pins.sdi[0]))
    by_interest = sorted(range(len(scope.data_names)), key=lambda pin: not moving >> pin & 1)
    for pin in sorted(by_interest[:MAX_DATA_LANES]):
        lanes.append(Lane(scope.data_names[pin], (pins.sdi >> pin & 1).astype(np.uint8)))
    if recording.gclk:
        lanes.append(Lane("ROW" if hardware.chip.line is LineKind.ROW_PULSE else "GCLK", pins.gclk))
    if hardware.rows.driver is not RowDriver.BINARY:
        wired = {RowDriver.SHIFT: 3, RowDriver.DIRECT: 4}.get(hardware.rows.driver, 5)
        bits = [bit for bit in range(wired) if recording.address_mask >> bit & 1]
        lanes += [Lane("ABCDE"[bit], pins.addr >> bit & 1) for bit in bits]
    elif recording.address_mask:
        starts = np.flatnonzero(np.diff(pins.addr.astype(int), prepend=-1))
        ends = np.append(starts[1:], len(pins) - 1)
        spans = [
            (int(pins.time[start]), int(pins.time[end]), str(pins.addr[start]))
            for start, end in zip(starts, ends, strict=True)
        ]
        lanes.append(Lane("address", spans=spans))
    return lanes


def _command_spans(close_up: CloseUp) -> list[Span]:
    """A command that takes a word is drawn over the clocks that shifted the word in."""
    spans, free_from = [], int(close_up.pins.time[0])
    for command in close_up.commands:
        takes_word = command.action in (Action.LATCH, Action.WRITE)
        start = free_from if takes_word else command.start
        spans.append((start, command.end, f"LE {command.le}: {command}"))
        free_from = command.end
    return spans


def draw(close_up: CloseUp, lanes: Sequence[Lane], *, timed: bool, zooms: int = 0) -> str:
    """An `svg` element as wide as its parent. It has ticks for `zooms` fourfold enlargements."""
    time = close_up.pins.time
    start, length = int(time[0]), max(int(time[-1] - time[0]), 1)
    height = LANE_HEIGHT * len(lanes)

    def percent(at: float) -> float:
        return round(min(max(100 * (at - start) / length, 0), 100), 3)

    parts = [f'<svg class="wave" width="100%" height="{height + AXIS_HEIGHT}">']
    for zoom in range(zooms + 1):
        step = _round_step(length / 8 / 4**zoom)
        parts.append(f'<g class="tick zoom{zoom}">')
        for n in range(-((close_up.time - start) // step), (time[-1] - close_up.time) // step + 1):
            x = percent(close_up.time + n * step)
            parts.append(f'<line class="grid" x1="{x}%" x2="{x}%" y2="{height + 4}"/>')
            if 3 / 4**zoom < x < 100 - 3 / 4**zoom:
                label = duration(n * step, timed).removesuffix(" samples") if n else "0"
                parts.append(
                    f'<text x="{x}%" y="{height + 16}" text-anchor="middle">{label}</text>'
                )
        parts.append("</g>")

    x_of_row = np.rint((time - start) * (_WIDTH / length)).astype(int)
    for number, lane in enumerate(lanes):
        top = number * LANE_HEIGHT
        if lane.levels is not None:
            parts.append(
                f'<svg y="{top}" height="{LANE_HEIGHT}" viewBox="0 0 {_WIDTH} {LANE_HEIGHT}" '
                f'preserveAspectRatio="none"><path d="{_path(x_of_row, lane.levels)}"/></svg>'
            )
        lefts = [percent(begin) for begin, _, _ in lane.spans]
        for (_, end, text), left, limit in zip(lane.spans, lefts, [*lefts[1:], 100], strict=False):
            # A label may run on past its box, as far as the next one.
            box = f'x="{left}%" y="{top + _HIGH}" height="{_LOW - _HIGH}"'
            parts.append(
                f'<g class="span"><title>{escape(text)}</title>'
                f'<rect {box} width="{percent(end) - left:.3f}%"/>'
                f'<svg {box} width="{max(limit - left, 0):.3f}%">'
                f'<text x="4" y="13">{escape(text)}</text></svg></g>'
            )
    if close_up.violation:
        x = percent(close_up.time)
        parts.append(f'<line class="mark" x1="{x}%" x2="{x}%" y2="{height}"/>')
    return "".join(parts) + "</svg>"


def _path(x: NDArray[Any], levels: NDArray[Any]) -> str:
    y = np.where(levels, _HIGH, _LOW)
    edges = np.flatnonzero(y[1:] != y[:-1]) + 1
    return f"M0 {y[0]}" + "".join(f"H{x[row]}V{y[row]}" for row in edges) + f"H{_WIDTH}"


def _round_step(least: float) -> int:
    """The next of 1, 2, 5, 10 and so on, in whole nanoseconds."""
    power = 10 ** max(math.floor(math.log10(least)), 3)
    return int(next(power * digit for digit in (1, 2, 5, 10) if power * digit >= least))
