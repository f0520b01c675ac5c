"""The PLL settings for every clock that a plan can ask for, against the data sheets' ranges."""

import pytest

from spwm.platforms.families.ice40 import pll_parameters
from spwm.spec.boards.fpga import Family
from spwm.spec.boards.pll import pll_dividers, system_clocks

OSCILLATORS = [10e6, 12e6, 12.288e6, 16e6, 25e6, 27e6, 33_333_333, 48e6, 50e6, 100e6, 133e6]


@pytest.mark.parametrize(
    ("oscillator", "clock", "expected"),
    [
        # The first two are known to work on an iCEBreaker, and the rest are icepll's.
        (12e6, 60e6, (0, 79, 4, 1)),
        (12e6, 49.5e6, (0, 65, 4, 1)),
        (48e6, 30e6, (0, 19, 5, 4)),
        (100e6, 30e6, (4, 47, 5, 2)),
    ],
)
def test_known_ice40_settings(oscillator, clock, expected):
    found = pll_parameters(int(oscillator), int(clock))
    assert found == dict(zip(("DIVR", "DIVF", "DIVQ", "FILTER_RANGE"), expected, strict=True))


@pytest.mark.parametrize("oscillator", [int(hz) for hz in OSCILLATORS])
def test_every_ice40_clock_is_made_to_the_hertz(oscillator):
    clocks = system_clocks(Family.ICE40, oscillator)
    assert len(clocks) > 20
    for clock_hz in clocks:
        found = pll_parameters(oscillator, clock_hz)
        compared_hz = oscillator / (found["DIVR"] + 1)
        vco_hz = compared_hz * (found["DIVF"] + 1)
        assert 10e6 <= compared_hz <= 133e6 and 533e6 <= vco_hz <= 1066e6
        assert found["DIVR"] < 16 and found["DIVF"] < 128 and 1 <= found["DIVQ"] <= 6
        assert vco_hz / 2 ** found["DIVQ"] == pytest.approx(clock_hz, abs=0.5)


@pytest.mark.parametrize("oscillator", [int(hz) for hz in (8e6, *OSCILLATORS, 400e6)])
def test_every_ecp5_clock_is_made_to_the_hertz(oscillator):
    clocks = system_clocks(Family.ECP5, oscillator)
    assert len(clocks) > 20
    for clock_hz in clocks:
        reference, feedback, output = pll_dividers(Family.ECP5, oscillator, clock_hz)
        vco_hz = oscillator / reference * feedback
        assert oscillator / reference >= 8e6 and 400e6 <= vco_hz <= 800e6
        assert max(reference, feedback, output) <= 128
        assert vco_hz / output == pytest.approx(clock_hz, abs=0.5)


@pytest.mark.parametrize("family", Family)
def test_a_clock_out_of_reach_is_not_rounded(family):
    with pytest.raises(ValueError, match="can't make 30000001 Hz"):
        pll_dividers(family, 25_000_000, 30_000_001)
