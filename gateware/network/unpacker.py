"""From the bytes of a packet to the pixels that they belong to."""

from __future__ import annotations

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from spwm.spec.panel import Panel

from ..ports import delayed, pixel_write_layout
from .headers import PIXEL_BYTES, Format, Run, by_format
from .receiver import POSITION_BITS, WINDOW_BYTES, WINDOW_LATENCY


class Unpacker(wiring.Component):
    """Offers a pixel each clock, of a run that has some inside the picture.

    The run is taken with its last pixel, and must hold still until then. A packet may begin or end
    in mid-pixel, and only the colours that it has are enabled. `position`, `en` and `window` are
    the receiver's.
    """

    def __init__(self, panel: Panel) -> None:
        self._panel = panel
        super().__init__(
            {
                "runs": In(stream.Signature(Run)),
                "position": Out(POSITION_BITS),
                "en": Out(1),
                "window": In(8 * WINDOW_BYTES),
                "pixels": Out(stream.Signature(pixel_write_layout(panel))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        panel, run, pixels = self._panel, self.runs.payload, self.pixels
        assert panel.network is not None
        size, final = Signal(3), Signal.like(pixels.payload.index)
        m.d.sync += [
            size.eq(by_format(run.format, PIXEL_BYTES)),
            final.eq(
                Mux(
                    run.format == Format.ROW,
                    run.origin + (panel.width - 1),
                    panel.width * panel.height - 1,
                )
            ),
        ]
        # Where red, green, blue and white are among a pixel's bytes.
        places = {
            Format.RGB: (0, 1, 2),
            Format.RGBW: (0, 1, 2, 3),
            Format.RGB16: (0, 2, 4),
            Format.ROW: tuple(map(panel.network.order.index, range(3))),
        }

        index = Signal.like(final)
        early = Signal(3)  # the bytes of the pixel that come before the packet's first
        left = Signal(signed(POSITION_BITS + 2))  # from the pixel's first byte to the packet's end
        pixel = Signal(pixel_write_layout(panel))
        asking = Signal()
        m.d.comb += [
            self.en.eq(~pixels.valid | pixels.ready),
            pixel.index.eq(index),
            pixel.last.eq((left <= size) | (index == final)),
        ]
        for colour in range(4):
            enables = {
                each: (early <= at[colour]) & (left > at[colour]) if colour < len(at) else 1
                for each, at in places.items()
            }
            m.d.comb += pixel.enable[colour].eq(by_format(run.format, enables))

        # Long division of the start by the pixel's size, with `early` as the remainder.
        quotient = Signal((max(PIXEL_BYTES.values()) * panel.width * panel.height).bit_length())
        steps = Signal(range(len(quotient)))
        skipped = Signal(POSITION_BITS)
        with m.FSM():
            with m.State("Idle"):
                m.d.sync += [
                    quotient.eq(Mux(run.start < 0, 0, run.start)),
                    skipped.eq(Mux(run.start < 0, -run.start, 0)),
                    early.eq(0),
                    steps.eq(len(quotient) - 1),
                ]
                with m.If(self.runs.valid & (run.start > 0)):
                    m.next = "Divide"
                with m.Elif(self.runs.valid):
                    m.next = "Begin"
            with m.State("Divide"):
                rest = Cat(quotient[-1], early)
                m.d.sync += [
                    early.eq(Mux(rest >= size, rest - size, rest)),
                    quotient.eq(Cat(rest >= size, quotient)),
                    steps.eq(steps - 1),
                ]
                with m.If(steps == 0):
                    m.next = "Begin"
            with m.State("Begin"):
                m.d.sync += [
                    index.eq(run.origin + quotient),
                    self.position.eq(run.position + skipped - early),
                    left.eq(run.length - skipped + early),
                ]
                m.next = "Ask"
            with m.State("Ask"):
                m.d.comb += asking.eq(1)
                with m.If(self.en):
                    m.d.sync += [index.eq(index + 1), left.eq(left - size), early.eq(0)]
                    m.d.sync += self.position.eq(self.position + size)
                    with m.If(pixel.last):
                        m.next = "Finish"
            with m.State("Finish"):
                with m.If(pixels.valid & pixels.ready & pixels.payload.last):
                    m.d.comb += self.runs.ready.eq(1)
                    m.next = "Idle"

        beside = delayed(m, Cat(asking, pixel), WINDOW_LATENCY, "reading", self.en)
        m.d.comb += Cat(pixels.valid, pixels.payload).eq(beside)
        for colour in range(4):
            values = {
                each: self.window.word_select(at[colour], 8) if colour < len(at) else Const(0, 8)
                for each, at in places.items()
            }
            m.d.comb += pixels.payload.colours[colour].eq(by_format(run.format, values))
        return m
