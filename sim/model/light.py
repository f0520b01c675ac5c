"""Scrambled PWM: from stored words, and the steps that were played, to each LED's lit time."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from .hardware import Hardware, OpenLed, ShortedLed
from .rows import each_row

Outputs = NDArray[np.bool_]  # a choice of chip outputs, with the shape (planes, slots)

MAX_PENDING = 4096


@cache
def section_ranks(sections: int) -> NDArray[np.intp]:
    """Section s has one step more when the low part of the grey value exceeds its rank.

    The true order is not published. This one, by reversed bits, spreads the steps most evenly.
    """
    width = (sections - 1).bit_length()
    return np.argsort(np.argsort([f"{section:0{width}b}"[::-1] for section in range(sections)]))


@dataclass(frozen=True, eq=False)
class Pwm:
    """How some of the outputs turn words into pulses."""

    outputs: Outputs
    depth: int
    sections: int
    backward: bool = False  # the pulse ends with the line, in place of starting with it
    right_aligned: bool = False

    @property
    def steps(self) -> int:
        """In one section."""
        return -(-(1 << self.depth) // self.sections)

    def grey(self, words: NDArray[np.uint16]) -> NDArray[np.int64]:
        values = words.astype(np.int64)
        return values % (1 << self.depth) if self.right_aligned else values >> 16 - self.depth


Note = tuple[Pwm, int, int, int, int]  # what `play` is given, but for the section


class Light:
    """Adds up lit time. `play` only takes a note; the sums are done for many lines at once."""

    def __init__(self, hardware: Hardware, faults: Iterable[OpenLed | ShortedLed]) -> None:
        planes, _, slots = hardware.shape
        self._lit = np.zeros(hardware.shape, np.int64)
        self._working = np.ones(hardware.shape, bool)
        for led in faults:
            self._working[led.plane, led.row, led.slot] = False
        self._words = np.zeros((planes, 0, slots), np.uint16)
        self._forced: bool | None = None
        self._asleep: Outputs | None = None
        self._awake_at = 0
        self._summed = False  # some notes since `clear` have gone into `_lit`
        self._pending: defaultdict[Note, list[int]] = defaultdict(list)

    def show(self, words: NDArray[np.uint16]) -> None:
        """Use these words, with the shape (planes, lines, slots), from now on."""
        self._settle()
        self._words = words

    def force(self, level: bool | None) -> None:
        """Hold every output on or off. None gives them back to the PWM."""
        self._settle()
        self._forced = level

    def sleep(self, outputs: Outputs, until: int) -> None:
        """Keep these outputs dark, in addition to any that are still waking."""
        self._settle()
        self._asleep = outputs if self._asleep is None else outputs | self._asleep
        self._awake_at = until

    def wake(self, time: int) -> None:
        """A line begins. Outputs whose time is up take part in it."""
        if self._asleep is not None and time >= self._awake_at:
            self._settle()
            self._asleep = None

    def play(self, pwm: Pwm, rows: int, line: int, section: int, first: int, stop: int) -> None:
        """Note that steps `first` to `stop` - 1 of a line were played with `rows` selected."""
        if rows and first < stop:
            self._pending[pwm, rows, line, first, stop].append(section)
            if len(self._pending) > MAX_PENDING:
                self._settle()

    def lit(self) -> NDArray[np.int64]:
        """The steps for which each LED has been lit since `clear`."""
        self._settle()
        return self._lit * self._working

    def clear(self) -> None:
        self._pending.clear()
        self._lit[:] = 0
        self._summed = False

    def lit_if_repeated(self) -> NDArray[np.int64] | None:
        """What `lit` would be if all that was played since `clear` were played in every section.

        None if the outputs have not kept to the same words throughout, or if `lit` was read.
        """
        if self._summed or self._asleep is not None:
            return None
        lit = np.zeros_like(self._lit)
        for note, played in self._pending.items():
            self._add(lit, note, list(range(note[0].sections)) * len(played))
        return lit * self._working

    def _settle(self) -> None:
        for note, sections in self._pending.items():
            self._add(self._lit, note, sections)
            self._summed = True
        self._pending.clear()

    def _add(self, lit: NDArray[np.int64], note: Note, sections: list[int]) -> None:
        pwm, rows, line, first, stop = note
        steps = self._steps_lit(pwm, line, sections, first, stop) * pwm.outputs
        if self._asleep is not None:
            steps[self._asleep] = 0
        for row in each_row(rows):
            lit[:, row] += steps

    def _steps_lit(
        self, pwm: Pwm, line: int, sections: list[int], first: int, stop: int
    ) -> NDArray[np.int64]:
        """For how many of steps `first` to `stop` - 1, over `sections`, each output was on."""
        window = stop - first
        if self._forced is not None or line >= self._words.shape[1]:
            return np.full(pwm.outputs.shape, len(sections) * window if self._forced else 0)
        width, low = np.divmod(pwm.grey(self._words[:, line]), pwm.sections)
        longer = np.sort(section_ranks(pwm.sections)[sections]).searchsorted(low)
        inside = width - (pwm.steps - stop if pwm.backward else first)
        plain = np.minimum(np.maximum(inside, 0), window)
        return len(sections) * plain + longer * ((inside >= 0) & (inside < window))
