"""The model of the SPI flash is as unforgiving as the W25Q128JV."""

import pytest
from amaranth.sim import Simulator

from spwm.sim.virtual.flash import Flash

READ = bytes([0x03, 0x01, 0x23, 0xFF, 0, 0, 0])
WAKE, SLEEP = b"\xab", b"\xb9"
ANSWER = bytes([0xFF ^ 0x5A, 0x00 ^ 0x5A, 0x01 ^ 0x5A])
SILENCE = b"\xff" * 3


def last_three_bytes(*steps):
    """Each step is a transfer, or a number of clocks of 100 ns with the flash deselected."""
    flash, bits = Flash(10_000_000), []

    async def memory(ctx):
        async for (address,) in ctx.changed(flash.address):
            ctx.set(flash.byte, address & 0xFF ^ 0x5A if address >> 12 == 0x12 else 0)

    async def host(ctx):
        for step in steps:
            ctx.set(flash.select, not isinstance(step, int))
            if isinstance(step, int):
                await ctx.tick().repeat(step)
                continue
            for bit in "".join(f"{byte:08b}" for byte in step):
                ctx.set(flash.copi, int(bit))
                await ctx.tick()
                ctx.set(flash.sck, 1)
                bits.append(str(ctx.get(flash.cipo)))
                await ctx.tick()
                ctx.set(flash.sck, 0)

    simulator = Simulator(flash)
    simulator.add_clock(1e-7)
    simulator.add_process(memory)
    simulator.add_testbench(host)
    simulator.run()
    return int("".join(bits[-24:]), 2).to_bytes(3, "big")


@pytest.mark.parametrize(
    ("steps", "expected"),
    [
        ([WAKE, 31, READ], ANSWER),
        ([READ], SILENCE),
        ([WAKE, 29, READ], SILENCE),
        ([WAKE, READ], SILENCE),
        ([WAKE, 31, SLEEP, 31, READ], SILENCE),
        ([WAKE, 31, READ, 1, READ], ANSWER),
        ([WAKE, 31, b"\x0b" + READ[1:]], SILENCE),
    ],
    ids=["woken", "asleep", "within 3 us", "never deselected", "asleep again", "twice", "0x0B"],
)
def test_it_reads_only_when_awake(steps, expected):
    assert last_three_bytes(*steps) == expected
