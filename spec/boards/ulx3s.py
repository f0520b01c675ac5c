"""The ULX3S, with a panel wired to its GPIO header."""

from __future__ import annotations

from dataclasses import replace

from .board import CONTROL_SIGNALS, Board, Oscillator, Ports, Programming, Uart
from .fpga import MEMORIES, Family, Fpga

_HEADER = {
    "GP": "B11 A10 A9 B9 A7 C8 C6 A6 A4 A2 C4 F4 G3 H4 "
    "U18 N17 N16 L16 H18 F17 D18 C18 B15 B17 C16 D14 B13 D13",
    "GN": "C11 A11 B10 C10 A8 B8 C7 B6 A5 B1 B4 E3 F3 G5 "
    "U17 P16 M17 L17 H17 G18 E17 D17 C15 C17 D16 E14 C13 E13",
}
# Pairs 11 to 17 are shared with the ESP32 and the ADC.
_CONTROL = ("GN9", "GN8", "GN7", "GP7", "GP8", "GP9", "GP10", "GN10")
_DATA = (f"{row}{first + colour}" for first in (0, 4) for row in _HEADER for colour in range(3))

ULX3S = Board(
    name="ulx3s",
    description="ULX3S (ECP5) before v3.1.6, panel wired to the GPIO header",
    fpgas=tuple(Fpga(f"LFE5U-{size}F", "BG381", "6") for size in (12, 25, 45, 85)),
    oscillator=Oscillator("G2", 25_000_000),
    memory=MEMORIES[Family.ECP5],
    ports=Ports(
        pins={
            f"{row}{number}": pin
            for row, pins in _HEADER.items()
            for number, pin in enumerate(pins.split())
        },
        control=dict(zip(CONTROL_SIGNALS, _CONTROL, strict=True)),
        data=dict(enumerate(_DATA)),
    ),
    uart=Uart(rx="M1", tx="L4", usb=(0x0403, 0x6015), usb_name="ulx3s"),
    programming=Programming(
        ("flash", "sram"),
        loader_board="ulx3s",
        flash_holds="the DFU bootloader, on a ULX3S that has one",
        flash_bytes=2 << 20,
        needs_consent=False,
    ),
    # The ESP32 restarts the board unless this pin is high.
    high={"esp32_gpio0": "L2"},
    cautions=("On a ULX3S printed v3.1.6 or later, use --board ulx3s-v316: an ESP32 pin moved.",),
)
ULX3S_V316 = replace(
    ULX3S,
    name="ulx3s-v316",
    description="ULX3S (ECP5) from v3.1.6 on, wired likewise",
    high={"esp32_gpio0": "F1"},
    cautions=(),
)
