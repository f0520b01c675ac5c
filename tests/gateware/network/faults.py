"""Seeded faults among good frames. Each carries wrong pixels, and most a push as well."""

from collections import Counter

import numpy as np
from scapy.layers.inet import ICMP, IP, UDP, IPOption_Router_Alert
from scapy.layers.l2 import Dot1Q, Ether

from spwm.sim.virtual.phy import VALID, with_fcs
from tests import ethernet
from tests.ethernet import ALL, CARD_IP, CARD_MAC, HOST_IP, HOST_MAC, PUSH, ddp, to_card, udp


class Faults:
    """Each method of `KINDS` sends one fault, and returns the counters that it must raise."""

    KINDS = (
        *("flipped_bit", "runt", "giant", "cut_off", "phy_error", "bad_preamble", "noise"),
        *("fragment", "option", "vlan", "bad_checksum", "cut_with_good_fcs", "lying_length"),
        *("other_mac", "other_ip", "other_port", "other_version", "random_frame"),
        *("past_the_picture", "row_past_the_picture", "flood", "flood_of_pings", "slow_link"),
    )

    def __init__(self, rig, rng):
        self.rig, self.rng, self.phy = rig, rng, rig.board.phy
        self.width, self.height = rig.plan.panel.width, rig.plan.panel.height
        self.size = 3 * self.width * self.height

    def number(self, low, high):
        return int(self.rng.integers(low, high))

    def pick(self, *options):
        return options[self.number(0, len(options))]

    def poison(self, least=20, most=200, **fields):
        data = self.rng.bytes(self.number(least, most))
        return ddp(self.number(0, self.size), data, PUSH, **fields)

    def good_frame(self):
        """One that would do harm if it were taken."""
        row = ethernet.row(self.number(0, self.height), 0, self.rng.bytes(60))
        return self.pick(udp(self.poison()), row, ethernet.show(9))

    def send(self, frame, counter, **options):
        self.phy.send(bytes(frame), **options)
        return [counter]

    def flipped_bit(self):
        frame = bytearray(with_fcs(self.good_frame()))
        frame[self.number(0, len(frame))] ^= 1 << self.number(0, 8)
        return self.send(frame, "damaged", raw=True)

    def runt(self):
        frame = self.pick(udp(self.poison(1, 7)), ethernet.show(9)[: self.number(0, 60)])
        return self.send(with_fcs(frame), "damaged", raw=True)

    def giant(self):
        length = self.pick(1515, 1516, self.number(1517, 2200), 2044 + 100, 4092 + 70)
        return self.send(self.good_frame().ljust(length, b"\x77"), "damaged")

    def cut_off(self):
        frame = self.good_frame()
        return self.send(frame[: self.number(0, len(frame))], "damaged", raw=True)

    def phy_error(self):
        frame = self.good_frame()
        return self.send(frame, "damaged", error_at=self.number(0, len(frame) + 4))

    def bad_preamble(self):
        start = self.pick(b"\x55" * 8, b"\x55\x15\x55\xd5", b"")
        levels = np.frombuffer(start + with_fcs(self.good_frame()), np.uint8)
        self.phy.send_levels(levels | np.uint16(VALID))
        return ["damaged"]

    def slow_link(self):
        """At 100 Mb/s each clock brings half a byte, on both edges."""
        octets = np.frombuffer(b"\x55" * 7 + b"\xd5" + with_fcs(self.good_frame()), np.uint8)
        halves = np.stack([octets & 15, octets >> 4], 1).ravel()
        self.phy.send_levels(halves * np.uint16(0x11) | np.uint16(VALID))
        return ["damaged"]

    def noise(self):
        """With RX_DV low: false carriers and in-band status."""
        self.phy.send_levels(self.rng.integers(0, 256, 40) | self.rng.integers(0, 2, 40) << 9)
        return []

    def fragment(self):
        fields = self.pick({"flags": "MF"}, {"frag": 1 << self.number(0, 13)})
        return self.send(udp(self.poison(), **fields), "unsupported")

    def option(self):
        return self.send(udp(self.poison(), options=[IPOption_Router_Alert()]), "unsupported")

    def vlan(self):
        tagged = Ether(src=HOST_MAC, dst=CARD_MAC) / Dot1Q(vlan=self.number(0, 4095))
        frame = tagged / IP(src=HOST_IP, dst=CARD_IP) / UDP(dport=4048) / self.poison()
        row = ethernet.row(0, 0, self.rng.bytes(60))
        return self.send(self.pick(frame, row[:12] + b"\x81\0\0\x05" + row[12:]), "unsupported")

    def bad_checksum(self):
        frame = bytearray(udp(self.poison()))
        frame[self.pick(15, 18, 19, 22, 24, 25, 26, 29)] ^= 1 << self.number(0, 8)
        return self.send(frame, "unsupported")

    def cut_with_good_fcs(self):
        frame = self.pick(udp(self.poison()), ethernet.row(0, 0, self.rng.bytes(90)))
        return self.send(frame[: self.pick(len(frame) - 1, 60)], "unsupported")

    def lying_length(self):
        data, more = self.rng.bytes(50), self.pick(1, 2048, self.number(2, 60000))
        ddp_lies = udp(ddp(0, data, PUSH, length=50 + more))
        udp_lies = to_card() / UDP(dport=4048, len=68 + more) / ddp(0, data, PUSH)
        return self.send(self.pick(ddp_lies, udp_lies), "unsupported")

    def other_mac(self):
        frame = bytearray(self.good_frame())
        frame[self.number(0, 6)] ^= 1 << self.number(0, 8)
        return self.send(frame, "foreign")

    def other_ip(self):
        ip = self.pick(f"192.0.2.{self.number(51, 255)}", "193.0.2.50", "192.0.3.255", "239.0.2.50")
        return self.send(udp(self.poison(), mac=self.pick(CARD_MAC, ALL), ip=ip), "foreign")

    def other_port(self):
        elsewhere = udp(self.poison(), port=4048 ^ 1 << self.number(0, 16))
        return self.send(self.pick(elsewhere, udp(self.poison(), proto=6)), "foreign")

    def other_version(self):
        packet = bytearray(self.poison())
        packet[0] ^= self.pick(0x40, 0x80, 0xC0)
        return self.send(udp(bytes(packet)), "unsupported")

    def random_frame(self):
        ether_type = self.pick(0x86DD, 0x88CC, 0x5500, 0x0107, self.number(0x0900, 0x8000))
        header = Ether(src=HOST_MAC, dst=self.pick(CARD_MAC, ALL), type=ether_type)
        return self.send(bytes(header) + self.rng.bytes(self.number(46, 300)), "foreign")

    def past_the_picture(self):
        wraps = (1 << self.number(self.size.bit_length(), 32)) + self.number(0, 30)
        offset = self.pick(self.size, self.size + self.number(1, 5000), wraps, 2**32 - 3)
        return self.send(udp(ddp(offset, self.rng.bytes(30))), "outside")

    def row_past_the_picture(self):
        far = 1 << self.number(max(self.width, self.height).bit_length(), 16)
        y, x = self.pick((self.height, 0), (0, self.width), (far, 0), (0, far), (0, 0xFFFF))
        return self.send(ethernet.row(y, x, self.rng.bytes(60)), "outside")

    def flood(self):
        """The shortest frames at the line's full rate."""
        count, frame = self.number(20, 60), udp(self.poison(1, 8), ip="192.0.2.51")
        for _ in range(count):
            self.phy.send(frame)
        return ["foreign"] * count

    def flood_of_pings(self):
        """More than the card can answer. A gap follows, in which it catches up."""
        count, frame = self.number(20, 40), bytes(to_card() / ICMP())
        for _ in range(count):
            self.phy.send(frame)
        self.phy.send_levels([0], gap=3000)
        return ["other_packets"] * count


def run_faults(rig, seed, count):
    """Returns how many frames were shown, having checked each, the scan and the counters."""
    rng = np.random.default_rng(seed)
    faults, expected, phy = Faults(rig, rng), Counter(), rig.board.phy
    width, height = faults.width, faults.height
    draft = np.zeros((height, width, 3), np.uint8)
    pushed = [rig.words_of(draft).tobytes()]
    phy.send(ethernet.lone_push())
    expected["other_packets"] += 1
    while count > 0:
        picture, by_rows = rng.integers(0, 256, draft.shape, np.uint8), rng.random() < 0.3
        size = 3 * width if by_rows else faults.number(100, 700)
        frames = (
            ethernet.rows(picture) if by_rows else ethernet.ddp_frame(picture, size, push=False)
        )
        for index, frame in enumerate(frames):
            for _ in range(faults.number(0, 6)):
                expected.update(getattr(faults, faults.pick(*Faults.KINDS))())
                count -= 1
            if rng.random() < 0.1:  # lost
                count -= 1
                continue
            part = slice(index * size, (index + 1) * size)
            draft.reshape(-1)[part] = picture.reshape(-1)[part]
            for _ in range(1 + (rng.random() < 0.1)):
                phy.send(frame)
                phy.send_levels([0], gap=200)
                expected["pixel_packets"] += 1
        phy.send(ethernet.lone_push())
        if by_rows:
            phy.send(ethernet.show())
        expected["other_packets"] += 1 + by_rows
        pushed.append(rig.words_of(draft).tobytes())
        rig.board.drain()
        rig.run(rng.random() * 300e-6)
    rig.assert_shows(draft)

    order = [pushed.index(words.astype(np.int64).tobytes()) for words in rig.shown]
    assert order == sorted(order)
    # A pass is longer by the commands round a VSYNC, and no more.
    assert np.diff(rig.pass_ends).max() < 1.2 * rig.plan.pass_clocks / rig.plan.clock_hz
    phy.receive()
    counted = Counter(rig.counters())
    counted["other_packets"] += counted.pop("overrun", 0)  # pings, since no pixel was lost
    assert counted == expected
    return len(set(order))
