import errno
import os
import socket
import subprocess
import sys
from types import SimpleNamespace

import pytest
import serial

from spwm.host import connect
from spwm.host.ports import Whereabouts, find_port
from spwm.spec import DeviceError, InputError
from spwm.spec.boards import find_board
from tests.host.fake_board import (
    FakeBoard,
    Wire,
    current_board,
    faults_page,
    make_panel,
    noise,
    on_pty,
    on_socket,
)

PANEL = make_panel()
needs_pty = pytest.mark.skipif(sys.platform != "linux", reason="needs a pty that takes any rate")
ports = pytest.mark.parametrize("serve", [on_socket, pytest.param(on_pty, marks=needs_pty)])


@ports
def test_frames_arrive_after_a_host_that_died_in_mid_packet(serve):
    board = current_board(PANEL)
    board.feed(b"\0\xff\x01half a frame")
    with serve(board) as port, connect(PANEL, port) as link:
        for seed in range(30):
            link.show(noise(seed))
        status = link.status()
    assert (status.frames, status.errors, status.chip) == (30, 1, "MBI5158")
    assert board.shown == [noise(seed).tobytes() for seed in range(30)]


@needs_pty
def test_a_faults_page_longer_than_the_ports_buffers():
    panel = make_panel("MBI5353", width=128, height=64, scan=32, pins={"sdo": "pmod2.1"})
    board = FakeBoard(panel, page=faults_page([(8, 0)], [1] * (2 * 32 * 8 * 48 - 1) + [0]))
    with on_pty(board) as port, connect(panel, port, timeout=10) as link:
        assert [(led.x, led.y) for led in link.diagnose().failed_leds] == [(127, 31)]


@ports
def test_an_unplugged_board(serve):
    with serve(current_board(PANEL)) as port:
        link = connect(PANEL, port)
    with pytest.raises(DeviceError, match="unplugged"), link:
        link.show(noise(1))


@pytest.mark.parametrize(
    ("board", "words"),
    [
        (
            FakeBoard(make_panel("MBI5250", width=64)),
            "64x16 MBI5250 at 1/8 scan, not 32x16 MBI5158",
        ),
        (FakeBoard(make_panel(pins={"sdo": "pmod2.1"})), "other SDO returns"),
        (FakeBoard(PANEL, version=2), "version 2"),
    ],
)
def test_another_bitstream(board, words):
    with on_socket(board) as port, pytest.raises(DeviceError, match=words):
        connect(PANEL, port)


def test_no_answer():
    board = FakeBoard(PANEL, spoil=lambda opcode: True)
    with on_socket(board) as port, pytest.raises(DeviceError, match="no answer"):
        connect(PANEL, port, timeout=0.1)


@needs_pty
def test_a_busy_port_is_left_undisturbed():
    board = current_board(PANEL)
    with on_pty(board) as port:
        with connect(PANEL, port) as link:
            with pytest.raises(DeviceError, match="busy"):
                connect(PANEL, port)
            link.show(noise(1))
        connect(PANEL, port).close()
    assert board.shows(noise(1)) and not board.errors


@pytest.mark.parametrize(
    ("number", "words"), [(errno.EACCES, r"(?s)no permission.*dialout"), (errno.EIO, "plug")]
)
def test_a_port_that_does_not_open(monkeypatch, number, words):
    def deny(*arguments, **options):
        raise serial.SerialException(number, "could not open port")

    monkeypatch.setattr(serial, "serial_for_url", deny)
    with pytest.raises(DeviceError, match=words):
        connect(PANEL, "/dev/ttyUSB1")


def test_names_that_are_no_port(tmp_path):
    with pytest.raises(DeviceError, match="there is no port"):
        connect(PANEL, tmp_path / "ttyUSB9")
    (tmp_path / "a.png").write_text("mine")
    for name in (tmp_path / "a.png", tmp_path, "nonsense://x", "socket://127.0.0.1"):
        with pytest.raises(InputError, match="not a serial port"):
            connect(PANEL, name)
    assert (tmp_path / "a.png").read_text() == "mine"


def test_an_emulator_that_is_not_running():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        with pytest.raises(DeviceError, match="can't reach"):
            connect(PANEL, f"socket://127.0.0.1:{reserved.getsockname()[1]}")


def test_a_bitstream_at_another_baud_rate_is_found(monkeypatch, clock):
    wires = []

    def open_port(name, baud, timeout):
        if baud == 8_000_000:
            raise DeviceError("can't run at that rate")
        wires.append(Wire(FakeBoard(make_panel(width=64), spoil=lambda _: baud != 4e6), clock))
        return wires[-1]

    monkeypatch.setattr("spwm.host.connection.UartTransport", open_port)
    with pytest.raises(DeviceError, match="another panel: 64x16"):
        connect(PANEL, "COM4")
    assert len(wires) == 3 and all(wire.closed for wire in wires)


def usb(device, ids=(0x0403, 0x6010), product=None, location=None, serial_number=None):
    vid, pid = ids
    return SimpleNamespace(**locals())


def found(monkeypatch, platform, ports, board="icebreaker"):
    monkeypatch.setattr("spwm.host.ports.sys", SimpleNamespace(platform=platform))
    monkeypatch.setattr("spwm.host.ports.list_ports.comports", lambda: ports)
    return find_port(find_board(board))


@pytest.mark.parametrize(
    ("platform", "ports"),
    [
        ("linux", [usb("ttyUSB0", location="1-2:1.0"), usb("ttyUSB1", location="1-2:1.1")]),
        ("linux", [usb("ttyUSB1", location="1-2:1.1")]),
        ("linux", [usb("ttyUSB1", location="1-3:1.1"), usb("ttyUSB3", product="iCEBreaker V1.0e")]),
        (
            "darwin",
            [usb("usbserial-ib10", location="20-1"), usb("usbserial-ib11", location="20-1")],
        ),
        ("win32", [usb("COM9", serial_number="IB1A"), usb("COM10", serial_number="IB1B")]),
    ],
)
def test_the_one_board_is_found(monkeypatch, platform, ports):
    others = [usb("ttyS0", (None, None)), usb("ttyACM0", (0x2341, 0x0043))]
    assert found(monkeypatch, platform, ports + others) == ports[-1].device


def test_none_or_several_boards(monkeypatch):
    adapter = usb("ttyUSB5", (0x1A86, 0x7523))
    assert found(monkeypatch, "linux", [adapter], "colorlight-5a-75b-v7") == "ttyUSB5"
    with pytest.raises(DeviceError, match="found no icebreaker"):
        found(monkeypatch, "linux", [adapter])
    with pytest.raises(DeviceError, match="any of ttyUSB1, ttyUSB3"):
        found(monkeypatch, "linux", [usb("ttyUSB1"), usb("ttyUSB3")])


def adapter(number, serial_number, socket):
    return usb(f"ttyUSB{number}", (0x0403, 0x6001), None, f"1-{socket}", serial_number)


@pytest.mark.parametrize(
    ("serials", "later", "expected"),
    [
        ("AB", [(0, "B", 2), (1, "A", 1)], [1, 0]),  # a hub has come back in another order
        ("AB", [(0, "B", 1), (1, "A", 2)], [1, 0]),  # they have changed sockets
        ("AB", [(1, "B", 2), (2, "C", 1)], [2, 1]),  # a spare in the same socket
        ("AA", [(0, "A", 2), (1, "A", 1)], [1, 0]),
        ([None, None], [(3, None, 2), (2, None, 1)], [2, 3]),
    ],
)
def test_boards_are_followed_to_their_new_names(monkeypatch, serials, later, expected):
    ports = [adapter(index, serial, index + 1) for index, serial in enumerate(serials)]
    monkeypatch.setattr("spwm.host.ports.list_ports.comports", lambda: ports)
    whereabouts = Whereabouts(["ttyUSB0", "ttyUSB1"])
    for index in range(2):
        whereabouts.note(index, whereabouts.find(index))
    ports[:] = [adapter(*each) for each in later]
    assert [whereabouts.find(index) for index in range(2)] == [f"ttyUSB{n}" for n in expected]

    ports[:] = [adapter(0, serials[1], 2)]
    with pytest.raises(DeviceError, match="another device"):
        whereabouts.find(0)


def test_an_icebreaker_is_followed_to_its_second_port(monkeypatch):
    def channels(first):
        return [
            usb(f"ttyUSB{first + n}", location=f"1-2:1.{n}", serial_number="ib") for n in (0, 1)
        ]

    monkeypatch.setattr("spwm.host.ports.sys", SimpleNamespace(platform="linux"))
    monkeypatch.setattr("spwm.host.ports.list_ports.comports", lambda: channels(0))
    whereabouts = Whereabouts(["ttyUSB1"])
    whereabouts.note(0, "ttyUSB1")
    monkeypatch.setattr("spwm.host.ports.list_ports.comports", lambda: channels(1))
    assert whereabouts.find(0) == "ttyUSB2"


@needs_pty
def test_a_pty_that_has_become_a_terminal_is_left_alone():
    ours, theirs = os.openpty()
    name = os.ttyname(theirs)
    assert Whereabouts([name]).find(0) == name
    shell = [sys.executable, "-c", f"open({name!r}, 'r+b', 0); print(flush=True); input()"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(shell, start_new_session=True, **pipes) as process:
        process.stdout.readline()
        with pytest.raises(DeviceError, match="terminal in use"):
            Whereabouts([name]).find(0)
        process.communicate(b"\n")
    os.close(ours)
    os.close(theirs)
