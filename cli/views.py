"""Live views of a panel, in the terminal or in a window."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from rich.color import Color
from rich.console import Console, ConsoleOptions, Group
from rich.live import Live
from rich.segment import ControlType, Segment
from rich.style import Style
from rich.text import Text

from spwm.sim.report.pictures import draw_panel
from spwm.spec.errors import ToolError

_SPARE_LINES = 5
_HALF_BLOCK = "\N{UPPER HALF BLOCK}"
_CUBE_STEPS = (48, 115, 155, 195, 235)  # between the levels of a terminal with 256 colours
_WIDEST_PITCH, _LEAST_ROUND_PITCH, _DRAWN_SIDE = 24, 4, 800
_SCREEN_SHARE = 0.85


class View(Protocol):
    def show(self, picture: NDArray[np.uint8]) -> None: ...

    def update(self, caption: str) -> bool:
        """Called several times a second. Returns whether the view is still open."""

    def close(self) -> None: ...


def fits_terminal(width: int, height: int) -> bool:
    console = Console(stderr=True)
    room = console.width >= width and 2 * (console.height - _SPARE_LINES) >= height
    return console.is_terminal and room


class TerminalView:
    """Two pixels to a character, on standard error."""

    def __init__(self) -> None:
        self._console = Console(stderr=True)
        # What is printed meanwhile goes above the picture, unless it is bound for a pipe.
        self._live = Live(
            console=self._console, auto_refresh=False, redirect_stdout=Console().is_terminal
        )
        self._picture = _Cells(np.zeros((0, 0, 3), np.uint8))
        self._caption: str | None = None
        self._live.start()

    def show(self, picture: NDArray[np.uint8]) -> None:
        image = Image.fromarray(picture)
        lines = max(self._console.height - _SPARE_LINES, 1)
        image.thumbnail((self._console.width, 2 * lines), Image.Resampling.BOX)
        pixels = np.pad(np.asarray(image), ((0, image.height % 2), (0, 0), (0, 0)))
        self._picture, self._caption = _Cells(pixels), None

    def update(self, caption: str) -> bool:
        if caption != self._caption:
            self._caption = caption
            self._live.update(Group(self._picture, Text(caption)), refresh=True)
        return True

    def close(self) -> None:
        self._live.stop()
        if not self._console.is_terminal:  # where Rich leaves the last line open
            self._console.line()


class _Cells:
    """Rich's styles take 20 µs a character, so the usual terminals get their codes directly."""

    def __init__(self, pixels: NDArray[np.uint8]) -> None:
        self._pixels = pixels

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> Iterator[Segment]:
        block = "#" if options.ascii_only else _HALF_BLOCK
        system = None if console.no_color or options.legacy_windows else console.color_system
        values: NDArray[np.integer] = self._pixels
        cell = f"\x1b[38;2;%d;%d;%d;48;2;%d;%d;%dm{block}"
        if system == "256":
            values = 16 + np.searchsorted(_CUBE_STEPS, values, "right") @ np.array([[36], [6], [1]])
            cell = f"\x1b[38;5;%d;48;5;%dm{block}"
        for line in np.concatenate([values[::2], values[1::2]], axis=2):
            if system in ("truecolor", "256") and console.is_terminal:
                text = (cell * len(line)) % tuple(line.ravel().tolist())
                # As a control code, it is not measured or cut.
                yield Segment(f"{text}\x1b[0m", None, [(ControlType.CURSOR_FORWARD, 0)])
            else:
                for upper, lower in line.reshape(-1, 2, 3).tolist():
                    colours = Color.from_rgb(*upper), Color.from_rgb(*lower)
                    yield Segment(block, Style.from_color(*colours))
            yield Segment.line()


class WindowView:
    """Only the pixels that `covered` marks have an LED. A `quick` view draws no glow."""

    def __init__(
        self, title: str, covered: NDArray[np.bool_] | None = None, *, quick: bool = False
    ) -> None:
        self._covered, self._quick = covered, quick
        self._draw: Callable[[NDArray[np.uint8]], NDArray[np.uint8]] | None = None
        try:
            import tkinter
        except ImportError as error:
            raise ToolError(
                "a window needs Tk, which this Python lacks",
                "install it (python3-tk on Debian), or use --view terminal.",
            ) from error
        try:
            self._root = tkinter.Tk()
        except tkinter.TclError as error:
            raise ToolError(f"can't open a window: {error}", "use --view terminal.") from error
        self._open = True
        self._root.title(title)
        self._root.protocol("WM_DELETE_WINDOW", self._closed)
        self._image = tkinter.PhotoImage(master=self._root)
        self._label = tkinter.Label(
            self._root, image=self._image, compound="top", background="black", foreground="white"
        )
        self._label.pack()

    def show(self, picture: NDArray[np.uint8]) -> None:
        if self._draw is None:
            self._draw = self._painter(*picture.shape[:2])
        drawn = self._draw(picture)
        header = f"P6 {drawn.shape[1]} {drawn.shape[0]} 255\n".encode()
        self._image.configure(data=header + drawn.tobytes(), format="ppm")

    def _painter(self, height: int, width: int) -> Callable[[NDArray[np.uint8]], NDArray[np.uint8]]:
        if not self._quick:
            return lambda picture: draw_panel(picture, covered=self._covered)
        across = min(_DRAWN_SIDE, _SCREEN_SHARE * self._root.winfo_screenwidth())
        down = min(_DRAWN_SIDE, _SCREEN_SHARE * self._root.winfo_screenheight())
        pitch = min(max(math.floor(min(across / width, down / height)), 1), _WIDEST_PITCH)
        covered = np.ones((height, width), np.bool_) if self._covered is None else self._covered
        return quick_painter(covered, pitch)

    def update(self, caption: str) -> bool:
        self._label.configure(text=caption)
        self._root.update()
        return self._open

    def close(self) -> None:
        self._root.destroy()

    def _closed(self) -> None:
        self._open = False


def quick_painter(
    covered: NDArray[np.bool_], pitch: int
) -> Callable[[NDArray[np.uint8]], NDArray[np.uint8]]:
    """Draws as `draw_panel` does, but fast enough for video. Tiny LEDs are plain squares."""
    if pitch < _LEAST_ROUND_PITCH:
        return lambda picture: picture.repeat(pitch, 1).repeat(pitch, 0)
    black = np.zeros((*covered.shape, 3), np.uint8)
    unlit = draw_panel(black, pitch, covered)
    levels = (np.arange(256) * (255 - int(unlit.max())) // 255).astype(np.uint8)
    offsets = np.arange(pitch) - (pitch - 1) / 2
    dot = 255 * (np.hypot(offsets[:, None], offsets) <= 0.42 * pitch)
    cover = np.kron(np.pad(covered, 1), dot).astype(np.uint8)[..., None].repeat(3, 2)

    def draw(picture: NDArray[np.uint8]) -> NDArray[np.uint8]:
        drawn = np.pad(levels[picture], ((1, 1), (1, 1), (0, 0))).repeat(pitch, 1).repeat(pitch, 0)
        drawn &= cover
        drawn += unlit
        return drawn

    return draw
