"""The model of the chips and the panel, the simulators that drive it, and their reports."""

from typing import TYPE_CHECKING

from spwm.spec.lazy import lazy_names

if TYPE_CHECKING:
    from .faults import parse_faults
    from .simulation import Simulation, simulate
    from .trace import Pins
    from .virtual.board import VirtualBoard
else:
    __getattr__, __dir__ = lazy_names(
        __name__,
        {
            "faults": ["parse_faults"],
            "simulation": ["Simulation", "simulate"],
            "trace": ["Pins"],
            "virtual.board": ["VirtualBoard"],
        },
    )

__all__ = ["Pins", "Simulation", "VirtualBoard", "parse_faults", "simulate"]
