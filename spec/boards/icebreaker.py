"""The iCEBreaker, with the LED panel PMOD on PMOD1A and PMOD1B."""

from __future__ import annotations

from .board import CONTROL_SIGNALS, Board, Flash, Oscillator, Ports, Programming, Uart
from .fpga import MEMORIES, Family, Fpga

_PMOD_PINS = (1, 2, 3, 4, 7, 8, 9, 10)
_PMODS = {
    "PMOD1A": (4, 2, 47, 45, 3, 48, 46, 44),
    "PMOD1B": (43, 38, 34, 31, 42, 36, 32, 28),
    "PMOD2": (27, 25, 21, 19, 26, 23, 20, 18),
}


def _colours(pmod: str) -> tuple[str, ...]:
    return tuple(f"{pmod}.{number}" for number in (1, 2, 3, 7, 8, 9))


ICEBREAKER = Board(
    name="icebreaker",
    description="iCEBreaker (iCE40UP5K) with the LED panel PMOD",
    fpgas=(Fpga("iCE40UP5K", "SG48"),),
    oscillator=Oscillator("35", 12_000_000),
    memory=MEMORIES[Family.ICE40],
    ports=Ports(
        pins={
            f"{pmod}.{number}": str(pin)
            for pmod, pins in _PMODS.items()
            for number, pin in zip(_PMOD_PINS, pins, strict=True)
        },
        control={
            signal: f"PMOD1B.{number}"
            for signal, number in zip(CONTROL_SIGNALS, (9, 8, 7, 1, 2, 3, 4, 10), strict=True)
        },
        data=dict(enumerate(_colours("PMOD1A") + _colours("PMOD2"))),
        overflow=_colours("PMOD2"),
        spare=("PMOD1A.4", "PMOD1A.10"),
    ),
    # The second channel of an FT2232H.
    uart=Uart(
        rx="6",
        tx="9",
        bauds=(12_000_000, 8_000_000, 6_000_000, 4_000_000),
        usb=(0x0403, 0x6010),
        usb_name="icebreaker",
    ),
    flash=Flash(select="16", sck="15", copi="14", cipo="17", size=16 << 20, host_select="11"),
    # Its SRAM can be loaded only once solder jumpers are changed.
    programming=Programming(("flash",), ("iceprog", "openFPGALoader"), "ice40_generic"),
    high={"flash_wp_n": "12", "flash_hold_n": "13"},
    keep_off={
        "10": "the button",
        "37": "the green LED",
        **dict.fromkeys(("12", "13"), "the SPI flash"),
    },
)
