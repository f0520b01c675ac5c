"""Register words under construction, and the `[driver.registers]` table that overrides them."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ..chip import RGB, Chip, Field, LineKind, Register
from ..chips.row_pulse import addressed_register
from ..errors import InputError
from ..registers import decode_fields
from .table import Table

# By key: the bits that it sets, and their value in the red, green and blue chips.
Overrides = dict[str, tuple[Field, RGB]]


class Words:
    """The words of the red, green and blue chips, and which key last set each field."""

    def __init__(self, chip: Chip) -> None:
        self.chip = chip
        self.colours = [{r.name: r.default[c] for r in chip.registers} for c in range(3)]
        self.set_by: dict[str, str] = {}
        self.warnings: list[str] = []

    def fields(self, colour: int) -> dict[str, int]:
        return decode_fields(self.chip, self.colours[colour])

    def set(self, bits: Field | str, values: int | Sequence[int], key: str | None) -> None:
        """Sets a field or a raw word. `key` is None for what the file left to its default."""
        field = self.chip.field(bits) if isinstance(bits, str) else bits
        assert field is not None
        before = [self.fields(colour) for colour in range(3)]
        for colour, words in enumerate(self.colours):
            value = values if isinstance(values, int) else values[colour]
            words[field.register] = field.written(words.get(field.register, 0), value)
        if key is None:
            return
        after = [self.fields(colour) for colour in range(3)]
        for name in before[0]:
            changed = any(old[name] != new[name] for old, new in zip(before, after, strict=True))
            warning = f"{key} overrides {self.set_by.get(name)}."
            if changed and name in self.set_by and warning not in self.warnings:
                self.warnings.append(warning)
            if changed or name == field.name:
                self.set_by[name] = key

    def error(self, names: Sequence[str], problem: str, fix: str) -> InputError:
        keys = dict.fromkeys(self.set_by[name] for name in names if name in self.set_by)
        return InputError(f"{' and '.join(keys) or 'driver'}: {problem}", fix)


def where(chip: Chip, name: str) -> str:
    field = chip.field(name)
    assert field is not None
    top = field.lsb + field.width - 1
    bits = f"bits {top}:{field.lsb}" if field.width > 1 else f"bit {top}"
    return f"{bits} of {field.register}"


def read_overrides(chip: Chip, table: Table) -> Overrides:
    """The named fields, then the raw words, of `[driver.registers]`."""
    named = {field.name: field for field in chip.fields}
    whole = {register.name: register for register in chip.registers}
    listed = ", ".join([*named, *whole, *(part.name for part in chip.parts)])
    if chip.line is LineKind.ROW_PULSE:
        listed = f"{', '.join(named)}, and reg00 to regff by their address in hex"
        for key in table:
            if re.fullmatch(r"reg[0-9a-f]{2}", key):
                whole.setdefault(key, addressed_register(int(key[3:], 16)))
    table.allow(*named, *whole, *(part.name for part in chip.parts), listed=listed)

    overrides = {
        key: (named[key], _field_values(table, named[key])) for key in table if key in named
    }
    for key, register in whole.items():
        if key in table:
            overrides[key] = Field(key, key, 0, chip.word_bits, ""), _raw(chip, table, register)
    for part in chip.parts:
        if part.name in table:
            overrides[part.name] = part, _hex_values(table, part.name, part.width)
    for key, (_, values) in overrides.items():
        if chip.word_bits == 48 and len(set(values)) > 1:
            raise table.error(
                key,
                f"one {chip.name} drives all three colours, so they can't differ here",
                "give one value.",
            )
    return overrides


def _field_values(table: Table, field: Field) -> RGB:
    def read(value: object) -> int:
        value = int(value) if isinstance(value, bool) else value
        return table.as_integer(field.name, value, 0, 2**field.width - 1)

    values = table.per_colour(field.name, read)
    assert values is not None
    return values


def _hex_values(table: Table, key: str, width: int) -> RGB:
    """Raw words: integers, or text in hex as datasheets and captures print them."""

    def read(value: object) -> int:
        if isinstance(value, str) and re.fullmatch(r"(0x)?[0-9a-f]{1,16}", value.strip().lower()):
            value = int(value, 16)
        if isinstance(value, bool) or not isinstance(value, int) or not 0 <= value < 2**width:
            fix = f"write it in hex, from 0x0 to 0x{2**width - 1:X}."
            raise table.error(key, f"is not a word of {width} bits", fix)
        return value

    values = table.per_colour(key, read)
    assert values is not None
    return values


def _raw(chip: Chip, table: Table, register: Register) -> RGB:
    """A word that carries an address may be given with it or without."""
    values = _hex_values(table, register.name, chip.word_bits)
    for value in values:
        if value & register.address_mask not in (0, register.address):
            raise InputError(
                f"{table.name(register.name)} = 0x{value:X} has the address of another register",
                f"clear the bits under 0x{register.address_mask:X}; spwm fills them in.",
            )
    red, green, blue = (value | register.address for value in values)
    return red, green, blue
