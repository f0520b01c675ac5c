"""Keeping the bits that are sent in step with the grey levels that the registers set."""

from __future__ import annotations

from collections.abc import Collection

from ..chip import Mode
from .words import Words

_MOST_BITS = 14
_LONGEST_PWM = 128


def match_depth(words: Words, wanted: Mode, given: Collection[str]) -> Mode:
    """Makes whichever of the depth and `pwm_length` the file leaves open follow the other.

    `given` has the keys of `[driver]` and `[driver.registers]`.
    """
    chip = words.chip
    if chip.field("pwm_length") is None or (bits := _bits(words)) == wanted.depth:
        return wanted
    if "pwm_length" not in given and "reg04" not in given:
        length = 2 ** min(wanted.depth, _MOST_BITS) // (4 * (words.fields(0)["groups"] + 1))
        words.set("pwm_length", min(length, _LONGEST_PWM) - 1, None)
    elif "depth" not in given and "steps" not in given:
        wanted = next((mode for mode in chip.modes if mode.depth == bits), wanted)

    if (bits := _bits(words)) != wanted.depth:
        effect = "bright greys will clip" if wanted.depth > bits else "the picture will be dim"
        words.warnings.append(
            f"{wanted.depth} bits are sent, but reg03 and reg04 set the {chip.name} to {bits} "
            f"(it has at most {_MOST_BITS}), so {effect}. Change driver.depth or those words."
        )
    return wanted


def _bits(words: Words) -> int:
    """Levels between two powers of two count as the higher, as they do in vendors' files."""
    fields = words.fields(0)
    levels = 4 * (fields["pwm_length"] + 1) * (fields["groups"] + 1)
    return min((levels - 1).bit_length(), _MOST_BITS)
