"""A panel that is powered late, or hit by noise, comes right with no help from a host."""

from dataclasses import replace

import numpy as np
import pytest

from spwm.sim import VirtualBoard
from spwm.sim.model import Hardware, LatePower, PanelModel
from tests.e2e.helpers import (
    SMALL,
    board_with_panel,
    light,
    lit_steps,
    needs_compiler,
    plan_of,
    random_picture,
    run_until_shown,
    still_image,
)

pytestmark = needs_compiler

SIZE = {"width": 16, "height": 2, "scan": 2}
KINDS = [
    pytest.param(SMALL, id="MBI5158"),
    *(
        pytest.param(settings, id=settings["chip"], marks=pytest.mark.slow)
        for settings in (
            {"chip": "MBI5050", **SIZE, "driver": {"depth": 14}, "rows": {"driver": "shift"}},
            {"chip": "MBI5042", **SIZE, "driver": {"depth": 10, "steps": 2048}},
            {"chip": "ICN2053", **SIZE, "driver": {"depth": 12}},
            {"chip": "SM16380SC", **SIZE, "driver": {"depth": 12}},
            {"chip": "FM6373", **SIZE},
        )
    ),
]


def assert_stays_right(board, model, picture):
    board.run(2 * board.plan.resend_cycles * board.plan.cycle_clocks)
    broken = model.violation_counts
    board.run(2 * board.plan.resend_cycles * board.plan.cycle_clocks)
    np.testing.assert_array_equal(light(board, model), lit_steps(picture, board.plan.panel))
    still_broken = {rule for rule, n in model.violation_counts.items() if n != broken.get(rule)}
    # No command is published that would bring an MBI5042's counter back into phase.
    assert still_broken <= ({"counter_phase"} if board.plan.panel.chip.name == "MBI5042" else set())


@pytest.mark.parametrize("settings", KINDS)
def test_a_panel_that_is_powered_late(settings):
    plan = plan_of(settings)
    picture = random_picture(plan.panel)
    for microseconds in (3, 7_777):
        late = LatePower(microseconds * 10**6)
        board = board_with_panel(plan, [late], flash_image=still_image(picture))
        run_until_shown(board, picture, 1.0)
        assert board.model.last_cycle.start > late.time
        assert_stays_right(board, board.model, picture)


@pytest.mark.parametrize("settings", KINDS)
def test_noise_on_every_wire(settings):
    plan = plan_of(settings)
    picture = random_picture(plan.panel)
    model = PanelModel(Hardware.of(plan.panel))
    board = VirtualBoard(plan, flash_image=still_image(picture), listeners=[model.feed])
    random = np.random.default_rng(1)

    def noisy(pins):
        flipped = {
            name: getattr(pins, name) ^ (random.random(len(pins)) < 0.01)
            for name in ("dclk", "le", "gclk", "addr", "sdi")
        }
        model.feed(replace(pins, **flipped))

    run_until_shown(board, picture, model=model)
    assert not model.violation_counts
    board.listeners = [noisy]
    board.run(plan.resend_cycles * plan.cycle_clocks + plan.upload_clocks)
    board.listeners = [model.feed]
    assert model.violation_counts

    quiet_from = board.seconds * 1e12
    wanted = lit_steps(picture, plan.panel)
    board.run_until(
        lambda: model.last_cycle.start > quiet_from and np.array_equal(light(board, model), wanted),
        1.0,
    )
    assert_stays_right(board, model, picture)
