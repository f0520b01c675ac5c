"""The shipped boards, and finding one by name."""

import re
from pathlib import Path

import pytest

from spwm.spec import InputError
from spwm.spec.boards import BOARDS, find_board


@pytest.mark.parametrize("name", BOARDS)
def test_a_boards_pins_are_on_its_fpga_and_serve_one_purpose(name):
    board = BOARDS[name]
    for fpga in board.fpgas:
        assert {*board.ports.pins.values(), *board.reserved} <= set(fpga.pins)
    usual = [*board.ports.control.values(), *board.ports.data.values(), *board.ports.spare]
    pins = [board.ports.pins[text] for text in usual]
    assert len(set(pins)) == len(pins)
    assert not set(board.ports.pins.values()) & set(board.reserved)


@pytest.mark.parametrize("name", ["Colorlight 5A-75E v8", "COLORLIGHT_5A_75E_V8"])
def test_a_name_is_read_as_people_type_it(name):
    assert find_board(name).name == "colorlight-5a-75e-v8"


@pytest.mark.parametrize(
    "name",
    [
        *("colorlight-5a-75e", "colorlight-5a-75b", "colorlight-5a-75b-v6", "colorlight-5a-75e-v6"),
        *("colorlight-5a-75d-v8", "colorlight-i5", "icebreaker-bitsy", "icebreaker++"),
        *("icebreaker2", "icesugar", "ulx2s", "ulx4m", "ulx3"),
    ],
)
def test_what_may_be_another_board_gets_the_list_and_no_guess(name):
    with pytest.raises(InputError) as refusal:
        find_board(name)
    assert "did you mean" not in refusal.value.fix
    assert all(known in refusal.value.fix for known in (*BOARDS, "board file"))


@pytest.mark.parametrize(
    ("typed", "meant"),
    [("icebraker", "icebreaker"), ("colourlight-5a-75e-v7", "colorlight-5a-75e-v7")],
)
def test_a_slip_of_spelling_gets_one_guess(typed, meant):
    with pytest.raises(InputError) as refusal:
        find_board(typed)
    assert re.findall(r"did you mean (\S+)\?", refusal.value.fix) == [meant]


def test_no_code_branches_on_a_boards_name():
    root = Path(__file__).parents[2]
    branch = re.compile(r"board\.name(?: *[=!]=| in | not in |\.startswith)|\[board\.name\]")
    for top in ("cli", "gateware", "host", "platforms", "sim", "spec"):
        for path in (root / top).rglob("*.py"):
            assert not branch.search(path.read_text("utf-8")), path


@pytest.mark.parametrize("name", [name for name, board in BOARDS.items() if board.phys])
def test_a_cards_phys_and_sdram_have_pins_of_their_own(name):
    board = BOARDS[name]
    buses = [[bus.split() for bus in vars(part).values()] for part in (*board.phys, board.sdram)]
    banks = 1 if name.endswith("v7") else 2  # two chips of two banks, or one of four
    widths = [[1, 1, 4, 1, 1, 4]] * 2 + [[1, 1, 1, 1, banks, 11, 32]]
    assert [[len(bus) for bus in part] for part in buses] == widths
    pins = [pin for part in buses for bus in part for pin in bus]
    assert len(set(pins)) == len(pins)
    assert set(pins) <= set(board.fpga().pins) - {*board.ports.pins.values(), *board.reserved}
