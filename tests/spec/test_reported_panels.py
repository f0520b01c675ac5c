"""Panel files typed as their owners spell them. They are not ours, so they lie outside."""

import os
from pathlib import Path

import pytest

from spwm.spec import InputError, load_panel, make_plan

FOLDER = Path(os.environ.get("SPWM_CAPTURES", "/nowhere/captures")).parent / "cases" / "panels"
pytestmark = pytest.mark.skipif(not FOLDER.is_dir(), reason="needs SPWM_CAPTURES")

PLANNED = {
    "64s-one-lane": ("FM6373", "shift", ['pattern = "split"']),
    "dp3265s": ("DP3265S", "binary", []),
    "icnd1065-172x86": ("ICND1065", "shift", ["skip = [20, 52, 100, 148]"]),
    "icnd2153s": ("ICND2153", "binary", ["ICND2065", "4 lanes"]),
    "outdoor-four-lanes": ("ICND2153", "binary", ["six data pins"]),
    "row-hx6158": ("ICND2153", "shift", []),
    "row-sm5166": ("DP3264", "binary", ["4 lanes"]),
    "sm16269s": ("SM16269S", "binary", ["weak evidence", "4 lanes"]),
    "sm16380sa": ("SM16380SH", "binary", []),
    "sm16380sc": ("SM16380SC", "binary", []),
}
REFUSED = {
    "dp3364-no-suffix": "versions that differ",
    "ls9929": "real S-PWM chip",
    "lyd6168": "drives as the MBI5153",
    "row-74hc595": "is a shift register",
}


@pytest.mark.parametrize("name", PLANNED)
def test_planned(name):
    chip, rows, doubts = PLANNED[name]
    plan = make_plan(load_panel(FOLDER / f"{name}.toml"), "icebreaker")
    assert (plan.panel.chip.name, plan.panel.rows.driver.value) == (chip, rows)
    assert all(doubt in text for doubt, text in zip(doubts, plan.warnings, strict=True))


@pytest.mark.parametrize("name", REFUSED)
def test_refused(name):
    with pytest.raises(InputError, match=REFUSED[name]):
        load_panel(FOLDER / f"{name}.toml")
