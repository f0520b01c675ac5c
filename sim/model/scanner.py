"""What every kind of chip has in common as it scans: lines make passes, and passes make cycles."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spwm.spec.chip import Mode

from . import rules
from .edges import NEVER, Edges
from .hardware import Hardware, Recording
from .light import Light, Outputs, Pwm
from .log import Log
from .registers import Registers, Settings
from .results import Cycle, DecodedCommand, Frame, Pass
from .rows import RowSelector, each_row
from .timing import LitPeriods


@dataclass
class Results:
    """Hands results to the callbacks, and keeps the little that is kept."""

    on_command: Callable[[DecodedCommand], None] | None
    on_frame: Callable[[Frame], None] | None
    on_pass: Callable[[Pass], None] | None
    on_cycle: Callable[[Cycle], None] | None
    frames: int = 0
    passes: int = 0
    cycles: int = 0
    last_frame: Frame | None = None
    last_cycle: Cycle | None = None

    def add_frame(self, frame: Frame) -> None:
        self.frames += 1
        if frame.whole:
            self.last_frame = frame
        if self.on_frame:
            self.on_frame(frame)

    def add_pass(self, finished: Pass) -> None:
        self.passes += finished.frame is not None
        if self.on_pass:
            self.on_pass(finished)

    def add_cycle(self, cycle: Cycle) -> None:
        if cycle.whole and cycle.frame is not None:
            self.cycles += 1
            self.last_cycle = cycle
        if self.on_cycle:
            self.on_cycle(cycle)


@dataclass(frozen=True)
class Parts:
    """The parts of the model that the command decoder and the scanner share."""

    hardware: Hardware
    recording: Recording
    edges: Edges
    log: Log
    registers: Registers
    rows: RowSelector
    light: Light
    results: Results


class Scanner:
    """Plays the stored words. A subclass knows how its kind of chip tells one line from the next.

    The checks, the passes and the cycles follow the nearest chip, whose settings are `mode` and
    `scan`. `mode` is None while the chips are not scanning.
    """

    def __init__(self, parts: Parts) -> None:
        self.parts = parts
        self.log = parts.log
        self.mode: Mode | None = None
        self.scan = 0
        self.frame: int | None = None
        self.steps = 0  # of one line
        self.sections = 0
        self.passes = 0  # of this cycle
        self.gclks = 0  # of this cycle
        self.time = 0  # of the last pulse
        self.last_dead_time = NEVER  # when it began
        self._cycle_start: int | None = None
        self._pass_start: int | None = None

    @property
    def dead_since(self) -> int | None:
        """The start of the dead time, if the chips are known to be in one."""
        return None

    def pulses(self, periods: LitPeriods, first: int, stop: int) -> None:
        """Count the rises of `periods.clock` with the indices `first` to `stop` - 1."""
        raise NotImplementedError

    def stop(self, time: int, vsync: bool) -> None:
        """Stop scanning, for a VSYNC or a reset."""
        self.catch_up(time)
        self.end_cycle(whole=False)
        self.mode = None

    def start(self, time: int, frame: int | None) -> None:
        """Begin a cycle with the settings that the registers now hold."""
        settings = self.parts.registers.settings
        self.mode = None
        if settings.mode and settings.scan:
            self.mode, self.scan, self.frame = settings.mode, settings.scan, frame
            self.sections = settings.mode.sections
            self.steps = self.pwm(settings, self.parts.registers.everything).steps

    def address(self, time: int, address: int) -> None:
        self.parts.rows.change(time, address)

    def catch_up(self, time: int) -> None:
        """Account for the light of the line under way, up to `time`."""

    def finish(self, time: int) -> None:
        """The trace has ended."""

    def pwm(self, settings: Settings, outputs: Outputs) -> Pwm:
        assert settings.mode
        hardware, chip = self.parts.hardware, self.parts.hardware.chip
        right = not chip.pwm_documented and (hardware.align or chip.align) == "right"
        return Pwm(outputs, settings.mode.depth, settings.mode.sections, settings.backward, right)

    def begin_line(self, time: int) -> None:
        if self._pass_start is None:
            self._pass_start = time
        if self._cycle_start is None:
            self._cycle_start = time

    def check_rows(self, time: int, line: int, rows: int) -> None:
        """Check the rows on which a line is shown."""
        if rows == 1 << line:
            return
        selected = each_row(rows)
        if len(selected) > 1:
            detail = f"line {line} on rows {', '.join(map(str, selected))}"
            self.log.report(rules.SEVERAL_ROWS, time, len(selected), 1, detail)
        elif selected:
            detail = f"line {line} on row {selected[0]}"
            self.log.report(rules.ROW_ORDER, time, selected[0], line, detail)
        else:
            self.log.report(rules.ROW_ORDER, time, -1, line, f"line {line} on no row")

    def report_lit_change(self, time: int, pulses: int, limit: int) -> None:
        rule = rules.ROW_CHANGE_LIT if self.parts.rows.complete else rules.ADDRESS_CHANGE_LIT
        self.log.report(rule, time, pulses, limit)

    def end_pass(self) -> None:
        assert self._pass_start is not None
        finished = Pass(self._pass_start, self.time, self.passes, self.frame)
        self._pass_start = None
        self.passes += 1
        self.parts.results.add_pass(finished)
        if self.passes == self.sections:
            self.end_cycle(whole=True)

    def end_cycle(self, whole: bool) -> None:
        cycle = self.cycle(whole) if self.passes else None
        self.parts.light.clear()
        self.passes = self.gclks = 0
        self._cycle_start = self._pass_start = None
        if cycle:
            self.parts.results.add_cycle(cycle)

    def cycle(self, whole: bool) -> Cycle | None:
        if self.mode is None:
            return None
        return self._cycle(self.mode, whole, self.parts.light.lit(), max(self.passes, 1))

    def forecast(self) -> Cycle | None:
        lit = self.parts.light.lit_if_repeated() if self.passes == 1 < self.sections else None
        if self.mode is None or lit is None:
            return None
        return self._cycle(self.mode, False, lit, self.sections)

    def _cycle(self, mode: Mode, whole: bool, lit: NDArray[np.int64], passes: int) -> Cycle:
        return Cycle(
            start=self.time if self._cycle_start is None else self._cycle_start,
            end=self.time,
            frame=self.frame,
            mode=mode,
            scan=self.scan,
            passes=self.passes,
            whole=whole,
            gclks=self.gclks,
            lit=lit,
            full_scale=self.steps * passes,
            current=self.parts.registers.current(),
            documented=self.parts.hardware.chip.pwm_documented,
        )
