"""What an engine is given and what it gives back."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from amaranth.hdl import Fragment, Signal
from numpy.typing import NDArray

ERASED = 0xFF  # what the flash holds beyond its contents
CONTROL_WORD = 0  # the observed word whose changes can end a run


class Design(Protocol):
    """What an engine simulates: a fragment, and the ports by which it is driven and watched."""

    fragment: Fragment
    clock: Signal
    sampled: Signal
    spi: dict[str, Signal]
    cipo: Signal
    flash_address: Signal
    flash_byte: Signal
    observed: list[Signal]

    @property
    def ports(self) -> list[Signal]: ...


@dataclass(frozen=True)
class Stimulus:
    """The inputs for a run of clocks.

    `sampled` is the design's port of that name at each clock. The SPI pins are asynchronous: they
    take the levels `spi_levels[i]` during clock `spi_clocks[i]`, which may come several times.
    The run ends early, after the first clock at which a `watch` bit of the control word changes.
    """

    sampled: NDArray[np.uint32]
    spi_clocks: NDArray[np.uint32]
    spi_levels: NDArray[np.uint8]
    watch: int


@dataclass(frozen=True)
class Response:
    """`observed` has a row for each clock that was run and a column for each word that is observed.

    `cipo` is the level just before each change of the SPI pins that was made.
    """

    observed: NDArray[np.uint32]
    cipo: NDArray[np.uint8]


class Engine(Protocol):
    """Runs a `Design`, and answers its `flash_address` with `flash_byte` before each clock."""

    name: str

    def run(self, stimulus: Stimulus) -> Response: ...
