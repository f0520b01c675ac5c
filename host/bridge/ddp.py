"""The Distributed Display Protocol."""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from importlib import metadata

import numpy as np

from spwm.spec.errors import InputError
from spwm.spec.network import DDP_PORT, LINK_ID, PUSH_SECONDS, QUIET_SECONDS

from .. import ddp
from .layouts import DdpLayout
from .receiver import Receiver

_TIMECODE_BYTES = 4

# Senders put all sorts in the type byte of 8-bit RGB, so only these exact values mean otherwise.
_RGB8, _RGBW8, _RGB16 = 3, 4, 6  # bytes a pixel
_PIXEL_BYTES = {0x0C: _RGB16, 0x1B: _RGBW8, 0x1A: _RGBW8}


class DdpReceiver(Receiver):
    """`offset` is the sender's byte offset of the first pixel, or None to work it out."""

    name = "DDP"
    default_port = DDP_PORT

    def __init__(
        self, size: int, on_frame: Callable[[bytes], None], offset: int | None = 0
    ) -> None:
        self._layout: DdpLayout = DdpLayout(offset)
        super().__init__(size, on_frame, self._layout)
        if offset is not None and not 0 <= offset < 1 << 32:
            raise InputError(f"DDP has no offset {offset}", "use the start channel less one.")
        # The frame so far, to be written again if it turns out to begin at another offset.
        self._packets: list[tuple[int, bytes]] = []
        self._kept_bytes = 0
        self._quiet_at = 0.0
        self._pixel_bytes = _RGB8
        self._last_offset = 0
        self._pushed_at: float | None = None

    @property
    def layout(self) -> str:
        return f"{super().layout} from offset {self._layout.offset}"

    def answers(self, query: bytes, address: tuple[str, int]) -> Sequence[bytes]:
        _, sequence, _, target, _, _ = ddp.HEADER.unpack_from(query)
        body = b""
        if target == ddp.STATUS_ID:
            status = {"man": "spwm", "mod": "spwm bridge", "ver": _version()}
            body = json.dumps({"status": status}).encode()
        return [
            ddp.HEADER.pack(ddp.VERSION | ddp.REPLY | ddp.PUSH, sequence, 0, target, 0, len(body))
            + body
        ]

    def _take(self, datagram: bytes, now: float) -> bool:
        if len(datagram) < ddp.HEADER.size or datagram[0] & ddp.VERSION_MASK != ddp.VERSION:
            return self._malformed()
        flags, _, kind, target, offset, length = ddp.HEADER.unpack_from(datagram)
        # A query's length is of what is asked for. A host that looks for a card is told of none.
        if (flags & ddp.QUERY or target == LINK_ID) and not flags & ddp.REPLY:
            return True
        begin = ddp.HEADER.size + (_TIMECODE_BYTES if flags & ddp.TIMECODE else 0)
        if len(datagram) < begin + length:
            return self._malformed()
        if flags & (ddp.REPLY | ddp.STORAGE) or target not in (ddp.DISPLAY_ID, ddp.ALL_ID):
            return self._ignored()
        if flags & ddp.PUSH:
            self._pushed_at = now
        if length:
            self._take_data(kind, offset, datagram[begin : begin + length], now)
        if flags & ddp.PUSH:
            self._end_frame(now)
        return False

    def tick(self, now: float) -> None:
        if self._packets and now >= self._quiet_at:
            self._end_frame(now)
        super().tick(now)

    def _end_frame(self, now: float) -> None:
        if self._packets and self._layout.review(len(self._buffer), now):
            self._buffer = bytearray(len(self._buffer))
            for offset, data in self._packets:
                self._write(offset - self._layout.offset, data, now)
        self._packets, self._kept_bytes = [], 0
        self._show()

    def _take_data(self, kind: int, offset: int, data: bytes, now: float) -> None:
        pushes = self._pushed_at is not None and now - self._pushed_at < PUSH_SECONDS
        pixel_bytes = _PIXEL_BYTES.get(kind, _RGB8)
        # With no push, a frame ends with the picture's last byte or when the next one begins.
        if pixel_bytes != self._pixel_bytes or (not pushes and offset <= self._last_offset):
            self._end_frame(now)
        if pixel_bytes != self._pixel_bytes:
            self._pixel_bytes, self._buffer = pixel_bytes, bytearray(self._size // 3 * pixel_bytes)
        self._last_offset, start = offset, offset - self._layout.offset
        self._quiet_at = now + (PUSH_SECONDS if pushes else QUIET_SECONDS)
        self._layout.hear(offset, len(data), now)
        if self._kept_bytes < len(self._buffer):
            self._packets.append((offset, data))
            self._kept_bytes += len(data)
        if not self._write(start, data, self._quiet_at):
            self._ignored()
        elif not pushes and start + len(data) >= len(self._buffer) and self._layout.may_end:
            self._end_frame(now)

    def _pixels(self) -> bytes:
        if self._pixel_bytes == _RGBW8:
            rgbw = np.frombuffer(self._buffer, np.uint8).reshape(-1, 4).astype(np.uint16)
            return np.minimum(rgbw[:, :3] + rgbw[:, 3:], 255).astype(np.uint8).tobytes()
        return bytes(self._buffer[:: 2 if self._pixel_bytes == _RGB16 else 1])


def _version() -> str:
    try:
        return metadata.version("spwm")
    except metadata.PackageNotFoundError:
        return "unknown"
