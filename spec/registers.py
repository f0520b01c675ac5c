"""What register words mean: their fields, the mode and the scan.

`words` maps register names to the words of one chip. Where a register is missing, the chip is
taken to hold its power-on word or, if that is not published, the one that spwm would write.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

from .chip import Chip, Mode
from .current import currents_ma, gain_codes, gains_of

__all__ = [
    "currents_ma",
    "decode_fields",
    "gain_codes",
    "gains_of",
    "mode_of",
    "modes_of",
    "scan_of",
]


decode_fields = Chip.decode


def modes_of(chip: Chip, words: Mapping[str, int]) -> list[Mode]:
    """The modes that fit `words`: several where no register selects the depth."""
    fields = decode_fields(chip, _completed(chip, words))
    modes = [mode for mode in chip.modes if mode.fields.items() <= fields.items()]
    if "groups" in fields:
        sections = fields["groups"] + 1
        return [
            replace(m, sections=sections, steps=math.ceil(2**m.depth / sections)) for m in modes
        ]
    return modes


def mode_of(chip: Chip, words: Mapping[str, int]) -> Mode | None:
    """The first mode that fits `words`, or None if they select a reserved one."""
    return next(iter(modes_of(chip, words)), None)


def scan_of(chip: Chip, words: Mapping[str, int]) -> int | None:
    """The number of scan lines, or None if the chip is never told it."""
    field = chip.field("scan")
    if field is None:
        return None
    resets = {r.name: r.reset for r in chip.registers}
    word = words.get(field.register, resets[field.register])
    return None if word is None else field.read(word) + 1


def shortest_line(chip: Chip, words: Mapping[str, int]) -> int:
    """The DCLKs that a line's PWM and pauses take, or 0 where no formula is known."""
    fields = decode_fields(chip, _completed(chip, words))
    if "pwm_length" not in fields:
        return 0
    steps = 4 * (fields["pwm_length"] + 1) + 2 * (fields["pause_1"] + fields["pause_2"] + 2)
    return math.ceil(steps / (fields["pll"] + 1))


def _completed(chip: Chip, words: Mapping[str, int]) -> dict[str, int]:
    known = {r.name: r.default[0] if r.reset is None else r.reset for r in chip.registers}
    return known | dict(words)
