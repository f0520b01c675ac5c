"""A board at the end of a link: pictures, settings and health."""

from __future__ import annotations

import itertools
import time
from collections.abc import Callable, Mapping, Sequence
from types import TracebackType

from spwm.spec.current import gain_codes
from spwm.spec.errors import DeviceError, InputError
from spwm.spec.link import FAULTS_MAGIC, Opcode, Page, Pattern, fingerprint
from spwm.spec.panel import Panel
from spwm.spec.plan import Plan

from .diagnostics import Diagnostics, faults_page_bytes, parse_faults
from .pictures import Fit, Picture, PictureLike, Scaling, for_panel
from .protocol import Summary, frame_packet, packet
from .session import Session
from .wall_pattern import WALL_PATTERN, draw_wall_pattern

# Enough to keep the wire full at 97 frames a second while an FTDI holds each reply for 16 ms.
_FRAMES_IN_FLIGHT = 3
# A caller that rests this long between frames can spare the time to have each confirmed.
RESTING_SECONDS = 0.05
ATTEMPTS = 8
_LONGEST_POLL_SECONDS = 0.02
# An emulator that keeps answering is at work, and may need minutes to test a large panel.
_VIRTUAL_PATIENCE = 10

GAINS = (Opcode.GAIN_RED, Opcode.GAIN_GREEN, Opcode.GAIN_BLUE)
PATTERNS = {pattern.name.lower().replace("_", "-"): pattern for pattern in Pattern}
PATTERN_NAMES = (*PATTERNS, WALL_PATTERN)


class Link:
    """What `connect` returns. Use it in a `with` block or `close` it, and from one thread.

    Settings are confirmed before their methods return, and last until the board loses power. If
    it does so meanwhile, it gets its brightness and gain again before the next frame.
    `outdated` names the parts of the panel file that have changed since the board was flashed.
    """

    holds_frames = False  # whether a frame that was staged waits for `push`

    def __init__(self, plan: Plan, session: Session, outdated: tuple[str, ...] = ()) -> None:
        self._open(plan.panel, session.transport.name, session.transport.virtual, outdated)
        self._session, self.health = session, session.health
        self._refuses_when_busy = not (plan.double_buffered and plan.panel.chip.sram)
        self._last_shown = -RESTING_SECONDS

    def _open(self, panel: Panel, port: str, virtual: bool, outdated: tuple[str, ...]) -> None:
        self.panel, self.port, self.outdated = panel, port, outdated
        self.virtual = virtual  # an emulator may be behind it
        self._levels: dict[Opcode, int] = {}  # brightness and gains
        self._unconfirmed: bytes | None = None  # the last frame
        self._closed = False

    def show(
        self, picture: PictureLike, fit: Fit = "contain", *, scaling: Scaling = "average"
    ) -> None:
        """Sends a Pillow image or an array of height x width x RGB, fitted as by `load_picture`.

        It blocks only as long as the link needs. In a fast run of frames, one that is damaged on
        the way is lost to the next; `flush` and `close` make sure of the last.
        """
        self.stage(for_panel(picture, self.panel, fit, scaling))
        if self.holds_frames:
            self.flush()

    def flush(self) -> None:
        """Waits until the board has the last frame, and sends that again if it was lost."""
        self._require_open()
        session = self._session
        if self._unconfirmed is not None:
            session.wait_until(lambda: not session.frames_in_flight)
            if not session.last_frame_arrived:
                self._deliver(self._unconfirmed)
            self._unconfirmed = None

    def set_brightness(self, level: float) -> None:
        """Scales the light, from 0 to 1, by shortening the PWM: the current stays as it is."""
        self._set_levels({Opcode.BRIGHTNESS: brightness_code(level)})

    def set_gain(self, gain: float | Sequence[float]) -> None:
        """Sets the chips' current gain: one, or red, green and blue.

        If the panel file gives `rext`, a gain that would exceed the chip's rating is refused.
        """
        self._set_levels(dict(zip(GAINS, gain_codes(self.panel, gain), strict=True)))

    def set_pattern(self, pattern: Pattern | str) -> None:
        """Shows a built-in pattern until the next frame. "picture" brings the last frame back.

        "wall" is drawn here and sent as a frame, so it takes the place of the last one.
        """
        if isinstance(pattern, str) and pattern.lower() == WALL_PATTERN:
            self.show(draw_wall_pattern(self.panel))
            self.flush()
        else:
            self._set({Opcode.PATTERN: find_pattern(pattern)})

    def set_outputs(self, on: bool) -> None:
        """Forces every LED on or off, until the next frame or pattern."""
        self.set_pattern(Pattern.ALL_ON if on else Pattern.ALL_OFF)

    def status(self) -> Summary:
        self.flush()
        return self._ask()

    def diagnose(self) -> Diagnostics:
        """Has the board check its chains and LEDs now. The panel is dark for a moment."""
        if not self.panel.sdo:
            raise InputError(
                "the panel has no SDO return, so its bitstream has no diagnostics",
                "wire SDO of the last chip to the board, name that pin as `sdo` under [pins] in "
                "the panel file, and flash again.",
            )
        self._set({Opcode.DIAGNOSE: 0})
        session = self._session
        self._poll(lambda state: not state.diagnosing, "finish its diagnostics", session.timeout)
        for _ in range(ATTEMPTS):
            if page := session.ask_page(Page.FAULTS, FAULTS_MAGIC, faults_page_bytes(self.panel)):
                return parse_faults(self.panel, page)
        raise self._noisy("the diagnostics")

    def close(self) -> None:
        """Makes sure of the last frame and frees the port. The board keeps showing that frame."""
        try:
            if not self._closed:
                self.flush()
        finally:
            self.abandon()

    def __enter__(self) -> Link:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        if isinstance(error, DeviceError | KeyboardInterrupt):
            self.abandon()
        else:
            self.close()

    # The rest is for walls and long shows, and is no part of the public API.

    def stage(self, picture: Picture) -> None:
        """Sends a picture of the panel's size."""
        self._require_open()
        session, frame = self._session, frame_packet(picture)
        self._unconfirmed = frame
        if self._refuses_when_busy or time.monotonic() - self._last_shown >= RESTING_SECONDS:
            self._deliver(frame)
        else:
            session.wait_until(lambda: session.frames_in_flight < _FRAMES_IN_FLIGHT)
            assert session.summary is not None
            session.send_frame(_packets(self._forgotten(session.summary)) + frame)
        self._last_shown = time.monotonic()

    def push(self) -> None:
        """Shows a frame that is held. It neither waits nor fails: `flush` makes sure of it."""

    def tend(self) -> bool:
        """Gives an idle board any levels that it has lost. Returns whether it needs a frame."""
        summary = self.status()
        if levels := self._forgotten(summary):
            self._set(levels)
        return summary.frames == 0  # or the counter has just wrapped, which can't be told

    def abandon(self) -> None:
        """Frees the port at once."""
        if not self._closed:
            self._closed = True
            self._release()

    def _release(self) -> None:
        self._session.transport.close()

    def _ask(self) -> Summary:
        return self._session.ask()

    def _set(self, settings: Mapping[Opcode, int]) -> None:
        before = self.status()
        for _ in range(ATTEMPTS):
            after = self._session.ask(_packets(settings))
            if after.errors == before.errors:
                return
            before = after
        raise self._noisy("a setting")

    def _set_levels(self, levels: Mapping[Opcode, int]) -> None:
        self._set(levels)
        self._levels |= levels

    def _forgotten(self, latest: Summary) -> Mapping[Opcode, int]:
        """The levels, once for each time that the board may have restarted."""
        if not self.health.doubtful:
            return {}
        if latest.fingerprint != fingerprint(self.panel):  # a gain's code could harm another chip
            raise DeviceError(
                f"the board at {self.port} has restarted with a bitstream for another panel",
                "connect again, and name the panel that it was built for.",
            )
        self.health.doubtful = False
        return self._levels

    def _deliver(self, frame: bytes) -> None:
        """Sends a frame until the counters show that the board has taken it."""
        session = self._session
        for _ in range(ATTEMPTS):
            before = self._await_room() if self._refuses_when_busy or self._levels else None
            if before and (levels := self._forgotten(before)):
                session.ask(_packets(levels))
                before = self._await_room()
            session.send_frame(frame)
            session.wait_until(lambda: not session.frames_in_flight)
            # A board can become busy again by itself, when it resends its picture to the chips.
            refused = before and self._refuses_when_busy and session.ask().dropped != before.dropped
            if session.last_frame_arrived and not refused:
                self._unconfirmed = None
                return
        raise self._noisy("a frame")

    def _await_room(self) -> Summary:
        return self._poll(
            lambda summary: not (summary.busy and self._refuses_when_busy),
            "make room for a frame",
            self._session.timeout,
        )

    def _require_open(self) -> None:
        if self._closed:
            raise DeviceError(f"the link to {self.port} is closed", "connect again.")

    def _poll(self, ready: Callable[[Summary], bool], what: str, timeout: float) -> Summary:
        began = time.monotonic()
        limit = timeout * (_VIRTUAL_PATIENCE if self.virtual else 1)
        while not ready(summary := self._ask()):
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
            f"{what} did not get through {self.port} intact in {ATTEMPTS} tries",
            "use a shorter cable, with no hub, and check the board's ground and power.",
        )


def _packets(settings: Mapping[Opcode, int]) -> bytes:
    return b"".join(itertools.starmap(packet, settings.items()))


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
