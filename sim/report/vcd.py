"""pins.vcd, and the signal lists that open it in GTKWave and Surfer."""

from __future__ import annotations

import io
import itertools
import math
from collections import deque
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray
from vcd.gtkw import GTKWColor, GTKWSave

from spwm.sim.model import DecodedCommand
from spwm.sim.trace import WORD_BITS, Internal, Pins, to_octets
from spwm.spec.files import as_written, write_whole

SCOPE = "panel"

_BATCH_VALUES = 1 << 18
_HELD_ROWS = 2048  # a command is decoded when LE falls, and is written where LE rose
_QUADS = np.array([b"%04d" % number for number in range(10_000)]).view(np.uint32)
_POWERS_OF_TEN = 10 ** np.arange(1, 19, dtype=np.int64)

Text = NDArray[np.uint8]  # lines of equal length
Changes = tuple[NDArray[np.intp], Text]  # the rows at which a signal changes, and a line for each


class VcdWriter:
    """Writes a trace as it streams past, in picoseconds.

    A trace has millions of changes, so the text is put together by NumPy. Give each command before
    the stretch that holds it, and each stretch's `internals` before its pins.
    """

    def __init__(self, file: BinaryIO, data_pins: int, internals: Sequence[Internal] = ()) -> None:
        self._file, self._data_pins = file, data_pins
        codes = _codes()
        widths = {"dclk": 1, "le": 1, "gclk": 1, "addr": 5, "sdi": data_pins}
        self._pins = [_Variable((name,), width, next(codes)) for name, width in widths.items()]
        self._command_code = next(codes)
        self._internals = [
            (internal, _Variable(("controller", *internal.path), internal.width, next(codes)))
            for internal in internals
        ]
        self._pin_rows, self._internal_rows = _Rows(), _Rows()
        self._commands = deque([(0, "none")])
        self._write_header()

    def command(self, command: DecodedCommand) -> None:
        self._commands.append((command.start, "_".join(str(command).split())))

    def internals(self, time: NDArray[np.int64], words: NDArray[np.uint32]) -> None:
        self._internal_rows.add(time, words)

    def feed(self, pins: Pins) -> None:
        control = (pin[:, None] for pin in (pins.dclk, pins.le, pins.gclk, pins.addr))
        self._pin_rows.add(pins.time, *control, to_octets(pins.sdi, self._data_pins).view("<u8"))
        if self._pin_rows.values + self._internal_rows.values >= _BATCH_VALUES:
            # Internal signals go on changing while the pins are still.
            held = self._internal_rows if self._internals else self._pin_rows
            self._write(before=int(held.joined()[0][-_HELD_ROWS:][0]))

    def finish(self, time: int) -> None:
        """Ends the trace at `time`, which is after its last row."""
        self._write(before=time)
        self._file.write(b"#%d\n" % time)

    def _write_header(self) -> None:
        lines = ["$version spwm $end", "$timescale 1 ps $end", f"$scope module {SCOPE} $end"]
        lines += [variable.declaration for variable in self._pins]
        lines.append(f"$var string 1 {self._command_code} command $end")
        scope: list[str] = []
        for _, variable in self._internals:
            while tuple(scope) != variable.path[:-1][: len(scope)]:
                lines.append("$upscope $end")
                scope.pop()
            for name in variable.path[len(scope) : -1]:
                lines.append(f"$scope module {name} $end")
                scope.append(name)
            lines.append(variable.declaration)
        lines += ["$upscope $end"] * (len(scope) + 1) + ["$enddefinitions $end", ""]
        self._file.write("\n".join(lines).encode())

    def _write(self, before: int) -> None:
        time, *columns = self._pin_rows.take(before)
        changes = [v.changes(c) for v, c in zip(self._pins, columns, strict=True)]
        if self._internals:
            clock_time, words = self._internal_rows.take(before)
            pin_time, time = time, np.union1d(time, clock_time)
            changes = [(time.searchsorted(pin_time[rows]), text) for rows, text in changes]
            places = time.searchsorted(clock_time)
            for internal, variable in self._internals:
                last = internal.word + (internal.width - 1) // WORD_BITS
                rows, text = variable.changes(words[:, internal.word : last + 1])
                changes.append((places[rows], text))
        if not len(time):
            return
        while self._commands and self._commands[0][0] <= time[-1]:
            start, words_of_command = self._commands.popleft()
            line = np.frombuffer(f"s{words_of_command} {self._command_code}\n".encode(), np.uint8)
            changes.append((time.searchsorted([start]), line[None]))
        self._file.write(_interleave(time, changes).data)


def write_signal_lists(vcd: Path, start: int, span: int) -> None:
    """Writes NAME.gtkw, which opens on `span` ps from `start`, and Surfer's NAME.sucl."""
    with as_written(vcd).open() as file:
        header = itertools.takewhile(lambda line: "command" not in line, file)
        declared = [line.split()[4:-1] for line in header if line.startswith("$var")]

    text = io.StringIO()
    save = GTKWSave(text)
    save.dumpfile(str(vcd))
    save.savefile(str(vcd.with_suffix(".gtkw")))
    save.timestart(start)
    save.size(1400, 500)
    save.zoom_markers(-math.log2(max(span / 12, 1)))
    save.signals_width(260)
    save.sst_expanded(False)
    save.trace(f"{SCOPE}.command", datafmt="ascii", color=GTKWColor.yellow)
    for parts in declared:
        save.trace(f"{SCOPE}.{''.join(parts)}", datafmt="dec" if parts[0] == "addr" else "bin")
    write_whole(vcd.with_suffix(".gtkw"), text.getvalue().encode(errors="surrogateescape"))

    names = ["command", *(parts[0] for parts in declared)]
    commands = [f"variable_add {SCOPE}.{name}\n" for name in names]
    write_whole(vcd.with_suffix(".sucl"), "".join(commands) + "zoom_fit\n")


class _Variable:
    def __init__(self, path: tuple[str, ...], width: int, code: str) -> None:
        self.path = path
        self._width = width
        self._last: NDArray[Any] | None = None
        bits = f" [{width - 1}:0]" if width > 1 else ""
        self.declaration = f"$var wire {width} {code} {path[-1]}{bits} $end"
        line = f"b{'0' * width} {code}\n" if width > 1 else f"0{code}\n"
        self._blank = bytearray(line.encode())

    def changes(self, values: NDArray[Any]) -> Changes:
        """`values` has a row for each time, of words with the lowest first."""
        changed = np.ones(len(values), np.bool_)
        if len(values):
            changed[0] = self._last is None or (values[0] != self._last).any()
            changed[1:] = values[1:, 0] != values[:-1, 0]
            for word in values.T[1:]:
                changed[1:] |= word[1:] != word[:-1]
            self._last = values[-1].copy()
        rows = np.flatnonzero(changed)
        text = np.frombuffer(self._blank * len(rows), np.uint8).reshape(-1, len(self._blank))
        if self._width == 1:
            text[:, 0] += values[:, 0].take(rows).astype(np.uint8)
        else:
            words = np.ascontiguousarray(values[rows], values.dtype.newbyteorder("<"))
            bits = np.unpackbits(words.view(np.uint8), 1, self._width, bitorder="little")
            text[:, self._width : 0 : -1] += bits
        return rows, text


class _Rows:
    """Columns that wait to be written. The first is the time."""

    def __init__(self) -> None:
        self._stretches: list[tuple[NDArray[Any], ...]] = []
        self.values = 0

    def add(self, *columns: NDArray[Any]) -> None:
        self._stretches.append(columns)
        self.values += sum(column.size for column in columns)

    def joined(self) -> tuple[NDArray[Any], ...]:
        if len(self._stretches) > 1:
            self._stretches = [tuple(map(np.concatenate, zip(*self._stretches, strict=True)))]
        return self._stretches[0]

    def take(self, before: int) -> list[NDArray[Any]]:
        columns = self.joined()
        count = columns[0].searchsorted(before)
        self._stretches, self.values = [tuple(column[count:] for column in columns)], 0
        return [column[:count] for column in columns]


def _interleave(time: NDArray[np.int64], changes: list[Changes]) -> NDArray[np.uint8]:
    """The text: for each row in which anything changes, its time stamp and then those lines."""
    lengths = np.zeros(len(time), np.intp)
    for rows, text in changes:
        np.add.at(lengths, rows, text.shape[1])
    stamps = list(_stamps(time, np.flatnonzero(lengths > 0)))
    for rows, text in stamps:
        np.add.at(lengths, rows, text.shape[1])

    cursor = lengths.cumsum()  # each row is filled from its end
    out = np.empty(cursor[-1], np.uint8)
    for rows, text in reversed((*stamps, *changes)):
        if len(rows):
            size = text.shape[1]
            places = cursor.take(rows) - size
            line = np.dtype((np.void, size))
            at_each_byte = np.ndarray(len(out) - size + 1, line, out, strides=(1,))
            at_each_byte[places] = text.view(line)[:, 0]
            cursor[rows] = places
    return out


def _stamps(time: NDArray[np.int64], rows: NDArray[np.intp]) -> Iterator[Changes]:
    """The "#time" lines, in groups with the same number of digits."""
    for digits, group in enumerate(np.split(rows, time[rows].searchsorted(_POWERS_OF_TEN)), 1):
        if not len(group):
            continue
        count = digits // 4 + 1  # with room for the "#"
        quads = np.empty((len(group), count + 1), np.uint32)
        rest = time[group]
        for place in reversed(range(count)):
            higher = rest // 10_000
            quads[:, place] = _QUADS.take(rest - higher * 10_000)
            rest = higher
        text = quads.view(np.uint8)[:, 4 * count - digits - 1 : 4 * count + 1]
        text[:, 0], text[:, -1] = ord("#"), ord("\n")
        yield group, text


def _codes() -> Iterator[str]:
    """Identifiers of letters alone, which no reader mistakes for a keyword or a time."""
    letters = "ABCDEFGHIJKLMNOPQRSTUVWXYZ"
    for length in itertools.count(1):
        yield from map("".join, itertools.product(letters, repeat=length))
