"""`--port preview`: the frames on this screen at their full rate, with no board behind them."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Iterator
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from spwm.host import Frame
from spwm.host.link import PATTERNS, brightness_code
from spwm.host.pictures import Picture
from spwm.host.playback import RateMeter
from spwm.host.ports import PREVIEW
from spwm.host.wall_pattern import WALL_PATTERN, draw_wall_pattern
from spwm.spec import InputError, Panel, ToolError
from spwm.spec.patterns import draw_pattern

from . import common
from .views import TerminalView, View, WindowView, fits_terminal

T = TypeVar("T", bound=np.generic)

_EVENT_SECONDS = 0.03  # between two looks at the window's events
_CAPTION_SECONDS = 0.2


class ViewClosed(Exception):
    """The user has closed the window."""


class Preview:
    """It stands in for a `Tiling`, on the main thread. A slow screen skips frames to keep time."""

    virtual = False

    def __init__(
        self, panel: Panel, size: tuple[int, int], kind: str | None, brightness: float | None
    ) -> None:
        self.ports, self.sent = [PREVIEW], 0
        self._covered = _tiled(panel.pixel_map.covered, size)
        code = panel.brightness if brightness is None else brightness_code(brightness)
        self._dimmed = np.rint(np.arange(256) * (code / 255) ** (1 / panel.gamma)).astype(np.uint8)
        self._view = _open_view(kind, f"spwm: {panel.name}", self._covered)
        self._meter = RateMeter()
        self._view.show(np.zeros((*self._covered.shape, 3), np.uint8))
        self._newest: Picture | None = None
        self._caption = ""
        self._free_at = self._updated_at = -math.inf

    @property
    def rate(self) -> float:
        return self._meter.rate

    def set_caption(self, text: str) -> None:
        self._caption = text

    def offer(self, picture: Picture) -> None:
        self._newest = picture
        self.sent += 1
        self._meter.tick()

    def show(self, picture: Picture) -> None:
        self.offer(picture)
        self.rest(0)

    def flush(self) -> None:
        self._update()

    def rest(self, seconds: float) -> None:
        """Draws what is due meanwhile. Raises `ViewClosed`."""
        end = time.monotonic() + seconds
        while True:
            pause = _EVENT_SECONDS if isinstance(self._view, WindowView) else _CAPTION_SECONDS
            due = self._updated_at + pause if self._newest is None else self._free_at
            if (now := time.monotonic()) >= due:
                self._update()
            else:
                time.sleep(max(min(due, end) - now, 0))
            if time.monotonic() >= end:
                return

    def finish(self) -> None:
        """The terminal keeps the last frame by itself. A window stays until it is closed."""
        self._update()
        if isinstance(self._view, WindowView):
            self._caption = "Close the window to end."
            self.rest(math.inf)

    def close(self) -> None:
        self._view.close()

    def _update(self) -> None:
        began = time.monotonic()
        picture, self._newest = self._newest, None
        if picture is not None:
            self._view.show(self._dimmed[picture] * self._covered[..., None])
        if not self._view.update(self._caption):
            raise ViewClosed
        self._updated_at = time.monotonic()
        if picture is not None:  # a fifth of the time is left for the frames' source
            self._free_at = self._updated_at + (self._updated_at - began) / 4


def pattern_frames(panel: Panel, size: tuple[int, int], name: str | None) -> Iterator[Frame]:
    """What boards would show for that pattern."""
    if name is None or name == "picture":
        raise InputError("a preview has no picture of its own", "name a picture or a pattern.")
    if name == WALL_PATTERN:
        picture = draw_wall_pattern(panel)
    else:
        picture = draw_pattern(PATTERNS[name], panel.width, panel.height)
    return iter([Frame(_tiled(picture, size))])


def _tiled(tile: NDArray[T], size: tuple[int, int]) -> NDArray[T]:
    counts = size[1] // tile.shape[0], size[0] // tile.shape[1], 1
    return np.tile(tile, counts[: tile.ndim])


def _open_view(kind: str | None, title: str, covered: NDArray[np.bool_]) -> View:
    height, width = covered.shape
    if kind == "window" or (kind is None and not fits_terminal(width, height)):
        try:
            return WindowView(title, covered, quick=True)
        except ToolError as error:
            if kind:
                raise
            if sys.stderr.isatty():
                common.warn(f"The preview is shrunk to fit the terminal: {error.cause}.")
            else:
                common.warn(f"There is no terminal to show the preview in, and {error.cause}.")
    return TerminalView()
