"""The gateware's diagnostics in closed loop with a damaged model, read back over the link."""

import numpy as np
import pytest

from spwm.host.diagnostics import parse_faults as read_page
from spwm.sim import parse_faults
from spwm.sim.model import Hardware, PanelModel
from spwm.sim.virtual.board import VirtualBoard
from tests.e2e.helpers import (
    SMALL,
    board_with_panel,
    lit_steps,
    needs_compiler,
    plan_of,
    random_picture,
    run_until_shown,
    show,
)
from tests.packets import DIAGNOSE, FRAME, STATUS, packet

pytestmark = needs_compiler

RETURNS = SMALL["pins"]["sdo"]


def findings(board):
    board.run_until(lambda: board.diagnosing, 0.05)
    board.run_until(lambda: not board.diagnosing, 0.5)
    return read_page(board.plan.panel, board.ask(packet(STATUS, 1)))


def damaged(plan, *faults):
    return board_with_panel(plan, parse_faults(plan.panel, faults))


def failed(found):
    return {(led.fault, led.x, led.y, led.colour) for led in found.failed_leds}


def test_a_sound_panel():
    board = damaged(plan_of(SMALL))
    found = findings(board)
    assert found.ok
    assert [(chain.chips, chain.read_back) for chain in found.chains] == [(2, True)] * 6
    assert found.tested_leds == 32 * 8 * 3
    assert not board.model.violation_counts


def test_open_leds_are_found_where_they_are():
    board = damaged(plan_of(SMALL), "open:0,0,red", "open:31,7,blue", "open:16,3,green")
    assert failed(findings(board)) == {
        ("open", 0, 0, "red"),
        ("open", 31, 7, "blue"),
        ("open", 16, 3, "green"),
    }


def test_a_broken_chain_is_told_from_the_whole_ones():
    found = findings(damaged(plan_of(SMALL), "break:4,1"))
    assert [chain.chips for chain in found.chains] == [2, 2, 2, 2, 0, 2]
    assert not found.ok


@pytest.mark.parametrize("chips", [1, 5])
def test_a_chain_of_another_length_is_counted(chips):
    model = PanelModel(Hardware.of(plan_of(SMALL, width=16 * chips).panel))
    found = findings(VirtualBoard(plan_of(SMALL), model))
    assert [chain.chips for chain in found.chains] == [chips] * 6


def test_a_register_that_reads_back_wrong_is_noticed():
    class Forgetful(PanelModel):
        """One bit is flipped on the third data pin, early in the read-back."""

        @property
        def sdo(self):
            return super().sdo ^ 0b100 * (reads == [True])

    reads = []
    plan = plan_of(SMALL)
    model = Forgetful(
        Hardware.of(plan.panel),
        on_command=lambda command: command.action.name == "READ" and reads.append(True),
    )
    found = findings(VirtualBoard(plan, model))
    assert [chain.read_back for chain in found.chains] == [True, True, False, True, True, True]


def test_the_picture_returns_after_a_test_on_request():
    board = damaged(plan_of(SMALL))
    picture = random_picture(board.plan.panel)
    board.uart.send(packet(FRAME, picture))
    run_until_shown(board, picture)
    board.uart.send(packet(DIAGNOSE))
    assert findings(board).ok
    cycles = board.model.cycles
    board.run_until(lambda: board.model.cycles > cycles, 0.05)
    run_until_shown(board, picture, 0)
    assert not board.model.violation_counts


def test_a_dead_led_is_dark_and_is_no_mismatch():
    plan = plan_of(SMALL)
    picture = np.full((8, 32, 3), 200, np.uint8)
    result = show(plan, picture, faults=parse_faults(plan.panel, ["short:9,6,blue"]))
    assert result.passed
    assert np.argwhere(result.lit != lit_steps(picture, plan.panel)).tolist() == [[6, 9, 2]]
    assert result.lit[6, 9, 2] == 0


@pytest.mark.slow
def test_the_mbi5353_tells_open_from_shorted_on_a_rewired_panel():
    settings = {
        "chip": "MBI5353",
        "width": 15,
        "height": 12,
        "scan": 3,
        "layout": {"pattern": "stripe", "skip": [4, 5], "rotate": 180},
        "colour": {"order": "GBR"},
        "rows": {"driver": "shift"},
        "pins": {"sdo": RETURNS[:2]},
    }
    board = damaged(plan_of(settings), "open:2,1,red", "short:14,11,green", "short:0,4,blue")
    assert failed(findings(board)) == {
        ("open", 2, 1, "red"),
        ("short", 14, 11, "green"),
        ("short", 0, 4, "blue"),
    }
    assert not board.model.violation_counts


@pytest.mark.slow
@pytest.mark.parametrize(
    ("chip", "detects"), [("MBI5050", False), ("MBI5042", False), ("MBI5153", True)]
)
def test_other_chips_read_back_and_count(chip, detects):
    settings = {"chip": chip, "width": 48, "height": 2, "scan": 2, "pins": {"sdo": RETURNS[:3]}}
    board = damaged(plan_of(settings), "open:40,1,green")
    found = findings(board)
    assert [(chain.chips, chain.read_back) for chain in found.chains] == [(3, True)] * 3
    assert failed(found) == ({("open", 40, 1, "green")} if detects else set())
    picture = random_picture(board.plan.panel)
    picture[1, 40, 1] = 0
    board.uart.send(packet(FRAME, picture))
    run_until_shown(board, picture)
    assert not board.model.violation_counts
