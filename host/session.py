"""Requests and replies over a transport, and what the replies prove about the frames sent."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable

from spwm.spec.errors import DeviceError
from spwm.spec.link import Page

from .protocol import (
    COUNTER_MODULUS,
    SUMMARY_BYTES,
    Health,
    ReplyReader,
    Summary,
    status_request,
)
from .transport import Transport

_FIRST_REPEAT_SECONDS = 0.25
_MOST_MISJUDGED = 8
# By whether the board is virtual, and so slow. An FTDI adapter holds a reply for up to 16 ms.
_STRAY_SECONDS = {False: 0.05, True: 1.0}


class NoAnswerError(DeviceError):
    """The board has been silent for too long."""


class Session:
    """Keeps several requests for the summary under way, since a round trip outlasts a frame.

    Replies are not numbered, and a request or a reply may be lost. So each reply is matched to the
    earliest request that it can answer, given how far the board's frame counter has moved. That may
    take a frame for lost which arrived, but never the reverse. A request is repeated when the board
    is silent, which makes up for those that were lost.
    """

    def __init__(self, transport: Transport, timeout: float) -> None:
        self.transport, self.timeout = transport, timeout
        self.summary: Summary | None = None  # the latest
        self.last_frame_arrived = False  # once no frame is in flight
        self.health = Health()
        self._reader = ReplyReader()
        self._requests: deque[int] = deque()  # for each one unanswered, the frames sent before it
        self._sent = self._settled = 0  # frames
        self._unseen = 0  # frames sent that the board may still count
        self._answered = 0  # requests
        self._page: bytes | None = None

    @property
    def frames_in_flight(self) -> int:
        return self._sent - self._settled

    def send_frame(self, packet: bytes) -> None:
        """Does not wait."""
        self._receive(wait=False)
        self._sent += 1
        self._unseen += 1
        self._request(packet)

    def ask(self, packets: bytes = b"") -> Summary:
        """Sends packets other than frames, and returns a summary from after them."""
        self._receive(wait=False)
        self._request(packets)
        wanted = self._answered + len(self._requests)
        self.wait_until(lambda: self._answered >= wanted)
        assert self.summary is not None
        return self.summary

    def ask_page(self, page: Page, magic: int, length: int) -> bytes | None:
        """A page other than the summary, or None if it was lost."""
        self._page = None
        self._reader.expect((magic, length))
        try:
            self.transport.write(status_request(page), length)
            # Replies come in order, so the summary that follows shows when to stop waiting.
            self.ask()
        finally:
            self._reader.expect(None)
        return self._page

    def drop_stray_summary(self) -> None:
        """A board answers a page that it lacks with a summary, so one too many may be coming."""
        end = time.monotonic() + _STRAY_SECONDS[self.transport.virtual]
        while not self._receive(wait=True) and time.monotonic() < end:
            pass

    def wait_until(self, done: Callable[[], bool]) -> None:
        """The time limit runs from the last reply, so a slow board may take any time in all."""
        heard, pause = time.monotonic(), _FIRST_REPEAT_SECONDS
        while not done():
            if self._receive(wait=True):
                heard, pause = time.monotonic(), _FIRST_REPEAT_SECONDS
            elif (silence := time.monotonic() - heard) > self.timeout:
                raise NoAnswerError(
                    f"the board at {self.transport.name} has not answered for {self.timeout:g} s",
                    "check its cable and power, and that it is not being programmed.",
                )
            elif silence > pause:
                self._request()
                pause *= 2

    def _request(self, packets: bytes = b"") -> None:
        self._requests.append(self._sent)
        self.transport.write(packets + status_request(), SUMMARY_BYTES)

    def _receive(self, wait: bool) -> bool:
        replies = self._reader.feed(self.transport.read(wait))
        for reply in replies:
            if isinstance(reply, Summary):
                self._match(reply)
            else:
                self._page = reply
        return bool(replies)

    def _match(self, summary: Summary) -> None:
        earlier, self.summary = self.summary or summary, summary
        arrived = (summary.frames - earlier.frames) % COUNTER_MODULUS
        self.health.doubtful |= summary.frames == 0 or summary.frames < earlier.frames
        before = self._settled
        self._unseen -= arrived
        if self._unseen < 0:
            self.health.restarted, self._unseen = True, self.frames_in_flight
        while self._requests:
            self._settled = self._requests.popleft()
            self._answered += 1
            if self._settled - before >= arrived:
                break
        if self._settled > before:
            self.last_frame_arrived = self._settled - before == arrived
            self.health.doubtful |= not self.last_frame_arrived and summary.frames < _MOST_MISJUDGED
        # A frame that was taken for lost may yet be counted, but only by one of the next replies.
        self._unseen = min(self._unseen, self.frames_in_flight + _MOST_MISJUDGED)
