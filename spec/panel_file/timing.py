"""The `[timing]` table of a panel file. The plan checks its rates against the chip and board."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

from ..chip import Chip, LineKind, Mode
from ..panel import Panel, Rate, Timing
from ..units import FRAME_RATE, FREQUENCY, REFRESH, TIME
from .driver import Configuration
from .table import KEYS, Table

_ROW_PULSE_KEYS = ("row_pulse", "first_row_pulse", "first_row_pulse_every", "address_lead")
_SPARE_DCLKS = 3  # the scanner needs as many system clocks
_EVERY: dict[str, Literal["cycle", "pass"]] = {"cycle": "cycle", "pass": "pass"}


def ties_gclk(chip: Chip, table: Table) -> bool:
    """Whether the file asks for the chip's setting that takes GCLK from DCLK."""
    if table.word("gclk") != "dclk" or chip.line is LineKind.ROW_PULSE:
        return False
    if chip.field("gclk_from_dclk") is None:
        problem = f"the {chip.name} has no documented bit that takes GCLK from DCLK"
        raise table.error("gclk", problem, "give GCLK a rate of its own.")
    return True


def read_timing(
    chip: Chip, table: Table, configured: Configuration, supply: float
) -> tuple[Timing, Mode]:
    """Also gives the mode again, since the length of a line is a setting on some chips."""
    table.allow(*KEYS["timing"])
    _refuse_what_the_chip_lacks(chip, table, supply)
    mode, gclk_from_dclk = configured.mode, configured.gclk_from_dclk
    dclk = _rate(table, "dclk")
    gclk = None if table.word("gclk") == "dclk" else _rate(table, "gclk")
    if gclk_from_dclk and gclk is not None:
        if gclk != dclk:
            problem = "the registers set gclk_from_dclk, so GCLK has no rate of its own"
            raise table.error("gclk", problem, 'write gclk = "dclk".')
        gclk = None

    dead_time: int | Literal["min"] | None = "min"
    if table.word("dead_time") != "min":
        nanoseconds = table.quantity("dead_time", TIME, 0, 1e7, words=', or "min"')
        dead_time = None if nanoseconds is None else round(nanoseconds)

    # The datasheet asks for more than its figure.
    wake = table.quantity("wake", TIME, 0, 1e8)
    wake_ns = round(chip.limits[supply].wake * 1.05 if wake is None else wake)

    usual_line = max(mode.pulses, configured.shortest_line)
    mode = replace(mode, pulses=table.integer("line_pulses", 16, 4096, usual_line))
    # A chip's own lead goes with its own line, and might not fit in a shorter one.
    lead = chip.address_lead if mode.pulses >= usual_line else Timing.address_lead
    timing = Timing(
        dclk=dclk,
        gclk=gclk,
        dead_time_ns=dead_time,
        frame_rate_hz=table.quantity("frame_rate", FRAME_RATE, 0.01, 100_000),
        gclk_from_dclk=gclk_from_dclk,
        lead_in=table.integer("lead_in", 0, 255, mode.lead_in or chip.lead_in),
        wake_ns=wake_ns,
        row_pulse=table.integer("row_pulse", 1, 255, Timing.row_pulse),
        first_row_pulse=table.integer("first_row_pulse", 1, 255, Timing.first_row_pulse),
        first_row_pulse_every=table.choice(
            "first_row_pulse_every", _EVERY, Timing.first_row_pulse_every
        ),
        address_lead=table.integer("address_lead", 0, 255, lead),
        refresh_hz=_refresh(table),
    )
    needed = timing.address_lead + max(timing.row_pulse, timing.first_row_pulse)
    if chip.line is LineKind.ROW_PULSE and needed >= mode.pulses:
        raise table.error(
            "line_pulses",
            f"a line of {mode.pulses} DCLKs can't hold address_lead and the row pulse",
            f"make it more than {needed}, or shorten those.",
        )
    return timing, mode


def row_pulse_room_ns(chip: Chip, timing: Timing, mode: Mode, supply: float) -> int | None:
    """The longest pulse time of shift-register rows that fits in a line on any board.

    None for a chip with a GCLK, whose dead time grows to fit.
    """
    if chip.line is not LineKind.ROW_PULSE:
        return None
    rate = timing.dclk or timing.gclk or chip.usual_dclk_hz
    fastest = rate if isinstance(rate, int) else chip.limits[supply].dclk_hz
    free = mode.pulses - max(timing.row_pulse, timing.first_row_pulse) - _SPARE_DCLKS
    # The setup comes before the address lead; the setup, width and hold all before the row pulse.
    return min(free - timing.address_lead, free // 3) * 10**9 // fastest


def timing_warnings(panel: Panel, shortest_line: int) -> Iterator[str]:
    name = panel.chip.name
    if panel.timing.wake_ns < (needed := panel.limits.wake):
        yield (
            f"timing.wake is under the {TIME.format(needed)} that the {name} needs after a black "
            "frame, so the start of the next may be lost."
        )
    if panel.mode.pulses < shortest_line:
        yield (
            f"timing.line_pulses is under the {shortest_line} DCLKs that reg04 to reg06 make the "
            f"{name}'s line last, so bright greys may be cut short."
        )


def _rate(table: Table, key: str) -> Rate:
    if table.word(key) == "max":
        return "max"
    hertz = table.quantity(key, FREQUENCY, 1e3, 1e9, words=', or "max"')
    return None if hertz is None else round(hertz)


def _refresh(table: Table) -> float | Literal["max"] | None:
    if table.word("refresh") == "max":
        return "max"
    return table.quantity("refresh", REFRESH, 0.01, 1e6, words=', or "max"')


def _refuse_what_the_chip_lacks(chip: Chip, table: Table, supply: float) -> None:
    lacking: dict[str, str] = {}
    if chip.line is LineKind.ROW_PULSE:
        lacking["lead_in"] = "has no GCLK"
    else:
        lacking |= dict.fromkeys(_ROW_PULSE_KEYS, "has a GCLK, not a row pulse")
    if chip.pwm_documented:
        lacking["line_pulses"] = "takes the length of a line from `steps` and `multiplier`"
    if not chip.sram:
        lacking["lead_in"] = "has no lead-in"
    if not chip.limits[supply].wake:
        lacking["wake"] = "has no time to wake"
    for key, reason in lacking.items():
        if key in table:
            raise table.error(key, f"the {chip.name} {reason}", "remove it.")
