"""Parts of a panel file: those that the user gives, and those that the wizard tries."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path

from spwm.spec.errors import InputError
from spwm.spec.files import read_text
from spwm.spec.messages import shown
from spwm.spec.panel_file.toml_text import Comments, format_panel, parse_toml

Settings = Mapping[str, Mapping[str, object]]  # the tables of a panel file, by name

_GIVEN_TABLES = ("driver", "driver.registers", "timing", "pins", "link")


def read_settings(path: Path) -> Settings:
    """Those tables of a panel file that hold whatever the panel's scan and map."""
    text = read_text(path)
    try:
        tables = {name.lower(): table for name, table in parse_toml(text).items()}
    except InputError as error:
        raise InputError(f"{path}: {error.cause}", error.fix) from error
    settings: dict[str, dict[str, object]] = {}
    while tables:
        name = next(iter(tables))
        table = tables.pop(name)
        if name not in _GIVEN_TABLES or not isinstance(table, dict):
            raise InputError(
                f"{path}: {shown(name)} can't be given to identify",
                f"keep only the tables {', '.join(f'[{each}]' for each in _GIVEN_TABLES)}.",
            )
        for key, value in table.items():
            if isinstance(value, dict):
                tables[f"{name}.{key.lower()}"] = value
            elif re.fullmatch(r"(?!sdo|refresh$)[\w-]+", key, re.IGNORECASE | re.ASCII):
                settings.setdefault(name, {})[key.lower()] = value
            else:  # see `designs.without_returns`; and probes have other scans than the panel
                raise InputError(
                    f"{path}: {shown(key)} can't be given to identify",
                    "remove it. An SDO return or a refresh rate can be added to the finished file.",
                )
    return settings


def merged(*settings: Settings) -> Settings:
    tables: dict[str, dict[str, object]] = {}
    for each in settings:
        for name, table in each.items():
            tables.setdefault(name, {}).update(table)
    return tables


def panel_text(settings: Settings, comments: Comments | None = None) -> str:
    return format_panel(nested(settings), comments)


def nested(settings: Settings) -> dict[str, object]:
    """As `parse_panel` takes them. The table named "" is the file's top."""
    tables = {name: dict(table) for name, table in settings.items()}
    if registers := tables.pop("driver.registers", None):
        tables.setdefault("driver", {})["registers"] = registers
    return {**tables.pop("", {}), **tables}


def in_a_line(settings: Settings) -> str:
    return ", ".join(
        f"{key} = 0x{value:04X}" if name == "driver.registers" else f"{key} = {value}"
        for name, table in settings.items()
        for key, value in table.items()
    )
