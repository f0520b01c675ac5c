"""Where `stream` and `bridge` show their pictures: on boards side by side, or in a preview."""

from __future__ import annotations

import argparse
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial
from typing import TYPE_CHECKING

from spwm.host import Link
from spwm.host.connection import default_port
from spwm.host.keeper import Keeper
from spwm.host.ports import PREVIEW, Whereabouts
from spwm.host.tiling import Tiling, tiled_size
from spwm.host.udp import is_udp, parse_url
from spwm.spec import DeviceError, InputError, Panel

from . import linking

if TYPE_CHECKING:
    from .preview import Preview


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--port",
        metavar="P",
        action="append",
        help=f"{linking.PORT_HELP}; or {PREVIEW}, for this screen. Repeat it for each board of a "
        "tiled picture, row by row",
    )
    parser.add_argument(
        "--columns", metavar="N", type=int, help="boards in a row (default: all of them)"
    )
    parser.add_argument(
        "--wait", action="store_true", help="wait for a board that is missing, from the start on"
    )
    parser.add_argument(
        "--view",
        type=str.lower,
        choices=("terminal", "window"),
        help="where to show a preview (default: the terminal, if the picture fits it)",
    )
    linking.add_link(parser)
    linking.add_levels(parser)


def is_preview(args: argparse.Namespace) -> bool:
    return any(port.lower() == PREVIEW for port in args.port or ())


def picture_size(panel: Panel, args: argparse.Namespace) -> tuple[int, int]:
    """Also refuses options that contradict each other, before any board is touched."""
    ports = args.port or []
    if is_preview(args):
        if any(port.lower() != PREVIEW for port in ports):
            raise InputError(
                "a preview stands in for the whole picture, not for one board among others",
                f"give --port {PREVIEW} once for each tile, or only boards.",
            )
    elif args.view:
        raise InputError("--view is for a preview", f"add --port {PREVIEW}.")
    elif len(set(map(_identity, ports))) < len(ports):
        raise InputError("a port is named twice", "give each board its own --port.")
    linking.check_levels(panel, args)
    return tiled_size(panel, len(ports) or 1, args.columns)


@contextmanager
def open_screen(
    panel: Panel, args: argparse.Namespace, *, patient: bool
) -> Iterator[tuple[Tiling | Preview, Callable[[str], None]]]:
    """Also yields a function that shows the progress. Closing a preview's window ends the block."""
    if is_preview(args):
        from .preview import Preview, ViewClosed

        preview = Preview(panel, picture_size(panel, args), args.view, args.brightness)
        with closing(preview), suppress(ViewClosed):
            if args.gain is not None:
                linking.tell("Warning: A preview does not show --gain.")
            yield preview, preview.set_caption
    else:
        keepers = open_boards(panel, args, patient=patient)
        tiling = Tiling(panel, keepers, args.columns, patient=patient)
        with closing(tiling), linking.live_line() as show:
            yield tiling, lambda text: show("; ".join([text, *_away(tiling)]))


def open_boards(panel: Panel, args: argparse.Namespace, *, patient: bool) -> list[Keeper]:
    """Each has its brightness and gain. Only with --wait may some be away."""
    ports: list[str | None] = args.port or [default_port(panel)]
    whereabouts = Whereabouts(ports)

    def open_link(index: int) -> Link:
        link = linking.open_link(panel, whereabouts.find(index), args)
        whereabouts.note(index, link.port)
        return link

    # The loss of a lone board that is not waited for ends the command, which says why.
    tell = linking.tell if patient or len(ports) > 1 else lambda text: None
    prepare = partial(linking.set_levels, args=args)
    keepers = []
    with ExitStack() as on_failure:
        for index, port in enumerate(ports):
            keepers.append(Keeper(port or "USB", partial(open_link, index), prepare, tell))
            on_failure.callback(keepers[-1].abandon)
            try:
                keepers[-1].connect()
            except DeviceError as error:
                if not args.wait:
                    raise
                keepers[-1].lose(error, with_fix=True)
        on_failure.pop_all()
    return keepers


def _away(tiling: Tiling) -> list[str]:
    return [f"waiting for {name}" for name in tiling.away]


def _identity(port: str) -> object:
    if is_udp(port):
        return parse_url(port.lower())
    return os.path.realpath(port) if os.path.exists(port) else port
