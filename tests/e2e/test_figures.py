"""The datasheets' figures, counted on the pins with no help from the model."""

import numpy as np
import pytest

from spwm.sim import VirtualBoard
from tests.e2e.helpers import assert_exact, needs_compiler, plan_of

pytestmark = needs_compiler


def edges(plan, seconds):
    """The times of GCLK's rises, of row changes and of VSYNCs, from the first VSYNC on."""
    stretches = []
    VirtualBoard(plan, listeners=[stretches.append]).run(round(seconds * plan.clock_hz))
    time, dclk, le, gclk, addr = (
        np.concatenate([getattr(pins, name) for pins in stretches]).astype(np.int64)
        for name in ("time", "dclk", "le", "gclk", "addr")
    )
    clocks_under_le = np.cumsum((np.diff(dclk) == 1) & (le[1:] == 1))
    falls = np.flatnonzero(np.diff(le) == -1)
    lengths = np.diff(clocks_under_le[falls], prepend=0)
    vsyncs = time[1:][falls[(lengths == 2) | (lengths == 3)]]
    rises, rows = time[1:][np.diff(gclk) == 1], time[1:][np.diff(addr) != 0]
    return rises[rises > vsyncs[0]], rows[rows > vsyncs[0]], vsyncs


@pytest.mark.parametrize(
    ("chip", "driver", "per_line", "per_cycle"),
    [
        ("MBI5050", {"depth": 16}, 1025, 524_800),
        pytest.param("MBI5050", {"depth": 14}, 1025, 131_200, marks=pytest.mark.slow),
        pytest.param("MBI5353", {"depth": 16, "steps": 512}, 513, 525_312, marks=pytest.mark.slow),
        pytest.param("MBI5353", {"depth": 15, "steps": 256}, 257, 263_168, marks=pytest.mark.slow),
    ],
)
def test_gclks_in_a_line_and_in_a_cycle_of_eight_lines(chip, driver, per_line, per_cycle):
    plan = plan_of({"chip": chip, "width": 32, "height": 16, "scan": 8, "driver": driver})
    rises, rows, vsyncs = edges(plan, per_cycle / 15e6 * 1.1 + 0.006)
    assert set(np.diff(rises.searchsorted(rows))) == {per_line}
    assert rises.searchsorted(vsyncs[1]) == per_cycle
    assert (plan.gclk_per_line, plan.gclk_per_cycle) == (per_line, per_cycle)
    assert assert_exact(plan).report["gclks_in_cycle"] == per_cycle


@pytest.mark.slow
def test_four_lines_at_10_mhz_refresh_at_2418_hz():
    timing = {"gclk": "10 MHz", "dead_time": "1 us"}
    plan = plan_of({"chip": "MBI5050", "width": 32, "height": 8, "scan": 4, "timing": timing})
    rises, rows, _ = edges(plan, 0.005)
    assert set(np.diff(rises)) == {100_000, 1_000_000}
    assert set(np.rint(1e12 / (rows[4:] - rows[:-4]))) == {2418}
    assert round(plan.refresh_hz) == 2418
    assert_exact(plan)
