"""The vocabulary in which a board is described. Pins are the FPGA's, unless said otherwise."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from ..errors import InputError
from ..messages import shown
from .fpga import Fpga, Memory
from .pll import system_clocks

CONTROL_SIGNALS = ("dclk", "le", "gclk", "a", "b", "c", "d", "e")
PROGRAMMERS = ("iceprog", "openFPGALoader")
DEFAULT_CABLE = "ft232"
_FTDI = 0x0403  # its USB vendor number

Destination = Literal["flash", "sram"]


def is_timed(signal: str) -> bool:
    """Whether a panel's signal needs the registers of its I/O cell, and no stand-in will do."""
    return signal in ("dclk", "gclk") or signal.startswith("sdo")


@dataclass(frozen=True)
class Oscillator:
    pin: str
    hz: int


@dataclass(frozen=True)
class Uart:
    """`rx` goes into the FPGA. A board with its own USB adapter is found by `usb`."""

    rx: str
    tx: str
    bauds: tuple[int, ...] = (3_000_000,)  # fastest first
    usb: tuple[int, int] | None = None  # vendor and product
    usb_name: str = ""  # part of the adapter's name, which tells it from others of its type

    def doubts(self, baud: int) -> list[str]:
        """Warnings, if the board's own FTDI adapter can't come within 3% of a rate."""
        if self.usb is None or self.usb[0] != _FTDI:
            return []
        # It divides its fastest rate by 1, by 1.5, or by any eighth from 2 on.
        fastest = 12_000_000 if self.bauds[0] > 3_000_000 else 3_000_000
        divisors = (1, 1.5, max(round(8 * fastest / baud) / 8, 2))
        nearest = min((fastest / each for each in divisors), key=lambda rate: abs(rate - baud))
        if abs(nearest / baud - 1) <= 0.03:
            return []
        return [
            f"link.baud is {baud}, which the board's USB adapter can't make, so the board would "
            f"be silent. Set baud = {round(nearest)}."
        ]


@dataclass(frozen=True)
class Flash:
    """The configuration flash of a board that plays pictures from it.

    A host may lead the same bus, and reach the link over it, if there is a `host_select` pin.
    """

    select: str
    sck: str
    copi: str
    cipo: str
    size: int  # in bytes
    host_select: str | None = None


@dataclass(frozen=True)
class Phy:
    """The RGMII pins of a gigabit Ethernet PHY. Buses start at bit 0."""

    rx_clock: str
    rx_control: str
    rx_data: str
    tx_clock: str
    tx_control: str
    tx_data: str


@dataclass(frozen=True)
class Sdram:
    """The pins of SDRAM that is 32 bits wide, with CS, CKE and the byte masks tied."""

    clock: str
    ras_n: str
    cas_n: str
    we_n: str
    bank: str
    address: str
    data: str


@dataclass(frozen=True)
class Programming:
    """How a bitstream gets onto the board. The first of `destinations` is the default."""

    destinations: tuple[Destination, ...]
    tools: tuple[str, ...] = ("openFPGALoader",)  # the first that is installed is used
    loader_board: str | None = None  # openFPGALoader's name for the board
    cable: str | None = None  # and for the usual adapter, if the board has none of its own
    any_cable: bool = False  # the user may name another adapter
    other_tools: tuple[str, ...] = ()  # that serve if asked for
    protected: bool = False  # the flash is write-protected as it comes
    flash_holds: str | None = None  # what writing it destroys
    needs_consent: bool = True  # False: that may not be there, so a script needs no --yes
    flash_bytes: int | None = None  # for saving that first


@dataclass(frozen=True)
class Ports:
    """Where a panel plugs in. Apart from `pins`, this goes by the names that panel files use."""

    pins: Mapping[str, str]  # each connector pin's FPGA pin
    control: Mapping[str, str]  # the usual pins of CONTROL_SIGNALS
    data: Mapping[int, str]  # and of the data pins, by their number
    hub75: bool = True  # `data` is in lanes of red, green and blue, whatever the chip
    overflow: tuple[str, ...] = ()  # those of `data` that are bare, and left alone unless needed
    spare: tuple[str, ...] = ()  # inputs of the board's buffers that must not float
    sdo: Mapping[int, str] = field(default_factory=dict)  # returns that are wired, by data pin
    output_only: bool = False  # every connector pin is behind a one-way buffer


@dataclass(frozen=True, eq=False)
class Board:
    """Everything that spwm knows about one board."""

    name: str
    description: str
    fpgas: tuple[Fpga, ...]  # the sizes that it is sold with, the default first
    oscillator: Oscillator
    memory: Memory
    ports: Ports
    uart: Uart | None = None
    flash: Flash | None = None
    programming: Programming | None = None
    high: Mapping[str, str] = field(default_factory=dict)  # pins that are held high, by name
    keep_off: Mapping[str, str] = field(default_factory=dict)  # other pins, and what they are
    cautions: tuple[str, ...] = ()  # for whoever is about to program it
    fixed_clock_hz: int | None = None  # the system clock, where the plan has no choice
    phys: tuple[Phy, ...] = ()
    sdram: Sdram | None = None  # a board with PHYs has it

    @property
    def clocks_hz(self) -> tuple[int, ...]:
        """The system clocks that the PLL can make and the core can run at."""
        if self.fixed_clock_hz:
            return (self.fixed_clock_hz,)
        return system_clocks(self.fpga().family, self.oscillator.hz)

    @property
    def flash_player(self) -> bool:
        return self.flash is not None

    @property
    def holds_a_picture(self) -> bool:
        """Whether it can show one from power-on: from its flash, or from its bitstream."""
        return self.flash_player or not self.memory.separate_store

    def require_a_picture(self) -> None:
        if not self.holds_a_picture:
            raise InputError(
                f"{self.name} can't hold a picture: a bitstream can't fill its frame store",
                'send it with `spwm stream`. Or add flash = "4 MiB" to the board file, if the UART '
                "is not on the flash's pins.",
            )

    @property
    def spi(self) -> bool:
        return self.flash is not None and self.flash.host_select is not None

    @property
    def reserved(self) -> dict[str, str]:
        """The pins that a panel can't have, and what each is."""
        taken = dict.fromkeys(self.high.values(), "held high for another part") | dict(
            self.keep_off
        )
        taken[self.oscillator.pin] = f"the {self.oscillator.hz / 1e6:g} MHz clock"
        if uart := self.uart:
            taken |= dict.fromkeys((uart.rx, uart.tx), "the UART")
        if flash := self.flash:
            taken |= dict.fromkeys(
                (flash.select, flash.sck, flash.copi, flash.cipo), "the SPI flash"
            )
            if flash.host_select:
                taken[flash.host_select] = "the SPI link's select"
        return taken

    def fpga(self, size: str | None = None) -> Fpga:
        """The board's FPGA. `size` picks one, for a board that is sold with several."""
        if not self.fpgas:
            raise InputError(f"the {self.name} has no FPGA to build for", "plan for a board.")
        for fpga in self.fpgas:
            spellings = (fpga.size, fpga.size.removesuffix("F"))
            if size is None or size.strip().upper().rpartition("-")[2] in spellings:
                return fpga
        raise InputError(
            f"this board is not made with the FPGA {shown(size)}",
            f"choose from {', '.join(fpga.size for fpga in self.fpgas)}.",
        )

    def require_uart(self) -> Uart:
        if self.uart is None:
            raise InputError(
                f"{self.name} has no UART, so nothing can be sent to it or read from it",
                'add its pins to the board file, like uart = { rx = "6", tx = "9" }.',
            )
        return self.uart
