"""Pin levels over time: what simulators and capture readers give, and the model takes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

WORD_BITS = 32  # of the words in which a simulator gives what it observes


@dataclass(frozen=True)
class Pins:
    """A stretch of a trace. Row i gives the levels from `time[i]` until the next row.

    Times are in picoseconds and rise strictly, within a stretch and from one to the next. The
    first row of a trace gives the starting levels and is no edge. A row may repeat the one before.
    """

    time: NDArray[np.int64]
    dclk: NDArray[np.uint8]
    le: NDArray[np.uint8]
    gclk: NDArray[np.uint8]  # the OE pin: the row pulse, on a chip with no GCLK
    addr: NDArray[np.uint8]  # A is bit 0
    sdi: NDArray[np.uint64]  # bit 3 * lane + pin of the lane; bit = lane on a 48-channel chip

    def __len__(self) -> int:
        return len(self.time)


@dataclass(frozen=True)
class Internal:
    """A signal inside the controller, and the first of the observed words that hold it."""

    path: tuple[str, ...]
    width: int
    word: int
