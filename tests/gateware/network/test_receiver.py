import zlib

from amaranth import ClockDomain, Module
from amaranth.sim import Simulator

from spwm.gateware.network.receiver import Receiver


def test_frames_stay_with_their_lengths_through_a_reset_and_a_clock_that_stops():
    m = Module()
    m.domains.sync = sync = ClockDomain()
    m.domains.phy = phy = ClockDomain(reset_less=True)
    m.submodules.receiver = receiver = Receiver()

    async def clock_in(ctx, control, octets):
        for octet in octets:
            ctx.set(receiver.control, control)
            ctx.set(receiver.data, octet)
            for level in (1, 0):
                await ctx.delay(4e-9)
                ctx.set(phy.clk, level)

    async def bench(ctx):
        await ctx.tick().repeat(20)  # the link comes up late
        for number in (1, 2, 3):
            frame = bytes([number]) * (60 + number)
            await clock_in(ctx, 3, b"\x55\xd5" + frame + zlib.crc32(frame).to_bytes(4, "little"))
            await clock_in(ctx, 0, bytes(12))
            await ctx.tick().repeat(8)
            assert ctx.get(receiver.frames.valid)
            assert ctx.get(receiver.frames.payload) == len(frame) + 4
            assert ctx.get(receiver.window).to_bytes(8) == frame[:8]
            for pulse in (receiver.frames.ready, sync.rst):
                ctx.set(pulse, 1)
                await ctx.tick()
                ctx.set(pulse, 0)
            assert not ctx.get(receiver.frames.valid)

    simulator = Simulator(m)
    simulator.add_clock(1 / 60e6)
    simulator.add_testbench(bench)
    simulator.run()
