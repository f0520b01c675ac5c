"""What comes back on SDO: the read-back comparison, the chain's length and the fault map."""

from __future__ import annotations

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from spwm.spec.link import CHAIN_BYTES, fault_bits, fault_body_bytes
from spwm.spec.microcode import chain_search_limit
from spwm.spec.plan import Plan

from ..ports import BeatLayout

# From a DCLK edge until SDO is sampled: the chip's delay of up to 50 ns, level shifters, cable
# and the FPGA's own registers, with room to spare.
_SETTLE_NS = 400


class Diagnostics(wiring.Component):
    """Watches `sdo` as the sequencer's beats ask, each of which is `taken` for one cycle.

    `settled` is high when SDO has had time to answer the last beat. `running` is high from the
    beat that begins the diagnostics to the one that ends them. The results are read as the link's
    faults page: `page_data` follows `page_addr` by one cycle.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        super().__init__(
            {
                "beat": In(BeatLayout),
                "taken": In(1),
                "literal": In(plan.panel.data_pins),
                "sdo": In(len(plan.panel.sdo)),
                "settled": Out(1),
                "running": Out(1),
                "page_addr": In(range(fault_body_bytes(plan.panel))),
                "page_data": Out(8),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        plan, returns = self._plan, len(self.sdo)

        wait = plan.clocks.count(_SETTLE_NS) + plan.clocks.dclk_divider
        waited = Signal(range(wait + 1))
        with m.If(self.taken):
            m.d.sync += [waited.eq(0), self.settled.eq(0)]
        with m.Elif(~self.settled):
            m.d.sync += [waited.eq(waited + 1), self.settled.eq(waited == wait)]

        # A cycle behind, to keep all this off the path that decides whether a beat is taken.
        beat = Signal(BeatLayout)
        sdo, expected = Signal(returns), Signal(returns)
        m.d.sync += [
            beat.eq(Mux(self.taken, self.beat, 0)),
            sdo.eq(self.sdo),
            expected.eq(Cat(self.literal[pin] for pin in sorted(plan.panel.sdo))),
        ]

        words = Signal(range(chain_search_limit(plan.panel) + 1))
        chips = Signal(data.ArrayLayout(len(words), returns))
        found, mismatch = Signal(returns), Signal(returns)
        with m.If(beat.expect):
            m.d.sync += mismatch.eq(mismatch | sdo ^ expected)
        with m.If(beat.count):
            m.d.sync += [words.eq(words + 1), found.eq(found | sdo)]
            for index in range(returns):
                with m.If(sdo[index] & ~found[index]):
                    m.d.sync += chips[index].eq(words)

        header = Cat(
            Cat(Cat(chips[index], Const(0, 16))[:16], mismatch[index], Const(0, 7))
            for index in range(returns)
        )
        header_bytes = CHAIN_BYTES * returns
        in_header, header_byte = Signal(), Signal(8)
        m.d.sync += [
            in_header.eq(self.page_addr < header_bytes),
            header_byte.eq(header.word_select(self.page_addr[: header_bytes.bit_length()], 8)),
        ]
        m.d.comb += self.page_data.eq(header_byte)

        # The map lies at its place in the page, which spares an adder.
        recorded = Signal(range(fault_body_bytes(plan.panel) + 1))
        if fault_bits(plan.panel):
            m.submodules.faults = faults = Memory(
                shape=returns, depth=fault_body_bytes(plan.panel), init=[]
            )
            write, read = faults.write_port(), faults.read_port()
            m.d.comb += [
                write.addr.eq(recorded),
                write.data.eq(sdo),
                write.en.eq(beat.record),
                read.addr.eq(self.page_addr),
            ]
            with m.If(beat.record):
                m.d.sync += recorded.eq(recorded + 1)
            with m.If(~in_header):
                m.d.comb += self.page_data.eq(read.data)

        with m.If(beat.diagnose):
            m.d.sync += [self.running.eq(1), recorded.eq(header_bytes)]
            m.d.sync += [words.eq(0), chips.eq(0), found.eq(0), mismatch.eq(0)]
        with m.If(beat.diagnosed):
            m.d.sync += self.running.eq(0)
        return m
