"""From RGMII to whole, checked Ethernet frames in the system's clock domain."""

from typing import Any

from amaranth import Cat, DomainRenamer, Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.cdc import PulseSynchronizer
from amaranth.lib.crc.catalog import CRC32_ETHERNET
from amaranth.lib.fifo import AsyncFIFO
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

PREAMBLE, DELIMITER = 0x55, 0xD5
FCS_BYTES = 4
WINDOW_BYTES = 8
WINDOW_LATENCY = 2
POSITION_BITS = 11

_SHORTEST, _LONGEST = 64, 1518  # with the FCS
_SLOTS = 8
# The slot goes with the length, so that no reset or stray clock can put the two sides out of step.
_Kept = data.StructLayout({"length": POSITION_BITS, "slot": range(_SLOTS)})


class Receiver(wiring.Component):
    """Keeps up to eight good frames. The pins' side runs in the domain `phy`.

    `frames` offers the length of the oldest, FCS included, and taking that frees it. Until then
    `window` has its eight bytes from `position` on, the first lowest, after two cycles with `en`
    high. A frame that is not kept gives a pulse on `damaged` or on `overrun`.
    """

    control: In(2)
    data: In(8)
    frames: Out(stream.Signature(POSITION_BITS))
    position: In(POSITION_BITS)
    en: In(1, init=1)
    window: Out(8 * WINDOW_BYTES)
    damaged: Out(1)
    overrun: Out(1)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.kept = kept = AsyncFIFO(
            width=_Kept.size, depth=_SLOTS, r_domain="sync", w_domain="phy"
        )
        oldest = _Kept(kept.r_data)
        m.d.comb += [
            self.frames.valid.eq(kept.r_rdy),
            self.frames.payload.eq(oldest.length),
            kept.r_en.eq(self.frames.ready),
        ]
        # A memory for each byte of the window lets it begin anywhere.
        lanes = [
            Memory(shape=8, depth=(_SLOTS << POSITION_BITS) // WINDOW_BYTES, init=())
            for _ in range(WINDOW_BYTES)
        ]
        for index, lane in enumerate(lanes):
            m.submodules[f"lane_{index}"] = lane
        self._take_frames(m, kept, lanes)
        self._read_window(m, lanes, oldest.slot)
        return m

    def _take_frames(self, m: Module, kept: AsyncFIFO, lanes: list[Memory]) -> None:
        """At 125 MHz there is time for three gates, so nearly everything is a register."""
        control, raw, byte = Signal(2), Signal(8), Signal(8)
        carrier, error, preamble, delimiter = Signal(), Signal(), Signal(), Signal()
        m.d.phy += [
            control.eq(self.control),
            raw.eq(self.data),
            byte.eq(raw),
            carrier.eq(control[0]),
            error.eq(control[0] & ~control[1]),
            preamble.eq(raw == PREAMBLE),
            delimiter.eq(raw == DELIMITER),
        ]

        body, body_byte, judging = Signal(), Signal(8), Signal(5)
        opening, within, room = Signal(init=1), Signal(), Signal()
        was_carrier, spoilt, long_enough, matches = Signal(), Signal(), Signal(), Signal()
        count = Signal(POSITION_BITS)
        m.d.phy += [
            was_carrier.eq(carrier),
            judging.eq(Cat(was_carrier & ~carrier, judging)),
            opening.eq(~was_carrier & ~carrier & ~judging.any() | opening & carrier & preamble),
            within.eq(carrier & (within | opening & delimiter)),
            body.eq(within & carrier),
            body_byte.eq(byte),
        ]
        with m.If(opening):
            m.d.phy += room.eq(kept.w_rdy)

        crc = CRC32_ETHERNET(data_width=8).create()
        m.submodules.crc = ResetInserter({"phy": judging[-1]})(DomainRenamer("phy")(crc))
        m.d.comb += [crc.data.eq(body_byte), crc.valid.eq(body)]
        giant = Signal()
        m.d.phy += [
            matches.eq(crc.match_detected),
            giant.eq(count == _LONGEST + 1),
            spoilt.eq(spoilt | error | giant),
            long_enough.eq(long_enough | count[_SHORTEST.bit_length() - 1]),
        ]
        with m.If(body):
            m.d.phy += count.eq(count + 1)
        with m.If(judging[-1]):
            m.d.phy += [count.eq(0), spoilt.eq(0), long_enough.eq(0), giant.eq(0)]

        m.submodules.damage = damage = PulseSynchronizer("phy", "sync")
        m.submodules.overflow = overflow = PulseSynchronizer("phy", "sync")
        good, due = matches & long_enough & ~spoilt, judging[2]
        m.d.phy += [
            kept.w_en.eq(due & good & room),
            damage.i.eq(due & ~good),
            overflow.i.eq(due & good & ~room),
        ]
        m.d.sync += [self.damaged.eq(damage.o), self.overrun.eq(overflow.o)]

        slot = Signal(range(_SLOTS))
        m.d.comb += kept.w_data.eq(Cat(count, slot))
        with m.If(kept.w_en):
            m.d.phy += slot.eq(slot + 1)
        for index, lane in enumerate(lanes):
            port = lane.write_port(domain="phy")
            m.d.phy += [
                port.addr.eq(Cat(count[3:], slot)),
                port.data.eq(body_byte),
                port.en.eq(body & room & (count[:3] == index)),
            ]

    def _read_window(self, m: Module, lanes: list[Memory], slot: Value) -> None:
        first_lane = Signal(3)
        ports = [lane.read_port() for lane in lanes]
        for index, port in enumerate(ports):
            row = (self.position + (WINDOW_BYTES - 1 - index))[3:POSITION_BITS]
            m.d.comb += [port.addr.eq(Cat(row, slot)), port.en.eq(self.en)]
        window = Cat(port.data for port in ports)
        for bit, turn in enumerate(first_lane):
            turned = Signal.like(self.window, name=f"turned_{bit}")
            m.d.comb += turned.eq(Mux(turn, window.rotate_right(8 << bit), window))
            window = turned
        with m.If(self.en):
            m.d.sync += [first_lane.eq(self.position), self.window.eq(window)]
