"""The pages on chips and the panel file say what the code does."""

import re
from pathlib import Path

import pytest

from spwm.spec import CHIPS, parse_panel
from spwm.spec.catalogue import describe_chip
from spwm.spec.chip import LineKind
from spwm.spec.current import gain_range
from spwm.spec.panel_file.table import KEYS
from spwm.spec.panel_file.wirings import PATTERNS

DOCS = Path(__file__).parents[2] / "docs"


def page(name):
    return (DOCS / name).read_text("utf-8")


def row(*cells):
    return f"| {' | '.join(str(cell) or '-' for cell in cells)} |"


def listing(values, default):
    return ", ".join(f"**{v}**" if v == default else str(v) for v in sorted(set(values))[::-1])


def mode_row(chip):
    first, extra = chip.modes[0], chip.line is LineKind.EXTRA_PULSE
    facts = describe_chip(chip)

    def pulses(multiplier):
        counts = [mode.pulses + extra for mode in chip.modes if mode.multiplier == multiplier]
        return listing(counts, first.pulses + extra if first.multiplier == multiplier else None)

    return row(
        chip.name,
        chip.max_scan,
        listing(facts["depths"], first.depth),
        listing(facts["steps"], first.steps),
        pulses(False),
        pulses(True),
        ", ".join(facts["diagnostics"]),
        ", ".join(facts["evidence"]),
    )


def limit_rows():
    groups = {}
    for chip in CHIPS.values():

        def both(name, unit, chip=chip):
            values = [getattr(chip.limits[supply], name) for supply in (5.0, 3.3)]
            return " / ".join(f"{value / unit:g}" for value in values if value)

        multipliers = {mode.multiplier for mode in chip.modes if chip.line != LineKind.ROW_PULSE}
        cells = (
            both("dclk_hz", 1e6),
            both("gclk_hz", 1e6) if False in multipliers else "",
            both("gclk_multiplied_hz", 1e6) if True in multipliers else "",
            both("current_ma", 1),
            gain_range(chip.gain) if chip.gain else "",
        )
        groups.setdefault(cells, []).append(chip.name)
    return [row(", ".join(names), *cells) for cells, names in groups.items()]


def table_after(heading):
    section = page("chips.md").split(f"## {heading}\n")[1].split("\n## ")[0]
    return [line for line in section.splitlines() if line.startswith("|")][2:]


def test_the_table_of_modes_is_true():
    expected = [mode_row(chip) for chip in CHIPS.values()]
    assert table_after("Modes and sources") == expected, "\n".join(expected)


def test_the_table_of_limits_is_true():
    assert table_after("Limits") == limit_rows(), "\n".join(limit_rows())


def test_every_key_and_pattern_is_documented():
    text = page("panel-file.md")
    names = [key for keys in KEYS.values() for key in keys if key != "registers"] + [*PATTERNS]
    assert [name for name in names if f"`{name}`" not in text] == []


@pytest.mark.parametrize("example", re.findall(r"```toml\n(.*?)```", page("panel-file.md"), re.S))
def test_the_examples_open(example):
    if example.startswith("["):  # tables to add to a file
        example = f'chip = "MBI5153"\nwidth = 64\nheight = 32\nscan = 16\n{example}'
    assert parse_panel(example).warnings == ()
