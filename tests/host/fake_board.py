"""A board that follows the link's documentation, with its numbers typed in, and ports for it."""

import functools
import operator
import os
import select
import socket
import struct
import threading
import time
import zlib
from contextlib import contextmanager, suppress

import numpy as np
from cobs import cobs

from spwm.spec import parse_panel
from spwm.spec.link import design_digests, fingerprint


def make_panel(chip="MBI5158", **settings):
    return parse_panel({"chip": chip, "width": 32, "height": 16, "scan": 8} | settings)


def noise(seed, width=32, height=16):
    return np.random.default_rng(seed).integers(0, 256, (height, width, 3), np.uint8)


def sealed(reply):
    return bytes(reply) + bytes([functools.reduce(operator.xor, reply)])


def faults_page(chains, levels):
    """`chains` holds (chips, read back wrong) for each return."""
    header = b"".join(struct.pack("<HB", *chain) for chain in chains)
    return sealed(b"\xa6" + header + bytes(levels))


def eventually(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)


class FakeBoard:
    """`spoil(opcode)` says which packets arrive damaged. With `busy_polls` it has a single store,
    which is busy for that many requests after each frame.
    """

    def __init__(self, panel, *, spoil=lambda opcode: False, busy_polls=0, page=b"", version=1):
        self.panel, self.spoil, self.busy_polls = panel, spoil, busy_polls
        self.page, self.version = page, version
        self.power_on()

    def power_on(self):
        self.shown, self.settings = [], {}
        self.frames = self.errors = self.dropped = self.busy = self.diagnosing = 0
        self._pending = b""

    def feed(self, data):
        *packets, self._pending = (self._pending + data).split(b"\0")
        return b"".join(self._packet(packet) for packet in packets if packet)

    def shows(self, picture):
        return bool(self.shown) and self.shown[-1] == picture.tobytes()

    def _packet(self, encoded):
        try:
            data = cobs.decode(encoded)
        except cobs.DecodeError:
            data = b""
        if len(data) < 6 or zlib.crc32(data) != 0x2144DF1C or self.spoil(data[0]):
            self.errors += 1
            return b""
        opcode, payload = data[0], data[1:-4]
        assert len(payload) == (3 * self.panel.width * self.panel.height if opcode == 1 else 1)
        if opcode == 8:
            assert payload[0] == 0 or not self.diagnosing
            return self.page if payload[0] else self._summary()
        if opcode == 1:
            self.frames += 1
            if self.busy:
                self.dropped += 1
            else:
                self.shown.append(payload)
                self.busy = self.busy_polls
        elif opcode == 4:
            self.diagnosing = 3
        else:
            self.settings[opcode] = payload[0]
        return b""

    def _summary(self):
        panel, flags = self.panel, bool(self.busy) | bool(self.diagnosing) << 1
        self.busy, self.diagnosing = max(self.busy - 1, 0), max(self.diagnosing - 1, 0)
        counters = (count % 256 for count in (self.frames, self.errors, self.dropped))
        facts = fingerprint(panel), panel.width, panel.height, panel.scan, panel.chip.name.encode()
        return sealed(struct.pack("<6BIHHB15s", 0xA5, self.version, flags, *counters, *facts))


def current_board(panel):
    """One with a design page, which a host need not wait for."""
    return FakeBoard(panel, page=sealed(b"\xa7" + design_digests(panel)))


@contextmanager
def on_socket(board, port=0):
    """Yields a socket:// URL for one client. Leaving the block unplugs the board."""
    with socket.create_server(("127.0.0.1", port)) as server:

        def serve(stop):
            while not stop.is_set():
                if select.select([server], [], [], 0.02)[0]:
                    with server.accept()[0] as client:
                        _serve(board, client, client.recv, client.send, stop)

        with running(serve):
            yield f"socket://127.0.0.1:{server.getsockname()[1]}"


@contextmanager
def on_pty(board):
    """Yields a device's name. Leaving the block unplugs the board."""
    import tty

    ours, theirs = os.openpty()
    tty.setraw(theirs)
    os.set_blocking(ours, False)
    read, write = functools.partial(os.read, ours), functools.partial(os.write, ours)
    try:
        with running(lambda stop: _serve(board, ours, read, write, stop)):
            yield os.ttyname(theirs)
    finally:
        os.close(ours)
        os.close(theirs)


def _serve(board, handle, read, write, stop):
    """It keeps listening while it replies, as a UART does."""
    replies = b""
    with suppress(ConnectionError):
        while not stop.is_set():
            readable, writable, _ = select.select([handle], [handle] if replies else [], [], 0.02)
            if writable:
                replies = replies[write(replies) :]
            if readable:
                if not (data := read(1 << 16)):
                    return
                replies += board.feed(data)


@contextmanager
def running(serve):
    stop = threading.Event()
    thread = threading.Thread(target=serve, args=(stop,), daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


class Clock:
    """Stands in for the `time` module."""

    def __init__(self):
        self.now = 1000.0

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        assert seconds >= 0
        self.now += seconds


class Wire:
    """A transport in the time of a `Clock`, with a baud rate, a small buffer and late replies."""

    name, virtual, BUFFER = "wire", False, 4096

    def __init__(self, board, clock, baud=12_000_000, latency=0.016, mangle=lambda reply: reply):
        self.board, self.clock, self.latency, self.mangle = board, clock, latency, mangle
        self.byte_seconds = 10 / baud
        self.closed = False
        self._idle_at, self._replies = 0.0, []

    def write(self, data, reply_bytes=0):
        data += bytes(reply_bytes)
        self._idle_at = max(self._idle_at, self.clock.now) + len(data) * self.byte_seconds
        self.clock.now = max(self.clock.now, self._idle_at - self.BUFFER * self.byte_seconds)
        self._replies.append((self._idle_at + self.latency, self.mangle(self.board.feed(data))))

    def read(self, wait):
        if wait:
            first = min([self.clock.now + 0.02, *(due for due, _ in self._replies)])
            self.clock.now = max(self.clock.now, first)
        due = [reply for when, reply in self._replies if when <= self.clock.now]
        del self._replies[: len(due)]
        return b"".join(due)

    def close(self):
        self.closed = True
