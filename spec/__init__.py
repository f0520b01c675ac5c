"""Chip facts, panel files and presets, pixel maps and the timing plan."""

from typing import TYPE_CHECKING

from .lazy import lazy_names

if TYPE_CHECKING:
    from .chip import Chip
    from .chips import CHIPS, find_chip
    from .errors import DeviceError, InputError, SpwmError, ToolError
    from .link import Pattern
    from .panel import Panel
    from .panel_file import load_panel, parse_panel
    from .panel_file.toml_text import format_panel
    from .plan import Plan, make_plan
    from .presets import preset_names
else:
    __getattr__, __dir__ = lazy_names(
        __name__,
        {
            "chip": ["Chip"],
            "chips": ["CHIPS", "find_chip"],
            "errors": ["DeviceError", "InputError", "SpwmError", "ToolError"],
            "link": ["Pattern"],
            "panel": ["Panel"],
            "panel_file": ["load_panel", "parse_panel"],
            "panel_file.toml_text": ["format_panel"],
            "plan": ["Plan", "make_plan"],
            "presets": ["preset_names"],
        },
    )

__all__ = [
    "CHIPS",
    "Chip",
    "DeviceError",
    "InputError",
    "Panel",
    "Pattern",
    "Plan",
    "SpwmError",
    "ToolError",
    "find_chip",
    "format_panel",
    "load_panel",
    "make_plan",
    "parse_panel",
    "preset_names",
]
