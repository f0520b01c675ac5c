"""What to check, and what to try, when the panel stays dark."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from spwm.spec.chip import Chip, LineKind

from .designs import Design
from .questions import Ask, Objection, Option, Other, choose
from .rows import rows_probe
from .settings import Settings, in_a_line, merged

_CHECKS = """The panel is dark. Probes are dim, so shade it and look again. Then check:
  The chip     It is the marking on the part of which the panel has most. Go back if not.
  Power        The panel has its own supply, whose ground must join the board's.
  Levels       A panel at 5 V may not take 3.3 V for a one: see docs/wiring.md.
  The cable    It goes to the panel's input, not its output, and is the right way round.
The board itself is running, since it answers. What next?"""

_OF_ONE_CHIP: dict[str, tuple[Settings, ...]] = {
    "FM6373": ({"driver": {"depth": 14}}, {"driver.registers": {"reg1c": 0x2A}}),
    "DP3364S": ({"driver": {"depth": 12}},),
}


def ask_remedy(
    ask: Ask, design: Design, given: Settings, settings: Settings, tried: Sequence[Settings]
) -> Settings | None:
    """The settings to go on with, or None for another row driver."""
    rows = {"rows": design.settings["rows"]}
    others = [
        each
        for each in disputed_settings(design.chip)
        if each != settings and replace(design, settings=merged(given, each, rows)).can_be_built
    ]
    remedies = [
        ("Look again: I have changed something", settings),
        *((f"Try {in_a_line(each)}{' (tried)' * (each in tried)}", each) for each in others),
        *([("Try the usual settings again", {})] if settings else []),
        ("Try another kind of row driver", None),
    ]
    options = [Option(caption) for caption, _ in remedies]
    answer = choose(ask, "dark", _CHECKS, rows_probe(design, [0, 0, 0]), options)
    if isinstance(answer, Other):
        raise Objection(
            "nothing can be worked out while the panel is dark",
            "choose something to try, or quit and see docs/troubleshooting.md. `spwm inspect` "
            "makes a panel file from a recording of a controller that works.",
        )
    return remedies[answer][1]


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
