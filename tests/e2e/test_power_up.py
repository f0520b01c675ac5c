"""A panel is safe and soon right whenever it is powered. The benchmark tries many more instants."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from scripts.late_power import power_late
from spwm.sim import VirtualBoard
from spwm.sim.model import Hardware, LatePower, PanelModel
from spwm.sim.shown import arrange
from spwm.spec.boards import BOARDS
from spwm.spec.chip import Action
from tests.e2e.helpers import (
    lit_steps,
    needs_compiler,
    plan_of,
    random_picture,
    run_until_shown,
    still_image,
)
from tests.packets import FRAME, packet

pytestmark = needs_compiler

slow = pytest.mark.slow
SIZE = {"width": 32, "height": 8, "scan": 8}
ULX3S = BOARDS["ulx3s"]
ONE_STORE = replace(ULX3S, memory=replace(ULX3S.memory, store_pixels=32 * 8))


@pytest.mark.parametrize(
    "settings",
    [
        {"chip": "MBI5353", "driver": {"depth": 13, "steps": 128, "rext": 880}},
        pytest.param({"chip": "MBI5158", "driver": {"depth": 13}}, marks=slow),
        pytest.param({"chip": "MBI5050", "driver": {"depth": 14}}, marks=slow),
        pytest.param({"chip": "ICN2053", "driver": {"depth": 12}}, marks=slow),
        pytest.param({"chip": "FM6363", "driver": {"depth": 12}}, marks=slow),
    ],
    ids=lambda settings: settings["chip"],
)
def test_no_led_lights_on_power_on_registers(settings):
    # At so slow a DCLK, an upload fills much of the resend period.
    plan = plan_of(SIZE | settings, ULX3S, timing={"dclk": "2 MHz"})
    outcomes = power_late(plan, 12)
    assert max(outcome.unconfigured for outcome in outcomes) == 0
    assert max(outcome.exact for outcome in outcomes) < 1


@slow
def test_a_chip_with_no_sram_is_configured_within_two_rows():
    plan = plan_of(SIZE, ULX3S, chip="MBI5042", driver={"depth": 10, "steps": 2048})
    outcomes = power_late(plan, 12)
    assert max(outcome.unconfigured for outcome in outcomes) < 2 * 2048 / plan.gclk_hz
    assert max(outcome.exact for outcome in outcomes) < 0.01


@slow
@pytest.mark.parametrize("board", [ULX3S, ONE_STORE], ids=["two stores", "one store"])
def test_47_registers_reach_a_row_pulse_chip_within_a_second(board):
    plan = plan_of(
        {"chip": "FM6373", "width": 16, "height": 16, "scan": 16}, board, timing={"dclk": "4 MHz"}
    )
    assert len(plan.panel.writes) == 47 and plan.double_buffered == (board is ULX3S)
    assert max(outcome.exact for outcome in power_late(plan, 3)) < 1


@slow
def test_headers_with_no_frame_leave_every_cycle_exact():
    plan = plan_of({"chip": "DP3264", "width": 16, "height": 16, "scan": 16}, ONE_STORE)
    pictures, cycles = [random_picture(plan.panel, seed) for seed in range(2)], []
    model = PanelModel(Hardware.of(plan.panel), on_cycle=cycles.append)
    board = VirtualBoard(plan, model, picture=pictures[0])
    run_until_shown(board, pictures[0])
    board.uart.send(packet(FRAME, pictures[1]))
    run_until_shown(board, pictures[1])
    cycles.clear()
    vsyncs = model.command_counts[3]
    board.run(4 * plan.cycle_clocks)
    assert model.command_counts[3] >= vsyncs + 6 and not model.violations
    assert len(cycles) >= 3 and all(cycle.whole for cycle in cycles)
    for cycle in cycles:
        np.testing.assert_array_equal(
            arrange(plan.panel, cycle.lit), lit_steps(pictures[1], plan.panel)
        )


@slow
@pytest.mark.parametrize(
    ("driver", "resets"),
    [({"reset": "hard"}, [30, 10]), ({}, [10]), ({"reset": "hard", "repeat_reset": False}, [])],
)
def test_a_late_panel_gets_the_resets_and_a_running_one_loses_no_light(driver, resets):
    slowly = {"dclk": "8 MHz", "gclk": "8 MHz"}
    plan = plan_of(SIZE, ULX3S, chip="MBI5158", driver={"depth": 13, **driver}, timing=slowly)
    picture, commands, cycles = random_picture(plan.panel), [], []
    hardware = Hardware.of(plan.panel)
    running = PanelModel(hardware, on_cycle=cycles.append)
    late = PanelModel(hardware, faults=[LatePower(10**9)], on_command=commands.append)
    board = VirtualBoard(plan, running, picture=picture, listeners=[late.feed])
    board.run(round(0.6 * plan.clock_hz))
    assert [
        each.le for each in commands if each.action in (Action.RESET, Action.HARD_RESET)
    ] == resets
    assert not running.violations and all(cycle.whole for cycle in cycles)
    wanted = lit_steps(picture, plan.panel)
    assert all(np.array_equal(arrange(plan.panel, cycle.lit), wanted) for cycle in cycles)
    assert max(after.start - before.end for before, after in pairwise(cycles)) < 100e6


@pytest.mark.parametrize(
    "chip", ["ICN2053", *(pytest.param(chip, marks=slow) for chip in ("FM6363", "FM6373"))]
)
def test_unwritten_memory_is_blacked_out_while_the_flash_is_read(chip):
    plan = plan_of({"chip": chip, "width": 32, "height": 32, "scan": 4}, driver={"depth": 13})
    picture, cycles, frames = random_picture(plan.panel), [], []
    model = PanelModel(Hardware.of(plan.panel), on_cycle=cycles.append, on_frame=frames.append)
    board = VirtualBoard(plan, model, flash_image=still_image(picture))
    run_until_shown(board, picture)
    noise = cycles[0]
    assert noise.frame is None and noise.lit.any()
    assert not frames[0].words.any()
    assert frames[0].time - noise.start <= plan.noise_ms * 1e9 < 0.5e9
    assert not model.violations
