"""Finding the pins: by name, by --pins and by behaviour."""

import numpy as np
import pytest

from spwm.sim.inspect import inspect_capture
from spwm.sim.inspect.pins.by_name import parse_pins, wire_by_name
from spwm.sim.inspect.readers.source import Channel
from spwm.spec import InputError
from tests.sim.inspect.controller import NAMES, icn2053, only, random_frame, write_sr

FRAME = random_frame(lines=8)
SAMPLES = icn2053([FRAME, FRAME])
NUMBERED = [f"D{number}" for number in range(len(NAMES))]


def wired(names, pins=""):
    wiring = wire_by_name([Channel(name) for name in names], parse_pins(pins))
    return {pin: names[index] for pin, index in wiring.channels.items()}, wiring


@pytest.mark.parametrize(
    ("name", "pin"),
    [
        *(("CLK", "dclk"), ("D3: clock", "dclk"), ("hub75_clk", "dclk"), ("DCLK", "dclk")),
        *(("LAT", "le"), ("STB", "le"), ("Channel 2 (LE)", "le"), ("LAT/STB", "le")),
        *(("OE", "gclk"), ("/OE", "gclk"), ("oe_n", "gclk"), ("OE/GCLK", "gclk")),
        *(("D", "d"), ("B", "b"), ("A4", "e"), ("addr[2]", "c"), ("ROW_A", "a")),
        *(("R1", "r1"), ("b0", "b0"), ("Green 2", "g2"), ("RD1", "r1"), ("sdi[11]", "sdi11")),
        *(("D0", None), ("Channel 1", None), ("STROBE", None), ("reset", None), ("", None)),
    ],
)
def test_usual_names(name, pin):
    assert wired([name])[0] == ({pin: name} if pin else {})


def test_dclk_wins_over_a_system_clock():
    assert wired(["clk", "dclk"])[0] == {"dclk": "dclk"}


def test_lanes_count_from_the_lowest_that_was_recorded():
    _, wiring = wired(["B2", "R2", "G1", "R1"])
    assert wiring.data == ["r1", "g1", "r2", "b2"]
    assert wiring.places == [(0, 0), (0, 1), (1, 0), (1, 2)]


def test_pins_override_names_and_the_rest_still_go_by_name():
    found, _ = wired(["CLK", "LAT", "OE", "R1", "G1", "D5"], "CLK=lat, le=CLK,oe=none,r0=5")
    assert found == {"dclk": "LAT", "le": "CLK", "r0": "D5"}


@pytest.mark.parametrize(
    ("pins", "message"),
    [
        ("dclk", "not PIN=CHANNEL"),
        ("volume=CLK", "'volume' is not a pin"),
        ("dclk=X", "'X' is not a channel. The channels are CLK, LAT"),
        ("dclk=CLK,le=CLK", "gives CLK to dclk and le"),
        ("dclk=CLK,clk=LAT", "dclk twice"),
    ],
)
def test_bad_pins(pins, message):
    with pytest.raises(InputError, match=message):
        wired(["CLK", "LAT"], pins)


def test_an_inverted_pin(tmp_path):
    path = write_sr(tmp_path / "a.sr", SAMPLES ^ 2)
    assert "may be inverted" in inspect_capture(path).findings[0]
    assert np.array_equal(inspect_capture(path, pins="le=~LAT").words, [FRAME, FRAME])


def test_unnamed_channels_are_told_by_behaviour_and_it_says_so(tmp_path):
    order = ["C", "R1", "OE", "A", "LAT", "G1", "E", "B1", "CLK", "B", "D"]
    inspection = inspect_capture(write_sr(tmp_path / "a.sr", only(SAMPLES, *order), NUMBERED))
    found = {pin: order[int(name[1:])] for pin, name in inspection.report["pins"].items()}
    assert found == {
        "dclk": "CLK",
        "le": "LAT",
        "gclk": "OE",
        "a": "A",
        "b": "B",
        "c": "C",
        "sdi0": "R1",
        "sdi1": "G1",
        "sdi2": "B1",
    }
    assert np.array_equal(inspection.words, [FRAME, FRAME])
    assert "dclk=D8" in inspection.notes[0]


@pytest.mark.parametrize("kept", [("CLK", "OE", "R1"), ("CLK", "LAT", "LAT")])
def test_no_latch_or_two_are_refused_with_the_channels(tmp_path, kept):
    path = write_sr(tmp_path / "a.sr", only(SAMPLES, *kept), ["one", "two", "\x1b[2J"])
    with pytest.raises(InputError, match=r"latch \(LE\). The channels are one, two, \?\[2J") as e:
        inspect_capture(path)
    assert "--pins dclk=NAME,le=NAME" in e.value.fix
