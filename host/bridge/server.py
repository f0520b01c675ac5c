"""The UDP sockets of the bridge, and the loop that serves them."""

from __future__ import annotations

import errno
import re
import selectors
import socket
import time
from collections.abc import Iterable
from contextlib import ExitStack, suppress

from spwm.spec.errors import DeviceError, InputError

from .receiver import Receiver

Address = tuple[str, int]

LOOPBACK, EVERYWHERE = "127.0.0.1", "0.0.0.0"

_POLL_SECONDS = 0.05
_LONGEST_DATAGRAM = 65_535
_SOCKET_BUFFER = 1 << 20  # a large frame comes in one burst
_BURST = 64  # datagrams from one socket before the others get a turn
# An answer is longer than its query, so a forged flood must not be answered in full.
_ANSWERS_A_SECOND = 300


def parse_address(text: str, host: str, port: int) -> Address:
    """Reads HOST:PORT, HOST, :PORT or PORT. What is left out is taken from `host` and `port`."""
    match = re.fullmatch(r"(\d{1,5})|([\w.-]*)(?::(\d{1,5}))?", text.strip(), re.ASCII)
    if not match or (match[2] or "").isdigit() or int(match[1] or match[3] or 0) > 65_535:
        raise InputError(
            f"{text!r} is not an IPv4 address to listen on",
            f"write HOST:PORT, as in {LOOPBACK}:{port}, or {EVERYWHERE} for every network.",
        )
    return match[2] or host, int(match[1] or match[3] or port)


class PortBusyError(DeviceError):
    """Another program listens there."""


class Server:
    """It sends nothing but answers, each to the one address that asked."""

    def __init__(self) -> None:
        self._resources = ExitStack()
        self._selector = self._resources.enter_context(selectors.DefaultSelector())
        self._sockets: dict[Receiver, socket.socket] = {}
        self._second = self._answers = 0

    def listen(self, receiver: Receiver, address: Address) -> Address:
        """Returns the address in use, which tells the port if 0 was asked for."""
        udp = self._new_socket()
        with suppress(OSError):
            udp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _SOCKET_BUFFER)
        try:
            udp.bind(address)
        except (OSError, TypeError, UnicodeError) as error:
            raise _cannot_listen(receiver, address, error) from error
        udp.setblocking(False)
        self._selector.register(udp, selectors.EVENT_READ)
        self._sockets[receiver] = udp
        return udp.getsockname()

    def join(self, receiver: Receiver, groups: Iterable[str]) -> None:
        """Has a receiver that listens everywhere take these multicast groups too."""
        member = self._sockets[receiver]
        if member.getsockname()[0] != EVERYWHERE:
            raise InputError(
                "multicast only reaches a bridge that listens on every network",
                f"add --listen {EVERYWHERE}.",
            )
        try:
            for group in groups:
                request = socket.inet_aton(group) + socket.inet_aton(EVERYWHERE)
                try:
                    member.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, request)
                except OSError as error:
                    if error.errno != errno.ENOBUFS:
                        raise
                    # Linux allows a socket 20 groups, but gives it those that others have joined.
                    member = self._new_socket()
                    member.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, request)
        except OSError as error:
            raise DeviceError(
                f"can't join the multicast groups: {error.strerror}",
                "set the sender to unicast, and leave --multicast out.",
            ) from error

    def poll(self, seconds: float = _POLL_SECONDS) -> None:
        """Serves what has come, after waiting that long for it."""
        self._selector.select(seconds)
        for receiver in self._sockets:
            # While datagrams wait, a pause in mid-frame was the bridge's and not the sender's.
            if not self._serve(receiver):
                receiver.tick(time.monotonic())

    def close(self) -> None:
        self._resources.close()

    def _new_socket(self) -> socket.socket:
        return self._resources.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))

    def _serve(self, receiver: Receiver) -> bool:
        """Returns whether more may be waiting."""
        udp = self._sockets[receiver]
        for _ in range(_BURST):
            try:
                datagram, sender = udp.recvfrom(_LONGEST_DATAGRAM)
            except BlockingIOError:
                return False
            except ConnectionError:  # how Windows says that an answer found nobody
                continue
            if receiver.receive(datagram, time.monotonic()):
                self._answer(receiver, datagram, sender)
        return True

    def _answer(self, receiver: Receiver, query: bytes, asker: Address) -> None:
        if (second := int(time.monotonic())) != self._second:
            self._second, self._answers = second, 0
        if self._answers >= _ANSWERS_A_SECOND:
            return
        udp = self._sockets[receiver]
        with suppress(OSError):
            for answer in receiver.answers(query, _own_address(udp, asker)):
                self._answers += 1
                udp.sendto(answer, asker)


def _own_address(udp: socket.socket, asker: Address) -> Address:
    host, port = udp.getsockname()
    if host == EVERYWHERE:
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
            probe.connect(asker)  # this picks a route, and sends nothing
            host = probe.getsockname()[0]
    return host, port


def _cannot_listen(receiver: Receiver, address: Address, error: Exception) -> Exception:
    cause = f"can't listen for {receiver.name} on {address[0]}:{address[1]}"
    number = getattr(error, "errno", None)
    if number == errno.EADDRINUSE:
        return PortBusyError(
            f"{cause}: the port is busy",
            "stop the program that has it, or choose another port. FPP holds these ports unless "
            'its "Disable Network Bridge Monitoring" is set, and LedFx holds 5568 while it sends '
            "E1.31.",
        )
    if number == errno.EACCES:
        return DeviceError(f"{cause}: no permission", "choose a port above 1023.")
    return InputError(
        f"{cause}: that is not an address of this computer",
        f"use one that is, or {EVERYWHERE} for every network.",
    )
