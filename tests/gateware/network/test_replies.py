import json

import numpy as np
import pytest
from scapy.layers.inet import ICMP, IP, UDP
from scapy.layers.l2 import ARP, Ether
from scapy.utils import checksum

from spwm.spec.current import gain_codes
from tests.ethernet import (
    ALL,
    CARD_IP,
    CARD_MAC,
    HOST_IP,
    HOST_MAC,
    HOST_PORT,
    QUERY,
    ddp,
    ddp_frame,
    to_card,
    udp,
)
from tests.gateware.network.rig import IN_A_WALL, CardRig, card_plan


@pytest.fixture
def rig():
    return CardRig()


def arp(mac=ALL, source=HOST_MAC, **fields):
    fields = {"hwsrc": HOST_MAC, "psrc": HOST_IP, "pdst": CARD_IP} | fields
    return bytes(Ether(src=source, dst=mac) / ARP(hwdst="00:00:00:00:00:00", **fields))


def assert_comes_back(reply):
    ip = reply[IP]
    assert (reply.src, reply.dst, ip.src, ip.dst) == (CARD_MAC, HOST_MAC, CARD_IP, HOST_IP)
    assert checksum(bytes(reply)[14:34]) == 0
    assert len(reply) == max(14 + ip.len, 60)
    assert ip.ttl == 64


def test_arp(rig):
    replies = rig.replies(arp(), arp(CARD_MAC))
    assert len(replies) == 2
    for reply in replies:
        said = reply[ARP]
        assert (reply.src, reply.dst, said.op) == (CARD_MAC, HOST_MAC, 2)
        assert (said.hwsrc, said.psrc, said.hwdst, said.pdst) == (
            *(CARD_MAC, CARD_IP),
            *(HOST_MAC, HOST_IP),
        )
    others = arp(pdst="192.0.2.51"), arp(op=2), arp("02:00:00:00:00:09"), arp(source=ALL)
    assert rig.replies(*others) == []
    rig.assert_sound()


def test_ping_of_any_size(rig):
    rng = np.random.default_rng(0)
    pings = [(size, int(rng.integers(1 << 16)), rng.bytes(size)) for size in (0, 1, 19, 56, 1472)]
    # These make each of the reply's sums carry, or come to all ones.
    for _, number, data in [*pings, *((0, n, b"") for n in (0xF7FE, 0xF7FF, 0xF800, 0xFFFE, 1))]:
        (reply,) = rig.replies(bytes(to_card(ttl=1) / ICMP(id=number, seq=0) / data))
        assert_comes_back(reply)
        message = bytes(reply)[34 : 14 + reply[IP].len]
        assert (reply[ICMP].type, reply[ICMP].id, message[8:]) == (0, number, data)
        assert checksum(message) == 0
    others = to_card(ALL, "255.255.255.255") / ICMP(), to_card() / ICMP(type=0)
    assert rig.replies(*map(bytes, others)) == []
    rig.assert_sound()


def test_a_burst_of_questions_is_answered_in_order_or_counted(rig):
    rng = np.random.default_rng(0)
    asked = [rng.bytes(size) for size in (1400, *rng.integers(18, 60, 79))]
    replies = rig.replies(*(bytes(to_card() / ICMP(seq=n) / data) for n, data in enumerate(asked)))
    numbers = [reply[ICMP].seq for reply in replies]
    assert numbers[:8] == list(range(8))
    assert numbers == sorted(set(numbers))
    assert [bytes(reply[ICMP].payload) for reply in replies] == [asked[n] for n in numbers]
    assert rig.counters() == {"other_packets": len(numbers), "overrun": 80 - len(numbers)}
    rig.assert_sound()


def test_ddp_queries(rig):
    status, config = rig.replies(
        udp(ddp(flags=QUERY, target=251, sequence=9, length=500), mac=ALL, ip="255.255.255.255"),
        udp(ddp(flags=QUERY, target=250)),
    )
    for reply in (status, config):
        assert_comes_back(reply)
        assert (reply[UDP].sport, reply[UDP].dport) == (4048, HOST_PORT)
        assert reply[UDP].len == reply[IP].len - 20
    body = bytes(status[UDP].payload)
    assert body[:10] == bytes([0x45, 9, 0, 251, 0, 0, 0, 0, 0, len(body) - 10])
    assert json.loads(body[10:])["status"]["man"] == "spwm"
    assert bytes(config)[42:52] == bytes([0x45, 0, 0, 250, 0, 0, 0, 0, 0, 0])


def test_settings_and_status(rig):
    (reply,) = rig.replies(udp(ddp(0xDEADBEEF, target=200, sequence=5)))
    assert_comes_back(reply)
    assert bytes(reply)[42:50] == bytes([0x45, 5, 0, 200, 0xDE, 0xAD, 0xBE, 0xEF])
    picture = rig.picture()
    rig.send(*ddp_frame(picture))
    status = rig.status(3, 6)  # all on, right behind the push
    assert (status["width"], status["height"], status["scan"]) == (45, 12, 3)
    assert (status["chip"].rstrip(b"\0"), status["frames"], status["refused"]) == (b"MBI5050", 1, 0)
    rig.assert_shows(np.full_like(picture, 255))
    rig.status(3, 0)
    rig.assert_shows(picture)
    rig.status(3, 7)
    rig.send(*ddp_frame(picture[::-1]))  # ends the pattern
    assert [rig.status(*bad)["refused"] for bad in ((3, 8), (1, 0), (4, 0), (99, 0))] == [1] * 4
    assert (rig.status()["errors"], rig.status()["refused"]) == (4, 0)
    assert rig.replies(udp(ddp(0, b"\x02\x00", target=200), mac=ALL, ip="192.0.2.255")) == []
    rig.assert_shows(picture[::-1])

    # A simulator is told to wait for a setting that comes during an upload.
    rig.send(*ddp_frame(picture))
    rig.run(50e-6)
    rig.send(udp(ddp(0, bytes([2, 100]), target=200)))
    rig.board.run_until(lambda: not rig.board.behind, 0.01)
    rig.run(5e-6)
    np.testing.assert_array_equal(rig.shown[-1], rig.words_of(picture, 100))


@pytest.mark.parametrize("allowed", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_the_gain_can_be_lowered_but_raised_only_if_allowed(allowed):
    rig = CardRig(card_plan(**(IN_A_WALL if allowed else {})))
    panel = rig.plan.panel
    low, high = gain_codes(panel, 0.5)[0], gain_codes(panel, 1.5)[0]
    assert rig.status(5, low)["refused"] == 0
    assert rig.status(6, high)["refused"] == (not allowed)
    assert rig.status(7, 64)["refused"] == 1  # which would wrap round
    rig.run(3 * rig.plan.cycle_clocks / rig.plan.clock_hz)
    red, green, blue = rig.model.last_cycle.current.reshape(panel.lanes, 3, -1)[0, :, 0]
    assert (red / blue, green / blue) == pytest.approx((0.5, 1.5 if allowed else 1), rel=0.05)
