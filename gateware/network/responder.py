"""Fills in a reply's template."""

from __future__ import annotations

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from spwm.spec.panel import Panel

from ..ports import delayed
from .headers import HEADER_BYTES, IP, UDP, Kind, field, folded
from .receiver import POSITION_BITS, WINDOW_LATENCY
from .replies import SHORTEST, Source, live_fields, templates

_Entry = data.StructLayout({"source": 2, "value": 8})
_ECHO_TYPE_CHANGE = 0x0800  # from request to reply, in the word that holds it


class Responder(wiring.Component):
    """Answers the frame with this `header`, a byte each clock, once the transmitter is `idle`.

    The request is taken when the reply has been handed over. `position` and `request_byte` are the
    receiver's window. The checksums in `live` are made here, and the rest must hold still.
    """

    def __init__(self, panel: Panel) -> None:
        self._templates = templates(panel)
        fields = {name: 8 * size for name, size in live_fields(panel).items()}
        super().__init__(
            {
                "requests": In(stream.Signature(Kind)),
                "header": In(8 * HEADER_BYTES),
                "live": In(data.StructLayout(fields)),
                "position": Out(POSITION_BITS),
                "request_byte": In(8),
                "idle": In(1),
                "byte": Out(8),
                "valid": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        entries = [byte._asdict() for each in self._templates.values() for byte in each.body]
        m.submodules.templates = rom = Memory(shape=_Entry, depth=len(entries), init=entries)
        port = rom.read_port()

        first, final = Signal.like(port.addr), Signal.like(port.addr)
        length, ip_sum = Signal(POSITION_BITS), Signal(20)
        ip_length = field(self.header, IP + 2, 2)[:POSITION_BITS]
        offset = 0
        with m.Switch(self.requests.payload):
            for kind, template in self._templates.items():
                with m.Case(kind):
                    m.d.comb += first.eq(offset)
                    offset += len(template.body)
                    m.d.sync += final.eq(offset - 1)
                    if template.length is None:
                        m.d.sync += ip_sum.eq(template.ip_sum + ip_length)
                        m.d.sync += length.eq(
                            Mux(ip_length < SHORTEST - IP, SHORTEST, ip_length + IP)
                        )
                    else:
                        m.d.sync += [ip_sum.eq(template.ip_sum), length.eq(template.length)]

        live, total = Signal.like(self.live), Signal(20)
        ip_checksum, echo_checksum = Signal(16), Signal(16)
        m.d.sync += [
            total.eq(ip_sum + field(self.header, IP + 12, 2) + field(self.header, IP + 14, 2)),
            ip_checksum.eq(~folded(total)),
            # Worked out from the request's, so that damage to that shows in the reply.
            echo_checksum.eq(folded(field(self.header, UDP + 2, 2) + _ECHO_TYPE_CHANGE)),
        ]
        m.d.comb += [
            live.eq(self.live),
            live.ip_checksum.eq(ip_checksum),
            live.echo_checksum.eq(echo_checksum),
        ]

        count = Signal(POSITION_BITS)
        stages = Signal(2 + WINDOW_LATENCY)  # a byte is at the template, `position` or the window
        m.d.sync += [stages.eq(stages << 1), self.valid.eq(stages[-1])]
        with m.FSM():
            with m.State("Idle"):
                m.d.sync += [count.eq(0), port.addr.eq(first)]
                with m.If(self.requests.valid & self.idle):
                    m.next = "Reply"
            with m.State("Reply"):
                m.d.sync += [stages[0].eq(1), count.eq(count + 1)]
                m.d.sync += port.addr.eq(port.addr + (port.addr != final))
                with m.If(count + 1 == length):
                    m.next = "Finish"
            with m.State("Finish"):
                with m.If(~self.valid):
                    m.d.comb += self.requests.ready.eq(1)
                    m.next = "Idle"

        echoing = port.data.source == Source.ECHO
        m.d.sync += self.position.eq(Mux(echoing, count - 1, port.data.value))
        entry = _Entry(delayed(m, Cat(port.data), 1 + WINDOW_LATENCY, "entry"))
        with m.Switch(entry.source):
            with m.Case(Source.CONSTANT):
                m.d.sync += self.byte.eq(entry.value)
            with m.Case(Source.LIVE):
                places = len(Cat(live)) // 8
                m.d.sync += self.byte.eq(
                    Cat(live).word_select(entry.value[: places.bit_length()], 8)
                )
            with m.Default():
                m.d.sync += self.byte.eq(self.request_byte)
        return m
