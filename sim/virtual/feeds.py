"""How the emulator passes on what comes to its port: to a board's UART, or to a card's PHY.

The simulation is slower than its client, so time is put in: what follows a frame waits until that
frame is on show. So does a request for the status, unless the client would give up.
"""

from __future__ import annotations

import time
from collections import deque
from dataclasses import dataclass
from ipaddress import IPv4Address
from typing import Protocol

from spwm.spec.link import Opcode
from spwm.spec.network import LINK_ID

from .board import VirtualBoard
from .datagrams import DDP, DDP_PUSH, Address, unwrap, wrap
from .port import Port, UdpPort

MAX_QUEUED_BYTES = 4 << 20  # of a card's datagrams
MAX_QUEUED_DATAGRAMS = 4096

_READ_BYTES = 4096
_STATUS_SECONDS = 10  # well within a host's patience


class Feed(Protocol):
    latency: int  # the clocks from the end of a frame until the board is busy with it, at most
    spoken: bool  # whether the board has had a whole packet

    @property
    def waiting(self) -> bool:
        """Whether something has come that is not passed on yet."""

    @property
    def clocks_left(self) -> int:
        """Until what was passed on has reached the board."""

    def fetch(self, wait: float) -> None:
        """Takes in what has come, after waiting up to `wait` seconds for it."""

    def pass_on(self, showing: bool) -> bool:
        """Gives the board what may go while a frame is `showing`. True if that may end a frame."""

    def answer(self) -> None:
        """Gives the client what the board has sent."""


class UartFeed:
    """Bytes reach the UART unchanged and in order."""

    latency = 64

    def __init__(self, board: VirtualBoard, port: Port) -> None:
        self._board, self._port = board, port
        self._inbox = bytearray()
        self._opcode: int | None = None  # of the packet that is being passed on
        self._sent_at = 0.0
        self.spoken = False

    @property
    def waiting(self) -> bool:
        return bool(self._inbox)

    @property
    def clocks_left(self) -> int:
        return self._board.uart.clocks_left

    def fetch(self, wait: float) -> None:
        if len(self._inbox) < _READ_BYTES:
            self._inbox += self._port.read(_READ_BYTES, wait)

    def pass_on(self, showing: bool) -> bool:
        inbox = self._inbox
        begin = 0
        if self._opcode is None:
            begin = len(inbox) - len(inbox.lstrip(b"\0"))
            # COBS leaves an opcode, which is never zero, as the packet's second byte.
            opcode = inbox[begin + 1] if len(inbox) > begin + 1 else None
            if opcode is None or self._must_wait(opcode, showing):
                self._send(begin)
                return False
            self._opcode = opcode
        end = inbox.find(0, begin)
        self._send(len(inbox) if end < 0 else end + 1)
        if end < 0:
            return False
        framed, self._opcode = self._opcode == Opcode.FRAME, None
        if framed:
            self._sent_at = time.monotonic()
        return framed

    def answer(self) -> None:
        if reply := self._board.uart.receive():
            self._port.write(reply)

    def _must_wait(self, opcode: int, showing: bool) -> bool:
        if opcode != Opcode.STATUS:
            return showing or self._board.busy
        return showing and time.monotonic() < self._sent_at + _STATUS_SECONDS

    def _send(self, count: int) -> None:
        if count:
            self.spoken |= 0 in self._inbox[:count]
            self._board.uart.send(bytes(self._inbox[:count]))
            del self._inbox[:count]


@dataclass(frozen=True)
class _Queued:
    payload: bytes
    sender: Address
    came_at: float
    asks: bool
    may_show: bool


class PhyFeed:
    """Datagrams reach the card's DDP port at line rate, as if from the client's own address.

    Nothing slows a sender of datagrams, so when too many are queued the oldest frames are dropped.
    """

    latency = 4096

    def __init__(self, board: VirtualBoard, port: UdpPort) -> None:
        panel = board.plan.panel
        assert panel.network is not None
        self._board, self._port, self._card = board, port, panel.network
        self._picture_end = self._card.offset + 3 * panel.width * panel.height
        self._inbox: deque[_Queued] = deque()
        self._questions: deque[_Queued] = deque()  # those of the inbox that ask
        self._bytes = self._last_offset = 0
        self._linked = self.spoken = False

    @property
    def waiting(self) -> bool:
        return bool(self._inbox)

    @property
    def clocks_left(self) -> int:
        return self._board.phy.clocks_left

    def fetch(self, wait: float) -> None:
        for payload, sender in self._port.read(wait):
            self.queue(payload, sender)

    def queue(self, payload: bytes, sender: Address) -> None:
        flags, _, _, target, offset, length = DDP.unpack_from(payload.ljust(DDP.size, b"\0"))
        asks = target == LINK_ID
        if asks:
            last = self._inbox[-1] if self._inbox else None
            if last and (last.sender, last.payload[2:]) == (sender, payload[2:]):
                return  # it is only repeated for want of an answer
            may_show = length > 0
        else:
            # With no push, a frame ends with the picture's last byte or when the next one begins.
            ends = offset < self._picture_end <= offset + length or offset < self._last_offset
            may_show = ends or bool(flags & DDP_PUSH)
            self._last_offset = 0 if may_show else offset
        queued = _Queued(payload, sender, time.monotonic(), asks, may_show)
        self._inbox.append(queued)
        self._questions.extend([queued] * asks)
        self._bytes += len(payload)
        while self._bytes > MAX_QUEUED_BYTES or len(self._inbox) > MAX_QUEUED_DATAGRAMS:
            self._take_frame()

    def pass_on(self, showing: bool) -> bool:
        board, questions = self._board, self._questions
        overdue = questions and time.monotonic() > questions[0].came_at + _STATUS_SECONDS
        # A real link takes seconds to come up, by which time the card shows its pattern.
        self._linked |= bool(board.vsyncs) and not board.pending
        if not self._linked or (showing and not overdue):
            return False
        datagrams = self._take_frame()
        for datagram in datagrams:
            self.spoken = True
            for frame in wrap(self._card, datagram.payload, datagram.sender):
                board.phy.send(frame)
        return any(datagram.may_show for datagram in datagrams)

    def answer(self) -> None:
        for frame in self._board.phy.receive():
            if (reply := unwrap(frame.data)) and IPv4Address(reply.destination[0]).is_loopback:
                self._port.write(reply.payload, reply.destination)

    def _take_frame(self) -> list[_Queued]:
        """The oldest datagrams, up to the first that may show something."""
        taken: list[_Queued] = []
        while self._inbox and not (taken and taken[-1].may_show):
            taken.append(self._inbox.popleft())
            self._bytes -= len(taken[-1].payload)
            if taken[-1].asks:
                self._questions.popleft()
        return taken
