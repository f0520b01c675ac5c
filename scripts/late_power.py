"""Powers a panel at many instants of a running board, and sees how soon and safely it lights."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from spwm.sim import Pins, VirtualBoard
from spwm.sim.model import Cycle, DecodedCommand, Hardware, LatePower, PanelModel
from spwm.sim.shown import arrange
from spwm.spec import Plan
from spwm.spec.chip import Action

# These two are documented to ignore VSYNC until 16 latches have come. No other is trusted to.
GUARDED = ("MBI5153", "MBI5158")

_PS = 10**12
_PATIENCE_SECONDS = 1.5


@dataclass(frozen=True)
class Outcome:
    """In seconds: of light before every register was written, and until a cycle was exact."""

    unconfigured: float
    exact: float


class _Trial:
    def __init__(self, plan: Plan, power: int, seed: int, wanted: NDArray[np.int64]) -> None:
        self._panel, self.power, self._wanted = plan.panel, power, wanted
        chip = plan.panel.chip
        if chip.name not in GUARDED:
            chip = replace(chip, latches_before_first_vsync=0)
        self._model = PanelModel(
            replace(Hardware.of(plan.panel), chip=chip, noise_seed=seed),
            faults=[LatePower(power)],
            on_command=self._command,
            on_cycle=self._cycle,
            max_commands=0,
        )
        self._unwritten = {write.register: write.words[0] for write in plan.panel.writes}
        self._synced = math.inf if chip.sram else power
        self._lit = self._configured = self.exact = math.inf

    def feed(self, pins: Pins) -> None:
        self._model.feed(pins)
        if self._lit == math.inf and len(
            highs := pins.time[(pins.gclk == 1) & (pins.time > self._synced)]
        ):
            self._lit = highs[0]

    @property
    def outcome(self) -> Outcome:
        return Outcome(max(self._configured - self._lit, 0) / _PS, (self.exact - self.power) / _PS)

    def _command(self, command: DecodedCommand) -> None:
        if command.accepted and command.action is Action.VSYNC:
            self._synced = min(self._synced, command.end)
        elif command.accepted and command.action is Action.WRITE and self._unwritten:
            # The ICND2055's registers 00 and 01 look like the words that close a write.
            self._unwritten = {
                name: word
                for name, word in self._unwritten.items()
                if word != command.words[0] or command.register not in (name, None)
            }
            if not self._unwritten:
                self._configured = command.end

    def _cycle(self, cycle: Cycle) -> None:
        right = cycle.whole and np.array_equal(arrange(self._panel, cycle.lit), self._wanted)
        if right and self._configured < cycle.end:
            self.exact = min(self.exact, cycle.end)


def power_late(plan: Plan, instants: int, seed: int = 0) -> list[Outcome]:
    """One instant falls at random in each equal part of a resend period of a still."""
    panel, random = plan.panel, np.random.default_rng(seed)
    picture = random.integers(0, 256, (panel.height, panel.width, 3), np.uint8)
    words = np.array([round(65535 * (value / 255) ** 2.2) for value in range(256)])
    repeats = 1 if panel.chip.sram else panel.mode.steps >> panel.mode.depth
    wanted = (words[picture] >> 16 - panel.mode.depth) * repeats

    board = VirtualBoard(plan, picture=picture)
    board.run_until(lambda: board.vsyncs, 1)
    first = board.seconds
    board.run_until(lambda: board.vsyncs > 1, 1)
    shares = (np.arange(instants) + random.random(instants)) / instants
    times = board.seconds + shares * (board.seconds - first)
    trials = [_Trial(plan, round(time * _PS), at, wanted) for at, time in enumerate(times)]

    def feed(pins: Pins) -> None:
        for trial in trials:
            if trial.power <= pins.time[-1] and trial.exact == math.inf:
                trial.feed(pins)

    board.listeners.append(feed)
    while board.seconds < times[-1] + _PATIENCE_SECONDS and any(
        t.exact == math.inf for t in trials
    ):
        board.step()
    return [trial.outcome for trial in trials]
