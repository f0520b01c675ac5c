"""A panel that asks for a refresh rate gets it on its pins, with an exact picture."""

import pytest

from spwm.sim.simulation import describe, simulate
from tests.e2e.helpers import assert_exact, needs_compiler, plan_of

pytestmark = [needs_compiler, pytest.mark.slow]

SMALL = {"width": 32, "height": 16, "scan": 8}


@pytest.mark.parametrize(
    ("chip", "refresh", "timing"),
    [
        ("MBI5158", 7680, {}),  # another mode, at a slower GCLK
        ("MBI5353", 15_000, {}),
        ("MBI5042", 960, {}),  # another depth
        ("MBI5050", 2400, {"gclk": "dclk"}),
        ("FM6373", 12_000, {}),
    ],
)
def test_the_pins_show_the_refresh(chip, refresh, timing):
    plan = plan_of(SMALL, chip=chip, timing={"refresh": refresh, **timing})
    assert plan_of(SMALL, chip=chip, timing=timing).refresh_hz < refresh
    cycle = assert_exact(plan).cycle
    assert cycle.passes / ((cycle.end - cycle.start) * 1e-12) >= refresh


def test_the_summary_rounds_it_down_as_a_plan_does():
    report = simulate(plan_of(SMALL, chip="MBI5158"), sweeps=1).report
    assert describe(report | {"refresh_hz": 1919.9})["Clocks"].endswith("refresh 1919 Hz")
