"""Reading one table of a panel file, with errors that name the key, the limit and a fix."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TypeVar

from ..chip import RGB
from ..errors import InputError
from ..messages import shown, suggestion
from ..units import Kind
from .rpi_options import is_rpi_option, refuse_rpi_options

T = TypeVar("T")

# Other spellings of keys, the last few being the labels of a HUB75 connector.
_SYNONYMS = {"color": "colour", "clk": "dclk", "lat": "le", "stb": "le", "oe": "gclk"}

# Where each key belongs, for one that turns up in the wrong table.
KEYS = {
    "": ("chip", "width", "height", "scan", "chain", "parallel", "board"),
    "driver": (
        *("supply", "depth", "steps", "multiplier", "gain", "current", "rext", "align", "reset"),
        *("repeat_reset", "registers"),
    ),
    "timing": (
        *("refresh", "dclk", "gclk", "dead_time", "frame_rate", "lead_in", "wake"),
        *("line_pulses", "row_pulse", "first_row_pulse", "first_row_pulse_every", "address_lead"),
    ),
    "rows": ("driver", "pulse", "blank"),
    "layout": ("pattern", "skip", "block", "first_band", "lanes", "table", "rotate", "mirror"),
    "colour": ("gamma", "curve", "order", "brightness"),
    "link": ("baud",),
    "network": ("ip", "mac", "phy", "allow_gain", "offset", "x", "y", "number", "order"),
    "wall": (
        *("columns", "start", "snake", "upside_down", "run", "rotate", "gap", "ports_across"),
        *("panels", "chains"),
    ),
}

ORDERS: dict[str, RGB] = {
    "".join("RGB"[colour] for colour in (a, b, c)): (a, b, c)
    for a, b, c in itertools.permutations(range(3))
}


class Table:
    """A TOML table whose keys are read in any letter case, with "-" for "_" if need be.

    `homes` has the keys of the file's other tables.
    """

    def __init__(
        self,
        values: Mapping[str, object],
        path: str = "",
        homes: Mapping[str, Iterable[str]] = KEYS,
    ) -> None:
        self.path = path
        self._homes = homes
        self._values: dict[str, object] = {}
        self._written: dict[str, str] = {}
        for written, value in values.items():
            key = str(written).strip().lower().replace("-", "_")
            key = _SYNONYMS.get(key, key)
            if key in self._values:
                raise self.error(key, "is given twice", "keep one.")
            if value is not None:
                self._values[key], self._written[key] = value, str(written)

    def __contains__(self, key: str) -> bool:
        return key in self._values

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def get(self, key: str) -> object:
        return self._values.get(key)

    def name(self, key: str) -> str:
        return f"{self.path}.{key}" if self.path else key

    def error(self, key: str, problem: str, fix: str) -> InputError:
        value = f" = {shown(self._values[key])}" if key in self else ""
        return InputError(f"{self.name(key)}{value}: {problem}", fix)

    def allow(self, *keys: str, listed: str = "") -> None:
        """Refuses any other key. `listed` describes the keys, if they are too many to name."""
        for key in self._values:
            if key in keys:
                continue
            homes = [at for at, known in self._homes.items() if key in known and at != self.path]
            if key == "columns" and "width" in keys and "width" not in self:
                fix = "a panel's size in pixels is `width` and `height`."
            elif homes:
                place = f"under [{homes[0]}]" if homes[0] else "to the top, above every [table]"
                fix = f"move it {place}."
            else:
                self._refuse_rpi_options(key, keys, f"unknown key {shown(self.name(key))}")
                fix = f"{suggestion(key, keys)}The keys here are {listed or ', '.join(keys)}."
            raise InputError(f"unknown key {shown(self.name(key))}", fix)

    def _refuse_rpi_options(self, key: str, allowed: Iterable[str], problem: str) -> None:
        """If `key` is one, names all of them that the table has."""
        # A wall's rows and columns are panels, not pixels.
        if self._homes is not KEYS or (self.path == "wall" and key in ("rows", "cols")):
            return
        strangers = {
            self._written[name]: value
            for name, value in self._values.items()
            if name not in allowed or (name == "rows" and whole_number(value) is not None)
        }
        if is_rpi_option(key, self._values[key]):
            refuse_rpi_options(strangers.items(), problem)

    def table(self, key: str) -> Table:
        values = self._values.get(key, {})
        if not isinstance(values, Mapping):
            if key == "rows" and whole_number(values) is not None:
                self._refuse_rpi_options(key, list(self), f"rows = {shown(values)} is not a table")
            fix = f"write [{self.name(key)}] on a line of its own, with its keys below."
            raise self.error(key, "should be a table", fix)
        return Table(values, self.name(key), self._homes)

    def word(self, key: str) -> str | None:
        """The value in lower case, if it is text."""
        value = self.get(key)
        return value.strip().lower() if isinstance(value, str) else None

    def marking(self, key: str) -> str | None:
        """The value as text, if it is text or a part's digits."""
        value = self.get(key)
        if isinstance(value, int) and whole_number(value) is not None:
            return str(value)
        return value if isinstance(value, str) else None

    def integer(self, key: str, low: int, high: int, default: int) -> int:
        return self.as_integer(key, self.get(key), low, high) if key in self else default

    def as_integer(self, key: str, value: object, low: int, high: int) -> int:
        """Checks `value`, which is the key's or one item of it."""
        number = whole_number(value)
        if number is None or not low <= number <= high:
            problem = "is not a whole number" if number is None else "is out of range"
            raise self.error(key, problem, f"use a whole number from {low} to {high}.")
        return number

    def quantity(
        self, key: str, kind: Kind, low: float, high: float, *, words: str = ""
    ) -> float | None:
        if key not in self:
            return None
        return self.as_quantity(key, self.get(key), kind, low, high, words=words)

    def as_quantity(
        self, key: str, value: object, kind: Kind, low: float, high: float, *, words: str = ""
    ) -> float:
        """Checks `value`. `words` ends the fix with what else the key takes."""
        number = kind.parse(value)
        example = f'"{kind.example}"' if kind.printed[0] else kind.example
        fix = f"write it like {example}{words}."
        if number is None:
            raise self.error(key, f"is not {kind.name}", fix)
        if not low <= number <= high:
            limits = f"{kind.format(low).strip()} to {kind.format(high).strip()}"
            raise self.error(key, f"{kind.format(number).strip()} is outside {limits}", fix)
        return number

    def flag(self, key: str) -> bool | None:
        if key not in self:
            return None
        value = self.get(key)
        spellings = {"true": True, "on": True, "yes": True, "false": False, "off": False}
        truth = (spellings | {"no": False}).get(self.word(key) or "")
        if isinstance(value, int) and value in (0, 1):
            truth = bool(value)
        if truth is None:
            raise self.error(key, "is neither true nor false", "write true or false.")
        return truth

    def choice(self, key: str, options: Mapping[str, T], default: T) -> T:
        """The option that the value names, whatever its letter case and punctuation."""
        if key not in self:
            return default
        value = self.get(key)
        text = str(value) if whole_number(value) is not None else self.word(key) or ""
        for name, option in options.items():
            if _letters(name) == _letters(text):
                return option
        fix = f"{suggestion(text, options)}The choices are {', '.join(options)}."
        raise self.error(key, "is not a known choice", fix)

    def per_colour(self, key: str, read: Callable[[object], T]) -> tuple[T, T, T] | None:
        """One value for all colours, or a list of three."""
        if key not in self:
            return None
        value = self.get(key)
        values = value if isinstance(value, list | tuple) else [value] * 3
        if len(values) != 3:
            fix = "give one value, or three as [red, green, blue]."
            raise self.error(key, f"has {len(values)} values", fix)
        return read(values[0]), read(values[1]), read(values[2])

    def items_of(self, key: str, example: str) -> list[object]:
        value = self._values.get(key, [])
        if not isinstance(value, list | tuple):
            raise self.error(key, "should be a list", f"write it like {example}.")
        return list(value)


def whole_number(value: object) -> int | None:
    """The integer that `value` stands for, such as 8 for 8.0 or "8"."""
    if isinstance(value, str) and re.fullmatch(r"[+-]?\d{1,18}", value.strip()):
        return int(value)
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, int) and not isinstance(value, bool) and value.bit_length() <= 64:
        return value
    return None


def _letters(text: str) -> str:
    return re.sub(r"[\s_]|(?<=\w)-", "", text.lower())
