"""From a reply's bytes to RGMII."""

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import data, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.crc.catalog import CRC32_ETHERNET
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from .receiver import DELIMITER, FCS_BYTES, POSITION_BITS, PREAMBLE

_Entry = data.StructLayout({"byte": 8, "in_frame": 1})
_OPENING = [*[PREAMBLE] * 7, DELIMITER]


class Transmitter(wiring.Component):
    """Takes a frame of 60 bytes or more, and then sends it with its preamble and FCS.

    A frame may begin while `idle`. `valid` is high for each `byte`, and its fall ends the frame.
    Taking the next one lasts longer than the gap that must lie between two. The pins' side runs in
    the domain `phy`.
    """

    byte: In(8)
    valid: In(1)
    idle: Out(1)
    control: Out(2)
    data: Out(8)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.buffer = buffer = Memory(
            shape=_Entry,
            depth=1 << POSITION_BITS,
            init=[{"byte": byte, "in_frame": 1} for byte in _OPENING],
        )
        # They differ from the end of the writing until the end of the sending.
        written, sent = Signal(), Signal()
        written_seen, sent_seen = Signal(), Signal()
        m.submodules.written = FFSynchronizer(written, written_seen, o_domain="phy")
        m.submodules.sent = FFSynchronizer(sent, sent_seen)

        m.submodules.crc = crc = CRC32_ETHERNET(data_width=8).create()
        write = buffer.write_port()
        position = Signal(POSITION_BITS, init=len(_OPENING))
        checksum = Signal(range(FCS_BYTES + 1))
        m.d.comb += [crc.data.eq(self.byte), crc.valid.eq(self.valid), write.addr.eq(position)]
        m.d.comb += [write.data.byte.eq(self.byte), write.data.in_frame.eq(1)]
        with m.If(write.en):
            m.d.sync += position.eq(position + 1)
        with m.FSM():
            with m.State("Idle"):
                m.d.comb += [self.idle.eq(written == sent_seen), crc.start.eq(1)]
                m.d.comb += write.en.eq(self.valid)
                with m.If(self.valid):
                    m.next = "Frame"
            with m.State("Frame"):
                m.d.comb += write.en.eq(self.valid)
                with m.If(~self.valid):
                    m.next = "Checksum"
            with m.State("Checksum"):
                m.d.comb += [write.en.eq(1), write.data.byte.eq(crc.crc.word_select(checksum, 8))]
                m.d.sync += checksum.eq(checksum + 1)
                with m.If(checksum == FCS_BYTES):
                    m.d.comb += write.data.in_frame.eq(0)
                    m.d.sync += [written.eq(~written), checksum.eq(0), position.eq(position.init)]
                    m.next = "Idle"

        read = buffer.read_port(domain="phy")
        entry = Signal(_Entry)
        sending = Signal(3)  # the address, the memory's output and `entry` are of this frame
        m.d.phy += [
            sending.eq(Cat(written_seen != sent, sending)),
            read.addr.eq(read.addr + 1),
            entry.eq(read.data),
            self.control.eq((sending[-1] & entry.in_frame).replicate(2)),
            self.data.eq(entry.byte & (sending[-1] & entry.in_frame).replicate(8)),
        ]
        with m.If(~sending[0]):
            m.d.phy += read.addr.eq(0)
        with m.If(sending[-1] & ~entry.in_frame):
            m.d.phy += [sending.eq(0), sent.eq(~sent)]
        return m
