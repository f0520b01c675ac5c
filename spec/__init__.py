"""Chip facts, panel files and presets, pixel maps and the timing plan."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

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

# Each name is imported when first used, so that `spwm --help` does not wait for NumPy.
_MODULES = {
    "chip": ("Chip",),
    "chips": ("CHIPS", "find_chip"),
    "errors": ("DeviceError", "InputError", "SpwmError", "ToolError"),
    "link": ("Pattern",),
    "panel": ("Panel",),
    "panel_file": ("load_panel", "parse_panel"),
    "plan": ("Plan", "make_plan"),
    "presets": ("preset_names",),
    "panel_file.toml_text": ("format_panel",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(importlib.import_module(f".{module}", __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
