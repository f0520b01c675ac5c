"""Each board's pins, as the placer is told them, against numbers typed from the boards' makers."""

import re

import pytest
from amaranth_boards.colorlight_5a75b_r7_0 import Colorlight_5A75B_R70Platform
from amaranth_boards.icebreaker import ICEBreakerPlatform
from amaranth_boards.ulx3s import ULX3S_12F_Platform

from spwm.platforms import pins as pinout
from spwm.platforms.bitstream import make_flow
from spwm.spec import InputError, load_panel, make_plan, parse_panel
from spwm.spec.boards import BOARDS

V7, V8 = "colorlight-5a-75b-v7", "colorlight-5a-75b-v8"

# DCLK, LE, GCLK, A to E; R0 G0 B0 R1 G1 B1 of each port; the clock, UART input and UART output.
PINS = {
    "icebreaker": ("32 36 42 43 38 34 31 28", "4 2 47 3 48 46  27 25 21 26 23 20", "35 6 9"),
    V7: (
        "B16 J14 F12 L2 K1 J5 K2 F15",
        """F3 F1 G3 G2 H3 H5        J4 K3 G1 K4 C2 E3        H4 K5 P1 R1 L5 F2
           P4 R2 M8 M9 T6 R6        M11 N11 P12 K15 N12 L16  K16 J15 J16 J12 H15 G16
           H13 J13 H12 G14 H14 G15  A15 F16 A14 E13 B14 A13""",
        "P6 M13 P11",
    ),
    V8: (
        "M3 N1 M4 N5 N3 P3 P4 N4",
        """C4 D4 E4 D3 F5 E3        F1 F2 G2 G1 H2 H3        B1 C2 C1 D1 E2 E1
           P5 R3 P2 R2 T2 N6        T13 R12 R13 R14 T14 P12  R15 T15 P13 P14 N14 H15
           G16 H14 G15 F15 F16 E16  D16 E15 C16 B16 C15 B15""",
        "P6 R7 T6",
    ),
    "colorlight-5a-75e-v7": (
        "B16 J14 F12 L2 K1 J5 K2 F15",
        """F3 F1 G3 G2 H3 H5         G4 G5 J2 H2 J1 J3         J4 K3 G1 K4 C2 E3
           C1 A3 F4 E1 F5 D1         H4 K5 P1 R1 L5 F2         N3 M4 T4 R5 R3 N4
           P4 R2 M8 M9 T6 R6         R8 R7 P8 P7 N7 M7         M11 N11 P12 K15 N12 L16
           T13 N14 M14 P16 T15 L14   K16 J15 J16 J12 H15 G16   P15 L12 L13 D14 R16 E16
           H13 J13 H12 G14 H14 G15   E14 D16 C15 B15 C16 C14   A15 F16 A14 E13 B14 A13
           G13 G12 E15 F14 F13 C13""",
        "P6 M13 P11",
    ),
    "colorlight-5a-75e-v8": (
        "M3 N1 M4 N5 N3 P3 P4 N4",
        """C4 D4 E4 D3 E3 F4         F3 F5 G3 G4 H3 H4         G5 H5 J5 J4 B1 C2
           C1 D1 E2 E1 F2 F1         G2 G1 H2 K5 K4 L3         L4 L5 P2 R2 T2 R3
           T3 R4 M5 P5 N6 N7         P7 M7 P8 R8 M8 M9         P11 N11 M11 T13 R12 R13
           R14 T14 D16 C15 C16 B16   B15 C14 T15 P15 R15 P12   P13 N12 N13 M12 P14 N14
           H15 H14 G16 F16 G15 F15   E15 E16 L12 L13 M14 L14   J13 K13 J12 H13 H12 G12
           G14 G13 F12 F13 F14 E14""",
        "P6 R7 T6",
    ),
    "ulx3s": ("B1 A5 B6 A6 A4 A2 C4 B4", "B11 A10 A9 C11 A11 B10  A7 C8 C6 A8 B8 C7", "G2 M1 L4"),
}
PINS["ulx3s-v316"] = PINS["ulx3s"]
OTHER_PINS = {
    "icebreaker": {
        "spi_sck": "15",
        "spi_copi": "14",
        "spi_cipo": "17",
        "spi_select_n": "11",
        "flash_cs_n": "16",
        "flash_wp_n": "12",
        "flash_hold_n": "13",
        "low0": "45",
        "low1": "44",
    },
    "ulx3s": {"esp32_gpio0": "L2"},
    "ulx3s-v316": {"esp32_gpio0": "F1"},
}


def panel_with(pins=None, **keys):
    return parse_panel(
        {"chip": "MBI5158", "width": 16, "height": 64, "scan": 32, "pins": pins, **keys}
    )


def assign_pins(panel, board):
    return pinout.assign_pins(panel, BOARDS[board])


def fpga_pins(wiring):
    return {signal: pin for signal, _, pin in wiring.rows()}


@pytest.mark.parametrize("board", PINS)
def test_the_placer_gets_the_boards_pins_and_no_others(board):
    control, data, (clock, rx, tx) = (text.split() for text in PINS[board])
    flow = make_flow(make_plan(panel_with(parallel=len(data) // 6), board))
    constraints = flow.files[flow.family.constraints]
    placed = re.findall(r'(?:set_io |LOCATE COMP ")(\w+)__io(?: |" SITE ")(\w+)', constraints)
    assert {re.sub(r"_0(?=_|$)_?", "", port): pin for port, pin in placed} == {
        **dict(zip(("dclk", "le", "gclk", "a", "b", "c", "d", "e"), control, strict=True)),
        **{f"sdi{index}": pin for index, pin in enumerate(data)},
        "oscillator": clock,
        "uart_rx": rx,
        "uart_tx": tx,
        **OTHER_PINS.get(board, {}),
    }
    if board != "icebreaker":
        # Mixing an ECP5's plain and DDR output cells would skew the pins by two cycles.
        # The tools can't set up the cell of M9, so that pin has three registers in the fabric.
        cells = len(control) + len(set(data) - {"M9"}) + 1
        assert flow.files["top.il"].count("cell \\ODDRX1F") == cells
        assert ("wire width 3 \\stages" in flow.files["top.il"]) == ("M9" in data)
        assert re.search(r'"uart_rx_0__io".* PULLMODE=UP', constraints)


def test_the_connectors_are_those_of_amaranth_boards():
    pmods = zip(("PMOD1A", "PMOD1B", "PMOD2"), ICEBreakerPlatform.connectors, strict=True)
    ports = [(f"J{c.number}", c) for c in Colorlight_5A75B_R70Platform.connectors if c.number <= 8]
    for board, connectors in (("icebreaker", pmods), (V7, ports)):
        assert BOARDS[board].ports.pins == {
            f"{name}.{number}": pin
            for name, connector in connectors
            for number, pin in connector.mapping.items()
        }
    assert BOARDS["ulx3s"].ports.pins == {
        f"G{'P' if name[-1] == '+' else 'N'}{name[:-1]}": pin
        for name, pin in ULX3S_12F_Platform.connectors[0].mapping.items()
    }


def test_another_ice40_is_not_taken_for_an_icebreaker(tmp_path):
    path = tmp_path / "icebreaker.toml"
    path.write_text(
        'fpga = "iCE40UP5K-SG48"\nclock = { pin = 20, rate = "12 MHz" }\nhigh = 16\n'
        "[pins]\ndclk = 14\nle = 15\ngclk = 17\na = 11\nb = 12\nsdi = [13, 6, 9]"
    )
    flow = make_flow(make_plan(panel_with(height=2, scan=2), path))
    placed = dict(re.findall(r"set_io (\w+)_0__io (\d+)", flow.files["top.pcf"]))
    assert placed == {
        "oscillator": "20",
        "high0": "16",
        "dclk": "14",
        "le": "15",
        "gclk": "17",
        "a": "11",
        "low0": "12",
        "sdi0": "13",
        "sdi1": "6",
        "sdi2": "9",
    }
    assert "SB_PLL40_CORE" in flow.files["top.il"]


def test_a_clock_is_refused_on_the_pin_with_no_output_cell():
    with pytest.raises(InputError, match=r"gclk is on J4\.5, which has I/O registers"):
        assign_pins(panel_with(pins={"gclk": "M9"}), "colorlight-5a-75b-v7")


def test_lines_that_the_panel_does_not_use_are_held_low():
    wiring = assign_pins(panel_with(height=8, scan=8), "icebreaker")
    assert list(wiring.outputs) == ["dclk", "le", "gclk", "a", "b", "c", "sdi0", "sdi1", "sdi2"]
    assert {pin.fpga for pin in wiring.low} == {"31", "28", "3", "48", "46", "45", "44"}
    assert len(assign_pins(panel_with(), V8).low) == 42


@pytest.mark.parametrize(
    ("driver", "scan", "lines"),
    [
        ("binary", 1, ""),
        ("binary", 16, "abcd"),
        ("binary", 17, "abcde"),
        ("direct", 4, "abcd"),
        ("shift", 32, "abc"),
        ("sm5266", 16, "abcd"),
        ("sm5266", 32, "abcde"),
    ],
)
def test_the_row_driver_decides_the_address_lines(driver, scan, lines):
    wiring = assign_pins(panel_with(height=scan, scan=scan, rows={"driver": driver}), "icebreaker")
    assert "".join(signal for signal in wiring.outputs if len(signal) == 1) == lines


def test_a_48_channel_chip_takes_the_red_pin_of_each_lane():
    pins = fpga_pins(assign_pins(panel_with(chip="MBI5353", parallel=2), V8))
    assert [pins[f"sdi{lane}"] for lane in range(4)] == ["C4", "D3", "F1", "G1"]


def test_the_dmg1083_overflows_to_pmod2_with_a_warning():
    wiring = assign_pins(load_panel("dmg1083"), "icebreaker")
    assert [fpga_pins(wiring)[f"sdi{n}"] for n in range(6, 12)] == [
        "27",
        "25",
        "21",
        "26",
        "23",
        "20",
    ]
    assert "no level shifter" in wiring.warnings[0]


@pytest.mark.parametrize("name", ["PMOD2.4", "pmod2.4", "pmod2_4", "PMOD2 4", "19", 19])
def test_a_pin_goes_by_its_connector_or_its_number(name):
    wiring = assign_pins(panel_with({"gclk": name}), "icebreaker")
    assert wiring.rows()[2] == ("gclk", "PMOD2.4", "19")
    assert "42" in {pin.fpga for pin in wiring.low}


def test_pins_can_be_swapped_and_an_unused_line_gives_way():
    pins = {"sdi0": "PMOD1A.3", "sdi2": "PMOD1A.1", "sdo": "PMOD1B.10"}
    wiring = assign_pins(panel_with(pins, height=32, scan=16), "icebreaker")
    assert [fpga_pins(wiring)[signal] for signal in ("sdi0", "sdi2", "sdo0")] == ["47", "4", "28"]
    assert "28" not in {pin.fpga for pin in wiring.low}


def test_an_sdo_return_through_a_colorlights_buffer_is_warned_of():
    assert "output-only" in assign_pins(panel_with({"sdo": "J8.1"}), V7).warnings[0]
    assert assign_pins(panel_with({"sdo": "gn20"}), "ulx3s").warnings == ()


@pytest.mark.parametrize(
    ("board", "keys", "message"),
    [
        ("icebreaker", {"pins": {"le": "35"}}, "le is on pin 35, which is the 12 MHz clock"),
        ("icebreaker", {"pins": {"sdo": 17}}, "sdo0 is on pin 17, which is the SPI flash"),
        ("icebreaker", {"pins": {"le": "PMOD2.5"}}, "no panel pin of icebreaker"),
        ("icebreaker", {"pins": {"le": "J1.1"}}, "no panel pin of icebreaker"),
        ("icebreaker", {"pins": {"le": '4"; set_io x 5'}}, "no panel pin of icebreaker"),
        ("icebreaker", {"pins": {"le": "32"}}, "dclk and le are both on PMOD1B.9"),
        ("icebreaker", {"pins": {"sdo": "PMOD1A.1"}}, "sdi0 and sdo0 are both on"),
        ("icebreaker", {"parallel": 3}, "6 lanes, but .* have 4, .* sdi12 to sdi17"),
        (V8, {"pins": {"a": "r6"}}, "the reset of the Ethernet PHYs"),
        (V7, {"pins": {"sdi0": "J5.13"}}, "dclk and sdi0 are both on"),
        (V7, {"parallel": 9}, "18 lanes, but .* have 16"),
    ],
)
def test_a_wiring_that_cannot_work_is_refused(board, keys, message):
    with pytest.raises(InputError, match=message) as refusal:
        assign_pins(panel_with(**keys), board)
    assert refusal.value.fix
