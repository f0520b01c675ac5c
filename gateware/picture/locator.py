"""The pixel map: from a place on the chips to a pixel of the picture."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from spwm.spec.panel import PixelMap
from spwm.spec.plan import Plan
from spwm.spec.positions import Moved, Sum, Wires, index_bits


class Locator(wiring.Component):
    """Gives `x`, `y` and the store's `addr` of an output, and whether an LED is `present` there.

    `lane`, `line` and `slot` are those of `pixel_map`. Where a wall's panels are moved into place
    that is the map of one panel, and a further input, `move`, says which panel it is.

    The answer comes after `latency` cycles with `en` high: none if the map is only wires.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        panel, positions = plan.panel, plan.positions
        self._plain_address = panel.width & (panel.width - 1) == 0
        self.pixel_map = panel.pixel_map
        stages, move = 2 * isinstance(positions, Sum), {}
        if isinstance(positions, Moved):
            assert panel.own_map is not None
            self.pixel_map = panel.own_map
            stages = 2 + isinstance(positions.own, Sum)
            move = {"move": In(range(len(positions.moves)))}
        self.latency = stages + (not self._plain_address)
        super().__init__(
            {
                "en": In(1),
                "lane": In(range(self.pixel_map.lanes)),
                "line": In(range(panel.scan)),
                "slot": In(range(self.pixel_map.slots)),
                **move,
                "x": Out(index_bits(panel.width)),
                "y": Out(index_bits(panel.height)),
                "addr": Out(range(plan.frame_words)),
                "present": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        positions = self._plan.positions
        if isinstance(positions, Moved):
            found = self._move(m, positions, self._find(m, positions.own))
        else:
            found = self._find(m, positions)

        outputs = Cat(self.x, self.y, self.present)
        if self._plain_address:
            m.d.comb += [outputs.eq(found), self.addr.eq(Cat(found.x, found.y))]
        else:
            with m.If(self.en):
                m.d.sync += outputs.eq(found)
                m.d.sync += self.addr.eq(found.y * self._plan.panel.width + found.x)
        return m

    def _find(self, m: Module, positions: Wires | Sum) -> Any:
        """The pixel of `pixel_map`: at once from wires, and after two cycles from tables."""
        place = Cat(self.slot, self.line, self.lane)
        layout = _pixel_layout(self.pixel_map)
        found = Signal(layout, reset_less=True)
        if isinstance(positions, Wires):
            m.d.comb += [
                found.x.eq(Cat(place[bit] ^ inverted for bit, inverted in positions.x)),
                found.y.eq(Cat(place[bit] ^ inverted for bit, inverted in positions.y)),
                found.present.eq(1),
            ]
        else:
            terms = self._look_up(m, positions, place, layout)
            with m.If(self.en):
                m.d.sync += [
                    found.x.eq(sum(term.x for term in terms)),
                    found.y.eq(sum(term.y for term in terms)),
                    found.present.eq(Cat(term.present for term in terms).all()),
                ]
        return found

    def _look_up(
        self, m: Module, positions: Sum, place: Value, layout: data.StructLayout
    ) -> list[data.View]:
        terms = []
        for number, term in enumerate(positions.terms):
            entries = [
                {**_wrapped(layout, x, y), "present": here}
                for x, y, here in zip(term.x, term.y, term.present.tolist(), strict=True)
            ]
            terms.append(self._read(m, f"table_{number}", layout, entries, place[term.first_bit :]))
        return terms

    def _move(self, m: Module, positions: Moved, own: Any) -> Any:
        """The pixel of the wall, for the pixel `own` of one panel."""
        # A move takes a cycle to read, which is one more than wires take and one less than tables.
        index = self.move
        if isinstance(positions.own, Wires):
            own = self._delay(m, own)
        else:
            index = self._delay(m, index)
        pixel = _pixel_layout(self._plan.panel.pixel_map)
        layout = data.StructLayout({**pixel.members, "swap": 1, "x_back": 1, "y_back": 1})
        entries = [
            {**asdict(move), **_wrapped(layout, move.x, move.y), "present": 1} if move else {}
            for move in positions.moves
        ]
        move = self._read(m, "moves", layout, entries, index)
        across = Mux(move.swap, own.y, own.x) ^ move.x_back.replicate(len(self.x))
        down = Mux(move.swap, own.x, own.y) ^ move.y_back.replicate(len(self.y))
        moved = Signal(pixel, reset_less=True)
        with m.If(self.en):
            m.d.sync += [
                moved.x.eq(move.x + across),
                moved.y.eq(move.y + down),
                moved.present.eq(move.present & own.present),
            ]
        return moved

    def _read(
        self, m: Module, name: str, layout: data.StructLayout, entries: list[Any], addr: Value
    ) -> Any:
        m.submodules[name] = table = Memory(shape=layout, depth=len(entries), init=entries)
        port = table.read_port()
        m.d.comb += [port.addr.eq(addr), port.en.eq(self.en)]
        return port.data

    def _delay(self, m: Module, value: Any) -> Any:
        delayed = Signal.like(value, name="delayed", reset_less=True)
        with m.If(self.en):
            m.d.sync += delayed.eq(value)
        return delayed


def _pixel_layout(pixel_map: PixelMap) -> data.StructLayout:
    return data.StructLayout(
        {"x": index_bits(pixel_map.width), "y": index_bits(pixel_map.height), "present": 1}
    )


def _wrapped(layout: data.StructLayout, x: int, y: int) -> dict[str, int]:
    return {"x": int(x) % (1 << layout["x"].width), "y": int(y) % (1 << layout["y"].width)}
