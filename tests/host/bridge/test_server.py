import errno
import socket
import threading
import tracemalloc
from contextlib import ExitStack, closing
from unittest import mock

import numpy as np
import pytest

from spwm.host import connect
from spwm.host.bridge.artnet import ArtNetReceiver
from spwm.host.bridge.ddp import DdpReceiver
from spwm.host.bridge.e131 import E131Receiver
from spwm.host.bridge.server import Server, parse_address
from spwm.host.keeper import Keeper
from spwm.host.tiling import Tiling
from spwm.spec import DeviceError, InputError
from tests.host.bridge.datagrams import ART_POLL, ddp
from tests.host.fake_board import current_board, eventually, make_panel, noise, on_socket
from tests.host.senders import LOOPBACK, SENDERS, send_datagrams

RECEIVERS = {
    "DDP": lambda size, show: DdpReceiver(size, show, None),
    "Art-Net": lambda size, show: ArtNetReceiver(size, show, None, None),
    "E1.31": lambda size, show: E131Receiver(size, show, None, None),
}


@pytest.fixture
def server():
    with closing(Server()) as server:
        yield server


@pytest.mark.parametrize("send", SENDERS)
def test_real_senders_arrive_byte_for_byte(server, send):
    frames, pictures = [], [noise(seed, 64, 64) for seed in range(3)]
    receiver = RECEIVERS[SENDERS[send]](pictures[0].size, frames.append)
    _, port = server.listen(receiver, (LOOPBACK, 0))
    send(port, *pictures)
    eventually(lambda: server.poll() or len(frames) >= 3)
    assert frames == [picture.tobytes() for picture in pictures]
    assert receiver.counters.malformed == 0


@pytest.mark.parametrize(
    ("name", "query", "start"),
    [("DDP", ddp(flags=0x42, target=251), b"\x45"), ("Art-Net", ART_POLL, b"Art-Net\0\0\x21")],
)
def test_the_asker_is_answered(server, name, query, start):
    address = server.listen(RECEIVERS[name](12, None), (LOOPBACK, 0))
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as asker:
        asker.bind((LOOPBACK, 0))
        asker.settimeout(30)
        asker.sendto(query, address)
        server.poll()
        assert asker.recv(1024).startswith(start)


def test_a_flood_leaves_memory_flat_and_the_newest_frame_wins(server):
    board, gate = current_board(make_panel()), threading.Event()
    board.spoil = lambda opcode: opcode == 1 and not gate.wait(30)  # holds the first frame up
    keeper = Keeper("board", lambda: connect(board.panel, port), lambda link: None, print)

    def offer(pixels):
        tiling.offer(np.frombuffer(pixels, np.uint8).reshape(16, 32, 3))

    with on_socket(board) as port, ExitStack() as stack:
        keeper.connect()
        tiling = stack.enter_context(closing(Tiling(board.panel, [keeper])))
        receiver = DdpReceiver(1536, offer, None)
        _, udp_port = server.listen(receiver, (LOOPBACK, 0))

        def flood(rounds):
            for seed in range(rounds):
                send_datagrams(udp_port, *[ddp(noise(seed).tobytes(), 0, 0x41), b"junk"] * 20)
                server.poll()
            return tracemalloc.get_traced_memory()[0]

        tracemalloc.start()
        try:
            before, after = flood(5), flood(100)
        finally:
            tracemalloc.stop()
        gate.set()
        eventually(lambda: board.shows(noise(99)))
    assert receiver.counters.frames == receiver.counters.malformed == 2100
    assert after - before < 200_000  # the frames came to 3 MB
    assert len(board.shown) <= 2


@pytest.mark.parametrize(
    ("text", "address"),
    [
        ("", (LOOPBACK, 4048)),
        ("0", (LOOPBACK, 0)),
        (":99", (LOOPBACK, 99)),
        ("0.0.0.0", ("0.0.0.0", 4048)),
        ("localhost:5", ("localhost", 5)),
    ],
)
def test_addresses(text, address):
    assert parse_address(text, LOOPBACK, 4048) == address


@pytest.mark.parametrize("text", ["70000", "1234567", "a:b", "::1", "a:1:2", "udp://a"])
def test_bad_addresses(text):
    with pytest.raises(InputError, match="HOST:PORT"):
        parse_address(text, LOOPBACK, 4048)


def test_a_busy_port(server):
    address = server.listen(DdpReceiver(12, None), (LOOPBACK, 0))
    with pytest.raises(DeviceError, match="busy"):
        server.listen(DdpReceiver(12, None), address)


def test_multicast_is_refused_on_loopback(server):
    receiver = RECEIVERS["E1.31"](12, None)
    server.listen(receiver, (LOOPBACK, 0))
    with pytest.raises(InputError, match="--listen"):
        server.join(receiver, [])


def test_multicast_groups_are_spread_over_sockets(server, monkeypatch):
    """The sockets are mocks: no group is joined."""
    joined = []

    def new_socket():
        def set_option(level, option, value):
            if option == socket.IP_ADD_MEMBERSHIP and level == socket.IPPROTO_IP:
                if len(groups) == 20:
                    raise OSError(errno.ENOBUFS, "No buffer space available")
                groups.append(socket.inet_ntoa(value[:4]))

        joined.append(groups := [])
        return mock.Mock(setsockopt=set_option, getsockname=lambda: ("0.0.0.0", 5568))

    monkeypatch.setattr(server, "_new_socket", new_socket)
    monkeypatch.setattr(server, "_selector", mock.Mock())
    receiver = E131Receiver(64 * 64 * 3, None, 250, 510)
    server.listen(receiver, ("0.0.0.0", 5568))
    server.join(receiver, receiver.multicast_groups)
    assert [len(groups) for groups in joined] == [20, 5]
    assert (joined[0][0], joined[1][-1]) == ("239.255.0.250", "239.255.1.18")
