import struct

import numpy as np
import pytest

from spwm.spec import InputError
from tests.spec.vendor_files.cards import header, pixel_at, rcvbp, words_of

QUADS = [(0x02, 7, 7, 7), (0x0B, 0x28, 0x2B, 0x31), (0x11, 0, 0, 0)]


@pytest.mark.parametrize("packed", [False, True])
def test_an_mbi5153(imported, packed):
    result = imported(rcvbp(words=(0xC76B,) * 3 + (0x4200, 0x6200, 0x6202, 1, 2, 3), packed=packed))
    panel = result.panel
    assert (panel.chip.name, panel.width, panel.height, panel.scan) == ("MBI5153", 32, 16, 8)
    assert words_of(panel) == {
        "reg1": (0xC76B,) * 3,
        "reg2": (0x4200, 0x6200, 0x6202),
        "reg3": (1, 2, 3),
    }
    assert panel.gamma == 2.6
    assert "row driver is a guess" in result.warnings


@pytest.mark.parametrize(
    ("family", "member", "name"),
    [(0xE5, 88, "DP3264"), (0xC2, 146, "ICND1065"), (0xC1, 0, "ICND2055")],
)
def test_words_with_addresses(imported, family, member, name):
    result = imported(rcvbp(family, member, quads=QUADS, packed=True))
    assert result.panel.chip.name == name
    assert result.settings["driver"]["registers"] == {
        "reg02": 0x0207,
        "reg0b": [0x0B28, 0x0B2B, 0x0B31],
        "reg11": 0x1100,
    }


def test_a_line_is_at_least_as_long_as_the_card_counts(imported):
    assert imported(rcvbp(0xC1, poke={0xCE: struct.pack(">H", 269)})).panel.mode.pulses == 269
    assert "line_pulses" not in imported(rcvbp(0xC1, poke={0xCE: struct.pack(">H", 48)})).text


@pytest.mark.parametrize(("family", "member"), [(0x199, 0), (0x2F, 0x77), (0x77, 0x2F)])
def test_chip_settles_a_number_that_is_not_known(imported, family, member):
    with pytest.raises(InputError, match="--chip"):
        imported(rcvbp(family, member, quads=QUADS))
    panel = imported(rcvbp(family, member, quads=QUADS), "FM6373").panel
    assert words_of(panel)["reg0b"] == (0x0B28, 0x0B2B, 0x0B31)


def test_an_sm16169s_is_not_taken_for_the_mbi5153_that_it_is_filed_under(imported):
    with pytest.raises(InputError, match="SM16169S"):
        imported(rcvbp(0x2F, 0x8A))


def test_a_folded_module(imported):
    y, x = np.indices((16, 128))
    result = imported(rcvbp(line=y % 8, slot=x // 64 * 128 + x % 64 + 64 * (y < 8)))
    assert result.settings["layout"] == {"pattern": "checkered"}
    assert (result.panel.width, result.panel.height) == (128, 32)


def test_a_module_wider_than_a_byte_with_unused_outputs(imported):
    y, x = np.indices((8, 318))
    result = imported(rcvbp(line=y, slot=x + 2))
    assert (result.panel.width, result.settings["layout"]["skip"]) == (318, [0, 1])


def test_a_module_that_is_scanned_by_columns(imported):
    y, x = np.indices((32, 8))
    result = imported(rcvbp(line=x, slot=31 - y, poke={0xC0: struct.pack("<HH", 64, 64)}))
    assert (result.panel.width, result.panel.height) == (16, 32)
    assert result.settings["layout"]["pattern"] == "straight"
    assert pixel_at(result.panel, 1, 2, 0) == (10, 31)


def test_a_cabinet_as_high_as_one_group_has_one_lane(imported):
    assert imported(rcvbp(poke={0xC2: b"\x08\0"})).panel.lanes == 1


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (rcvbp(0), "plain shift-register"),
        (rcvbp(poke={0x20: b"\4"}), "beyond 4 scan lines"),
        (rcvbp(poke={0x00: b"\x40\x08"}), "256 pixels, not 64x8"),
        (rcvbp(line=np.zeros((8, 32), int), slot=np.zeros((8, 32), int)), "two pixels"),
        (rcvbp()[:1000], "cut short"),
        (rcvbp(packed=True)[:-9], "cut short"),
        (header("cb3a3f21"), "main record"),
        (header("cb3a3f21") + bytes(99), "cut short"),
        (header("202019be") + bytes(range(99)), "can't be unpacked"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_makes_no_panel_is_refused(imported, content, message):
    with pytest.raises(InputError, match=message):
        imported(content)


def test_a_count_or_depth_that_the_words_do_not_bear_out_is_called_doubtful(imported):
    icn2053 = rcvbp(0x85, words=(0x0770,) * 3, poke={0xCE: struct.pack(">H", 266)})
    assert "counts 266 GCLK pulses a line; spwm sends the 138" in imported(icn2053).warnings
    assert "wrap round" in imported(rcvbp(0xC1, quads=QUADS)).comments
