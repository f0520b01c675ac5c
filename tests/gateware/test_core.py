"""The pixel stream of `Core`, read back from the pins by counting edges."""

import numpy as np

from spwm.gateware import Core
from tests.gateware.helpers import plan_of, simulate


def test_only_whole_frames_show_and_none_is_lost():
    timing = {"dclk": "30 MHz", "gclk": "30 MHz"}
    plan = plan_of("MBI5250", 16, 1, 1, driver={"steps": 256}, timing=timing, colour={"gamma": 1})
    core = Core(plan)
    frames = np.random.default_rng(0).integers(0, 256, (5, 20)).tolist()
    # Stray pixels, a frame that is cut short, one that is too long, and two in a hurry.
    bursts = [(frames[0], False), (frames[1][:9], True), (frames[2], True)]
    bursts += [(frames[3][:16], True), (frames[4][:16], True)]
    shown = []

    async def source(ctx):
        ctx.set(core.pixels.valid, 1)
        for reds, marked in bursts:
            for at, red in enumerate(reds):
                ctx.set(core.pixels.payload, {"red": red, "first": marked and at == 0})
                await ctx.tick().until(core.pixels.ready)
        ctx.set(core.pixels.valid, 0)

    async def chip(ctx):
        register, length, latched = 0, 0, []
        for _ in range(3500):
            *_, dclk, le, sdi = await ctx.tick().sample(
                core.panel.dclk, core.panel.le, core.panel.sdi
            )
            if not le:
                if length == 1:
                    latched.append(register >> 8)
                elif length == 2:
                    shown.append(latched)
                    latched = []
                length = 0
            if dclk == 0b10:
                register, length = (register << 1 | sdi & 1) & 0xFFFF, length + le

    simulate(core, source, chip)
    assert shown == [reds[:16] for reds in frames[2:]]


def test_a_chip_that_scans_its_unwritten_memory_gets_black_until_the_first_frame():
    core = Core(plan_of("ICN2053", 16, 1, 1, timing={"dclk": "max"}))
    lengths = []

    async def chip(ctx):
        length = ones = 0
        for _ in range(1500):
            *_, dclk, le, sdi = await ctx.tick().sample(
                core.panel.dclk, core.panel.le, core.panel.sdi
            )
            if length and not le:
                lengths.append((length, ones))
                length = ones = 0
            if dclk == 0b10:
                length, ones = length + le, ones | sdi

    simulate(core, chip)
    first = lengths.index((1, 0))
    assert lengths[first : first + 19] == [(1, 0)] * 16 + [(14, 0), (12, 0), (3, 0)]
