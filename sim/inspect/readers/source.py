"""What every reader gives: the names of the channels, then their levels over time."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spwm.spec.errors import InputError

MAX_BYTES = 4 << 30  # of a capture, unpacked
MAX_WANTED = 64  # channels that are read at once
MAX_WIDTH = 128  # of a vector that could be pins
MAX_CHANNELS = 100_000

Ticks = NDArray[np.int64]
Levels = NDArray[np.unsignedinteger]
# Takes rows in order of time, and the share of the file that has been read.
Sink = Callable[[Ticks, Levels, float], None]

_SIMULATORS = re.compile(
    r"spwm|amaranth|icarus|verilat|ghdl|nvc|yosys|cxxrtl|modelsim|questa|vcs|xcelium|xsim|vivado",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Channel:
    """One bit. A bit of a vector is named like `addr[3]`."""

    name: str
    scope: tuple[str, ...] = ()

    @property
    def path(self) -> str:
        return ".".join((*self.scope, self.name))


class Source:
    """An open capture, of which only the header has been read."""

    format = ""

    def __init__(self) -> None:
        self.channels: list[Channel] = []
        self.tick_ps: float | None = None  # None: a tick is a sample, and the rate is not given
        self.sample_hz: float | None = None  # where the file states it
        self.writer = ""  # the program that made the file, where it says
        self.notes: list[str] = []

    @property
    def simulated(self) -> bool:
        """Whether the times are exact, and not those of samples."""
        return bool(_SIMULATORS.search(self.writer))

    def set_rate(self, hertz: float | None) -> None:
        """For a file that counts in samples."""
        self.sample_hz, self.tick_ps = hertz, 1e12 / hertz if hertz else None

    def read(self, wanted: Sequence[int], sink: Sink) -> None:
        """Gives every change to `sink`. Bit i of a level is that of channel `wanted[i]`."""
        raise NotImplementedError

    def add_vector(self, name: str, scope: tuple[str, ...], width: int, low: int = 0) -> None:
        names = [name] if width == 1 else [f"{name}[{low + bit}]" for bit in range(width)]
        self.channels += [Channel(printable(name), scope) for name in names]
        if len(self.channels) > MAX_CHANNELS:
            raise InputError(
                f"it has more than the limit of {MAX_CHANNELS:,} signals",
                "dump only the panel's pins.",
            )


def printable(text: str, most: int = 80) -> str:
    """A file's text, cut short and with nothing in it that a terminal would obey."""
    kept = "".join(c if c.isprintable() else "?" for c in text[:most])
    return kept + "..." * (len(text) > most)


def parse_rate(text: str) -> float | None:
    """The first rate in `text`, such as "24 MHz", in Hz."""
    found = re.search(r"(\d+(?:[.,]\d+)?(?:e\+?\d+)?)\s*([kmg]?)", text[:200].lower())
    if found is None:
        return None
    hertz = float(found[1].replace(",", ".")) * 1000 ** " kmg".index(found[2] or " ")
    return hertz if 1 <= hertz <= 1e12 else None


def check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"it is too large: its contents exceed the limit of {MAX_BYTES >> 30} GiB",
            "record or export a shorter stretch; two or three frames are enough.",
        )


def damaged(what: str) -> InputError:
    return InputError(
        f"it is truncated or damaged: {what}", "copy it again, or save it again from the analyser."
    )


def gather_bits(levels: Levels, bits: Sequence[int]) -> Levels:
    """Bit i of the result is bit `bits[i]` of `levels`. It has the smallest type that will do."""
    kind = np.min_scalar_type((1 << len(bits)) - 1)
    gathered = np.zeros(len(levels), kind)
    start = 0
    for end in range(1, len(bits) + 1):
        if end == len(bits) or bits[end] != bits[end - 1] + 1:  # a run moves as one
            run = levels >> bits[start] & (1 << end - start) - 1
            gathered |= run.astype(kind, copy=False) << start
            start = end
    return gathered
