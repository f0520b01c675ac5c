"""The packet decoder against the `cobs` package and zlib, at the fastest that bytes can come."""

import numpy as np
import pytest
from cobs import cobs

from spwm.gateware.link.packets import CobsDecoder, PacketParser
from tests.gateware.helpers import simulate
from tests.packets import packet


def feed(design, data, watch):
    async def bench(ctx):
        for byte in [*data, None]:
            ctx.set(design.i.payload, byte or 0)
            for cycle in range(4):
                ctx.set(design.i.valid, cycle == 0 and byte is not None)
                await ctx.tick()
                watch(ctx)

    simulate(design, bench)


def test_cobs_blocks_of_every_kind():
    rng = np.random.default_rng(0)
    messages = [b"\0", b"\0\0\1", b"\1\0", rng.bytes(600), b"\1" * 254 + b"\0\1"]
    messages += [b"\xff" * length for length in (253, 254, 255, 508)]
    decoder, decoded = CobsDecoder(), [bytearray()]

    def watch(ctx):
        if ctx.get(decoder.o.valid):
            decoded[-1].append(ctx.get(decoder.o.payload))
        if ctx.get(decoder.end):
            decoded.append(bytearray())

    feed(decoder, b"".join(cobs.encode(message) + b"\0" for message in messages), watch)
    assert decoded[:-1] == messages


def verdicts(data):
    parser, found = PacketParser(), []

    def watch(ctx):
        if ctx.get(parser.good):
            found.append((ctx.get(parser.opcode), ctx.get(parser.argument)))
        if ctx.get(parser.bad):
            found.append("bad")

    feed(parser, data, watch)
    return found


def test_commands_are_passed_on_and_empty_packets_ignored():
    assert verdicts(packet(2, 0) + bytes(9) + packet(8, 255)[3:]) == [(2, 0), (8, 255)]


@pytest.mark.parametrize(
    "wrong", [packet(0, 1), packet(12, 1), packet(18, 1), packet(2, b""), packet(2, b"ab")]
)
def test_a_wrong_opcode_or_length_is_bad_despite_its_checksum(wrong):
    assert verdicts(wrong + packet(3, 1)) == ["bad", (3, 1)]


def test_every_single_bit_error_is_caught():
    good = packet(2, 0x5A)
    flipped = [
        good[:at] + bytes([good[at] ^ 1 << bit]) + good[at + 1 :]
        for at in range(4, len(good) - 1)
        for bit in range(8)
    ]
    assert set(verdicts(b"".join(flipped))) == {"bad"}
