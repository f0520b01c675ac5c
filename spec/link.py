"""The numbers of the link protocol, shared by the gateware and the host. See docs/link.md.

A packet is an opcode, its payload and the little-endian CRC-32 of both, COBS-encoded, between zero
bytes. Every payload but a frame's is one byte.
"""

from __future__ import annotations

import json
import zlib
from enum import IntEnum, IntFlag

from .boards import Board
from .chip import Action
from .errors import InputError
from .panel import Panel

PROTOCOL_VERSION = 1
FLASH_FORMAT_VERSION = 1

# The first page after a UP5K bitstream. It shares a 4 KiB sector with the bitstream's end, so
# that writing a bitstream always erases the start of the pictures that went with the last one.
FLASH_IMAGE_OFFSET = 0x19700
# Programmers erase only what they write, so an image is followed by a page of erased bytes, which
# stop the player.
FLASH_IMAGE_END = b"\xff" * 256
FLASH_IMAGE_ROOM = (16 << 20) - FLASH_IMAGE_OFFSET - len(FLASH_IMAGE_END)  # in the largest flash

# The board answers over SPI from its system clock, so replies are clocked more slowly than frames.
SPI_HZ = 30_000_000
SPI_REPLY_HZ = 2_000_000


class Opcode(IntEnum):
    FRAME = 1  # red, green and blue bytes of each pixel, row by row from the top left
    BRIGHTNESS = 2  # words are scaled by (b + b // 128) / 256
    PATTERN = 3  # a frame sets it back to PICTURE
    DIAGNOSE = 4
    GAIN_RED = 5  # the chip's gain code
    GAIN_GREEN = 6
    GAIN_BLUE = 7
    STATUS = 8  # the payload is a `Page`
    # Only the flash player acts on these.
    FORMAT = 9  # first in a flash image; any payload but FLASH_FORMAT_VERSION stops the player
    WAIT = 10  # until this many ms after the last WAIT ended, or after the player began
    REWIND = 11


class Pattern(IntEnum):
    """Built-in pictures. ALL_ON and ALL_OFF also use the chip's own commands if it has them."""

    PICTURE = 0
    BARS = 1  # eight upright bars, 2**k wide: white, yellow, cyan, green, magenta, red, blue, black
    RAMP = 2  # brighter to the right, in four bands: red, green, blue, white
    DIAGONAL = 3  # white where x and y are equal modulo 16
    CORNER = 4  # top row red, left column green, DIAGONAL in blue
    GRID = 5  # red on every eighth row, green on every eighth column
    ALL_ON = 6
    ALL_OFF = 7


class Page(IntEnum):
    """What a STATUS packet asks for. Each reply ends with the XOR of its other bytes."""

    SUMMARY = 0
    FAULTS = 1  # answered only if the panel has an SDO return
    DESIGN = 2  # a board that lacks it answers with the summary


class Flag(IntFlag):
    """The `flags` byte of the summary."""

    BUSY = 1  # a frame sent now would be refused or would replace one that has not been shown
    DIAGNOSING = 2


SUMMARY_MAGIC = 0xA5
FAULTS_MAGIC = 0xA6
DESIGN_MAGIC = 0xA7

# The summary's fields after the magic byte, with their sizes. Numbers are little-endian, and the
# counters wrap.
SUMMARY_FIELDS = (
    ("version", 1),
    ("flags", 1),
    ("frames", 1),  # good frames from the host
    ("errors", 1),  # packets from the host with a bad checksum, length or opcode
    ("dropped", 1),  # frames refused, or replaced before they were shown
    ("fingerprint", 4),
    ("width", 2),
    ("height", 2),
    ("scan", 1),
    ("chip", 15),  # ASCII, padded with zeros
)

# The design page has a CRC-32 of each of these parts of the panel file, after its magic byte.
DESIGN_PARTS = ("colours", "layout", "rows", "registers", "timing", "pins")
_BUILT_TIMING = (
    *("dclk", "gclk", "dead_time_ns", "lead_in", "wake_ns"),
    *("row_pulse", "first_row_pulse", "first_row_pulse_every", "address_lead"),
)

# The faults page, after its magic byte:
#   for each SDO return, by ascending data pin, 2 bytes: chips counted in the chain, or 0 if the
#       marker bit never came back; then 1 byte: 1 if a register read back wrong
#   for each test that the chip has (open, then short), each scan line and each bit in the order in
#       which it left the chain, 1 byte: bit i is the level of return i. 0 marks a failed LED
MAX_SDO_RETURNS = 8
CHAIN_BYTES = 3


def check_flash_image(board: Board, image: bytes) -> None:
    """Raises `InputError` unless the board can play it."""
    if board.flash is None:
        raise InputError(f"{board.name} can't play from flash", "stream the pictures to it.")
    room = board.flash.size - FLASH_IMAGE_OFFSET - len(FLASH_IMAGE_END)
    if len(image) > room:
        raise InputError(
            f"the animation takes {len(image):,} bytes, and the flash has room for {room:,}",
            "shorten it, or send it with `spwm stream`.",
        )


def fault_tests(panel: Panel) -> tuple[Action, ...]:
    """The detections that the gateware runs, in the order of the faults page."""
    tests = (Action.DETECT_OPEN, Action.DETECT_SHORT) if panel.sdo else ()
    return tuple(test for test in tests if panel.chip.command(test))


def fault_bits(panel: Panel) -> int:
    """What the detections return on each SDO pin."""
    return len(fault_tests(panel)) * panel.scan * panel.chips_per_chain * panel.chip.word_bits


def fault_body_bytes(panel: Panel) -> int:
    """The length of the faults page, without its magic byte and checksum."""
    return CHAIN_BYTES * len(panel.sdo) + fault_bits(panel)


def fingerprint(panel: Panel) -> int:
    """A checksum of what host and bitstream must agree on: chip, size, scan and SDO returns."""
    facts = f"{panel.chip.name} {panel.width}x{panel.height}/{panel.scan} {sorted(panel.sdo)}"
    return zlib.crc32(facts.encode())


def design_digests(panel: Panel) -> bytes:
    """The body of the design page. It covers what shapes the bitstream on any board."""
    panel = panel.as_written
    pixel_map, mode = panel.pixel_map, panel.mode
    facts = {
        "colours": (panel.order, panel.grey_words()),
        "layout": [zlib.crc32(axis.astype("<i4").tobytes()) for axis in (pixel_map.x, pixel_map.y)],
        "rows": (panel.rows.driver.value, panel.rows.pulse_ns, panel.rows.blank),
        "registers": (
            [write.words for write in panel.writes],
            len(panel.chip.sequence.startup),
            panel.chip.sequence.repeats_startup,
        ),
        "timing": (mode.pulses, *(getattr(panel.timing, key) for key in _BUILT_TIMING)),
        "pins": sorted(
            (str(key), pin.upper()) for key, pin in (*panel.pins.items(), *panel.sdo.items())
        ),
    }
    if panel.brightness != Panel.brightness:  # boards that are out there were flashed without it
        facts["colours"] = (facts["colours"], panel.brightness)
    if panel.timing.refresh_hz:
        facts["timing"] = (facts["timing"], panel.timing.refresh_hz, panel.timing.frame_rate_hz)
    digests = (zlib.crc32(json.dumps(facts[part]).encode()) for part in DESIGN_PARTS)
    return b"".join(digest.to_bytes(4, "little") for digest in digests)


def summary_constants(panel: Panel) -> dict[str, int]:
    """The summary's fields that are fixed when the bitstream is built."""
    return {
        "version": PROTOCOL_VERSION,
        "fingerprint": fingerprint(panel),
        "width": panel.width,
        "height": panel.height,
        "scan": panel.scan,
        "chip": int.from_bytes(panel.chip.name.encode(), "little"),
    }
