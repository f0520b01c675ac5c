"""A program that holds a loopback UDP socket for `UdpPort`, and needs the standard library only.

A frame comes in one burst that is larger than the buffer that many systems allow a socket. A thread
of the emulator's would wait too long for the interpreter, so another process empties the socket.

It speaks in pickles. It writes the port's number, or the `OSError`, and then serves requests until
its input ends: a number of seconds to wait for datagrams, which it answers with a list of them, or
a datagram to send. A datagram is its bytes and an address.
"""

import pickle
import signal
import socket
import sys
import threading
from collections import deque
from contextlib import suppress

_QUEUE_BYTES = 16 << 20
_OVERHEAD_BYTES = 256  # so that empty datagrams can't fill the memory
_LONGEST_DATAGRAM = 65_535


class _Queue:
    """When it is full, the oldest datagrams give way."""

    def __init__(self) -> None:
        self._datagrams: deque[tuple[bytes, tuple[str, int]]] = deque()
        self._bytes = 0
        self._changed = threading.Condition()

    def fill(self, udp: socket.socket) -> None:
        while True:
            # Windows reports here that an earlier reply found nobody listening.
            with suppress(ConnectionError):
                datagram = udp.recvfrom(_LONGEST_DATAGRAM)
                with self._changed:
                    self._datagrams.append(datagram)
                    self._bytes += len(datagram[0]) + _OVERHEAD_BYTES
                    while self._bytes > _QUEUE_BYTES:
                        self._bytes -= len(self._datagrams.popleft()[0]) + _OVERHEAD_BYTES
                    self._changed.notify()

    def take(self, wait: float) -> list[tuple[bytes, tuple[str, int]]]:
        with self._changed:
            self._changed.wait_for(lambda: self._datagrams, wait)
            datagrams, self._datagrams, self._bytes = self._datagrams, deque(), 0
        return list(datagrams)


def _answer(value: object) -> None:
    pickle.dump(value, sys.stdout.buffer)
    sys.stdout.buffer.flush()


def _serve() -> None:
    try:
        udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        udp.bind(("127.0.0.1", 0))
    except OSError as error:
        return _answer(error)
    for size in (1 << 18, 1 << 20, 1 << 22):  # macOS refuses a size where Linux would cap it
        with suppress(OSError):
            udp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, size)
    queue = _Queue()
    threading.Thread(target=queue.fill, args=[udp], daemon=True).start()
    _answer(udp.getsockname()[1])
    while True:
        request = pickle.load(sys.stdin.buffer)
        if isinstance(request, tuple):
            with suppress(OSError):
                udp.sendto(*request)
        else:
            _answer(queue.take(request))


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        _serve()
