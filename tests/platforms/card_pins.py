"""The Colorlights' PHY and SDRAM pins, typed from litex-boards. Buses start at bit 0."""

import re

_PHY = ("rx_clock", "rx_control", "rx_data", "tx_clock", "tx_control", "tx_data")
_PHYS = {
    "v7": (
        ("M1", "N6", "N1 M5 N5 M6", "M2", "M3", "L1 L3 P2 L4"),
        ("M16", "L15", "P13 N13 P14 M15", "M12", "R15", "T14 R12 R13 R14"),
    ),
    "v8": (
        ("J1", "J2", "K2 J3 K1 K3", "L1", "L2", "M2 M1 P1 R1"),
        ("M16", "P16", "M15 R16 L15 L16", "J16", "K14", "K16 J15 J14 K15"),
    ),
}
_SDRAM = ("clock", "ras_n", "cas_n", "we_n", "bank", "address")
_SDRAMS = {
    "v7": ("C6", "D7", "E7", "C7", "A7", "A9 E10 B12 D13 C12 D11 D10 E9 D9 B7 C8"),
    "v8": ("C8", "B6", "A6", "B5", "B7 A8", "A9 B9 B10 C10 D9 C9 E9 D8 E8 C7 B8"),
}
_DQ = {
    "75b-v7": """B13 C11 C10 A11 C9 E8 B6 B9 A6 B5 A5 B4 B3 C3 A2 B2
                 E2 D3 A4 E4 D4 C4 E5 D5 E6 D6 D8 A8 B8 B10 B11 E11""",
    "75b-v8": """B2 A2 C3 A3 B3 A4 B4 A5 E7 C6 D7 D6 E6 D5 C5 E5
                 A11 B11 B12 A13 B13 A14 B14 D14 D13 E11 C13 D11 C12 E10 C11 D10""",
    "75e-v7": """B13 A11 B9 C11 C9 C10 E8 B5 B6 A6 A5 B4 C3 B3 B2 A2
                 E2 E4 D3 E5 A4 D4 C4 D5 D6 E6 D8 A8 B8 B10 B11 E11""",
    "75e-v8": """D5 C5 E5 C6 D6 E6 D7 E7 D10 C11 D11 C12 E10 C13 D13 E11
                 A5 B4 A4 B3 A3 C3 A2 B2 D14 B14 A14 B13 A13 B12 B11 A11""",
}
CARDS = [f"colorlight-5a-{card}" for card in _DQ]


def phy_pins(board, phy):
    return dict(zip(_PHY, map(str.split, _PHYS[board[-2:]][phy]), strict=True))


def sdram_pins(board):
    pins = dict(zip(_SDRAM, map(str.split, _SDRAMS[board[-2:]]), strict=True))
    return pins | {"data": _DQ[board[-6:]].split()}


def management_pins(board):
    """The PHYs' reset, MDC and MDIO."""
    return {"v7": ["P5", "P3", "T2"], "v8": ["R6", "R5", "T4"]}[board[-2:]]


def located(lpf):
    """The pins that a constraints file gives each port, from bit 0."""
    ports = {}
    for port, bit, pin in re.findall(r'LOCATE COMP "(\w+)(?:\[(\d+)\])?" SITE "(\w+)"', lpf):
        ports.setdefault(port, {})[int(bit or 0)] = pin
    return {port: [pins[bit] for bit in range(len(pins))] for port, pins in ports.items()}
