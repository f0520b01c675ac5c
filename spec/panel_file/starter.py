"""A panel file to start from: a preset, with the other keys that suit its chip as comments."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterable, Iterator
from dataclasses import replace

from ..boards import DEFAULT_BOARD
from ..chip import LineKind
from ..clocks import GENTLE_HZ, megahertz
from ..current import gain_range, gains_of
from ..panel import Panel
from ..plan import make_plan
from ..presets import find_preset, preset_text
from ..refresh import most_refresh_hz
from ..registers import decode_fields
from . import parse_panel

DEFAULT_PRESET = "mbi5050"
_EXAMPLE_DCLK_HZ = 10_000_000
_EXAMPLE_REFRESH_HZ = (1920, 960, 480, 240, 120, 60, 30)

Option = tuple[str, str, str]  # table, setting, comment

_NOTES = {
    "chip": "as marked on the column drivers, the part of which the panel has most",
    "width": "of one panel, in pixels",
    "scan": "rows that take turns: 16S or 1/16 on the panel is 16",
}


def starter_text(preset: str = DEFAULT_PRESET) -> str:
    name = find_preset(preset)
    tables = _split(preset_text(name))
    lines = []
    panel = parse_panel(preset_text(name))
    options = list(_options(panel))
    for table in dict.fromkeys(table for table, _, _ in options):
        lead, given = tables.get(table, ([], []))
        keys = {line.partition(" = ")[0] for line in given}
        if table:
            lines += ["", *lead, f"[{table}]"]
        else:
            lines += [*lead, *_warned(panel)]
            lines += ["# To use a setting below, remove the # before it.", ""]
        for line in given:
            note = _NOTES.get(line.partition(" = ")[0])
            lines.append(_commented(line, note) if note else line)
        for home, setting, comment in options:
            if home == table and setting.partition(" = ")[0] not in keys:
                lines.append(_commented(f"# {setting}", comment))
    return "\n".join(lines) + "\n"


def _warned(panel: Panel) -> Iterator[str]:
    for warning in panel.warnings:
        yield from (f"# {line}" for line in textwrap.wrap(f"Warning: {warning}", 98))


def _commented(setting: str, comment: str) -> str:
    return f"{setting:<27} # {comment}"


def _split(text: str) -> dict[str, tuple[list[str], list[str]]]:
    """Each table's leading comment and settings. A preset has a blank line before each table."""
    heading, top, *blocks = text.strip().split("\n\n")
    tables = {"": (heading.split("\n"), top.split("\n"))}
    for block in blocks:
        lead, name, settings = re.split(r"(?m)^\[(.*)\]\n", block)
        tables[name] = lead.splitlines(), settings.splitlines()
    return tables


def _options(panel: Panel) -> Iterator[Option]:
    yield "", "chain = 1", "panels in series: the picture is width x chain wide"
    yield "", "parallel = 1", "ports side by side: the picture is height x parallel high"
    yield "", f'board = "{DEFAULT_BOARD}"', "`spwm list` shows the boards; or a board file"
    yield from _driver_options(panel)
    yield from _timing_options(panel)
    yield "rows", 'driver = "binary"', "or shift, sm5266, direct, or the row chips' marking"
    yield "rows", 'pulse = "500 ns"', "of a shift register's clock; else 100 ns, or the marking's"
    yield "layout", 'pattern = "straight"', "or split, stripe, block, spiral and others, or table"
    yield "layout", "skip = []", "slots of each panel's chain that have no LED"
    yield "layout", "rotate = 0", "turns the picture clockwise by 90, 180 or 270"
    yield "wall", "columns = 1", "panels across, if they don't hang as a strip: see docs/walls.md"
    yield "wall", 'start = "top-right"', "the corner of panel 1, seen from the front"
    yield "wall", "snake = true", "every other row runs back, upside down"
    yield "colour", "gamma = 2.2", "1.0 is linear"
    yield "colour", 'order = "RGB"', "the colours on a lane's three pins"
    yield "colour", 'brightness = "40%"', "at power-on; full if left out"
    yield "link", "baud = 3000000", "of the UART; the fastest that the board can do if left out"
    yield "pins", 'gclk = "PMOD2.4"', "moves a signal: dclk, le, gclk, a to e, sdi0 and up"
    if panel.chip.reads_back:
        yield "pins", 'sdo = "PMOD2.10"', "the first chain's return, for diagnostics; 3.3 V at most"


def _driver_options(panel: Panel) -> Iterator[Option]:
    chip, mode = panel.chip, panel.mode
    yield "driver", 'supply = "5 V"', "of the chips, which sets their limits"
    yield "driver", f"depth = {mode.depth}", f"bits: {_choices(m.depth for m in chip.modes)}"
    if chip.line is not LineKind.ROW_PULSE and len({m.steps for m in chip.modes}) > 1:
        steps = _choices(m.steps for m in chip.modes)
        yield "driver", f"steps = {mode.steps}", f"PWM steps a line: {steps}"
    if len({m.multiplier for m in chip.modes}) > 1:
        yield "driver", "multiplier = false", "both GCLK edges count"
    if chip.gain and (gains := gains_of(panel)):
        yield "driver", f"gain = {gains[0]:.3f}", f"{gain_range(chip.gain)}, or [red, green, blue]"
        if chip.gain.volts:
            yield "driver", 'rext = "1.5k"', 'the resistor on R-EXT; then current = "5 mA" works'
    if not chip.pwm_documented:
        yield "driver", f'align = "{chip.align}"', "of the grey value in its word: left or right"

    # Fields that the keys above already set are left out.
    taken = {"scan", "gclk_from_dclk", *mode.fields, *(chip.gain.fields if chip.gain else ())}
    colours = [
        decode_fields(chip, {w.register: w.words[c] for w in panel.writes}) for c in range(3)
    ]
    for field in chip.fields:
        if field.name not in taken:
            value = _per_colour([str(fields[field.name]) for fields in colours])
            yield "driver.registers", f"{field.name} = {value}", field.doc
    last = panel.writes[-1]
    word = _per_colour([f"0x{word:04X}" for word in last.words])
    yield "driver.registers", f"{last.register} = {word}", "a raw word overrides all else"


def _timing_options(panel: Panel) -> Iterator[Option]:
    timing = panel.timing
    usual = megahertz(panel.chip.usual_dclk_hz or GENTLE_HZ)
    yield _refresh_option(panel)
    dclk = megahertz(_EXAMPLE_DCLK_HZ)
    yield "timing", f'dclk = "{dclk}"', f'or "max"; at most {usual} if left out'
    if panel.chip.line is LineKind.ROW_PULSE:
        yield "timing", f"line_pulses = {panel.mode.pulses}", "DCLKs in a scan line"
        yield "timing", f"row_pulse = {timing.row_pulse}", "DCLKs for which OE is high"
        yield "timing", f"first_row_pulse = {timing.first_row_pulse}", "the same, on the first line"
        yield "timing", f"address_lead = {timing.address_lead}", "DCLKs from a row change to OE"
    else:
        yield "timing", 'gclk = "max"', 'or a rate, like "10 MHz"; `refresh` picks one if left out'
        yield "timing", 'dead_time = "2 us"', 'or "min"; the dark pause in which rows change'
    yield "timing", 'frame_rate = "60 Hz"', "`spwm plan` warns if it can't be met"


def _refresh_option(panel: Panel) -> Option:
    """The example can be reached even with the file's other examples in use."""
    board, timing = panel.board or DEFAULT_BOARD, panel.timing
    timing = replace(timing, dclk=timing.dclk or _EXAMPLE_DCLK_HZ)
    sure = most_refresh_hz(make_plan(replace(panel, timing=timing, open_modes=()), board))
    example = next(hz for hz in _EXAMPLE_REFRESH_HZ if hz <= sure)
    most = most_refresh_hz(make_plan(panel, board))
    return "timing", f'refresh = "{example} Hz"', f"at least this; up to {most} Hz on the {board}"


def _choices(values: Iterable[int]) -> str:
    return ", ".join(map(str, sorted(set(values), reverse=True)))


def _per_colour(values: list[str]) -> str:
    return values[0] if len(set(values)) == 1 else f"[{', '.join(values)}]"
