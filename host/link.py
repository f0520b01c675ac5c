"""A board at the end of a link: pictures, settings and health."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from types import TracebackType

from spwm.spec.current import gain_codes
from spwm.spec.errors import DeviceError, InputError
from spwm.spec.link import FAULTS_MAGIC, Opcode, Page, Pattern
from spwm.spec.panel import Panel
from spwm.spec.plan import Plan

from .diagnostics import Diagnostics, faults_page_bytes, parse_faults
from .pictures import Fit, PictureLike, to_picture
from .protocol import Summary, frame_packet, packet
from .session import Session
from .wall_pattern import WALL_PATTERN, draw_wall_pattern

# Enough to keep the wire full at 97 frames a second while an FTDI holds each reply for 16 ms.
_FRAMES_IN_FLIGHT = 3
# A caller that rests this long between frames can spare the time to have each confirmed.
RESTING_SECONDS = 0.05
_ATTEMPTS = 8
_LONGEST_POLL_SECONDS = 0.02
# An emulator that keeps answering is at work, and may need minutes to test a large panel.
_VIRTUAL_PATIENCE = 10

PATTERNS = {pattern.name.lower().replace("_", "-"): pattern for pattern in Pattern}
PATTERN_NAMES = (*PATTERNS, WALL_PATTERN)


class Link:
    """What `connect` returns. Use it in a `with` block or `close` it, and from one thread.

    Settings are confirmed before their methods return, and last until the board loses power.
    `outdated` names the parts of the panel file that have changed since the board was flashed.
    """

    def __init__(self, plan: Plan, session: Session, outdated: tuple[str, ...] = ()) -> None:
        self.outdated = outdated
        self.panel: Panel = plan.panel
        self.port: str = session.transport.name
        self._session = session
        self._refuses_when_busy = not (plan.double_buffered and plan.panel.chip.sram)
        self._unconfirmed: bytes | None = None  # the last frame's packet
        self._last_shown = -RESTING_SECONDS
        self._closed = False

    def show(self, picture: PictureLike, fit: Fit = "contain") -> None:
        """Sends a Pillow image or an array of height x width x RGB, fitted as by `load_picture`.

        It blocks only as long as the link needs. In a fast run of frames, one that is damaged on
        the way is lost to the next; `flush` and `close` make sure of the last.
        """
        frame = frame_packet(to_picture(picture, self.panel.width, self.panel.height, fit))
        session = self._open_session()
        self._unconfirmed = frame
        if self._refuses_when_busy or time.monotonic() - self._last_shown >= RESTING_SECONDS:
            self._deliver(frame)
        else:
            session.wait_until(lambda: session.frames_in_flight < _FRAMES_IN_FLIGHT)
            session.send_frame(frame)
        self._last_shown = time.monotonic()

    def flush(self) -> None:
        """Waits until the board has the last frame, and sends that again if it was lost."""
        session = self._open_session()
        if self._unconfirmed is not None:
            session.wait_until(lambda: not session.frames_in_flight)
            if not session.last_frame_arrived:
                self._deliver(self._unconfirmed)
            self._unconfirmed = None

    def set_brightness(self, level: float) -> None:
        """Scales the light, from 0 to 1, by shortening the PWM: the current stays as it is."""
        self._set(packet(Opcode.BRIGHTNESS, brightness_code(level)))

    def set_gain(self, gain: float | Sequence[float]) -> None:
        """Sets the chips' current gain: one, or red, green and blue.

        If the panel file gives `rext`, a gain that would exceed the chip's rating is refused.
        """
        opcodes = (Opcode.GAIN_RED, Opcode.GAIN_GREEN, Opcode.GAIN_BLUE)
        self._set(b"".join(map(packet, opcodes, gain_codes(self.panel, gain))))

    def set_pattern(self, pattern: Pattern | str) -> None:
        """Shows a built-in pattern until the next frame. "picture" brings the last frame back.

        "wall" is drawn here and sent as a frame, so it takes the place of the last one.
        """
        if isinstance(pattern, str) and pattern.lower() == WALL_PATTERN:
            self.show(draw_wall_pattern(self.panel))
            self.flush()
        else:
            self._set(packet(Opcode.PATTERN, find_pattern(pattern)))

    def set_outputs(self, on: bool) -> None:
        """Forces every LED on or off, until the next frame or pattern."""
        self.set_pattern(Pattern.ALL_ON if on else Pattern.ALL_OFF)

    def status(self) -> Summary:
        self.flush()
        return self._session.ask()

    def diagnose(self) -> Diagnostics:
        """Has the board check its chains and LEDs now. The panel is dark for a moment."""
        if not self.panel.sdo:
            raise InputError(
                "the panel has no SDO return, so its bitstream has no diagnostics",
                "wire SDO of the last chip to the board, name that pin as `sdo` under [pins] in "
                "the panel file, and flash again.",
            )
        self._set(packet(Opcode.DIAGNOSE))
        self._poll(lambda summary: not summary.diagnosing, "finish its diagnostics")
        for _ in range(_ATTEMPTS):
            if page := self._session.ask_page(
                Page.FAULTS, FAULTS_MAGIC, faults_page_bytes(self.panel)
            ):
                return parse_faults(self.panel, page)
        raise self._noisy("the diagnostics")

    def close(self) -> None:
        """Makes sure of the last frame and frees the port. The board keeps showing that frame."""
        try:
            if not self._closed:
                self.flush()
        finally:
            self._abandon()

    def __enter__(self) -> Link:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        if isinstance(error, DeviceError | KeyboardInterrupt):
            self._abandon()
        else:
            self.close()

    def _abandon(self) -> None:
        if not self._closed:
            self._closed = True
            self._session.transport.close()

    def _open_session(self) -> Session:
        if self._closed:
            raise DeviceError(f"the link to {self.port} is closed", "connect again.")
        return self._session

    def _deliver(self, frame: bytes) -> None:
        """Sends a frame until the counters show that the board has taken it."""
        session = self._session
        for _ in range(_ATTEMPTS):
            before = None
            if self._refuses_when_busy:
                before = self._poll(lambda summary: not summary.busy, "make room for a frame")
            session.send_frame(frame)
            session.wait_until(lambda: not session.frames_in_flight)
            # A board can become busy again by itself, when it resends its picture to the chips.
            refused = before is not None and session.ask().dropped != before.dropped
            if session.last_frame_arrived and not refused:
                self._unconfirmed = None
                return
        raise self._noisy("a frame")

    def _set(self, packets: bytes) -> None:
        before = self.status()
        for _ in range(_ATTEMPTS):
            after = self._session.ask(packets)
            if after.errors == before.errors:
                return
            before = after
        raise self._noisy("a setting")

    def _poll(self, ready: Callable[[Summary], bool], what: str) -> Summary:
        began, session = time.monotonic(), self._session
        limit = session.timeout * (_VIRTUAL_PATIENCE if session.transport.virtual else 1)
        while not ready(summary := session.ask()):
            waited = time.monotonic() - began
            if waited > limit:
                raise DeviceError(
                    f"the board at {self.port} did not {what} in {limit:g} s",
                    "send it a picture or a pattern and try again, or raise --timeout.",
                )
            time.sleep(min(waited / 10, _LONGEST_POLL_SECONDS))
        return summary

    def _noisy(self, what: str) -> DeviceError:
        return DeviceError(
            f"{what} did not get through {self.port} intact in {_ATTEMPTS} tries",
            "use a shorter cable, with no hub, and check the board's ground and power.",
        )


def brightness_code(level: float) -> int:
    if not 0 <= level <= 1:
        raise InputError(f"brightness {level:g} is out of range", "use 0 to 1.")
    return round(255 * float(level))


def find_pattern(pattern: Pattern | str) -> Pattern:
    if isinstance(pattern, Pattern):
        return pattern
    if (found := PATTERNS.get(str(pattern).lower().replace("_", "-"))) is None:
        raise InputError(f"unknown pattern {pattern!r}", f"use one of {', '.join(PATTERN_NAMES)}.")
    return found
