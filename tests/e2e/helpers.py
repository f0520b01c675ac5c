"""What the end-to-end tests share. That includes panels, for each must be compiled."""

import numpy as np
import pytest

from spwm.sim import VirtualBoard, simulate
from spwm.sim.engine.compiler import find_compiler
from spwm.sim.model import Hardware, PanelModel
from spwm.sim.shown import arrange
from spwm.spec import make_plan, parse_panel
from tests.packets import FORMAT, FRAME, packet

needs_compiler = pytest.mark.skipif(find_compiler() is None, reason="needs a C++ compiler")

# Quick to simulate, with two chips in a chain, two lanes and a return from every chain.
SMALL = {
    "chip": "MBI5158",
    "width": 32,
    "height": 8,
    "scan": 4,
    "driver": {"depth": 13},
    "pins": {"sdo": ["PMOD2.1", "PMOD2.2", "PMOD2.3", "PMOD2.4", "PMOD2.7", "PMOD2.8"]},
}


def plan_of(settings, board="icebreaker", **changes):
    return make_plan(parse_panel({**settings, **changes}), board)


def still_image(picture):
    return packet(FORMAT, 1) + packet(FRAME, picture)


def random_picture(panel, seed=0):
    """It has black, white and the dimmest values among its pixels."""
    picture = np.random.default_rng(seed).integers(0, 256, (panel.height, panel.width, 3), np.uint8)
    picture.reshape(-1)[:6] = (0, 255, 1, 2, 254, 3)
    return picture


def grey(picture, depth):
    """The lit steps that a gamma of 2.2 asks for."""
    words = np.array([round(65535 * (value / 255) ** 2.2) for value in range(256)])
    return words[picture] >> 16 - depth


def lit_steps(picture, panel):
    """With no SRAM, a row of 2,048 GCLKs plays a 10-bit word twice."""
    repeats = 1 if panel.chip.sram else panel.mode.steps >> panel.mode.depth
    return grey(picture, panel.mode.depth) * repeats


def as_shown(picture, depth):
    """The picture with each value replaced by the lowest one that has the same grey."""
    levels = grey(np.arange(256), depth)
    return levels.searchsorted(levels[picture]).astype(np.uint8)


def show(plan, picture, out=None, **options):
    """Simulates the picture as `build` would deliver it."""
    image = still_image(picture) if plan.board.flash_player else None
    return simulate(plan, out, picture=picture, flash_image=image, **options)


def assert_exact(plan, seed=0, out=None):
    picture = random_picture(plan.panel, seed)
    result = show(plan, picture, out)
    assert result.problems == ()
    assert result.cycle.whole
    np.testing.assert_array_equal(result.lit, lit_steps(picture, plan.panel))
    return result


def board_with_panel(plan, faults=(), **options):
    return VirtualBoard(plan, PanelModel(Hardware.of(plan.panel), faults=faults), **options)


def light(board, model=None):
    """The lit steps of the last whole cycle, or None."""
    cycle = (model or board.model).last_cycle
    return cycle and arrange(board.plan.panel, cycle.lit)


def run_until_shown(board, picture, seconds=0.2, model=None):
    wanted = lit_steps(picture, board.plan.panel)
    board.run_until(lambda: np.array_equal(light(board, model), wanted), seconds)
