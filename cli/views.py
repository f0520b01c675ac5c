"""Live views of an emulated panel, in the terminal or in a window."""

from __future__ import annotations

import io
from typing import Protocol

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from rich.color import Color
from rich.console import Console, Group
from rich.live import Live
from rich.style import Style
from rich.text import Text

from spwm.sim.report.pictures import draw_panel
from spwm.spec.errors import ToolError


class View(Protocol):
    def show(self, picture: NDArray[np.uint8]) -> None: ...

    def update(self, caption: str) -> bool:
        """Called several times a second. Returns whether the view is still open."""

    def close(self) -> None: ...


class TerminalView:
    """Two pixels to a character, on standard error."""

    _SPARE_LINES = 5

    def __init__(self) -> None:
        self._console = Console(stderr=True)
        self._live = Live(console=self._console, auto_refresh=False, redirect_stdout=False)
        self._picture = Text()
        self._caption: str | None = None
        self._live.start()

    def show(self, picture: NDArray[np.uint8]) -> None:
        image = Image.fromarray(picture)
        lines = max(self._console.height - self._SPARE_LINES, 1)
        image.thumbnail((self._console.width, 2 * lines), Image.Resampling.BOX)
        pixels = np.pad(np.asarray(image), ((0, image.height % 2), (0, 0), (0, 0))).tolist()
        block = "#" if self._console.options.ascii_only else "\N{UPPER HALF BLOCK}"
        self._picture, self._caption = Text(no_wrap=True, end=""), None
        for upper, lower in zip(pixels[::2], pixels[1::2], strict=True):
            for top, bottom in zip(upper, lower, strict=True):
                style = Style(color=Color.from_rgb(*top), bgcolor=Color.from_rgb(*bottom))
                self._picture.append(block, style)
            self._picture.append("\n")

    def update(self, caption: str) -> bool:
        if caption != self._caption:
            self._caption = caption
            self._live.update(Group(self._picture, Text(caption)), refresh=True)
        return True

    def close(self) -> None:
        self._live.stop()


class WindowView:
    def __init__(self, title: str) -> None:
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
        data = io.BytesIO()
        Image.fromarray(draw_panel(picture)).save(data, "PPM")
        self._image.configure(data=data.getvalue(), format="ppm")

    def update(self, caption: str) -> bool:
        self._label.configure(text=caption)
        self._root.update()
        return self._open

    def close(self) -> None:
        self._root.destroy()

    def _closed(self) -> None:
        self._open = False
