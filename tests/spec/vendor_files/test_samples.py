"""Real cards' files, against a capture of such a card and against what is known of the panels."""

import os
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from spwm.sim import simulate
from spwm.sim.inspect import compare, inspect_capture
from spwm.spec import InputError, load_panel, make_plan
from tests.spec.vendor_files.cards import words_of

CAPTURES = Path(os.environ.get("SPWM_CAPTURES", ""))
SAMPLES = CAPTURES.parent / "vendor-files"
pytestmark = pytest.mark.skipif(not SAMPLES.is_dir(), reason="the vendors' files are not here")

FM6373_WORDS = (
    "00:00 01:00 02:1F 03:3F 04:02 05:08 06:02 07:20 08:20 09:00 0A:00 0B:00 0C:01/08/08 0D:01 "
    "0E:04 0F:01 10:C2 11:21 12:01 13:00 14:00 15:00 16:00 17:F0 18:1F/1F/2F 19:00/50/00 1A:1F "
    "1B:10 1C:C1 1D:0A 1E:42/46/48 1F:04/20/20 20:08/08/10 21:01 22:1C 70:00 71:00 72:00 73:00 "
    "74:00 F0:00 F1:00 F2:00 F3:00 F4:00 F5:00 23:00"
)


@pytest.mark.slow
def test_from_the_fm6373_file_our_pins_carry_what_the_cards_do(imported, tmp_path):
    result = imported((SAMPLES / "fm6373_128x64.rcfgx").read_bytes())
    assert not result.warnings
    picture = np.array(Image.open(CAPTURES / "fm6373_128x64.png").convert("RGB"))
    assert simulate(
        make_plan(result.panel, "icebreaker"), tmp_path, picture=picture, sweeps=2
    ).passed
    ours = inspect_capture(tmp_path / "pins.vcd", chip="FM6373")
    theirs = inspect_capture(CAPTURES / "fm6373_128x64.vcd.gz")

    assert np.array_equal(ours.words[-1], theirs.words[-1]) and ours.words.max() == 0x1FFF
    for key in ("gclk_per_line", "row_pulse", "first_row_pulse", "address_lead", "scan"):
        assert ours.report[key] == theirs.report[key]
    assert ours.report["gclk_per_line"] == 84
    assert theirs.report["registers"].items() <= ours.report["registers"].items()
    # The card sends 9 or 11 surplus clocks before each latch, which fall out of the chain's end.
    # It writes one register a frame, as we do, and the capture is one frame long.
    differences = {difference.what for difference in compare(theirs, ours)}
    assert differences == {"DCLKs a latch", "registers that one alone writes"}
    for entry in FM6373_WORDS.split():
        address, values = entry.split(":")
        on_six_pins = [address + value for value in (values.split("/") * 6)[:6]]
        assert ours.report["registers"].pop(f"reg{address.lower()}") == on_six_pins
    assert ours.report["registers"] == {}


def test_the_dmg1075_file_gives_the_tile_of_the_preset(imported):
    result = imported((SAMPLES / "dmg1075.rcfg").read_bytes())
    panel, preset = result.panel, load_panel("dmg1083")
    assert result.settings["layout"] == {"pattern": "straight", "skip": [0, 1]}
    assert np.array_equal(panel.pixel_map.x, preset.pixel_map.x)
    assert np.array_equal(panel.pixel_map.y, preset.pixel_map.y)
    assert (panel.chip, panel.mode, panel.rows) == (preset.chip, preset.mode, preset.rows)
    assert make_plan(panel, "icebreaker").to_json()["gclk_per_line"] == 129
    assert (panel.timing.gclk, panel.timing.dead_time_ns) == (6_250_000, 4000)
    # The preset turns the maker's gain down, which is bits 5:0 of register 1.
    words = words_of(preset)
    words["reg1"] = tuple(word & ~0x3F | 0x2B for word in words["reg1"])
    assert words_of(panel) == words and words["reg1"][0] == 0xB36B


def test_the_colorlight_files(imported):
    panel = imported((SAMPLES / "mbi5153_64x64.rcvbp").read_bytes()).panel
    assert (panel.chip.name, panel.width, panel.scan, panel.gamma) == ("MBI5153", 64, 16, 2.8)
    assert words_of(panel)["reg1"] == (0xCF6B,) * 3
    with pytest.raises(InputError, match="plain shift-register"):
        imported((SAMPLES / "plain_64x64.rcvbp").read_bytes())
