"""The top level: a controller between a board's PLL and its pins."""

from __future__ import annotations

from typing import Literal

from amaranth import Cat, ClockDomain, Elaboratable, Instance, Module, Signal, Value
from amaranth.build import Attrs, Pins, Platform, Resource
from amaranth.lib import io, wiring
from amaranth.vendor import SiliconBluePlatform

from . import ecp5, ice40
from .pins import ADDRESS_SIGNALS, Pinout

# Clocks from lock to the start. An iCE40's block RAM reads zeros for its first 3 us or so.
SETTLING_CLOCKS = 256
ECP5_OUTPUT_LATENCY = 3  # of a DDR output cell, in clocks


class Top(Elaboratable):
    """Wires a `spwm.gateware.Controller` to a board. The panel's pins are low until it starts."""

    def __init__(self, controller: wiring.Component, clock_hz: int, pins: Pinout) -> None:
        self._controller = controller
        self._clock_hz = clock_hz
        self._pins = pins

    def elaborate(self, platform: Platform) -> Module:
        m = Module()
        m.submodules.controller = self._controller
        self._add_clock(m, platform)
        self._add_panel(m, platform)
        self._add_uart(m, platform)
        if _is_ice40(platform):
            self._add_spi_bus(m, platform)
        if ("esp32", 0) in platform.resources:
            # A ULX3S's ESP32 restarts the board unless this pin is high.
            _drive(m, platform, "esp32_gpio0", _pins_of(platform, "esp32")["gpio0"], 1)
        return m

    def _add_clock(self, m: Module, platform: Platform) -> None:
        m.submodules.pll = pll = (ice40 if _is_ice40(platform) else ecp5).Pll(self._clock_hz)
        m.domains.sync = sync = ClockDomain()
        # There is no way back: a PLL's lock output can flicker, and a reset in mid-line would
        # leave a row lit.
        settling = Signal(range(SETTLING_CLOCKS + 1), reset_less=True)
        with m.If(pll.locked & ~settling[-1]):
            m.d.sync += settling.eq(settling + 1)
        m.d.comb += [sync.clk.eq(pll.clock), sync.rst.eq(~settling[-1])]

    def _add_panel(self, m: Module, platform: Platform) -> None:
        panel = self._controller.panel
        values = {"dclk": panel.dclk, "le": panel.le, "gclk": panel.gclk}
        values |= zip(ADDRESS_SIGNALS, panel.addr, strict=True)
        values |= {f"sdi{index}": bit for index, bit in enumerate(panel.sdi)}
        for name, pin in self._pins.outputs.items():
            if pin.fpga in self._pins.no_registers:
                _drive(m, platform, name, pin.fpga, _delayed(m, values[name], ECP5_OUTPUT_LATENCY))
            else:
                _register_output(m, platform, name, pin.fpga, values[name])
        for index, pin in enumerate(self._pins.low):
            _drive(m, platform, f"low{index}", pin.fpga, 0)
        for bit, (index, pin) in zip(panel.sdo, self._pins.sdo.items(), strict=True):
            port = _request(platform, f"sdo{index}", pin.fpga, "i")
            m.submodules[f"sdo{index}"] = sdo = io.FFBuffer("i", port)
            m.d.comb += bit.eq(sdo.i)

    def _add_uart(self, m: Module, platform: Platform) -> None:
        # The board's own resource has no pull-up, and the input floats with no adapter on it.
        pins = _pins_of(platform, "uart")
        m.submodules.uart_rx = rx = io.DDRBuffer(
            "i", _request(platform, "uart_rx", pins["rx"], "i")
        )
        m.d.comb += self._controller.uart.rx.eq(Cat(rx.i[0], rx.i[1]))
        _register_output(m, platform, "uart_tx", pins["tx"], self._controller.uart.tx)

    def _add_spi_bus(self, m: Module, platform: Platform) -> None:
        """The iCEBreaker's one SPI bus: the FPGA leads it to read the flash, until a host does."""
        spi, flash = self._controller.spi, self._controller.flash
        pads = {}
        for name, number in (("sck", "15"), ("copi", "14"), ("cipo", "17"), ("select_n", "11")):
            direction: Literal["i", "io"] = "i" if name == "select_n" else "io"
            port = _request(platform, f"spi_{name}", number, direction)
            m.submodules[f"spi_{name}"] = pads[name] = io.Buffer(direction, port)
        for name, pin, level in (("cs", "16", ~flash.select), ("wp", "12", 1), ("hold", "13", 1)):
            _drive(m, platform, f"flash_{name}_n", pin, level)

        # Left to itself, the placer may spend the global nets on enables and skew this clock.
        sck = Signal()
        m.submodules.sck_buffer = Instance(
            "SB_GB", i_USER_SIGNAL_TO_GLOBAL_BUFFER=pads["sck"].i, o_GLOBAL_BUFFER_OUTPUT=sck
        )
        m.d.comb += [
            spi.select.eq(~pads["select_n"].i),
            spi.sck.eq(sck),
            spi.copi.eq(pads["copi"].i),
            flash.cipo.eq(pads["cipo"].i),
            pads["sck"].o.eq(flash.sck),
            pads["copi"].o.eq(flash.copi),
            pads["cipo"].o.eq(spi.cipo),
            pads["sck"].oe.eq(flash.drive),
            pads["copi"].oe.eq(flash.drive),
            # The flash drives this line for as long as it is selected.
            pads["cipo"].oe.eq(spi.select & ~flash.select),
        ]


def _is_ice40(platform: Platform) -> bool:
    return isinstance(platform, SiliconBluePlatform)


def _pins_of(platform: Platform, resource: str) -> dict[str, str]:
    return {line.name: line.ios[0].names[0] for line in platform.lookup(resource).ios}


def _request(
    platform: Platform, name: str, pin: str, direction: Literal["i", "o", "io"]
) -> io.SingleEndedPort:
    """A 3.3 V port on `pin`, pulled up if it is ever an input."""
    attrs = Attrs(IO_STANDARD="SB_LVCMOS") if _is_ice40(platform) else Attrs(IO_TYPE="LVCMOS33")
    if direction != "o":
        attrs.update(Attrs(PULLUP=1) if _is_ice40(platform) else Attrs(PULLMODE="UP"))
    platform.add_resources([Resource(name, 0, Pins(pin, dir=direction), attrs)])
    return platform.request(name, dir="-")


def _drive(m: Module, platform: Platform, name: str, pin: str, value: Value | int) -> None:
    m.submodules[name] = buffer = io.Buffer("o", _request(platform, name, pin, "o"))
    m.d.comb += buffer.o.eq(value)


def _delayed(m: Module, value: Value, clocks: int) -> Value:
    stages = Signal(clocks, reset_less=True)
    m.d.sync += stages.eq(Cat(value, stages))
    return stages[-1]


def _register_output(m: Module, platform: Platform, name: str, pin: str, halves: Value) -> None:
    """Drives a pin from its output cell, with a level for the whole cycle or one for each half.

    Every pin has the same latency. An iCE40's two kinds of cell agree, but an ECP5's DDR cell is
    two cycles slower than its plain register, so there all pins take the DDR cell.
    """
    port = _request(platform, name, pin, "o")
    if len(halves) == 1 and _is_ice40(platform):
        m.submodules[name] = buffer = io.FFBuffer("o", port)
        m.d.comb += buffer.o.eq(halves)
    else:
        m.submodules[name] = buffer = io.DDRBuffer("o", port)
        m.d.comb += [buffer.o[0].eq(halves[0]), buffer.o[1].eq(halves[-1])]
