"""Captures as scapy writes them, and as other recorders do by the formats' specifications."""

import gzip
import struct
import zlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scapy.layers.inet import IP
from scapy.layers.l2 import Ether
from scapy.utils import PcapNgWriter, PcapWriter, rdpcap

from spwm.sim import pcap
from spwm.sim.pcap import format_capture, read_capture
from spwm.spec import InputError

LONG = bytes(
    Ether(src="02:00:00:00:00:01", dst="02:00:00:00:00:02", type=0x88B5) / bytes(range(87))
)
SHORT = LONG[:42]
OTHERS = LONG[:6] + bytes.fromhex("020000000003") + LONG[12:]


def fcs(frame):
    return frame + struct.pack("<I", zlib.crc32(frame))


ON_THE_WIRE = [
    (1_700_000_000_250_000_000, fcs(LONG)),
    (1_700_000_001_500_000_000, fcs(SHORT + bytes(18))),
]


def written(writer):
    with writer:
        for frame, time in ((LONG, 1_700_000_000.25), (SHORT, 1_700_000_001.5)):
            packet = Ether(frame)
            packet.time = time
            writer.write(packet)


def classic(*frames, link=1, snap=65535):
    records = (struct.pack("<4I", 0, 0, len(f[:snap]), len(f)) + f[:snap] for f in frames)
    return struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, snap, link) + b"".join(records)


def block(order, kind, layout, *fields, rest=b""):
    body = struct.pack(order + layout, *fields) + rest + bytes(-len(rest) % 4)
    size = struct.pack(order + "I", len(body) + 12)
    return struct.pack(order + "I", kind) + size + body + size


def section(order="<"):
    return block(order, 0x0A0D0D0A, "IHHq", 0x1A2B3C4D, 1, 0, -1)


def interface(order="<", link=1, **options):
    codes = {"resolution": 9, "fcs": 13, "offset": 14}
    rest = b"".join(
        struct.pack(order + "HH", codes[name], len(value)) + value + bytes(-len(value) % 4)
        for name, value in options.items()
    )
    return block(order, 1, "HHI", link, 0, 0, rest=rest)


def packet(frame, ticks=0, index=0, order="<"):
    return block(order, 6, "5I", index, *divmod(ticks, 1 << 32), len(frame), len(frame), rest=frame)


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "in").write_bytes(content)
        return read_capture(tmp_path / "in")

    return read


def frames_of(capture):
    return [frame for _, frame in capture.frames]


@pytest.mark.parametrize("gz", [False, True])
@pytest.mark.parametrize("nano", [False, True])
@pytest.mark.parametrize("order", "<>")
def test_pcap_of_any_kind_gives_padded_frames_with_their_fcs(order, nano, gz, tmp_path):
    written(PcapWriter(str(tmp_path / "in"), endianness=order, nano=nano, gz=gz))
    assert read_capture(tmp_path / "in") == pcap.Capture(ON_THE_WIRE, [])


def test_pcapng_gives_the_same(tmp_path):
    written(PcapNgWriter(str(tmp_path / "in")))
    assert read_capture(tmp_path / "in") == pcap.Capture(ON_THE_WIRE, [])


def test_each_section_and_interface_of_pcapng_has_its_own_order_time_and_link(read):
    first = section() + interface(link=113) + interface(resolution=b"\x09")
    first += packet(bytes(70)) + block("<", 5, "3I", 0, 0, 0) + packet(LONG, 7 << 32, index=1)
    second = section(">") + interface(">", resolution=b"\x8a", offset=struct.pack(">q", 40))
    second += packet(LONG, 512, order=">") + block(">", 3, "I", len(LONG), rest=LONG)
    second += block(">", 2, "HH4I", 0, 0, 0, 1024, len(LONG), len(LONG), rest=LONG)
    capture = read(first + second)
    times = [7 << 32, 40_500_000_000, 40_500_000_000, 41_000_000_000]
    assert capture.frames == [(time, fcs(LONG)) for time in times]
    assert capture.notes == ["Packets that are not Ethernet were left out: 1 of 5."]


def test_a_sender_with_one_right_fcs_has_one_on_each_frame(read):
    wrong, runt = fcs(LONG)[:-1] + b"?", fcs(SHORT)
    capture = read(classic(wrong, fcs(LONG), runt, OTHERS))
    assert frames_of(capture) == [wrong, fcs(LONG), runt, fcs(OTHERS)]


def test_a_file_may_say_that_it_keeps_the_fcs(read):
    assert frames_of(read(classic(LONG, link=0x2400_0001))) == [LONG]
    assert frames_of(read(section() + interface(fcs=b"\4") + packet(LONG))) == [LONG]


def test_an_ip_checksum_that_was_left_to_the_network_card_is_filled_in(read):
    ether = Ether(src="02:00:00:00:00:01", dst="02:00:00:00:00:02")
    right, blank, wrong = (
        bytes(ether / IP(src="192.0.2.1", dst="192.0.2.2", tos=4, chksum=each) / bytes(50))
        for each in (None, 0, 1)
    )
    assert frames_of(read(classic(blank, wrong, LONG))) == [fcs(right), fcs(wrong), fcs(LONG)]
    assert frames_of(read(classic(fcs(blank)))) == [fcs(blank)]


def test_frames_keep_their_spacing_after_the_time_has_gone_back(read):
    packets = b"".join(packet(LONG, ticks) for ticks in (900, 950, 10, 40, 39, 100))
    times = [time for time, _ in read(section() + interface() + packets).frames]
    assert times == [1000 * ticks for ticks in (900, 950, 950, 980, 980, 1041)]


def test_a_giant_that_was_cut_stays_a_giant(read):
    giant, whole = frames_of(read(classic(LONG * 90, LONG, snap=200)))
    assert (len(giant) > 1522, whole) == (True, fcs(LONG))


@pytest.mark.parametrize("lost", [1, 20, len(LONG) + 10])
@pytest.mark.parametrize(
    "content", [classic(LONG, LONG), section() + interface() + 2 * packet(LONG)], ids=["pcap", "ng"]
)
def test_a_recorder_that_was_killed_leaves_the_frames_before(content, lost, read):
    capture = read(content[:-lost])
    assert frames_of(capture) == [fcs(LONG)]
    assert "ends in the middle" in capture.notes[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"$timescale 1ns $end", "not a pcap or pcapng file.*spwm inspect"),
        (gzip.compress(classic(LONG))[:-9], "damaged gzip"),
        (bytes.fromhex("04224d186440a7"), "LZ4.*editcap"),
        (classic(), "has no frames"),
        (classic(LONG, link=113), 'the interface "any".*tcpdump -i eth0'),
        (section() + interface(link=147) + packet(LONG), "link type 147"),
        (classic(LONG, SHORT, snap=96), "first 96 bytes of 1 of its 2 frames.*-s 0"),
        (classic(LONG) + b"\xff" * 40, "damaged after 1 frames"),
        (section() + packet(LONG), "damaged after 0 frames"),
        (section() + interface() + packet(LONG)[:-1] + b"?", "damaged"),
    ],
    ids=range(11),
)
def test_what_cannot_be_played_is_refused_with_a_reason(content, message, read):
    with pytest.raises(InputError, match=f"(?s){message}"):
        read(content)


def test_too_much_is_refused_however_it_is_packed(read, monkeypatch):
    with pytest.raises(InputError, match="more than 100,000 frames"):
        read(classic(*[b""] * 100_001))
    monkeypatch.setattr(pcap, "MAX_FILE_BYTES", 1 << 20)
    large = classic(*[LONG] * 10_000)
    for content in (large, gzip.compress(large)):
        with pytest.raises(InputError, match="more than 1 MiB"):
            read(content)


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(st.booleans(), st.dictionaries(st.integers(0, 95), st.integers(0, 255), max_size=3))
def test_damage_gives_frames_or_a_clear_error(tmp_path_factory, ng, damage):
    whole = section() + interface(resolution=b"\6") + packet(LONG) if ng else classic(SHORT, LONG)
    path = tmp_path_factory.getbasetemp() / "damaged.pcap"
    path.write_bytes(bytes(damage.get(index, byte) for index, byte in enumerate(whole)))
    try:
        assert read_capture(path).frames
    except InputError as error:
        assert error.fix


def test_scapy_reads_what_is_written(tmp_path):
    (tmp_path / "out").write_bytes(format_capture([(1_500_000_000, LONG), (2_000_001_000, SHORT)]))
    packets = rdpcap(str(tmp_path / "out"))
    assert [(float(each.time), bytes(each)) for each in packets] == [(1.5, LONG), (2.000001, SHORT)]
    assert packets[0][Ether].type == 0x88B5
