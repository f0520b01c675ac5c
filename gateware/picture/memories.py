"""The two memories that a network card can keep its pictures in: SDRAM, and block RAM."""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from spwm.spec.store import BLOCK_BITS, BLOCK_PIXELS, CLOCK_HZ, COPIES, MAX_PIXELS, REFRESH_CLOCKS

from ..ports import SdramPins

# Word `word` of a block's copy, from 1 to 3; or with `whole`, all its words from there on.
Access = data.StructLayout(
    {
        "copy": 2,
        "block": range(MAX_PIXELS // BLOCK_PIXELS),
        "word": BLOCK_BITS,
        "whole": 1,
        "write": 1,
    }
)

# After an access is taken, `step` is high for a cycle for each word, and `last` with the final one.
# `write_data` is taken in that cycle, and `read_data` is valid the memory's `latency` later.
MemoryPort = wiring.Signature(
    {
        "access": Out(stream.Signature(Access)),
        "step": In(1),
        "last": In(1),
        "write_data": Out(32),
        "read_data": In(32),
        "awake": In(1),
    }
)

# WE#, CAS# and RAS#, from the lowest bit.
_NOP, _ACTIVATE, _READ, _WRITE, _PRECHARGE, _REFRESH, _SET_MODE = 7, 3, 5, 4, 2, 1, 0
_AUTO_PRECHARGE = _ALL_BANKS = 1 << 10
_MODE = 2 << 4  # CAS latency 2, and bursts of one
_POWER_UP_CLOCKS = CLOCK_HZ // 4000  # 250 us
_FIRST_REFRESHES = 8
# The idle clocks before a bank's next row is opened. At 60 MHz, tRCD and tRP are two clocks, tRAS
# is three, tRC and tRFC are five at most, and a write has recovered after two.
_REST_AFTER_READ, _REST_AFTER_WRITE, _REST_AFTER_REFRESH = 2, 3, 4


class SdramController(wiring.Component):
    """Opens a row for each access, and closes it with the last word. It runs at 60 MHz.

    It uses two banks of 2,048 rows of 256 words, which every card has. One word takes three clocks,
    or five if the one before was in the same bank. The parity of a block's `bank_mask` bits is its
    bank. No access is taken until it is `awake`, a quarter of a millisecond after reset.
    """

    port: In(MemoryPort)
    pins: Out(SdramPins)

    latency = 4  # a register here, one at each pin, and the half clocks of CAS latency 2

    def __init__(self, bank_mask: int) -> None:
        self._bank_mask = bank_mask
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        port, pins, access = self.port, self.pins, self.port.access.payload
        command = Cat(pins.we_n, pins.cas_n, pins.ras_n)
        m.d.sync += [command.eq(_NOP), pins.drive.eq(0), pins.data_out.eq(port.write_data)]
        m.d.comb += port.read_data.eq(pins.data_in)

        rests = [Signal(range(_REST_AFTER_REFRESH + 1), name=f"rest_{bank}") for bank in range(2)]
        for rest in rests:
            m.d.sync += rest.eq(Mux(rest == 0, 0, rest - 1))
        both_rested = Cat(rests) == 0

        def to_both_banks(code: int, address: int = 0) -> None:
            m.d.sync += [command.eq(code), pins.address.eq(address), pins.bank.eq(0)]
            m.d.sync += [rest.eq(_REST_AFTER_REFRESH) for rest in rests]

        timer = Signal(range(_POWER_UP_CLOCKS + 1), init=_POWER_UP_CLOCKS)
        owed = Signal(range(_FIRST_REFRESHES + 2), init=_FIRST_REFRESHES)
        refreshing = Signal()
        m.d.sync += timer.eq(Mux(timer == 0, REFRESH_CLOCKS - 1, timer - 1))
        m.d.sync += owed.eq(owed + (timer == 0) - refreshing)
        with m.If(refreshing):
            to_both_banks(_REFRESH)

        column, whole, write = Signal(8), Signal(), Signal()
        # The bus needs a clock to turn round, from the SDRAM's driving it to ours.
        just_read = Signal()
        m.d.sync += just_read.eq(port.step & ~write)
        with m.FSM():
            with m.State("Power up"):
                with m.If(timer == 0):
                    to_both_banks(_PRECHARGE, _ALL_BANKS)
                    m.next = "Set up"
            with m.State("Set up"):
                m.d.comb += refreshing.eq(both_rested & (owed != 0))
                with m.If(both_rested & (owed == 0)):
                    to_both_banks(_SET_MODE, _MODE)
                    m.d.sync += port.awake.eq(1)
                    m.next = "Idle"
            with m.State("Idle"):
                bank = (access.block & self._bank_mask).xor()
                rested = Mux(bank, rests[1] == 0, rests[0] == 0)
                m.d.comb += [
                    refreshing.eq(both_rested & (owed != 0)),
                    port.access.ready.eq((owed == 0) & rested & ~(access.write & just_read)),
                ]
                m.d.sync += [
                    column.eq(Cat(access.word, access.block[1:4])),
                    whole.eq(access.whole),
                    write.eq(access.write),
                ]
                with m.If(owed == 0):
                    m.d.sync += pins.bank.eq(bank)
                    m.d.sync += pins.address.eq(Cat(access.block[4:], access.copy))
                with m.If(port.access.valid & port.access.ready):
                    m.d.sync += command.eq(_ACTIVATE)
                    m.next = "Open"
            with m.State("Open"):
                m.next = "Words"
            with m.State("Words"):
                m.d.comb += [port.step.eq(1), port.last.eq(~whole | column[:BLOCK_BITS].all())]
                m.d.sync += [
                    command.eq(Mux(write, _WRITE, _READ)),
                    pins.address.eq(column | Mux(port.last, _AUTO_PRECHARGE, 0)),
                    pins.drive.eq(write),
                    column.eq(column + 1),
                ]
                with m.If(port.last):
                    for index, rest in enumerate(rests):
                        with m.If(pins.bank == index):
                            m.d.sync += rest.eq(Mux(write, _REST_AFTER_WRITE, _REST_AFTER_READ))
                    m.next = "Idle"
        return m


class BlockRam(wiring.Component):
    """Room for so many `blocks`. The first copy of them starts with `pixels`."""

    port: In(MemoryPort)

    latency = 1

    def __init__(self, blocks: int, pixels: Sequence[int] = ()) -> None:
        self._words = blocks * BLOCK_PIXELS
        self._memory = Memory(shape=32, depth=COPIES * self._words, init=pixels)
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        port, access = self.port, self.port.access.payload
        m.submodules.memory = self._memory
        writer, reader = self._memory.write_port(), self._memory.read_port()
        whole, write = Signal(), Signal()
        m.d.comb += [
            port.awake.eq(1),
            port.access.ready.eq(~port.step),
            port.last.eq(port.step & (~whole | reader.addr[:BLOCK_BITS].all())),
            port.read_data.eq(reader.data),
            reader.en.eq(~writer.en),
            writer.addr.eq(reader.addr),
            writer.data.eq(port.write_data),
            writer.en.eq(port.step & write),
        ]
        with m.If(port.step):
            m.d.sync += [port.step.eq(~port.last), reader.addr.eq(reader.addr + 1)]
        with m.Else():
            bases = Cat(Const(max(copy - 1, 0) * self._words, 32) for copy in range(COPIES + 1))
            m.d.sync += [
                port.step.eq(port.access.valid),
                reader.addr.eq(bases.word_select(access.copy, 32) + Cat(access.word, access.block)),
                whole.eq(access.whole),
                write.eq(access.write),
            ]
        return m
