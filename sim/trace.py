"""Pin levels over time: what simulators and capture readers give, and the model takes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

WORD_BITS = 32  # of the words in which a simulator gives what it observes


@dataclass(frozen=True)
class Pins:
    """A stretch of a trace. Row i gives the levels from `time[i]` until the next row.

    Times are in picoseconds and rise strictly, within a stretch and from one to the next. The
    first row of a trace gives the starting levels and is no edge. A row may repeat the one before.
    `sdi` is of uint64 or, with more than 64 data pins, an array of Python's integers.
    """

    time: NDArray[np.int64]
    dclk: NDArray[np.uint8]
    le: NDArray[np.uint8]
    gclk: NDArray[np.uint8]  # the OE pin: the row pulse, on a chip with no GCLK
    addr: NDArray[np.uint8]  # A is bit 0
    sdi: NDArray[Any]  # bit 3 * lane + pin of the lane; bit = lane on a 48-channel chip

    def __len__(self) -> int:
        return len(self.time)


@dataclass(frozen=True)
class Internal:
    """A signal inside the controller, and the first of the observed words that hold it."""

    path: tuple[str, ...]
    width: int
    word: int


def level_type(pins: int) -> np.dtype[Any]:
    """Of an element with a bit for each of so many data pins."""
    return np.dtype(np.uint64 if pins <= 64 else object)


def to_octets(levels: NDArray[Any], pins: int) -> NDArray[np.uint8]:
    """Adds a last axis with the bytes of each element, lowest first, in whole groups of eight."""
    if levels.dtype != object:
        words = levels.astype("<u8", copy=False)[..., None]
    else:
        parts = [(levels >> first & 2**64 - 1).astype("<u8") for first in range(0, pins, 64)]
        words = np.stack(parts, axis=-1)
    return words.view(np.uint8)


def from_octets(octets: NDArray[np.uint8]) -> NDArray[Any]:
    """The reverse of `to_octets`, from any number of bytes."""
    padding = [(0, 0)] * (octets.ndim - 1) + [(0, -octets.shape[-1] % 8)]
    words = np.ascontiguousarray(np.pad(octets, padding) if padding[-1][1] else octets).view("<u8")
    if words.shape[-1] == 1:
        return words[..., 0]
    levels = np.zeros(words.shape[:-1], object)
    for index in range(words.shape[-1]):
        levels |= words[..., index].astype(object) << 64 * index
    return levels
