"""Walls, through the fetcher: each word, its timing, and what the moves cost."""

import random

import numpy as np
import pytest

from spwm.spec import InputError, Pattern, make_plan, parse_panel
from spwm.spec.clocks import fetch_clocks
from spwm.spec.patterns import draw_pattern
from tests.gateware.picture.test_fetcher import fetch
from tests.walls import SQUARE, draw_wall, on_outputs


def plan_for(settings):
    return make_plan(parse_panel({"chip": "MBI5050", "colour": {"gamma": 1}, **settings}))


@pytest.mark.parametrize(
    "seed", [*range(10), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(10, 60))]
)
def test_each_pixel_of_any_wall_reaches_its_slot_in_time(seed):
    settings, wiring = draw_wall(random.Random(seed))
    plan = plan_for(settings)
    shape = plan.panel.height, plan.panel.width, 3
    picture = np.random.default_rng(seed).integers(1, 256, shape, np.uint8)
    words, longest_wait = fetch(plan, picture)
    assert np.array_equal(words, on_outputs(settings, wiring, picture).astype(int) * 257)
    assert longest_wait <= fetch_clocks(plan.panel)


def test_a_pattern_spans_the_wall():
    settings, wiring = draw_wall(random.Random(3))
    plan = plan_for(settings)
    ramp = draw_pattern(Pattern.RAMP, plan.panel.width, plan.panel.height)
    words, _ = fetch(plan, pattern=Pattern.RAMP)
    assert np.array_equal(words, on_outputs(settings, wiring, ramp).astype(int) * 257)


def test_a_wall_adds_an_entry_a_panel_to_the_table_of_one():
    order = np.random.default_rng(0).permutation(4096)
    table = [
        [at % 64, at // 64, n // 2048, n // 64 % 32, n % 64] for n, at in enumerate(order.tolist())
    ]
    one = SQUARE | {"layout": {"table": table}}
    wall = one | {"chain": 8, "wall": {"columns": 4, "snake": True}}
    alone, hung = (
        make_plan(parse_panel(each), "icebreaker").positions.bits for each in (one, wall)
    )
    assert 0 < hung - alone <= 8 * 24
    with pytest.raises(InputError) as refused:
        make_plan(parse_panel(one | {"chain": 8}), "icebreaker")
    assert "add a [wall]" in refused.value.fix
