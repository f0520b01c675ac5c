"""An imported file raises the doubts that hold for it, and none that its map settles."""

import numpy as np
import pytest

from spwm.spec import InputError
from tests.spec.vendor_files.cards import pixel_at, rcfg, rcvbp


def test_outputs_left_over_are_named(imported):
    result = imported(rcfg(size=(40, 16)))
    assert result.settings["layout"]["skip"] == list(range(40, 48))
    assert result.panel.warnings == ()


def test_four_folded_lanes_are_not_doubted(imported):
    points = [(x, y) for y in (4, 0) for x in range(32)]
    result = imported(rcfg(size=(32, 32), scan=4, points=points, starts=range(0, 32, 8)))
    assert result.settings["layout"]["pattern"] != "table"
    assert (result.panel.lanes, result.panel.warnings) == (4, ())


def test_a_group_as_high_as_the_cabinet_and_half_as_wide_is_one_half(imported):
    line, slot = np.indices((32, 32))
    result = imported(rcvbp(scan=32, line=line, slot=slot, poke={0xC0: bytes([64, 0, 32, 0])}))
    assert result.settings["layout"] == {"pattern": "split"}
    assert pixel_at(result.panel, 1, 5, 0) == (32, 5)
    assert "is a guess: check the size" in result.warnings


@pytest.mark.parametrize("given", ["DP3356", "dp 3356", "3356", "Depuw DP3356-A"])
def test_an_alias_keeps_its_words_and_warning_however_it_is_spelt(imported, given):
    result = imported(rcfg(chip=9999), given)
    assert result.settings["chip"] == "DP3356"
    assert "untried" in result.panel.warnings[0]


def test_the_chip_to_try_is_given_as_the_option(imported):
    with pytest.raises(InputError, match="--chip FM6363 is worth a try"):
        imported(rcfg(chip="Chip_ICND2163"))
