"""`spwm bridge`: boards fed from DDP, Art-Net and E1.31."""

from __future__ import annotations

import argparse
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager

from spwm.host import Link
from spwm.host.bridge.artnet import ArtNetReceiver
from spwm.host.bridge.ddp import DdpReceiver
from spwm.host.bridge.e131 import E131Receiver
from spwm.host.bridge.receiver import Receiver
from spwm.host.bridge.server import EVERYWHERE, LOOPBACK, Address, Server, parse_address
from spwm.host.bridge.tiling import Tiling, tiled_size
from spwm.spec import InputError, Panel, load_panel

from . import common, linking


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_panel(parser)
    parser.add_argument(
        "--port",
        metavar="P",
        action="append",
        help=f"{linking.PORT_HELP}. Repeat it for each board of a tiled picture, row by row",
    )
    parser.add_argument(
        "--columns", metavar="N", type=int, help="boards in a row (default: all of them)"
    )
    linking.add_link(parser)
    linking.add_levels(parser)

    network = parser.add_argument_group("network", "With no protocol named, all three are served.")
    network.add_argument(
        "--listen",
        metavar="HOST",
        default=LOOPBACK,
        help=f"the address to listen on; {EVERYWHERE} lets other computers in "
        "(default: %(default)s)",
    )
    for flags, kind in (
        (["--ddp"], DdpReceiver),
        (["--artnet"], ArtNetReceiver),
        (["--e131", "--sacn"], E131Receiver),
    ):
        network.add_argument(
            *flags,
            metavar="HOST:PORT",
            nargs="?",
            const="",
            help=f"serve {kind.name} (default port: {kind.default_port}; 0 takes a free one)",
        )
    network.add_argument("--multicast", action="store_true", help="join E1.31's groups too")
    for flag, default, meaning in (
        ("--ddp-offset", 0, "DDP's byte offset of the first pixel"),
        ("--artnet-universe", 0, "the first Art-Net universe"),
        ("--e131-universe", 1, "the first E1.31 universe"),
        ("--slots", 510, "channels used in each universe, usually 510 or 512"),
    ):
        network.add_argument(
            flag, metavar="N", type=int, default=default, help=f"{meaning} (default: {default})"
        )


def run(args: argparse.Namespace) -> int:
    panel = load_panel(args.panel)
    linking.check_levels(panel, args)
    ports = args.port or [None]
    if len(set(ports)) < len(ports):
        raise InputError("a port is named twice", "give each board its own --port.")
    width, height = tiled_size(panel, len(ports), args.columns)
    wanted = _receivers(args, 3 * width * height, lambda pixels: tiling.show(pixels))

    with closing(Server()) as server:
        addresses = {receiver: server.listen(receiver, at) for receiver, at in wanted.items()}
        for receiver in wanted:
            if args.multicast and isinstance(receiver, E131Receiver):
                server.join(receiver, receiver.multicast_groups)
        links = _open_links(panel, ports, args)
        with _stop_signals() as stop, closing(Tiling(links, args.columns)) as tiling:
            for receiver, (host, port) in addresses.items():
                print(f"{receiver.name}: {host}:{port} ({receiver.layout})")
            boards = ", ".join(link.port for link in links)
            print(f"Picture: {width}x{height} RGB, row by row, on {boards}", flush=True)
            with linking.live_line() as show:
                while not stop.is_set():
                    server.poll()
                    tiling.check()
                    show(_activity(list(wanted), tiling))
    for receiver in wanted:
        counters = receiver.counters
        print(
            f"{receiver.name}: {linking.count(counters.frames, 'frame')} from "
            f"{linking.count(counters.datagrams, 'datagram')}, "
            f"{counters.malformed:,} malformed, {counters.ignored:,} ignored"
        )
    return 0


def _receivers(
    args: argparse.Namespace, size: int, show: Callable[[bytes], None]
) -> dict[Receiver, Address]:
    makers: list[tuple[str | None, Callable[[], Receiver]]] = [
        (args.ddp, lambda: DdpReceiver(size, show, args.ddp_offset)),
        (args.artnet, lambda: ArtNetReceiver(size, show, args.artnet_universe, args.slots)),
        (args.e131, lambda: E131Receiver(size, show, args.e131_universe, args.slots)),
    ]
    named = [(text, make) for text, make in makers if text is not None]
    if args.multicast and named and args.e131 is None:
        raise InputError("--multicast is for E1.31", "add --e131.")
    receivers = {make(): text or "" for text, make in named or makers}
    return {
        receiver: parse_address(text, args.listen or LOOPBACK, receiver.default_port)
        for receiver, text in receivers.items()
    }


def _open_links(panel: Panel, ports: Sequence[str | None], args: argparse.Namespace) -> list[Link]:
    with ExitStack() as on_failure:
        links = [on_failure.enter_context(linking.open_link(panel, port, args)) for port in ports]
        for link in links:
            linking.set_levels(link, args)
        on_failure.pop_all()
    return links


def _activity(receivers: Sequence[Receiver], tiling: Tiling) -> str:
    counters = [receiver.counters for receiver in receivers]
    if not any(each.datagrams for each in counters):
        return "Waiting for a sender. Ctrl-C stops."
    return (
        f"{linking.count(sum(each.frames for each in counters), 'frame')} in, {tiling.sent:,} out, "
        f"{tiling.rate:.1f} frames/s; {sum(each.malformed for each in counters):,} malformed, "
        f"{sum(each.ignored for each in counters):,} ignored"
    )


@contextmanager
def _stop_signals() -> Iterator[threading.Event]:
    """Ctrl-C, or a service manager's request, is the ordinary way for a bridge to end."""
    stop = threading.Event()
    numbers = (signal.SIGINT, signal.SIGTERM)
    before = [signal.signal(number, lambda *_: stop.set()) for number in numbers]
    try:
        yield stop
    finally:
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, handler)
