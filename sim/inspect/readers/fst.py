"""FST dumps, through pywellen, which not every machine has."""

from __future__ import annotations

import os
import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from spwm.spec.errors import InputError, SpwmError, ToolError

from .source import MAX_WIDTH, Sink, Source, check_size, damaged, printable

_HEADER = struct.pack(">BQ", 0, 329)  # a block's type and length
_WRAPPER = 254  # the type of a block that holds a whole gzipped dump
_BLOCK_ROWS = 1 << 16


def is_fst(start: bytes) -> bool:
    return start.startswith(_HEADER) or (start[0] == _WRAPPER and start[17:19] == b"\x1f\x8b")


class FstSource(Source):
    format = "FST"

    def __init__(self, path: Path, file: BinaryIO) -> None:
        super().__init__()
        self._end = _check_blocks(file)
        try:
            import pywellen
        except ImportError as error:
            raise ToolError(
                "reading FST needs the package pywellen",
                "install it, or convert the file with GTKWave's fst2vcd.",
            ) from error
        self._variables: list[tuple[Any, int]] = []  # with the first channel of each
        with _guarded():
            self._waveform = pywellen.Waveform(str(path), stream_only=True)
            self.writer = self._waveform.version
            if scale := self._waveform.timescale:
                self.tick_ps = scale.factor * 10.0 ** (scale.unit.to_exponent() + 12)
            for variable in self._waveform.all_vars():
                is_logic = not (variable.is_real or variable.is_string)
                if is_logic and 1 <= (variable.bitwidth or 0) <= MAX_WIDTH:
                    self._variables.append((variable, len(self.channels)))
                    scope = variable.full_name.removesuffix(variable.name).split(".")[:-1]
                    self.add_vector(variable.name, tuple(map(printable, scope)), variable.bitwidth)

    def read(self, wanted: Sequence[int], sink: Sink) -> None:
        places = {channel: place for place, channel in enumerate(wanted)}
        routes: dict[str, list[tuple[int, int]]] = {}  # by signal: its bits and their places
        included = {}
        for variable, first in self._variables:
            for bit in range(variable.bitwidth):
                if first + bit in places:
                    signal = str(variable.signal_id)
                    routes.setdefault(signal, []).append((bit, 1 << places[first + bit]))
                    included[signal] = variable
        ticks: list[int] = []
        levels: list[int] = []
        level = 0

        def flush() -> None:
            done = min(ticks[-1] / self._end, 1) if ticks and self._end else 0
            sink(np.array(ticks, np.int64), np.array(levels, np.uint64), done)
            del ticks[:], levels[:]

        def change(time: int, signal: object, value: int | str) -> None:
            nonlocal level
            if isinstance(value, str):  # it has an x or a z in it
                value = int("".join("01"[digit in "1hH"] for digit in value), 2)
            for bit, mask in routes[str(signal)]:
                level = level | mask if value >> bit & 1 else level & ~mask
            ticks.append(time)
            levels.append(level)
            if len(ticks) == _BLOCK_ROWS:
                flush()

        with _guarded():
            self._waveform.stream_changes(change, list(included.values()))
            flush()


def _check_blocks(file: BinaryIO) -> int:
    """Walks the blocks, since the library trusts their lengths. Gives the end time, or 0."""
    size, place, end = file.seek(0, os.SEEK_END), 0, 0
    while place < size:
        file.seek(place)
        head = file.read(25)
        kind, length, first, second = struct.unpack(">BQQQ", head.ljust(25, b"\0"))
        if length < 8 or place + 1 + length > size:
            raise damaged("it ends in the middle of a block")
        if kind == _WRAPPER:
            check_size(first)
        elif place == 0:
            end = second
        place += 1 + length
    return end


@contextmanager
def _guarded() -> Iterator[None]:
    try:
        yield
    except (SpwmError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # a panic in the library is no Exception
        raise InputError(
            f"it is truncated or damaged: {printable(str(error), 120)}",
            "let the simulation close the file, or convert it with fst2vcd.",
        ) from error
