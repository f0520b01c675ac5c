"""Holds a parsed capture, so that it can be gone over several times in little memory."""

from __future__ import annotations

import math
import tempfile
from collections.abc import Iterator
from typing import IO

import numpy as np
from numpy.typing import NDArray

from spwm.spec.errors import InputError
from spwm.spec.staging import naming_failed_writes
from spwm.spec.tools import OTHER_TEMPORARY_FOLDER

from .source import Levels, Ticks, damaged

MAX_CHANGES = 500_000_000
_MAX_PS = 2**60  # 13 days
_STRETCH_ROWS = 1 << 17
_ROWS_FOR_PERIOD = 1 << 21


class Spool:
    """Rows of a time in picoseconds and the levels from then on, kept in `file`.

    Times rise strictly and start at 0 or later. Only the last row may repeat the one before.
    """

    def __init__(self, file: IO[bytes], tick_ps: float, channels: int) -> None:
        self._file = file
        self._tick_ps = tick_ps
        self._kind = np.min_scalar_type((1 << channels) - 1)
        self._stretches: list[tuple[int, int, np.dtype[np.unsignedinteger]]] = []
        self._held: tuple[Ticks, Levels] = np.empty(0, np.int64), np.empty(0, self._kind)
        self._last_level: int | None = None
        self.offset = 0  # added to the file's times, where they start below zero
        self.rows = self.start = self.end = 0
        self.moved = 0  # a bit for each channel that ever changed

    def add(self, ticks: Ticks, levels: Levels) -> None:
        if not len(ticks):
            return
        if max(-int(ticks.min()), int(ticks.max())) * self._tick_ps > _MAX_PS:
            raise InputError("its times exceed the limit of 13 days", "check its time scale.")
        if self._tick_ps.is_integer():
            time = ticks * int(self._tick_ps)
        else:
            time = np.rint(ticks * self._tick_ps).astype(np.int64)
        if not len(self._held[0]):
            self.offset = max(-int(time[0]), 0)
            self.start = int(time[0]) + self.offset
        time = np.concatenate((self._held[0], time + self.offset))
        levels = np.concatenate((self._held[1], levels.astype(self._kind, copy=False)))
        steps = np.diff(time)
        if (steps < 0).any():
            at = (time[(steps < 0).argmax()] - self.offset) / 1e12
            raise damaged(f"its time runs backwards after {at:.9g} s")
        # The last row is held back, since the next may have the same time and replace it.
        self._held = time[-1:], levels[-1:]
        time, levels = time[:-1], levels[:-1]
        if not steps.all():
            time, levels = time[steps > 0], levels[steps > 0]
        if len(time):
            changed = np.append(int(levels[0]) != self._last_level, levels[1:] != levels[:-1])
            self._write(*((time, levels) if changed.all() else (time[changed], levels[changed])))

    def finish(self) -> None:
        self._write(*self._held)

    def _write(self, time: Ticks, levels: Levels) -> None:
        if not len(time):
            return
        before = levels[0] if self._last_level is None else self._last_level
        self.moved |= int(np.bitwise_or.reduce(levels ^ before))
        self._last_level, self.end = int(levels[-1]), int(time[-1])
        self.rows += len(time)
        if self.rows > MAX_CHANGES:
            raise InputError(
                f"it is too large: it has more than the limit of {MAX_CHANGES:,} changes",
                "record or export a shorter stretch; two or three frames are enough.",
            )
        for first in range(0, len(time), _STRETCH_ROWS):
            part = slice(first, first + _STRETCH_ROWS)
            steps = np.diff(time[part], prepend=time[first])
            kind = np.min_scalar_type(int(steps.max()))
            with naming_failed_writes(f"in {tempfile.gettempdir()}", OTHER_TEMPORARY_FOLDER):
                self._file.write(steps.astype(kind).tobytes() + levels[part].tobytes())
                self._file.flush()
            self._stretches.append((int(time[first]), len(steps), kind))

    def stretches(self) -> Iterator[tuple[Ticks, Levels]]:
        place = 0
        for start, rows, kind in self._stretches:
            self._file.seek(place)
            data = self._file.read(rows * (kind.itemsize + self._kind.itemsize))
            place += len(data)
            time = np.frombuffer(data, kind, rows).astype(np.int64)
            time[0] = start
            yield time.cumsum(out=time), np.frombuffer(data, self._kind, rows, rows * kind.itemsize)

    def sample_period(self) -> float:
        """The coarsest grid, in ps, on which the times could lie before they were rounded."""
        steps: NDArray[np.int64] = np.empty(0, np.int64)
        rows = 0
        for time, _ in self.stretches():
            steps = np.union1d(steps, np.diff(time[1:-1]))  # the ends need not be samples
            rows += len(time)
            if rows > _ROWS_FOR_PERIOD:
                break
        grain = math.gcd(*steps.tolist()) or 1
        for samples in range(1, 9):
            if len(steps) and (period := _fit_period(steps.tolist(), samples, grain)):
                return period
        return grain


def _fit_period(steps: list[int], samples: int, grain: int) -> float | None:
    """A period, well above `grain`, of which `steps[0]` is `samples` and the rest are multiples."""
    low, high = (steps[0] - grain) / samples, (steps[0] + grain) / samples
    if low < 6 * grain:
        return None
    for step in steps[1:]:
        fewest, most = math.ceil((step - grain) / high), math.floor((step + grain) / low)
        if fewest > most:
            return None
        low, high = max(low, (step - grain) / most), min(high, (step + grain) / fewest)
    return (low + high) / 2
