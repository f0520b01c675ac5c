"""Panel files of the first release. They must always open and mean the same: never edit them."""

from pathlib import Path

import pytest

from spwm.spec import load_panel, make_plan
from tests.spec.helpers import words

FOLDER = Path(__file__).parent / "v1"

# The picture's size, the pulses of a line, some of the red chips' words, and the pixel on the
# first slot of the first line.
MEANINGS = {
    "four-keys": ((32, 16), 1025, {"reg1": 0x072B}, (0, 0)),
    "every-table": ((128, 64), 129, {"reg1": 0x0FFB, "reg6": 0x1234}, (127, 63)),
    "row-pulse": ((128, 64), 84, {"reg02": 0x023F, "regf1": 0xF100}, (64, 0)),
    "outdoor": ((32, 16), 1025, {"global": 0x0060_0A80_00FF, "blue": 0xC280_0000_0000}, (31, 4)),
    "table": ((2, 2), 1025, {"reg1": 0x212B}, (-1, -1)),
}


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.toml")), ids=lambda path: path.stem)
def test_a_stored_file_keeps_its_meaning(path):
    panel = load_panel(path)
    assert panel.warnings == ()
    assert MEANINGS[path.stem] == (
        (panel.width, panel.height),
        make_plan(panel).gclk_per_line,
        {name: words(panel)[name] for name in MEANINGS[path.stem][2]},
        (panel.pixel_map.x[0, 0, 0], panel.pixel_map.y[0, 0, 0]),
    )
