"""The keys `gain`, `current` and `rext`, and the check of the current against its rating."""

from __future__ import annotations

import itertools

from .. import current
from ..chip import RGB, Chip, Gain
from ..current import COLOURS
from ..units import CURRENT, NUMBER, RESISTANCE
from .table import Table
from .words import Overrides, Words, where

Triple = tuple[float, float, float]


def read_rext(chip: Chip, table: Table) -> Triple | None:
    for key in ("rext", "current"):
        if key in table and (chip.gain is None or chip.gain.volts is None):
            instead = "`gain`" if chip.gain else "[driver.registers]"
            problem = f"no formula for the {chip.name}'s current is published"
            raise table.error(key, problem, f"remove it, and set the current with {instead}.")
    rext = table.per_colour("rext", lambda v: table.as_quantity("rext", v, RESISTANCE, 50, 1e6))
    if rext and chip.word_bits == 48 and len(set(rext)) > 1:
        raise table.error("rext", f"the {chip.name} has one resistor", "give one value.")
    return rext


def set_gain(
    words: Words,
    table: Table,
    overrides: Overrides,
    rext: Triple | None,
    supply: float,
    order: RGB,
) -> None:
    chip, gain = words.chip, words.chip.gain
    key = "current" if "current" in table else "gain"
    ratios = table.per_colour("gain", lambda v: table.as_quantity("gain", v, NUMBER, 0, 1000))
    if gain is None:
        if ratios not in (None, (1, 1, 1)):
            raise table.error(
                key,
                f"no gain curve is published for the {chip.name}",
                "remove it. Dim the picture, or set raw words under [driver.registers].",
            )
        return

    if key == "current":
        if ratios is not None:
            raise table.error(key, "`gain` is set too", "keep one of the two.")
        if rext is None:
            fix = 'add the resistor on the chip\'s R-EXT pin, like rext = "700 ohm".'
            raise table.error(key, "needs `rext`", fix)
        codes = _codes_for_current(words, gain, table, overrides, rext, supply)
    elif ratios is not None:
        codes = []
        for ratio in ratios:
            code = current.nearest_code(gain, ratio)
            if code is None:
                more = f" For more range, see {' and '.join(gain.scales)}." if gain.scales else ""
                fix = f"the {chip.name} takes {current.gain_range(gain)}.{more}"
                raise table.error(key, "is out of range", fix)
            codes.append(code)
    else:
        return

    if len(gain.fields) == 1:
        words.set(gain.fields[0], codes, table.name(key))
    else:
        for colour, code in enumerate(codes):
            words.set(current.gain_field(chip, order, colour), code, table.name(key))


def _codes_for_current(
    words: Words,
    gain: Gain,
    table: Table,
    overrides: Overrides,
    rext: Triple,
    supply: float,
) -> list[int]:
    """Also picks the smallest scale that reaches the currents, among fields the file leaves be."""
    chip = words.chip
    wanted = table.per_colour("current", lambda v: table.as_quantity("current", v, CURRENT, 0, 1e4))
    assert wanted is not None
    rating = chip.limits[supply].current_ma
    if current.over_rating(max(wanted), rating):
        problem = f"is over the {chip.name}'s rating of {rating:g} mA at {supply:g} V"
        raise table.error("current", problem, f"use at most {rating:g} mA.")

    overridden = Words(chip)
    for bits, values in overrides.values():
        overridden.set(bits, values, None)
    free = [name for name in gain.scales if not _is_overridden(chip, name, overrides)]
    valid = [[v for v, factor in enumerate(gain.scales[name]) if factor] for name in free]
    settings = [dict(zip(free, values, strict=True)) for values in itertools.product(*valid)]

    def units(setting: dict[str, int]) -> list[float]:
        return [
            current.unit_current_ma(gain, overridden.fields(c) | setting, rext[c]) for c in range(3)
        ]

    settings.sort(key=units)
    if 0 in units(settings[0]):
        return [len(gain.curve) - 1] * 3  # a reserved scale, which `check_current` reports
    reaching = [
        s
        for s in settings
        if all(u * gain.curve[-1] >= w for u, w in zip(units(s), wanted, strict=True))
    ]
    setting = reaching[0] if reaching else settings[-1]
    for name, value in setting.items():
        words.set(name, value, None)

    codes = []
    for colour, unit in enumerate(units(setting)):
        code = current.nearest_code(gain, wanted[colour] / unit)
        if code is None:
            low, high = unit * gain.curve[gain.lowest_code], unit * gain.curve[-1]
            raise table.error(
                "current",
                f"can't be reached in {COLOURS[colour]} with {RESISTANCE.format(rext[colour])}",
                f"use {low:.3g} to {min(high, rating or high):.3g} mA.",
            )
        if current.over_rating(unit * gain.curve[code], rating) and code > gain.lowest_code:
            code -= 1
        codes.append(code)
    return codes


def _is_overridden(chip: Chip, name: str, overrides: Overrides) -> bool:
    field = chip.field(name)
    assert field is not None
    return any(field.overlaps(bits) for bits, _ in overrides.values())


def check_current(words: Words, rext: Triple | None, supply: float, order: RGB) -> None:
    chip, gain = words.chip, words.chip.gain
    if gain is None or gain.volts is None:
        return
    rating = chip.limits[supply].current_ma
    for colour in range(3):
        fields = words.fields(colour)
        for name, factors in gain.scales.items():
            if factors[fields[name]] is None:
                valid = " or ".join(str(value) for value, factor in enumerate(factors) if factor)
                fix = f"set {where(chip, name)} to {valid}."
                raise words.error([name], f"{name} = {fields[name]} is reserved", fix)
        name = current.gain_field(chip, order, colour).name
        if fields[name] < gain.lowest_code:
            fix = f"set {where(chip, name)} to {gain.lowest_code} or more."
            raise words.error([name], f"the {chip.name} forbids {name} = {fields[name]}", fix)
        if rext is None or rating is None:
            continue
        unit = current.unit_current_ma(gain, fields, rext[colour])
        if current.over_rating(unit * gain.curve[fields[name]], rating):
            legal = [g for g in gain.curve[gain.lowest_code :] if unit * g <= rating]
            raise words.error(
                [name, *gain.scales],
                f"{unit * gain.curve[fields[name]]:.1f} mA in {COLOURS[colour]} with rext = "
                f"{RESISTANCE.format(rext[colour])} is over the {chip.name}'s rating of "
                f"{rating:g} mA at {supply:g} V",
                f"use a gain of at most {legal[-1]:.3f}." if legal else "check `rext`.",
            )
