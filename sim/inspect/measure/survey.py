"""A first pass over a trace, which notes what can be seen without knowing the chip."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spwm.sim.trace import Pins

from ..stats import running_period

_MAX_EVENTS = 1 << 18  # of each kind; what comes later only repeats them
_MAX_WORDS = 1024  # of latches, and of other commands
_MAX_WORD_CLOCKS = 2048
_PERIODS_KEPT = 32  # of each stretch


class Events:
    """The first events of one kind. Each has a time and the clock counts before it."""

    def __init__(self) -> None:
        self._parts: list[NDArray[np.int64]] = [np.empty((4, 0), np.int64)]
        self.room = _MAX_EVENTS
        self.time, self.dclks, self.gclks, self.level = self._parts[0]

    def add(self, *columns: NDArray[Any]) -> None:
        self._parts.append(np.stack(columns)[:, : self.room])
        self.room -= self._parts[-1].shape[1]

    def close(self) -> None:
        self.time, self.dclks, self.gclks, self.level = np.concatenate(self._parts, axis=1)
        self._parts = []

    def __len__(self) -> int:
        return len(self.time)


class Survey:
    """Edges, counts and rates. An LE pulse is known by its index into `le_rises` and `le_falls`.

    `address` begins with the starting level and ends with the trace. `shifted` has, for the first
    pulses, the data levels at each clock since the pulse before.
    """

    def __init__(self, trace: Iterable[Pins], resolution: int) -> None:
        self.resolution = resolution
        self.le_rises, self.le_falls = Events(), Events()
        self.gclk_rises, self.gclk_falls = Events(), Events()
        self.address = Events()
        self.shifted: dict[int, NDArray[np.uint64]] = {}
        self.dclks = self.gclks = 0
        self.phases = {"le": np.zeros(4, np.int64), "sdi": np.zeros(4, np.int64)}
        self._dclk_levels = np.zeros(2, np.int64)  # all, and those of one sample
        self._periods: dict[str, Counter[int]] = {"dclk": Counter(), "gclk": Counter()}
        self._sampled = np.empty(0, np.uint64)
        self._le_pulses = self._rise_dclks = self._fall_dclks = 0
        self._in_pulse = False  # that began within the trace
        self._room = {True: _MAX_WORDS, False: _MAX_WORDS}  # by whether it is a latch

        last = None
        for pins in trace:
            self._take(pins, pins if last is None else last, 0 if last is None else -1)
            last = pins
        assert last is not None
        self.address.add(*np.array([[last.time[-1]], [self.dclks], [self.gclks], [last.addr[-1]]]))
        for events in (self.le_rises, self.le_falls, self.gclk_rises, self.gclk_falls):
            events.close()
        self.address.close()
        self.le_lengths = self.le_falls.dclks - self.le_rises.dclks[: len(self.le_falls)]
        self.dclk_period = running_period(self._periods["dclk"], resolution)
        self.gclk_period = running_period(self._periods["gclk"], resolution)

    def _take(self, pins: Pins, before: Pins, row: int) -> None:
        """`before[row]` has the levels that the stretch starts from."""

        def changes(name: str) -> NDArray[np.intp]:
            levels = getattr(pins, name)
            changed = np.empty(len(levels), bool)
            changed[0] = levels[0] != getattr(before, name)[row]
            np.not_equal(levels[1:], levels[:-1], out=changed[1:])
            return np.flatnonzero(changed)

        dclk = changes("dclk")
        dclk_rises = dclk[int(before.dclk[row]) :: 2]
        self._dclk_levels += len(dclk), (np.diff(pins.time[dclk]) < 1.5 * self.resolution).sum()
        gclk, gclk_level = changes("gclk"), int(before.gclk[row])
        gclk_rises, gclk_falls = gclk[gclk_level::2], gclk[1 - gclk_level :: 2]
        for name, rises in (("dclk", dclk_rises), ("gclk", gclk_rises)):
            periods, counts = np.unique(np.diff(pins.time[rises]), return_counts=True)
            kept = np.argsort(counts)[-_PERIODS_KEPT:]
            self._periods[name].update(dict(zip(periods[kept], counts[kept], strict=True)))

        def note(events: Events, rows: NDArray[np.intp]) -> None:
            if len(rows := rows[: events.room]):
                dclks = self.dclks + dclk_rises.searchsorted(rows)
                gclks = self.gclks + gclk_rises.searchsorted(rows)
                events.add(pins.time[rows], dclks, gclks, pins.addr[rows])

        note(self.gclk_rises, gclk_rises)
        note(self.gclk_falls, gclk_falls)
        note(self.address, changes("addr") if row else np.append(0, changes("addr")))
        le = changes("le")
        self._note_phases("le", le, pins, dclk_rises)
        self._note_phases("sdi", changes("sdi"), pins, dclk_rises)
        if len(le) and not self._in_pulse and not pins.le[le[0]]:
            le = le[1:]  # the end of a pulse that began before the trace
        note(self.le_rises, le[self._in_pulse :: 2])
        note(self.le_falls, le[1 - self._in_pulse :: 2])

        self._sampled = np.append(self._sampled[-_MAX_WORD_CLOCKS:], pins.sdi[dclk_rises])
        clocks = self.dclks + dclk_rises.searchsorted(le)
        self.dclks += len(dclk_rises)
        self.gclks += len(gclk_rises)
        for count in clocks.tolist():
            self._le_edge(count)

    def _le_edge(self, dclks: int) -> None:
        self._in_pulse = not self._in_pulse
        if self._in_pulse:
            self._rise_dclks = dclks
            return
        is_latch = dclks - self._rise_dclks == 1
        if self._room[is_latch] and self._le_pulses < _MAX_EVENTS:
            end = len(self._sampled) - (self.dclks - dclks)
            bits = self._sampled[
                max(end - min(dclks - self._fall_dclks, _MAX_WORD_CLOCKS), 0) : end
            ]
            if not is_latch or bits.any():
                self.shifted[self._le_pulses] = bits.copy()
                self._room[is_latch] -= 1
        self._le_pulses += 1
        self._fall_dclks = dclks

    def _note_phases(
        self, name: str, rows: NDArray[np.intp], pins: Pins, rises: NDArray[np.intp]
    ) -> None:
        """Counts all changes, then those a sample before, with and a sample after a clock."""
        self.phases[name][0] += len(rows)
        if not len(rows) or not len(rises):
            return
        is_rise = np.zeros(len(pins) + 1, bool)
        is_rise[rises] = True
        rows = rows[(rows > 0) & (rows < len(pins) - 1)]
        near = 1.5 * self.resolution
        time, dclk = pins.time, pins.dclk
        # A change that comes with the clock's fall has nothing to do with its rise.
        early = is_rise[rows + 1] & (time[rows + 1] - time[rows] < near) & (dclk[rows - 1] == 0)
        late = is_rise[rows - 1] & (time[rows] - time[rows - 1] < near) & (dclk[rows] == 1)
        self.phases[name][1:] += early.sum(), is_rise[rows].sum(), late.sum()

    @property
    def brief_dclk_share(self) -> float:
        """Of DCLK's highs and lows, the share that last one sample."""
        return float(self._dclk_levels[1] / max(self._dclk_levels[0], 1))

    def share_at_clock(self, name: str) -> float:
        """Of the changes of "le" or "sdi", the share that fall in the sample where DCLK rises."""
        return float(self.phases[name][2] / max(self.phases[name][0], 1))

    def word(self, pulse: int, width: int, back: int = 0) -> int | None:
        """What a pulse left in a chip of the first data pin; `back` counts from the nearest."""
        bits = self.shifted.get(pulse, ())
        if len(bits) < width * (back + 1):
            return None
        word = bits[len(bits) - width * (back + 1) :][:width]
        return int("".join(str(int(bit) & 1) for bit in word), 2)
