"""The `[rows]` table of a panel file."""

from __future__ import annotations

import re
from typing import Literal

from ..chips.row_drivers import TELLING_KINDS_APART, find_row_chip
from ..errors import InputError
from ..messages import suggestion
from ..panel import RowDriver, Rows
from ..units import TIME
from .table import KEYS, Table

_KINDS = {kind.value: kind for kind in RowDriver}
_PLAIN_KINDS = [name for name in _KINDS if name.isalpha()]

_MOST_LINES = {
    RowDriver.BINARY: (32, "five address pins select"),
    RowDriver.SM5266: (32, "four banks of eight select"),
    RowDriver.DIRECT: (4, "one pin a row selects"),
}

_BLANKS: dict[str, Literal["pulse", "low", "high"]] = {
    "pulse": "pulse",
    "low": "low",
    "high": "high",
}


def read_rows(table: Table, scan: int, room_ns: int | None = None) -> tuple[Rows, list[str]]:
    """Also gives warnings. A marking's own pulse time is cut to `room_ns`; the file's never is."""
    table.allow(*KEYS["rows"])
    usual, warnings = _named_rows(table)
    driver = usual.driver

    most, how = _MOST_LINES.get(driver, (scan, ""))
    if scan > most:
        fix = (
            "a panel with more lines almost surely has shift-register rows (DP32020, RT5958, "
            'SM5368): set driver = "shift" under [rows]. Or scan is wrong: it is usually half '
            "the height."
            if most == 32
            else 'a panel with more lines has a decoder: try driver = "binary" under [rows].'
        )
        raise table.error(
            "driver", f"{driver.value} rows can't reach scan = {scan}: {how} at most {most}", fix
        )

    if "blank" in table and driver is not RowDriver.SHIFT:
        raise table.error(
            "blank",
            "only a long shift register has this pin",
            'remove it, or set driver = "shift".',
        )
    pulse = table.quantity("pulse", TIME, 10, 100_000)
    pulse_ns = usual.pulse_ns if pulse is None else round(pulse)
    if pulse is None and room_ns is not None and max(room_ns, Rows.pulse_ns) < pulse_ns:
        pulse_ns = max(room_ns, Rows.pulse_ns)
        warnings.append(
            f"These row chips want a pulse of {usual.pulse_ns} ns, but the line leaves them "
            f"{pulse_ns} ns, so rows may be missed. Raise timing.line_pulses, or lower timing.dclk."
        )
    elif pulse_ns < usual.pulse_ns != Rows.pulse_ns:
        warnings.append(f"rows.pulse is under the {usual.pulse_ns} ns that these row chips want.")
    return Rows(driver, pulse_ns, table.choice("blank", _BLANKS, usual.blank)), warnings


def _named_rows(table: Table) -> tuple[Rows, list[str]]:
    """The kind of driver, and the timing that goes with it or with its marking."""
    text = table.marking("driver") or ""
    if chip := find_row_chip(text):
        if chip.rows is None:
            raise table.error("driver", f"the {chip.name} {chip.note}", TELLING_KINDS_APART)
        return chip.rows, [f"The {chip.name} {chip.note}."] if chip.note else []
    try:
        return Rows(table.choice("driver", _KINDS, RowDriver.BINARY)), []
    except InputError:
        # A marking is never taken for a misspelling: a digit's difference makes another kind.
        near = "" if re.search(r"\d", text) else suggestion(text.lower(), _PLAIN_KINDS)
        problem = "is neither a kind of row driver nor a marking that we know"
        raise table.error("driver", problem, near + TELLING_KINDS_APART) from None
