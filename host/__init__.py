"""Pictures, the link to a board, and network bridges."""

from typing import TYPE_CHECKING

from spwm.spec.lazy import lazy_names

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
else:
    __getattr__, __dir__ = lazy_names(
        __name__,
        {
            "connection": ["connect"],
            "diagnostics": ["Diagnostics"],
            "flash": ["flash_image", "read_flash_image"],
            "frames": ["Frame", "load_frames"],
            "link": ["Link"],
            "pictures": ["load_picture"],
            "playback": ["play"],
            "protocol": ["Summary"],
            "text": ["text_frames"],
        },
    )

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
