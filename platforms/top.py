"""The top level: a controller between a board's PLL and its pins."""

from __future__ import annotations

from typing import Literal

from amaranth import Cat, ClockDomain, Const, Elaboratable, Module, Signal, Value
from amaranth.build import Attrs, Clock, Pins, Platform, Resource
from amaranth.lib import io, wiring

from spwm.spec.boards.board import Flash, Phy, Sdram, Uart
from spwm.spec.boards.fpga import Family
from spwm.spec.network import PHY_HZ
from spwm.spec.plan import Plan

from .families import FAMILIES, FpgaFamily, ecp5_card, ice40
from .pins import ADDRESS_SIGNALS, Pinout

# Clocks from lock to the start. An iCE40's block RAM reads zeros for its first 3 us or so.
SETTLING_CLOCKS = 256
_COMMAND_PINS = ("ras_n", "cas_n", "we_n")


class Top(Elaboratable):
    """Wires a `Controller` or a `Card` to a board. The panel's pins are low until it starts."""

    def __init__(self, controller: wiring.Component, plan: Plan, pins: Pinout) -> None:
        self._controller = controller
        self._plan = plan
        self._board = board = plan.require_board()
        self._fpga = board.fpga()  # its other sizes have the same pins
        self._family = FAMILIES[self._fpga.family]
        self._pins = pins

    def elaborate(self, platform: Platform) -> Module:
        m = Module()
        pads = _Pads(m, platform, self._family)
        m.submodules.controller = self._controller
        self._add_clock(m, pads)
        self._add_panel(m, pads)
        if self._plan.store:
            self._add_card(m, pads)
        elif uart := self._board.uart:
            self._add_uart(m, pads, uart)
        if flash := self._board.flash:
            self._add_flash(m, pads, flash)
        for name, pin in self._board.high.items():
            pads.drive(name, pin, 1)
        return m

    def _add_clock(self, m: Module, pads: _Pads) -> None:
        oscillator = self._board.oscillator
        pad = pads.request("oscillator", oscillator.pin, "i", Clock(oscillator.hz))
        m.submodules.pll = pll = self._family.pll(self._fpga, oscillator, pad, self._plan.clock_hz)
        m.domains.sync = sync = ClockDomain()
        # There is no way back: a PLL's lock output can flicker, and a reset in mid-line would
        # leave a row lit.
        settling = Signal(range(SETTLING_CLOCKS + 1), reset_less=True)
        with m.If(pll.locked & ~settling[-1]):
            m.d.sync += settling.eq(settling + 1)
        m.d.comb += [sync.clk.eq(pll.clock), sync.rst.eq(~settling[-1])]

    def _add_panel(self, m: Module, pads: _Pads) -> None:
        panel = self._controller.panel
        values = {"dclk": panel.dclk, "le": panel.le, "gclk": panel.gclk}
        values |= zip(ADDRESS_SIGNALS, panel.addr, strict=True)
        values |= {f"sdi{index}": bit for index, bit in enumerate(panel.sdi)}
        for name, pin in self._pins.outputs.items():
            if pin.fpga in self._fpga.package.no_registers:
                pads.drive(name, pin.fpga, _delayed(m, values[name], self._family.ddr_latency))
            else:
                pads.register(name, pin.fpga, values[name])
        for index, pin in enumerate(self._pins.low):
            pads.drive(f"low{index}", pin.fpga, 0)
        for bit, (index, pin) in zip(panel.sdo, self._pins.sdo.items(), strict=True):
            m.d.comb += bit.eq(pads.buffer(io.FFBuffer, f"sdo{index}", pin.fpga, "i").i)

    def _add_uart(self, m: Module, pads: _Pads, uart: Uart) -> None:
        rx = pads.buffer(io.DDRBuffer, "uart_rx", uart.rx, "i")
        m.d.comb += self._controller.uart.rx.eq(Cat(rx.i[0], rx.i[1]))
        pads.register("uart_tx", uart.tx, self._controller.uart.tx)

    def _add_card(self, m: Module, pads: _Pads) -> None:
        board, network, store = self._board, self._plan.panel.network, self._plan.store
        assert network and store and board.sdram and self._fpga.family is Family.ECP5
        self._add_phy(m, pads, board.phys[network.phy])
        if store.in_sdram:
            self._add_sdram(m, pads, board.sdram)
        else:  # it is always selected
            for name in _COMMAND_PINS:
                pads.drive(f"sdram_{name}", getattr(board.sdram, name), 1)

    def _add_phy(self, m: Module, pads: _Pads, pins: Phy) -> None:
        """Its reset and management pins are left alone, and no pull-up disturbs its straps."""
        phy = self._controller.phy
        clock = io.Buffer("i", pads.request("phy_rx_clock", pins.rx_clock, "i", Clock(PHY_HZ)))
        m.submodules.phy_rx_clock = clock
        m.d.comb += phy.clock.eq(clock.i)
        for name, halves in (("rx_control", phy.rx_control), ("rx_data", phy.rx_data)):
            port = pads.request(f"phy_{name}", getattr(pins, name), "i", pulled=False)
            m.submodules[f"phy_{name}"] = ecp5_card.rgmii_input(port, clock.i, halves)
        for name, halves in (
            ("tx_clock", Const(0b01, 2)),
            ("tx_control", phy.tx_control),
            ("tx_data", phy.tx_data),
        ):
            port = pads.request(f"phy_{name}", getattr(pins, name), "o")
            m.submodules[f"phy_{name}"] = ecp5_card.rgmii_output(port, clock.i, halves)

    def _add_sdram(self, m: Module, pads: _Pads, pins: Sdram) -> None:
        sdram = self._controller.sdram

        def port(name: str, direction: _Direction = "o") -> io.SingleEndedPort:
            pin = getattr(pins, name)
            return pads.request(f"sdram_{name}", pin, direction, pulled=False, **ecp5_card.FAST)

        clock = pads.request("sdram_clock", pins.clock, "o")
        m.submodules.sdram_clock = ecp5_card.sdram_clock(clock)
        for name in (*_COMMAND_PINS, "bank", "address"):
            m.submodules[f"sdram_{name}"] = ecp5_card.sdram_output(port(name), getattr(sdram, name))
        m.submodules.sdram_data = ecp5_card.sdram_bus(
            port("data", "io"), sdram.data_out, sdram.drive, sdram.data_in
        )

    def _add_flash(self, m: Module, pads: _Pads, bus: Flash) -> None:
        """The FPGA leads the flash's bus to read it, until a host does."""
        spi, flash = self._controller.spi, self._controller.flash
        sck = pads.buffer(io.Buffer, "spi_sck", bus.sck, "io")
        copi = pads.buffer(io.Buffer, "spi_copi", bus.copi, "io")
        cipo = pads.buffer(io.Buffer, "spi_cipo", bus.cipo, "io")
        pads.drive("flash_cs_n", bus.select, ~flash.select)
        m.d.comb += [
            flash.cipo.eq(cipo.i),
            sck.o.eq(flash.sck),
            copi.o.eq(flash.copi),
            sck.oe.eq(flash.drive),
            copi.oe.eq(flash.drive),
        ]
        if bus.host_select is None:
            m.d.comb += cipo.oe.eq(0)
            return
        # Left to itself, the placer may spend the global nets on enables and skew this clock.
        m.submodules.sck_buffer = ice40.global_buffer(sck.i, spi.sck)
        m.d.comb += [
            spi.select.eq(~pads.buffer(io.Buffer, "spi_select_n", bus.host_select, "i").i),
            spi.copi.eq(copi.i),
            cipo.o.eq(spi.cipo),
            # The flash drives this line for as long as it is selected.
            cipo.oe.eq(spi.select & ~flash.select),
        ]


_Direction = Literal["i", "o", "io"]


class _Pads:
    """Adds 3.3 V pins and their I/O cells to a module."""

    def __init__(self, m: Module, platform: Platform, family: FpgaFamily) -> None:
        self._m, self._platform, self._family = m, platform, family

    def request(
        self,
        name: str,
        pin: str,
        direction: _Direction,
        clock: Clock | None = None,
        *,
        pulled: bool = True,
        **more: str,
    ) -> io.SingleEndedPort:
        """An input but a clock is `pulled` up, since it may float with nothing plugged in.

        `more` has further attributes for the placer.
        """
        attrs = Attrs(**self._family.io_standard, **more)
        if direction != "o" and clock is None and pulled:
            attrs.update(self._family.pull_up)
        parts = (Pins(pin, dir=direction), *([clock] if clock else []), attrs)
        self._platform.add_resources([Resource(name, 0, *parts)])
        return self._platform.request(name, dir="-")

    def buffer(
        self, kind: type[wiring.Component], name: str, pin: str, direction: _Direction
    ) -> wiring.Component:
        self._m.submodules[name] = buffer = kind(direction, self.request(name, pin, direction))
        return buffer

    def drive(self, name: str, pin: str, value: Value | int) -> None:
        self._m.d.comb += self.buffer(io.Buffer, name, pin, "o").o.eq(value)

    def register(self, name: str, pin: str, halves: Value) -> None:
        """Drives a pin from its output cell, with a level for the whole cycle or for each half.

        Every pin has the same latency, so where the DDR cell is the slower all pins take it.
        """
        if len(halves) == 1 and self._family.ddr_latency == 1:
            self._m.d.comb += self.buffer(io.FFBuffer, name, pin, "o").o.eq(halves)
        else:
            buffer = self.buffer(io.DDRBuffer, name, pin, "o")
            self._m.d.comb += [buffer.o[0].eq(halves[0]), buffer.o[1].eq(halves[-1])]


def _delayed(m: Module, value: Value, clocks: int) -> Value:
    stages = Signal(clocks, reset_less=True)
    m.d.sync += stages.eq(Cat(value, stages))
    return stages[-1]
