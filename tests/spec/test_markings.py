"""Every marking that we know of, with its answer, and the ways in which people write them."""

import random
import re

import pytest

from spwm.spec import CHIPS, InputError, find_chip
from spwm.spec.chips import read_marking, row_driver_of
from spwm.spec.chips.row_drivers import find_row_chip
from spwm.spec.panel_file.rows import read_rows
from spwm.spec.panel_file.table import Table
from tests.spec.helpers import panel, refusal


def each(table):
    return [(marking, answer) for markings, answer in table.items() for marking in markings.split()]


# Markings, and the chip that they are driven as.
SUPPORTED = {
    **{name: name for name in ("MBI5042", "MBI5050", "MBI5051", "MBI5052", "MBI5053", "MBI5153")},
    **{name: name for name in ("MBI5158", "MBI5250", "MBI5353", "FM6353", "FM6363", "FM6373")},
    **{name: name for name in ("SM16380SC", "DP3265S", "DP3364S")},
    "ICN2053 ICND2053": "ICN2053",
    "ICND2153 ICN2153 ICND2153AP": "ICND2153",
    "ICND2055 ICN2055": "ICND2055",
    "ICND1065 ICND1065L ICND1065S": "ICND1065",
    "DP3264 DP3264S": "DP3264",
    "SM16380SH SM16380SA": "SM16380SH",
}
WITH_A_WARNING = {
    "SM16269S SM16169SH": "SM16269S",
    "SM16380SF SM16382": "SM16380SC",
    "SM16380NH": "SM16380SH",
    "DP3265": "DP3265S",
    "DP3356": "DP3264",
    "ICND2065 ICN2065 ICN2055S": "ICND2055",
    "ICN2058": "ICN2053",
    "FM6356 ICN2150S ICND2153S": "ICND2153",
    "ICND1065AP": "ICND1065",
    "FM6373C FM6373D": "FM6373",
}
# Markings, and what the refusal must say.
REFUSED = {
    "SM16380": "SM16380SC and SF have a GCLK, the SM16380SH, SA and NH a row pulse",
    "DP3364": "only the DP3364S is supported.*DP3364H.*DP3364Q",
    "SM16169 SM16269": "versions that differ",
    "SM16169S SM16169SD SM16169N": "no SM16169SH",
    "SM16169SW SM16269SW SM16380SW SM16189 SM16289 SM16386S SM16389 SM16395 SM16510": "no GCLK",
    "DP3368 DP3369S ICND2165 ICND1068 ICND1069": "no GCLK",
    "SM16159 SM16259 SM16359 SM16369 SM16388": "probably has a GCLK",
    "DP3364H DP3364Q": "not (as )?the DP3364S",
    "DP3365S DP3367S DP3256 DP3269 DP3269S DP5525": 'chip = "DP3264" is worth a try',
    "ICND2163 LYD6168D": 'chip = "FM6363" is worth a try',
    "FM6565 FM6565A FM6565C FM6565D FM6565E FM6565S LYD6168E": 'chip = "ICND2065" is worth a try',
    "FM6153 FM6253 LYD6268 RUL6053 LYD6168 MBI5252": 'chip = "MBI5153" is worth a try',
    "LYD6168A": "LS9929",
    "LYD6168B": "SM16169S",
    "LYD6168C": 'chip = "ICND2153" is worth a try',
    "ICND1063 ICND2263 ICND2152 MBI5253A MBI5268 LS9929 LS9930 LS9935 LS9936": "undocumented",
    "CFD555A CFD555B CFD455": "undocumented",
    "MBI5264": "17 registers",
    "MBI5151 MBI5152 MBI5043": "not known",
    "FM6124 FM6126A ICN2038S MBI5124GP DP5020B 5020": "plain shift-register",
}
# Row chips, and their kind, pulse time in ns and pin B.
ROWS = {
    "74HC138 ICN2012 ICND1012 RUC7258 TC7258 TC7262 DP32019 DP32019B SM5166 SM5166P SM5166PF "
    "SM5166PS ICN2013 ICND2015 ICND2016 ICND2017 HX6016 DP7268 VB5628 RUL7260 RUL7262 D7258 7258 "
    "7262": ("binary", 100, "pulse"),
    "SM5368 SM5388 SM5369 SM5378 RT5957 RT5958 RT5958D 5958 D5958 RT5959 RU5958 RT5960 RUL5960 "
    "HX6158 HX6158H HX6158HSP HX6058 TC7558 RUL5158 ICND1028 HX6258 VB5658": (
        "shift",
        100,
        "pulse",
    ),
    "DP32020A DP32020B ICND2018 ICN2018 ICN2019 RUL5258 ICN1018 ICN3018 TC7559 TC7559B": (
        "shift",
        500,
        "low",
    ),
    "SM5266 SM5266P RUL5358": ("sm5266", 100, "pulse"),
}
GUESSED_ROWS = {"D7258", "7258", "7262", "RU5958", "ICND1028", "HX6258", "VB5658"}
REFUSED_ROWS = {
    "74HC595 SN74HC595N 595": 'shift register, but unlike the kind "shift"',
    "LS9735 LS9736 LS9737 LS9739": "enable line",
    "SM5366 DP32029": "kind is not known",
    "74HC245": "buffer",
    "SM5267 SM5066 XY1234 5267": "nor a marking that we know",
}


@pytest.mark.parametrize(("marking", "name"), each(SUPPORTED))
def test_supported(marking, name):
    assert (panel(marking).chip.name, panel(marking).warnings) == (name, ())


@pytest.mark.parametrize(("marking", "name"), each(WITH_A_WARNING))
def test_untried_or_doubtful(marking, name):
    (warning,) = panel(marking).warnings
    assert panel(marking).chip.name == name
    assert re.search("untried|may be wrong|weak evidence", warning)


@pytest.mark.parametrize(("marking", "answer"), each(REFUSED))
def test_known_and_unsupported(marking, answer):
    message = refusal(marking)
    assert re.search(answer, message)
    assert "unknown" not in message and "did you mean" not in message


@pytest.mark.parametrize(("marking", "answer"), each(ROWS))
def test_row_chips(marking, answer):
    made = panel(rows={"driver": marking})
    assert (made.rows.driver.value, made.rows.pulse_ns, made.rows.blank) == answer
    assert row_driver_of(marking) is made.rows.driver
    assert len(made.warnings) == (marking in GUESSED_ROWS)
    assert f"is a row driver ({answer[0]})" in refusal(marking)


@pytest.mark.parametrize(("marking", "answer"), each(REFUSED_ROWS))
def test_other_row_chips_are_not_guessed_from_their_spelling(marking, answer):
    message = refusal(rows={"driver": marking})
    assert answer in message and "follow pins A, B and C" in message
    assert "did you mean" not in message and "sm5266" not in message
    assert row_driver_of(marking) is None


def test_a_misspelt_kind_is_still_put_right():
    assert "did you mean shift" in refusal(rows={"driver": "shfit"})


def test_the_file_outranks_a_row_chips_own_timing():
    made = panel(rows={"driver": "DP32020A", "pulse": "100 ns", "blank": "pulse"})
    assert (made.rows.pulse_ns, made.rows.blank) == (100, "pulse")
    assert "under the 500 ns" in made.warnings[0]
    assert panel(rows={"driver": "RT5958", "pulse": "50 ns"}).warnings == ()


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("mbi5050gp", "MBI5050"),
        (" MBI5158GP-A ", "MBI5158"),
        ("MBI 5353 GFN", "MBI5353"),
        ("mbi-5042b", "MBI5042"),
        ("M.B.I. 51 53", "MBI5153"),
        ("\uff2d\uff22\uff29\uff15\uff11\uff15\uff13", "MBI5153"),
        ("Macroblock MBI5153GP", "MBI5153"),
        ("MacroblockMBI5153", "MBI5153"),
        ("Macroblock 5153", "MBI5153"),
        ("CHIPONE ICND2153AP 2134", "ICND2153"),
        ("Chipone ICND2153 SSOP24", "ICND2153"),
        ("ICND2153 S-PWM driver", "ICND2153"),
        ("Shenzhen Sunmoon Microelectronics 16380 SH", "SM16380SH"),
        ("SM16380-SC", "SM16380SC"),
        ("FM6363C\u82af\u7247", "FM6363"),
        ("P2.5 128x64 3840Hz ICN2012+FM6353", "FM6353"),
        ("IC: 6373", "FM6373"),
        ("1065L", "ICND1065"),
        ("3364S", "DP3364S"),
        (2053, "ICN2053"),
    ],
)
def test_spellings(text, name):
    assert (panel(text).chip.name, panel(text).warnings) == (name, ())


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("SN74HC138N", "binary"),
        ("TI SN74HCT138", "binary"),
        ("Nexperia 74HC138D", "binary"),
        ("HC138", "binary"),
        (138, "binary"),
        ("Sunmoon SM 5166 PF", "binary"),
        ("5266", "sm5266"),
        ("32020A", "shift"),
        ("ICN2053 + ICN2018", "shift"),
    ],
)
def test_spellings_of_row_chips(text, kind):
    assert panel(rows={"driver": text}).rows.driver.value == kind


@pytest.mark.parametrize(
    ("text", "answer"),
    [
        ("16380", "versions that differ"),
        ("MIB5050", "did you mean MBI5050"),
        ("MBI5O5OGP", "did you mean MBI5050"),
        ("MBI50500", "unknown chip"),
        ("MBI5154", "unknown chip 'MBI5154'\nFix: The chips are"),
        ("XY9999 2153", "unknown chip"),  # a date code
        ("SM 5153", "unknown chip"),
        ("", "The chips are MBI5042"),
    ],
)
def test_what_is_no_marking(text, answer):
    assert answer in refusal(text)


def test_a_chips_name_loads_whatever_letters_follow():
    draw = random.Random(1)
    for name in [name for name in CHIPS if name != "SM16269S"] * 40:
        suffix = draw.choice("ABCSLHWQ") + "".join(
            draw.choices("ASHWP019 -_/.", k=draw.randint(0, 8))
        )
        cut = draw.randint(0, len(name))
        text = (
            name[:cut] + draw.choice(["", " ", "-"]) + name[cut:] + draw.choice(["", " "]) + suffix
        )
        assert find_chip(text).name == name, text


def test_a_suffix_that_is_only_run_together_is_called_a_guess():
    assert "is a guess" in panel("DP3364 SSOP24").warnings[0]


def test_endless_text_is_refused_briefly():
    with pytest.raises(InputError) as caught:
        find_chip("A 1 " * 10**6)
    assert len(caught.value.cause) < 100


@pytest.mark.parametrize("text", ["6353 3840Hz", "Fine Made 6353", "the 6353, 128x64"])
def test_digits_among_a_listings_words(text):
    assert find_chip(text).name == "FM6353"


def test_a_letter_read_as_a_digit_is_put_right():
    assert "did you mean MBI5153" in refusal("MB15153GP")


def test_a_choice_of_parts_takes_the_first_and_says_so():
    made = panel("FM6363/FM6373", rows={"driver": "ICN2012 or ICN2018"})
    assert (made.chip.name, made.rows.driver.value) == ("FM6363", "binary")
    assert ["only the first" in text for text in made.warnings] == [True, True]
    assert panel("ICN2153/ICND2153AP", rows={"driver": "ICN2012/TC7258"}).warnings == ()


@pytest.mark.parametrize("text", ["74HC245 + 74HC138", "APM4953, LS138"])
def test_buffers_and_transistors_beside_the_row_chips_are_passed_over(text):
    made = panel(rows={"driver": text})
    assert (made.rows.driver.value, made.warnings) == ("binary", ())
    assert "pair of transistors" in refusal(rows={"driver": "4953"})


def test_scans_from_listings():
    assert [panel(scan=text).scan for text in ("Scan_8", "1 of 8")] == [8, 8]
    assert "is not a number of scan lines" in refusal(scan="1/4/8")


@pytest.mark.parametrize(("room", "pulse"), [(None, 500), (500, 500), (300, 300), (-50, 100)])
def test_a_markings_pulse_is_cut_to_the_room_in_a_line(room, pulse):
    rows, warnings = read_rows(Table({"driver": "DP32020A"}), 8, room)
    assert (rows.pulse_ns, len(warnings)) == (pulse, pulse < 500)
    assert read_rows(Table({"driver": "DP32020A", "pulse": "600 ns"}), 8, room)[0].pulse_ns == 600


def test_the_first_of_two_parts_keeps_its_own_doubt():
    (warning,) = read_marking("DP3356/DP3264").warnings
    assert "untried" in warning and "only the first" in warning
    note = find_row_chip("HX6258 or ICN2012").note
    assert "guess" in note and "only the first" in note
