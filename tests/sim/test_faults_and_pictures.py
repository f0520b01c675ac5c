import numpy as np
import pytest

from spwm.sim import parse_faults
from spwm.sim.model import BrokenChain, Cycle, OpenLed, ShortedLed
from spwm.sim.report.pictures import draw_panel
from spwm.sim.shown import shown_picture
from spwm.spec import InputError, parse_panel

SETTINGS = {"chip": "MBI5050", "width": 30, "height": 8, "scan": 4}
PANEL = parse_panel({**SETTINGS, "layout": {"skip": [0, 1]}, "colour": {"order": "BRG"}})


def test_a_fault_follows_the_map_and_the_colour_order():
    assert parse_faults(PANEL, ["open:3,6,red", " SHORT = 0, 0 ", "break:5,1"]) == [
        OpenLed(plane=4, row=2, slot=5),
        *(ShortedLed(plane, 0, 2) for plane in (1, 2, 0)),
        BrokenChain(pin=5, chips=1),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "write open:X,Y"),
        ("open:-1,0", "write open:X,Y"),
        ("open:" + "9" * 5000 + ",0", "write open:X,Y"),
        ("break:0,1,red", "write open:X,Y"),
        ("open:30,0", "from 0 to 29"),
        ("open:0,0,pink", "red, green or blue"),
        ("break:6,0", "from 0 to 5"),
        ("break:0,2", "0 to 1 chips"),
    ],
)
def test_a_bad_fault_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse_faults(PANEL, [text])


@pytest.mark.parametrize(
    ("lit", "passes", "current", "value"),
    [
        (65535, 64, 1, 255),
        (14386, 64, 1, 128),
        (225, 1, 1, 128),
        (65535, 64, 0.5, 186),
        (0, 64, 1, 0),
    ],
)
def test_light_goes_back_through_the_gamma_curve(lit, passes, current, value):
    steps = np.zeros((6, 4, 32), np.int64)
    steps[4, 2, 5] = lit
    cycle = Cycle(0, 1, 0, PANEL.mode, 4, passes, True, 0, steps, 1024 * passes, np.ones(1), True)
    expected = np.zeros((8, 30, 3), np.uint8)
    expected[6, 3, 0] = value
    np.testing.assert_array_equal(shown_picture(cycle, PANEL, current=current), expected)


def test_an_led_is_drawn_as_a_dot_of_its_colour():
    picture = np.zeros((2, 3, 3), np.uint8)
    picture[1, 2] = (255, 0, 0)
    drawn = draw_panel(picture, pitch=10)
    assert drawn.shape == (40, 50, 3)
    assert drawn[25, 35].tolist() == [255, 26, 26]
    assert drawn[20, 30, 0] < 64
    assert drawn[15, 15].tolist() == [26, 26, 26]
