"""Pictures, the link to a board, and network bridges."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .connection import connect
    from .diagnostics import Diagnostics
    from .flash import flash_image, read_flash_image
    from .frames import Frame, load_frames
    from .link import Link
    from .pictures import load_picture
    from .playback import play
    from .protocol import Summary
    from .text import text_frames

__all__ = [
    "Diagnostics",
    "Frame",
    "Link",
    "Summary",
    "connect",
    "flash_image",
    "load_frames",
    "load_picture",
    "play",
    "read_flash_image",
    "text_frames",
]

# Each name is imported when first used, since `build` and `sim` have no need of the link.
_MODULES = {
    "Diagnostics": "diagnostics",
    "Frame": "frames",
    "Link": "link",
    "Summary": "protocol",
    "connect": "connection",
    "flash_image": "flash",
    "load_frames": "frames",
    "load_picture": "pictures",
    "play": "playback",
    "read_flash_image": "flash",
    "text_frames": "text",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f".{_MODULES[name]}", __name__), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
