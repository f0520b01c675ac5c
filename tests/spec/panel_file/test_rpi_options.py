"""Options of rpi-rgb-led-matrix in a panel file are told what to write instead."""

import re

import pytest

from spwm.spec import InputError, parse_panel
from tests.spec.helpers import panel, refusal

START = 'chip = "MBI5153"\nscan = 16\n'


def error_of(text):
    with pytest.raises(InputError) as caught:
        parse_panel(START + text)
    return caught.value


@pytest.mark.parametrize(
    ("text", "fix"),
    [
        ("cols = 128\nheight = 32", "width = 128"),
        ("width = 64\nrows = 48", "height = 48"),
        ('width = 64\nRows = "48"', "height = 48"),
        ("chain_length = 3", "chain = 3"),
        ("led-rows = 16", "height = 16"),
        ("--led-parallel=3", "parallel = 3"),
        ('led_rgb_sequence = "RBG"', 'order = "RBG" under [colour]'),
        ("row_address_type = 4", 'driver = "sm5266" under [rows]'),
        ("led-multiplexing = 2", 'pattern = "checkered" under [layout]'),
        ("multiplexing = 12", "spwm identify"),
        ('hardware_mapping = "adafruit-hat"', "remove it"),
        ("led-no-hardware-pulse = true", "remove it"),
        ("options.rows = 16", "height = 16"),
        ("matrix_options.cols = 80;", "width = 80"),
        ("width = 64\nheight = 32\n[timing]\ngpio_slowdown = 4", "dclk"),
        ("[colour]\nrows = 16", "height = 16 at the top"),
        ('rows = 48\n[rows]\ndriver = "shift"', "height = 48"),
        ("sudo ./demo -D0 --led-no-drop-privs --led-rows 48", "height = 48"),
    ],
)
def test_each_gets_its_counterpart(text, fix):
    error = error_of(text)
    assert "rpi-rgb-led-matrix" in error.cause and fix in error.fix


@pytest.mark.parametrize(
    "text",
    ["rows = 32\ncols = 96\nchain_length = 2", "--led-rows=32 --led-cols=96 --led-chain=2"],
)
def test_all_are_named_at_once_and_the_advice_works(text):
    lines = re.findall(r"write (\w+ = \d+)", error_of(text).fix)
    made = parse_panel(START + "\n".join(lines))
    assert (made.width, made.height) == (192, 32)


@pytest.mark.parametrize(
    "key",
    [{"multiplexing": n} for n in (0, 1, 2, 3, 4, 5, 7, 8, 17)]
    + [{"row_addr_type": n} for n in (0, 2, 3, 4, 5)],
    ids=str,
)
def test_the_patterns_and_row_drivers_that_it_names_exist(key):
    name, value, table = re.search(r'(\w+) = "(.+)" under \[(\w+)\]', refusal(**key)).groups()
    assert panel(scan=2, **{table: {name: value}}).height == 16


@pytest.mark.parametrize(
    ("text", "fix"),
    [
        ('rows = "shift"', "write [rows] on a line of its own"),
        ("columns = 64", "`width`"),
        ("width = 64\nheight = 32\nchain = 2\n[wall]\ncols = 2", "did you mean columns?"),
    ],
)
def test_other_slips_with_the_same_words_get_their_own_advice(text, fix):
    error = error_of(text)
    assert "rpi" not in error.cause and fix in error.fix
