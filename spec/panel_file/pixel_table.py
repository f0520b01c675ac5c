"""A table that gives the lane, line and slot of each pixel, inline or as a CSV file."""

from __future__ import annotations

import csv
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..files import read_text
from ..messages import shown
from ..units import NUMBER
from .table import whole_number
from .wirings import Shape, Wiring

COLUMNS = ("x", "y", "lane", "line", "slot")
_FORM = f"each entry is five whole numbers, counted from 0: {', '.join(COLUMNS)}."
MAX_LANES = 128
MAX_SLOTS = 1 << 14

Entries = Iterable[tuple[str, object]]  # where an entry stands, for messages, and its cells


def file_entries(path: Path) -> Iterator[tuple[str, object]]:
    """The rows of a file. A header, with anything above it, may give the columns in any order."""
    lines = [line.partition("#")[0].lower() for line in read_text(path).split("\n")]
    # The mark that most lines have enough of. A space stands in where there is none.
    counts = {mark: sum(line.count(mark) >= len(COLUMNS) - 1 for line in lines) for mark in ";\t|,"}
    separator = max(counts, key=counts.__getitem__) if any(counts.values()) else " "
    reader = csv.reader(
        (line.strip(" ") for line in lines), delimiter=separator, skipinitialspace=True
    )
    rows = []
    try:
        for row in reader:
            cells = [cell.strip().strip("'") for cell in row]
            if any(cells):
                rows.append((f"{path.name}, line {reader.line_num}", cells))
    except csv.Error as error:
        raise InputError(f"{path.name}, line {reader.line_num}: {error}", _FORM) from error

    header = next((cells for _, cells in rows if set(COLUMNS) <= set(cells)), None)
    if header is not None:
        rows = rows[[cells for _, cells in rows].index(header) :]
    for where, cells in rows:
        if header is None:
            yield where, cells if any(cells[len(COLUMNS) :]) else cells[: len(COLUMNS)]
        elif cells != header:
            cells += [""] * len(header)
            yield where, [cells[header.index(column)] for column in COLUMNS]


def wire_table(entries: Entries, shape: Shape, source: str) -> Wiring:
    """Checks that each pixel has one entry, and each output at most one."""
    ends = (shape.width, shape.height, MAX_LANES, shape.scan, MAX_SLOTS)
    wiring = np.full((3, shape.height, shape.width), -1, dtype=np.int64)
    taken: dict[tuple[int, ...], tuple[int, int]] = {}
    for where, cells in entries:
        x, y, *output = _numbers(where, cells, ends)
        if wiring[0, y, x] >= 0:
            raise InputError(f"{where}: pixel ({x}, {y}) is listed twice", "remove one entry.")
        if tuple(output) in taken:
            raise InputError(
                f"{where}: lane {output[0]}, line {output[1]}, slot {output[2]} already drives "
                f"pixel {taken[tuple(output)]}",
                "give each pixel an output of its own.",
            )
        taken[tuple(output)] = x, y
        wiring[:, y, x] = output

    missing = np.argwhere(wiring[0] < 0)
    if len(missing):
        raise InputError(
            f"{source} lacks {len(missing)} of {wiring[0].size} pixels, "
            f"the first being ({missing[0][1]}, {missing[0][0]})",
            "list every pixel of one panel, or correct `width` and `height`.",
        )
    return wiring[0], wiring[1], wiring[2]


def _numbers(where: str, cells: object, ends: tuple[int, ...]) -> list[int]:
    if not isinstance(cells, list | tuple) or len(cells) != len(COLUMNS):
        raise InputError(f"{where}: {shown(cells)} is not an entry", _FORM)
    numbers = []
    for column, cell, end in zip(COLUMNS, cells, ends, strict=True):
        number = whole_number(cell)
        if number is None:  # spreadsheets may write 17 as "17.0" or "1.7E+01"
            number = whole_number(NUMBER.parse(cell))
        if number is None or not 0 <= number < end:
            raise InputError(f"{where}: {column} = {shown(cell)} is not from 0 to {end - 1}", _FORM)
        numbers.append(number)
    return numbers
