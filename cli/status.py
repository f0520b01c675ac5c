"""`spwm status`: a board's link counters and diagnostics."""

from __future__ import annotations

import argparse

from spwm.host.connection import describe
from spwm.host.fault_map import draw_fault_map
from spwm.spec import load_panel
from spwm.spec.files import replacing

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
        if panel.sdo:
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
    else:
        common.print_table(
            [
                ("Port", link.port),
                ("Built for", describe(summary.chip, summary.width, summary.height, summary.scan)),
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
