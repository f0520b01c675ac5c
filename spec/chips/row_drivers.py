"""The markings of row drivers. Any of them may be paired with any column driver."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ..panel import RowDriver, Rows
from .markings import Markings, parts_in, run_together

TELLING_KINDS_APART = (
    "follow pins A, B and C from the input. If all three go to every row chip, these are "
    'decoders: driver = "binary". If C goes to the first only, which feeds the next, or there are '
    'over 32 lines, they are a shift register: driver = "shift". docs/troubleshooting.md shows '
    "each kind, and how a wrong one looks. Switch off if a few rows are far brighter than the rest."
)


@dataclass(frozen=True)
class RowChip:
    """`rows` is None for a part that spwm can't drive. `note` follows the part's name."""

    name: str
    rows: Rows | None
    note: str | None = None


def _chips(names: str, rows: Rows | None, note: str | None = None) -> dict[str, RowChip]:
    return {name: RowChip(name, rows, note) for name in names.split()}


_BINARY, _SHIFT = Rows(RowDriver.BINARY), Rows(RowDriver.SHIFT)
# Pin A's high time is their blanking time, and pulses on pin B would configure them.
_SLOW_SHIFT = Rows(RowDriver.SHIFT, pulse_ns=500, blank="low")

# These stand beside the row chips, and are often copied with them.
_BYSTANDERS = {
    **_chips("74HC245", None, "is only a buffer, which sits by the panel's input"),
    **_chips(
        "4953 APM4953", None, "is only a pair of transistors: name the chip that switches them"
    ),
}

_ROW_CHIPS = Markings(
    {
        **_chips(
            "74HC138 ICN2012 ICN2013 ICND2015 ICND2016 ICND2017 ICND1012 RUC7258 TC7258 TC7262 "
            "DP32019 SM5166 HX6016 DP7268 VB5628 RUL7260 RUL7262",
            _BINARY,
        ),
        **_chips("D7258 7258 7262", _BINARY, "is taken for a binary decoder, by its number alone"),
        **_chips(
            "SM5368 SM5369 SM5378 SM5388 RT5957 RT5958 RT5959 RT5960 RUL5960 5958 D5958 HX6158 "
            "HX6058 TC7558 RUL5158",
            _SHIFT,
        ),
        # A card maker drives the last four as it does the ICND2018.
        **_chips("DP32020 ICND2018 ICND2019 RUL5258 ICN1018 ICN3018 TC7559", _SLOW_SHIFT),
        **_chips("RU5958", _SHIFT, "is taken for a shift register, by its number alone"),
        **_chips(
            "HX6258 VB5658",
            _SHIFT,
            "is taken for a shift register, which is a guess from the panels that have it",
        ),
        **_chips(
            "ICND1028",
            _SHIFT,
            "is a shift register that on one panel wanted its data a row later than spwm sends "
            "it, so the picture may be a row off",
        ),
        **_chips("SM5266 RUL5358", Rows(RowDriver.SM5266)),
        **_chips(
            "74HC595",
            None,
            'is a shift register, but unlike the kind "shift" it needs a latch clock too, and no '
            'order of its pins on HUB75 is known. "shift" fits only if the panel makes that clock',
        ),
        **_chips(
            "LS9735 LS9736 LS9737 LS9739",
            None,
            "is a serial row driver with an enable line, whose timing is not known",
        ),
        **_chips(
            "SM5366 DP32029",
            None,
            "is a real row driver whose kind is not known: a card maker gives it its own setting",
        ),
        **_BYSTANDERS,
    }
)


def find_row_chip(marking: str) -> RowChip | None:
    """What is known of the part with this marking, if anything."""
    found = filter(None, map(_ROW_CHIPS.answer, (*parts_in(marking), run_together(marking))))
    chips = sorted(found, key=lambda chip: chip.name in _BYSTANDERS)
    if chips and chips[0].rows and len({chip.rows.driver for chip in chips if chip.rows}) > 1:
        note = "is only the first of row chips of different kinds: name the one on your panel"
        return replace(chips[0], note=". It ".join(filter(None, (chips[0].note, note))))
    return chips[0] if chips else None


def row_driver_of(marking: str) -> RowDriver | None:
    """The kind of row driver that bears this marking, if it is one that we can drive."""
    chip = find_row_chip(marking)
    return chip.rows.driver if chip and chip.rows else None
