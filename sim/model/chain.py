"""The shift registers of all the chains, from SDI to SDO."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spwm.sim.trace import from_octets, level_type, to_octets

from .hardware import BrokenChain, Hardware

# What the shift registers hold: an element for each stage, with a bit for each data pin. The stage
# at SDO comes first, so the order is that of shifting: farthest chip first, and its top bit first.
Bits = NDArray[Any]


def to_words(bits: Bits, pins: int, width: int) -> NDArray[np.int64]:
    """Cut the last axis into words of `width` bits. The result has a first axis for the pin."""
    octets = to_octets(bits, pins)
    words = []
    for pin in range(pins):
        packed = np.packbits(octets[..., pin // 8] & (1 << pin % 8), axis=-1)
        packed = packed.reshape(*bits.shape[:-1], -1, width // 8)
        words.append(packed @ 256 ** np.arange(width // 8)[::-1])
    return np.stack(words)


def from_levels(levels: NDArray[np.bool_]) -> Bits:
    """Gather an array of the shape (pins, stages)."""
    return from_octets(np.packbits(levels.T, axis=1, bitorder="little"))


def from_words(words: NDArray[np.int64], width: int) -> Bits:
    """Spread an array of the shape (pins, chips)."""
    levels = words[:, :, None] >> np.arange(width)[::-1] & 1
    return from_levels(levels.reshape(len(words), -1).astype(bool))


class Chains:
    """A window that slides along the stream of sampled SDI levels, one place for each DCLK."""

    def __init__(self, hardware: Hardware, breaks: Iterable[BrokenChain]) -> None:
        width = hardware.chip.word_bits
        self.length = hardware.chips_per_chain * width
        self._pin_mask = (1 << hardware.data_pins) - 1
        self._breaks = [(cut.pin, self.length - cut.chips * width) for cut in breaks]
        self._stream: Bits = np.zeros(self.length, level_type(hardware.data_pins))
        self._start = 0  # the clock count at which the window lies at the head of the stream
        self._loaded = 0  # the clock count at the last parallel load

    def take(self, sampled: Bits) -> None:
        """Add the SDI levels at the rising DCLK edges of the next stretch."""
        self._start += len(self._stream) - self.length
        self._stream = np.concatenate((self._stream[-self.length :], sampled))

    def contents(self, clocks: int) -> Bits:
        """What the chains hold after that many clocks, which must lie in the present stretch."""
        bits = self._stream[clocks - self._start :][: self.length]
        for pin, beyond in self._breaks:
            # Past a cut, only the bits that were loaded there are not zeros.
            bits = bits.copy()
            bits[max(beyond - (clocks - self._loaded), 0) : beyond] &= self._pin_mask ^ 1 << pin
        return bits

    def load(self, clocks: int, bits: Bits) -> None:
        """Replace the contents, as a read or a fault detection does."""
        self._stream[clocks - self._start :][: self.length] = bits
        self._loaded = clocks

    def sdo(self, later: Sequence[int]) -> int:
        """The SDO levels once the present stretch, and then `later`, have been shifted in."""
        ahead = len(later) - self.length
        level = int(self._stream[ahead]) if ahead < 0 else later[ahead]
        since_load = self._start + len(self._stream) + ahead - self._loaded
        for pin, beyond in self._breaks:
            if since_load >= beyond > 0:
                level &= ~(1 << pin)
        return level & self._pin_mask
