"""From what a card's file says to a panel file that loads, with a comment on each assumption."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..chip import RGB, LineKind
from ..errors import InputError
from ..messages import shown
from ..panel import Panel, RowDriver
from ..panel_file import parse_panel
from ..panel_file.fitting import settle_layout
from ..panel_file.toml_text import format_panel
from ..plan import make_plan
from .module import Module, Note

_TABLES = ("driver", "timing", "rows", "colour", "layout")  # a table of pixels comes last
_MOST_BINARY_LINES = 32


@dataclass(frozen=True)
class Imported:
    text: str
    panel: Panel
    warnings: tuple[str, ...]


class _Draft:
    """A panel file that always loads and plans: what would stop it becomes a comment."""

    def __init__(self, settings: dict[str, Any], notes: list[Note]) -> None:
        self.settings, self.notes = settings, notes
        self.panel = parse_panel(settings)

    def add(self, table: str, values: Mapping[str, object], what: str) -> bool:
        """Adds all of `values` or none. `what` names them in the comment."""
        settings = self.settings | {table: self.settings[table] | dict(values)}
        try:
            panel = parse_panel(settings)
            if _plan_error(self.panel) is None:
                make_plan(panel)
        except InputError as error:
            self.note(table, f"Left out the file's {what}: {error.cause}.", urgent=True)
            return False
        self.settings, self.panel = settings, panel
        return True

    def note(self, about: str, text: str, *, urgent: bool = False) -> None:
        self.notes.append(Note(about, text, urgent))


def convert(module: Module, source: str) -> Imported:
    """`source` names the file in the heading."""
    draft = _Draft(_geometry(module), [*module.choice.notes, *module.notes])
    _add_rows(draft, module)
    if module.choice.as_named:
        _add_registers(draft, module)
        _add_mode(draft, module)
        _add_clocks(draft, module)
        _add_line(draft, module)
    _add_colour(draft, module)

    heading = f"Written by `spwm import` from {source}, a {module.vendor} receiving card's file."
    comments = {"": [heading]}
    for note in draft.notes:
        comments.setdefault(note.about, []).append(note.text)
    warnings = [note.text for note in draft.notes if note.urgent]
    if error := _plan_error(draft.panel):
        warnings.append(f"The file loads, but can't be planned as it is: {error.cause}.")
    return Imported(format_panel(draft.settings, comments), draft.panel, tuple(warnings))


def _plan_error(panel: Panel) -> InputError | None:
    try:
        make_plan(panel)
    except InputError as error:
        return error
    return None


def _geometry(module: Module) -> dict[str, Any]:
    layout = settle_layout(*module.wiring, module.scan, module.slots, sideways=True)
    height, width = module.wiring[0].shape
    if layout.get("rotate") in (90, 270):
        width, height = height, width
    return {
        "chip": module.choice.marking,
        "width": width,
        "height": height,
        "scan": module.scan,
        **{table: {} for table in _TABLES},
        "rows": {"driver": "binary" if module.scan <= _MOST_BINARY_LINES else "shift"},
        "layout": layout,
    }


def _add_rows(draft: _Draft, module: Module) -> None:
    named = module.row_driver
    if named and draft.add("rows", {"driver": named}, f"row driver, {shown(named)}"):
        return
    if module.scan > 1:
        text = (
            f"The row driver is a guess from the scan: {draft.settings['rows']['driver']}. Before "
            "you power the panel, read the marking on its row chips and write that as `driver` "
            "under [rows]."
        )
        draft.note("rows.driver", text, urgent=True)


def _add_registers(draft: _Draft, module: Module) -> None:
    chip, registers = module.choice.chip, dict(module.registers)
    if not registers:
        text = f"The file has no register words for the {chip.name} that spwm can read."
        draft.note("driver", f"{text} The defaults stand in.", urgent=True)
        return
    scan = chip.field("scan")
    if scan and scan.register in registers:
        stored = registers[scan.register]
        red, green, blue = (scan.written(word, module.scan - 1) for word in stored)
        if stored != (red, green, blue):
            registers[scan.register] = red, green, blue
            text = f"The file has {_hex(stored)} here. Its scan is changed to the module's."
            draft.note(f"driver.registers.{scan.register}", text)

    values = {name: list(rgb) if len(set(rgb)) > 1 else rgb[0] for name, rgb in registers.items()}
    listed = ", ".join(f"{name} {_hex(words)}" for name, words in registers.items())
    if not draft.add("driver", {"registers": values}, "registers"):
        draft.note("driver", f"They are {listed}.")
        return
    text = "Lists are red, green, blue. These words set the maker's full current"
    draft.note("driver.registers", f"{text}: check your supply before you show white.")
    if missing := [r.name for r in chip.registers if r.name not in registers]:
        draft.note("driver.registers", f"spwm's defaults stand in for {', '.join(missing)}.")


def _hex(words: RGB) -> str:
    return "/".join(f"{word:04X}" for word in (words if len(set(words)) > 1 else words[:1]))


def _add_mode(draft: _Draft, module: Module) -> None:
    chip, depth = module.choice.chip, module.depth
    if chip.pwm_documented and "registers" in draft.settings["driver"]:
        if depth and depth != draft.panel.mode.depth:
            text = f"The card sends {depth} bits; spwm sends the {draft.panel.mode.depth} that"
            draft.note("driver", f"{text} the registers select.")
        return
    sent = _bits_sent(module)
    if not sent and chip.align == "right" and (depth or 0) > draft.panel.mode.depth:
        text = "Cards may send fewer bits than they state. Lower this if bright greys wrap round."
        draft.note("driver.depth", text)
    if sent and sent != depth:
        text = f"The file says {depth} bits, but its gamma table, which the card sends, has {sent}."
        if depth:
            draft.note("driver.depth", text)
        depth = sent
    if not depth:
        return
    values: dict[str, object] = {"depth": depth}
    if chip.pwm_documented:
        modes = [m for m in chip.modes if m.depth == depth and m.pulses + 1 == module.pulses]
        values |= {"steps": modes[0].steps, "multiplier": modes[0].multiplier} if modes else {}
    draft.add("driver", values, f"depth of {depth} bits")


def _bits_sent(module: Module) -> int | None:
    """Right-aligned words may be narrower than the depth that a file states."""
    if module.choice.chip.align == "right" and module.grey_table:
        bits = max(module.grey_table).bit_length()
        return bits if bits < 16 else None
    return None


def _add_clocks(draft: _Draft, module: Module) -> None:
    rates = {"dclk": module.dclk_hz, "gclk": module.gclk_hz}
    clocks = {name: f"{hertz / 1e6:.4g} MHz" for name, hertz in rates.items() if hertz}
    if clocks and draft.add("timing", clocks, f"clocks ({', '.join(clocks.values())})"):
        draft.note("timing", "The rates assume that the card's own clock is 125 MHz.")
    if module.dead_time_ns and module.choice.chip.sram:
        dead_time = f"{module.dead_time_ns / 1000:.4g} us"
        draft.add("timing", {"dead_time": dead_time}, f"dead time of {dead_time}")


def _add_line(draft: _Draft, module: Module) -> None:
    chip, ours = module.choice.chip, draft.panel.mode.pulses
    if chip.line is not LineKind.ROW_PULSE:
        ours += chip.line is LineKind.EXTRA_PULSE
        if chip.sram and module.pulses and module.pulses != ours:
            text = f"The file counts {module.pulses} GCLK pulses a line; spwm sends the {ours}"
            # With no datasheet, the disagreement may be our own misreading of the words.
            draft.note(
                "timing", f"{text} that the registers select.", urgent=not chip.pwm_documented
            )
        return
    # A count of pulses is only the least that the chip needs.
    length = module.line_dclks or max(module.pulses or 0, ours)
    if length == ours and not module.line_dclks:
        draft.note("timing", "The length of a line is spwm's default.")
    elif draft.add("timing", {"line_pulses": length}, f"line of {length} DCLKs"):
        if chip.name != "FM6373" or not module.line_dclks:
            text = "A guess from the file's counts. Raise it if rows are dim or show twice."
            draft.note("timing.line_pulses", text)
        # A shift register's clock pulse needs the longer default.
        lead = module.address_lead
        if lead and lead > 0 and draft.panel.rows.driver is RowDriver.BINARY:
            draft.add("timing", {"address_lead": lead}, f"address lead of {lead} DCLKs")


def _add_colour(draft: _Draft, module: Module) -> None:
    if module.order not in (None, "RGB"):
        draft.add("colour", {"order": module.order}, "colour order")
        draft.note("colour.order", "A guess at what the file's order means. Check it with red.")
    curve = _curve(module, draft.panel)
    # Values above the card's highest may be more than these registers can show.
    if curve and _bits_sent(module) and curve[-1] < 0.99 * 65535:
        draft.note("colour.curve", "The card's own table, which stops short of full scale.")
        if draft.add("colour", {"curve": curve}, "gamma table"):
            return
    if module.gamma:
        draft.add("colour", {"gamma": module.gamma}, "gamma")
    if curve:
        text = "The card's own table also lifts the darkest greys. To use it, put this for gamma:"
        draft.note("colour.gamma", text)
        draft.note("colour.gamma", f"curve = [{','.join(map(str, curve))}]")


def _curve(module: Module, panel: Panel) -> list[int] | None:
    """The card's table as a `curve`, if it is one."""
    table = list(module.grey_table or ())
    if not table or table[0] or table != sorted(table):
        return None
    bits = table[-1].bit_length()
    return [word << 16 - bits for word in table] if bits in (16, panel.mode.depth) else None
