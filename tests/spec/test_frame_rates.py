"""The frame rate of the whole path and its bound, against figures worked out by hand."""

import pytest

from spwm.spec import make_plan
from spwm.spec.boards import BOARDS
from tests.spec.helpers import panel

CARDS = [name for name, board in BOARDS.items() if board.phys]
NETWORK = {"ip": "192.0.2.50"}
SQUARE = {"width": 64, "height": 64, "scan": 32}
WALL = {"width": 128, "height": 64, "scan": 32, "network": NETWORK}


def plan_of(board, chip="MBI5158", **settings):
    return make_plan(panel(chip, **settings), board)


@pytest.mark.parametrize("board", BOARDS)
def test_the_uart_bounds_every_board(board):
    # 12,288 bytes of ten bits, and under 1% for COBS and the packet.
    plan = plan_of(board, **SQUARE)
    raw = (12e6 if board == "icebreaker" else 3e6) / 122_880
    assert plan.frame_rate_bound == "uart"
    assert 0.99 * raw < plan.path_frame_rate_hz < raw


def test_spi_is_given_but_is_no_bound():
    limits = plan_of("icebreaker", **SQUARE).frame_rate_limits_hz
    assert limits["spi"] == pytest.approx(30e6 / (8 * 12_288), rel=0.01)


def test_with_one_frame_store_a_frame_waits_for_the_upload():
    # 98,304 bytes take 328 ms at 3 Mbaud. 32,768 DCLKs take 2.2 ms, and 6% more for dead times.
    plan = plan_of(CARDS[0], **SQUARE, parallel=8)
    assert not plan.double_buffered
    wire = 98_304 * 255 / 254 * 10 / 3e6
    assert 1 / plan.path_frame_rate_hz - wire == pytest.approx(2.4e-3, abs=0.15e-3)


def test_without_a_board_only_the_chips_count():
    # 32,768 DCLKs at 15 MHz end in the third pass of 1.157 ms, since dead times pause them.
    plan = plan_of(None, **SQUARE)
    assert plan.frame_rate_limits_hz == {"chips": pytest.approx(15e6 / (32 * 542) / 3)}


@pytest.mark.parametrize("board", CARDS)
def test_a_full_card(board):
    plan = plan_of(board, **WALL, chain=2, parallel=8)
    # 274 datagrams have 76 bytes each round 393,216 of pixels, at 8 ns a byte.
    assert plan.frame_rate_limits_hz["ethernet"] == pytest.approx(1e9 / 8 / (393_216 + 274 * 76))
    # 131,072 DCLKs take 8.7 ms and their pauses 0.6 ms. Storing 4,096 blocks of 38 clocks takes
    # 2.6 ms. That ends in the eleventh pass.
    assert plan.path_frame_rate_hz == pytest.approx(15e6 / (32 * 542) / 11)
    assert (plan.frame_rate_bound, plan.warnings) == ("chips", ())


def test_twice_the_ports_leave_the_memory_as_the_bound():
    plan = plan_of("colorlight-5a-75e-v8", **WALL, chain=2, parallel=16)
    # 262,144 reads of 3 clocks and 8,192 blocks of 38 take 18.5 ms with the SDRAM's refresh.
    assert plan.frame_rate_bound == "memory"
    assert 1 / (18.5e-3 + 1.16e-3) < plan.path_frame_rate_hz < 1 / 18.5e-3
    assert plan.frame_rate_limits_hz["chips"] == plan.refresh_hz / 9  # 9.3 ms of shifting
    assert "more cards" in plan.warnings[0]


def test_chips_with_no_sram_read_all_the_time_and_leave_the_rest_for_writing():
    plan = plan_of(CARDS[0], "MBI5042", network=NETWORK, driver={"steps": 2048})
    # A pass reads 512 pixels of 3 clocks, and a frame is 16 blocks of 38. Both are 1% longer.
    free = 60e6 - plan.refresh_hz * 512 * 3
    assert plan.frame_rate_limits_hz["memory"] == pytest.approx(free / (16 * 38), rel=0.02)
    assert plan.path_frame_rate_hz == plan.refresh_hz


@pytest.mark.parametrize(
    ("board", "more", "cure"),
    [
        ("icebreaker", {"link": {"baud": 3_000_000}}, "raise link.baud"),
        ("icebreaker", {"chain": 2}, "stream over SPI"),
        (CARDS[0], {}, "add a [network]"),
        ("ulx3s", {}, "more boards"),
    ],
)
def test_a_rate_that_the_link_cannot_carry_gets_a_cure(board, more, cure):
    (warning,) = plan_of(board, **SQUARE, **more, timing={"frame_rate": 60}).warnings
    assert "through the UART" in warning
    assert cure in warning
    assert plan_of(board, **SQUARE, **more).warnings == ()
