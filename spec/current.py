"""Current gain: from a ratio or a current to a code, and back."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from .chip import RGB, Chip, Field, Gain
from .errors import InputError
from .panel import Panel

COLOURS = ("red", "green", "blue")

# The datasheets round the ends of their ranges: "12.5% to 200%" ends at 1.938.
_RANGE_SLACK = 1.04
_ROUNDING = 1 + 1e-9


def gain_field(chip: Chip, order: RGB, colour: int) -> Field:
    """The field with the gain code of the LEDs of one colour."""
    assert chip.gain is not None
    names = chip.gain.fields
    field = chip.field(names[order.index(colour)] if len(names) == 3 else names[0])
    assert field is not None
    return field


def nearest_code(gain: Gain, ratio: float) -> int | None:
    """The code whose gain is nearest, the higher of two; None if `ratio` is out of range."""
    codes = range(gain.lowest_code, len(gain.curve))
    if not gain.curve[codes[0]] / _RANGE_SLACK <= ratio <= gain.curve[-1] * _RANGE_SLACK:
        return None
    # Where two codes have the same gain, vendors use the lower.
    return min(codes, key=lambda c: (round(abs(gain.curve[c] - ratio), 9), -gain.curve[c], c))


def gain_range(gain: Gain) -> str:
    return f"{gain.curve[gain.lowest_code]:.3g} to {gain.curve[-1]:.4g}"


def unit_current_ma(gain: Gain, fields: Mapping[str, int], rext: float) -> float:
    """The current at a gain of 1, with the scales that `fields` select."""
    assert gain.volts is not None
    return 1000 * gain.volts / rext * _scale(gain, fields)


def over_rating(current_ma: float, rating_ma: float | None) -> bool:
    return rating_ma is not None and current_ma > rating_ma * _ROUNDING


def gains_of(panel: Panel) -> tuple[float, ...] | None:
    """The gains of red, green and blue that the registers set; None if no curve is known."""
    gain = panel.chip.gain
    if gain is None:
        return None
    return tuple(
        gain.curve[_fields(panel, colour)[gain_field(panel.chip, panel.order, colour).name]]
        for colour in range(3)
    )


def currents_ma(panel: Panel) -> tuple[float, ...] | None:
    """The current in a lit red, green and blue LED; None unless the panel file gives `rext`."""
    gain, gains = panel.chip.gain, gains_of(panel)
    if gain is None or gains is None or panel.rext is None:
        return None
    return tuple(
        unit_current_ma(gain, _fields(panel, colour), panel.rext[colour]) * gains[colour]
        for colour in range(3)
    )


def highest_gains(panel: Panel) -> tuple[float, ...] | None:
    """The gains at which red, green and blue reach the chip's rating; infinite if not known."""
    gains, currents, rating = gains_of(panel), currents_ma(panel), panel.limits.current_ma
    if gains is None or currents is None or rating is None:
        return gains and (math.inf,) * 3
    return tuple(
        gain * rating / current * _ROUNDING for gain, current in zip(gains, currents, strict=True)
    )


def lit_outputs(panel: Panel) -> int:
    """The most LEDs of one colour that are on at a time."""
    return int((panel.pixel_map.x >= 0).sum(axis=(0, 2)).max())


def white_amperes(panel: Panel) -> float | None:
    """What the LEDs draw at full white; None unless the panel file gives `rext`."""
    currents = currents_ma(panel)
    return None if currents is None else lit_outputs(panel) * sum(currents) / 1000


def current_warnings(panel: Panel, codes: RGB | None = None) -> list[str]:
    """What is doubtful about the current that the registers set, or with other gain `codes`."""
    chip, gain, limits = panel.chip, panel.chip.gain, panel.limits
    if gain is None:
        return []
    usual, asked = [], []
    for colour in range(3):
        name = gain_field(chip, panel.order, colour).name
        defaults = chip.decode({each.name: each.default[colour] for each in chip.registers})
        fields = _fields(panel, colour) | ({name: codes[colour]} if codes else {})
        usual.append(_scale(gain, defaults) * max(gain.curve[defaults[name]], 1))
        asked.append(_scale(gain, fields) * gain.curve[fields[name]])

    if panel.rext is None or gain.volts is None:
        excess = max(ours / theirs for ours, theirs in zip(asked, usual, strict=True))
        if excess <= _RANGE_SLACK:
            return []
        cure = "Give driver.rext to have it checked." if gain.volts else "Go up in small steps."
        return [
            f"The gain raises the current to {excess:.2f} times the usual, which may be more than "
            f"the chips or the LEDs can take. {cure}"
        ]

    currents = [
        1000 * gain.volts * each / ohms for each, ohms in zip(asked, panel.rext, strict=True)
    ]
    found = []
    if (least := min(currents)) < limits.least_current_ma:
        found.append(
            f"{least:.2g} mA in {COLOURS[currents.index(least)]} is under the {chip.name}'s least "
            f"of {limits.least_current_ma:g} mA, so LEDs may be uneven. Raise the gain, and dim "
            "with --brightness."
        )
    ground = 16 * (sum(currents) if chip.word_bits == 48 else max(currents))
    if limits.ground_ma and over_rating(ground, limits.ground_ma):
        found.append(
            f"With all its outputs lit a chip passes {ground:.0f} mA, over the {chip.name}'s "
            f"{limits.ground_ma:g} mA for its ground pin. Keep to "
            f"{limits.ground_ma / chip.word_bits:.1f} mA an output."
        )
    return found


def gain_codes(panel: Panel, gains: float | Sequence[float]) -> RGB:
    """The red, green and blue codes for one gain or three, within the chip's range and rating."""
    chip, gain = panel.chip, panel.chip.gain
    if gain is None:
        raise InputError(
            f"no gain curve is known for the {chip.name}", "change the brightness instead."
        )
    ratios = [gains] * 3 if isinstance(gains, int | float) else list(gains)
    if len(ratios) != 3:
        raise InputError(f"{len(ratios)} gains were given", "give one, or red, green and blue.")
    codes = []
    for colour, ratio in enumerate(ratios):
        code = nearest_code(gain, ratio)
        if code is None:
            raise InputError(
                f"gain {ratio:g} is out of range", f"the {chip.name} takes {gain_range(gain)}."
            )
        if panel.rext is not None:
            unit = unit_current_ma(gain, _fields(panel, colour), panel.rext[colour])
            rating = panel.limits.current_ma
            if rating is not None and over_rating(unit * gain.curve[code], rating):
                raise InputError(
                    f"gain {ratio:g} gives {unit * gain.curve[code]:.1f} mA in {COLOURS[colour]}, "
                    f"over the {chip.name}'s rating of {rating:g} mA",
                    f"use a gain below {rating / unit:.2f}.",
                )
        codes.append(code)
    return codes[0], codes[1], codes[2]


def _scale(gain: Gain, fields: Mapping[str, int]) -> float:
    return math.prod(factors[fields[name]] or 0 for name, factors in gain.scales.items())


def _fields(panel: Panel, colour: int) -> dict[str, int]:
    return panel.chip.decode({write.register: write.words[colour] for write in panel.writes})
