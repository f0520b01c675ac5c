"""Chips with no SRAM, which show one row's words until the next global latch."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from . import rules
from .hardware import OUTPUTS
from .light import Pwm
from .results import Frame
from .rows import each_row
from .scanner import Parts, Scanner
from .timing import LitPeriods


class UnbufferedScanner(Scanner):
    """The PWM counter runs freely from power-on, across global latches, and knows nothing of rows.

    So a line is the pulses from one global latch to the next, and a pass is as many lines as there
    are rows, from row 0. Each pass is a cycle and a frame of its own. On a static panel a line also
    ends after a whole round of the counter.
    """

    def __init__(self, parts: Parts) -> None:
        super().__init__(parts)
        chip = parts.hardware.chip
        self._round = chip.modes[0].steps
        self._section = min(mode.steps for mode in chip.modes)
        self._pwm = Pwm(
            parts.registers.everything, chip.modes[0].depth, self._round // self._section
        )
        self.mode, self.scan, self.sections = chip.modes[0], parts.hardware.scan, 1
        self.steps = self._round
        self._count = 0  # the chip's counter
        self._words: NDArray[np.uint16] | None = None  # None unless a whole line was latched
        self._pulses = 0  # of this line
        self._rows = 0  # that were selected at the last pulse
        self._line = 0
        self._whole = True  # so far in this pass, which began at row 0
        self._picture = np.zeros(parts.hardware.shape, np.uint16)

    def global_latch(self, time: int, words: NDArray[np.uint16], whole: bool) -> None:
        if self._pulses % self._section and self._words is not None:
            nearest = max(round(self._pulses / self._section), 1) * self._section
            self.log.report(rules.PARTIAL_SECTION, time, self._pulses, nearest)
        elif self._count % self._section and self.parts.recording.from_power_on:
            self.log.report(rules.COUNTER_PHASE, time, self._count % self._section, 0)
        self._end_line()
        self.parts.light.show(words)
        self._words = words if whole else None

    def pulses(self, periods: LitPeriods, first: int, stop: int) -> None:
        rises = periods.clock.rises
        while first < stop:  # by sections
            rows, begins = self.parts.rows.selected(self._line), self._pulses == 0
            if begins:
                self._begin_line(int(rises[first]), rows)
            elif rows != self._rows:
                self.report_lit_change(int(rises[first]), self._pulses, 0)
            self._rows = rows

            section, step = divmod(self._count, self._section)
            count = min(stop - first, self._section - step)
            if self.scan == 1:
                count = min(count, self._round - self._pulses)
            periods.mark(first + begins, first + count, multiplied=False)
            self.parts.light.play(self._pwm, rows, 0, section, step, step + count)
            first += count
            self.time = int(rises[first - 1])
            self._count = (self._count + count) % self._round
            self._pulses += count
            self.gclks += count
            if self.scan == 1 and self._pulses == self._round:
                self._end_line()

    def _begin_line(self, time: int, rows: int) -> None:
        if self._line and rows == 1:  # back at row 0 before every row was shown
            if self._whole:
                self.check_rows(time, self._line, rows)
            self._end_pass()
        if self._line == 0:
            self._whole = rows == 1 or self.parts.results.frames > 0
        self._whole &= self._words is not None
        if self._whole:
            self.check_rows(time, self._line, rows)
        if self._words is not None:
            self._picture[:, each_row(rows)] = self._words
        self.begin_line(time)

    def _end_line(self) -> None:
        if not self._pulses:
            return
        if self._line == 0:
            modes = self.parts.hardware.chip.modes
            self.steps = self._pulses
            self.mode = next((mode for mode in modes if mode.pulses == self._pulses), modes[0])
        elif self._whole and self._pulses != self.steps:
            self.log.report(rules.LINE_LENGTH, self.time, self._pulses, self.steps)
        self._pulses = 0
        self._line += 1
        if self._line == self.scan:
            self._end_pass()

    def _end_pass(self) -> None:
        results = self.parts.results
        self.frame = results.frames if self._whole else None
        latches = self._line * OUTPUTS
        results.add_frame(
            Frame(results.frames, self.time, self._picture, latches, self._whole, True)
        )
        self._picture = np.zeros_like(self._picture)
        self._line = 0
        self.end_pass()

    def finish(self, time: int) -> None:
        if self._line and self._pulses == self.steps:
            self._end_line()
