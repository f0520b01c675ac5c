"""CSV exports of logic analysers, with a row for each sample or for each change."""

from __future__ import annotations

import contextlib
import csv
import itertools
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spwm.spec.errors import InputError

from .cells import (
    DATE,
    NO_DATA,
    SampleNumbers,
    held_over_gaps,
    is_of_a_decoder,
    is_value,
    level_of,
)
from .source import Channel, Sink, Source, parse_rate, printable
from .text import Text, decode, fields

_MAX_PREAMBLE_LINES = 200
_TRIAL_ROWS = 200
_FIELD_BYTES = 40
_PACKED_CHANNELS = 16
_DELIMITERS = "\t;|, "
_GAPS = "X marks where the analyser has no data. A channel is taken to hold its level there."
_HASH = r"#(?!N/A|[A-Z/0]+[!?])"  # a spreadsheet's errors are no comments
_SEMICOLON = r";(?!;*$|;*[^;\s][^;\n]*;+[^;\s])"  # nor is a row whose first column is empty
_COMMENT = re.compile(rf"\s*\"?({_HASH}|{_SEMICOLON}|//|META |FRAME-)")
_SEMICOLON_LINES = re.compile(rf"(?m)^{_SEMICOLON}.*\n".encode())
_NOISE = re.compile(rf"(?m)^(?:(?:{_HASH}|[;/`]|FRAME-|META).*|[,;|\t]*)\n+".encode())
_QUOTED_NUMBER = re.compile(rb'"[-+]?\d+(?:\.\d+)*,\d[\d.,]*(?:[eE][-+]?\d+)?"')
_SAMPLE = re.compile(
    r"samples?([ _]?(n[or]\.?|num(ber)?|index|idx?|count|#))?|index|#|n|time ?[\[(]samples?[\])]"
)
_ANNOTATION = re.compile(r"\d+-\d+ \S.*: ")  # as sigrok exports those of a decoder
_TIME = re.compile(r"(time(?: ?stamp)?|t|zeit|temps|时间)?[ _]?[\[(]?(\w*)[\])]?")
_PICOSECONDS = {
    **dict.fromkeys(("s", "sec", "seconds"), 1e12),
    **dict.fromkeys(("ms", "milliseconds"), 1e9),
    **dict.fromkeys(("us", "µs", "μs", "microseconds"), 1e6),
    **dict.fromkeys(("ns", "nanoseconds"), 1e3),
    **dict.fromkeys(("ps", "picoseconds"), 1.0),
}


class TableSource(Source):
    format = "CSV"

    def __init__(self, text: Text) -> None:
        super().__init__()
        self._text = text
        blocks = text.blocks()
        lines = next(blocks).split(b"\n", _MAX_PREAMBLE_LINES + _TRIAL_ROWS)
        decoded = [decode(line).strip("\ufeff") for line in lines[:-1]]
        self._line, self._delimiter = _first_row(decoded)
        self._body = itertools.chain([b"\n".join(lines[self._line :])], blocks)
        preamble = decoded[: self._line]
        trial = [self._cells(line) for line in decoded[self._line :] if not _COMMENT.match(line)]
        self._width = len(trial[0])
        trial = [row for row in trial if len(row) == self._width]

        rate = re.search(r"(?i)sampl\w* ?rate[^\d\n]*(.*)", "\n".join(preamble))
        self.set_rate(parse_rate(rate[1]) if rate else None)
        self._time_column: int | None = None
        self._scale = 1.0  # ticks in a unit of the time column
        self._dated = False
        self._sample_numbers: SampleNumbers | None = None
        self._origin: Any = None  # a number, or a date
        self._columns: list[int] = []
        self._packed = False  # one column holds all the channels, in hex
        self._rows = 0
        self._last_levels: int | None = None
        names = self._header(preamble)
        self._surplus = max(len(names) - self._width, 0)  # named, but empty in the first row
        self._name_columns((names + [""] * self._width)[: self._width], trial, "\n".join(preamble))

    def _cells(self, line: str) -> list[str]:
        return _split(line, self._delimiter)

    def _header(self, preamble: list[str]) -> list[str]:
        """The first line that has a name for each column. A row of units may follow it.

        Failing that, the last line, since a column at the end may be empty or have no name.
        """
        rows = [self._cells(s) for s in preamble if not (_COMMENT.match(s) and ":" in s)]
        exact = [cells for cells in rows if len(cells) == self._width]
        longer = [cells for cells in rows if len(cells) > self._width]
        shorter = [cells for cells in rows if len(cells) > max(self._width / 2, 2)]
        # Units have few different names, and may be all that fits.
        if longer and exact and len(set(exact[0])) < 3:
            exact = []
        cells = (exact or longer[::-1] or shorter[::-1] or [[""]])[0]
        return [cells[0].lstrip("#; ") or cells[0], *cells[1:]]

    def _name_columns(self, names: list[str], trial: list[list[str]], preamble: str) -> None:
        filled = [column for column in range(self._width) if any(row[column] for row in trial)]
        for column in filled:
            name, values = names[column], [row[column] for row in trial]
            is_first, sigrok = column == filled[0], "libsigrok " in preamble
            if self._take_as_time(column, name.lower(), values, is_first, sigrok):
                continue
            if re.fullmatch(r"data ?\[hex\]", name.lower()):
                self._columns, self._packed = [column], True
                self.channels = [Channel(f"Channel {bit}") for bit in range(_PACKED_CHANNELS)]
                return
            # One bad cell is an error, but a column of other values is analogue or a decoder's.
            if 2 * sum(level_of(value.encode()) is not None for value in values) > len(values):
                self._columns.append(column)
            else:
                self.notes.append(f"Column {printable(name)!r} is not 0s and 1s, so it is unused.")
        labels = [names[column] for column in self._columns]
        has_bytes = any(cell.lower().startswith("0x") for cell in trial[0])
        if (has_bytes and len(labels) < 2) or (
            any(map(is_of_a_decoder, names)) and len(labels) < 4
        ):
            raise _decoded_protocol()
        if set(labels) <= {"", "logic"}:  # sigrok names them in a comment
            listed = re.search(r"Channels \(\d+/\d+\): *(.*)", preamble)
            labels = [name.strip(' "') for name in listed[1].split(",")] if listed else []
            if len(labels) < len(self._columns):
                labels = [f"D{number}" for number in range(len(self._columns))]
        self.channels = [Channel(printable(label)) for label in labels[: len(self._columns)]]

    def _take_as_time(
        self, column: int, name: str, values: list[str], is_first: bool, sigrok: bool
    ) -> bool:
        """Whether the column counts time or samples. One of time wins over one of samples."""
        found = _TIME.fullmatch(name)
        unit = _PICOSECONDS.get(found[2]) if found else None
        is_time = found is not None and bool(found[1] or len(found[2]) > 2) and bool(unit)
        is_time = is_time or bool(found and found[1] and not found[2])
        is_level = all(level_of(value.encode()) is not None for value in values)
        whole = all(re.fullmatch(r"[-+]?\d+", value) for value in values)
        if not (is_time or _SAMPLE.fullmatch(name) or (is_first and not is_level)):
            return False
        numbers = _sample_numbers(values) if _SAMPLE.fullmatch(name) else None
        if sigrok and self.sample_hz:
            # It counts in a period that it has rounded down to a whole number of its unit.
            period = 1 / self.sample_hz
            while period < 1 - 1e-9:
                period *= 1000
            if any(value != "0" for value in values):
                self._time_column, self._scale = column, 1 / int(period + 1e-6)
        elif unit or not (whole or numbers):
            self._sample_numbers = None
            self._time_column, self._scale, self.tick_ps = column, unit or 1e12, 1.0
            self._dated = bool(DATE.match(values[0]))
            if not unit and not self._dated:
                self.notes.append("The time column names no unit, so it is taken as seconds.")
        elif self._time_column is None:
            self._time_column, self._sample_numbers = column, numbers
        return True

    def read(self, wanted: Sequence[int], sink: Sink) -> None:
        for block in self._body:
            cleaned = self._cleaned(block)
            try:
                ticks, levels = self._parse(cleaned, wanted)
            except ValueError:
                try:
                    ticks, levels = self._parse(self._repaired(cleaned), wanted)
                except ValueError:
                    self._explain(block, wanted)
                    return
            self._refuse_if_rounded(ticks, levels)
            self._line += block.count(b"\n")
            sink(ticks, levels, self._text.fraction)

    def _refuse_if_rounded(self, ticks: NDArray[np.int64], levels: NDArray[np.uint64]) -> None:
        """No two changes share a sample. They may share a time, but not those of one channel."""
        flips, at_once = levels[1:] ^ levels[:-1], np.diff(ticks[1:]) == 0
        first, second = flips[:-1][at_once], flips[1:][at_once]
        if (np.logical_and(first, second) if self._sample_numbers else first & second).any():
            what = "sample numbers" if self._sample_numbers else "times"
            raise InputError(
                f"its {what} have been rounded, so that rows share one",
                "use the analyser's own export, not a copy that a spreadsheet has saved.",
            )

    def _cleaned(self, block: bytes) -> bytes:
        """With commas between the cells, decimal points, and no spaces or quotes."""
        if self._delimiter == " ":
            block = re.sub(rb"(?m)^ +| +$", b"", re.sub(rb" +", b" ", block))
        if self._delimiter == ",":
            if b'"' in block:
                block = _QUOTED_NUMBER.sub(lambda found: found[0].replace(b",", b"."), block)
            return block.translate(None, b' \t"')
        block = _SEMICOLON_LINES.sub(b"", block) if b"\n;" in b"\n" + block else block
        table = bytes.maketrans(b"," + self._delimiter.encode(), b".,")
        return block.translate(table, b' \t"'.replace(self._delimiter.encode(), b""))

    def _repaired(self, cleaned: bytes) -> bytes:
        """Without comments, empty rows, and cells past the first row's that are empty or named."""
        cleaned = cleaned.replace("\xa0".encode(), b"").replace(b"\xa0", b"")
        cleaned = re.sub(rb"(?m),+$", b"", _NOISE.sub(b"", cleaned))
        if not self._surplus:
            return cleaned
        row = rb"(?m)^([^,\n]*(?:,[^,\n]*){%d})(?:,[^,\n]*){1,%d}$"
        return re.sub(row % (self._width - 1, self._surplus), rb"\1", cleaned)

    def _parse(
        self, block: bytes, wanted: Sequence[int]
    ) -> tuple[NDArray[np.int64], NDArray[np.uint64]]:
        """Raises ValueError, and changes nothing, unless every row is sound."""
        data = np.frombuffer(block, np.uint8)
        bounds = np.flatnonzero((data == ord(",")) | (data == ord("\n")))
        rows = block.count(b"\n")
        if not rows:
            return np.empty(0, np.int64), np.empty(0, np.uint64)
        if len(bounds) != rows * self._width:
            raise ValueError(f"it doesn't have the {self._width} cells of the first row")
        ends = bounds.reshape(rows, self._width)
        if (data[ends[:, -1]] != ord("\n")).any():
            raise ValueError

        def starts(column: int) -> NDArray[np.intp]:
            return ends[:, column - 1] + 1 if column else np.append(0, ends[:-1, -1] + 1)

        levels, gaps = np.zeros(rows, np.uint64), False
        for place, channel in enumerate(wanted):
            column = self._columns[0 if self._packed else channel]
            first, last = starts(column), ends[:, column]
            bits = data[first] - np.uint8(ord("0"))
            if self._packed or (bits > 1).any() or (last - first != 1).any():
                cells, where = np.unique(
                    fields(data, first, last, _FIELD_BYTES), return_inverse=True
                )
                bits = np.array([self._bit(cell, channel) for cell in cells], np.uint8)[where]
                if (bits == NO_DATA).any():
                    before = self._last_levels
                    bits = held_over_gaps(bits, before and before >> place & 1)
                    gaps = True
            levels |= bits.astype(np.uint64) << place

        kept = np.ones(rows, bool)
        np.not_equal(levels[1:-1], levels[:-2], out=kept[1:-1])
        if self._time_column is None:
            ticks = np.flatnonzero(kept) + self._rows
        else:
            first, last = starts(self._time_column), ends[:, self._time_column]
            ticks = self._ticks(fields(data, first[kept], last[kept], _FIELD_BYTES))
        self._rows, self._last_levels = self._rows + rows, int(levels[-1])
        if gaps and _GAPS not in self.notes:
            self.notes.append(_GAPS)
        return ticks, levels[kept]

    def _bit(self, cell: bytes, channel: int) -> int:
        level = int(cell, 16) >> channel & 1 if self._packed else level_of(cell)
        if level is None:
            name = self.channels[channel].name
            raise ValueError(f"{name} is {printable(decode(cell))!r}, not 0 or 1")
        return level

    def _ticks(self, cells: NDArray[np.bytes_]) -> NDArray[np.int64]:
        try:
            if self._dated:
                plain = [re.sub(r"(Z|[-+]\d\d:\d\d)$", "", cell.decode()) for cell in cells]
                dates = np.array(plain, "datetime64[ns]")
                if self._origin is None:
                    self._origin = dates[0]
                times = (dates - self._origin).astype(np.float64) * 1e3
            else:
                reader = self._sample_numbers
                numbers = reader.read(cells) if reader else cells.astype(np.float64)
                if self._origin is None:  # a time of day would overflow in picoseconds
                    self._origin = float(numbers[0]) if abs(numbers[0]) > 1e16 / self._scale else 0
                with np.errstate(all="ignore"):  # what is not finite is refused below
                    times = (numbers - self._origin) * self._scale
        except ValueError:
            raise ValueError("its time is not a number") from None
        if not (np.abs(times) < 2**61).all():
            raise ValueError("its time is out of range")
        return np.rint(times).astype(np.int64)

    def _explain(self, block: bytes, wanted: Sequence[int]) -> None:
        """Finds the line at fault. A last line that was cut short is only worth a note."""
        if self._text.ends_in_mid_line:
            self.notes.append("The file ends in mid-line, as if truncated; that line is left out.")
            return
        lines = block.splitlines(keepends=True)
        first, stop, problem = 0, len(lines), ValueError()
        while stop - first > 0:
            middle = (first + stop + 1) // 2
            try:
                self._parse(self._repaired(self._cleaned(b"".join(lines[first:middle]))), wanted)
                first = middle
            except ValueError as error:
                stop, problem = middle - 1, error
        line = printable(decode(b"".join(lines[first : first + 1])).strip().replace("\t", " "))
        raise InputError(
            f"line {self._line + first + 1} ({line}) can't be read: {problem}",
            "correct or remove it, or export the capture again.",
        )


def _sample_numbers(values: list[str]) -> SampleNumbers | None:
    """A reader for these, if most are whole numbers."""
    cells = [value.replace(",", ".").replace(" ", "").encode() for value in values]
    numbers, whole = SampleNumbers(cells), 0
    for cell in cells:
        with contextlib.suppress(ValueError):
            whole += len(numbers.read(np.array([cell])))
    return numbers if 2 * whole > len(cells) else None


def _decoded_protocol() -> InputError:
    return InputError(
        "it is the table of a protocol decoder, not the levels of the pins",
        "export the raw data of the channels, or give spwm the analyser's own file.",
    )


def _split(line: str, delimiter: str) -> list[str]:
    """The cells of a line, without the empty ones at its end."""
    try:
        cells = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []
    while cells and not cells[-1].strip():
        cells.pop()
    return [cell.strip() for cell in cells]


def _first_row(lines: list[str]) -> tuple[int, str]:
    """The index of the first line of data, and its delimiter."""
    for index, line in enumerate(lines[:_MAX_PREAMBLE_LINES]):
        for delimiter in "" if _COMMENT.match(line) else _DELIMITERS:
            cells = _split(line, delimiter)
            filled = list(filter(None, cells))
            if len(filled) < 2 or not any(map(is_value, filled[1:])):
                continue
            # Channels may have numbers for names, but below a header even a bad time is data.
            headed = index and len(_split(lines[index - 1], delimiter)) == len(cells)
            if is_value(filled[0]) or (headed and set(cells[1:]) <= {"0", "1"} and len(cells) > 3):
                return index, delimiter
    header, *rows = [
        line for line in lines if line.strip(' ,;\t"') and not _COMMENT.match(line)
    ] or [""]
    names = max((_split(header, delimiter) for delimiter in _DELIMITERS[:-1]), key=len)
    if any(map(is_of_a_decoder, names)) or _ANNOTATION.match(header):
        raise _decoded_protocol()
    has_rows = len(rows) > 2 or any(re.match(r"[-\d.]+[,;\t] ?[^\d\s,;]", row) for row in rows)
    if not has_rows and any(re.search(r"(?i)\btime|\bsample", line) for line in lines):
        raise InputError("it is empty: it has a header but no samples", "export it again.")
    if re.search(r"(?i)\btime", header) and len(names) > 1:
        raise _decoded_protocol()
    raise InputError(
        "it is not a capture in a format that spwm reads", "save it as sigrok .sr, VCD, FST or CSV."
    )
