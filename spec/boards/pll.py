"""The system clocks that each family's PLL can make from an oscillator, and its dividers."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from .fpga import Family

OSCILLATOR_LIMITS_HZ = {
    Family.ICE40: (10_000_000, 133_000_000),
    Family.ECP5: (8_000_000, 400_000_000),
}

# What the core is given. An iCE40 covers this range with one output divider, 32.
_SYSTEM_LIMITS_HZ = {Family.ICE40: (16_650_000, 33_000_000), Family.ECP5: (16_000_000, 33_000_000)}
_ECP5_COMPARED_HZ = 25_000_000  # or just under: fine steps, and well over the 10 MHz for low jitter


class Dividers(NamedTuple):
    """The output is the oscillator / `reference` x `feedback` / `output`."""

    reference: int
    feedback: int
    output: int


def system_clocks(family: Family, oscillator_hz: int) -> tuple[int, ...]:
    low, high = _SYSTEM_LIMITS_HZ[family]
    return tuple(sorted(hz for hz in _rates(family, oscillator_hz) if low <= hz <= high))


def pll_dividers(family: Family, oscillator_hz: int, clock_hz: int) -> Dividers:
    """Raises `ValueError` unless they make `clock_hz` to the nearest hertz."""
    if dividers := _rates(family, oscillator_hz).get(clock_hz):
        return dividers
    raise ValueError(f"the {family.value} PLL can't make {clock_hz} Hz from {oscillator_hz} Hz")


@cache
def _rates(family: Family, oscillator_hz: int) -> dict[int, Dividers]:
    """An oscillator of whole megahertz gives enough rates of whole hertz to need no others."""
    rates: dict[int, Dividers] = {}
    for each in (_ice40 if family is Family.ICE40 else _ecp5)(oscillator_hz):
        rate = Fraction(oscillator_hz * each.feedback, each.reference * each.output)
        if rate.denominator == 1 or oscillator_hz % 1_000_000:
            rates.setdefault(round(rate), each)
    return rates


def _ice40(oscillator_hz: int) -> Iterator[Dividers]:
    """Best first: the least divided reference. It is compared at 10 MHz or more."""
    for reference in range(1, oscillator_hz // 10_000_000 + 1):
        for feedback in range(1, 129):
            if 533e6 <= oscillator_hz * feedback / reference <= 1066e6:
                yield from (Dividers(reference, feedback, 1 << bits) for bits in range(1, 7))


def _ecp5(oscillator_hz: int) -> Iterator[Dividers]:
    """Best first: the PLL's own oscillator nearest to the middle of its 400 to 800 MHz."""
    reference = -(-oscillator_hz // _ECP5_COMPARED_HZ)
    compared_hz = oscillator_hz / reference
    for feedback in sorted(range(1, 129), key=lambda times: abs(times * compared_hz - 600e6)):
        if 400e6 <= feedback * compared_hz <= 800e6:
            yield from (Dividers(reference, feedback, output) for output in range(1, 129))
