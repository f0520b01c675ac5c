"""What a receiving card's file says about one module, whoever made the card."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ..chip import RGB, Chip, LineKind
from ..chips import find_chip, read_marking
from ..errors import InputError
from ..panel_file.wirings import Wiring

MAX_BYTES = 8 << 20  # of a file, and of what it unpacks to
MAX_PIXELS = 1 << 17  # a table of this many still fits in a panel file

_GIVE_CHIP = "read the marking on the column drivers, and give it like --chip FM6373."


@dataclass(frozen=True)
class Note:
    """A comment for the key or table `about`. The user is also warned of one that is `urgent`."""

    about: str
    text: str
    urgent: bool = False


@dataclass(frozen=True)
class ChipChoice:
    """`as_named` is False if the file's words and timing are for a chip with other commands."""

    marking: str
    chip: Chip
    as_named: bool = True
    notes: tuple[Note, ...] = ()


@dataclass
class Module:
    """None stands for what the file doesn't say."""

    vendor: str
    choice: ChipChoice
    scan: int
    wiring: Wiring
    slots: int
    notes: list[Note]
    row_driver: str | None = None  # a kind or a marking
    registers: Mapping[str, RGB] = field(default_factory=dict)  # by the names of a panel file
    depth: int | None = None
    dclk_hz: float | None = None
    gclk_hz: float | None = None
    dead_time_ns: float | None = None
    pulses: int | None = None  # that the card counts in a line, any extra one included
    line_dclks: int | None = None  # the whole line of a row-pulse chip
    address_lead: int | None = None
    gamma: float | None = None
    grey_table: Sequence[int] | None = None  # the word that is sent for each 8-bit value
    order: str | None = None


def damaged(problem: str) -> InputError:
    return InputError(f"it is damaged: {problem}", "download it again, or ask the seller for it.")


def too_large() -> InputError:
    return InputError(
        f"it unpacks to more than the limit of {MAX_BYTES >> 20} MiB",
        "check that it is a receiving card's file.",
    )


def plain_panel() -> InputError:
    return InputError(
        "it is for a panel of plain shift-register drivers, not S-PWM chips",
        "use an ordinary HUB75 controller or library for this panel. If its chips are among "
        "those of `spwm list`, ask the seller for the right file.",
    )


def choose_chip(named: str | None, label: str, given: str | None) -> ChipChoice:
    """`named` is the marking for the file's `label`, if it is known. `given` is the user's."""
    if given is None:
        if named is None:
            raise InputError(f"spwm doesn't know which chip is {label}", _GIVE_CHIP)
        try:
            return ChipChoice(named, find_chip(named))
        except InputError as error:
            fix = re.sub(r'chip = "(\w+)"', r"--chip \1", error.fix)
            fix = f"{fix} If the panel's chips are marked otherwise, name them with --chip."
            raise InputError(error.cause, fix) from error

    # An alias keeps its own name, and so its words and its warning.
    found = read_marking(given)
    marking, chip = found.name, found.chip
    try:
        other = find_chip(named) if named else chip
    except InputError:
        other = chip
    source = f"The chip is as --chip gave it. The file has {named or label}"
    if (other.commands, other.write_prefix) == (chip.commands, chip.write_prefix):
        return ChipChoice(marking, chip, notes=(Note("chip", f"{source}."),))
    text = f"{source}, which takes other commands, so its registers and timing are left out."
    return ChipChoice(marking, chip, False, (Note("chip", text, urgent=True),))


def numbered_registers(chip: Chip, words: Mapping[int, RGB]) -> dict[str, RGB]:
    """Names the words that a card numbers from 1. One that the chip doesn't have is dropped."""
    if chip.line is LineKind.ROW_PULSE or not any(words.get(1, ())):
        return {}
    known = {register.name for register in chip.registers}
    names = {n: "debug" if n == 5 and "debug" in known else f"reg{n}" for n in words}
    return {name: words[n] for n, name in names.items() if name in known}


def addressed_registers(chip: Chip, values: Mapping[int, RGB]) -> dict[str, RGB]:
    """Makes whole words of the 8-bit values at each address."""
    # Every row-pulse chip has its scan at 02, so a list without it is something else.
    if chip.line is not LineKind.ROW_PULSE or 2 not in values:
        return {}
    return {
        f"reg{address:02x}": (address << 8 | red, address << 8 | green, address << 8 | blue)
        for address, (red, green, blue) in values.items()
    }
