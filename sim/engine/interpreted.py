"""The bench on Amaranth's simulator, which needs no compiler."""

from __future__ import annotations

import numpy as np
from amaranth import Cat
from amaranth.sim import Simulator, SimulatorContext

from .base import CONTROL_WORD, ERASED, Card, Design, Response, Stimulus, sdram_noise


class InterpretedEngine:
    name = "amaranth"

    def __init__(self, design: Design, flash: bytes) -> None:
        self._design = design
        self._flash = flash
        self._sdram = sdram_noise(design.card.words if design.card else 0)
        self.words, self.is_card = len(design.observed), design.card is not None
        self._stimulus: Stimulus | None = None
        self._response: Response | None = None
        self._simulator = Simulator(design.fragment)
        self._simulator.add_testbench(self._serve)
        self._simulator.advance()

    def run(self, stimulus: Stimulus) -> Response:
        self._stimulus = stimulus
        while self._stimulus is not None:
            self._simulator.advance()
        assert self._response is not None
        return self._response

    async def _serve(self, ctx: SimulatorContext) -> None:
        """Time is counted in clocks, by the caller. The delay only hands control back to it."""
        while True:
            if self._stimulus is not None:
                self._response, self._stimulus = self._play(ctx, self._stimulus), None
            await ctx.delay(1e-9)

    def _play(self, ctx: SimulatorContext, stimulus: Stimulus) -> Response:
        design, flash = self._design, self._flash
        spi_pins = Cat(*design.spi.values())
        spi_clocks, spi_levels = stimulus.spi_clocks.tolist(), stimulus.spi_levels.tolist()
        observed: list[list[int]] = []
        cipo: list[int] = []
        sent: list[int] = []
        before = ctx.get(design.observed[CONTROL_WORD])
        for clock, sampled in enumerate(stimulus.sampled.tolist()):
            while len(cipo) < len(spi_clocks) and spi_clocks[len(cipo)] == clock:
                levels = spi_levels[len(cipo)]
                cipo.append(ctx.get(design.cipo))
                ctx.set(spi_pins, levels)
            if design.card:
                received = stimulus.phy_levels[len(sent) :][: stimulus.phy_edges[clock]]
                sent += self._serve_card(ctx, design.card, received.tolist())
            address = ctx.get(design.flash_address)
            byte = flash[address] if address < len(flash) else ERASED
            for port, value in ((design.sampled, sampled), (design.flash_byte, byte)):
                if ctx.get(port) != value:
                    ctx.set(port, value)
            ctx.set(design.clock, 1)
            ctx.set(design.clock, 0)
            observed.append([ctx.get(word) for word in design.observed])
            if (observed[-1][CONTROL_WORD] ^ before) & stimulus.watch:
                break
        return Response(
            np.array(observed, np.uint32), np.array(cipo, np.uint8), np.array(sent, np.uint16)
        )

    def _serve_card(self, ctx: SimulatorContext, card: Card, received: list[int]) -> list[int]:
        sent = []
        for levels in received:
            ctx.set(card.received, levels)
            ctx.set(card.phy_clock, 1)
            ctx.set(card.phy_clock, 0)
            sent.append(ctx.get(card.sent))
        cell = ctx.get(card.cell)
        if ctx.get(card.write):
            self._sdram[cell] = ctx.get(card.written)
        ctx.set(card.word, int(self._sdram[cell]))
        return sent
