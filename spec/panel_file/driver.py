"""The `[driver]` table of a panel file: from settings to a mode and register words.

Words are built in layers, each over the last: the chip's defaults; the scan, mode and gain; named
fields; raw words. The mode, scan and current are then read back from the words and checked, so no
layer can slip a change past the plan.
"""

from __future__ import annotations

import re
from dataclasses import dataclass

from .. import current
from ..chip import RGB, Chip, LineKind, Mode, line_shapes
from ..panel import RegisterWrite
from ..registers import modes_of, shortest_line
from .gain import Triple, check_current, read_rext, set_gain
from .grey_levels import match_depth
from .table import Table, whole_number
from .words import Overrides, Words, read_overrides, where

_MODE_KEYS = ("depth", "steps", "multiplier")


@dataclass(frozen=True)
class Configuration:
    mode: Mode
    writes: tuple[RegisterWrite, ...]
    rext: Triple | None
    gclk_from_dclk: bool
    shortest_line: int  # in DCLKs; 0 if the words set none
    warnings: tuple[str, ...]
    open_modes: tuple[Mode, ...]
    mode_keys: tuple[str, ...]


def configure(
    chip: Chip, table: Table, *, scan: int, supply: float, order: RGB, tie_gclk: bool
) -> Configuration:
    registers = table.table("registers")
    words = Words(chip)
    if chip.field("scan"):
        words.set("scan", scan - 1, None)
    if tie_gclk:
        words.set("gclk_from_dclk", 1, "timing.gclk")
    wanted = _wanted_mode(chip, table)
    for name, value in wanted.fields.items():
        words.set(name, value, _key_that_selects(chip, table, wanted, name))

    rext = read_rext(chip, table)
    overrides = read_overrides(chip, registers)
    set_gain(words, table, overrides, rext, supply, order)
    for key, (bits, values) in overrides.items():
        words.set(bits, values, registers.name(key))

    _check_timing_fields(words, scan)
    wanted = match_depth(words, wanted, {*table, *registers})
    check_current(words, rext, supply, order)
    _warn_of_idle_registers(words, registers)
    mode = _final_mode(words, wanted)
    return Configuration(
        mode,
        tuple(_write(words, name, order) for name in words.colours[0]),
        rext,
        bool(words.fields(0).get("gclk_from_dclk")),
        max(shortest_line(chip, colour) for colour in words.colours),
        tuple(words.warnings),
        *_open_modes(chip, mode, table, overrides),
    )


def _open_modes(
    chip: Chip, own: Mode, table: Table, overrides: Overrides
) -> tuple[tuple[Mode, ...], tuple[str, ...]]:
    """The modes that the file leaves open, and the keys that rule out some other line."""
    if not chip.pwm_documented:  # only the usual one has been seen working, and it is the quickest
        return (), ()
    allowed = {
        table.name(key): [mode for mode in chip.modes if getattr(mode, key) == getattr(own, key)]
        for key in _MODE_KEYS
        if key in table
    }
    for key, (bits, _) in overrides.items():
        fixed = [f.name for f in chip.fields if f.name in own.fields and f.overlaps(bits)]
        allowed[table.name(f"registers.{key}")] = [
            mode for mode in chip.modes if all(mode.fields[n] == own.fields[n] for n in fixed)
        ]
    modes = [mode for mode in chip.modes if all(mode in each for each in allowed.values())]
    every = len(line_shapes(chip.modes, own))
    keys = [key for key, each in allowed.items() if len(line_shapes(each, own)) < every]
    return line_shapes(modes, own), tuple(keys)


def _wanted_mode(chip: Chip, table: Table) -> Mode:
    modes = list(chip.modes)
    chosen = ""
    for key in _MODE_KEYS:
        if key not in table:
            continue
        value = table.flag(key) if key == "multiplier" else _count(table, key)
        choices = sorted({getattr(mode, key) for mode in modes})
        if key == "steps" and chip.line is LineKind.ROW_PULSE and value:
            # No register holds them: they only name a depth, whatever the number of groups.
            value = next((steps for steps in choices if steps / 2 < value <= steps), value)
        if value not in choices:
            listed = " or ".join(str(choice).lower() for choice in choices)
            raise table.error(key, f"the {chip.name} has no such mode{chosen}", f"use {listed}.")
        modes = [mode for mode in modes if getattr(mode, key) == value]
        chosen += f"{' and' if chosen else ' with'} {key} = {value}"
    return modes[0]


def _count(table: Table, key: str) -> int | None:
    text = table.word(key)
    return whole_number(table.get(key) if text is None else re.sub(r"[ -]?bits?$", "", text))


def _key_that_selects(chip: Chip, table: Table, mode: Mode, name: str) -> str | None:
    """The key of the file, if any, that leaves the field `name` no other value."""
    for key in _MODE_KEYS:
        alike = [other for other in chip.modes if getattr(other, key) == getattr(mode, key)]
        fixed = all(other.fields[name] == mode.fields[name] for other in alike)
        if key in table and fixed:
            return table.name(key)
    return None


def _check_timing_fields(words: Words, scan: int) -> None:
    """All chips share their clocks and rows, so they must agree on whatever shapes a frame."""
    colours = [words.fields(colour) for colour in range(3)]
    for fields in colours:
        if fields.get("scan", scan - 1) != scan - 1:
            raise words.error(
                ["scan"],
                f"sets {fields['scan'] + 1} scan lines, but scan = {scan}",
                f"make them agree: {where(words.chip, 'scan')} hold the lines less one.",
            )
    for name in (*words.chip.modes[0].fields, "groups", "gclk_from_dclk"):
        if len({fields.get(name) for fields in colours}) > 1:
            raise words.error(
                [name],
                f"the colours disagree about {name}, but share one GCLK",
                f"give {where(words.chip, name)} the same value in all three.",
            )


def _final_mode(words: Words, wanted: Mode) -> Mode:
    chip = words.chip
    modes = modes_of(chip, words.colours[0])
    if not modes:
        fields = words.fields(0)
        known = {name: sorted({mode.fields[name] for mode in chip.modes}) for name in wanted.fields}
        name = next(name for name, values in known.items() if fields[name] not in values)
        raise words.error(
            [name],
            f"{name} = {fields[name]} is a reserved mode of the {chip.name}, with no known timing",
            f"set {where(chip, name)} to {' or '.join(map(str, known[name]))}.",
        )
    # Where the registers leave a choice, it is the file's.
    return max(modes, key=lambda mode: (mode.depth == wanted.depth, mode.steps == wanted.steps))


def _warn_of_idle_registers(words: Words, table: Table) -> None:
    for register in words.chip.registers:
        switch = register.enabled_by
        if switch and register.name in table and not all(words.fields(c)[switch] for c in range(3)):
            words.warnings.append(f"{table.name(register.name)} has no effect unless {switch} = 1.")


def _write(words: Words, register: str, order: RGB) -> RegisterWrite:
    chip = words.chip
    red, green, blue = (colour[register] for colour in words.colours)
    for colour in range(3 if chip.gain else 0):
        field = current.gain_field(chip, order, colour)
        if field.register == register:
            whose = colour if chip.word_bits == 48 else None
            return RegisterWrite(register, (red, green, blue), field.lsb, field.width, whose)
    return RegisterWrite(register, (red, green, blue))
