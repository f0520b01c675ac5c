"""What to check, and what to try, when the panel stays dark."""

from __future__ import annotations

from collections.abc import Iterator

from spwm.spec.chip import Chip, LineKind

from .designs import Settings

CHECKS = """The panel is dark. Probes are dim, so shade it and look again. Then check:
  The chip     It is the marking on the part of which the panel has most. Go back if not.
  Power        The panel has its own supply, whose ground must join the board's.
  Levels       A panel at 5 V may not take 3.3 V for a one: see docs/wiring.md.
  The cable    It goes to the panel's input, not its output, and is the right way round.
The board itself is running, since it answers. What next?"""

_OF_ONE_CHIP: dict[str, tuple[Settings, ...]] = {
    "FM6373": ({"driver": {"depth": 14}}, {"driver.registers": {"reg1c": 0x2A}}),
    "DP3364S": ({"driver": {"depth": 12}},),
}


def disputed_settings(chip: Chip) -> Iterator[Settings]:
    """What others have used in place of our defaults, as in docs/chips.md; then slower clocks."""
    if chip.line is LineKind.ROW_PULSE:
        yield {"driver": {"align": "left" if chip.align == "right" else "right"}}
        yield {"timing": {"line_pulses": 84, "address_lead": 5}}
        is_sm = chip.name.startswith("SM")
        for pulses in (112, 128) if is_sm else ():
            if pulses != chip.modes[0].pulses:
                yield {"timing": {"line_pulses": pulses}}
        yield {"timing": {"first_row_pulse": 10 if is_sm else 4}}
        yield {"timing": {"first_row_pulse_every": "pass"}}
        for lead in (28, 0):
            if lead != chip.address_lead:
                yield {"timing": {"address_lead": lead}}
        yield from _OF_ONE_CHIP.get(chip.name, ())
        yield {"timing": {"dclk": "5 MHz"}}
        return
    if chip.name == "FM6363":
        yield {
            "driver": {"align": "right", "depth": 13},
            "driver.registers": {"reg2": 0xE6FC, "reg3": 0x60B6, "reg4": 0x5A70},
        }
        yield {"timing": {"lead_in": 0}}
    elif chip.name == "SM16380SC":
        yield {"timing": {"lead_in": 3}}
    elif not chip.pwm_documented:
        yield {"driver": {"align": "right", "depth": 14}}
    yield {"timing": {"dclk": "5 MHz", "gclk": "5 MHz"}}


def in_a_line(settings: Settings) -> str:
    return ", ".join(
        f"{key} = 0x{value:04X}" if name == "driver.registers" else f"{key} = {value}"
        for name, table in settings.items()
        for key, value in table.items()
    )
