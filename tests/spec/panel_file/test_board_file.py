"""Board files: what they may say, and the errors that name the key."""

import pytest

from spwm.platforms.pins import assign_pins
from spwm.platforms.programmer import choose_programmer
from spwm.spec import InputError, format_panel, load_panel, make_plan, parse_panel
from spwm.spec.panel_file.board_file import load_board

UP5K = {
    "fpga": "iCE40UP5K-SG48",
    "clock": {"pin": "35", "rate": "12 MHz"},
    "uart": {"rx": "6", "tx": "9"},
    "pins": {"dclk": "32", "le": "36", "gclk": "42", "a": "43", "sdi": ["4", "2", "47"]},
}
ECP5 = {
    "fpga": "LFE5U-25F-6BG256C",
    "clock": {"pin": "p6", "rate": "25MHz"},
    "uart": None,
    "pins": {"dclk": "M3", "le": "N1", "gclk": "M4", "a": "N5", "sdi": ["C4", "D4", "E4"]},
}
PANEL = {"chip": "MBI5158", "width": 16, "height": 2, "scan": 2}


@pytest.fixture
def write(tmp_path):
    def write(**changes):
        path = tmp_path / "My Board.toml"
        path.write_text(format_panel(UP5K | changes))
        return path

    return write


def pins_of(plan):
    return {signal: pin for signal, _, pin in assign_pins(plan.panel, plan.board).rows()}


def test_the_plan_takes_its_clock_link_and_pins(write):
    plan = make_plan(parse_panel(PANEL), str(write()))
    assert (plan.board.name, plan.clock_hz, plan.baud) == ("My Board", 30_000_000, 3_000_000)
    assert list(pins_of(plan).values()) == ["32", "36", "42", "43", "4", "2", "47"]


def test_a_panel_file_names_one_beside_itself(write, tmp_path, monkeypatch):
    write()
    (tmp_path / "panel.toml").write_text(format_panel(PANEL | {"board": "My Board.toml"}))
    panel = load_panel(tmp_path / "panel.toml")
    monkeypatch.chdir("/")
    assert make_plan(panel, panel.board).board.name == "My Board"


def test_it_reads_as_windows_saves_it(write):
    path = write()
    path.write_bytes(path.read_text().upper().replace("\n", "\r\n").encode("utf-16"))
    assert load_board(path).ports.control["gclk"] == "42"


def test_a_panel_file_adds_and_moves_pins(write):
    panel = parse_panel(PANEL | {"height": 4, "scan": 4, "pins": {"b": 38, "le": "3"}})
    pins = pins_of(make_plan(panel, write()))
    assert (pins["b"], pins["le"]) == ("38", "3")


def test_a_48_channel_chip_takes_the_data_pins_as_they_are_listed(write):
    pins = pins_of(make_plan(parse_panel(PANEL | {"chip": "MBI5353", "height": 4}), write()))
    assert (pins["sdi0"], pins["sdi1"]) == ("4", "2")


def test_its_sdo_return_serves_a_chip_that_can_be_read(write):
    board = write(pins=UP5K["pins"] | {"sdo": "19"})
    assert pins_of(make_plan(parse_panel(PANEL), board))["sdo0"] == "19"
    assert not make_plan(parse_panel(PANEL | {"chip": "FM6373"}), board).panel.sdo


@pytest.mark.parametrize(
    ("keys", "changes", "message"),
    [
        ({"height": 16, "scan": 8}, {}, "needs pins for b, c, sdi3, sdi4, sdi5"),
        ({"pins": {"le": 9}}, {}, "le is on pin 9, which is the UART"),
        ({"pins": {"le": 40}}, {}, "le is on 40, which can only pull low"),
        ({"pins": {"le": "PMOD2.1"}}, {}, "no panel pin of My Board"),
        ({"pins": {"sdo": 19}}, {"uart": None}, "has no UART"),
    ],
)
def test_a_panel_that_it_cannot_carry_is_refused(write, keys, changes, message):
    with pytest.raises(InputError, match=message):
        pins_of(make_plan(parse_panel(PANEL | keys), write(**changes)))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fpga": None}, "fpga is missing"),
        ({"fpga": "iCE40HX8K-CT256"}, 'fpga = "iCE40HX8K-CT256": is no iCE40UP5K or ECP5'),
        ({"fpga": "LFE5U-25F"}, "fpga = "),
        ({"fpga": "LFE5U-85F-6BG256"}, "fpga = "),
        ({"fpga": 5}, "fpga = 5"),
        ({"clock": None}, "clock is missing"),
        ({"clock": "12 MHz"}, "clock = .* should give pin and rate"),
        ({"clock": {"pin": 35}}, "clock.rate is missing"),
        ({"clock": {"pin": 35, "rate": 12}}, "clock.rate = 12: 12 Hz is outside 10 MHz to 133 MHz"),
        ({"clock": {"pin": 35, "rate": "fast"}}, "clock.rate = .* is not a frequency"),
        ({"clock": {"pin": 1, "rate": "12 MHz"}}, "clock.pin = 1: is no I/O pin"),
        ({"clock": {"pin": True, "rate": "12 MHz"}}, "clock.pin = true"),
        ({"uart": {"rx": 6}}, "uart.tx is missing"),
        ({"uart": {"rx": 6, "tx": 6}}, "uart.tx = 6: is taken by uart.rx"),
        ({"uart": {"rx": 6, "tx": 39}}, "uart.tx = 39: can only pull low"),
        ({"uart": {"rx": 15, "tx": 14}, "flash": "4 MB"}, "uart.rx = 15: is taken by flash"),
        (
            {"clock": {"pin": 20, "rate": "12 MHz"}, "uart": {"rx": 35, "tx": 9}},
            "uart.rx = 35: can't be an input",
        ),
        ({"pins": {"dclk": 35}}, 'pins.dclk = "35": is taken by clock.pin'),
        ({"pins": {"sdi": [4, "F3"]}}, 'pins.sdi1 = "F3": is no I/O pin'),
        ({"pins": {"le": '4"; set_io x 5'}}, "pins.le = "),
        ({"pins": {"clock": 4}}, "pins.clock"),
        ({"flash": 4}, "flash = 4: is not a size"),
        ({"programmer": "rm -rf"}, "programmer = "),
        ({"programmer": {"board": "--reset"}}, "programmer.board = "),
        ({"chip": "MBI5158"}, "is a panel file"),
        (ECP5 | {"pins": {"gclk": "M9"}}, 'pins.gclk = "M9": has I/O registers'),
        (ECP5 | {"pins": {"le": "A1"}}, 'pins.le = "A1": is no I/O pin of the LFE5U-25F-6BG256'),
        (ECP5 | {"flash": "4 MiB"}, "flash = .* only an iCE40UP5K"),
        (ECP5 | {"programmer": "iceprog"}, "programmer = .* can't program an ECP5"),
    ],
)
def test_an_error_names_the_file_and_the_key(write, changes, message):
    with pytest.raises(InputError, match=f"My Board.toml: .*{message}") as refusal:
        load_board(write(**changes))
    assert refusal.value.fix


@pytest.mark.parametrize(
    ("changes", "options", "expected"),
    [
        ({"programmer": "iceprog"}, {}, "iceprog"),
        ({"programmer": "openfpgaloader"}, {}, "openFPGALoader -b ice40_generic -f --verify"),
        (
            ECP5 | {"programmer": "openFPGALoader"},
            {"cable": "ft2232"},
            "openFPGALoader -c ft2232 -m",
        ),
        (
            ECP5 | {"programmer": {"board": "colorlight-i5", "unprotect": True}},
            {"memory": "flash"},
            "openFPGALoader -b colorlight-i5 -f --verify --unprotect-flash",
        ),
    ],
)
def test_its_programmer(write, tmp_path, changes, options, expected):
    programmer = choose_programmer(load_board(write(**changes)), **options)
    assert programmer.command(tmp_path)[:-1] == expected.split()
    assert bool(programmer.warning) == (options.get("memory") == "flash")


def test_with_no_programmer_it_cannot_be_flashed(write):
    with pytest.raises(InputError, match="names no programmer"):
        choose_programmer(load_board(write()))
