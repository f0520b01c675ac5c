"""Knowing when a frame will wake a chip from power saving."""

from __future__ import annotations

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..ports import grey_layout


class WakeWatcher(wiring.Component):
    """Raises `waking` during an upload that gives light to a chip whose last frame had none.

    Pulse `begin` before each upload, and `taken` with each set of `words`; they go round the chips
    of the chain in turn. Every chip counts as asleep at power-on.
    """

    def __init__(self, lanes: int, chips: int) -> None:
        self._lanes, self._chips = lanes, chips
        super().__init__(
            {"begin": In(1), "taken": In(1), "words": In(grey_layout(lanes)), "waking": Out(1)}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        lanes = self._lanes
        # Rings that turn with the words, so that the present chip's bits are always the lowest.
        lit, was_lit = Signal(lanes * self._chips), Signal(lanes * self._chips)
        taken, light = Signal(), Signal(lanes)
        m.d.sync += taken.eq(self.taken)
        m.d.sync += light.eq(Cat(lane.as_value().any() for lane in self.words))
        with m.If(taken):
            m.d.sync += lit.eq(Cat(lit[lanes:], lit[:lanes] | light))
            m.d.sync += was_lit.eq(was_lit.rotate_right(lanes))
            with m.If((light & ~was_lit[:lanes]).any()):
                m.d.sync += self.waking.eq(1)
        with m.If(self.begin):
            m.d.sync += [was_lit.eq(lit), lit.eq(0), self.waking.eq(0)]
        return m
