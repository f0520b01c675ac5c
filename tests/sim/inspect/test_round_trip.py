"""Simulate a panel, inspect its pins knowing only the chip, and get the panel back."""

import numpy as np
import pytest

from spwm.sim import simulate
from spwm.sim.inspect import inspect_capture
from spwm.spec import load_panel, make_plan, parse_panel, preset_names

SMALL = {"width": 32, "height": 8, "scan": 4}
VARIED = {
    "direct rows": {**SMALL, "chip": "MBI5153", "rows": {"driver": "direct"}},
    "banked rows": {
        **SMALL,
        "chip": "MBI5158",
        "height": 20,
        "scan": 20,
        "driver": {"multiplier": True},
        "rows": {"driver": "sm5266", "pulse": "200 ns"},
    },
    "one line": {**SMALL, "chip": "MBI5250", "height": 2, "scan": 1, "driver": {"depth": 13}},
    "GCLK from DCLK": {**SMALL, "chip": "MBI5050", "timing": {"gclk": "dclk"}},
    "short rows": {**SMALL, "chip": "MBI5042", "driver": {"depth": 10, "steps": 4096}},
    "data at the right": {
        **SMALL,
        "chip": "FM6363",
        "driver": {"align": "right", "depth": 13},
        "timing": {"lead_in": 0},
        "rows": {"driver": "shift", "blank": "low"},
    },
    "other row pulses": {
        **SMALL,
        "chip": "DP3264",
        "timing": {"line_pulses": 90, "first_row_pulse": 10, "first_row_pulse_every": "pass"},
    },
}


def round_trip(panel, folder):
    board = panel.board or "icebreaker"
    plan = make_plan(panel, board)
    picture = np.random.default_rng(1).integers(0, 256, (panel.height, panel.width, 3), np.uint8)
    picture[0, 0] = 255
    assert simulate(plan, folder, picture=picture, sweeps=3).passed
    inspection = inspect_capture(folder / "pins.vcd", chip=panel.chip.name)
    assert inspection.report["violations"] == []
    assert [finding["effect"] for finding in inspection.report["findings"]] == ["none"]
    assert {c["chip"]: c["score"] for c in inspection.report["candidates"]}[panel.chip.name] == 1

    guessed = inspect_capture(folder / "pins.vcd").report
    assert panel.chip.name in (guessed["chip"], *guessed["alike"])
    assert guessed["rotation"] is None or guessed["rotation"]["whole"]

    again = make_plan(parse_panel(inspection.panel_file), board)
    ours, theirs = plan.to_json(), again.to_json()
    for key in (
        *("registers", "gclk_per_line", "scan", "chips_per_chain", "lanes", "row_driver", "depth"),
        *("dclk_hz", "gclk_hz", "dead_time_ns", "refresh_hz"),
    ):
        assert theirs[key] == ours[key], key
    assert again.schedule == plan.schedule

    # The darkest levels share a word, so pictures are compared by their words.
    curve = np.array(panel.grey_words())
    x, y = (axis.reshape(-1, axis.shape[2]) for axis in (panel.pixel_map.x, panel.pixel_map.y))
    if (x >= 0).all():
        assert np.array_equal(curve[inspection.picture], curve[picture[y, x]])
    else:  # pins can't show which outputs have no LED
        mapped = inspect_capture(folder / "pins.vcd", panel=panel)
        assert np.array_equal(curve[mapped.picture], curve[picture])
        assert np.array_equal(inspection.picture[x >= 0], mapped.picture[y[x >= 0], x[x >= 0]])


@pytest.mark.slow
@pytest.mark.parametrize("name", preset_names())
def test_every_preset(name, tmp_path):
    round_trip(load_panel(name), tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("name", VARIED)
def test_what_no_preset_has(name, tmp_path):
    round_trip(parse_panel(VARIED[name]), tmp_path)
