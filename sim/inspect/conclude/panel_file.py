"""The panel file that reproduces a capture's settings."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from spwm.spec import Panel, format_panel, make_plan, parse_panel
from spwm.spec.chip import LineKind
from spwm.spec.errors import InputError
from spwm.spec.panel import RowDriver, Timing

from ..measure.decode import Decoding
from .edits import sealed
from .unknowns import describe_unknowns

_HUB75_LANES = 2
_ENOUGH_LEVELS = 32  # different words, from which bits that are never used can be told

Setting = tuple[tuple[str, ...], object]  # the path of a key, and its value


@dataclass(frozen=True)
class PanelFile:
    text: str
    panel: Panel


def write_panel_file(decoding: Decoding, capture_name: str) -> PanelFile | None:
    """A file that loads and plans. It leaves out, with a note, each setting that spwm refuses."""
    fit = decoding.fit
    if fit.chips_per_chain is None or fit.scan is None:
        return None
    if any(other.line is not fit.chip.line for other in decoding.alike) and not fit.writes:
        decoding.notes.append("No panel file is written, since too little points to any chip.")
        return None
    notes = describe_unknowns(decoding)
    if len(set(fit.scans.values())) > 1:
        notes.append(f"The capture leaves the scan in doubt: check that it is 1/{fit.scan}.")
    if unread := len(decoding.capture.wiring.unread):
        notes.append(f"The height leaves out the lanes of {unread} data pins that were not read.")
    required = [*_shape(decoding, notes), *_rows(decoding)]
    wanted = [*_driver(decoding, notes), *_timing(decoding, notes)]
    kept = required + wanted
    if _refusal(kept):
        if refusal := _refusal(required):
            decoding.notes.append(f"No panel file can be written: {refusal}.")
            return None
        kept, refusals = required, {}
        for setting in wanted * 2:  # one setting may need another that comes after it
            if setting not in kept:
                refusals[setting[0]] = _refusal([*kept, setting])
                kept += [] if refusals[setting[0]] else [setting]
        notes += [f"Left out {'.'.join(key)}: {why}." for key, why in refusals.items() if why]
    comments = [f"Written by `spwm inspect` from {capture_name}."]
    comments += [line for note in notes for line in textwrap.wrap(note, 98, subsequent_indent="  ")]
    text = "".join(f"# {line}\n" for line in comments) + "\n" + format_panel(_nested(kept))
    return PanelFile(sealed(text), parse_panel(text))


def _nested(settings: list[Setting]) -> dict[str, Any]:
    top: dict[str, Any] = {}
    for (*tables, key), value in settings:
        table = top
        for name in tables:
            table = table.setdefault(name, {})
        table[key] = value
    return top


def _refusal(settings: list[Setting]) -> str | None:
    try:
        make_plan(parse_panel(_nested(settings)))
    except InputError as error:
        return error.cause
    return None


def _shape(decoding: Decoding, notes: list[str]) -> Iterator[Setting]:
    hardware, capture = decoding.model.hardware, decoding.capture
    lanes = 1 + max((lane for lane, _ in decoding.places), default=0)
    if lanes < _HUB75_LANES and not capture.source.simulated:
        lanes = _HUB75_LANES
        notes.append("The height is for the two lanes of a HUB75 panel; one was recorded at most.")
    notes.append("Pins don't show where the LEDs are: check width, height and [layout].")
    yield ("chip",), decoding.chip.name
    yield ("width",), 16 * hardware.chips_per_chain
    yield ("height",), lanes * hardware.scan
    yield ("scan",), hardware.scan


def _rows(decoding: Decoding) -> Iterator[Setting]:
    rows, scan = decoding.fit.lines.rows, decoding.model.hardware.scan
    driver = rows.driver or (RowDriver.SHIFT if scan > 32 else RowDriver.BINARY)
    yield ("rows", "driver"), driver.value
    if rows.blank != "pulse":
        yield ("rows", "blank"), rows.blank


def _driver(decoding: Decoding, notes: list[str]) -> Iterator[Setting]:
    chip, fit = decoding.chip, decoding.fit
    if not chip.pwm_documented:
        align, depth = _data_format(decoding)
        yield ("driver", "depth"), depth
        yield ("driver", "align"), align
    if fit.mode and chip.line is not LineKind.ROW_PULSE:
        if chip.pwm_documented:
            yield ("driver", "depth"), fit.mode.depth
        yield ("driver", "steps"), fit.mode.steps
        if len({mode.multiplier for mode in chip.modes}) > 1:
            yield ("driver", "multiplier"), fit.mode.multiplier

    pin_of = {colour: pin for pin, (_, colour) in reversed([*enumerate(decoding.places)])}
    if decoding.model.hardware.colours > 1:
        pin_of = dict.fromkeys(range(3), 0)
    if decoding.registers and len(pin_of) < 3:
        notes.append("Colours that were not recorded get the register words of the first data pin.")
    for name, words in decoding.registers.items():
        colours = [words[pin_of.get(colour, 0)] for colour in range(3)]
        yield ("driver", "registers", name), colours if len(set(colours)) > 1 else colours[0]
    pulses = fit.lines.row_pulses
    if pulses and pulses.lines_apart and "reg03" not in decoding.registers and chip.field("groups"):
        groups, rest = divmod(pulses.lines_apart, decoding.model.hardware.scan)
        if groups > 1 and not rest:
            yield ("driver", "registers", "groups"), groups - 1


def _data_format(decoding: Decoding) -> tuple[str, int]:
    """The alignment and depth of the grey values, which no register of these chips tells."""
    chip = decoding.chip
    depths = {mode.depth for mode in chip.modes}
    frames = decoding.frames[-8:] or ([decoding.fullest.words] if decoding.fullest else [])
    words = np.unique(np.append(np.array(frames, np.uint16), 0))
    brightest, used = int(words[-1]), int(np.bitwise_or.reduce(words))
    top, bottom = used.bit_length(), (used & -used).bit_length() - 1
    is_full_scale = brightest == (1 << top) - (1 << max(bottom, 0))
    if not used:
        return chip.align, chip.modes[0].depth
    if top == 16:
        telling = is_full_scale or len(words) >= _ENOUGH_LEVELS
        return "left", 16 - bottom if telling and 16 - bottom in depths else 16
    if is_full_scale and bottom == 0 and top in depths:
        return "right", top
    return chip.align, max(chip.modes[0].depth, top if chip.align == "right" else 0)


def _timing(decoding: Decoding, notes: list[str]) -> Iterator[Setting]:
    chip, fit = decoding.chip, decoding.fit
    survey, lines, mode = fit.survey, fit.lines, fit.mode
    pulses = fit.gclk_per_line
    if chip.line is LineKind.ROW_PULSE:
        if row := lines.row_pulses:
            yield ("timing", "line_pulses"), row.apart
            yield ("timing", "row_pulse"), row.narrow
            yield ("timing", "first_row_pulse"), row.wide or Timing.first_row_pulse
            if row.lines_apart == fit.scan:
                yield ("timing", "first_row_pulse_every"), "pass"
            if row.address_lead is not None:
                yield ("timing", "address_lead"), row.address_lead
    elif mode and pulses and pulses != fit.pulses_in(mode):
        yield ("timing", "line_pulses"), pulses
    if mode and fit.lead_in not in (None, mode.lead_in or chip.lead_in):
        yield ("timing", "lead_in"), fit.lead_in
    if not decoding.capture.timed:
        notes.append("The capture has no sample rate, so the clocks are spwm's defaults.")
        return

    limits = chip.limits[decoding.model.hardware.supply]
    if survey.dclk_period:
        yield ("timing", "dclk"), _rate("DCLK", survey.dclk_period, limits.dclk_hz, notes)
    if fit.gclk_from_dclk:
        yield ("timing", "gclk"), "dclk"
    elif survey.gclk_period and not lines.row_pulses:
        most = limits.gclk_multiplied_hz if mode and mode.multiplier else limits.gclk_hz
        yield ("timing", "gclk"), _rate("GCLK", survey.gclk_period, most, notes)
    if (dead := dead_time(decoding)) is not None:
        # A board rounds a time up to its clock, so an exact one must not gain a nanosecond.
        nanoseconds = math.floor(dead / 1000 + 0.01)
        too_short = nanoseconds < max(limits.dead_high + limits.dead_low, 1)
        yield ("timing", "dead_time"), "min" if too_short else f"{nanoseconds} ns"
        if too_short:
            notes.append("The capture's dead time is under the chip's limit, so it is the limit.")
    if lines.rows.clock_ps:
        yield ("rows", "pulse"), f"{max(math.floor(lines.rows.clock_ps / 1000 + 0.01), 10)} ns"


def dead_time(decoding: Decoding) -> float | None:
    """In ps, as a panel file means it: what a line lasts beyond its display pulses."""
    fit = decoding.fit
    lines, period = fit.lines, fit.survey.gclk_period
    if lines.pulses is None or period is None or decoding.chip.line is LineKind.ROW_PULSE:
        return None
    pause = period if lines.pause is None else lines.pause
    return pause if decoding.chip.line is LineKind.EXTRA_PULSE else pause - period


def _rate(name: str, period_ps: float, limit_hz: int, notes: list[str]) -> str:
    """Rounded up, since a board never goes above the rate that is asked."""
    hertz = 1e12 / period_ps
    step = 10 ** max(math.floor(math.log10(hertz)) - 3, 0)
    if hertz > 1.005 * limit_hz:
        notes.append(f"{name} is {hertz / 1e6:.4g} MHz in the capture, over spwm's limit for it.")
    return f"{min(math.ceil(hertz / step - 0.05) * step, limit_hz) / 1e6:g} MHz"
