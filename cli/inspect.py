"""`spwm inspect`: decode a capture, and say what the panel would do."""

from __future__ import annotations

import argparse
import shutil
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spwm.spec.staging import check_writable

from . import common

if TYPE_CHECKING:
    from spwm.sim.inspect import Inspection

_CANDIDATES_SHOWN = 5
_REGISTERS_SHOWN = 12


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "capture",
        metavar="CAPTURE",
        type=Path,
        help="a .sr, .kvdat, .dsl, Saleae .bin, VCD, FST or CSV file",
    )
    parser.add_argument("--chip", metavar="C", help="the column driver (default: the best fit)")
    parser.add_argument(
        "--pins",
        metavar="PIN=CHANNEL,...",
        action="append",
        default=[],
        help="the channels of dclk, le, gclk, a to e and r0, g0, b0, r1... (default: by name, "
        "then by behaviour)",
    )
    parser.add_argument(
        "--panel", metavar="PANEL", help="a panel file or preset, for its chip, rows and pixel map"
    )
    parser.add_argument("--compare", metavar="OTHER", type=Path, help="a capture to compare with")
    parser.add_argument(
        "--compare-pins", metavar="PIN=CHANNEL,...", help="the same as --pins, for OTHER"
    )
    hints = parser.add_argument_group("hints, for when the capture misleads")
    hints.add_argument("--rate", metavar="HZ", help="the sample rate, such as 24MHz")
    hints.add_argument("--chips-per-chain", metavar="N", type=int)
    hints.add_argument("--scan", metavar="N", type=int, help="the number of scan lines")
    hints.add_argument(
        "--read-delay",
        metavar="N",
        type=int,
        help="read LE and data -1, 0 or 1 samples after DCLK rises",
    )
    common.add_out(parser)
    common.add_json(parser)


def run(args: argparse.Namespace) -> int:
    from spwm.sim.inspect import inspect_capture
    from spwm.spec import load_panel

    panel = load_panel(args.panel) if args.panel else None
    check_writable(args.out / "report.html")
    with common.progress() as progress:
        inspection = inspect_capture(
            args.capture,
            chip=args.chip,
            pins=",".join(args.pins),
            panel=panel,
            rate=args.rate,
            chips_per_chain=args.chips_per_chain,
            scan=args.scan,
            read_delay=args.read_delay,
            progress=progress,
        )
        other = args.compare and inspect_capture(
            args.compare, chip=args.chip, pins=args.compare_pins, panel=panel, progress=progress
        )
        paths = inspection.write(args.out, other, keep=[Path(args.panel)] if panel else [])
    report = inspection.report_against(other)
    if args.json:
        common.print_json(report)
        return 0

    common.print_table(inspection.facts.items())
    if not (args.chip or panel):
        _section("Chips that fit", _candidates(report))
    _section("Registers", _registers(inspection))
    _paragraphs("Violations", _broken_rules(report))
    if other:
        _section("Differences", _differences(report))
    _paragraphs("Assumed", inspection.notes)
    _paragraphs("Findings", [" ".join(advice) for advice in inspection.advice])
    if other and not other.chip:
        _paragraphs(f"Findings in {other.name}", other.findings)
    print(f"\nWrote {', '.join(path.name for path in paths)} in {args.out}")
    if inspection.panel_file and paths[-1].name != "panel.toml":
        print(f"panel.toml may be your work, so it was kept. The new one is {paths[-1].name}.")
    return 0


def _candidates(report: dict[str, Any]) -> list[list[str]]:
    return [
        [entry["chip"], f"{entry['score']:.2f}", "".join(entry["doubts"][:1])]
        for entry in report["candidates"][:_CANDIDATES_SHOWN]
    ]


def _registers(inspection: Inspection) -> list[list[str]]:
    """Words and values that differ between data pins are given once each, as in 7DDB/71DB."""
    report, rows = inspection.report, []
    for name, words in list(report["registers"].items())[:_REGISTERS_SHOWN]:
        fields = [
            f"{field.name}={'/'.join(map(str, dict.fromkeys(report['fields'][field.name])))}"
            for field in (inspection.chip.fields if inspection.chip else ())
            if field.register == name
        ]
        first, *rest = textwrap.wrap(" ".join(fields), _width() - 28) or [""]
        rows += [[name, "/".join(dict.fromkeys(words)), first], *(["", "", line] for line in rest)]
    if (more := len(report["registers"]) - _REGISTERS_SHOWN) > 0:
        rows.append(["...", f"{more} more", ""])
    return rows


def _broken_rules(report: dict[str, Any]) -> list[str]:
    from spwm.sim.model import RULES
    from spwm.sim.report.units import amount

    texts = []
    for name, count in report["violation_counts"].items():
        rule = RULES[name]
        first = next(found for found in report["violations"] if found["rule"] == name)
        times = "once, at" if count == 1 else f"{count:,} times, first at"
        timed = "time_ns" in first
        when = f"{first['time_ns'] / 1000:,.3f} us" if timed else f"sample {first['sample']}"
        measured, limit = (amount(first[key], rule.unit) for key in ("measured", "limit"))
        figures = f": {measured} against {limit}" if rule.unit else ""
        texts.append(f"{first['severity'].title()}: {rule.text} Broken {times} {when}{figures}.")
    return texts


def _differences(report: dict[str, Any]) -> list[list[str]]:
    from spwm.sim.inspect.conclude.comparison import in_words

    rows = [["", report["capture"], report["compared_with"]]]
    for difference in report["differences"]:
        what, *values = in_words(**difference)
        first, *rest = textwrap.wrap(what, _width() // 2, subsequent_indent="  ")
        rows += [[first, *values], *([line, "", ""] for line in rest)]
    return rows if report["differences"] else [["none"]]


def _section(heading: str, rows: list[list[str]]) -> None:
    if rows:
        print(f"\n{heading}")
        common.print_table(rows, indent=2)


def _paragraphs(heading: str, texts: Sequence[str]) -> None:
    if texts:
        print(f"\n{heading}")
    for text in texts:
        lines = textwrap.wrap(text, _width() - 4, break_on_hyphens=False)
        print("  - " + "\n    ".join(lines))


def _width() -> int:
    return min(max(shutil.get_terminal_size((100, 24)).columns, 60), 100)
