"""The UART at the least and the most samples a bit, and with a host whose clock is off."""

import numpy as np
import pytest

from spwm.gateware.link.uart import UartReceiver, UartTransmitter
from tests.gateware.helpers import simulate

RATES = [(24_000_000, 12_000_000), (30_000_000, 12_000_000), (33_000_000, 12_000_000)]
RATES += [(24_375_000, 12_000_000), (16_875_000, 8_000_000), (32_500_000, 3_000_000)]
DATA = bytes([0x00, 0xFF, 0x55, 0xAA, 0x01, 0x80]) + np.random.default_rng(0).bytes(100)


def line_levels(data):
    return [bit for byte in data for bit in (0, *(byte >> i & 1 for i in range(8)), 1)]


def receive(levels, clock_hz, baud, error=0.0):
    receiver, received = UartReceiver(clock_hz, baud), bytearray()
    line = np.array([1, 1, *levels, 1, 1, 1, 1])
    halves = line[np.arange(0.13, len(line), baud * (1 + error) / (2 * clock_hz)).astype(int)]

    async def bench(ctx):
        for first, second in zip(halves[::2].tolist(), halves[1::2].tolist(), strict=False):
            ctx.set(receiver.rx, first | second << 1)
            *_, valid, byte = await ctx.tick().sample(receiver.o.valid, receiver.o.payload)
            received.extend([byte] * valid)

    simulate(receiver, bench)
    return bytes(received)


@pytest.mark.parametrize(("clock_hz", "baud"), RATES)
@pytest.mark.parametrize("error", [-0.015, 0.0007, 0.015])
def test_back_to_back_bytes_are_received(clock_hz, baud, error):
    assert receive(line_levels(DATA), clock_hz, baud, error) == DATA


def test_a_break_gives_no_byte():
    assert receive([0] * 35 + [1] + line_levels(b"ok"), 30_000_000, 12_000_000) == b"ok"


@pytest.mark.parametrize("missed_bits", range(1, 10))
def test_zero_bytes_restore_the_framing(missed_bits):
    levels = line_levels(b"\x55\x55\0\0\0ok")[missed_bits:]
    assert receive(levels, 30_000_000, 12_000_000).endswith(b"\0ok")


@pytest.mark.parametrize(("clock_hz", "baud"), RATES)
def test_sent_bits_are_steady_over_their_middle_half(clock_hz, baud):
    transmitter, halves = UartTransmitter(clock_hz, baud), []
    bit_time = 2 * clock_hz / baud

    async def bench(ctx):
        for byte in DATA[:20]:
            ctx.set(transmitter.i.payload, byte)
            ctx.set(transmitter.i.valid, 1)
            ready = False
            while not ready:
                *_, ready, tx = await ctx.tick().sample(transmitter.i.ready, transmitter.tx)
                halves.extend([tx & 1, tx >> 1])

    simulate(transmitter, bench)
    halves += [1] * 4
    at = 0
    for byte in DATA[:20]:
        start = halves.index(0, at)
        for bit, level in enumerate(line_levels([byte])):
            assert halves[int(start + (bit + 0.25) * bit_time)] == level
            assert halves[int(start + (bit + 0.75) * bit_time)] == level
        at = int(start + 9.75 * bit_time)
