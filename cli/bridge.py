"""`spwm bridge`: boards fed from DDP, Art-Net and E1.31."""

from __future__ import annotations

import argparse
import math
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager

import numpy as np

from spwm.host.bridge.artnet import ArtNetReceiver
from spwm.host.bridge.ddp import DdpReceiver
from spwm.host.bridge.e131 import E131Receiver
from spwm.host.bridge.receiver import Receiver
from spwm.host.bridge.server import (
    EVERYWHERE,
    LOOPBACK,
    Address,
    PortBusyError,
    Server,
    parse_address,
)
from spwm.spec import InputError, load_panel

from . import common, linking, screens


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_panel(parser)
    screens.add_arguments(parser)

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
            flag, metavar="N", type=int, help=f"{meaning} (default: as sent, or else {default})"
        )


def run(args: argparse.Namespace) -> int:
    panel = load_panel(args.panel)
    width, height = screens.picture_size(panel, args)

    def offer(pixels: bytes) -> None:
        screen.offer(np.frombuffer(pixels, np.uint8).reshape(height, width, 3))

    wanted = _receivers(args, 3 * width * height, offer)
    with closing(Server()) as server:
        addresses = _listen(server, wanted, args)
        receivers = list(addresses)
        lines = [f"{r.name}: {host}:{port} ({r.layout})" for r, (host, port) in addresses.items()]
        with (
            screens.open_screen(panel, args, patient=True) as (screen, show),
            _stop_signals() as stop,
        ):
            lines.append(f"Picture: {width}x{height} RGB, row by row, on {', '.join(screen.ports)}")
            print(*lines, sep="\n", flush=True)
            while not stop.is_set():
                server.poll()
                screen.rest(0)
                _tell_remarks(receivers, time.monotonic())
                show(_activity(receivers, screen.sent, screen.rate))
    _tell_remarks(receivers, math.inf)
    for receiver in receivers:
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


def _listen(
    server: Server, wanted: dict[Receiver, Address], args: argparse.Namespace
) -> dict[Receiver, Address]:
    """A busy port ends the bridge only if its protocol was asked for, or no other is left."""
    named = any(text is not None for text in (args.ddp, args.artnet, args.e131))
    addresses, busy = {}, []
    for receiver, address in wanted.items():
        groups = receiver.multicast_groups if args.multicast else []
        try:
            addresses[receiver] = server.listen(receiver, address)
        except PortBusyError as error:
            if named or groups:
                raise
            busy.append(error)
        if groups:
            server.join(receiver, groups)
    if not addresses:
        raise PortBusyError("; ".join(error.cause for error in busy), busy[0].fix)
    for failure in busy:
        common.warn(f"{failure.cause[0].upper()}{failure.cause[1:]}. Going on without it.")
    if busy:
        common.note(f"If you need it, {busy[0].fix}")
    return addresses


def _tell_remarks(receivers: Iterable[Receiver], now: float) -> None:
    for receiver in receivers:
        for remark in receiver.remarks(now):
            linking.tell(f"{'Warning: ' * remark.is_warning}{receiver.name}: {remark.text}")


def _activity(receivers: Sequence[Receiver], sent: int, rate: float) -> str:
    counters = [receiver.counters for receiver in receivers]
    if not any(each.datagrams for each in counters):
        return "Waiting for a sender (Ctrl-C stops)"
    return (
        f"{linking.count(sum(each.frames for each in counters), 'frame')} in, {sent:,} out, "
        f"{rate:.1f} frames/s; {sum(each.malformed for each in counters):,} malformed, "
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
