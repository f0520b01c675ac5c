"""What an Ethernet frame is, from its first bytes."""

from enum import IntEnum
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from spwm.spec.network import DDP_PORT, LINK_ID
from spwm.spec.panel import Panel
from spwm.spec.store import MAX_PIXELS

from .receiver import FCS_BYTES, POSITION_BITS

HEADER_BYTES = 56
JUDGING_CLOCKS = 3

# Where each layer begins.
IP, UDP, DDP, DDP_DATA = 14, 34, 42, 52
ROW_DATA = 21

COLORLIGHT_MAC = bytes.fromhex("112233445566")
ICMP_PROTOCOL, UDP_PROTOCOL = 1, 17

_IPV4, _ARP = 0x0800, 0x0806
_VLAN_TAGS = (0x8100, 0x88A8, 0x9100)
_ARP_REQUEST = 0x0001_0800_06_04_0001  # for an IPv4 address, on Ethernet
_ECHO_REQUEST = 0x0800
_ROW, _SHOW, _BRIGHTNESS, _DISCOVER = 0x55, 0x01, 0x0A, 0x07
_DISPLAY_IDS, _STATUS_ID = (1, 255), 251
_DdpFlags = data.StructLayout(
    {"push": 1, "query": 1, "reply": 1, "storage": 1, "timecode": 1, "_": 1, "version": 2}
)


class Kind(IntEnum):
    FOREIGN = 0
    UNSUPPORTED = 1
    DDP = 2
    ROW = 3  # this and the next three are Colorlight's
    SHOW = 4
    BRIGHTNESS = 5
    DISCOVER = 6
    ARP = 7
    PING = 8
    LINK = 9
    STATUS = 10  # DDP's own query
    QUERY = 11  # any other


class Format(IntEnum):
    RGB = 0
    RGBW = 1
    RGB16 = 2
    ROW = 3  # in the panel file's `order`, and cut off at the picture's right edge


PIXEL_BYTES = {Format.RGB: 3, Format.RGBW: 4, Format.RGB16: 6, Format.ROW: 3}

# `length` bytes at `position` in the frame, which begin `start` bytes after pixel number `origin`.
Run = data.StructLayout(
    {
        "position": range(HEADER_BYTES + 1),
        "length": POSITION_BITS,
        "start": signed((max(PIXEL_BYTES.values()) * MAX_PIXELS).bit_length() + 1),
        "origin": range(MAX_PIXELS),
        "format": Format,
    }
)


def field(header: Value, at: int, size: int = 1) -> Value:
    """A big-endian number in the header."""
    return Cat(header.word_select(at + index, 8) for index in reversed(range(size)))


def by_format(chosen: Any, values: dict[Format, Any]) -> Value:
    result = values[Format.RGB]
    for each in (Format.RGBW, Format.RGB16, Format.ROW):
        result = Mux(chosen == each, values[each], result)
    return result


def folded(total: Value) -> Value:
    """A sum of 16-bit words with its carries added back in, as the Internet's checksums have it."""
    once = total[:16] + total[16:]
    return (once[:16] + once[16])[:16]


class Classifier(wiring.Component):
    """Judges a frame by its `header`, first byte lowest, and its `length` with the FCS.

    The outputs follow within `JUDGING_CLOCKS`. Of a DDP or ROW packet, `run` has the pixels; some
    are `inside` the picture, and it may reach the picture's `end`. `push` is DDP's flag, and
    `level` the brightness in a SHOW or BRIGHTNESS packet.
    """

    header: In(8 * HEADER_BYTES)
    length: In(POSITION_BITS)
    kind: Out(Kind)
    run: Out(Run)
    inside: Out(1)
    end: Out(1)
    push: Out(1)
    level: Out(8)

    def __init__(self, panel: Panel) -> None:
        assert panel.network is not None
        self._panel, self._network = panel, panel.network
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        network, at = self._network, self._field
        to_us = _held(m, at(0, 6) == int.from_bytes(network.mac))
        to_all = _held(m, at(0, 6).all())
        colorlight = _held(m, at(0, 6) == int.from_bytes(COLORLIGHT_MAC))
        ether_type = at(12, 2)

        m.d.sync += self.kind.eq(Kind.FOREIGN)
        with m.If((to_us | to_all | colorlight) & _held(m, ether_type.matches(*_VLAN_TAGS))):
            m.d.sync += self.kind.eq(Kind.UNSUPPORTED)
        with m.Elif(colorlight):
            self._judge_colorlight(m)
        with m.Elif((to_us | to_all) & _held(m, ether_type == _ARP)):
            asked = _held(m, at(14, 8) == _ARP_REQUEST) & _held(m, at(38, 4) == int(network.ip))
            self._answer(m, Kind.ARP, asked)
        with m.Elif((to_us | to_all) & _held(m, ether_type == _IPV4)):
            self._judge_ip(m)
        self._find_run(m, colorlight)
        return m

    def _field(self, at: int, size: int = 1) -> Value:
        return field(self.header, at, size)

    def _answer(self, m: Module, kind: Kind, condition: Any = 1) -> None:
        from_a_group = self._field(6)[0]  # to which a reply would be flooded
        with m.If(condition & ~from_a_group):
            m.d.sync += self.kind.eq(kind)

    def _judge_colorlight(self, m: Module) -> None:
        """Its type is byte 12 alone."""
        at = self._field
        whole = _held(m, at(17, 2) * 3 + (ROW_DATA + FCS_BYTES) <= self.length)
        with m.Switch(at(12)):
            with m.Case(_ROW):
                m.d.sync += self.kind.eq(Mux(whole, Kind.ROW, Kind.UNSUPPORTED))
            with m.Case(_SHOW):
                m.d.sync += [self.kind.eq(Kind.SHOW), self.level.eq(at(35))]
            with m.Case(_BRIGHTNESS):
                m.d.sync += [self.kind.eq(Kind.BRIGHTNESS), self.level.eq(at(13))]
            with m.Case(_DISCOVER), m.If(at(16) == self._network.number):
                m.d.sync += self.kind.eq(Kind.DISCOVER)

    def _judge_ip(self, m: Module) -> None:
        network, at = self._network, self._field
        ours = _held(m, at(IP + 16, 4) == int(network.ip))
        everyones = _held(m, at(IP + 16, 4).matches(2**32 - 1, int(network.broadcast)))
        size = at(IP + 2, 2)
        halves = [sum(at(word, 2) for word in range(start, UDP, 4)) for start in (IP, IP + 2)]
        total = (_held(m, halves[0]) + _held(m, halves[1]))[:20]
        # The sum of ten words folds to all ones only if its two parts add up to that.
        checks = _held(m, total[:16] + total[16:] == 0xFFFF)
        plain = _held(m, (at(IP) == 0x45) & (at(IP + 6, 2)[:14] == 0))
        whole = _held(m, (size >= DDP - IP) & (size + (IP + FCS_BYTES) <= self.length))

        with m.If((ours | everyones) & ~(plain & whole & checks)):
            m.d.sync += self.kind.eq(Kind.UNSUPPORTED)
        with m.Elif(ours & _held(m, at(IP + 9) == ICMP_PROTOCOL)):
            self._answer(m, Kind.PING, _held(m, at(UDP, 2) == _ECHO_REQUEST))
        with m.Elif(ours | everyones):
            with m.If(_held(m, (at(IP + 9) == UDP_PROTOCOL) & (at(UDP + 2, 2) == DDP_PORT))):
                self._judge_ddp(m, ours)

    def _judge_ddp(self, m: Module, ours: Value) -> None:
        at = self._field
        flags, target, length = _DdpFlags(at(DDP)), at(DDP + 3), at(DDP + 8, 2)
        size = at(UDP + 4, 2)
        fits = (size >= DDP_DATA - UDP) & (size + (UDP - IP) <= at(IP + 2, 2))
        sound = _held(m, fits & (flags.version == 1))
        whole = _held(m, length + Mux(flags.timecode, 4 + DDP_DATA - UDP, DDP_DATA - UDP) <= size)
        command = _held(m, length.matches(0, 2) & ~flags.timecode)

        with m.If(~sound):
            m.d.sync += self.kind.eq(Kind.UNSUPPORTED)
        with m.Elif(flags.reply):
            pass
        with m.Elif(ours & (target == LINK_ID) & command & whole):
            self._answer(m, Kind.LINK)
        with m.Elif(flags.query & (target == _STATUS_ID)):
            self._answer(m, Kind.STATUS)
        with m.Elif(flags.query):
            self._answer(m, Kind.QUERY)
        with m.Elif(~whole):
            m.d.sync += self.kind.eq(Kind.UNSUPPORTED)
        with m.Elif(target.matches(*_DISPLAY_IDS) & ~flags.storage):
            m.d.sync += self.kind.eq(Kind.DDP)

    def _find_run(self, m: Module, colorlight: Value) -> None:
        panel, network, at, run = self._panel, self._network, self._field, self.run
        flags = _DdpFlags(at(DDP))
        # Senders put all sorts in the type byte of 8-bit RGB, so only these mean otherwise.
        ddp_format = Mux(at(DDP + 2).matches(0x1A, 0x1B), Format.RGBW, Format.RGB)
        ddp_format = Mux(at(DDP + 2) == 0x0C, Format.RGB16, ddp_format)
        row = _held(m, at(13, 2) - network.y)
        row_start = _held(m, at(15, 2) * 3 - 3 * network.x)
        start = _held(m, Mux(colorlight, row_start, _held(m, at(DDP + 4, 4) - network.offset)))
        m.d.sync += [
            run.format.eq(Mux(colorlight, Format.ROW, ddp_format)),
            run.position.eq(Mux(colorlight, ROW_DATA, DDP_DATA + 4 * flags.timecode)),
            run.length.eq(Mux(colorlight, at(17, 2) * 3, at(DDP + 8, 2))),
            run.origin.eq(Mux(colorlight, row[: panel.height.bit_length()] * panel.width, 0)),
            self.push.eq(flags.push),
        ]
        m.d.comb += run.start.eq(start)
        sizes = {each: size * panel.width * panel.height for each, size in PIXEL_BYTES.items()}
        size = by_format(run.format, sizes | {Format.ROW: 3 * panel.width})
        stop = start + run.length
        in_rows = _held(m, ~colorlight | (row >= 0) & (row < panel.height))
        m.d.sync += [
            self.inside.eq(in_rows & (run.length != 0) & (start < size) & (stop > 0)),
            self.end.eq(stop >= size),
        ]


def _held(m: Module, value: Value) -> Signal:
    """`value` a cycle later, whatever the conditions round the place where it is asked for."""
    held = Signal(value.shape(), reset_less=True)
    stage = Module()
    stage.d.sync += held.eq(value)
    m.submodules += stage
    return held
