"""Colorlight's receiving cards, the 5A-75B and 5A-75E.

A version of either card has the control pins of the same version of the other, but not its colour
pins. All are built for speed grade 6, which turns up on cards that are sold as grade 7.
"""

from __future__ import annotations

from typing import NamedTuple

from .board import (
    CONTROL_SIGNALS,
    DEFAULT_CABLE,
    Board,
    Oscillator,
    Phy,
    Ports,
    Programming,
    Sdram,
    Uart,
)
from .fpga import MEMORIES, Family, Fpga

# Pins of a HUB75 connector.
_COLOURS = (1, 2, 3, 5, 6, 7)
_CONTROL = (13, 14, 15, 9, 10, 11, 12, 8)


class _Version(NamedTuple):
    control: str  # CONTROL_SIGNALS, which all ports share
    uart: Uart  # the button and the LED, on header J19
    phy_reset: str  # never driven: on v8 a PHY makes the 25 MHz clock
    phys: tuple[Phy, Phy]
    sdram: Sdram


# The B and the E have the same SDRAM data pins in another order, which is of no account where
# only whole words are written.
_V7 = _Version(
    "B16 J14 F12 L2 K1 J5 K2 F15",
    Uart(rx="M13", tx="P11"),
    "P5",
    (
        Phy("M1", "N6", "N1 M5 N5 M6", "M2", "M3", "L1 L3 P2 L4"),
        Phy("M16", "L15", "P13 N13 P14 M15", "M12", "R15", "T14 R12 R13 R14"),
    ),
    Sdram(
        clock="C6",
        ras_n="D7",
        cas_n="E7",
        we_n="C7",
        bank="A7",
        address="A9 E10 B12 D13 C12 D11 D10 E9 D9 B7 C8",
        data="B13 C11 C10 A11 C9 E8 B6 B9 A6 B5 A5 B4 B3 C3 A2 B2 "
        "E2 D3 A4 E4 D4 C4 E5 D5 E6 D6 D8 A8 B8 B10 B11 E11",
    ),
)
_V8 = _Version(
    "M3 N1 M4 N5 N3 P3 P4 N4",
    Uart(rx="R7", tx="T6"),
    "R6",
    (
        Phy("J1", "J2", "K2 J3 K1 K3", "L1", "L2", "M2 M1 P1 R1"),
        Phy("M16", "P16", "M15 R16 L15 L16", "J16", "K14", "K16 J15 J14 K15"),
    ),
    Sdram(
        clock="C8",
        ras_n="B6",
        cas_n="A6",
        we_n="B5",
        bank="B7 A8",
        address="A9 B9 B10 C10 D9 C9 E9 D8 E8 C7 B8",
        data="B2 A2 C3 A3 B3 A4 B4 A5 E7 C6 D7 D6 E6 D5 C5 E5 "
        "A11 B11 B12 A13 B13 A14 B14 D14 D13 E11 C13 D11 C12 E10 C11 D10",
    ),
)

# The colour pins of J1, J2 and so on.
_75B_V7 = (
    "F3 F1 G3 G2 H3 H5",
    "J4 K3 G1 K4 C2 E3",
    "H4 K5 P1 R1 L5 F2",
    "P4 R2 M8 M9 T6 R6",
    "M11 N11 P12 K15 N12 L16",
    "K16 J15 J16 J12 H15 G16",
    "H13 J13 H12 G14 H14 G15",
    "A15 F16 A14 E13 B14 A13",
)
_75B_V8 = (
    "C4 D4 E4 D3 F5 E3",
    "F1 F2 G2 G1 H2 H3",
    "B1 C2 C1 D1 E2 E1",
    "P5 R3 P2 R2 T2 N6",
    "T13 R12 R13 R14 T14 P12",
    "R15 T15 P13 P14 N14 H15",
    "G16 H14 G15 F15 F16 E16",
    "D16 E15 C16 B16 C15 B15",
)
_75E_V7 = (
    "F3 F1 G3 G2 H3 H5",
    "G4 G5 J2 H2 J1 J3",
    "J4 K3 G1 K4 C2 E3",
    "C1 A3 F4 E1 F5 D1",
    "H4 K5 P1 R1 L5 F2",
    "N3 M4 T4 R5 R3 N4",
    "P4 R2 M8 M9 T6 R6",
    "R8 R7 P8 P7 N7 M7",
    "M11 N11 P12 K15 N12 L16",
    "T13 N14 M14 P16 T15 L14",
    "K16 J15 J16 J12 H15 G16",
    "P15 L12 L13 D14 R16 E16",
    "H13 J13 H12 G14 H14 G15",
    "E14 D16 C15 B15 C16 C14",
    "A15 F16 A14 E13 B14 A13",
    "G13 G12 E15 F14 F13 C13",
)
_75E_V8 = (
    "C4 D4 E4 D3 E3 F4",
    "F3 F5 G3 G4 H3 H4",
    "G5 H5 J5 J4 B1 C2",
    "C1 D1 E2 E1 F2 F1",
    "G2 G1 H2 K5 K4 L3",
    "L4 L5 P2 R2 T2 R3",
    "T3 R4 M5 P5 N6 N7",
    "P7 M7 P8 R8 M8 M9",
    "P11 N11 M11 T13 R12 R13",
    "R14 T14 D16 C15 C16 B16",
    "B15 C14 T15 P15 R15 P12",
    "P13 N12 N13 M12 P14 N14",
    "H15 H14 G16 F16 G15 F15",
    "E15 E16 L12 L13 M14 L14",
    "J13 K13 J12 H13 H12 G12",
    "G14 G13 F12 F13 F14 E14",
)


def _card(name: str, printed: str, version: _Version, colours: tuple[str, ...]) -> Board:
    numbers = range(1, len(colours) + 1)
    pins = {
        f"J{port}.{number}": pin
        for port, own in zip(numbers, colours, strict=True)
        for number, pin in zip(_COLOURS + _CONTROL, f"{own} {version.control}".split(), strict=True)
    }
    return Board(
        name=f"colorlight-{name}",
        description=f"Colorlight {printed} (ECP5-25), {len(colours)} HUB75 ports",
        fpgas=(Fpga("LFE5U-25F", "BG256", "6"),),
        oscillator=Oscillator("P6", 25_000_000),
        memory=MEMORIES[Family.ECP5],
        ports=Ports(
            pins=pins,
            control={
                signal: f"J1.{n}" for signal, n in zip(CONTROL_SIGNALS, _CONTROL, strict=True)
            },
            data=dict(enumerate(f"J{port}.{number}" for port in numbers for number in _COLOURS)),
            output_only=True,
        ),
        uart=version.uart,
        programming=Programming(
            ("sram", "flash"),
            cable=DEFAULT_CABLE,
            any_cable=True,
            protected=True,
            flash_holds="the Colorlight's factory image",
            flash_bytes=4 << 20,
        ),
        keep_off={
            version.phy_reset: "the reset of the Ethernet PHYs",
            **dict.fromkeys(("N8", "T7", "T8"), "the SPI flash"),
        },
        cautions=(f"The card must be printed {printed}: any other has other pins.",),
        phys=version.phys,
        sdram=version.sdram,
    )


COLORLIGHTS = (
    _card("5a-75b-v7", "5A-75B v7.0", _V7, _75B_V7),
    _card("5a-75b-v8", "5A-75B v8.0 or v8.2", _V8, _75B_V8),
    _card("5a-75e-v7", "5A-75E v7.1", _V7, _75E_V7),
    _card("5a-75e-v8", "5A-75E v6.0, v8.0 or v8.2", _V8, _75E_V8),
)
