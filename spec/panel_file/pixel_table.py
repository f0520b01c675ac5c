"""A table that gives the lane, line and slot of each pixel, inline or as a CSV file."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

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


# What a spreadsheet saves for a formula that failed, in any language: #DIV/0!, #NAME?, #¡VALOR!,
# #N/A, #NV, Err:502, and ### for a column that is too narrow.
_ERROR = re.compile(
    r"#[¡¿]?[\w/.]{2,20}[!?]|#[nн][/.]?[^\W\d]{1,2}|#getting_data|#puuttuu|#saknas|#yok|#i/t"
    r"|err:\d{3}|#{3,}",
    re.IGNORECASE,
)
_ERROR_CELL = re.compile(rf"(?<!#)(?:{_ERROR.pattern})(?=[\"']? *(?:[;\t|,]|$))", re.IGNORECASE)


class _FailedFormula(NamedTuple):
    """Stands for the cells of an entry that has a spreadsheet's error in one."""

    column: str
    text: str


def file_entries(path: Path) -> Iterator[tuple[str, object]]:
    """The rows of a file. A header, with anything above it, may give the columns in any order."""
    written = read_text(path).split("\n")
    separator = _separator(written)
    lines = [line.partition("#")[0].lower() for line in written]
    # A quote that the cut has left open would swallow the lines below.
    closed = (
        line.strip(" ") + '"' * (line.count('"') % 2 if "#" in whole else 0)
        for line, whole in zip(lines, written, strict=True)
    )
    reader = csv.reader(closed, delimiter=separator, skipinitialspace=True)
    try:
        rows = [(reader.line_num, _tidy(row)) for row in reader]
    except csv.Error as error:
        raise InputError(f"{path.name}, line {reader.line_num}: {error}", _FORM) from error

    header = next((cells for _, cells in rows if set(COLUMNS) <= set(cells)), None)
    if header is not None:
        rows = rows[[cells for _, cells in rows].index(header) :]
    places = [(header or COLUMNS).index(column) for column in COLUMNS]
    for number, cells in rows:
        where, line = f"{path.name}, line {number}", written[number - 1]
        if cells == header:
            continue
        # An error begins as a comment does, so such a line is read again, whole.
        whole = _cells_with_errors(line, separator)
        if len(whole) > max(places):
            entry = [whole[place] for place in places]
            if failed := next(filter(_ERROR.fullmatch, entry), None):
                yield where, _FailedFormula(COLUMNS[entry.index(failed)], failed)
                continue
            # One in a column that is not ours does no harm. A comment that looks like one stays so.
            is_error = _ERROR.fullmatch(next((cell for cell in whole if "#" in cell), ""))
            if header is not None and is_error and all(cell[:1].isdecimal() for cell in entry):
                cells = [cell.partition("#")[0].strip() for cell in whole]
        if not any(cells):
            continue
        if header is None:
            yield where, cells if any(cells[len(COLUMNS) :]) else cells[: len(COLUMNS)]
        else:
            cells += [""] * len(header)
            yield where, [cells[place] for place in places]


def _separator(lines: list[str]) -> str:
    """The mark that most lines have enough of. A space stands in where there is none."""
    lines = [_ERROR_CELL.sub("", line).partition("#")[0] for line in lines]
    counts = {mark: sum(line.count(mark) >= len(COLUMNS) - 1 for line in lines) for mark in ";\t|,"}
    return max(counts, key=counts.__getitem__) if any(counts.values()) else " "


def _cells_with_errors(line: str, separator: str) -> list[str]:
    """All the cells of a line, or none if it has no spreadsheet's error."""
    if not _ERROR.search(line):
        return []
    try:
        return _tidy(
            next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True))
        )
    except csv.Error:
        return []


def _tidy(row: list[str]) -> list[str]:
    return [cell.strip().strip("'") for cell in row]


def wire_table(entries: Entries, shape: Shape, source: str) -> Wiring:
    """Checks that each pixel has one entry, and each output at most one."""
    ends = (shape.width, shape.height, MAX_LANES, shape.scan, MAX_SLOTS)
    wiring = np.full((3, shape.height, shape.width), -1, dtype=np.int64)
    taken: dict[tuple[int, ...], tuple[int, int]] = {}
    failures = []
    for where, cells in entries:
        if isinstance(cells, _FailedFormula):
            failures.append((where, cells))
            continue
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
    # A formula that was filled down past the last pixel does no harm.
    if len(missing) and failures:
        where, (column, text) = failures[0]
        others = f", the first of {len(failures):,} lines with one" if len(failures) > 1 else ""
        raise InputError(
            f"{where}: {column} = {shown(text)} is a spreadsheet's error, not a number{others}",
            "widen that column, and save the table again."
            if text.startswith("##")
            else "correct that cell's formula, and save the table again.",
        )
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
