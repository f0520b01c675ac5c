"""A card that follows the documentation, with its numbers typed in, on a port of loopback."""

import select
import socket
import struct
from contextlib import contextmanager

from spwm.spec.link import design_digests, fingerprint
from tests.host.fake_board import running


class FakeCard:
    """`copies(datagram)` says how often each arrives, in either direction.

    It is busy for `busy_polls` questions after each frame. `log` gets (card, what) for each event.
    A push leaves it `armed` to wait for the next. It has no clock, so only a test disarms it.
    """

    def __init__(self, panel, *, offset=0, highest_gain=255, busy_polls=0, copies=None, log=None):
        self.panel, self.offset, self.highest_gain = panel, offset, highest_gain
        self.busy_polls, self.copies = busy_polls, copies or (lambda datagram: 1)
        self.shown, self.log = [], [] if log is None else log
        self.power_on()

    def power_on(self):
        self.pixels = bytearray(3 * self.panel.width * self.panel.height)
        self.settings, self.counters = {}, [0] * 7
        self.frames = self.dropped = self.busy = 0
        self.unshown, self.armed, self.on_show = False, False, None

    def shows(self, picture):
        return self.on_show == picture.tobytes()

    def feed(self, datagram):
        replies = [self._take(datagram) for _ in range(self.copies(datagram))]
        return [reply for reply in replies if reply for _ in range(self.copies(reply))]

    def _take(self, datagram):
        flags, sequence, kind, target, offset, length = struct.unpack_from(">4BIH", datagram)
        data = datagram[10:]
        assert flags in (0x40, 0x41) and 1 <= sequence <= 15 and length == len(data) <= 1440
        self.counters[not (target == 1 and data)] += 1
        if target == 200:
            assert flags == 0x40 and length in (0, 2)
            refused = bool(data) and data[0] in (5, 6, 7) and data[1] > self.highest_gain
            if data and not refused:
                self.settings[data[0]] = data[1]
            body = self._body(refused)
            return struct.pack(">4BIH", 0x45, sequence, 0, 200, offset, len(body)) + body
        assert (target, kind) == (1, 0x0B)
        if data:
            start = offset - self.offset
            assert 0 <= start <= len(self.pixels) - length
            self.pixels[start : start + length], self.unshown = data, True
            self.log.append((self, "pixels"))
            if not self.armed and start + length == len(self.pixels):
                self._show("shown unasked")
        if flags & 1:
            self.armed = True
            self._show("shown")
        return None

    def _show(self, what):
        if self.unshown:
            self.on_show, self.unshown = bytes(self.pixels), False
            self.shown.append(self.on_show)
            self.log.append((self, what))
            self.frames, self.dropped = self.frames + 1, self.dropped + bool(self.busy)
            self.busy = self.busy_polls

    def _body(self, refused):
        panel, flags = self.panel, int(bool(self.busy))
        self.busy = max(self.busy - 1, 0)
        facts = fingerprint(panel), panel.width, panel.height, panel.scan, panel.chip.name.encode()
        summary = struct.pack("<5BIHHB15s", 1, flags, self.frames % 256, 0, self.dropped, *facts)
        counters = (count % 2**32 for count in self.counters)
        return (
            summary + design_digests(panel) + struct.pack("<IB7I", self.offset, refused, *counters)
        )


@contextmanager
def on_udp(card, port=0):
    """Yields a udp:// URL. Leaving the block closes the port."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp:
        udp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 20)
        udp.bind(("127.0.0.1", port))

        def serve(stop):
            while not stop.is_set():
                if select.select([udp], [], [], 0.02)[0]:
                    datagram, sender = udp.recvfrom(65_535)
                    for reply in card.feed(datagram):
                        udp.sendto(reply, sender)

        with running(serve):
            yield f"udp://127.0.0.1:{udp.getsockname()[1]}"
