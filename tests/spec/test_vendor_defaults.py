"""The row-pulse chips' defaults, against the sets that vendors ship and that have run."""

import pytest

from spwm.spec import make_plan
from spwm.spec.current import currents_ma, gains_of
from tests.spec.helpers import panel, words

FM6373 = (
    "00:00 01:00 02:1F 03:3F 04:02 05:08 06:02 07:20 08:20 09:00 0A:00 0B:00 0C:01/08/08 0D:01 "
    "0E:04 0F:01 10:C2 11:21 12:01 13:00 14:00 15:00 16:00 17:F0 18:1F/1F/2F 19:00/50/00 1A:1F "
    "1B:10 1C:C1 1D:0A 1E:42/46/48 1F:04/20/20 20:08/08/10 21:01 22:1C 70:00 71:00 72:00 73:00 "
    "74:00 F0:00 F1:00 F2:00 F3:00 F4:00 F5:00 23:00"
)


def sized(chip, scan=32, **tables):
    return panel(chip, width=64, height=2 * scan, scan=scan, rows={"driver": "shift"}, **tables)


def spelt(made):
    values = ([f"{word & 0xFF:02X}" for word in write.words] for write in made.writes)
    return [
        f"{write.words[0] >> 8:02X}:{'/'.join(value if len(set(value)) > 1 else value[:1])}"
        for write, value in zip(made.writes, values, strict=True)
    ]


def test_the_fm6373_has_the_cards_47_registers_in_its_order():
    assert spelt(sized("FM6373")) == FM6373.split()


@pytest.mark.parametrize(
    ("chip", "scan", "count", "some", "depth", "line"),
    [
        ("ICND2055", 32, 47, "00:55 04:02 05:07 09:08 10:82 1C:D0 1E:42/46/48", 13, 128),
        ("ICND2065", 32, 45, "05:0C 06:02 0C:01/20/20 1D:0C/0A/0A", 13, 128),
        ("ICND1065L", 43, 22, "02:6A 03:22 0D:02/04/03 1E:71/92/B5 74:A0", 12, 128),
        ("ICND1065L", 32, 22, "02:5F", 12, 128),
        ("DP3264S", 64, 13, "02:3F 04:1F 08:BF 0B:28/2B/31 0C:8C 0D:08/12/18", 13, 128),
        ("DP3265S", 20, 13, "02:13 04:1F 05:05/04/04 08:BF", 13, 128),
        ("DP3356", 8, 13, "02:07 05:04 07:08/09/09 08:BF 0C:98", 13, 128),
        ("DP3364S", 64, 15, "04:1A 06:39 08:7F 0E:08/0B/01 0F:20 15:00/04/04", 13, 128),
        ("SM16380SA", 32, 32, "02:1F 07:2C 13:08 1C:12/8F/8F 20:00 22:00", 13, 232),
        ("SM16269S", 16, 33, "02:0F 03:3F 07:04 11:04/1E/50 F0:00", 13, 151),
    ],
)
def test_the_other_sets(chip, scan, count, some, depth, line):
    made = sized(chip, scan)
    assert set(some.split()) <= set(spelt(made))
    assert (len(made.writes), made.mode.depth, made.mode.pulses) == (count, depth, line)


@pytest.mark.parametrize(("chip", "mhz"), [("FM6373", 10), ("DP3264", 8.75), ("SM16380SH", 8.75)])
@pytest.mark.parametrize("board", [None, "icebreaker", "colorlight-5a-75b-v7"])
def test_dclk_defaults_to_a_rate_that_has_run(chip, mhz, board):
    assert 0.9 * mhz <= make_plan(sized(chip), board).dclk_hz / 1e6 <= mhz
    assert make_plan(sized(chip, timing={"dclk": "15 MHz"})).dclk_hz == 15e6


@pytest.mark.parametrize(
    ("driver", "depth", "reg04", "warning"),
    [
        ({"depth": 14}, 14, 0x3F, None),
        ({"depth": 12}, 12, 0x0F, None),
        ({"registers": {"reg04": 0x3F}}, 14, 0x3F, None),
        ({"registers": {"groups": 31}}, 13, 0x3F, None),
        ({"depth": 13, "registers": {"pwm_length": 0x3F}}, 13, 0x3F, "will be dim"),
        ({"depth": 14, "registers": {"reg04": 0x1F}}, 14, 0x1F, "will clip"),
        ({"depth": 16}, 16, 0x3F, "will clip"),
    ],
)
def test_depth_and_grey_levels_follow_each_other(driver, depth, reg04, warning):
    made = sized("DP3264", driver=driver)
    assert (made.mode.depth, words(made)["reg04"]) == (depth, 0x0400 | reg04)
    assert [warning in text for text in made.warnings] == [True] * bool(warning)


def test_a_line_is_as_long_as_the_registers_need():
    driver = {"registers": {"reg04": 0x3F, "reg05": 0x04, "reg06": 0x42}}
    assert sized("DP3264", driver=driver, timing={"line_pulses": 90}).warnings == ()
    short = sized("DP3264", driver=driver, timing={"line_pulses": 89})
    assert short.mode.pulses == 89 and "under the 90 DCLKs" in short.warnings[0]
    driver["registers"]["reg06"] = 0x40
    assert sized("DP3264", driver=driver).mode.pulses == 268


def test_the_dp_familys_gain():
    assert gains_of(sized("DP3264")) == (1.5, 1.5, 1.5)
    assert gains_of(sized("DP3264", driver={"registers": {"gain_code": 0x7F}})) == (1, 1, 1)
    for word, gain in zip(
        sized("DP3264", driver={"gain": [1, 0.5, 2]}).writes[6].words, (1, 0.5, 2), strict=True
    ):
        assert word >> 8 == 8 and ((word & 63) + 1) * ((word >> 6 & 3) + 1) == 128 * gain
    assert currents_ma(sized("DP3265S", driver={"gain": 1, "rext": "1k"})) == (18, 18, 18)


def test_what_a_file_sets_outranks_the_chips_line():
    assert sized("SM16380SH").timing.address_lead == 28
    assert sized("SM16380SH", timing={"line_pulses": 32}).timing.address_lead == 16
    assert sized("ICND1065", driver={"steps": 152}).mode.depth == 13


@pytest.mark.parametrize("board", [None, "icebreaker"])
def test_a_short_line_cuts_a_markings_row_pulse(board):
    made = panel("FM6373", timing={"line_pulses": 32}, rows={"driver": "DP32020A"})
    assert "want a pulse of 500 ns" in make_plan(made, board).warnings[0]
