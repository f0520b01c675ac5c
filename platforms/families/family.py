"""What differs between the families of FPGA. All else about a board is data."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from amaranth.build import Platform
from amaranth.lib import io, wiring
from amaranth.lib.wiring import Out

from spwm.gateware.picture.store import MemoryFactory
from spwm.spec.boards.board import Oscillator
from spwm.spec.boards.fpga import Fpga

# `clock` may run wild until `locked` rises.
PllPorts = wiring.Signature({"clock": Out(1), "locked": Out(1)})


@dataclass(frozen=True)
class FpgaFamily:
    """The tools' files are named `top.*`, in the working folder."""

    name: str
    platform: Callable[[Fpga], Platform]  # a new one, with no resources

    pll: Callable[[Fpga, Oscillator, io.SingleEndedPort, int], wiring.Component]  # with `PllPorts`
    frame_memory: MemoryFactory
    io_standard: Mapping[str, str | int]  # the attributes of a 3.3 V pin
    pull_up: Mapping[str, str | int]
    ddr_latency: int  # of a DDR output cell, in clocks; a plain output register's is 1

    synthesis: tuple[str, ...]
    constraints: str
    place_options: Callable[[Fpga], tuple[str, ...]]
    pack: tuple[str, ...]
    bitstream: str
    resources: Mapping[str, str]  # the report's name for each kind of cell, and nextpnr's
