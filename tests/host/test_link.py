"""The link and the player against a fake board, in simulated time."""

import itertools
import random

import pytest
from PIL import Image

from spwm.host import Frame, play
from spwm.host.playback import looped
from spwm.spec import DeviceError, InputError, Pattern
from tests.host.fake_board import FakeBoard, faults_page, make_panel, noise

PANEL = make_panel()
SINGLE_STORE = make_panel(width=256, height=128, scan=32)
FRAME, BRIGHTNESS, PATTERN, STATUS = 1, 2, 3, 8


def nth(opcode, *numbers):
    """Spoils those packets of one kind, counting from 0."""
    seen = itertools.count()
    return lambda this: this == opcode and next(seen) in numbers


def test_arrays_and_images_are_shown(wired):
    board = FakeBoard(PANEL)
    with wired(board) as link:
        link.show(noise(1))
        link.show(Image.new("RGB", (2, 1), (1, 2, 3)))
    assert board.shown == [noise(1).tobytes(), bytes([1, 2, 3] * 512)]
    with pytest.raises(DeviceError, match="closed"):
        link.show(noise(1))


def test_replies_that_take_16_ms_leave_the_wire_full(wired, clock):
    board, picture = FakeBoard(make_panel(width=64, height=64, scan=32)), noise(1, 64, 64)
    with wired(board, latency=0.016) as link:
        began = clock.now
        for _ in range(300):  # which also takes the counters round
            link.show(picture)
    assert len(board.shown) == 300
    assert 95 < 300 / (clock.now - began) < 97.7


def test_a_lone_frame_is_confirmed_at_once(wired):
    board = FakeBoard(PANEL, spoil=nth(FRAME, 0, 1))
    wired(board).show(noise(1))
    assert board.shown == [noise(1).tobytes()]


def test_only_the_last_frame_of_a_run_is_sent_again(wired):
    board = FakeBoard(PANEL, spoil=nth(FRAME, 2, 4))
    with wired(board) as link:
        for seed in range(5):
            link.show(noise(seed))
    assert board.shown == [noise(seed).tobytes() for seed in (0, 1, 3, 4)]


@pytest.mark.parametrize("panel", [PANEL, make_panel("MBI5042")], ids=["sram", "no sram"])
def test_the_last_frame_survives_lost_frames_requests_and_replies(wired, panel):
    for seed in range(150):
        rng = random.Random(seed)
        board = FakeBoard(
            panel,
            spoil=lambda _, rng=rng: rng.random() < 0.1,
            busy_polls=0 if panel is PANEL else 2,
        )
        link = wired(board, 60, mangle=lambda reply, rng=rng: reply[rng.random() < 0.1 :])
        for burst in range(3):
            for index in range(rng.randrange(1, 9)):
                link.show(last := noise(10 * burst + index))
            link.flush()
            assert board.shows(last), seed


def test_a_single_store_gets_every_frame_between_its_busy_spells(wired):
    board = FakeBoard(SINGLE_STORE, busy_polls=4)
    pictures = [noise(seed, 256, 128) for seed in range(4)]
    with wired(board) as link:
        for picture in pictures:
            link.show(picture)
    assert board.shown == [picture.tobytes() for picture in pictures]
    assert board.dropped == 0


def test_a_frame_that_is_refused_after_all_is_sent_again(wired):
    def turn_busy(opcode):
        if opcode == FRAME and not board.dropped:
            board.busy = 2
        return False

    board = FakeBoard(SINGLE_STORE, spoil=turn_busy)
    wired(board).show(noise(1, 256, 128))
    assert (board.dropped, len(board.shown)) == (1, 1)


def test_a_board_that_takes_seconds_over_each_frame_gets_each_once(wired, clock):
    board = FakeBoard(PANEL)
    frames = [Frame(noise(seed), 0.02) for seed in range(20)]
    began = clock.now
    with wired(board, timeout=60, baud=2000) as link:
        assert play(link, frames).sent == 20
    assert board.shown == [frame.picture.tobytes() for frame in frames]
    assert clock.now - began > 120


def test_a_hopeless_link_is_reported(wired):
    with pytest.raises(DeviceError, match="did not get through"):
        wired(FakeBoard(PANEL, spoil=lambda opcode: opcode == FRAME)).show(noise(1))


def test_a_board_that_falls_silent_is_reported(wired):
    board = FakeBoard(PANEL)
    with pytest.raises(DeviceError, match="has not answered for 3 s"), wired(board) as link:
        board.spoil = lambda opcode: True
        link.show(noise(1))


def test_a_board_that_stays_busy_is_reported(wired):
    board = FakeBoard(SINGLE_STORE)
    board.busy = 10**9
    with pytest.raises(DeviceError, match="did not make room"):
        wired(board).show(noise(1, 256, 128))


def test_settings(wired):
    board = FakeBoard(PANEL, spoil=nth(BRIGHTNESS, 0))
    link = wired(board)
    link.set_brightness(0.2)
    link.set_gain([1, 0.5, 0.125])  # the datasheet's example, between the ends of its range
    link.set_pattern("Grid")
    assert board.settings == {2: 51, 3: 5, 5: 0b111111, 6: 0b011011, 7: 0}
    for change, code in [
        (lambda: link.set_outputs(True), 6),
        (lambda: link.set_outputs(False), 7),
        (lambda: link.set_pattern(Pattern.PICTURE), 0),
    ]:
        change()
        assert board.settings[PATTERN] == code


@pytest.mark.parametrize("rest", [0, 1])
@pytest.mark.parametrize("busy_polls", [0, 2], ids=["two stores", "one store"])
@pytest.mark.parametrize("count", [0, 1, 100, 250, 251, 252, 253])
def test_a_restarted_board_shows_no_frame_before_it_is_dimmed_again(
    wired, clock, rest, busy_polls, count
):
    """It loses power for half a second: in a run of frames, or while the host rests."""

    def is_off(opcode):
        if opcode == FRAME and not off_at < clock.now < off_at + 0.5:
            levels.append((board.settings.get(BRIGHTNESS), board.settings.get(5)))
        return off_at < clock.now < off_at + 0.5

    off_at, levels = 0, []
    panel = make_panel("MBI5042") if busy_polls else PANEL
    board = FakeBoard(panel, spoil=is_off, busy_polls=busy_polls)
    board.frames = count
    with wired(board) as link:
        link.set_brightness(0.2)
        link.set_gain(0.5)
        for seed in range(12):
            if seed == 4:
                board.power_on()
                off_at = clock.now - 0.001
                clock.sleep(rest)
            link.show(noise(seed))
    assert board.shows(noise(11)) and not board.dropped
    assert levels[0][0] == 51 and set(levels) == {levels[0]}


def test_a_board_that_restarts_with_another_chip_gets_no_gain(wired, clock):
    board = FakeBoard(PANEL)
    link = wired(board)
    link.set_gain(0.5)
    board.panel = make_panel("MBI5050")
    board.power_on()
    with pytest.raises(DeviceError, match="another panel"):
        link.show(noise(1))
    assert not board.settings and not board.shown


def test_bad_settings_are_not_sent(wired):
    board = FakeBoard(make_panel("MBI5050", driver={"rext": "400 ohm"}))
    link = wired(board)
    for change, words in [
        (lambda: link.set_gain(1.9), "rating"),
        (lambda: link.set_gain(float("nan")), "out of range"),
        (lambda: link.set_brightness(128), "0 to 1"),
        (lambda: link.set_pattern("plaid"), "bars"),
        (link.diagnose, "no SDO return"),
    ]:
        with pytest.raises(InputError, match=words):
            change()
    assert not board.settings


def test_diagnostics_are_awaited_and_asked_for_again_if_damaged(wired):
    page, cuts = faults_page([(2, 0)], [0] + [1] * 255), iter([100, 1])
    board = FakeBoard(make_panel(pins={"sdo": "pmod2.1"}), page=page)
    link = wired(
        board, mangle=lambda reply: reply[: -next(cuts, 0) or None] if reply == page else reply
    )
    assert [(led.x, led.y) for led in link.diagnose().failed_leds] == [(0, 0)]


def arrivals(wired, clock, frames, **options):
    """When each frame that was played reached the board, in ms from the first."""
    times = []
    board = FakeBoard(PANEL, spoil=lambda opcode: opcode == FRAME and times.append(clock.now))
    link = wired(board, baud=options.pop("baud", 12_000_000), latency=0.001)
    tally = play(link, frames, **options)
    return [round(1000 * (time - times[0])) for time in times], board, tally


def test_frames_are_paced_by_their_durations(wired, clock):
    frames = [Frame(noise(1), seconds) for seconds in (0.04, 0.5, 0.01, 9)]
    assert arrivals(wired, clock, frames)[0] == [0, 40, 540, 550]


def test_the_rate_is_measured(wired, clock):
    *_, tally = arrivals(wired, clock, [Frame(noise(1), 0.04)] * 100)
    assert tally.rate == pytest.approx(25, 0.01)


def test_a_stall_is_not_made_up_for_in_a_rush(wired, clock):
    def frames():
        for index in range(4):
            clock.sleep(index == 1)
            yield Frame(noise(1), 0.1)

    assert arrivals(wired, clock, frames())[0] == pytest.approx([0, 1000, 1100, 1200], abs=5)


def test_video_keeps_time_on_a_slow_link_and_ends_on_its_last_frame(wired, clock):
    frames = [Frame(noise(seed), 0.01) for seed in range(300)]
    times, board, tally = arrivals(wired, clock, frames, baud=400_000, keep_time=True)
    assert times[-1] == pytest.approx(3000, abs=100)
    assert board.shows(frames[-1].picture)
    assert tally.sent == len(times) == 300 - tally.skipped < 100


def test_looping(monkeypatch):
    frames = [Frame(noise(1), 1), Frame(noise(2), 2)]

    def seconds(first, again):
        return [frame.seconds for frame in itertools.islice(looped(first, again), 5)]

    assert seconds(frames, None) == [1, 2, 1, 2, 1]
    assert seconds(frames[:1], None) == [1]
    monkeypatch.setattr("spwm.host.playback._LOOP_CACHE_BYTES", 2000)
    assert seconds(frames, lambda: frames[::-1]) == [1, 2, 2, 1, 2]
