"""The model of the chips and the panel, the simulators that drive it, and their reports."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .faults import parse_faults
    from .simulation import Simulation, simulate
    from .trace import Pins
    from .virtual.board import VirtualBoard

__all__ = ["Pins", "Simulation", "VirtualBoard", "parse_faults", "simulate"]

# Each name is imported when first used, since the model and `inspect` have no need of Amaranth.
_MODULES = {
    "Pins": "trace",
    "Simulation": "simulation",
    "VirtualBoard": "virtual.board",
    "parse_faults": "faults",
    "simulate": "simulation",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f".{_MODULES[name]}", __name__), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
