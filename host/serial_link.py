"""The link to a board over its UART or SPI."""

from __future__ import annotations

import itertools
import time
from collections.abc import Mapping

from spwm.spec.errors import DeviceError, InputError
from spwm.spec.link import FAULTS_MAGIC, Opcode, Page
from spwm.spec.plan import Plan

from .diagnostics import Diagnostics, faults_page_bytes, parse_faults
from .link import ATTEMPTS, RESTING_SECONDS, Link
from .pictures import Picture
from .protocol import Health, Summary, frame_packet, packet
from .session import Session

# Enough to keep the wire full at 97 frames a second while an FTDI holds each reply for 16 ms.
_FRAMES_IN_FLIGHT = 3


class SerialLink(Link):
    """The board shows each frame as it arrives."""

    def __init__(self, plan: Plan, session: Session, outdated: tuple[str, ...] = ()) -> None:
        super().__init__(plan.panel, session.transport.name, session.transport.virtual, outdated)
        self._session = session
        self._refuses_when_busy = not (plan.double_buffered and plan.panel.chip.sram)
        self._unconfirmed: bytes | None = None  # the last frame's packet
        self._last_shown = -RESTING_SECONDS

    def stage(self, picture: Picture) -> None:
        self._require_open()
        session, frame = self._session, frame_packet(picture)
        self._unconfirmed = frame
        if self._refuses_when_busy or time.monotonic() - self._last_shown >= RESTING_SECONDS:
            self._deliver(frame)
        else:
            session.wait_until(lambda: session.frames_in_flight < _FRAMES_IN_FLIGHT)
            session.send_frame(frame)
        self._last_shown = time.monotonic()

    def push(self) -> None:
        pass

    def flush(self) -> None:
        self._require_open()
        session = self._session
        if self._unconfirmed is not None:
            session.wait_until(lambda: not session.frames_in_flight)
            if not session.last_frame_arrived:
                self._deliver(self._unconfirmed)
            self._unconfirmed = None

    def diagnose(self) -> Diagnostics:
        if not self.panel.sdo:
            raise InputError(
                "the panel has no SDO return, so its bitstream has no diagnostics",
                "wire SDO of the last chip to the board, name that pin as `sdo` under [pins] in "
                "the panel file, and flash again.",
            )
        self._set({Opcode.DIAGNOSE: 0})
        timeout = self._session.timeout
        self._poll(lambda summary: not summary.diagnosing, "finish its diagnostics", timeout)
        for _ in range(ATTEMPTS):
            if page := self._session.ask_page(
                Page.FAULTS, FAULTS_MAGIC, faults_page_bytes(self.panel)
            ):
                return parse_faults(self.panel, page)
        raise self._noisy("the diagnostics")

    @property
    def health(self) -> Health:
        return self._session.health

    def _release(self) -> None:
        self._session.transport.close()

    def _ask(self) -> Summary:
        return self._session.ask()

    def _deliver(self, frame: bytes) -> None:
        """Sends a frame until the counters show that the board has taken it."""
        session = self._session
        for _ in range(ATTEMPTS):
            before = None
            if self._refuses_when_busy:
                before = self._poll(
                    lambda summary: not summary.busy, "make room for a frame", session.timeout
                )
            session.send_frame(frame)
            session.wait_until(lambda: not session.frames_in_flight)
            # A board can become busy again by itself, when it resends its picture to the chips.
            refused = before is not None and session.ask().dropped != before.dropped
            if session.last_frame_arrived and not refused:
                self._unconfirmed = None
                return
        raise self._noisy("a frame")

    def _set(self, settings: Mapping[Opcode, int]) -> None:
        packets = b"".join(itertools.starmap(packet, settings.items()))
        before = self.status()
        for _ in range(ATTEMPTS):
            after = self._session.ask(packets)
            if after.errors == before.errors:
                return
            before = after
        raise self._noisy("a setting")

    def _noisy(self, what: str) -> DeviceError:
        return DeviceError(
            f"{what} did not get through {self.port} intact in {ATTEMPTS} tries",
            "use a shorter cable, with no hub, and check the board's ground and power.",
        )
