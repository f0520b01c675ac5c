"""Checks the stretches that are fed, and joins the small ones."""

from __future__ import annotations

import numpy as np
from numpy.typing import DTypeLike

from spwm.sim.trace import Pins, level_type
from spwm.spec.errors import InputError

from .edges import NEVER
from .hardware import LatePower
from .timeline import Timeline

SMALL = 64  # rows; up to here, a loop in Python costs less than a pass of NumPy
MOST_HELD = 4096
LARGE = 1 << 18  # rows to play at once, which bounds the working memory


class Inlet:
    """Holds rows back for as long as all that they can do to SDO is shift it.

    `sampled` has the SDI levels at the rising DCLK edges among the rows that are held.
    """

    def __init__(self, timeline: Timeline, data_pins: int, late: list[LatePower]) -> None:
        self._types: list[DTypeLike] = [np.int64, *[np.uint8] * 4, level_type(data_pins)]
        self._pin_mask = (1 << data_pins) - 1
        self._timeline = timeline
        self._powered_at = max((fault.time for fault in late), default=NEVER)
        self._held: list[tuple[int, ...]] = []
        self.sampled: list[int] = []
        self._time = NEVER  # of the last row, as are the levels
        self._levels: tuple[int, int] | None = None  # DCLK and LE

    def feed(self, pins: Pins) -> None:
        columns: list[np.ndarray] = [pins.time, pins.dclk, pins.le, pins.gclk, pins.addr, pins.sdi]
        if any(len(column) != len(pins) for column in columns):
            raise InputError("the pins of a trace differ in length", "give each a level a row.")
        if pins.sdi.dtype == object:  # it may have more pins than the panel's type can hold
            columns[-1] = pins.sdi & self._pin_mask
        if self._time < self._powered_at:
            first = pins.time.searchsorted(self._powered_at)
            columns = [column[first:] for column in columns]
        if len(columns[0]) <= SMALL and self._levels:
            self._hold(list(zip(*(column.tolist() for column in columns), strict=True)))
        elif len(columns[0]):
            time = columns[0]
            if time[0] <= self._time or (time[1:] <= time[:-1]).any():
                raise _out_of_order()
            self.flush()
            self._time, self._levels = int(time[-1]), (int(columns[1][-1]), int(columns[2][-1]))
            for start in range(0, len(time), LARGE):
                self._play([column[start : start + LARGE] for column in columns])

    def flush(self) -> None:
        if self._held:
            rows, self._held, self.sampled = self._held, [], []
            columns = zip(zip(*rows, strict=True), self._types, strict=True)
            self._play([np.array(column, kind) for column, kind in columns])

    def _hold(self, rows: list[tuple[int, ...]]) -> None:
        assert self._levels
        unfinished = self._timeline.decoder.unfinished
        loads = unfinished is not None and unfinished.load is not None
        last, (was_dclk, was_le), sampled = self._time, self._levels, []
        for time, dclk, le, _, _, sdi in rows:
            if time <= last:
                raise _out_of_order()
            if dclk > was_dclk:
                sampled.append(sdi)
            loads |= le < was_le
            last, was_dclk, was_le = time, dclk, le
        self._time, self._levels = last, (was_dclk, was_le)
        self._held += rows
        self.sampled += sampled
        if loads or len(self._held) > MOST_HELD:
            self.flush()

    def _play(self, columns: list[np.ndarray]) -> None:
        typed = (
            np.asarray(column, kind) for column, kind in zip(columns, self._types, strict=True)
        )
        self._timeline.play(Pins(*typed))


def _out_of_order() -> InputError:
    return InputError("the times of a trace must rise from row to row", "sort and merge the rows.")
