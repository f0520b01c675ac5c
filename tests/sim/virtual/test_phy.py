"""The PHY, round a card that sends back whatever is on its pins."""

import numpy as np
import pytest

from spwm.sim.virtual.phy import Phy
from tests.e2e.helpers import needs_compiler
from tests.sim.virtual.stand_in import NOP, stand_in, step

pytestmark = needs_compiler

PREAMBLE = bytes.fromhex("55555555555555d5")
ZEROS = bytes(60) + bytes.fromhex("08891204")  # the shortest frame, with its well-known FCS


def levels(octets):
    return [0x300 | octet for octet in octets]


def echoes(board):
    board.drain()
    board.run(10)
    return board.phy.receive()


def frames(*sizes):
    return [np.random.default_rng(size).bytes(size) for size in sizes]


def test_frames_go_both_ways_at_line_rate_and_short_ones_are_padded():
    board, sent = stand_in(), frames(60, 1514, 42, 61)
    for frame in sent:
        board.phy.send(frame)
    back = echoes(board)
    assert not board.breaches
    assert [frame.data for frame in back] == [frame.ljust(60, b"\0") for frame in sent]
    assert np.diff([frame.seconds for frame in back]) == pytest.approx(
        [84 * 8e-9, 1538 * 8e-9, 84 * 8e-9], rel=1e-4
    )


def test_the_fcs_is_ethernets():
    board = stand_in()
    board.phy.send(ZEROS, raw=True)
    assert [frame.data for frame in echoes(board)] == [bytes(60)]


@pytest.mark.parametrize(
    ("rule", "send"),
    [
        ("FCS", lambda phy: phy.send(ZEROS[:-1] + b"\5", raw=True)),
        ("frame length", lambda phy: phy.send(ZEROS[1:], raw=True)),
        ("frame length", lambda phy: phy.send(bytes(1515))),
        ("preamble", lambda phy: phy.send_levels(levels(PREAMBLE[1:] + ZEROS))),
        ("frame gap", lambda phy: phy.send(bytes(60), gap=11)),
        ("TX_ER", lambda phy: phy.send(bytes(60), error_at=-1)),
    ],
)
def test_a_frame_that_breaks_a_rule_is_reported_and_not_received(rule, send):
    board, good = stand_in(), frames(70, 80)
    board.phy.send(good[0])
    send(board.phy)
    board.phy.send(good[1])
    assert [frame.data for frame in echoes(board)] == good
    assert {name: breach.count for name, breach in board.breaches.items()} == {rule: 1}


def test_a_frame_that_begins_while_the_phy_dozes_and_never_ends_is_reported():
    board = stand_in([step(NOP, 30_000), step(NOP, 30_000, 1)])
    board.run(31_000)
    assert board.breaches["frame length"].seconds == pytest.approx(30_000 / 60e6, abs=0.6e-6)


@pytest.mark.parametrize("ppm", [-100, 100])
def test_its_clock_drifts_against_the_systems(ppm):
    board = stand_in()
    board.phy = Phy(60_000_000, board.breaches, ppm=ppm, phase=0.9)
    board.phy.send_levels(np.full(250_000, 0xDD))
    assert board.phy.clocks_left == pytest.approx(120_000 * (1 - ppm / 1e6), abs=2)


def test_times_depend_neither_on_the_engine_nor_on_dozing_nor_on_where_a_run_is_cut():
    runs = []
    for engine, clocks, dozes in [
        ("cxxrtl", 5000, True),
        ("cxxrtl", 5000, False),
        ("cxxrtl", 7, True),
        ("amaranth", 1000, True),
    ]:
        board = stand_in(engine=engine)
        board.phy.dozes = dozes
        for seconds, frame in zip((1e-6, 75e-6), frames(100, 200), strict=True):
            board.phy.pause_until(seconds)
            board.phy.send(frame)
        while board.clocks < 4700:
            board.run(clocks)
        runs.append(board.phy.receive())
    assert [frame.seconds for frame in runs[0]] == pytest.approx([1e-6, 75e-6], abs=30e-9)
    assert runs[1:] == runs[:1] * 3
