"""Quantities as people write them: "15mhz", "2µs", "1k4", "3,3 V"."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal


@dataclass(frozen=True)
class Kind:
    """`units` gives each spelling, in lower case, in the base unit. "" allows a bare number."""

    name: str
    example: str
    units: Mapping[str, float]
    printed: tuple[str, ...]  # the units for messages, smallest first

    def parse(self, value: object) -> float | None:
        """`value` in the base unit, or None if it is not a quantity of this kind."""
        if isinstance(value, bool) or not isinstance(value, str | int | float):
            return None
        if isinstance(value, int) and value.bit_length() > 64:
            return None
        # NFKC and casefold bring both micro signs to mu, and both ohm signs to omega.
        text = unicodedata.normalize("NFKC", str(value)[:80]).casefold().strip()
        text = text.replace("μ", "u").replace("ω", "ohm")
        # "1k4" and "3v3". A comma before three digits might group thousands, so it is refused.
        text = re.sub(r"^(\d+)([krv])(\d+)$", r"\1.\3\2", text)
        text = re.sub(r"^(\d+),(\d{1,2})(?!\d)", r"\1.\2", text)
        match = re.fullmatch(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,2})?)\s*([a-z/ ]*)", text)
        if match is None:
            return None
        number, unit = Decimal(match[1]), match[2].replace(" ", "")
        if unit not in self.units:
            return 0.0 if number == 0 and not unit else None
        return float(number * Decimal(str(self.units[unit])))

    def format(self, value: float) -> str:
        fitting = [unit for unit in self.printed if self.units[unit.lower()] <= abs(value)]
        unit = fitting[-1] if fitting else self.printed[0]
        return f"{value / self.units[unit.lower()]:.6g} {unit}"


FREQUENCY = Kind(
    "a frequency",
    "15 MHz",
    {"": 1, "hz": 1, "k": 1e3, "khz": 1e3, "m": 1e6, "mhz": 1e6, "ghz": 1e9},
    ("Hz", "kHz", "MHz"),
)
FRAME_RATE = Kind("a frame rate", "60 Hz", {"": 1, "hz": 1, "fps": 1, "khz": 1e3}, ("Hz",))
REFRESH = Kind("a refresh rate", "1920 Hz", {"": 1, "hz": 1, "k": 1e3, "khz": 1e3}, ("Hz", "kHz"))
TIME = Kind("a time", "2 us", {"ns": 1, "us": 1e3, "ms": 1e6, "s": 1e9}, ("ns", "us", "ms"))
VOLTAGE = Kind("a voltage", "5 V", {"": 1, "v": 1, "volt": 1, "volts": 1, "mv": 1e-3}, ("V",))
CURRENT = Kind("a current", "15 mA", {"ua": 1e-3, "ma": 1, "a": 1e3}, ("mA",))
RESISTANCE = Kind(
    "a resistance",
    "700 ohm",
    {"": 1, "r": 1, "ohm": 1, "ohms": 1, "k": 1e3, "kohm": 1e3, "kohms": 1e3},
    ("ohm", "kohm"),
)
NUMBER = Kind("a number", "1.0", {"": 1}, ("",))
SIZE = Kind(
    "a size in bytes",
    "4 MiB",
    {"kb": 2**10, "kib": 2**10, "mb": 2**20, "mib": 2**20, "mbit": 2**17},
    ("KiB", "MiB"),
)
BAUD = Kind(
    "a baud rate",
    "3 Mbaud",
    {"": 1, "baud": 1, "k": 1e3, "kbaud": 1e3, "m": 1e6, "mbaud": 1e6},
    ("baud", "Mbaud"),
)
