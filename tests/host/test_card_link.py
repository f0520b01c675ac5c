"""The link to a fake card on loopback. No test lets a datagram go anywhere else."""

import errno
import itertools
import random
import socket
from contextlib import closing
from ipaddress import IPv4Address
from unittest import mock

import pytest

from spwm.host import Link, connect
from spwm.host.bridge.ddp import DdpReceiver
from spwm.host.bridge.server import Server
from spwm.spec import DeviceError, InputError
from tests.host.fake_board import make_panel, noise, running
from tests.host.fake_card import FakeCard, on_udp

PANEL = make_panel(network={"ip": "127.0.0.1"})
LARGE = make_panel(width=256, height=128, scan=32, network={"ip": "127.0.0.1"})


@pytest.fixture(autouse=True)
def brisk(monkeypatch):
    monkeypatch.setattr("spwm.host.udp._REPEAT_SECONDS", {True: (0.01, 0.05), False: (0.01, 0.05)})


@pytest.fixture
def no_network(monkeypatch):
    """Sockets are mocks that nothing answers."""
    udp = mock.Mock()
    monkeypatch.setattr("spwm.host.udp.socket.socket", lambda *kind: udp)
    monkeypatch.setattr("spwm.host.udp.socket.gethostbyname", lambda host: str(IPv4Address(host)))
    monkeypatch.setattr("spwm.host.udp.select.select", lambda *lists: ([], [], []))
    return udp


def is_push(datagram):
    return datagram[0] == 0x41


@pytest.mark.parametrize(("panel", "offset"), [(PANEL, 0), (LARGE, 30_001)])
def test_frames_arrive_at_the_cards_offset_and_show_at_their_push(panel, offset):
    card = FakeCard(panel, offset=offset)
    pictures = [noise(seed, panel.width, panel.height) for seed in range(3)]
    with on_udp(card) as port, connect(panel, port) as link:
        assert isinstance(link, Link) and link.outdated == ()
        for picture in pictures:
            link.show(picture)
        status = link.status()
    assert card.shown == [picture.tobytes() for picture in pictures]
    assert (card, "shown unasked") not in card.log
    assert (status.frames, status.ddp_offset) == (3, offset)
    assert status.packets["pixel_packets"] == 3 * -(-pictures[0].size // 1440)


@pytest.mark.parametrize("seed", range(4))
def test_every_frame_shows_whole_and_once_though_datagrams_are_lost(seed):
    rng = random.Random(seed)
    card = FakeCard(LARGE, copies=lambda datagram: rng.random() > 0.1)
    pictures = [noise(seed, 256, 128) for seed in range(3)]
    card.armed = True  # the first push may be lost
    with on_udp(card) as port, connect(LARGE, port) as link:
        for picture in pictures:
            link.show(picture)
        link.set_brightness(0.2)
    assert card.shown == [picture.tobytes() for picture in pictures]
    assert card.settings == {2: 51}


def test_a_card_is_pushed_again_after_a_rest(monkeypatch, clock):
    monkeypatch.setattr("spwm.host.card_link.time", clock)
    card = FakeCard(PANEL)
    with on_udp(card) as port, connect(PANEL, port) as link:
        for seed in range(2):
            link.show(noise(seed))
            clock.sleep(1)
            card.armed = False
    assert [what for _, what in card.log if what != "pixels"] == ["shown", "shown"]


def test_repeated_datagrams_do_no_harm():
    card = FakeCard(PANEL, copies=lambda datagram: 2)
    with on_udp(card) as port, connect(PANEL, port) as link:
        for seed in range(5):
            link.show(noise(seed))
            assert link.status().frames == seed + 1
    assert card.shown == [noise(seed).tobytes() for seed in range(5)]


def test_repeats_do_not_make_up_for_a_loss():
    rng = random.Random(1)
    card = FakeCard(LARGE, copies=lambda datagram: 2 * (len(datagram) < 99 or rng.random() > 0.1))
    pictures = [noise(seed, 256, 128) for seed in range(3)]
    with on_udp(card) as port, connect(LARGE, port) as link:
        for picture in pictures:
            link.show(picture)
            assert card.shows(picture)


@pytest.mark.parametrize("at", [0, 1, 40, 68, 69])
def test_a_card_that_restarts_within_a_frame_is_dimmed_and_gets_all_of_it(at):
    """It restarts after that many of 69 packets, and is deaf until it is asked something."""

    def arrives(datagram):
        nonlocal deaf
        if datagram[3] == 200:
            deaf = False
        elif card.counters[0] == 1000 + 69 + at:
            card.power_on()
            deaf = True
        if is_push(datagram) and card.unshown and not deaf:
            levels.append(card.settings.get(2))
        return not deaf

    card, deaf, levels = FakeCard(LARGE), False, []
    card.counters = [1000] * 7
    with on_udp(card) as port, connect(LARGE, port) as link:
        link.set_brightness(0.2)
        link.show(noise(1, 256, 128))
        card.copies = lambda datagram: datagram[0] == 0x45 or arrives(datagram)
        link.show(picture := noise(2, 256, 128))
        assert card.shows(picture) and link.health.restarted
    assert card.shown == [noise(seed, 256, 128).tobytes() for seed in (1, 2)]
    assert levels == [51]


@pytest.mark.parametrize("lost", [{0}, {1, 2}])
def test_a_lost_push(lost):
    pushes = itertools.count()
    card = FakeCard(PANEL, copies=lambda d: not (is_push(d) and next(pushes) in lost))
    with on_udp(card) as port, connect(PANEL, port) as link:
        link.show(noise(1))
        assert card.shown == [noise(1).tobytes()]


def test_no_frame_replaces_another():
    card = FakeCard(PANEL, busy_polls=5)
    with on_udp(card) as port, connect(PANEL, port) as link:
        for seed in range(4):
            link.show(noise(seed))
    assert (len(card.shown), card.dropped) == (4, 0)


def test_counters_may_wrap_and_a_restart_is_noticed():
    card = FakeCard(PANEL)
    card.counters[:2] = 2**32 - 3, 2**32 - 3
    with on_udp(card) as port, connect(PANEL, port) as link:
        for seed in range(3):
            link.show(noise(seed))
        assert len(card.shown) == 3 and not link.health.restarted
        card.power_on()
        link.status()
        assert link.health.restarted


def test_a_network_that_drops_every_large_datagram():
    card = FakeCard(PANEL, copies=lambda datagram: len(datagram) < 1000)
    with on_udp(card) as port, pytest.raises(DeviceError, match="did not get through"):
        with connect(PANEL, port) as link:
            link.show(noise(1))
    assert not card.shown


def test_settings():
    card = FakeCard(PANEL)
    with on_udp(card) as port, connect(PANEL, port) as link:
        link.set_brightness(0.2)
        link.set_gain([1, 0.5, 0.125])
        link.set_pattern("grid")
        with pytest.raises(InputError, match="no diagnostics"):
            link.diagnose()
    assert card.settings == {2: 51, 3: 5, 5: 0b111111, 6: 0b011011, 7: 0}
    assert not card.shown


def test_a_refused_gain_names_the_key_and_changes_no_colour():
    panel = make_panel(driver={"gain": 0.5}, network={"ip": "127.0.0.1"})
    card = FakeCard(panel, highest_gain=0b011011)
    with on_udp(card) as port, connect(panel, port) as link:
        with pytest.raises(DeviceError, match="allow_gain = true"):
            link.set_gain([0.2, 0.2, 1])
    assert not card.settings


def test_what_the_card_was_built_for_is_checked():
    with on_udp(FakeCard(LARGE)) as port, pytest.raises(DeviceError, match="another panel: 256x"):
        connect(PANEL, port)
    other = make_panel(colour={"gamma": 1}, network={"ip": "127.0.0.2", "offset": 9})
    with on_udp(FakeCard(other)) as port, connect(PANEL, port) as link:
        assert link.outdated == ("colours",)


def test_a_bridge_is_not_taken_for_a_card():
    def serve(stop):
        while not stop.is_set():
            server.poll()

    with closing(Server()) as server:
        _, port = server.listen(DdpReceiver(12, None), ("127.0.0.1", 0))
        with running(serve), pytest.raises(DeviceError, match=r"not a card.*spwm bridge"):
            connect(PANEL, f"udp://127.0.0.1:{port}")


def test_a_card_that_falls_silent_or_goes(monkeypatch):
    card = FakeCard(PANEL)
    with on_udp(card) as port:
        gone = connect(PANEL, port)
        monkeypatch.setattr("spwm.host.connection._VIRTUAL_SILENCE_SECONDS", 0.05)
        quiet = connect(PANEL, port)
        card.copies = lambda datagram: 0
        with pytest.raises(DeviceError, match="has not answered"), quiet:
            quiet.show(noise(1))
    with pytest.raises(DeviceError, match="nothing listens"), gone:
        gone.show(noise(1))


def test_the_port_is_the_panel_files_and_silence_is_explained(no_network):
    with pytest.raises(DeviceError, match=r"(?s)ping 192\.0\.2\.50.*gigabit.*jacks.*subnet.*WLED"):
        connect(make_panel(network={"ip": "192.0.2.50"}), timeout=0.03)
    no_network.connect.assert_called_once_with(("192.0.2.50", 4048))
    assert no_network.close.called
    assert socket.SO_BROADCAST not in [call.args[1] for call in no_network.setsockopt.mock_calls]


@pytest.mark.parametrize(
    ("number", "words"), [(errno.ENETUNREACH, "subnet"), (errno.EACCES, "broadcast")]
)
def test_an_address_that_the_system_refuses(no_network, number, words):
    no_network.connect.side_effect = OSError(number, "no")
    with pytest.raises(DeviceError, match=words):
        connect(PANEL, "udp://192.0.2.255")


@pytest.mark.parametrize(
    ("port", "words"),
    [
        ("udp://", "udp://HOST"),
        ("udp://127.0.0.1:0", "udp://HOST"),
        ("udp://127.0.0.1:70000", "udp://HOST"),
        ("udp://[::1]:4048", "IPv4"),
        ("udp://127.1", "four numbers"),
        ("udp://127.0.0.010", "leading zeros"),
        ("udp://255.255.255.255", "one card"),
        ("udp://239.255.0.1", "one card"),
        ("udp://0.0.0.0", "one card"),
        ("/dev/ttyUSB9", "listens on Ethernet"),
        ("127.0.0.1:4048", r"no scheme\n.*udp://127.0.0.1:4048 .*socket://127.0.0.1:4048 "),
        ("localhost:7", r"udp://localhost:7 .*socket://localhost:7 "),
        (":7", r"udp://127.0.0.1:7 "),
        ("127.0.0.1", r"udp://127.0.0.1 .*socket://127.0.0.1:PORT"),
        ("tcp://127.0.0.1:7", r"socket://127.0.0.1:7 "),
        ("udp:127.0.0.1", r"udp://127.0.0.1 "),
        ("preview", "spwm stream"),
    ],
)
def test_ports_that_are_refused_unopened(no_network, port, words):
    with pytest.raises(InputError, match=words):
        connect(PANEL, port)
    assert not no_network.mock_calls
