"""The flash image: the packets that a board plays by itself. See docs/link.md."""

from __future__ import annotations

import math
import operator
from collections.abc import Iterable

import numpy as np

from spwm.spec.errors import InputError
from spwm.spec.link import FLASH_FORMAT_VERSION, FLASH_IMAGE_ROOM, Opcode
from spwm.spec.panel import Panel

from .frames import Frame
from .pictures import PictureLike, for_panel
from .protocol import frame_packet, packet, unpack

_ERASED = b"\xff\xff"  # no packet begins so

_LONGEST_WAIT_MS = 255


def flash_image(
    panel: Panel, frames: Iterable[tuple[PictureLike, float]], *, loop: bool = True
) -> bytes:
    """The image of pictures, each with its seconds, such as `load_frames` gives.

    Durations are kept to the millisecond, with no drift. A single frame is a still. Too many frames
    are refused before any is decoded if their number is known, and else once the flash is full.
    """
    most = FLASH_IMAGE_ROOM // (3 * panel.width * panel.height)
    if (known := operator.length_hint(frames)) > most:
        raise _too_long(f"it has {known:,} frames, and there is room for at most {most:,}")
    image = bytearray(packet(Opcode.FORMAT, FLASH_FORMAT_VERSION))
    longest_wait, rewind = packet(Opcode.WAIT, _LONGEST_WAIT_MS), packet(Opcode.REWIND)
    count, elapsed, still = 0, 0.0, b""
    for picture, seconds in frames:
        if not (math.isfinite(seconds) and seconds >= 0):
            raise InputError(f"frame {count} lasts {seconds} s", "give a duration of 0 or more.")
        image += frame_packet(for_panel(picture, panel))
        still = still or bytes(image)
        milliseconds = round(1000 * (elapsed + seconds)) - round(1000 * elapsed)
        # Long waits go first, since the first also covers the time that the frame took to read.
        whole, rest = divmod(milliseconds, _LONGEST_WAIT_MS)
        if len(image) + (whole + bool(rest)) * len(longest_wait) + len(rewind) > FLASH_IMAGE_ROOM:
            raise _too_long(f"there is room for only its first {count:,} frames ({elapsed:.1f} s)")
        image += longest_wait * whole + (packet(Opcode.WAIT, rest) if rest else b"")
        count, elapsed = count + 1, elapsed + seconds
    if not count:
        raise InputError("there are no frames for the flash", "give at least one picture.")
    return still if count == 1 else bytes(image + rewind if loop else image)


def _too_long(reason: str) -> InputError:
    return InputError(
        f"the animation does not fit the flash's {FLASH_IMAGE_ROOM:,} free bytes: {reason}",
        "shorten it or leave frames out, or play it with `spwm stream`.",
    )


def read_flash_image(panel: Panel, image: bytes) -> list[Frame]:
    """The frames in an image for this panel. It may run on into erased flash."""
    shape = (panel.height, panel.width, 3)
    fix = "make it again from its pictures."
    first, *encoded = [part for part in image.split(b"\0") if part] or [b""]
    opcode, version = unpack(first) or (None, b"")
    if opcode != Opcode.FORMAT or len(version) != 1:
        raise InputError("this is not a flash image of spwm", fix)
    if version[0] != FLASH_FORMAT_VERSION:
        raise InputError(
            f"the flash image has format {version[0]}, and this spwm reads {FLASH_FORMAT_VERSION}",
            "upgrade spwm.",
        )
    pictures, milliseconds = [], []
    for part in encoded:
        opcode, payload = unpack(part) or (None, b"")
        if part.startswith(_ERASED) or opcode == Opcode.REWIND:
            break
        if opcode == Opcode.FRAME and len(payload) == math.prod(shape):
            pictures.append(np.frombuffer(payload, np.uint8).reshape(shape))
            milliseconds.append(0)
        elif opcode == Opcode.FRAME:
            raise InputError(
                f"the flash image has frames of {len(payload) // 3:,} pixels, "
                f"not {panel.width}x{panel.height}",
                "name the panel that it was made for.",
            )
        elif len(payload) != 1:
            raise InputError(f"the flash image is damaged after {len(pictures)} frames", fix)
        elif opcode == Opcode.WAIT and pictures:
            milliseconds[-1] += payload[0]
    return [Frame(p, ms / 1000) for p, ms in zip(pictures, milliseconds, strict=True)]
