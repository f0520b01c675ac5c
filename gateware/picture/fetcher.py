"""From pixels to grey words, in the order in which the chips take them."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from spwm.spec.link import Pattern
from spwm.spec.panel import Panel
from spwm.spec.plan import Plan
from spwm.spec.positions import Moved, index_bits

from ..ports import delayed, grey_layout
from .gamma import Gamma
from .locator import Locator
from .patterns import PatternSource


def fetcher_ports(panel: Panel) -> dict[str, wiring.Member]:
    """All but those by which the store is read."""
    return {
        "begin": In(1),
        "reading": Out(1),
        "from_store": In(1),
        "pattern": In(range(len(Pattern))),
        "scale": In(range(257)),
        "o": Out(stream.Signature(grey_layout(panel.lanes))),
    }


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
                **fetcher_ports(plan.panel),
                "read_addr": Out(range(plan.frame_words)),
                "read_ready": In(1),
                "read_data": In(24),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        panel = self._plan.panel
        m.submodules.locator = locator = Locator(self._plan)
        m.submodules.patterns = patterns = PatternSource(panel.width, panel.height)

        # One lane's place goes to the locator in each cycle in which the store can be read.
        asking, exhausted = Signal(), Signal()
        last_lane, last = walk(m, self._plan, locator, asking & self.read_ready)
        with m.If(asking & self.read_ready & last_lane):
            m.d.sync += [asking.eq(0), exhausted.eq(last)]
        with m.If(self.o.valid & self.o.ready):
            m.d.sync += [self.o.valid.eq(0), asking.eq(~exhausted), self.reading.eq(~exhausted)]
        with m.If(self.begin):
            m.d.sync += [asking.eq(1), exhausted.eq(0), self.reading.eq(1)]
        m.d.comb += locator.en.eq(self.read_ready)

        # Two bits travel beside each lane's pixel: that there is one, and that it is the last.
        asked = Cat(asking, asking & last_lane)
        token = delayed(m, asked, locator.latency, "locating", self.read_ready)
        at_pixel, stored = Signal(2), Signal()
        m.d.sync += [
            at_pixel.eq(Mux(self.read_ready, token, 0)),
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
        make_words(m, panel, pixel, at_pixel, self.scale, self.o)
        return m


def walk(m: Module, plan: Plan, locator: Locator, step: Value) -> tuple[Value, Value]:
    """Takes `locator` round the chips' outputs, to the next at each `step`.

    Returns whether it is at the last lane, and whether at the frame's last word of each lane.
    """
    panel = plan.panel
    lane = Signal(range(panel.lanes))
    chip = Signal(range(panel.chips_per_chain))
    channel = Signal(4)
    line = Signal(range(panel.scan))
    last_lane = lane == panel.lanes - 1
    last_chip = chip == panel.chips_per_chain - 1
    last_line = line == panel.scan - 1
    with m.If(step):
        m.d.sync += lane.eq(Mux(last_lane, 0, lane + 1))
        with m.If(last_lane):
            m.d.sync += chip.eq(Mux(last_chip, 0, chip + 1))
            with m.If(last_chip):
                m.d.sync += channel.eq(channel + 1)
                with m.If(channel.all()):
                    m.d.sync += line.eq(Mux(last_line, 0, line + 1))
    own_lane, own_chip = lane, chip
    if isinstance(plan.positions, Moved):
        own = locator.pixel_map
        port, own_lane = _divide(m, lane, panel.lanes, own.lanes, step)
        along, own_chip = _divide(m, chip, panel.chips_per_chain, own.slots // 16, step & last_lane)
        m.d.comb += locator.move.eq(Cat(along, port))
    m.d.comb += [
        locator.lane.eq(own_lane),
        locator.line.eq(line),
        locator.slot.eq(Cat(channel, own_chip)),
    ]
    return last_lane, last_chip & channel.all() & last_line


def make_words(m: Module, panel: Panel, pixel: Value, token: Value, scale: Value, o: Any) -> None:
    """Gathers a pixel of each lane as grey words on the stream `o`, and raises its `valid`.

    Bit 0 of `token` says that there is a pixel, and bit 1 that it is the last lane's.
    """
    at_table = Signal(2)
    m.d.sync += at_table.eq(token)
    # The last lane stays in the gamma stage's own register, and the others move down from it.
    lanes = o.payload
    for colour in range(3):
        m.submodules[f"gamma_{colour}"] = gamma = Gamma(panel)
        m.d.comb += [
            gamma.en.eq(token[0]),
            gamma.value.eq(pixel.word_select(colour, 8)),
            gamma.scale.eq(scale),
            lanes[-1][colour].eq(gamma.word),
        ]
    for index in reversed(range(panel.lanes - 1)):
        held = Signal(48, name=f"lane_{index}", reset_less=True)
        m.d.comb += lanes[index].eq(held)
        with m.If(at_table[0]):
            m.d.sync += held.eq(lanes[index + 1])
    with m.If(at_table[1]):
        m.d.sync += o.valid.eq(1)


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
