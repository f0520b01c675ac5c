"""`sim` and `emulate` with a card on Ethernet. scapy makes and reads the frames."""

import json
import socket
import subprocess

import numpy as np
import pytest
from PIL import Image
from scapy.layers.inet import ICMP, UDP
from scapy.layers.l2 import ARP, Ether
from scapy.utils import RawPcapWriter, rdpcap

from spwm.cli.main import main
from spwm.cli.sim import print_summary
from spwm.sim import simulate
from spwm.sim.virtual import sdram
from spwm.spec import InputError, Pattern, format_panel
from spwm.spec.patterns import draw_pattern
from tests.e2e.helpers import (
    SMALL,
    as_shown,
    assert_exact,
    needs_compiler,
    plan_of,
    random_picture,
)
from tests.e2e.test_emulate import PATIENCE, running, spwm
from tests.ethernet import (
    ALL,
    CARD_IP,
    CARD_MAC,
    HOST_IP,
    HOST_MAC,
    ddp,
    ddp_frame,
    lone_push,
    to_card,
)

pytestmark = needs_compiler

BOARD = "colorlight-5a-75b-v8"
CARD = {**SMALL, "width": 64, "pins": {}, "board": BOARD}
CARD["network"] = {"ip": CARD_IP, "offset": 300}
PLAN = plan_of(CARD, BOARD)
EPOCH = 1_700_000_000


def picture(seed):
    return as_shown(random_picture(PLAN.panel, seed), 13)


def frames(seed, offset=300, **options):
    """Two packets."""
    return ddp_frame(picture(seed).tobytes(), offset=offset, **options)


def write_capture(path, bursts):
    """From lists of frames by their time."""
    with RawPcapWriter(str(path), linktype=1) as writer:
        writer.write_header(None)
        for time, burst in bursts.items():
            for frame in burst:
                writer.write_packet(bytes(frame), EPOCH + int(time), round(time % 1 * 1e6))


@pytest.fixture
def alter(monkeypatch):
    """Changes a constant of the design, which the cache can't see, so it is kept out of it."""
    monkeypatch.setattr("spwm.spec.fingerprint.source_digest", lambda: None)
    return monkeypatch.setattr


@pytest.fixture
def play(tmp_path, monkeypatch, capsys):
    """Takes lists of frames by their time, and gives what `sim` prints."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "card.toml").write_text(format_panel(CARD))

    def play(bursts, status=0):
        write_capture("in.pcap", bursts)
        assert main(["sim", "card.toml", "--pcap", "in.pcap"]) == status
        printed = capsys.readouterr()
        return printed.out + printed.err

    return play


def shown():
    return np.asarray(Image.open("out/shown.png"))


def report():
    with open("out/report.json") as file:
        return json.load(file)


def test_a_picture_goes_in_through_the_phy_and_is_exact(tmp_path, capsys):
    (tmp_path / "replies.pcap").write_text("of an earlier run")
    print_summary(assert_exact(PLAN, out=tmp_path), tmp_path)
    assert "every LED is right" in capsys.readouterr().out
    assert not (tmp_path / "replies.pcap").exists()


def test_a_capture_leaves_its_last_picture_and_the_cards_replies_at_the_captures_times(play):
    arp = Ether(src=HOST_MAC, dst=ALL) / ARP(hwsrc=HOST_MAC, psrc=HOST_IP, pdst=CARD_IP)
    ping = to_card() / ICMP(id=3, seq=4) / b"hello"
    printed = play({0: [arp], 60: frames(0), 60.5: [ping], 3600: frames(1) + frames(2)[:1]})

    np.testing.assert_array_equal(shown(), picture(1))
    assert "brought pixels of the picture: 5." in printed
    assert report()["simulated_seconds"] < 0.05
    counts = {name: count for name, count in report()["pcap"]["packets"].items() if count}
    assert counts == {"pixel_packets": 5, "other_packets": 2}
    answer, echo = rdpcap("out/replies.pcap")
    assert (answer[ARP].op, answer[ARP].hwsrc) == (2, CARD_MAC)
    assert (echo[ICMP].type, echo[ICMP].seq, echo.load) == (0, 4, b"hello")
    assert [float(each.time - EPOCH) for each in (answer, echo)] == pytest.approx(
        [0, 60.5], abs=2e-5
    )


@pytest.mark.parametrize(
    ("burst", "reason"),
    [
        (
            lambda: frames(0, ip="192.0.2.60", mac="02:00:00:00:00:60"),
            "is for 192.0.2.60 at 02:00:00:00:00:60, and the card is 192.0.2.50",
        ),
        pytest.param(
            lambda: frames(0, offset=9000), "from DDP's offset 300", marks=pytest.mark.slow
        ),
        pytest.param(
            lambda: [lone_push(), *frames(0, push=False)], "No push", marks=pytest.mark.slow
        ),
    ],
    ids=["address", "offset", "push"],
)
def test_a_capture_that_shows_nothing_says_why(burst, reason, play):
    assert reason in play({0: burst()})
    np.testing.assert_array_equal(shown(), draw_pattern(Pattern.BARS, 64, 8))


@pytest.mark.slow
def test_a_short_capture_keeps_its_silences(play):
    play({0: [lone_push()], 0.03: [lone_push()]})
    assert report()["simulated_seconds"] > 0.03


@pytest.mark.slow
def test_a_silence_in_which_the_card_stops_awaiting_pushes_is_not_cut(tmp_path, alter):
    for module in ("spec.network", "sim.traffic"):
        alter(f"spwm.{module}.PUSH_SECONDS", 0.03)
    write_capture(tmp_path / "in.pcap", {0: frames(0), 5: frames(1, push=False)})
    np.testing.assert_array_equal(simulate(PLAN, pcap=tmp_path / "in.pcap").shown, picture(1))


@pytest.mark.slow
def test_the_run_waits_for_a_picture_that_only_the_cards_timer_shows(tmp_path, alter):
    alter("spwm.spec.network.QUIET_SECONDS", 0.02)
    write_capture(tmp_path / "in.pcap", {0: frames(0, push=False)[:1]})
    result = simulate(PLAN, pcap=tmp_path / "in.pcap")
    assert result.shown.tobytes() == picture(0).tobytes()[:1440].ljust(64 * 8 * 3, b"\0")


def test_a_capture_that_would_take_too_long_is_refused_at_once(play):
    assert "over 10 s" in play(dict.fromkeys(range(4000), frames(0)), status=2)


def test_a_capture_needs_a_card_and_brings_its_own_picture():
    with pytest.raises(InputError, match=r"\[network\]"):
        simulate(plan_of(SMALL), pcap="in.pcap")
    with pytest.raises(InputError, match="its own pictures"):
        simulate(PLAN, pcap="in.pcap", picture=picture(0))


@pytest.mark.slow
def test_a_picture_in_sdram_is_exact_and_a_rule_broken_there_fails_the_run(alter):
    plan = plan_of(CARD, BOARD, width=128, height=32, scan=16, parallel=2)
    assert plan.store.in_sdram
    assert_exact(plan)
    alter(sdram, "_RCD_NS", 40)
    result = simulate(plan, picture=random_picture(plan.panel), sweeps=1)
    assert list(result.report["breach_counts"]) == ["tRCD"]
    assert "(tRCD)" in result.problems[0]


def test_the_emulator_shows_a_burst_of_frames_before_it_answers_the_question_behind(tmp_path):
    (tmp_path / "card.toml").write_text(format_panel(CARD))
    command = ["emulate", tmp_path / "card.toml", "--out", tmp_path]
    with (
        running(*command, stderr=subprocess.STDOUT) as emulator,
        socket.socket(type=socket.SOCK_DGRAM) as client,
    ):
        port = emulator.stdout.readline().removeprefix("port: udp://127.0.0.1:")
        client.settimeout(PATIENCE)
        client.connect(("127.0.0.1", int(port)))
        for junk in (b"", b"?", bytes(3000)):
            client.send(junk)
        for seed in range(3):
            for frame in frames(seed, push=seed > 0):
                client.send(bytes(Ether(frame)[UDP].payload))
        client.send(ddp(target=200))
        reply = client.recv(999)
        np.testing.assert_array_equal(Image.open(tmp_path / "shown.png"), picture(2))
        assert (reply[12], reply[14]) == (3, 0)  # frames, and those dropped

        Image.fromarray(picture(3)).save(tmp_path / "in.png")
        url = f"udp://127.0.0.1:{port.strip()}"
        assert spwm("stream", command[1], tmp_path / "in.png", "--port", url).returncode == 0
        np.testing.assert_array_equal(Image.open(tmp_path / "shown.png"), picture(3))
        emulator.terminate()
        assert "Stopped after" in emulator.stdout.read()
