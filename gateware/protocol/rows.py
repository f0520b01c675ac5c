"""The row decoder: pins A to E for each kind of row driver."""

from __future__ import annotations

from typing import Any

from amaranth import Cat, Const, Module, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from spwm.spec.panel import RowDriver, Rows

from .scanner import RowPhase


class RowDecoder(wiring.Component):
    """Turns the scanner's `row` and `phase` into `addr`, one cycle later. Unused pins stay low."""

    def __init__(self, rows: Rows, scan: int) -> None:
        self._rows = rows
        # Direct rows are active low, so row 0 is selected from the start.
        idle = 0b1110 if rows.driver is RowDriver.DIRECT else 0
        super().__init__({"row": In(range(scan)), "phase": In(RowPhase), "addr": Out(5, init=idle)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.d.sync += self.addr.eq(self._pins())
        return m

    def _pins(self) -> Value:
        row, phase = self.row, self.phase
        match self._rows.driver:
            case RowDriver.BINARY:
                return row
            case RowDriver.DIRECT:
                return Cat(row != line for line in range(4))
            case RowDriver.SHIFT:
                blank = {"pulse": phase.blank, "low": Const(0), "high": Const(1)}[self._rows.blank]
                return Cat(phase.clock, blank, phase.data & (row == 0))
            case RowDriver.SM5266:
                # Bit 7 is shifted in first.
                selected = phase.data & (row & 7 == ~phase.bit)
                return Cat(phase.clock, selected, phase.blank, row >> 3)
