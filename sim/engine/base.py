"""What an engine is given and what it gives back."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from amaranth.hdl import Fragment, Signal

ERASED = 0xFF  # what the flash holds beyond its contents
CONTROL_WORD = 0  # the observed word whose changes can end a run


class Card(Protocol):
    """The further ports of a receiving card's design. The outputs are registers.

    `received` and `sent` belong to `phy_clock`. The rest reach the `words` of the SDRAM: before
    each clock, word `cell` takes `written` if `write` is high, and is put on `word`.
    """

    words: int
    phy_clock: Signal
    received: Signal
    sent: Signal
    cell: Signal
    write: Signal
    written: Signal
    word: Signal


def sdram_noise(words: int) -> NDArray[np.uint32]:
    """What the SDRAM holds at power-on."""
    if not words:  # NumPy's generators take a while to import
        return np.empty(0, np.uint32)
    return np.random.default_rng(0).integers(0, 1 << 32, words, np.uint32)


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
    def card(self) -> Card | None: ...

    @property
    def ports(self) -> list[Signal]: ...


@dataclass(frozen=True)
class Stimulus:
    """The inputs for a run of clocks.

    `sampled` is the design's port of that name at each clock. The SPI pins are asynchronous: they
    take the levels `spi_levels[i]` during clock `spi_clocks[i]`, which may come several times.
    So is a card's PHY: its clock rises `phy_edges[c]` times during clock c, each time with the next
    of `phy_levels`.
    The run ends early, after the first clock at which a `watch` bit of the control word changes.
    """

    sampled: NDArray[np.uint32]
    spi_clocks: NDArray[np.uint32]
    spi_levels: NDArray[np.uint8]
    watch: int
    phy_edges: NDArray[np.uint8] = field(default_factory=lambda: np.empty(0, np.uint8))
    phy_levels: NDArray[np.uint16] = field(default_factory=lambda: np.empty(0, np.uint16))


@dataclass(frozen=True)
class Response:
    """`observed` has a row for each clock that was run and a column for each word that is observed.

    `cipo` is the level just before each change of the SPI pins that was made, and `sent` has the
    levels just after each edge of the PHY's clock.
    """

    observed: NDArray[np.uint32]
    cipo: NDArray[np.uint8]
    sent: NDArray[np.uint16]


class Engine(Protocol):
    """Runs a `Design`, and answers its `flash_address` with `flash_byte` before each clock."""

    name: str
    words: int  # that are observed
    is_card: bool

    def run(self, stimulus: Stimulus) -> Response: ...
