"""The emulator's end of a port: one that pyserial can open, or a card's UDP port."""

from __future__ import annotations

import os
import pickle
import select
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any, Protocol

from spwm.spec.errors import DeviceError

_SOCKET_BUFFER = 1 << 14  # small, so that a client soon feels that the emulator is behind


class Port(Protocol):
    """Clients may come one after another."""

    name: str

    def read(self, most: int, wait: float) -> bytes:
        """What has come, after waiting up to `wait` seconds for it."""

    def write(self, data: bytes) -> None:
        """Never blocks. As with a UART, what nobody reads is lost."""

    def close(self) -> None: ...


def open_port(*, tcp: bool = False) -> Port:
    """A pty on Linux. Elsewhere there is none, or none that takes the link's baud rates."""
    if sys.platform == "linux" and not tcp:
        with suppress(OSError):
            return PtyPort()
    try:
        return SocketPort()
    except OSError as error:
        raise DeviceError(f"can't listen on loopback: {error.strerror}") from error


class PtyPort:
    def __init__(self) -> None:
        import tty

        # The client's end is held open too, or ours would fail between clients.
        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        os.set_blocking(self._ours, False)
        self.name = os.ttyname(self._theirs)

    def read(self, most: int, wait: float) -> bytes:
        if select.select([self._ours], [], [], wait)[0]:
            with suppress(BlockingIOError):
                return os.read(self._ours, most)
        return b""

    def write(self, data: bytes) -> None:
        with suppress(BlockingIOError):
            os.write(self._ours, data)

    def close(self) -> None:
        os.close(self._ours)
        os.close(self._theirs)


class SocketPort:
    def __init__(self) -> None:
        self._server = socket.create_server(("127.0.0.1", 0))
        self._server.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _SOCKET_BUFFER)
        self._server.setblocking(False)
        self._client: socket.socket | None = None
        self.name = f"socket://127.0.0.1:{self._server.getsockname()[1]}"

    def read(self, most: int, wait: float) -> bytes:
        if not select.select([self._client or self._server], [], [], wait)[0]:
            return b""
        if self._client is None:
            with suppress(OSError):
                self._client, _ = self._server.accept()
                self._client.setblocking(False)
                self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return b""
        with suppress(OSError):
            if data := self._client.recv(most):
                return data
        self._client.close()
        self._client = None
        return b""

    def write(self, data: bytes) -> None:
        if self._client is not None:
            with suppress(OSError):
                self._client.send(data)

    def close(self) -> None:
        if self._client is not None:
            self._client.close()
        self._server.close()


class UdpPort:
    """On loopback. relay.py holds the socket, and says why."""

    def __init__(self) -> None:
        command = [sys.executable, "-I", "-S", str(Path(__file__).with_name("relay.py"))]
        self._relay = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        try:
            if isinstance(number := self._receive(), OSError):
                raise DeviceError(f"can't listen on loopback: {number.strerror}")
        except BaseException:
            self.close()
            raise
        self.name = f"udp://127.0.0.1:{number}"

    def read(self, wait: float) -> list[tuple[bytes, tuple[str, int]]]:
        """The datagrams that have come and their senders, after waiting up to `wait` seconds."""
        self._request(wait)
        return self._receive()

    def write(self, data: bytes, address: tuple[str, int]) -> None:
        self._request((data, address))

    def close(self) -> None:
        self._relay.kill()
        with suppress(OSError):
            self._relay.communicate()

    def _request(self, request: object) -> None:
        assert self._relay.stdin is not None
        with suppress(OSError):  # the next answer will be missing
            self._relay.stdin.write(pickle.dumps(request))
            self._relay.stdin.flush()

    def _receive(self) -> Any:
        assert self._relay.stdout is not None
        try:
            return pickle.load(self._relay.stdout)
        except (EOFError, pickle.UnpicklingError):
            raise DeviceError(
                "the process that holds the UDP port has ended", "start the emulator again."
            ) from None
