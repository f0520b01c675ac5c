"""What the wizard asks, and how a typed line becomes an answer."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from spwm.spec.errors import InputError

from .designs import Probe

RED, GREEN, BLUE = 1, 2, 4
WHITE = RED | GREEN | BLUE
COLOUR_NAMES = ("dark", "red", "green", "yellow", "blue", "magenta", "cyan", "white")

Drawing = NDArray[np.uint8]  # indexed [y, x]: the sum of the colours that are lit
Cell = tuple[int, int]  # x and y

_NOTHING = ("0", "nothing", "dark")
_NONE = ("n", "no", "none", "none of these")
_NUMBER = r"-?[0-9]{1,5}"


class Other(Enum):
    """The answers that every question takes."""

    NOTHING = "nothing"
    NONE = "none of these"


class Objection(InputError):
    """The last answer can't be read, or can't be right. Its question is asked again."""


@dataclass(frozen=True, eq=False)
class Option:
    caption: str
    drawing: Drawing | None = None


@dataclass(frozen=True, eq=False)
class Question:
    """`probe` is put on show first. `topic` says what is asked about, in a word."""

    topic: str
    text: str
    form: Literal["words", "choice", "number", "place"]
    probe: Probe | None = None
    options: Sequence[Option] = ()


Ask = Callable[[Question], str]


def other_answer(line: str) -> Other | None:
    line = line.lower()
    return Other.NOTHING if line in _NOTHING else Other.NONE if line in _NONE else None


def choose(
    ask: Ask, topic: str, text: str, probe: Probe | None, options: Sequence[Option]
) -> int | Other:
    """The index of the option that is chosen. A lone one may be answered with yes."""
    line = ask(Question(topic, text, "choice", probe, options)).lower()
    if other := other_answer(line):
        return other
    if len(options) == 1 and line in ("y", "yes"):
        return 0
    for index, option in enumerate(options):
        if line in (str(index + 1), option.caption.lower()):
            return index
    if len(options) == 1:
        raise Objection("that is not one of the answers", "type yes or no.")
    raise Objection("that is not one of the answers", f"type a number from 1 to {len(options)}.")


def ask_number(ask: Ask, topic: str, text: str, probe: Probe, most: int) -> int | Other:
    line = ask(Question(topic, text, "number", probe))
    if other := other_answer(line):
        return other
    if not re.fullmatch(_NUMBER, line) or not 1 <= int(line) <= most:
        raise Objection("that is not one of the answers", f"type a number from 1 to {most}.")
    return int(line)


def ask_place(ask: Ask, text: str, probe: Probe, width: int, height: int) -> Cell | Other:
    """People count from 1, or back from -1. The cell counts from 0."""
    line = ask(Question("pixel", text, "place", probe))
    if other := other_answer(line):
        return other
    if match := re.fullmatch(rf"({_NUMBER})[\s,;]+({_NUMBER})", line):
        column, row = int(match[1]), int(match[2])
        if 1 <= abs(column) <= width and 1 <= abs(row) <= height:
            return (column - (column > 0)) % width, (row - (row > 0)) % height
    raise Objection(
        "that is not a place on the panel",
        f"type a column from 1 to {width} and then a row from 1 to {height}, like 5 1.",
    )


def gone_dark() -> Objection:
    return Objection(
        "that contradicts your earlier answers, by which some of these LEDs must be lit",
        "shade the panel, since probes are dim, and check its supply and cable. Or go back.",
    )


def spans(numbers: Sequence[int]) -> str:
    """Rising rows or columns as people count them, such as "1-4, 9"."""
    runs: list[list[int]] = []
    for number in numbers:
        if runs and runs[-1][-1] == number:
            runs[-1].append(number + 1)
        else:
            runs.append([number + 1])
    texts = [f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
    return ", ".join(texts if len(texts) <= 5 else [*texts[:3], "...", texts[-1]])


def described(drawing: Drawing) -> Option:
    """The drawing, with a caption that says exactly what is lit."""
    parts = []
    for colour in np.unique(drawing[drawing > 0]):
        rows_by_columns: dict[tuple[int, ...], list[int]] = {}
        for y, row in enumerate(drawing == colour):
            if row.any():
                rows_by_columns.setdefault(tuple(np.flatnonzero(row).tolist()), []).append(y)
        places = [
            _named("row", rows)
            + (f" at {_named('column', columns)}" if len(columns) < drawing.shape[1] else "")
            for columns, rows in rows_by_columns.items()
        ]
        parts.append(f"{COLOUR_NAMES[colour]} in {' and '.join(places)}")
    return Option("; ".join(parts), drawing)


def _named(noun: str, numbers: Sequence[int]) -> str:
    return f"{noun}{'s' * (len(numbers) > 1)} {spans(numbers)}"
