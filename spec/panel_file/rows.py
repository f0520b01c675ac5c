"""The `[rows]` table of a panel file."""

from __future__ import annotations

from typing import Literal

from ..chips.row_drivers import row_driver_of
from ..panel import RowDriver, Rows
from ..units import TIME
from .table import Table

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


def read_rows(table: Table, scan: int) -> Rows:
    table.allow("driver", "pulse", "blank")
    named = table.get("driver")
    driver = row_driver_of(named) if isinstance(named, str) else None
    driver = driver or table.choice("driver", {d.value: d for d in RowDriver}, RowDriver.BINARY)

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
    return Rows(
        driver,
        Rows.pulse_ns if pulse is None else round(pulse),
        table.choice("blank", _BLANKS, Rows.blank),
    )
