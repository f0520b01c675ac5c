"""The frames of the simulated host, as scapy sees them, and the emulator's UDP port."""

import socket
from contextlib import closing

import numpy as np
import pytest
from scapy.layers.inet import IP, UDP, defragment
from scapy.layers.l2 import Ether

from spwm.sim.virtual import feeds
from spwm.sim.virtual.datagrams import STATUS_REQUEST, ddp_packets, unwrap, wrap
from spwm.sim.virtual.port import UdpPort
from spwm.spec import DeviceError
from tests.e2e.helpers import needs_compiler
from tests.sim.virtual.stand_in import card_plan, stand_in

CARD = card_plan().panel.network
SENDER = ("127.0.0.1", 50_000)


def by_scapy(payload):
    ether = Ether(src="0a:00:00:00:00:01", dst="02:00:c0:00:02:32")
    return (
        ether / IP(src=SENDER[0], dst="192.0.2.50", id=0) / UDP(sport=50_000, dport=4048) / payload
    )


@pytest.mark.parametrize("size", [0, 1, 10, 1450, 1472])
def test_a_datagram_is_wrapped_as_scapy_does_and_unwrapped_without_its_padding(size):
    payload = np.random.default_rng(size).bytes(size)
    assert wrap(CARD, payload, SENDER) == [bytes(by_scapy(payload))]
    datagram = unwrap(bytes(by_scapy(payload)) + bytes(18))
    assert (datagram.destination, datagram.payload) == (("192.0.2.50", 4048), payload)


def test_a_long_datagram_goes_in_fragments():
    payload = np.random.default_rng(0).bytes(4000)
    frames = wrap(CARD, payload, SENDER)
    assert [len(frame) for frame in frames] == [1514, 1514, 1082]
    assert bytes(defragment([Ether(frame) for frame in frames])[0][UDP].payload) == payload
    assert unwrap(frames[1]) is None


def test_a_burst_waits_in_the_port_while_nobody_reads_and_replies_find_their_sender():
    burst = [number.to_bytes(2) * 725 for number in range(300)]
    with closing(UdpPort()) as port, socket.socket(type=socket.SOCK_DGRAM) as client:
        client.settimeout(60)
        client.connect(("127.0.0.1", int(port.name.removeprefix("udp://127.0.0.1:"))))
        for datagram in burst:
            client.send(datagram)
        came = []
        while len(came) < len(burst) and (more := port.read(60)):
            came += more
        assert came == [(datagram, client.getsockname()) for datagram in burst]
        port.write(b"reply", client.getsockname())
        assert client.recv(99) == b"reply"


def test_a_port_whose_process_has_ended_says_so():
    with closing(UdpPort()) as port:
        port._relay.kill()
        with pytest.raises(DeviceError, match="has ended"):
            port.read(60)


def passed_on(board, feed, showing=False):
    """The stand-in sends back what it gets."""
    feed.pass_on(showing)
    board.drain()
    board.run(10)
    return [unwrap(frame.data).payload for frame in board.phy.receive()]


@pytest.fixture
def card():
    board = stand_in()
    board.vsyncs = 1
    return board, feeds.PhyFeed(board, None)


def frame(level):
    return ddp_packets(CARD, np.full((40, 24, 3), level, np.uint8))


@needs_compiler
def test_a_full_queue_drops_its_oldest_frames_whole(card, monkeypatch):
    board, feed = card
    feed._picture_end = 40 * 24 * 3
    monkeypatch.setattr(feeds, "MAX_QUEUED_BYTES", 7000)
    for level in range(9):
        for packet in frame(level):
            feed.queue(packet, SENDER)
    assert [passed_on(board, feed) for _ in range(3)] == [frame(7), frame(8), []]


@needs_compiler
def test_a_question_waits_for_the_frame_on_show_but_not_for_ever(card, monkeypatch):
    board, feed = card
    for _ in range(3):
        feed.queue(STATUS_REQUEST, SENDER)
    assert passed_on(board, feed, showing=True) == []
    monkeypatch.setattr(feeds, "_STATUS_SECONDS", -1)
    assert passed_on(board, feed, showing=True) == [STATUS_REQUEST]
