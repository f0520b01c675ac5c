"""The rules of a board's SDRAM and PHY that its gateware has broken."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass
class Breach:
    """`what` went wrong `count` times, first at `seconds` from power-on."""

    what: str
    seconds: float
    count: int

    def __str__(self) -> str:
        again = f" This is the first of {self.count:,}." if self.count > 1 else ""
        return f"At {self.seconds * 1e6:,.3f} us {self.what}.{again}"


class Breaches(dict[str, Breach]):
    """By the name of the rule."""

    @property
    def counts(self) -> dict[str, int]:
        return {rule: breach.count for rule, breach in self.items()}

    def note(self, rule: str, what: str, seconds: float, count: int = 1) -> None:
        self.setdefault(rule, Breach(f"{what} ({rule})", seconds, 0)).count += count
