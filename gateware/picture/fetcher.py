"""From pixels to grey words, in the order in which the chips take them."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from spwm.spec.link import Pattern
from spwm.spec.plan import Plan
from spwm.spec.positions import Moved, index_bits

from ..ports import grey_layout
from .gamma import Gamma
from .locator import Locator
from .patterns import PatternSource


class Fetcher(wiring.Component):
    """After `begin`, offers a frame's words on `o`: by line, then channel, then chip.

    `reading` is high from the cycle after `begin` until the last words are taken. The next words
    are ready at most `spwm.spec.clocks.fetch_clocks` cycles after the last were taken. They come
    from the store if `from_store` is high, and from `pattern` if not; those two and `scale` must
    hold still while reading.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        super().__init__(
            {
                "begin": In(1),
                "reading": Out(1),
                "from_store": In(1),
                "pattern": In(range(len(Pattern))),
                "scale": In(range(257)),
                "read_addr": Out(range(plan.frame_words)),
                "read_ready": In(1),
                "read_data": In(24),
                "o": Out(stream.Signature(grey_layout(plan.panel.lanes))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        panel = self._plan.panel
        m.submodules.locator = locator = Locator(self._plan)
        m.submodules.patterns = patterns = PatternSource(panel.width, panel.height)

        # One lane's place goes to the locator in each cycle in which the store can be read.
        lane = Signal(range(panel.lanes))
        chip = Signal(range(panel.chips_per_chain))
        channel = Signal(4)
        line = Signal(range(panel.scan))
        asking, exhausted = Signal(), Signal()
        last_lane = lane == panel.lanes - 1
        last_chip = chip == panel.chips_per_chain - 1
        last_line = line == panel.scan - 1
        with m.If(asking & self.read_ready):
            m.d.sync += lane.eq(Mux(last_lane, 0, lane + 1))
            with m.If(last_lane):
                m.d.sync += [asking.eq(0), chip.eq(Mux(last_chip, 0, chip + 1))]
                with m.If(last_chip):
                    m.d.sync += channel.eq(channel + 1)
                    with m.If(channel.all()):
                        m.d.sync += line.eq(Mux(last_line, 0, line + 1))
                        m.d.sync += exhausted.eq(last_line)
        with m.If(self.o.valid & self.o.ready):
            m.d.sync += [self.o.valid.eq(0), asking.eq(~exhausted), self.reading.eq(~exhausted)]
        with m.If(self.begin):
            m.d.sync += [asking.eq(1), exhausted.eq(0), self.reading.eq(1)]
        own_lane, own_chip = lane, chip
        if isinstance(self._plan.positions, Moved):
            own, step = locator.pixel_map, asking & self.read_ready
            port, own_lane = _divide(m, lane, panel.lanes, own.lanes, step)
            along, own_chip = _divide(
                m, chip, panel.chips_per_chain, own.slots // 16, step & last_lane
            )
            m.d.comb += locator.move.eq(Cat(along, port))
        m.d.comb += [
            locator.en.eq(self.read_ready),
            locator.lane.eq(own_lane),
            locator.line.eq(line),
            locator.slot.eq(Cat(channel, own_chip)),
        ]

        # Two bits travel beside each lane's pixel: that there is one, and that it is the last.
        token = Cat(asking, asking & last_lane)
        for stage in range(locator.latency):
            delayed = Signal(2, name=f"locating_{stage}")
            with m.If(self.read_ready):
                m.d.sync += delayed.eq(token)
            token = Cat(delayed)
        at_pixel, at_table = Signal(2), Signal(2)
        stored = Signal()
        m.d.sync += [
            at_pixel.eq(Mux(self.read_ready, token, 0)),
            at_table.eq(at_pixel),
            stored.eq(self.from_store & locator.present),
        ]
        m.d.comb += [
            self.read_addr.eq(locator.addr),
            patterns.pattern.eq(self.pattern),
            patterns.en.eq(locator.present),
            patterns.x.eq(locator.x),
            patterns.y.eq(locator.y),
        ]
        pixel = Mux(stored, self.read_data, patterns.pixel)

        # The last lane stays in the gamma stage's own register, and the others move down from it.
        lanes = self.o.payload
        for colour in range(3):
            m.submodules[f"gamma_{colour}"] = gamma = Gamma(panel)
            m.d.comb += [
                gamma.en.eq(at_pixel[0]),
                gamma.value.eq(pixel.word_select(colour, 8)),
                gamma.scale.eq(self.scale),
                lanes[-1][colour].eq(gamma.word),
            ]
        for index in reversed(range(panel.lanes - 1)):
            held = Signal(48, name=f"lane_{index}", reset_less=True)
            m.d.comb += lanes[index].eq(held)
            with m.If(at_table[0]):
                m.d.sync += held.eq(lanes[index + 1])
        with m.If(at_table[1]):
            m.d.sync += self.o.valid.eq(1)
        return m


def _divide(m: Module, counter: Signal, count: int, divisor: int, step: Any) -> tuple[Any, Any]:
    """Quotient and remainder of a counter that goes round `count` values, one on each `step`."""
    if divisor == count or divisor & (divisor - 1) == 0:
        return counter[index_bits(divisor) :], counter[: index_bits(divisor)]
    quotient, remainder = Signal(range(-(-count // divisor))), Signal(range(divisor))
    with m.If(step):
        with m.If(counter == count - 1):
            m.d.sync += [quotient.eq(0), remainder.eq(0)]
        with m.Elif(remainder == divisor - 1):
            m.d.sync += [quotient.eq(quotient + 1), remainder.eq(0)]
        with m.Else():
            m.d.sync += remainder.eq(remainder + 1)
    return quotient, remainder
