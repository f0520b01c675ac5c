"""Boards and their pins, bitstreams and programmers, and the core for other people's designs."""

from typing import TYPE_CHECKING

from spwm.spec.lazy import lazy_names

if TYPE_CHECKING:
    from .bitstream import Build, build
    from .export import export_verilog, plan_for_clock
else:
    __getattr__, __dir__ = lazy_names(
        __name__, {"bitstream": ["Build", "build"], "export": ["export_verilog", "plan_for_clock"]}
    )

__all__ = ["Build", "build", "export_verilog", "plan_for_clock"]
