import struct

import numpy as np
import pytest

from tests.ethernet import brightness, colorlight, discover, row, rows, show
from tests.gateware.network.rig import HASTE, IN_A_WALL, CardRig, card_plan


def test_frames_as_fpp_sends_them_with_firmware_of_any_age():
    rig = CardRig()
    for seed, (times, variant, level) in enumerate([(1, 7, 255), (2, 7, 128), (2, 1, 40)]):
        picture, before = rig.picture(seed), len(rig.shown)
        rig.send(*[brightness(level)] * times, *rows(picture, 20), gap=100)
        rig.send(*[show(level, variant)] * times)
        rig.run(0.2 / HASTE)
        rig.assert_shows(picture, level)
        assert len(rig.shown) == before + 1


def test_short_rows_that_end_in_mid_block_are_taken_at_the_lines_full_rate():
    """A tall stack of narrow panels has as many rows as all these pictures."""
    rig = CardRig()
    pictures = [rig.picture(seed) for seed in range(40)]
    rig.send(*(frame for picture in pictures for frame in rows(picture)), show())
    rig.assert_shows(pictures[-1])
    assert rig.counters() == {"pixel_packets": 480, "other_packets": 1}


def test_the_vendor_doubles_rows_and_shows_the_frame_before():
    rig = CardRig()
    first, second = rig.picture(1), rig.picture(2)
    for picture in (first, second):
        doubled = [frame for frame in rows(picture) for _ in range(2)]
        rig.send(show(64), show(64), brightness(147), brightness(147), *doubled, gap=100)
    rig.assert_shows(first, 64)


def test_brightness_alone_dims_what_is_on_show():
    rig = CardRig()
    picture = rig.picture()
    rig.send(*rows(picture), show())
    rig.send(brightness(30))
    rig.run(0.1 / HASTE)
    rig.assert_shows(picture, 30)
    rig.send(show(200))
    rig.assert_shows(picture, 200)


def test_rows_never_show_unasked_and_never_wrap_round():
    rig = CardRig()
    picture = rig.picture()
    rig.send(*rows(picture), show())
    rig.send(row(3, 40, b"\x01\x02\x03" * 20), row(12, 0, b"\xff" * 90), row(0, 45, b"\xff" * 90))
    rig.send(colorlight(0x55, 80, {13: struct.pack(">HHH", 0, 0, 20), 21: b"\xff" * 59}))
    rig.run(0.3 / HASTE)
    rig.assert_shows(picture)
    rig.send(show())
    picture[3, 40:] = 3, 2, 1
    rig.assert_shows(picture)
    counters = {"pixel_packets": 13, "other_packets": 2, "outside": 2, "unsupported": 1}
    assert rig.counters() == counters


@pytest.mark.slow
def test_a_card_keeps_its_rectangle_of_a_wall_and_answers_to_its_number():
    rig = CardRig(card_plan(**IN_A_WALL))
    wall = np.random.default_rng(0).integers(0, 256, (24, 600, 3), np.uint8)
    # `rows` turns the colours round.
    rig.send(*rows(wall[..., [2, 0, 1]], 497), *rows(wall[:10, :, [2, 0, 1]], 70), show())
    rig.assert_shows(wall[7:19, 50:95])
    assert rig.replies(discover(0), discover(4)) == []
    (reply,) = rig.replies(discover(3))
    assert bytes(reply)[98] == 3


def test_the_reply_to_discovery_is_one_that_fpp_takes():
    rig = CardRig()
    rig.send(*rows(rig.picture()))
    milliseconds = int(1000 * HASTE * rig.board.seconds)
    (reply,) = rig.replies(discover(0))
    data = bytes(reply)
    assert (reply.dst, reply.src, reply.type) == ("ff:ff:ff:ff:ff:ff", "11:22:33:44:55:66", 0x0805)
    assert (len(data), data[14], data[98]) == (1070, 4, 0)
    assert 0 < data[15] < 13
    assert struct.unpack_from(">HH", data, 34) == (45, 12)
    packets, uptime = struct.unpack_from(">I4xI", data, 51)
    assert packets == 12
    assert uptime - milliseconds in (0, 1)
    rig.assert_sound()
