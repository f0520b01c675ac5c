"""Pieces that the definitions of several families share."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ..chip import RGB, Action, Command, Limits, Mode, Register

LATCH = Command(Action.LATCH, 1)
PRE_ACTIVE = Command(Action.PRE_ACTIVE, 14)
RESET = Command(Action.RESET, 10)
VSYNC_2 = Command(Action.VSYNC, 2)
VSYNC_3 = Command(Action.VSYNC, 3)

# The top bit picks a band, and the low five are a step within it.
TWO_BAND_GAIN = (
    *((32 + 3 * step) / 256 for step in range(32)),
    *((33 + 3 * step) / 65 for step in range(32)),
)
LINEAR_GAIN = tuple(0.125 + 0.875 * code / 63 for code in range(64))

# For chips with no published limits: below those of every datasheet that we have.
CAUTIOUS_LIMITS = {
    5.0: Limits(dclk_hz=25_000_000, gclk_hz=25_000_000, gclk_multiplied_hz=15_000_000),
    3.3: Limits(dclk_hz=20_000_000, gclk_hz=16_000_000, gclk_multiplied_hz=8_000_000),
}


def register(name: str, reset: int | None, default: int | RGB | None = None) -> Register:
    """A register to which spwm writes `default`, or else its power-on value."""
    words = reset if default is None else default
    assert words is not None
    return Register(name, reset, (words, words, words) if isinstance(words, int) else words)


def access(name: str, write: int, read: int | None = None) -> tuple[Command, ...]:
    """The commands that write a register and, if it can be done, read it."""
    writing = Command(Action.WRITE, write, name, needs_pre_active=True)
    return (writing,) if read is None else (writing, Command(Action.READ, read, name))


def spwm_mode(depth: int, steps: int, /, **fields: int) -> Mode:
    """A Macroblock mode. With the field `multiplier` set, a pulse is two steps."""
    multiplier = bool(fields.get("multiplier"))
    pulses = steps // 2 if multiplier else steps
    return Mode(depth, steps, multiplier, pulses, 2**depth // steps, fields)


def rated(
    limits: dict[float, Limits], at_5v: float, at_3v3: float, **changes: Any
) -> dict[float, Limits]:
    """`limits` with the output currents in mA, and any other changes to both tables."""
    return {
        5.0: replace(limits[5.0], current_ma=at_5v, **changes),
        3.3: replace(limits[3.3], current_ma=at_3v3, **changes),
    }
