import random

import pytest

from spwm.host.diagnostics import FailedLed, faults_page_bytes, parse_faults
from spwm.host.fault_map import draw_fault_map
from spwm.host.protocol import ReplyReader, packet, parse_summary, unpack
from spwm.spec import DeviceError
from spwm.spec.link import Opcode
from tests.host.fake_board import faults_page, make_panel, sealed

SUMMARY = sealed(bytes.fromhex("a5 01 01 07 02 03 78563412 4000 2000 10") + b"MBI5158" + bytes(8))


def test_a_packet_is_cobs_with_a_crc():
    # The CRC-32 of "123456789" is the standard's check value, CBF43926.
    assert packet(ord("1"), b"23456789") == b"\0\0\0\x0e123456789\x26\x39\xf4\xcb\0"
    assert unpack(packet(Opcode.STATUS, 0).strip(b"\0")) == (8, b"\0")
    assert unpack(b"\x0e123456788\x26\x39\xf4\xcb") is None
    assert unpack(b"\x0e12") is None


def test_the_summary():
    assert parse_summary(SUMMARY).to_json() == {
        "chip": "MBI5158",
        "width": 64,
        "height": 32,
        "scan": 16,
        "fingerprint": 0x12345678,
        "version": 1,
        "frames": 7,
        "errors": 2,
        "dropped": 3,
        "busy": True,
        "diagnosing": False,
    }


def test_any_flipped_bit_spoils_a_summary():
    for bit in range(8 * len(SUMMARY)):
        damaged = bytearray(SUMMARY)
        damaged[bit // 8] ^= 1 << bit % 8
        assert parse_summary(bytes(damaged)) is None


def test_replies_are_found_in_noise_and_in_pieces():
    rng, reader = random.Random(1), ReplyReader()
    stream = b"".join(rng.randbytes(2000) + SUMMARY[:9] + SUMMARY for _ in range(20))
    found = [reply for at in range(0, len(stream), 7) for reply in reader.feed(stream[at : at + 7])]
    assert found == [parse_summary(SUMMARY)] * 20


def returns(*pins):
    return {f"sdo{pin}": f"pmod2.{index + 1}" for index, pin in enumerate(pins)}


def test_open_leds_on_a_16_channel_chip():
    """16 bits a chip leave each line, the farthest chip's OUT15 first, and 0 is open."""
    panel = make_panel(pins=returns(0, 5))
    levels = bytearray([0b11] * 8 * 32)
    levels[2 * 32 + 0] = 0b10
    levels[7 * 32 + 19] = 0b01
    found = parse_faults(panel, faults_page([(2, 0), (2, 0)], levels))
    assert found.failed_leds == (FailedLed(0, 2, "red", "open"), FailedLed(19, 15, "blue", "open"))
    assert (found.tested_leds, found.ok) == (512, False)
    assert "The blue LED at x=19, y=15 is open." in found.sentences()


def test_open_and_shorted_leds_on_a_48_channel_chip():
    """The MBI5353's datasheet: OUTR15, OUTG15, OUTB15, OUTR14 and so on."""
    panel = make_panel("MBI5353", pins=returns(1))
    levels = bytearray([1] * 2 * 8 * 96)
    levels[3 * 96 + 4] = 0
    levels[8 * 96 + 48 + 2] = 0
    assert faults_page_bytes(panel) == 1 + 3 + len(levels) + 1
    assert parse_faults(panel, faults_page([(2, 0)], levels)).failed_leds == (
        FailedLed(1, 11, "green", "open"),
        FailedLed(16, 8, "blue", "short"),
    )


def test_a_test_that_fails_a_whole_colour_is_doubted():
    """Sound red LEDs on 5 V leave 3 V at the output, over the MBI5353's threshold of 2.4 V."""
    panel = make_panel("MBI5353", pins=returns(1))
    opens, shorts = [1] * 8 * 96, [0, 1, 1] * 8 * 32
    shorts[30] = 1
    found = parse_faults(panel, faults_page([(2, 0)], opens + shorts))
    assert found.ok and "255 of 256 red LEDs failed the short test" in found.sentences()[-1]
    shorts[2] = 0
    found = parse_faults(panel, faults_page([(2, 0)], opens + shorts))
    assert found.failed_leds == (FailedLed(0, 8, "blue", "short"),)
    found = parse_faults(panel, faults_page([(2, 0)], shorts + opens))
    assert not found.ok and "red LEDs failed the open test" in found.to_json()["doubts"][0]


def test_colour_order_and_unused_slots():
    panel = make_panel(width=30, layout={"skip": [0, 1]}, colour={"order": "BGR"}, pins=returns(0))
    levels = bytearray(([0, 0] + [1] * 30) * 8)
    assert parse_faults(panel, faults_page([(2, 0)], levels)).ok
    levels[2] = 0
    found = parse_faults(panel, faults_page([(2, 0)], levels))
    assert found.failed_leds == (FailedLed(0, 0, "blue", "open"),)


@pytest.mark.parametrize(("chips", "words"), [(0, "broken"), (1, "makes it 2"), (3, "makes it 2")])
def test_a_bad_chain_is_one_finding(chips, words):
    found = parse_faults(make_panel(pins=returns(0)), faults_page([(chips, 1)], bytes(256)))
    assert not found.ok and not found.failed_leds and not found.tested_leds
    assert words in found.sentences()[0]


def test_a_wrong_read_back():
    found = parse_faults(make_panel(pins=returns(0)), faults_page([(2, 1)], [1] * 256))
    assert not found.ok
    assert found.to_json()["chains"] == [
        {"data_pin": 0, "chips": 2, "expected_chips": 2, "read_back": False}
    ]


def test_a_chip_with_no_detection():
    found = parse_faults(make_panel("MBI5050", pins=returns(0)), faults_page([(2, 0)], []))
    assert found.ok and "no fault detection" in found.sentences()[-1]


def test_many_failures_are_summed_up():
    found = parse_faults(make_panel(pins=returns(0)), faults_page([(2, 0)], bytes(256)))
    assert len(found.failed_leds) == 256 and len(found.sentences()) < 25


def test_a_damaged_page():
    with pytest.raises(DeviceError, match="damaged"):
        parse_faults(make_panel(pins=returns(0)), faults_page([(2, 0)], [1] * 255))


def test_the_map_marks_a_failed_led_where_it_is():
    panel = make_panel(pins=returns(1))
    levels = bytearray([1] * 256)
    levels[5 * 32 + 20] = 0
    image = draw_fault_map(panel, parse_faults(panel, faults_page([(2, 0)], levels)))

    def is_green(x, y):
        red, green, _ = image.getpixel((36 + 24 * x + 12, 36 + 24 * y + 12))
        return green > red + 100

    assert [(x, y) for x in range(32) for y in range(16) if is_green(x, y)] == [(20, 5)]
