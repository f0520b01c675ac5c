"""The serial shifter: beats and grey words in, DCLK, LE and SDI out."""

from __future__ import annotations

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from spwm.spec.plan import Plan

from ..ports import BeatLayout, gain_width, grey_layout, square_wave


class Shifter(wiring.Component):
    """Puts one beat on the pins in each DCLK period, from the cycle after it takes it.

    LE and SDI change as the period begins and DCLK rises in its middle, so setup and hold are half
    a period each. No beat is taken while `waiting` is high, nor one with a clock while `hold` is,
    unless that clock completes a command. DCLK then stays low, or runs on if the chip needs it to.

    `literal` is the level that the beat on offer gives each data pin, if it is no grey bit.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        panel = plan.panel
        super().__init__(
            {
                "beats": In(stream.Signature(BeatLayout)),
                "words": In(stream.Signature(grey_layout(panel.lanes))),
                "gain": In(data.ArrayLayout(gain_width(panel), 3)),
                "waiting": In(1),
                "hold": In(1),
                "literal": Out(panel.data_pins),
                "dclk": Out(2),
                "le": Out(1),
                "sdi": Out(panel.data_pins),
            }
        )
        # The state is open to the proofs, whose invariants speak of it.
        self.phase = Signal(range(plan.clocks.dclk_divider))
        self.clocking = Signal()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        panel, period = self._plan.panel, self._plan.clocks.dclk_divider
        beat = self.beats.payload

        tick = self.phase == period - 1
        m.d.sync += self.phase.eq(Mux(tick, 0, self.phase + 1))

        completes_command = self.le & ~beat.le
        held = self.hold & beat.clock & ~completes_command
        starved = beat.load & ~self.words.valid
        m.d.comb += self.beats.ready.eq(tick & ~self.waiting & ~held & ~starved)
        taken = self.beats.valid & self.beats.ready
        m.d.comb += self.words.ready.eq(taken & beat.load)

        with m.If(tick):
            m.d.sync += self.clocking.eq(taken & beat.clock | panel.chip.steady_dclk)
            # A card's words can be late, and the latch before them can't wait for its last clock.
            # The bit that a spare one shifts in falls off the end of the chain.
            if panel.chip.completing_clock and self._plan.store:
                with m.If(completes_command):
                    m.d.sync += self.clocking.eq(1)
            # LE falls on time even if the next beat has to wait.
            m.d.sync += self.le.eq(self.beats.valid & beat.le & (self.beats.ready | self.le))
        with m.If(self.clocking):
            m.d.comb += self.dclk.eq(square_wave(self.phase, period, high_first=False))

        values = [
            beat.value[colour] & (~beat.gain | self.gain[colour].bit_select(beat.gain_bit, 1))
            for colour in range(3)
        ]
        if panel.chip.word_bits == 16:
            literals = [values[colour] for _ in self.words.payload for colour in panel.order]
            words = [lane[colour] for lane in self.words.payload for colour in panel.order]
        else:
            literals = [Cat(values).any()] * panel.lanes
            words = [Cat(lane[c] for c in reversed(panel.order)) for lane in self.words.payload]
        m.d.comb += self.literal.eq(Cat(literals))

        for pin, word in enumerate(words):
            rest = Signal(len(word) - 1, name=f"rest_{pin}", reset_less=True)
            with m.If(taken):
                bit = Mux(beat.load, word[-1], Mux(beat.data, rest[-1], self.literal[pin]))
                m.d.sync += self.sdi[pin].eq(bit)
                m.d.sync += rest.eq(Mux(beat.load, word[:-1], rest << 1))
        return m
