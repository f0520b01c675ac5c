"""The board's replies: the summary, the faults page and the design page."""

from __future__ import annotations

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from spwm.spec import link
from spwm.spec.panel import Panel
from spwm.spec.positions import index_bits

_LIVE_FIELDS = ("flags", "frames", "errors", "dropped")


class Reporter(wiring.Component):
    """On `request`, offers the page's bytes on `o`. A request during a reply is ignored.

    The faults page is read through `page_addr` and `page_data`, with one cycle's latency. With
    `fault_bytes` zero there is none, and a request for it gets no reply.
    """

    def __init__(self, panel: Panel, fault_bytes: int) -> None:
        self._panel, self._fault_bytes = panel, fault_bytes
        super().__init__(
            {
                "request": In(1),
                "page": In(link.Page.DESIGN.bit_length()),
                **{name: In(8) for name in _LIVE_FIELDS},
                "page_addr": Out(range(fault_bytes)),
                "page_data": In(8),
                "o": Out(stream.Signature(8)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        constants = link.summary_constants(self._panel)
        summary, live_at = bytearray([link.SUMMARY_MAGIC]), {}
        for name, size in link.SUMMARY_FIELDS:
            live_at[name] = len(summary)
            summary += constants.get(name, 0).to_bytes(size, "little")

        # Above each constant byte, one-hot: the live field or checksum to send in its place.
        choices = [live_at[name] for name in _LIVE_FIELDS] + [len(summary)]
        table = [
            byte | (1 << 8 + choices.index(at) if at in choices else 0)
            for at, byte in enumerate([*summary, 0])
        ]
        # The design page is the upper half of the same memory.
        half_bits = index_bits(len(table))
        table += [0] * ((1 << half_bits) - len(table))
        table += [link.DESIGN_MAGIC, *link.design_digests(self._panel), 1 << 7 + len(choices)]
        m.submodules.summary = rom = Memory(
            shape=8 + len(choices), depth=len(table), init=table, attrs={"ram_style": "block"}
        )
        port = rom.read_port()
        index = Signal(range(max(1 << half_bits, self._fault_bytes + 2)), reset_less=True)
        checksum = Signal(8, reset_less=True)
        design = Signal()
        m.d.comb += port.addr.eq(Cat(index[:half_bits], design))
        byte, last = port.data[:8], port.data[-1]
        for choice, value in enumerate([*(getattr(self, name) for name in _LIVE_FIELDS), checksum]):
            byte |= Mux(port.data[8 + choice], value, 0)

        faults = Signal()
        if self._fault_bytes:
            at_magic, at_checksum = Signal(), Signal()
            m.d.sync += [at_magic.eq(index == 0), at_checksum.eq(index == self._fault_bytes + 1)]
            m.d.comb += self.page_addr.eq(index - 1)
            body = Mux(at_magic, link.FAULTS_MAGIC, Mux(at_checksum, checksum, self.page_data))
            byte, last = Mux(faults, body, byte), Mux(faults, at_checksum, last)

        replying, addressed, fetched = Signal(), Signal(), Signal()
        m.d.sync += [addressed.eq(0), fetched.eq(addressed)]
        with m.If(fetched):
            m.d.sync += [self.o.payload.eq(byte), self.o.valid.eq(1)]
        with m.If(self.o.valid & self.o.ready):
            m.d.sync += [self.o.valid.eq(0), replying.eq(~last), addressed.eq(~last)]
            m.d.sync += [index.eq(index + 1), checksum.eq(checksum ^ self.o.payload)]
        with m.If(~replying):
            wanted = self.request & (~self.page[0] | (self._fault_bytes > 0))
            m.d.sync += [index.eq(0), checksum.eq(0), Cat(faults, design).eq(self.page)]
            m.d.sync += [replying.eq(wanted), addressed.eq(wanted)]
        return m
