"""The SPI link against a model of the FT2232H's MPSSE, with FTDI's opcodes typed in."""

import pytest
from pyftdi.ftdi import Ftdi
from pyftdi.usbtools import UsbToolsError

from spwm.host import connect, flash_image
from spwm.host.diagnostics import FailedLed
from spwm.spec import DeviceError, InputError, make_plan
from tests.host.fake_board import FakeBoard, faults_page, make_panel, noise

SCK, MOSI, SELECT, FLASH_CS, CDONE, CRESET = 0x01, 0x02, 0x08, 0x10, 0x40, 0x80


class Mpsse:
    """Checks the iCEBreaker's rules for the bus as the commands are carried out."""

    def __init__(self, board):
        self.board, self.rates = board, set()
        self.player_drives, self.divide_by_5 = True, True
        self.reply, self.received = b"", bytearray()

    def open_mpsse_from_url(self, url, direction, initial, frequency, latency):
        self.url = url
        self.set_pins(initial, direction)

    def set_pins(self, levels, outputs):
        assert not outputs & (CDONE | CRESET)
        assert not (self.player_drives and outputs & (SCK | MOSI | FLASH_CS))
        assert not outputs & FLASH_CS or levels & FLASH_CS
        assert not levels & SCK
        self.outputs, self.selected = outputs, outputs & SELECT and not levels & SELECT
        self.player_drives = self.player_drives and not self.selected

    def write_data(self, data):
        while data:
            opcode, count, size = data[0], int.from_bytes(data[1:3], "little") + 1, 3
            if opcode == 0x80:
                self.set_pins(data[1], data[2])
            elif opcode == 0x86:
                self.hz = (6e6 if self.divide_by_5 else 30e6) / count
            elif opcode == 0x11:  # bytes out, changing on the falling edge, highest bit first
                self.clock(data[3 : 3 + count])
                self.rates.add(self.hz)
                size += count
            elif opcode == 0x20:  # bytes in, on the rising edge
                assert self.hz <= 2e6
                self.received += self.clock(bytes(count))
            else:
                assert opcode in (0x87, 0x8A, 0x8D, 0x97)
                self.divide_by_5 &= opcode != 0x8A
                size = 1
            data = data[size:]

    def clock(self, data):
        assert self.selected and self.outputs == SCK | MOSI | SELECT | FLASH_CS
        return self.exchange(data)

    def exchange(self, data):
        out, self.reply = self.reply[: len(data)], self.reply[len(data) :]
        if reply := self.board.feed(bytes(data)):
            self.reply = bytes(2) + reply
        return out.ljust(len(data), b"\0")

    def read_data_bytes(self, size, attempt):
        data, self.received = self.received[:size], self.received[size:]
        return data

    def close(self):
        assert not getattr(self, "selected", False)


@pytest.fixture
def plug_in(monkeypatch):
    def plug(chip):
        for name in ("open_mpsse_from_url", "write_data", "read_data_bytes", "close"):
            monkeypatch.setattr(Ftdi, name, getattr(chip, name))
        return chip

    return plug


@pytest.mark.parametrize(("width", "height"), [(64, 64), (256, 128)])
def test_frames_and_diagnostics(plug_in, width, height):
    panel = make_panel(width=width, height=height, scan=32, pins={"sdo": "pmod2.1"})
    page = faults_page([(width // 16, 0)], [1] * (32 * width - 1) + [0])
    chip = plug_in(Mpsse(FakeBoard(panel, page=page)))
    pictures = [noise(seed, width, height) for seed in range(8)]
    with connect(panel, "spi") as link:
        for picture in pictures:
            link.show(picture)
        assert [(led.x, led.y) for led in link.diagnose().failed_leds] == [(width - 1, 31)]
    assert chip.board.shown == [picture.tobytes() for picture in pictures]
    assert (chip.url, chip.rates) == ("ftdi://ftdi:2232h/1", {30e6})


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (ValueError("No backend available"), "libusb"),
        (ValueError("The device has no langid"), "no permission"),
        (OSError(16, "Resource busy"), "is busy"),
        (UsbToolsError("2 USB devices match URL"), "several"),
        (UsbToolsError("No USB device matches URL"), "plug the board in"),
    ],
)
def test_failures_to_open(plug_in, error, words):
    def fail(*arguments, **options):
        raise error

    chip = Mpsse(None)
    chip.open_mpsse_from_url = fail
    plug_in(chip)
    with pytest.raises(DeviceError, match=words):
        connect(make_panel(), "spi")


def test_no_answer_points_to_the_jumper(plug_in):
    plug_in(Mpsse(FakeBoard(make_panel(), spoil=lambda opcode: True)))
    with pytest.raises(DeviceError, match="J29"):
        connect(make_panel(), "spi", timeout=0.05)


def test_a_board_with_no_spi():
    with pytest.raises(InputError, match="no SPI"):
        connect(make_panel(), "spi", board="ulx3s")


class MpsseOnGateware(Mpsse):
    def exchange(self, data):
        self.board.spi.send(bytes(data), self.hz)
        self.board.drain()
        return self.board.spi.receive()


@pytest.mark.slow
def test_the_gateware_itself_answers_over_spi_while_its_flash_plays(plug_in):
    from spwm.sim import parse_faults
    from spwm.sim.model import Hardware, PanelModel
    from spwm.sim.virtual.board import VirtualBoard

    pins = {"sdo": ["pmod2.1", "pmod2.2"]}
    panel = make_panel("MBI5353", height=8, scan=4, colour={"order": "GBR"}, pins=pins)
    faults = parse_faults(panel, ["open:19,2,red", "short:4,3,blue", "break:1,1"])
    board = VirtualBoard(
        make_plan(panel, "icebreaker"),
        PanelModel(Hardware.of(panel), faults=faults),
        flash_image=flash_image(panel, [(noise(1, 32, 8), 0.001), (noise(2, 32, 8), 0.001)]),
    )
    board.run(20_000)
    plug_in(MpsseOnGateware(board))
    with connect(panel, "spi", timeout=120) as link:
        for seed in range(6):
            link.show(noise(seed, 32, 8))
        status, found = link.status(), link.diagnose()
    assert (status.frames, status.errors) == (6, 0)
    assert found.failed_leds == (FailedLed(4, 3, "blue", "short"), FailedLed(19, 2, "red", "open"))
    assert [(chain.chips, chain.read_back) for chain in found.chains] == [(2, True), (0, None)]
