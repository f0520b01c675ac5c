"""`spwm emulate`: a virtual board, on a port that `stream`, `bridge` and `status` can open."""

from __future__ import annotations

import argparse
import sys
import time
from contextlib import ExitStack, suppress
from typing import TYPE_CHECKING

from spwm.spec.errors import InputError
from spwm.spec.files import remove
from spwm.spec.staging import check_writable

from . import common
from .simulated import add_content, add_engine, add_faults, chosen_pattern, plain_warnings
from .sources import image_frames

if TYPE_CHECKING:
    from spwm.host.pictures import Picture
    from spwm.sim.virtual.emulator import Emulator
    from spwm.spec import Panel

    from .views import View

_CAPTION_SECONDS = 0.2


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_panel(parser)
    common.add_board(parser)
    add_content(parser, "a still or an animation to play from the flash until a host speaks")
    add_faults(parser)
    parser.add_argument(
        "--view",
        choices=("terminal", "window", "none"),
        help="where to show the panel (default: the terminal, if this is one)",
    )
    parser.add_argument(
        "--socket", action="store_true", help="offer a socket:// URL on loopback in place of a pty"
    )
    add_engine(parser)
    common.add_out(parser)


def run(args: argparse.Namespace) -> int:
    from spwm.host import flash_image
    from spwm.sim import parse_faults
    from spwm.sim.report.pictures import save_picture
    from spwm.sim.shown import shown_picture
    from spwm.sim.virtual.emulator import Emulator
    from spwm.sim.virtual.port import UdpPort, open_port
    from spwm.spec import load_panel, make_plan
    from spwm.spec.boards import DEFAULT_BOARD

    panel = load_panel(args.panel)
    plan = make_plan(panel, args.board or panel.board or DEFAULT_BOARD)
    if args.socket and panel.network:
        raise InputError("a card with [network] has no serial port", "leave out --socket.")
    faults = parse_faults(panel, args.fault)
    pattern, drawn = chosen_pattern(args, panel)
    image = None
    if frames := image_frames(args, panel):
        image = flash_image(panel, frames)
    view: View | None = None

    def show(picture: Picture) -> None:
        save_picture(args.out / "shown.png", picture)
        if view:
            view.show(picture)

    # Scripts read the port from the first line, so nothing but a passing display comes before it.
    notices = list(plan.warnings)
    with ExitStack() as stack:
        check_writable(args.out / "shown.png")
        remove(args.out / "shown.png")
        port = UdpPort() if panel.network else open_port(tcp=args.socket)
        stack.callback(port.close)
        with common.progress() as progress, plain_warnings(notices.append):
            emulator = Emulator(
                plan,
                port,
                show,
                picture=drawn,
                pattern=pattern,
                flash_image=image,
                faults=faults,
                engine=args.engine,
                progress=progress if sys.stderr.isatty() else None,
            )
        with suppress(KeyboardInterrupt):
            print(f"port: {port.name}", flush=True)
            for notice in notices:
                common.warn(notice)
            common.note(f"Give --port {port.name} to stream, bridge or status. Ctrl-C stops.")
            if view := _open_view(args.view, panel):
                stack.callback(view.close)
                view.show(shown_picture(None, panel))
            _serve(emulator, view)
    common.note(f"Stopped after {_caption(emulator)}.")
    return 0


def _serve(emulator: Emulator, view: View | None) -> None:
    updated, announced = 0.0, False
    while True:
        pictures = emulator.pictures
        emulator.step()
        # A view draws a new picture only when it is updated.
        if view and (emulator.pictures > pictures or time.monotonic() > updated + _CAPTION_SECONDS):
            updated = time.monotonic()
            if not view.update(_caption(emulator)):
                return
        elif not view and emulator.pictures and not announced:
            announced = True
            common.note(f"Running {_pace(emulator)}.")


def _caption(emulator: Emulator) -> str:
    count = emulator.pictures
    return f"{count:,} picture{'s' * (count != 1)}, {_pace(emulator)}"


def _pace(emulator: Emulator) -> str:
    return f"{emulator.slowdown:,.0f} times slower than real time"


def _open_view(kind: str | None, panel: Panel) -> View | None:
    from .views import TerminalView, WindowView

    if kind == "window":
        return WindowView(f"spwm: {panel.name}", panel.pixel_map.covered, quick=True)
    if kind == "terminal" or (kind is None and sys.stderr.isatty()):
        return TerminalView()
    return None
