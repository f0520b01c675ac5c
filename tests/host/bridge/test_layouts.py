"""Senders as they come, at a picture of 64x32: 13 universes of 510 channels, or 12 of 512."""

import pytest

from spwm.host.bridge.artnet import ArtNetReceiver
from spwm.host.bridge.ddp import DdpReceiver
from spwm.host.bridge.e131 import E131Receiver
from tests.host.bridge.datagrams import ART_SYNC, art_dmx, ddp, e131
from tests.host.fake_board import noise

SIZE = 6144
PICTURES = [noise(seed, 64, 32).tobytes() for seed in range(4)]
dmx = pytest.mark.parametrize(("kind", "make"), [(ArtNetReceiver, art_dmx), (E131Receiver, e131)])


class Bench:
    def __init__(self, kind, *options, size=SIZE):
        self.frames, self.now, self.notes, self.warnings = [], 0.0, [], []
        self.receiver = kind(size, self.frames.append, *options)

    def play(self, *frames, then_wait=1.1):
        """Each is a list of datagrams. Returns the frames that result."""
        self.frames.clear()
        for datagrams in frames:
            for datagram in datagrams:
                self.receiver.receive(datagram, self.now)
            self._wait(0.05)
        for _ in range(2):
            self._wait(then_wait)
        return list(self.frames)

    def _wait(self, seconds):
        self.now += seconds
        self.receiver.tick(self.now)
        for text, is_warning in self.receiver.remarks(self.now):
            (self.warnings if is_warning else self.notes).append(text)


def universes(make, data, first, slots, padded=0):
    starts = enumerate(range(0, len(data), slots), first)
    return [make(number, data[at : at + slots].ljust(padded, b"\0")) for number, at in starts]


def packets(data, offset, push=0x41):
    starts = range(0, len(data), 1440)
    return [ddp(data[n : n + 1440], offset + n, push if n == starts[-1] else 0x40) for n in starts]


@dmx
@pytest.mark.parametrize("first", [1, 2, 13, 300])
@pytest.mark.parametrize(
    ("slots", "padded"), [(510, 0), (510, 512), (512, 0), (384, 0), (255, 256)]
)
@pytest.mark.parametrize("count", [1, 4])
def test_a_sender_that_covers_the_picture_is_followed(kind, make, first, slots, padded, count):
    bench = Bench(kind, None, None)
    shown = bench.play(*(universes(make, each, first, slots, padded) for each in PICTURES[:count]))
    usual = kind is E131Receiver and first == 1
    assert shown == PICTURES[:count]
    assert not bench.warnings
    if usual and slots == 510:
        assert not bench.notes
    else:
        assert bench.notes[-1].endswith(f"-universe {first} --slots {slots}).")


def test_a_sender_that_syncs_and_is_joined_in_mid_frame():
    bench = Bench(ArtNetReceiver, None, None)
    frames = [[*universes(art_dmx, each, 1, 510), ART_SYNC] for each in PICTURES]
    assert bench.play(frames[0][6:], *frames[1:])[1:] == PICTURES[1:]
    assert not bench.warnings


def test_512_is_told_by_the_count_of_universes_when_the_last_slots_are_dark():
    picture = bytes(3000) + b"\xff" + bytes(SIZE - 3001)
    assert Bench(E131Receiver, None, None).play(universes(e131, picture, 1, 512)) == [picture]


def test_where_both_take_as_many_universes_the_option_is_named_until_the_slots_tell():
    bench, dark = Bench(E131Receiver, None, None, size=2304), bytes(2304)
    bench.play(universes(e131, dark, 1, 512, 512))
    assert len(bench.warnings) == 1 and "--slots 512" in bench.warnings[0]
    sparse = bytes(600) + b"\xff" + bytes(1703)
    pictures = [PICTURES[0][:2304], sparse]
    assert bench.play(*(universes(e131, each, 1, 512, 512) for each in pictures)) == pictures


def test_a_spare_universe_does_not_turn_512_back_into_510():
    bench, sparse = Bench(E131Receiver, None, None), bytes(600) + b"\xff" + bytes(SIZE - 601)
    pictures = [PICTURES[0], *[sparse] * 120]
    frames = [universes(e131, each + bytes(512), 1, 512) for each in pictures]
    assert bench.play(*frames) == pictures


@pytest.mark.parametrize("kept", [slice(1, None), slice(None, 12), slice(5, 6)])
def test_universes_that_are_left_out_as_unchanged_move_nothing(kept):
    bench, frame = Bench(ArtNetReceiver, None, None), universes(art_dmx, PICTURES[0], 0, 510, 512)
    assert set(bench.play(frame, *[frame[kept]] * 120)) == {PICTURES[0]}
    assert not bench.notes and not bench.warnings


def test_one_sender_after_another():
    bench = Bench(ArtNetReceiver, None, None)
    for first, slots in [(1, 510), (0, 512), (0, 510), (40, 512), (0, 510)]:
        frames = [universes(art_dmx, each, first, slots, 512) for each in PICTURES]
        assert bench.play(*frames)[-2:] == PICTURES[-2:], (first, slots)
    assert not bench.warnings


@pytest.mark.parametrize(
    ("first", "count", "words"),
    [(1, 20, "--artnet-universe 1"), (1, 5, "--artnet-universe 1"), (0, 5, "6,144 channels")],
)
def test_traffic_that_does_not_fit_names_the_option_once(first, count, words):
    bench = Bench(ArtNetReceiver, None, None)
    bench.play(*[universes(art_dmx, b"\1" * 510 * count, first, 510)] * 50)
    assert bench.receiver.universes == range(13)
    assert len(bench.warnings) == 1 and words in bench.warnings[0]


def test_a_larger_show_that_starts_as_usual_is_shown_as_before():
    frames = [universes(art_dmx, each + bytes(9000), 0, 510) for each in PICTURES]
    assert Bench(ArtNetReceiver, None, None).play(*frames) == PICTURES


def test_explicit_options_win():
    bench = Bench(ArtNetReceiver, 0, None)
    assert bench.play(universes(art_dmx, PICTURES[0], 1, 510))[0] == bytes(510) + PICTURES[0][:-510]
    assert "--artnet-universe 1" in bench.warnings[0]

    bench = Bench(E131Receiver, None, 510)
    [frame] = bench.play(universes(e131, PICTURES[0], 1, 512))
    assert frame[510:1020] == PICTURES[0][512:1022]
    assert "--slots" in bench.warnings[0]


def test_a_given_part_of_a_larger_show_earns_no_warning_and_its_slots_are_found():
    bench = Bench(ArtNetReceiver, 12, None)
    frames = [universes(art_dmx, bytes(SIZE) + each + bytes(SIZE), 0, 512) for each in PICTURES]
    assert bench.play(*frames) == PICTURES
    assert not bench.warnings


@pytest.mark.parametrize("offset", [0, 3, 4500, 1_000_000])
@pytest.mark.parametrize("push", [0x41, 0x40])
def test_ddp_with_the_shows_own_channel_numbers(offset, push):
    bench = Bench(DdpReceiver, None)
    assert bench.play(*(packets(each, offset, push) for each in PICTURES)) == PICTURES
    assert not bench.warnings and len(bench.notes) == bool(offset)
    assert set(bench.play(*[packets(PICTURES[-1], offset, push)[2:]] * 3)) == {PICTURES[-1]}
    assert not bench.warnings


@pytest.mark.parametrize(("given", "size"), [(None, 3000), (None, 9000), (0, SIZE)])
def test_ddp_that_does_not_fit_or_is_overruled(given, size):
    bench = Bench(DdpReceiver, given)
    assert bench.play(packets(b"\1" * size, 300))[0][:301] == bytes(300) + b"\1"
    assert len(bench.warnings) == 1 and "--ddp-offset 300" in bench.warnings[0]
