"""The built-in test patterns."""

from __future__ import annotations

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from spwm.spec.link import Pattern
from spwm.spec.patterns import BARS_LEVEL, bar_bits
from spwm.spec.positions import index_bits


class PatternSource(wiring.Component):
    """Gives the `pixel` of a pattern at `x` and `y`, one cycle later; black unless `en`."""

    def __init__(self, width: int, height: int) -> None:
        self._width = width
        super().__init__(
            {
                "pattern": In(range(len(Pattern))),
                "en": In(1),
                "x": In(index_bits(width)),
                "y": In(index_bits(height)),
                "pixel": Out(24),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        x, y = self.x, self.y
        lit = Signal(3, reset_less=True)
        level = Signal(8, reset_less=True)
        diagonal = x[:4] == y[:4]

        m.d.sync += [lit.eq(0), level.eq(255)]
        with m.Switch(self.pattern):
            with m.Case(Pattern.BARS):
                bar = Cat(x[bar_bits(self._width) :], Const(0, 3))
                m.d.sync += [lit.eq(~Cat(bar[1], bar[2], bar[0])), level.eq(BARS_LEVEL)]
            with m.Case(Pattern.RAMP):
                band = y << 2 >> len(y)
                m.d.sync += lit.eq(Cat((band == colour) | (band == 3) for colour in range(3)))
                m.d.sync += level.eq(x << 8 >> len(x))
            with m.Case(Pattern.DIAGONAL):
                m.d.sync += lit.eq(diagonal.replicate(3))
            with m.Case(Pattern.CORNER):
                m.d.sync += lit.eq(Cat(y == 0, x == 0, diagonal))
            with m.Case(Pattern.GRID):
                m.d.sync += lit.eq(Cat(y[:3] == 0, x[:3] == 0))
            with m.Case(Pattern.ALL_ON):
                m.d.sync += lit.eq(0b111)
        with m.If(~self.en):
            m.d.sync += lit.eq(0)
        m.d.comb += self.pixel.eq(Cat(Mux(on, level, 0) for on in lit))
        return m
