"""For a rule that was broken: what a user sees, why, and what to do."""

from __future__ import annotations

from typing import Literal, NamedTuple

from spwm.sim.model import Violation
from spwm.sim.report.units import amount

Effect = Literal["dark", "wrong", "doubt", "none"]


class Advice(NamedTuple):
    effect: Effect
    cause: str
    fix: str


_IF_SEEN = "If the picture has ghosts, flicker or stray pixels, "
_DEFAULT_WORDS = "Write the words of the chip's preset, which `spwm plan` lists."

# {m} is measured, and {l} the limit. An effect is "dark" only where the chip's documents, or the
# sequence of every working controller, say that it ignores the command.
_ADVICE = {
    "pre_active": Advice(
        "dark",
        "a command came after LE {m} and not after the pre-active, LE {l}, so the chips ignore it",
        "Send the pre-active straight before each one.",
    ),
    "locked_write": Advice(
        "dark",
        "a register was written without the words with which working controllers open them",
        "Send those words before each write, or check the chip's marking.",
    ),
    "early_vsync": Advice(
        "dark",
        "VSYNC came before {l} latches after power-on, so it was ignored",
        "Send a frame before the first VSYNC.",
    ),
    "completing_clock": Advice(
        "dark",
        "this chip acts only on one more DCLK after LE falls, and that clock is missing",
        "Add one DCLK, with LE low, after every command.",
    ),
    "unconfigured": Advice(
        "wrong",
        "a picture was sent before the mode and scan had been written",
        "Write the registers first.",
    ),
    "gclks_before_vsync": Advice(
        "wrong",
        "only {m} GCLKs lie between the last latch and VSYNC, and the chips need {l} to store it",
        "Let GCLK run on before VSYNC.",
    ),
    "latch_count": Advice(
        "wrong",
        "a frame has {m} data latches where the chips expect {l}",
        "Send 16 latches for each scan line.",
    ),
    "short_word": Advice(
        "wrong",
        "a word for the chain has {m} clocks, not {l}, so the far chips get stale bits",
        "Send a word for every chip, or correct the chain's length with --chips-per-chain.",
    ),
    "mixed_settings": Advice(
        "wrong",
        "not all chips get the same mode and scan",
        "Repeat each register word for every chip, on every data pin.",
    ),
    "latch_in_dead_time": Advice(
        "wrong",
        "data is latched in a dead time, when the SRAM has no clock",
        "Pause DCLK there.",
    ),
    "clock_ratio": Advice(
        "wrong",
        "GCLK is stopped or too slow during latches, so they may be lost",
        "Keep GCLK running while data loads, or slow DCLK.",
    ),
    "row_order": Advice(
        "wrong",
        "line {l} is shown on another row",
        "Start the rows at 0 after each VSYNC, as the chips do, and move on one for each line.",
    ),
    "several_rows": Advice(
        "wrong",
        "{m} rows are on at once",
        "Clear the row driver at the start, and shift in a single 1 for each pass.",
    ),
    "row_change_lit": Advice(
        "wrong",
        "rows change while outputs are on, which smears them together",
        "Change the row in the pause between two lines.",
    ),
    "reserved_mode": Advice(
        "doubt", "the registers select a mode that no document describes", _DEFAULT_WORDS
    ),
    "reserved_gain": Advice(
        "doubt", "the current gain has a code that no document describes", _DEFAULT_WORDS
    ),
    "dclk_steady": Advice(
        "doubt",
        "DCLK pauses, and most controllers keep it steady for this chip, though a pause need not "
        "darken a panel",
        "If the picture flickers or is dim, keep DCLK running.",
    ),
    "dead_low": Advice(
        "doubt",
        "the dead time between lines is low for {m} ns, and the chip asks for {l}, so the rows "
        "have no time to settle",
        "If you see ghosts of the next row, lengthen it.",
    ),
    "dead_high": Advice(
        "doubt",
        "the last GCLK pulse of a line is high for {m} ns, and the chip asks for {l}",
        "If you see ghosts of the row before, lengthen it.",
    ),
    "address_change_lit": Advice(
        "doubt",
        "an address line moves while outputs are on, which may only be the rows' blanking",
        "Record all of A to E to see.",
    ),
    "gclk_level": Advice(
        "doubt",
        "GCLK rests high during a VSYNC, and the chip's documents show it low",
        "If the picture slides against the rows, stop GCLK low.",
    ),
    "first_row_pulse": Advice(
        "doubt",
        "the row pulse of the first line is {m} DCLKs wide, where working controllers send {l}",
        "If rows are out of place, widen it.",
    ),
    "row_pulse_width": Advice(
        "doubt",
        "a row pulse spans {m} DCLKs, where the others span {l}",
        "If rows are out of place, give them one width, with DCLK running.",
    ),
    "frozen_outputs": Advice(
        "doubt",
        "GCLK stops while outputs are on, so some LEDs stay lit for too long",
        "Stop GCLK only between two lines.",
    ),
    "row_change_early": Advice(
        "doubt",
        "the next row comes on {m} ns into the dead time, and the chip asks for {l}",
        "If you see ghosts of the row before, change the row later.",
    ),
    "unknown_command": Advice(
        "doubt",
        "LE {m} is no command that this chip is known to have",
        "Check the chip's marking, and the lengths that the controller gives LE.",
    ),
    "scan_mismatch": Advice(
        "wrong",
        "the chips are set for {m} scan lines, and the rows are {l}",
        "Find the panel's scan on its label, such as 32S, and set the controller to it.",
    ),
    "empty_command": Advice(
        "doubt",
        "LE pulses with no clock under it, which the chips take for no command",
        "If a command was meant, hold LE high over a rising edge of DCLK.",
    ),
}
_FIX_BY_UNIT = {
    "ns": _IF_SEEN + "lengthen that time, or slow the clock.",
    "MHz": _IF_SEEN + "slow that clock.",
}


def advise(violation: Violation) -> Advice:
    """A rule with no advice of its own is stated in its own words, and is only a doubt."""
    rule = violation.rule
    if advice := _ADVICE.get(rule.name):
        cause = advice.cause.format(m=f"{violation.measured:g}", l=f"{violation.limit:g}")
        return advice._replace(cause=cause)
    text = rule.text.rstrip(".")
    text = text if text[:2].isupper() and text[1] != " " else text[0].lower() + text[1:]
    if rule.unit:
        measured, limit = (amount(v, rule.unit) for v in (violation.measured, violation.limit))
        text += f", but the capture has {measured} against {limit}"
    else:
        text += ", but that is not so"
    fix = _FIX_BY_UNIT.get(rule.unit, _IF_SEEN + "change the controller to keep to this.")
    return Advice("doubt", text, fix)
