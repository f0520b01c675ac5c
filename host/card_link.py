"""The link to a card on Ethernet."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping
from contextlib import suppress

from spwm.spec.current import gains_of
from spwm.spec.errors import DeviceError, InputError
from spwm.spec.link import Opcode
from spwm.spec.network import DDP_BYTES, PUSH_SECONDS
from spwm.spec.panel import Panel

from .diagnostics import Diagnostics
from .link import ATTEMPTS, Link
from .pictures import Picture
from .protocol import Health
from .udp import CardPort, CardSummary, Reply

_COUNTER_MODULUS = 1 << 32
_MOST_COUNTED = 1 << 24  # between two replies; minutes of a full cable
# What is left of `PUSH_SECONDS` is for sending the tile, and for waiting on other cards.
_ARMED_SECONDS = PUSH_SECONDS / 3
_VIRTUAL_BURST = 32  # packets, which must fit the buffer of an emulator's socket
_SEND_ATTEMPTS = 2 * ATTEMPTS  # the first few only shorten the burst
_GAINS = (Opcode.GAIN_RED, Opcode.GAIN_GREEN, Opcode.GAIN_BLUE)


class CardLink(Link):
    """A frame is pushed only once the card's counters show that all of it has arrived.

    Pixels go in bursts, each followed by a question. A burst that lost a packet is sent again, and
    the bursts are as long as the network has lately carried whole.
    """

    holds_frames = True

    def __init__(
        self, panel: Panel, port: CardPort, summary: CardSummary, outdated: tuple[str, ...] = ()
    ) -> None:
        super().__init__(panel, port.name, port.virtual, outdated)
        self._port, self._summary, self._health = port, summary, Health()
        self._starts = range(0, 3 * panel.width * panel.height, DDP_BYTES)
        self._burst = self._longest_burst = _VIRTUAL_BURST if port.virtual else len(self._starts)
        self._pushed_at = -math.inf
        self._frames_before: int | None = None  # the card's count, until the frame is confirmed
        self._pushed = False

    def stage(self, picture: Picture) -> None:
        self.flush()
        if time.monotonic() - self._pushed_at > _ARMED_SECONDS:
            # Without this the card would show the frame at its last byte. The question brings
            # the counters up to date, whatever others have sent meanwhile.
            self.push()
            self._ask()
        frames = self._summary.frames
        self._send(picture.tobytes())
        if self._summary.busy:
            self._poll(lambda summary: not summary.busy, "take a frame", self._port.timeout)
        self._frames_before, self._pushed = frames, False

    def push(self) -> None:
        self._pushed_at, self._pushed = time.monotonic(), True
        with suppress(DeviceError):
            self._port.send_push()

    def flush(self) -> None:
        self._require_open()
        if self._frames_before is None:
            return
        staged = self._summary.frames
        for attempt in range(ATTEMPTS):
            if attempt or not self._pushed:
                self.push()
            if self._ask().frames != staged:
                break
        # A card that has shown the frame unasked counts none for these pushes.
        before, self._frames_before = self._frames_before, None
        if self._summary.frames == staged == before and not self._health.restarted:
            raise self._lossy("a push")

    def diagnose(self) -> Diagnostics:
        raise InputError(
            "a card on Ethernet has no diagnostics",
            "they need a bitstream with `sdo` under [pins] and no [network], and a serial port.",
        )

    @property
    def health(self) -> Health:
        return self._health

    def _release(self) -> None:
        self._port.close()

    def _ask(self) -> CardSummary:
        return self._exchange().summary

    def _set(self, settings: Mapping[Opcode, int]) -> None:
        self.flush()
        # What may be refused goes first, so that a refusal leaves the colours in balance.
        for opcode, value in sorted(settings.items(), key=lambda each: -self._rise(*each)):
            if not self._exchange(bytes([opcode, value])).refused:
                continue
            if opcode not in _GAINS:
                raise DeviceError(
                    f"the card at {self.port} refused the {opcode.name.lower()}",
                    "program it again with `spwm flash`.",
                )
            raise DeviceError(
                f"the card at {self.port} refused the gain: it is more than its bitstream allows",
                "keep to the panel file's gain, or set `allow_gain = true` under [network] and "
                "flash again. Anyone on the network can then raise the current.",
            )

    def _rise(self, opcode: Opcode, value: int) -> float:
        gain, gains = self.panel.chip.gain, gains_of(self.panel)
        if opcode not in _GAINS or gain is None or gains is None:
            return 0
        return gain.curve[value] - gains[_GAINS.index(opcode)]

    def _exchange(self, setting: bytes = b"") -> Reply:
        reply = self._port.ask(setting)
        before, self._summary = self._summary, reply.summary
        self._health.restarted |= any(
            _counted(before, reply.summary, name) > _MOST_COUNTED for name in before.packets
        )
        return reply

    def _send(self, data: bytes) -> None:
        starts, failures = self._starts, 0
        while burst := starts[: self._burst]:
            before = self._summary
            for start in burst:
                self._port.send_pixels(before.ddp_offset + start, data[start : start + DDP_BYTES])
            # More than were sent are repeats, or another sender's.
            if len(burst) <= _counted(before, self._ask(), "pixel_packets") <= _MOST_COUNTED:
                starts, failures = starts[len(burst) :], 0
                self._burst = min(self._burst + 1 + self._burst // 4, self._longest_burst)
            elif (failures := failures + 1) < _SEND_ATTEMPTS:
                self._burst, self._health.doubtful = max(len(burst) // 3, 1), True
            else:
                raise self._lossy("a frame")

    def _lossy(self, what: str) -> DeviceError:
        return DeviceError(
            f"{what} did not get through to {self.port}, though the card answers",
            "see what `spwm status` counts as dropped, and use a cable in place of Wi-Fi or a VPN.",
        )


def _counted(before: CardSummary, after: CardSummary, counter: str) -> int:
    return (after.packets[counter] - before.packets[counter]) % _COUNTER_MODULUS
