import numpy as np
import pytest

from tests.ethernet import ALL, PUSH, REPLY, STORAGE, TIMECODE, ddp, ddp_frame, lone_push, udp
from tests.gateware.network.rig import HASTE, IN_A_WALL, CardRig, card_plan


@pytest.fixture
def rig():
    return CardRig()


def test_packets_of_any_size_may_cut_through_pixels(rig):
    for size in (1440, 1410, 1000, 511, 97):
        picture = rig.picture(size)
        rig.send(*ddp_frame(picture, size), gap=500)
        rig.assert_shows(picture)
    rig.send(*ddp_frame(picture[::-1], 1000, flags=TIMECODE, kind=0x0D))
    rig.assert_shows(picture[::-1])


def test_what_is_left_out_stays_and_begins_black(rig):
    rng, data = np.random.default_rng(1), np.zeros(45 * 12 * 3, np.uint8)
    for _ in range(12):
        for _ in range(3):
            start = int(rng.integers(len(data)))
            part = data[start : start + int(rng.choice([1, 2, 4, 95, 96, 300]))]
            part[:] = rng.integers(1, 256, len(part))
            rig.send(udp(ddp(start, part.tobytes())), gap=200)
        rig.send(lone_push())
        rig.assert_shows(data.reshape(12, 45, 3))


def test_a_packet_may_go_on_from_the_last_or_from_anywhere_near(rig):
    rng, data = np.random.default_rng(2), np.zeros(45 * 12 * 3, np.uint8)
    rig.send(lone_push())
    for _ in range(4):
        start = 10
        while start < len(data):
            part = data[start : start + int(rng.choice([1, 3, 3, 6, 20, 30, 93]))]
            part[:] = rng.integers(1, 256, len(part))
            rig.send(udp(ddp(start, part.tobytes())), gap=200)
            start += len(part) + int(rng.choice([0, 0, 0, 0, -3, 1, 2, 3, 96]))
            start = max(start, 0)
        rig.send(lone_push())
        rig.assert_shows(data.reshape(12, 45, 3))


def test_nothing_shows_before_the_push_even_at_a_resend(rig):
    first, second = rig.picture(1), rig.picture(2)
    rig.send(*ddp_frame(first), *ddp_frame(second, push=False))
    rig.assert_shows(first)
    rig.status(2, 100)
    rig.assert_shows(first, 100)
    rig.send(lone_push())
    rig.assert_shows(second, 100)


def test_a_push_with_nothing_new_sends_nothing_to_the_chips(rig):
    rig.send(*ddp_frame(rig.picture()))
    rig.settle()
    frames = len(rig.shown)
    rig.send(lone_push(), udp(ddp(flags=PUSH), mac=ALL, ip="192.0.2.255"))
    rig.settle()
    assert len(rig.shown) == frames
    assert rig.counters() == {"pixel_packets": 2, "other_packets": 2}


def test_a_sender_that_never_pushes(rig):
    first, second, third = (rig.picture(seed) for seed in range(3))
    rig.send(*ddp_frame(first, push=False))
    rig.assert_shows(first)  # at the last byte
    rig.send(*ddp_frame(second[:4], 270, push=False))
    rig.assert_shows(first)
    rig.send(*ddp_frame(third[:2], push=False))
    rig.assert_shows(np.concatenate([second[:4], first[4:]]))  # when the next frame begins
    rig.run(0.25 / HASTE)
    rig.assert_shows(np.concatenate([third[:2], second[2:4], first[4:]]))  # after a rest


def test_a_pushing_sender_that_dies_in_mid_frame_leaves_no_torn_one(rig):
    first, second, third = (rig.picture(seed) for seed in range(3))
    rig.send(*ddp_frame(first), ddp_frame(second)[0])
    rig.run(0.9 / HASTE)
    rig.send(*ddp_frame(second, push=False))
    rig.run(0.5 / HASTE)
    rig.assert_shows(first)
    rig.send(*ddp_frame(third, push=False))  # a second on, it is taken for another sender
    rig.assert_shows(third)


def test_white_adds_to_the_colours_and_16_bits_lose_their_low_byte(rig):
    rgbw = np.random.default_rng(0).integers(0, 200, (12, 45, 4), np.uint8)
    for kind in (0x1B, 0x1A):
        rgbw = rgbw[::-1]
        rig.send(*ddp_frame(rgbw, 1001, kind=kind))
        rig.assert_shows(np.minimum(rgbw[..., :3].astype(int) + rgbw[..., 3:], 255))
    deep = np.random.default_rng(1).integers(0, 1 << 16, (12, 45, 3)).astype(">u2")
    rig.send(*ddp_frame(deep.tobytes(), 1001, kind=0x0C))
    rig.assert_shows(deep >> 8)


@pytest.mark.slow
def test_a_card_takes_its_own_part_of_a_longer_run_of_channels():
    rig = CardRig(card_plan(**IN_A_WALL))
    picture = rig.picture()
    data = b"\xff" * 2000 + picture.tobytes() + b"\xff" * 3000
    rig.send(lone_push(), *ddp_frame(data))
    rig.assert_shows(picture)
    assert rig.counters() == {"pixel_packets": 2, "other_packets": 1, "outside": 3}
    assert rig.status()["offset"] == 2000


def test_only_the_display_takes_pixels(rig):
    rig.send(udp(ddp(0, b"\x01\x02\x03", PUSH, target=255)))
    for other in (
        {"target": 2},
        {"target": 250},
        {"flags": STORAGE | PUSH},
        {"flags": REPLY | PUSH},
    ):
        rig.send(udp(ddp(0, b"\xff" * 30, **{"flags": PUSH} | other)))
    picture = np.zeros((12, 45, 3), np.uint8)
    picture[0, 0] = 1, 2, 3
    rig.send(lone_push())
    rig.assert_shows(picture)
    assert rig.counters() == {"pixel_packets": 1, "other_packets": 1, "foreign": 4}


def test_frames_that_come_too_fast_are_skipped_whole(rig):
    pictures = [rig.picture(seed) for seed in range(40)]
    rig.shown.clear()
    rig.send(*(frame for picture in pictures for frame in ddp_frame(picture)), gap=200)
    rig.settle()
    rig.assert_shows(pictures[-1])
    words = [rig.words_of(picture).tobytes() for picture in pictures]
    order = [words.index(shown.astype(np.int64).tobytes()) for shown in rig.shown]
    assert order == sorted(set(order))
    status = rig.status()
    assert (status["frames"], status["dropped"]) == (40, 40 - len(order))
    assert 2 < len(order) < 20
