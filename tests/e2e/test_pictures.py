"""Random pictures, through the gateware and the model, light every LED for exactly its word."""

import os
import random

import numpy as np
import pytest
from amaranth import Module
from amaranth.lib import wiring

from spwm.gateware import PixelMemory
from spwm.gateware.controller import Probe
from spwm.gateware.display import Display
from spwm.gateware.link.player import FlashPins
from spwm.gateware.link.spi import SpiPins
from spwm.gateware.link.uart import UartPins
from spwm.gateware.ports import PanelPins
from spwm.sim import VirtualBoard, simulate
from spwm.sim.exposure import Exposure
from spwm.sim.shown import arrange
from spwm.spec import CHIPS, InputError, Pattern, find_chip, load_panel, make_plan, preset_names
from tests.e2e.helpers import (
    SMALL,
    as_shown,
    assert_exact,
    grey,
    lit_steps,
    needs_compiler,
    plan_of,
    random_picture,
    show,
    still_image,
)

pytestmark = needs_compiler

# Every mode of these is run. SPWM_ALL_MODES=1 adds the chips that have no datasheet here.
DOCUMENTED = ("MBI5042", "MBI5050", "MBI5153", "MBI5158", "MBI5250", "MBI5353")
MODES = [
    pytest.param(chip, mode, id=f"{name}-{mode.depth}-{mode.steps}-{mode.pulses}")
    for name, chip in CHIPS.items()
    if name in DOCUMENTED or os.environ.get("SPWM_ALL_MODES")
    for mode in chip.modes
]


class PanelSide(wiring.Component):
    """The controller without its link, which halves the time to compile it."""

    def __init__(self, plan, picture):
        self._display = Display(plan, PixelMemory, picture)
        ports = {"uart": UartPins, "spi": SpiPins, "flash": FlashPins, "probe": Probe}
        ports["panel"] = PanelPins(plan.panel)
        super().__init__({name: wiring.Out(signature) for name, signature in ports.items()})

    def elaborate(self, platform):
        m = Module()
        m.submodules.display = self._display
        wiring.connect(m, wiring.flipped(self.panel), self._display.panel)
        m.d.comb += [self._display.enable.eq(1), self.uart.tx.eq(0b11)]
        m.d.comb += self.probe.frame.eq(self._display.shown)
        return m


def assert_panel_side_exact(plan, seed=0):
    picture = random_picture(plan.panel, seed)
    exposure = Exposure(plan, plan.panel, (), None)
    exposure.run(VirtualBoard(plan, exposure.model, controller=PanelSide(plan, picture)))
    assert [str(found) for found in exposure.model.violations] == []
    assert exposure.finished
    lit = arrange(plan.panel, exposure.cycle.lit)
    np.testing.assert_array_equal(lit, lit_steps(picture, plan.panel))


def in_mode(chip, mode):
    settings = {
        "chip": chip.name,
        "driver": {"depth": mode.depth, "steps": mode.steps, "multiplier": mode.multiplier},
        "timing": {},
    }
    if not chip.pwm_documented:
        settings["timing"]["line_pulses"] = mode.pulses
    return settings


@pytest.mark.parametrize("seed", range(2))
def test_random_pictures_are_exact(seed):
    plan = plan_of(SMALL)
    result = assert_exact(plan, seed)
    np.testing.assert_array_equal(result.shown, as_shown(random_picture(plan.panel, seed), 13))


@pytest.mark.parametrize(
    ("settings", "board"),
    [
        ({"chip": "MBI5042", "driver": {"depth": 10, "steps": 2048}}, "icebreaker"),
        ({"chip": "MBI5353", "driver": {"depth": 13}, "rows": {"driver": "direct"}}, "icebreaker"),
        ({"chip": "FM6373", "rows": {"driver": "shift"}}, "colorlight-5a-75b-v7"),
    ],
    ids=["no SRAM", "48 channels", "row pulse"],
)
def test_each_kind_of_chip_is_exact(settings, board):
    assert_panel_side_exact(plan_of(settings, board, width=20, height=6, scan=3))


@pytest.mark.parametrize("sweeps", [1, 16, 19])
def test_sweeps_stop_after_that_many_passes(sweeps):
    plan = plan_of(SMALL)
    picture = random_picture(plan.panel)
    result = show(plan, picture, sweeps=sweeps)
    assert result.passed
    assert result.model.passes == result.report["sweeps"] == sweeps
    assert result.report["whole_cycle"] == (sweeps >= 16)
    share = grey(picture, 13) * min(sweeps, 16) / 16
    assert np.abs(result.lit - share).max() <= (sweeps if sweeps < 16 else 0)


@pytest.mark.parametrize("sweeps", [None, 1])
def test_one_led_a_step_off_is_caught(sweeps):
    plan = plan_of(SMALL)
    sent = random_picture(plan.panel)
    sent[5, 7, 1] = 6
    meant = sent.copy()
    meant[5, 7, 1] = 5
    assert grey(sent, 13)[5, 7, 1] - grey(meant, 13)[5, 7, 1] == 1
    result = simulate(plan, picture=meant, flash_image=still_image(sent), sweeps=sweeps)
    assert not result.passed
    assert result.report["mismatches"] == 1
    assert "green LED at x=7, y=5" in result.problems[0]


def test_another_colour_order_swaps_the_colours():
    plan = plan_of(SMALL)
    picture = random_picture(plan.panel)
    result = show(plan, picture, wired=plan_of(SMALL, colour={"order": "BGR"}).panel)
    assert not result.passed
    np.testing.assert_array_equal(result.lit, grey(picture, 13)[..., ::-1])


def test_a_panel_of_another_kind_stays_dark_and_the_run_ends():
    plan = plan_of(SMALL)
    other = plan_of({"chip": "FM6373", "width": 48, "height": 4, "scan": 4}).panel
    result = show(plan, random_picture(plan.panel), wired=other)
    assert "no whole picture" in result.problems[0]
    assert result.shown.shape == (4, 48, 3)
    assert not result.shown.any()


@pytest.mark.parametrize("sweeps", [0, -1, 10**9])
def test_impossible_sweeps_are_refused(sweeps):
    with pytest.raises(InputError, match="ask for 1 to"):
        simulate(plan_of(SMALL), sweeps=sweeps)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scan", "width", "depth"),
    [(1, 16, 16), (2, 80, 14), (3, 48, 16), (5, 16, 14), (6, 40, 16), (7, 128, 14)],
)
def test_the_mbi5050_at_other_scans_and_chain_lengths(scan, width, depth):
    settings = {"chip": "MBI5050", "width": width, "height": scan, "scan": scan}
    assert_panel_side_exact(plan_of(settings, driver={"depth": depth}), seed=scan)


@pytest.mark.slow
def test_gclk_tied_to_dclk():
    settings = {"chip": "MBI5050", "width": 32, "height": 8, "scan": 4}
    assert_exact(plan_of(settings, timing={"gclk": "dclk"}))


@pytest.mark.slow
def test_the_chips_own_all_on_command_passes():
    plan = plan_of({"chip": "MBI5050", "width": 16, "height": 2, "scan": 2}, driver={"depth": 14})
    result = simulate(plan, pattern=Pattern.ALL_ON)
    assert result.passed
    assert result.lit.min() >= 16383


@pytest.mark.slow
@pytest.mark.parametrize(("chip", "mode"), MODES)
def test_each_chip_in_each_mode(chip, mode):
    plan = plan_of(in_mode(chip, mode), width=32 if chip.sram else 16, height=2, scan=2)
    assert (plan.panel.mode.depth, plan.panel.mode.pulses) == (mode.depth, mode.pulses)
    assert_panel_side_exact(plan)


@pytest.mark.slow
@pytest.mark.parametrize("name", preset_names())
def test_every_preset(name):
    panel = load_panel(name)
    assert_exact(make_plan(panel, panel.board or "icebreaker"))


def draw_settings(draw):
    chip = find_chip(draw.choice(sorted(CHIPS)))
    settings = in_mode(chip, draw.choice(chip.modes))
    driver = draw.choice(["binary", "shift", "sm5266", "direct"])
    scan = draw.randint(1, min(chip.max_scan, 4 if driver == "direct" else 12))
    pattern = draw.choice(["straight", "straight", "split", "stripe", "spiral", "z-stripe"])
    straight = pattern == "straight"
    settings |= {
        "width": draw.randint(1, 70) if straight else 16 * draw.randint(1, 3),
        "height": draw.randint(scan, 3 * scan) if straight else 2 * scan,
        "scan": scan,
        "chain": draw.choice([1, 1, 2]),
        "parallel": draw.choice([1, 1, 2]),
        "rows": {"driver": driver},
        "layout": {
            "pattern": pattern,
            "rotate": draw.choice([0, 0, 90, 180, 270]),
            "skip": draw.sample(range(8), draw.choice([0, 0, 1, 3])),
        },
        "colour": {"order": "".join(draw.sample("RGB", 3))},
    }
    if driver in ("shift", "sm5266"):
        settings["rows"]["pulse"] = draw.choice(["50 ns", "100 ns", "500 ns"])
    settings["driver"]["supply"] = draw.choice(["5 V", "3.3 V"])
    rates = [None, "max", f"{draw.uniform(4, 20):.2f} MHz"]
    settings["timing"] |= {
        "dclk": draw.choice(rates),
        "gclk": draw.choice([*rates, f"{draw.uniform(4, 16):.2f} MHz"]),
        "dead_time": draw.choice([None, "min", f"{draw.randint(1500, 6000)} ns"]),
    }
    return settings


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(int(os.environ.get("SPWM_SEEDS", 15))))
def test_any_chip_mode_geometry_row_driver_and_clocks(seed):
    draw = random.Random(seed)
    while True:
        settings, board = draw_settings(draw), draw.choice(["icebreaker", "ulx3s"])
        try:
            plan = plan_of(settings, board)
            break
        except InputError:
            continue
    print(board, settings)
    assert_panel_side_exact(plan, seed)
