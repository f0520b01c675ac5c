"""A model of the board's SPI flash, as the FPGA leaves it after configuration."""

import math

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

_READ = 0x03
_POWER_DOWN = 0xB9
_WAKE = 0xAB
_WAKE_SECONDS = 3e-6  # tRES1 of the W25Q128JV


class Flash(wiring.Component):
    """Starts in deep power-down, where it obeys 0xAB alone, and reads with 0x03, in mode 0.

    A command that begins less than tRES1 after the wake-up is ignored. `cipo` is pulled high when
    the flash has nothing to say. The pins must come from the same clock. The contents are kept
    outside, so that they are no part of the design: `byte` must be the byte at `address`.
    """

    def __init__(self, clock_hz: int) -> None:
        pins = {"select": In(1), "sck": In(1), "copi": In(1), "cipo": Out(1)}
        super().__init__({**pins, "address": Out(24), "byte": In(8)})
        self._wake_clocks = math.ceil(_WAKE_SECONDS * clock_hz)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        last_sck, last_copi, last_cipo = Signal(), Signal(), Signal()
        m.d.sync += [last_sck.eq(self.sck), last_copi.eq(self.copi), last_cipo.eq(self.cipo)]

        asleep = Signal(init=1)
        waking = Signal(range(self._wake_clocks + 1))
        too_soon = Signal()
        received = Signal(range(33))
        command = Signal(8)
        sent = Signal(3)

        with m.If(waking != 0):
            m.d.sync += waking.eq(waking - 1)
        with m.If(~self.select):
            m.d.sync += [received.eq(0), sent.eq(0), too_soon.eq(waking > 1)]
            with m.If((received >= 8) & (command == _WAKE) & asleep):
                m.d.sync += [asleep.eq(0), waking.eq(self._wake_clocks), too_soon.eq(1)]
            with m.If((received == 8) & (command == _POWER_DOWN) & ~too_soon):
                m.d.sync += asleep.eq(1)
        with m.Elif(self.sck & ~last_sck):
            # The level from before the edge: data that moves with the clock is too late.
            with m.If(received < 8):
                m.d.sync += [command.eq(Cat(last_copi, command)), received.eq(received + 1)]
            with m.Elif(received < 32):
                m.d.sync += self.address.eq(Cat(last_copi, self.address))
                m.d.sync += received.eq(received + 1)
            with m.Else():
                m.d.sync += Cat(sent, self.address).eq(Cat(sent, self.address) + 1)

        reading = self.select & (received == 32) & (command == _READ) & ~asleep & ~too_soon
        bit = Mux(reading, self.byte.bit_select(~sent, 1), 1)
        m.d.comb += self.cipo.eq(Mux(self.select & self.sck, last_cipo, bit))
        return m
