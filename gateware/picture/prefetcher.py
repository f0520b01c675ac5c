"""A fetcher that reads ahead, for a store whose answers take their time."""

from __future__ import annotations

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.wiring import Out

from spwm.spec.plan import Plan

from ..ports import delayed
from .blocks import PixelReader
from .fetcher import fetcher_ports, make_words, walk
from .locator import Locator
from .patterns import PatternSource

# An upload that a flood of pixels has made this many times too long takes the memory from them.
_PATIENCE = 4


class Prefetcher(wiring.Component):
    """As `Fetcher`, but `reading` rises only once the first pixels are at hand.

    Words may be late, though only between two of `plan.store.chunk` pixels, and the last of a
    picture wait for `plan.paced_clocks`. Where that is 0 the chips can't wait, and no word is late.
    """

    def __init__(self, plan: Plan) -> None:
        assert plan.store is not None
        self._plan, self._store = plan, plan.store
        super().__init__({**fetcher_ports(plan.panel), "read": Out(PixelReader(plan.panel))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.queue = queue = SyncFIFOBuffered(width=24, depth=self._store.queue + 1)
        paced = self._plan.paced_clocks
        clocks = Signal(range(_PATIENCE * paced + 1))
        early = Signal()
        with m.If(self.begin):
            m.d.sync += [clocks.eq(0), early.eq(paced > 0), self.read.urgent.eq(paced == 0)]
        with m.Elif(~self.read.urgent):
            m.d.sync += clocks.eq(clocks + 1)
            m.d.sync += self.read.urgent.eq(clocks == _PATIENCE * paced)
            with m.If(clocks == paced):
                m.d.sync += early.eq(0)
        self._fill(m, queue)
        self._drain(m, queue, early & self.from_store)
        return m

    def _fill(self, m: Module, queue: SyncFIFOBuffered) -> None:
        panel, places = self._plan.panel, self.read.places
        m.submodules.locator = locator = Locator(self._plan)
        m.submodules.patterns = patterns = PatternSource(panel.width, panel.height)
        walking, step = Signal(), Signal()
        room = Signal(range(self._store.queue + 1), init=self._store.queue)
        last_lane, last = walk(m, self._plan, locator, step)
        m.d.comb += step.eq(walking & locator.en & (room != 0))
        m.d.sync += room.eq(room + (queue.r_en & queue.r_rdy) - step)
        with m.If(step & last_lane & last | self.begin):
            m.d.sync += walking.eq(self.begin)

        # The locator's output gets a register, so that the store's `ready` reaches no further.
        found = delayed(m, step, locator.latency, "locating", locator.en) & locator.en
        drawn = Signal()
        m.d.comb += locator.en.eq(~places.valid)
        m.d.sync += [
            places.valid.eq(found & self.from_store | places.valid & ~places.ready),
            drawn.eq(found & ~self.from_store),
        ]
        with m.If(found):
            m.d.sync += places.payload.index.eq(Mux(locator.present, locator.addr, 0))
            m.d.sync += places.payload.present.eq(locator.present)
        m.d.comb += [
            patterns.pattern.eq(self.pattern),
            patterns.en.eq(locator.present),
            patterns.x.eq(locator.x),
            patterns.y.eq(locator.y),
            queue.w_en.eq(drawn | self.read.valid),
            queue.w_data.eq(Mux(drawn, patterns.pixel, self.read.pixel)),
        ]

    def _drain(self, m: Module, queue: SyncFIFOBuffered, hold_last: Any) -> None:
        panel, chunk = self._plan.panel, self._store.chunk
        chunks = panel.pixel_map.x.size // chunk
        chunks_left, pixels_left = Signal(range(chunks + 1)), Signal(range(chunk + 1))
        lane = Signal(range(panel.lanes))
        priming, asking = Signal(), Signal()
        last_lane = lane == panel.lanes - 1

        m.d.comb += queue.r_en.eq(asking & (pixels_left != 0))
        taken = queue.r_en & queue.r_rdy
        with m.If(taken):
            m.d.sync += [pixels_left.eq(pixels_left - 1), lane.eq(Mux(last_lane, 0, lane + 1))]
            m.d.sync += asking.eq(~last_lane)
        held = (chunks_left == 1) & hold_last
        with m.If((pixels_left == 0) & (queue.level >= chunk) & ~priming & ~held):
            m.d.sync += [pixels_left.eq(chunk), chunks_left.eq(chunks_left - 1)]

        with m.If(self.o.valid & self.o.ready):
            more = (chunks_left != 0) | (pixels_left != 0)
            m.d.sync += [self.o.valid.eq(0), asking.eq(more), self.reading.eq(more)]
        with m.If(priming & (queue.level >= 2 * chunk)):
            m.d.sync += [priming.eq(0), asking.eq(1)]
        with m.If(self.o.valid & ~self.reading):
            m.d.sync += self.reading.eq(1)
        with m.If(self.begin):
            m.d.sync += [priming.eq(1), chunks_left.eq(chunks)]
        make_words(m, panel, queue.r_data, Cat(taken, taken & last_lane), self.scale, self.o)
