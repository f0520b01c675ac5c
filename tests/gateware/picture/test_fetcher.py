"""The order of the grey words, for each form that a pixel map can take in the gateware."""

import numpy as np
import pytest
from amaranth import Module

from spwm.gateware.picture.fetcher import Fetcher
from spwm.spec import Pattern
from spwm.spec.clocks import fetch_clocks
from spwm.spec.patterns import draw_pattern
from tests.gateware.helpers import plan_of, simulate
from tests.spec.test_plan import scrambled


def fetch(plan, picture=None, pattern=Pattern.PICTURE):
    """The words by lane, line, slot and colour, and the longest wait for one."""
    panel = plan.panel
    m = Module()
    m.submodules.fetcher = fetcher = Fetcher(plan)
    words, waits = [], [0]

    async def bench(ctx):
        ctx.set(fetcher.from_store, picture is not None)
        ctx.set(fetcher.pattern, pattern)
        ctx.set(fetcher.scale, 256)
        ctx.set(fetcher.o.ready, 1)
        ctx.set(fetcher.begin, 1)
        await ctx.tick()
        ctx.set(fetcher.begin, 0)
        pixels = [] if picture is None else (picture.reshape(-1, 3) @ [1, 1 << 8, 1 << 16]).tolist()
        cycle = 0
        while ctx.get(fetcher.reading):
            cycle += 1
            ctx.set(fetcher.read_ready, readable := cycle % 4 != 0)
            *_, addr, valid, lanes = await ctx.tick().sample(
                fetcher.read_addr, fetcher.o.valid, fetcher.o.payload
            )
            ctx.set(
                fetcher.read_data, pixels[addr] if readable and addr < len(pixels) else 0x5A5A5A
            )
            waits[-1] += 1
            if valid:
                words.append([list(lane) for lane in lanes])
                waits.append(0)

    simulate(m, bench)
    by_latch = np.array(words).reshape(panel.scan, 16, panel.chips_per_chain, panel.lanes, 3)
    return by_latch.transpose(3, 0, 2, 1, 4).reshape(panel.lanes, panel.scan, -1, 3), max(waits)


@pytest.mark.parametrize(
    ("width", "height", "scan", "layout"),
    [
        (32, 4, 2, {}),
        (16, 2, 2, {"rotate": 270}),
        (48, 3, 3, {}),
        (30, 7, 2, {"skip": [0, 17]}),
        (8, 12, 3, {"pattern": "stripe"}),
        (16, 6, 3, {"pattern": "table", "table": scrambled(16, 6, 3)}),
        (16, 16, 1, {}),
    ],
)
def test_each_pixel_reaches_its_slot_in_time(width, height, scan, layout):
    plan = plan_of("MBI5050", width, height, scan, layout=layout)
    where = plan.panel.pixel_map
    picture = np.random.default_rng(width).integers(1, 256, (where.height, where.width, 3))
    words, longest_wait = fetch(plan, picture)
    expected = np.round(65535 * (picture / 255) ** 2.2)[where.y, where.x]
    assert np.array_equal(words, expected * (where.x >= 0)[..., None])
    assert longest_wait <= fetch_clocks(plan.panel)


@pytest.mark.parametrize("pattern", Pattern)
def test_patterns_on_a_panel_of_an_odd_size(pattern):
    plan = plan_of("MBI5050", 30, 18, 3, layout={"skip": [0, 1]}, colour={"gamma": 1})
    where = plan.panel.pixel_map
    expected = draw_pattern(pattern, 30, 18).astype(int)[where.y, where.x] * 257
    assert np.array_equal(fetch(plan, pattern=pattern)[0], expected * (where.x >= 0)[..., None])
