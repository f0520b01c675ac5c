"""The `[pins]` table of a panel file. The board checks the pins' names, and that they differ."""

from __future__ import annotations

import re

from ..boards.board import CONTROL_SIGNALS
from ..chip import Chip
from ..link import MAX_SDO_RETURNS
from .table import Table, whole_number


def read_pins(chip: Chip, table: Table, data_pins: int) -> tuple[dict[str, str], dict[int, str]]:
    """`read_signals`, for a chip that may have nothing to return."""
    pins, sdo = read_signals(table, data_pins)
    if sdo and not chip.reads_back:
        key = next(key for key in table if key.startswith("sdo"))
        raise table.error(key, f"no read-back is known for the {chip.name}", "remove it.")
    return pins, sdo


def read_signals(table: Table, data_pins: int) -> tuple[dict[str, str], dict[int, str]]:
    """Gives the pins of the outputs by signal name, and those of the SDO returns by data pin."""
    numbered = [key for key in table if re.fullmatch(r"sd[io](0|[1-9]\d{0,3})", key)]
    for key in table:
        if re.fullmatch(r"[rgb]\d+", key):
            raise table.error(
                key,
                "connectors number their colour pins from 0 or from 1, so this is ambiguous",
                "write sdi0, sdi1 and sdi2 for the first red, green and blue pins, and so on.",
            )
    listed = f"{', '.join(CONTROL_SIGNALS)}, sdi0 to sdi{data_pins - 1}, sdi and sdo"
    table.allow(*CONTROL_SIGNALS, "sdi", "sdo", *numbered, listed=listed)

    pins = {key: _pin(table, key, table.get(key)) for key in CONTROL_SIGNALS if key in table}
    pins |= {f"sdi{n}": pin for n, pin in _by_data_pin(table, "sdi", data_pins).items()}
    sdo = _by_data_pin(table, "sdo", data_pins)
    if len(sdo) > MAX_SDO_RETURNS:
        key = next(key for key in table if key.startswith("sdo"))
        problem = f"{len(sdo)} returns are over the limit of {MAX_SDO_RETURNS}"
        raise table.error(key, problem, "check some of the chains at a time.")
    return pins, sdo


def _by_data_pin(table: Table, signal: str, data_pins: int) -> dict[int, str]:
    """Reads both `sdi = [...]`, which starts at data pin 0, and `sdi4 = ...`."""
    value = table.get(signal)
    listed = [] if value is None else value if isinstance(value, list | tuple) else [value]
    entries = [(signal, number, pin) for number, pin in enumerate(listed)]
    entries += [(key, int(key[3:]), table.get(key)) for key in table if key[:3] == signal != key]
    pins: dict[int, str] = {}
    for key, number, pin in entries:
        if number >= data_pins:
            fix = f"the panel's data pins are 0 to {data_pins - 1}."
            raise table.error(key, f"there is no data pin {number}", fix)
        if number in pins:
            raise table.error(key, f"is in the list `{signal}` too", "keep one.")
        pins[number] = _pin(table, key, pin)
    return dict(sorted(pins.items()))


def _pin(table: Table, key: str, value: object) -> str:
    if isinstance(value, int) and whole_number(value) is not None:
        return str(value)
    if isinstance(value, str) and value.strip() and value.isprintable():
        return value.strip()
    raise table.error(key, "is not the name of a pin", 'write it like "PMOD2.1" or "F3".')
