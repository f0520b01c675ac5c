"""`spwm status`: a board's link counters and diagnostics."""

from __future__ import annotations

import argparse

from spwm.host import Summary
from spwm.host.connection import describe
from spwm.host.fault_map import draw_fault_map
from spwm.host.udp import CardSummary
from spwm.spec import load_panel
from spwm.spec.files import replacing
from spwm.spec.network import COUNTERS

from . import common, linking


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_panel(parser)
    parser.add_argument("--port", metavar="P", help=linking.PORT_HELP)
    linking.add_link(parser)
    common.add_out(parser)
    common.add_json(parser)


def run(args: argparse.Namespace) -> int:
    diagnostics = picture = None
    with linking.open_link(load_panel(args.panel), args.port, args) as link:
        panel, summary = link.panel, link.status()
        if panel.sdo and not isinstance(summary, CardSummary):
            with common.progress() as progress:
                progress("Testing the panel", None)
                diagnostics = link.diagnose()
    if diagnostics:
        picture = args.out / "faults.png"
        with replacing(picture) as scratch:
            draw_fault_map(panel, diagnostics).save(scratch)

    if args.json:
        found = {
            "diagnostics": diagnostics.to_json() if diagnostics else None,
            "picture": str(picture) if picture else None,
        }
        common.print_json(
            {"port": link.port, "outdated": list(link.outdated), **summary.to_json(), **found}
        )
    elif isinstance(summary, CardSummary):
        _print_card(link.port, summary)
    else:
        common.print_table(
            [
                *_identity(link.port, summary),
                ("Frames", f"{summary.frames} arrived intact (each counter wraps at 256)"),
                ("Dropped", f"{summary.dropped} of them were refused, or replaced unseen"),
                ("Errors", f"{linking.count(summary.errors, 'packet')} arrived damaged"),
            ]
        )
        if diagnostics:
            print("", *diagnostics.sentences(), f"Wrote {picture}", sep="\n")
        else:
            print("\nRead-back, chain length and LED tests need `sdo` under [pins], and its wire.")
    return int(diagnostics is not None and not diagnostics.ok)


def _identity(port: str, summary: Summary) -> list[tuple[str, str]]:
    built_for = describe(summary.chip, summary.width, summary.height, summary.scan)
    return [("Port", port), ("Built for", built_for)]


def _print_card(port: str, summary: CardSummary) -> None:
    common.print_table(
        [
            *_identity(port, summary),
            ("Offset", f"{summary.ddp_offset} is DDP's offset of the first pixel"),
            ("Frames", f"{summary.frames} were pushed (these three counters wrap at 256)"),
            ("Dropped", f"{summary.dropped} of them were replaced unseen"),
            ("Errors", f"{linking.count(summary.errors, 'setting')} refused"),
        ]
    )
    print("\nEthernet frames since power-on:")
    counts = {name: f"{count:,}" for name, count in summary.packets.items()}
    width = max(map(len, counts.values()))
    common.print_table(
        [(name, count.rjust(width), COUNTERS[name]) for name, count in counts.items()], indent=2
    )
