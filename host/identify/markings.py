"""The first questions: what can be read off the panel."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from spwm.spec.boards import Board
from spwm.spec.chip import Chip
from spwm.spec.chips import read_marking
from spwm.spec.chips.other_markings import Marking
from spwm.spec.chips.row_drivers import find_row_chip
from spwm.spec.errors import InputError
from spwm.spec.panel import Rows
from spwm.spec.panel_file import parse_panel

from .designs import most_pixels
from .questions import Ask, Objection, Question, other_answer

_HUB75_LANES = 2


@dataclass(frozen=True)
class Markings:
    marking: Marking  # of the column drivers, which may have register words of its own
    width: int
    height: int
    lanes: int  # on the connector; the panel may use fewer
    rows: Mapping[str, object] | None  # the `[rows]` that the row drivers' marking stands for
    row_doubt: str  # a line on what is known against that marking, or nothing

    @property
    def chip(self) -> Chip:
        return self.marking.chip


def read_markings(ask: Ask, board: Board) -> Markings:
    marking = _chip(ask)
    chip = marking.chip
    width, height = _size(ask, most_pixels(chip, board), marking.warnings)
    return Markings(marking, width, height, _lanes(ask, board, chip), *_rows(ask, chip))


def _chip(ask: Ask) -> Marking:
    text = "What is the marking on the column drivers, the chips of which the panel has most?"
    line = ask(Question("chip", text, "words"))
    if not line or other_answer(line):
        raise Objection(
            "a chip stays dark under another's commands, so its marking is needed",
            "read it under a slanting light, or have `spwm inspect` name the chip from a "
            "recording of a controller that works.",
        )
    try:
        return read_marking(line)
    except InputError as error:
        raise Objection(error.cause, error.fix) from error


def _size(ask: Ask, most: int, doubts: Sequence[str]) -> tuple[int, int]:
    text = "Connect one panel only. How many pixels wide and high is it, like 64x32?"
    line = ask(Question("size", "\n".join([*doubts, text]), "words"))
    match = re.fullmatch(
        r"([1-9][0-9]{0,4})(?:\s*(?:[x×*,]|by)\s*|\s+)([1-9][0-9]{0,4})", line, re.I
    )
    if not match:
        raise Objection("that is not a size", "count a row and a column, and type it like 64x32.")
    width, height = int(match[1]), int(match[2])
    if width * height > most:
        raise Objection(
            f"that is {width * height:,} pixels, and the board's limit is {most:,}",
            "give the size of one panel, in pixels and not in millimetres.",
        )
    return width, height


def _lanes(ask: Ask, board: Board, chip: Chip) -> int:
    pins = 3 if board.ports.hub75 or chip.word_bits == 16 else 1
    most = len(board.ports.data) // pins
    usual = min(_HUB75_LANES, most)
    text = (
        "How many groups of data pins (R1 G1 B1, R2 G2 B2, ...) has its input connector?\n"
        f"The usual one of 16 pins has {_HUB75_LANES}. An empty line means {usual}."
    )
    line = ask(Question("connector", text, "words")) or str(usual)
    if line not in map(str, range(1, most + 1)):
        raise Objection(
            f"that is not a number from 1 to {most}, which is what {board.name} has pins for",
            "count the pins that are named R1, R2 and so on.",
        )
    return int(line)


def _rows(ask: Ask, chip: Chip) -> tuple[Mapping[str, object] | None, str]:
    """A marking that we don't know is as good as none: the probes will tell."""
    text = (
        "What is the marking on the row drivers, like 74HC138 or RT5958?\n"
        "It may save a build. If you can't tell, give an empty line."
    )
    line = ask(Question("row chips", text, "words"))
    known = find_row_chip(line)
    doubt = f"The {known.name} {known.note}.\n" if known and known.note else ""
    small = {"chip": chip.name, "width": 16, "height": 4, "scan": 4}
    try:
        rows = parse_panel(small | {"rows": {"driver": line}}).rows
    except InputError:
        return None, doubt
    table = {"driver": rows.driver.value}
    if rows.pulse_ns != Rows.pulse_ns:
        table["pulse"] = f"{rows.pulse_ns} ns"
    if rows.blank != Rows.blank:
        table["blank"] = rows.blank
    return table, doubt
