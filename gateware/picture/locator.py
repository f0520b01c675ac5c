"""The pixel map: from a place on the chips to a pixel of the picture."""

from __future__ import annotations

from typing import Any

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from spwm.spec.plan import Plan
from spwm.spec.positions import Sum, Wires, index_bits


class Locator(wiring.Component):
    """Gives `x`, `y` and the store's `addr` of an output, and whether an LED is `present` there.

    The answer comes after `latency` cycles with `en` high: none if the map is only wires.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        panel = plan.panel
        self._plain_address = panel.width & (panel.width - 1) == 0
        self.latency = 2 * isinstance(plan.positions, Sum) + (not self._plain_address)
        super().__init__(
            {
                "en": In(1),
                "lane": In(range(panel.lanes)),
                "line": In(range(panel.scan)),
                "slot": In(range(panel.pixel_map.slots)),
                "x": Out(index_bits(panel.width)),
                "y": Out(index_bits(panel.height)),
                "addr": Out(range(plan.frame_words)),
                "present": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        positions = self._plan.positions
        place = Cat(self.slot, self.line, self.lane)
        layout = data.StructLayout({"x": len(self.x), "y": len(self.y), "present": 1})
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

        outputs = Cat(self.x, self.y, self.present)
        if self._plain_address:
            m.d.comb += [outputs.eq(found), self.addr.eq(Cat(found.x, found.y))]
        else:
            with m.If(self.en):
                m.d.sync += outputs.eq(found)
                m.d.sync += self.addr.eq(found.y * self._plan.panel.width + found.x)
        return m

    def _look_up(
        self, m: Module, positions: Sum, place: Value, layout: data.StructLayout
    ) -> list[data.View]:
        terms = []
        for number, term in enumerate(positions.terms):
            entries = [
                {
                    "x": int(x) % (1 << len(self.x)),
                    "y": int(y) % (1 << len(self.y)),
                    "present": here,
                }
                for x, y, here in zip(term.x, term.y, term.present.tolist(), strict=True)
            ]
            m.submodules[f"table_{number}"] = table = Memory(
                shape=layout, depth=len(entries), init=entries
            )
            port = table.read_port()
            m.d.comb += [port.addr.eq(place[term.first_bit :]), port.en.eq(self.en)]
            terms.append(port.data)
        return terms
