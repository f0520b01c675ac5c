"""Walls of fake boards and cards, which come, go and lose their power."""

import threading
from contextlib import ExitStack, closing
from functools import partial

import numpy as np
import pytest

from spwm.host import connect
from spwm.host.keeper import Keeper
from spwm.host.tiling import Tiling, tiled_size
from spwm.spec import DeviceError, InputError
from tests.host.fake_board import FakeBoard, current_board, eventually, make_panel, noise, on_socket
from tests.host.fake_card import FakeCard, on_udp

PANEL = make_panel()
LEVELS = {2: 51, 5: 0b011011, 6: 0b011011, 7: 0b011011}
kinds = pytest.mark.parametrize(
    ("make", "serve"), [(current_board, on_socket), (FakeCard, on_udp)], ids=["serial", "card"]
)


@pytest.fixture(autouse=True)
def brisk(monkeypatch):
    for name in ("_HEARTBEAT_SECONDS", "RECONNECT_SECONDS"):
        monkeypatch.setattr(f"spwm.host.tiling.{name}", 0.02)
    monkeypatch.setattr("spwm.host.session._FIRST_REPEAT_SECONDS", 0.05)
    monkeypatch.setattr("spwm.host.udp._REPEAT_SECONDS", {True: (0.05, 0.25)})


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


def set_levels(link):
    link.set_brightness(0.2)
    link.set_gain(0.5)


def wall(stack, ports, columns=None, told=None, **options):
    tell = ([] if told is None else told).append
    keepers = [Keeper(port, partial(connect, PANEL, port), set_levels, tell) for port in ports]
    for keeper in keepers:
        keeper.connect()
    return stack.enter_context(closing(Tiling(PANEL, keepers, columns, **options)))


def number(port):
    return int(port.rpartition(":")[2])


@kinds
@pytest.mark.parametrize(("columns", "across"), [(None, 6), (3, 3), (1, 1)])
def test_tiles_fill_rows_from_the_top_left(stack, make, serve, columns, across):
    boards = [make(PANEL) for _ in range(6)]
    tiling = wall(stack, [stack.enter_context(serve(board)) for board in boards], columns)
    picture = noise(1, 32 * across, 16 * 6 // across)
    tiling.show(picture)
    tiling.finish()
    tiles = [np.frombuffer(board.shown[-1], np.uint8).reshape(16, 32, 3) for board in boards]
    rows = [[[tile] for tile in tiles[at : at + across]] for at in range(0, 6, across)]
    assert np.array_equal(np.block(rows), picture)


def test_tiles_must_fill_their_rows():
    with pytest.raises(InputError, match="3 boards can't fill rows of 2"):
        tiled_size(PANEL, 3, 2)


@pytest.mark.parametrize("send", [Tiling.show, Tiling.offer])
def test_no_card_shows_a_frame_before_all_have_it(stack, send):
    log = []
    cards = [FakeCard(PANEL, busy_polls=3 * index, log=log) for index in range(3)]
    tiling = wall(stack, [stack.enter_context(on_udp(card)) for card in cards])
    for seed in range(20):
        send(tiling, last := noise(seed, 96))
        eventually(
            lambda seed=seed: send is Tiling.show or seed % 4 or cards[0].shows(last[:, :32])
        )
    eventually(lambda: all(map(FakeCard.shows, cards, np.hsplit(last, 3))))
    tiling.finish()
    wholes = [b"".join(frames) for frames in zip(*(card.shown for card in cards), strict=True)]
    sent = [b"".join(tile.tobytes() for tile in np.hsplit(noise(n, 96), 3)) for n in range(20)]
    assert wholes == (sent if send is Tiling.show else [each for each in sent if each in wholes])
    packets, frames = dict.fromkeys(cards, 0), dict.fromkeys(cards, 0)
    for card, what in log:
        assert what != "shown unasked"
        (packets if what == "pixels" else frames)[card] += 1
        assert min(packets.values()) >= 2 * frames[card]  # a tile takes two packets
    assert not any(card.dropped for card in cards)


@kinds
def test_a_wall_goes_on_without_a_board_and_takes_it_back(stack, make, serve):
    left, right, told = make(PANEL), make(PANEL), []
    with serve(right) as port:
        tiling = wall(stack, [stack.enter_context(serve(left)), port], told=told)
        tiling.show(noise(0, 64))
        tiling.finish()
    for seed in range(1, 6):
        tiling.show(last := noise(seed, 64))
    eventually(lambda: left.shows(last[:, :32]) and tiling.away == [port])
    assert len(left.shown) == 6
    right = make(PANEL)
    with serve(right, number(port)):
        tiling.finish()
        assert right.shown == [last[:, 32:].tobytes()] and right.settings == LEVELS
    assert told[0].startswith(f"Waiting for {port}") and len(told) == len(set(told))
    assert any("is there" in line for line in told)


@kinds
@pytest.mark.parametrize("frames", [1, 250, 256])
def test_a_still_survives_a_power_cycle_that_leaves_the_port(stack, make, serve, frames):
    """At 256 frames the counter reads as it does at power-on."""
    board = make(PANEL)
    board.frames = frames - 1
    tiling = wall(stack, [stack.enter_context(serve(board))])
    tiling.show(noise(1))
    tiling.finish()
    eventually(lambda: board.frames % 256)
    board.power_on()
    eventually(lambda: board.shows(noise(1)) and board.settings == LEVELS)


@kinds
@pytest.mark.parametrize("frames", [40, 254, 255, 256])
def test_a_running_show_survives_one_too(stack, make, serve, frames):
    board = make(PANEL)
    board.frames = frames - 2
    tiling = wall(stack, [stack.enter_context(serve(board))])
    for _ in range(2):
        tiling.show(noise(1))
    tiling.finish()
    feed, missed = board.feed, []
    board.feed = lambda data: missed.append(data) or b""
    showing = threading.Thread(target=lambda: [tiling.show(noise(2)) for _ in range(4)])
    showing.start()
    eventually(lambda: len(missed) > 2)
    board.power_on()
    board.feed = feed
    showing.join(30)
    eventually(lambda: tiling.show(noise(3)) or board.settings == LEVELS)


def test_a_silent_card_holds_up_the_others_once(stack, monkeypatch):
    monkeypatch.setattr("spwm.host.tiling._GRACE_SECONDS", {True: 0.2})
    left, right = FakeCard(PANEL), FakeCard(PANEL)
    tiling = wall(stack, [stack.enter_context(on_udp(card)) for card in (left, right)])
    right.copies = lambda datagram: 0
    for seed in range(10):
        tiling.show(last := noise(seed, 64))
    eventually(lambda: left.shows(last[:, :32]))
    assert not right.shown and not tiling.away  # its minute has not run out
    right.copies = lambda datagram: 1
    eventually(lambda: right.shows(last[:, 32:]))


def test_a_board_that_comes_back_with_another_bitstream_is_sent_nothing(stack):
    told, other = [], FakeBoard(make_panel(width=64))
    with on_socket(current_board(PANEL)) as port:
        tiling = wall(stack, [port], told=told)
    tiling.offer(noise(1))
    with on_socket(other, number(port)):
        eventually(lambda: any("another panel" in line and "Fix" in line for line in told))
    assert not other.shown and not other.settings


def test_a_lone_board_is_waited_for_only_by_the_patient(stack):
    with on_socket(current_board(PANEL)) as port:
        hasty = wall(stack, [port], patient=False)
    with pytest.raises(DeviceError):
        hasty.show(noise(1))
        hasty.finish()
    hasty.close()

    with on_socket(current_board(PANEL)) as port:
        patient = wall(stack, [port])
    eventually(lambda: patient.away)
    (showing := threading.Thread(target=patient.show, args=(noise(2),), daemon=True)).start()
    with on_socket(board := current_board(PANEL), number(port)):
        showing.join(30)
        eventually(lambda: board.shows(noise(2)))


def test_any_failure_to_open_a_port_is_waited_out():
    def open_link():
        raise TypeError("half a device")

    keeper = Keeper("COM4", open_link, set_levels, (told := []).append)
    keeper.reconnect()
    keeper.reconnect()
    assert keeper.link is None and len(told) == 1 and "half a device" in told[0]
