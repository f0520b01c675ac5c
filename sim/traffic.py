"""Plays Ethernet frames into a simulated card, and asks what became of them."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from spwm.spec.aliases import Json, Progress
from spwm.spec.errors import InputError, ToolError
from spwm.spec.network import COUNTERS, DDP_PORT, PUSH_SECONDS, QUIET_SECONDS, REPLY_FIELDS
from spwm.spec.panel import Network
from spwm.spec.plan import Plan

from .exposure import MAX_SECONDS
from .pcap import Capture
from .virtual.board import VirtualBoard
from .virtual.datagrams import DDP, DDP_PUSH, STATUS_REQUEST, Datagram, ddp_packets, unwrap, wrap
from .virtual.phy import as_sent

_NS = 10**9
_UNCUT_NS = 100_000_000  # a capture that is no longer keeps its silences
_KEPT_SECONDS = 100e-6  # of every silence
_QUEUED_CLOCKS = 1 << 16
_HANDOVER_CLOCKS = 16  # from the end of the work on a push until the card is busy with it
_REPLY_SECONDS = 0.01
_COLORLIGHT_MAC = bytes.fromhex("112233445566")
_SENDER_PORT = 49152
_EVERYONE = "255.255.255.255"
_SETTING_BYTES = 2


class Traffic:
    """A capture on its way to the card of `plan`. It is refused if it would take too long.

    After `play`, `replies` has the card's own frames, timed as the capture is.
    """

    def __init__(self, plan: Plan, capture: Capture) -> None:
        assert plan.panel.network is not None
        self._plan, self._card, self._capture = plan, plan.panel.network, capture
        self._origin = 0  # the capture's time at the card's power-on; it grows with each cut
        self._ddp = [
            (time, datagram)
            for time, frame in capture.frames
            if (datagram := unwrap(frame))
            and datagram.destination[1] == DDP_PORT
            and len(datagram.payload) >= DDP.size
        ]
        self._kept = self._wait_for_no_push()
        self.replies: list[tuple[int, bytes]] = []
        if self._likely_seconds() > MAX_SECONDS:
            raise _too_long()

    @classmethod
    def of_picture(cls, plan: Plan, picture: NDArray[np.uint8]) -> Traffic:
        """DDP at line rate."""
        card = plan.panel.network
        assert card is not None
        frames = [wrap(card, packet, _sender(card))[0] for packet in ddp_packets(card, picture)]
        return cls(plan, Capture([(0, as_sent(frame)) for frame in frames], []))

    def wait_for_link(self, board: VirtualBoard) -> None:
        """A real link takes seconds to come up, by which time the card shows its pattern."""
        board.run_while(lambda: not board.vsyncs or board.pending, self._patience)

    def play(self, board: VirtualBoard, progress: Progress | None = None) -> None:
        """Until the last picture has reached the LEDs, if the card gets that far."""
        frames, phy = self._capture.frames, board.phy
        cuts = frames[-1][0] - frames[0][0] > _UNCUT_NS
        self._origin = frames[0][0] - round(board.seconds * _NS)
        for index, (time, frame) in enumerate(frames):
            if progress:
                progress("Playing the frames", index / len(frames))
            if phy.clocks_left > _QUEUED_CLOCKS:
                board.drain()
            if cuts:
                self._cut_silence(board, time)
            if (due := (time - self._origin) / _NS) > MAX_SECONDS + self._patience:
                raise _too_long()
            phy.pause_until(due)
            phy.send(frame, raw=True)
        self._settle(board, lambda: math.inf)
        self._collect(board)

    def examine(self, board: VirtualBoard) -> tuple[Json, list[str]]:
        """The card's counters, and sentences about them. The question is no part of `replies`."""
        self._collect(board)
        status = _ask(board, self._card)
        packets = {name: status[name] for name in COUNTERS}
        packets["other_packets"] -= 1  # the question itself
        total = len(self._capture.frames)
        sentences = [*self._capture.notes, f"Ethernet frames: {total:,}."]
        sentences += [f"Those that {COUNTERS[name]}: {n:,}." for name, n in packets.items() if n]
        if not packets["pixel_packets"]:
            sentences.append(f"None brought pixels for this card. {self._whose()}".strip())
        elif not board.caught_up_at:
            sentences.append("No push or show frame came behind the pixels, so none was shown.")
        return {"frames": total, "replies": len(self.replies), "packets": packets}, sentences

    @property
    def _showing_clocks(self) -> int:
        """An upload that is under way, a new one, and a whole cycle of it."""
        plan = self._plan
        return 2 * (plan.upload_clocks + plan.pass_clocks) + plan.cycle_clocks

    @property
    def _patience(self) -> float:
        return 2 * self._showing_clocks / self._plan.clock_hz + _REPLY_SECONDS

    def _collect(self, board: VirtualBoard) -> None:
        sent = board.phy.receive()
        self.replies += [(self._origin + round(each.seconds * _NS), each.data) for each in sent]

    def _likely_seconds(self) -> float:
        """Only a frame for the card can keep the silence behind it from being cut."""
        showing = self._showing_clocks / self._plan.clock_hz
        ours = (self._card.mac, _COLORLIGHT_MAC)
        return sum(
            min(max(later - time, 0) / _NS, showing if frame.startswith(ours) else _KEPT_SECONDS)
            for (time, frame), (later, _) in itertools.pairwise(self._capture.frames)
        )

    def _wait_for_no_push(self) -> range:
        """The times that can't be cut: those in which the card learns that pushes have ended."""
        ours = [
            (time, each.payload)
            for time, each in self._ddp
            if each.destination[0] in map(str, (self._card.ip, self._card.broadcast, _EVERYONE))
        ]
        pushes = [time for time, payload in ours if payload[0] & DDP_PUSH]
        pixels = [time for time, payload in ours if len(payload) > DDP.size + _SETTING_BYTES]
        wait = round(PUSH_SECONDS * _NS)
        if pushes and pixels and pixels[-1] > pushes[-1] + wait:
            return range(pushes[-1], pushes[-1] + wait + round(_REPLY_SECONDS * _NS))
        return range(0)

    def _settle(self, board: VirtualBoard, left: Callable[[], float]) -> None:
        """Until the card has shown all that it will, or there are no seconds `left`."""
        board.drain()
        board.run(round(_KEPT_SECONDS * self._plan.clock_hz))
        board.run_while(lambda: board.pending, min(left(), QUIET_SECONDS + _REPLY_SECONDS))
        board.run(_HANDOVER_CLOCKS)
        board.run_while(lambda: board.behind, min(left(), self._patience))

    def _cut_silence(self, board: VirtualBoard, time: int) -> None:
        """Skips to `time` once the card has nothing to do and its picture has had a whole cycle."""
        plan = self._plan

        def left() -> float:
            return (time - self._origin) / _NS - board.seconds

        if left() < board.phy.clocks_left / plan.clock_hz + _KEPT_SECONDS:
            return
        self._settle(board, left)
        unseen = board.caught_up_at + plan.cycle_clocks + plan.line_clocks - board.clocks
        if self._origin + round(board.seconds * _NS) in self._kept:
            kept = (self._kept.stop - self._origin) * plan.clock_hz // _NS - board.clocks
            unseen = max(unseen, kept)
        board.run(min(unseen, int(left() * plan.clock_hz)))
        self._collect(board)
        self._origin += max(round(left() * _NS), 0)

    def _whose(self) -> str:
        """For whom the capture has pixels."""
        card = self._card
        targets = Counter(
            (each.destination[0], each.mac)
            for _, each in self._ddp
            if len(each.payload) > DDP.size + _SETTING_BYTES
        )
        if not targets:
            return ""
        if (str(card.ip), card.mac) in targets:
            return f"It takes its picture from DDP's offset {card.offset:,}."
        (ip, mac), _ = targets.most_common(1)[0]
        return (
            f"The capture's DDP is for {ip} at {mac.hex(':')}, and the card is {card.ip} at "
            f"{card.mac.hex(':')}: set `ip` and `mac` under [network] to match."
        )


def _ask(board: VirtualBoard, card: Network) -> dict[str, int]:
    board.phy.send(*wrap(card, STATUS_REQUEST, _sender(card)))
    replies: list[Datagram] = []

    def waiting() -> bool:
        replies.extend(filter(None, (unwrap(each.data) for each in board.phy.receive())))
        return not replies

    board.run_while(waiting, _REPLY_SECONDS)
    if not replies:
        raise ToolError("the simulated card didn't answer a request for its status")
    body, status = replies[0].payload[DDP.size :], {}
    for name, size in REPLY_FIELDS:
        status[name], body = int.from_bytes(body[:size], "little"), body[size:]
    return status


def _sender(card: Network) -> tuple[str, int]:
    """A neighbour of the card's."""
    last = card.broadcast - 1
    return str(last - (last == card.ip)), _SENDER_PORT


def _too_long() -> InputError:
    return InputError(
        f"the capture takes over {MAX_SECONDS} s of the card's time, even with its silences cut",
        "keep a part of it, as with `editcap -r IN OUT 1-2000`.",
    )
