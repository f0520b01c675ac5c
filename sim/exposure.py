"""Runs a board until its panel has shown a picture for long enough, and judges the light."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spwm.spec.aliases import Progress
from spwm.spec.current import COLOURS
from spwm.spec.errors import InputError
from spwm.spec.panel import Panel
from spwm.spec.plan import Plan

from .faults import dead_leds
from .model import Cycle, DecodedCommand, Fault, Hardware, PanelModel, Pass
from .shown import arrange, dimmed_words, grey_values
from .virtual.board import VirtualBoard

MAX_SECONDS = 10  # of simulated time

_PS_PER_SECOND = 10**12
_FLASH_CLOCKS_PER_PIXEL = 50
_START_SECONDS = 0.002
_LEAST_STEP = 32


@dataclass(frozen=True)
class WrongLed:
    """`lit` and `expected` are in PWM steps, over the passes that were judged."""

    x: int
    y: int
    colour: str
    lit: int
    expected: float

    def __str__(self) -> str:
        return (
            f"the {self.colour} LED at x={self.x}, y={self.y} was lit for {self.lit} steps, "
            f"not {self.expected:g}"
        )


class Exposure:
    """A model of `wired`, watched for one whole PWM cycle of a picture or for `sweeps` passes.

    `cycle` is then the first whole cycle, or as much of one as those passes made. What is
    shown before `run` is called doesn't count.
    """

    def __init__(
        self, plan: Plan, wired: Panel, faults: Sequence[Fault], sweeps: int | None
    ) -> None:
        self._plan, self._wired, self._faults, self._sweeps = plan, wired, faults, sweeps
        self._wanted = plan.panel.mode.sections if sweeps is None else sweeps
        _check_length(plan, self._wanted)
        self.on_command: list[Callable[[DecodedCommand], None]] = []
        self.cycle: Cycle | None = None
        self.passes = 0
        self.finished = False
        self._pass_end = 0  # in clocks
        self._board: VirtualBoard | None = None
        self._begun_at = 0  # in ps
        self.hardware = Hardware.of(wired)
        self.model = PanelModel(
            self.hardware,
            faults=faults,
            on_command=self._command,
            on_pass=self._pass,
            on_cycle=self._cycle,
        )

    def run(self, board: VirtualBoard, progress: Progress | None = None) -> None:
        """Stops just after the last pass, or well after a sound panel would have got there."""
        plan, panel, self._board = self._plan, self._plan.panel, board
        uploads = 1 + panel.chip.sequence.shows_unwritten_memory
        start = (
            round((_START_SECONDS + panel.timing.wake_ns / 1e9) * plan.clock_hz)
            + _FLASH_CLOCKS_PER_PIXEL * panel.width * panel.height
            + uploads * (plan.upload_clocks + plan.pass_clocks)
        )
        expected = board.clocks + start + self._wanted * plan.pass_clocks
        patience = 2 * (start + expected + plan.cycle_clocks) - board.clocks
        self._begun_at = board.clocks * _PS_PER_SECOND // plan.clock_hz

        def report() -> None:
            if progress:
                progress("Simulating", min(board.clocks / expected, 1.0))

        def room() -> int:
            report()
            # A pass may have ended in the stretches that the model has not had yet.
            safe = self._clocks_that_are_safe(board.clocks) - plan.pass_clocks
            return 0 if self.finished else min(safe, patience - board.clocks)

        while not self.finished and board.clocks < patience:
            before, diagnosing = board.clocks, board.diagnosing
            board.step(self._clocks_that_are_safe(board.clocks))
            if diagnosing and board.seconds < MAX_SECONDS:
                patience += board.clocks - before
            else:
                report()
                board._run_ahead(room)
        if self.finished:  # the rest of the last dead time
            board.run(max(self._pass_end + plan.schedule.dead_clocks - board.clocks, 0))
        else:
            self.cycle = self.cycle or self.model.so_far()
        self.model.finish()

    def wrong_leds(
        self, picture: NDArray[np.uint8], *, may_exceed: bool
    ) -> tuple[int, list[WrongLed]]:
        """How many LEDs don't show `picture`, and the first few.

        Over a whole cycle each must be lit for exactly its grey value. No source says which passes
        get the low bits, so a part of a cycle may be off by under a step in each, and the stored
        words must be exact instead. With `may_exceed`, more light than that is right too.
        """
        panel, wired, cycle = self._plan.panel, self._wired, self.cycle
        size = ((0, max(wired.height - panel.height, 0)), (0, max(wired.width - panel.width, 0)))
        values = np.pad(picture, (*size, (0, 0)))[: wired.height, : wired.width]
        fitted = arrange(wired, np.ones(self.hardware.shape, np.bool_))
        alive = fitted & ~dead_leds(wired, self._faults)
        grey = grey_values(panel, panel.brightness)[values] * alive
        lit = arrange(wired, cycle.lit) if cycle else np.zeros_like(grey)
        passes = cycle.passes if cycle and cycle.passes else panel.mode.sections
        sections = panel.mode.sections

        width, low = np.divmod(grey, sections)
        wrong = lit < passes * width + np.maximum(low - (sections - passes), 0)
        if not may_exceed:
            wrong |= lit > passes * width + np.minimum(low, passes)
        frame = self.model.last_frame
        if passes < sections and frame and frame.words.shape == self.hardware.shape:
            words = dimmed_words(panel, panel.brightness)[values]
            wrong |= fitted & (arrange(wired, frame.words) != words)
        share = grey * passes / sections
        examples = [
            WrongLed(x, y, COLOURS[colour], int(lit[y, x, colour]), float(share[y, x, colour]))
            for y, x, colour in np.argwhere(wrong)[:10].tolist()
        ]
        return int(wrong.sum()), examples

    def _clocks_that_are_safe(self, now: int) -> int:
        """A step that can't go far past the end."""
        plan, left = self._plan, self._wanted - self.passes
        if left > 1:
            return (left - 1) * plan.pass_clocks
        if not self.passes:
            return max(plan.line_clocks // 4, _LEAST_STEP)
        due = self._pass_end + plan.pass_clocks - now
        return max(due, -due // 4, _LEAST_STEP)

    def _is_early(self, time: int) -> bool:
        """Whether it was before `run`, or in the black that comes before a first picture."""
        if self._board is None or time <= self._begun_at:
            return True
        if not self._plan.panel.chip.sequence.shows_unwritten_memory:
            return False
        return self._board.first_vsync is None or time <= self._board.first_vsync

    def _command(self, command: DecodedCommand) -> None:
        for listener in self.on_command:
            listener(command)

    def _pass(self, finished: Pass) -> None:
        if self.finished or finished.frame is None or self._is_early(finished.end):
            return
        self.passes += 1
        self._pass_end = finished.end * self._plan.clock_hz // _PS_PER_SECOND
        if self.passes == self._sweeps:
            self.finished = True
            if not self._has_whole_cycle:
                self.cycle = self.model.so_far()

    def _cycle(self, cycle: Cycle) -> None:
        if (
            cycle.whole
            and not self._is_early(cycle.end)
            and not self._has_whole_cycle
            and (cycle.frame is not None or not self.finished)
        ):
            self.cycle = cycle
            self.finished |= self._sweeps is None and cycle.frame is not None

    @property
    def _has_whole_cycle(self) -> bool:
        return self.cycle is not None and self.cycle.whole and self.cycle.frame is not None


def _check_length(plan: Plan, passes: int) -> None:
    most = MAX_SECONDS * plan.clock_hz // plan.pass_clocks
    if not 1 <= passes <= max(most, 1):
        raise InputError(
            f"can't simulate {passes:,} passes over the rows",
            f"ask for 1 to {max(most, 1):,} sweeps, which is {MAX_SECONDS} s of the panel's time.",
        )
