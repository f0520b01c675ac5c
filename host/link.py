"""A board at the end of a link: pictures, settings and health."""

from __future__ import annotations

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from types import TracebackType

from spwm.spec.current import gain_codes
from spwm.spec.errors import DeviceError, InputError
from spwm.spec.link import Opcode, Pattern
from spwm.spec.panel import Panel

from .diagnostics import Diagnostics
from .pictures import Fit, Picture, PictureLike, Scaling, for_panel
from .protocol import Health, Summary
from .wall_pattern import WALL_PATTERN, draw_wall_pattern

# A caller that rests this long between frames can spare the time to have each confirmed.
RESTING_SECONDS = 0.05
ATTEMPTS = 8
_LONGEST_POLL_SECONDS = 0.02
# An emulator that keeps answering is at work, and may need minutes to test a large panel.
_VIRTUAL_PATIENCE = 10

PATTERNS = {pattern.name.lower().replace("_", "-"): pattern for pattern in Pattern}
PATTERN_NAMES = (*PATTERNS, WALL_PATTERN)


class Link(ABC):
    """What `connect` returns. Use it in a `with` block or `close` it, and from one thread.

    Settings are confirmed before their methods return, and last until the board loses power.
    `outdated` names the parts of the panel file that have changed since the board was flashed.
    """

    holds_frames = False  # whether a frame that was staged waits for `push`

    def __init__(self, panel: Panel, port: str, virtual: bool, outdated: tuple[str, ...]) -> None:
        self.panel, self.port, self.outdated = panel, port, outdated
        self.virtual = virtual  # an emulator may be behind it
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
            self.push()
            self.flush()

    @abstractmethod
    def flush(self) -> None:
        """Waits until the board has the last frame, and sends that again if it was lost."""

    def set_brightness(self, level: float) -> None:
        """Scales the light, from 0 to 1, by shortening the PWM: the current stays as it is."""
        self._set({Opcode.BRIGHTNESS: brightness_code(level)})

    def set_gain(self, gain: float | Sequence[float]) -> None:
        """Sets the chips' current gain: one, or red, green and blue.

        If the panel file gives `rext`, a gain that would exceed the chip's rating is refused.
        """
        opcodes = (Opcode.GAIN_RED, Opcode.GAIN_GREEN, Opcode.GAIN_BLUE)
        self._set(dict(zip(opcodes, gain_codes(self.panel, gain), strict=True)))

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

    @abstractmethod
    def diagnose(self) -> Diagnostics:
        """Has the board check its chains and LEDs now. The panel is dark for a moment."""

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

    @abstractmethod
    def stage(self, picture: Picture) -> None:
        """Sends a picture of the panel's size."""

    @abstractmethod
    def push(self) -> None:
        """Shows the frame that is held. It neither waits nor fails: `flush` makes sure of it."""

    @property
    @abstractmethod
    def health(self) -> Health: ...

    def abandon(self) -> None:
        """Frees the port at once."""
        if not self._closed:
            self._closed = True
            self._release()

    @abstractmethod
    def _release(self) -> None: ...

    @abstractmethod
    def _ask(self) -> Summary: ...

    @abstractmethod
    def _set(self, settings: Mapping[Opcode, int]) -> None: ...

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
