"""Finds the scan, the colours and the lines' order, with a design that may move the rows."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from spwm.spec.panel import RowDriver

from .designs import Design, Probe, power_of_two
from .markings import Markings
from .questions import (
    COLOUR_NAMES,
    WHITE,
    Ask,
    Drawing,
    Objection,
    Option,
    Other,
    ask_number,
    choose,
    described,
    gone_dark,
    spans,
)
from .settings import in_a_line

ALL = slice(None)

FIRST_SLOTS = 512
MOST_LINES = {"binary": 32, "sm5266": 32, "shift": 64, "direct": 4}


@dataclass(frozen=True)
class Scan:
    """Line 0 lights the rows `first`, and line n those that are `offsets[n]` further down."""

    first: tuple[int, ...]
    offsets: tuple[int, ...]

    @classmethod
    def in_order(cls, lines: int, height: int, *, upwards: bool = False) -> Scan:
        if upwards:
            return cls((*range((height - 1) % lines, height, lines),), (*range(0, -lines, -1),))
        return cls((*range(0, height, lines),), (*range(lines),))

    @property
    def lines(self) -> int:
        return len(self.offsets)

    @property
    def upwards(self) -> bool:
        return self.offsets[-1] < 0

    def rows(self, line: int) -> list[int]:
        """In a short last lane, some may lie outside the panel."""
        return [row + self.offsets[line] for row in self.first]


@dataclass(frozen=True)
class Rows:
    """All that is known once the rows move. `markings` has the size as the panel is now held."""

    markings: Markings
    design: Design
    scan: Scan
    order: tuple[int, ...]  # the colour on each pin; 0 is red


class WrongRows(Exception):
    """The design does not suit the row driver. The light may look like that of `hint`."""

    def __init__(self, hint: RowDriver | None = None) -> None:
        self.hint = hint


class Dark(Exception):
    """The design lights nothing."""


class Sideways(Exception):
    """The panel is held with its rows upright."""


def follow_rows(ask: Ask, markings: Markings, design: Design) -> Rows:
    """Raises `WrongRows`, `Dark` or `Sideways` if it takes another design."""
    lines = _find_scan(ask, markings, design)
    lit_rows = math.ceil(markings.height / lines)
    design = enlarged(design, lit_rows * markings.width // markings.lanes, lines)

    options = [Option(COLOUR_NAMES[1 << c], np.full((1, 8), 1 << c, np.uint8)) for c in range(3)]
    first = choose(ask, "colour", "What colour are the lit rows?", rows_probe(design, [0]), options)
    if isinstance(first, Other):
        raise gone_dark() if first is Other.NOTHING else _mixed_colours()
    seconds = [colour for colour in range(3) if colour != first]

    scans = dict.fromkeys(Scan.in_order(lines, markings.height, upwards=up) for up in (False, True))
    next_line = min(1, lines - 1)
    cases = [(scan, second) for scan in scans for second in seconds]
    options = [
        described(_draw_rows(markings, [(s.rows(0), 1 << first), (s.rows(next_line), 1 << second)]))
        for s, second in cases
    ]
    probe = rows_probe(design, [0, next_line])
    answer = choose(ask, "direction", "A second colour is lit. Which do you see?", probe, options)
    if answer is Other.NOTHING:
        raise gone_dark()
    if answer is not Other.NONE:
        scan, second = cases[answer]
    elif lines == 1:
        raise _mixed_colours()
    else:
        scan = _walk_lines(ask, markings, design, lines)
        if scan in scans:
            raise _same_rows()
        options = [described(_draw_rows(markings, [(scan.first, 1 << c)])) for c in seconds]
        probe = design.probe((lane, 0, ALL, 1) for lane in range(design.lanes))
        answer = choose(ask, "colour", "What colour are the lit rows?", probe, options)
        if isinstance(answer, Other):
            raise _mixed_colours()
        second = seconds[answer]
    return Rows(markings, design, scan, (first, second, 3 - first - second))


def enlarged(design: Design, slots: int, lines: int) -> Design:
    """`design` if it has so many slots and lines; or else one that has, with slots to spare."""
    if slots <= design.slots and lines <= design.scan:
        return design
    for scan in (power_of_two(lines), lines):
        if larger := design.resized(scan, slots, max(power_of_two(2 * slots), FIRST_SLOTS // 2)):
            return larger
    raise Objection(
        f"by your answers a chain has {slots:,} outputs at 1/{lines} scan, which is too much for "
        "the board",
        "go back, and check the size and the rows that were lit.",
    )


def check_lines(ask: Ask, rows: Rows) -> Rows:
    """Makes sure of the colours, and of the later lines, which crossed address wires mix up."""
    scan, markings, design = rows.scan, rows.markings, rows.design
    lines = [line for line in (2, 4, 8) if line < scan.lines] or [0]
    pins = list(zip(lines, (1, 2, 0), strict=False))
    probe = design.probe((lane, at, ALL, pin) for lane in range(design.lanes) for at, pin in pins)
    lit = [(scan.rows(line), 1 << rows.order[pin]) for line, pin in pins]
    option = described(_draw_rows(markings, lit))
    answer = choose(ask, "lines", "Are exactly these rows lit?", probe, [option])
    if answer is Other.NOTHING:
        raise gone_dark()
    if answer is not Other.NONE:
        return rows
    try:
        walked = _walk_lines(ask, markings, design, scan.lines)
    except WrongRows:
        raise Objection(
            "by your answers each line moves the rows, but this one has no row of its own",
            "check the wires of A to E, or go back.",
        ) from None
    if walked == scan:
        raise _same_rows()
    return replace(rows, scan=walked)


def _find_scan(ask: Ask, markings: Markings, design: Design) -> int:
    """Line 0 alone lights one row in each `scan`, however the chains are folded."""
    height, driver = markings.height, RowDriver(design.settings["rows"]["driver"])
    most = min(MOST_LINES[driver.value], design.chip.max_scan, height)
    counts = [1, 2, 4, *(count for count in (3, 8, 16) if height % count == 0)]
    likely = {*(math.ceil(height / count) for count in counts), 2, 1}
    scans = sorted((lines for lines in likely if lines <= most), reverse=True)
    options = [_evenly(markings, lines) for lines in scans]
    hints = dict(_other_drivers(markings)) if driver is RowDriver.BINARY else {}
    options += hints.values()
    if not design.turned:
        upright = np.zeros((height, markings.width), np.uint8)
        upright[:, :: max(markings.width // 2, 2)] = WHITE
        options.append(Option("lines that run up and down", upright))

    probe = rows_probe(design, [0, 0, 0])
    text = (
        f"{markings.row_doubt}"
        f"This design tries {in_a_line({'rows': design.settings['rows']})} for the rows.\n"
        "Which rows are lit? Only their number and spacing matter."
    )
    if design.turned:
        text = f"Turn the panel a quarter clockwise, and keep it so.\n{text}"
    answer = choose(ask, "rows", text, probe, options)
    if answer is Other.NOTHING:
        raise Dark
    if answer is Other.NONE:
        text = (
            "If whole rows are lit at even steps, how many rows is a step? From row 1 to row 21 "
            "is 20.\nIf not, say none."
        )
        lines = ask_number(ask, "spacing", text, probe, most)
        if isinstance(lines, Other):
            raise WrongRows
    elif answer < len(scans):
        lines = scans[answer]
    elif answer < len(scans) + len(hints):
        raise WrongRows(list(hints)[answer - len(scans)])
    else:
        raise Sideways

    if driver is not RowDriver.BINARY and lines == 1:  # a static panel has no row driver
        raise WrongRows
    if driver is RowDriver.BINARY and lines <= 2:
        # Other row drivers can look like this too, but they go dark when A, B and C are high.
        probe = rows_probe(design, [0b111] * 3)
        text = "Are as many rows lit as before?"
        if isinstance(choose(ask, "rows", text, probe, [_evenly(markings, lines)]), Other):
            raise WrongRows(RowDriver.SM5266 if lines == 2 else RowDriver.DIRECT)
    return lines


def _other_drivers(markings: Markings) -> Iterator[tuple[RowDriver, Option]]:
    """What a shift register makes of pins that count in binary."""
    rows = range(markings.height)
    if markings.height > 4:
        pairs = _draw_rows(markings, [([y for y in rows if y % 4 < 2], WHITE)])
        yield RowDriver.SHIFT, Option("rows side by side, mostly two lit and two dark", pairs)
    if markings.height > 8:
        fours = _draw_rows(markings, [([y for y in rows if y % 16 in (0, 2, 4, 6)], WHITE)])
        yield RowDriver.SM5266, Option("every other row, in groups of four with gaps", fours)


def _evenly(markings: Markings, lines: int) -> Option:
    rows = range(0, markings.height, lines)
    caption = {1: "every row", 2: "every other row"}.get(lines)
    if caption is None:
        caption = f"{len(rows)} rows, {lines} apart" if len(rows) > 1 else "one row"
    return Option(caption, _draw_rows(markings, [(rows, WHITE)]))


def _walk_lines(ask: Ask, markings: Markings, design: Design, lines: int) -> Scan:
    """Asks for the row of each line in turn."""
    tops: list[int] = []
    for line in range(lines):
        text = f"Line {line + 1} of {lines}: which is the highest lit row? The top one is 1."
        row = ask_number(ask, "top row", text, rows_probe(design, [line] * 3), markings.height)
        if isinstance(row, Other) or row > lines or row - 1 in tops:
            if line < 4:  # a later slip is more likely one of counting
                raise WrongRows
            raise Objection(
                "that contradicts your earlier answers, by which this line has one of the rows "
                f"{spans([y for y in range(lines) if y not in tops])}",
                "count again, or go back. If you are sure, check the wires of A to E.",
            )
        tops.append(row - 1)
    first = range(tops[0], lines * math.ceil(markings.height / lines), lines)
    return Scan(tuple(first), tuple(top - tops[0] for top in tops))


def _same_rows() -> Objection:
    return Objection(
        "your answers contradict each other: these are the rows of a drawing that you refused",
        "go back to that drawing. If its colours are wrong, go back to the questions on colours.",
    )


def _mixed_colours() -> Objection:
    return Objection(
        "each data pin must light one colour, which no other pin has",
        "check the data wires for a short or a break, or go back.",
    )


def rows_probe(design: Design, lines: Sequence[int]) -> Probe:
    """Lights all outputs of each lane's first pin on `lines[0]`, and so on."""
    lanes = range(design.lanes)
    return design.probe((lane, line, ALL, pin) for lane in lanes for pin, line in enumerate(lines))


def _draw_rows(markings: Markings, lit: Iterable[tuple[Sequence[int], int]]) -> Drawing:
    drawing = np.zeros((markings.height, markings.width), np.uint8)
    for rows, colour in lit:
        drawing[[row for row in rows if 0 <= row < markings.height]] |= colour
    return drawing
