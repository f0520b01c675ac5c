"""Probe designs, which are ordinary plans, and the dim and sparse frames that they show.

A probe design has a straight map, and at least as many lanes and slots as the panel. What
is too much falls off the far end, so outputs are counted from the input: output 0 is OUT0 of the
nearest chip.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from spwm.spec.boards import Board
from spwm.spec.chip import Chip
from spwm.spec.chips.other_markings import Marking
from spwm.spec.errors import InputError
from spwm.spec.panel import Panel
from spwm.spec.panel_file import parse_panel
from spwm.spec.panel_file.toml_text import format_panel
from spwm.spec.plan import Plan, make_plan

from .settings import Settings, merged, nested

# The most of its time for which a probe lights an LED: half of what white does at 1/64 scan.
MOST_DUTY = 1 / 128
_MOST_LEVEL = 1 / 4  # of a line

Spot = tuple[int, int, int | slice, int | slice]  # lane, line, output and pin


@dataclass(frozen=True, eq=False)
class Probe:
    """A frame, and the design that shows it. `source` is that design's panel file."""

    source: str
    plan: Plan
    frame: NDArray[np.uint8]
    turned: bool = False  # the person has been asked to turn the panel a quarter clockwise


@dataclass(frozen=True, eq=False)
class Design:
    """`plan` raises `InputError` if the chip or the board can't have this design."""

    marking: Marking
    board: Board
    lanes: int
    scan: int
    slots: int
    settings: Settings = field(default_factory=dict)
    turned: bool = False

    @property
    def chip(self) -> Chip:
        return self.marking.chip

    @property
    def plan(self) -> Plan:
        return self._planned[1]

    @property
    def can_be_built(self) -> bool:
        try:
            return self.plan is not None
        except InputError:
            return False

    def resized(self, scan: int, least: int, wanted: int) -> Design | None:
        """With as many of the `wanted` slots as the board has room for, if that is the `least`."""
        room = most_pixels(self.chip, self.board) // (self.lanes * scan) // 16 * 16
        design = replace(self, scan=scan, slots=min(wanted, room))
        return design if least <= design.slots and design.can_be_built else None

    def probe(self, spots: Iterable[Spot]) -> Probe:
        """Each output may be lit on one line only.

        Then no LED is lit for over `MOST_DUTY`, even if all lines fall on its row.
        """
        lit = np.zeros((self.lanes, self.scan, self.slots, 3), np.bool_)
        for spot in spots:
            lit[spot] = True
        assert lit.sum(axis=1).max() <= 1
        source, plan = self._planned
        frame = lit[:, :, ::-1].reshape(-1, self.slots, 3) * dim_value(plan.panel, self.scan)
        return Probe(source, plan, frame, self.turned)

    @cached_property
    def _planned(self) -> tuple[str, Plan]:
        if self.chip.sram:
            return self._plan_with(self.settings)
        # So many lines would flicker: take the shortest in which the next row can be loaded.
        *shorter, longest = sorted({mode.steps for mode in self.chip.modes})
        for steps in shorter:
            try:
                return self._plan_with(merged({"driver": {"steps": steps}}, self.settings))
            except InputError:
                continue
        return self._plan_with(merged({"driver": {"steps": longest}}, self.settings))

    def _plan_with(self, settings: Settings) -> tuple[str, Plan]:
        size = {"width": self.slots, "height": self.lanes * self.scan, "scan": self.scan}
        top = {"chip": self.marking.name, **size}
        tables = nested({"": top, **settings, "layout": {"pattern": "straight"}})
        plan = make_plan(parse_panel(tables, "probe"), self.board)
        return format_panel(tables), plan


def most_pixels(chip: Chip, board: Board) -> int:
    return board.memory.store_pixels // (1 if chip.sram else 2)


def without_returns(board: Board) -> Board:
    """With an SDO return a design tests its LEDs as it starts, which is neither dim nor sparse."""
    return replace(board, ports=replace(board.ports, sdo={}))


def power_of_two(least: int) -> int:
    return 1 << (least - 1).bit_length()


def dim_value(panel: Panel, lines: int) -> np.uint8:
    """The greatest 8-bit value that keeps to `MOST_DUTY` on one of so many lines."""
    return np.uint8(255 * min(lines * MOST_DUTY, _MOST_LEVEL) ** (1 / panel.gamma))
