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
from .link import ATTEMPTS, GAINS, Link
from .pictures import Picture
from .protocol import Health
from .udp import CardPort, CardSummary, Reply

_COUNTER_MODULUS = 1 << 32
_MOST_COUNTED = 1 << 24  # between two replies; minutes of a full cable
# What is left of `PUSH_SECONDS` is for sending the tile, and for waiting on other cards.
_ARMED_SECONDS = PUSH_SECONDS / 3
_VIRTUAL_BURST = 32  # packets, which must fit the buffer of an emulator's socket
_SEND_ATTEMPTS = 2 * ATTEMPTS  # the first few only shorten the burst


class CardLink(Link):
    """It has no `Session`, and replaces each method that would use one.

    A frame is pushed only once the card's counters show that all of it has arrived. Pixels go in
    bursts, each followed by a question. A burst that lost a packet is sent again, and the bursts
    are as long as the network has lately carried whole.
    """

    holds_frames = True

    def __init__(
        self, panel: Panel, port: CardPort, summary: CardSummary, outdated: tuple[str, ...] = ()
    ) -> None:
        self._open(panel, port.name, port.virtual, outdated)
        self._port, self._summary, self.health = port, summary, Health()
        self._starts = range(0, 3 * panel.width * panel.height, DDP_BYTES)
        self._burst = self._longest_burst = _VIRTUAL_BURST if port.virtual else len(self._starts)
        self._pushed_at = -math.inf
        self._frames_before = 0  # the card's count, before the unconfirmed frame
        self._pushed = False

    def stage(self, picture: Picture) -> None:
        self.flush()
        self._deliver(frame := picture.tobytes())
        self._unconfirmed = frame

    def push(self) -> None:
        self._pushed_at, self._pushed = time.monotonic(), True
        with suppress(DeviceError):
            self._port.send_push()

    def flush(self) -> None:
        self._require_open()
        frame, self._unconfirmed = self._unconfirmed, None
        if frame is None:
            return
        for attempt in range(ATTEMPTS):
            staged = self._summary.frames
            if attempt or not self._pushed:
                self.push()
            self._ask()
            if self.health.doubtful:
                self._deliver(frame)
            elif self._summary.frames != staged:
                return
        # A card that has shown the frame unasked counts none for these pushes.
        if self._summary.frames == self._frames_before:
            raise self._lossy("a push")

    def diagnose(self) -> Diagnostics:
        raise InputError(
            "a card on Ethernet has no diagnostics",
            "they need a bitstream with `sdo` under [pins] and no [network], and a serial port.",
        )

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
            if opcode not in GAINS:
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
        if opcode not in GAINS or gain is None or gains is None:
            return 0
        return gain.curve[value] - gains[GAINS.index(opcode)]

    def _exchange(self, setting: bytes = b"") -> Reply:
        reply = self._port.ask(setting)
        before, self._summary = self._summary, reply.summary
        if any(_counted(before, reply.summary, name) > _MOST_COUNTED for name in before.packets):
            self.health.restarted = self.health.doubtful = True
        return reply

    def _deliver(self, frame: bytes) -> None:
        """Sends a frame until the card holds all of it. A card that restarts loses what it had."""
        for _ in range(ATTEMPTS):
            if time.monotonic() - self._pushed_at > _ARMED_SECONDS:
                self._arm()
            if self.health.doubtful:
                self._set(self._forgotten(self._summary))
                self._arm()
            self._frames_before = self._summary.frames
            self._send(frame)
            if self._summary.busy:
                self._poll(lambda summary: not summary.busy, "take a frame", self._port.timeout)
            if not self.health.doubtful:
                self._pushed = False
                return
        raise self._lossy("a frame")

    def _arm(self) -> None:
        """Without a recent push, the card would show the next frame at its last byte."""
        self.push()
        self._ask()  # which brings the counters up to date, whatever others have sent

    def _send(self, data: bytes) -> None:
        starts, failures, longest = self._starts, 0, self._longest_burst
        while (burst := starts[: self._burst]) and not self.health.doubtful:
            before = self._summary
            for start in burst:
                self._port.send_pixels(before.ddp_offset + start, data[start : start + DDP_BYTES])
            arrived = _counted(before, self._ask(), "pixel_packets")
            # Repeats, or another sender's packets, could make up for a loss in a longer burst.
            if len(burst) < arrived <= _MOST_COUNTED:
                longest = 1
            if arrived == len(burst) or arrived > len(burst) == 1:
                starts, failures = starts[len(burst) :], 0
                self._burst = min(self._burst + 1 + self._burst // 4, longest)
            elif (failures := failures + 1) < _SEND_ATTEMPTS:
                self._burst = min(max(len(burst) // 3, 1), longest)
            else:
                raise self._lossy("a frame")

    def _lossy(self, what: str) -> DeviceError:
        return DeviceError(
            f"{what} did not get through to {self.port}, though the card answers",
            "see what `spwm status` counts as dropped, and use a cable in place of Wi-Fi or a VPN.",
        )


def _counted(before: CardSummary, after: CardSummary, counter: str) -> int:
    return (after.packets[counter] - before.packets[counter]) % _COUNTER_MODULUS
