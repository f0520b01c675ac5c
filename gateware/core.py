"""The controller for designs that bring their own pixels."""

from __future__ import annotations

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from spwm.spec.plan import Plan

from .display import Display
from .picture.store import MemoryFactory, PixelMemory
from .ports import PanelPins, Pixel, Settings


class Core(wiring.Component):
    """Shows frames from a stream of pixels, in one clock domain at `plan.clock_hz`.

    `pixels` come in raster order, with `first` set on the top left one, and one is taken in four
    cycles at most. A frame shows only once it is whole: `first` abandons an unfinished one, and
    pixels past the end are dropped. A frame's first pixel waits until there is room for the frame,
    so none is lost. The panel is dark until the first frame.

    `brightness` (255 is full), `pattern` (0 shows the pixels) and `gain` (the chip's red, green and
    blue codes) take effect with the next frame or resend.
    """

    def __init__(self, plan: Plan, *, memory: MemoryFactory = PixelMemory) -> None:
        plan.require_no_network()
        self._display = Display(plan, memory)
        settings = Settings(plan.panel).members
        super().__init__(
            {
                "pixels": In(stream.Signature(Pixel)),
                **{name: settings[name].flip() for name in ("brightness", "pattern", "gain")},
                "panel": Out(PanelPins(plan.panel)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.display = display = self._display
        wiring.connect(m, wiring.flipped(self.panel), display.panel)
        write, pixel = display.write, self.pixels.payload
        m.d.comb += [
            display.settings.brightness.eq(self.brightness),
            display.settings.pattern.eq(self.pattern),
            display.settings.gain.eq(self.gain),
            write.data.eq(Cat(pixel.red, pixel.green, pixel.blue)),
        ]
        with m.If(write.commit | (self.pattern != 0)):
            m.d.sync += display.enable.eq(1)

        # Four cycles a pixel leave the store's port free enough for uploads to keep their pace.
        within_frame = Signal()
        with m.FSM():
            with m.State("Look"):
                with m.If(self.pixels.valid & ~pixel.first):
                    m.next = "Write"
                with m.Elif(self.pixels.valid & ~write.busy):
                    m.d.comb += write.start.eq(1)
                    m.d.sync += within_frame.eq(1)
                    m.next = "Write"
            with m.State("Write"):
                m.d.comb += [self.pixels.ready.eq(1), write.enable.eq(within_frame.replicate(3))]
                m.next = "Commit"
            with m.State("Commit"):
                with m.If(within_frame & write.full):
                    m.d.comb += write.commit.eq(1)
                    m.d.sync += within_frame.eq(0)
                m.next = "Rest"
            with m.State("Rest"):
                m.next = "Look"
        return m
