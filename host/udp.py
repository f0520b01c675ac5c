"""Datagrams to one card on Ethernet, and the replies to what it is asked. See docs/link.md."""

from __future__ import annotations

import errno
import itertools
import re
import secrets
import select
import socket
import time
from contextlib import suppress
from dataclasses import dataclass
from ipaddress import IPv4Address

from spwm.spec.errors import DeviceError, InputError, SpwmError
from spwm.spec.network import COUNTERS, DDP_PORT, LINK_ID, REPLY_FIELDS

from . import ddp
from .protocol import Summary, read_summary, split_fields
from .session import NoAnswerError

SCHEME = "udp://"

_URL = re.compile(r"udp://([\w.-]{1,253})(?::(\d{1,5}))?/?", re.ASCII | re.IGNORECASE)
_REPLY_BYTES = sum(size for _, size in REPLY_FIELDS)
_LONGEST_DATAGRAM = 65_535
_TOKENS = 1 << 32
_SEND_BUFFER = 1 << 20
_FULL_QUEUE_SECONDS = 0.001
# The first and the longest pause before a question is repeated, by whether the card is virtual.
_REPEAT_SECONDS = {False: (0.02, 0.25), True: (0.25, 2.0)}
_WAKE_SECONDS = 0.1  # on Windows, Ctrl-C does not end a wait


@dataclass(frozen=True)
class CardSummary(Summary):
    """`packets` counts the Ethernet frames that have reached the card, by what became of them."""

    ddp_offset: int
    packets: dict[str, int]


@dataclass(frozen=True)
class Reply:
    summary: CardSummary
    design: bytes
    refused: bool


def is_udp(name: str) -> bool:
    return name.lower().startswith(SCHEME)


def parse_url(name: str) -> tuple[str, int]:
    match = _URL.fullmatch(name.strip())
    if not match or not 0 < int(match[2] or DDP_PORT) < 1 << 16:
        raise InputError(
            f"{name!r} is not the address of a card",
            "write udp://HOST or udp://HOST:PORT, with an IPv4 address or a name, as in "
            "udp://192.168.1.50.",
        )
    # The system would read 192.168.1 as 192.168.0.1, and 010 as 8.
    if re.fullmatch(r"[\d.]+", match[1]):
        try:
            IPv4Address(match[1])
        except ValueError:
            raise InputError(
                f"{match[1]} is not an IPv4 address",
                "write four numbers up to 255 with no leading zeros, as in udp://192.168.1.50.",
            ) from None
    return match[1], int(match[2] or DDP_PORT)


class CardPort:
    """It sends to that one address, and hears no other. `timeout` is how long it may be silent."""

    timeout: float

    def __init__(self, name: str) -> None:
        self.name = name
        host, port = parse_url(name)
        self.ip = _resolve(host)
        self.virtual = self.ip.is_loopback
        self._sequences = itertools.cycle(ddp.SEQUENCES)
        self._token = secrets.randbelow(_TOKENS)
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        with suppress(OSError):
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER)
        try:
            self._socket.connect((str(self.ip), port))
        except OSError as error:
            self.close()
            raise self._explain(error) from error

    def send_pixels(self, offset: int, data: bytes) -> None:
        self._send(0, ddp.RGB8_TYPE, ddp.DISPLAY_ID, offset, data)

    def send_push(self) -> None:
        self._send(ddp.PUSH, ddp.RGB8_TYPE, ddp.DISPLAY_ID, 0, b"")

    def ask(self, setting: bytes = b"") -> Reply:
        """The card's state once it has dealt with all that was sent, and with `setting`."""
        self._token = (self._token + 1) % _TOKENS
        pause, longest = _REPEAT_SECONDS[self.virtual]
        due = began = time.monotonic()
        while (now := time.monotonic()) - began <= self.timeout:
            if now >= due:
                self._send(0, 0, LINK_ID, self._token, setting)
                due, pause = now + pause, min(2 * pause, longest)
            if reply := self._receive(min(due - now, _WAKE_SECONDS)):
                return reply
        raise NoAnswerError(
            f"the card at {self.name} has not answered for {self.timeout:g} s",
            "check its cable and power, and that it is not being programmed.",
        )

    def close(self) -> None:
        self._socket.close()

    def _send(self, flags: int, kind: int, target: int, offset: int, data: bytes) -> None:
        sequence = next(self._sequences)
        header = ddp.HEADER.pack(ddp.VERSION | flags, sequence, kind, target, offset, len(data))
        try:
            self._socket.send(header + data)
        except OSError as error:
            if error.errno != errno.ENOBUFS:
                raise self._explain(error) from error
            time.sleep(_FULL_QUEUE_SECONDS)  # macOS drops a datagram where Linux would wait

    def _receive(self, seconds: float) -> Reply | None:
        try:
            if not select.select([self._socket], [], [], seconds)[0]:
                return None
            datagram = self._socket.recv(_LONGEST_DATAGRAM, getattr(socket, "MSG_DONTWAIT", 0))
        except BlockingIOError:
            return None
        except OSError as error:
            raise self._explain(error) from error
        if len(datagram) < ddp.HEADER.size:
            return None
        flags, _, _, target, token, _ = ddp.HEADER.unpack_from(datagram)
        body = datagram[ddp.HEADER.size :]
        if not flags & ddp.REPLY or target != LINK_ID or (body and token != self._token):
            return None
        return self._parse(body)

    def _parse(self, body: bytes) -> Reply:
        fields = split_fields(body, REPLY_FIELDS)
        summary = read_summary(fields) if len(body) >= _REPLY_BYTES else None
        if summary is None:
            raise DeviceError(
                f"{self.name} answers DDP, but is not a card with spwm's bitstream: it "
                "may be `spwm bridge`, or another controller",
                "check the address. Such a device takes pictures from a DDP sender like xLights, "
                "and has none of a card's settings or status.",
            )
        offset = int.from_bytes(fields["offset"], "little")
        packets = {name: int.from_bytes(fields[name], "little") for name in COUNTERS}
        card = CardSummary(**vars(summary), ddp_offset=offset, packets=packets)
        return Reply(card, fields["design"], any(fields["refused"]))

    def _explain(self, error: OSError) -> SpwmError:
        if isinstance(error, ConnectionError):  # a card never turns a datagram away
            if self.virtual:
                return DeviceError(
                    f"nothing listens at {self.name}: no emulator is running there",
                    "start `spwm emulate`, and name the port that it prints.",
                )
            return DeviceError(
                f"{self.ip} refuses the datagrams, so it is some other device than a card",
                "check the address, and that nothing else on the network has the card's.",
            )
        if error.errno in (errno.EACCES, errno.EPERM):
            return DeviceError(
                f"can't send to {self.ip}: it is a broadcast address, or a firewall forbids it",
                "name one card, by the `ip` under [network] that it was built with.",
            )
        return DeviceError(
            f"can't reach {self.name}: {error.strerror}",
            "check the cable, and give this computer an address in the card's subnet.",
        )


def _resolve(host: str) -> IPv4Address:
    try:
        ip = IPv4Address(socket.gethostbyname(host))
    except (OSError, UnicodeError) as error:
        raise DeviceError(
            f"can't find a host called {host}",
            "a card announces no name, so use the `ip` under [network] in its panel file.",
        ) from error
    if ip.is_multicast or ip.is_reserved or ip.packed[0] == 0:
        raise InputError(
            f"{ip} is not the address of one card", "give each card a --port of its own."
        )
    return ip
