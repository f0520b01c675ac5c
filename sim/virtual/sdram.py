"""A model of a receiving card's SDRAM, seen from its pins.

The cards carry ESMT's M12L16161A or M12L64322A, Winbond's W9816G6JH or Etron's EM636165. The
model has the two banks that they all have. Its limits are for grade -7, which is slower than any
that is known to be fitted: ESMT's for tRCD and tRP, and Winbond's for the rest, but where noted.
"""

from dataclasses import dataclass
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, memory, wiring
from amaranth.lib.wiring import In, Out

BANKS, ROWS, COLUMNS = 2, 2048, 256
WORDS = BANKS * ROWS * COLUMNS

# Each has the bit of `Sdram.broken` that its place here gives.
RULES = {
    "power-up pause": "the SDRAM got a command in its first 200 us",
    "power-up sequence": "the SDRAM was not started with a precharge of all banks, "
    "and then eight refreshes and the mode register",
    "mode register": "the SDRAM's mode was not CAS latency 2 or 3 with bursts of one",
    "tMRD": "the SDRAM got a command within 2 clocks of its mode",
    "tRCD": "an SDRAM row was used within 21 ns of being opened",
    "tRP": "an SDRAM bank was used within 21 ns of its precharge",
    "tRAS": "an SDRAM row was closed within 45 ns of being opened",
    "tRAS max": "an SDRAM row stayed open for over 100 us",
    "tRC": "an SDRAM bank was opened or refreshed within 65 ns of being opened",
    "tRRD": "two SDRAM banks were opened within 14 ns",
    "tRFC": "the SDRAM got a command within 70 ns of a refresh",
    "tWR": "an SDRAM row was closed within 2 clocks of a write",
    "bank open": "the SDRAM got a command that needs a closed bank while a row was open",
    "bank closed": "an SDRAM bank with no open row was read or written",
    "auto-precharge": "an SDRAM bank got a command while it was about to close by itself",
    "contention": "the FPGA and the SDRAM both drove the data pins",
    "write data": "the SDRAM was written while nothing drove the data pins",
    "refresh gap": "the SDRAM had no refresh for 125 us",
    "tREF": "an SDRAM row had no refresh for 32 ms, and lost its contents",
}

_PAUSE_NS = 200_000
_RCD_NS = _RP_NS = 21
_RAS_NS, _RAS_MAX_NS = 45, 100_000
_RC_NS, _RRD_NS = 65, 14
_RFC_NS = 70  # Winbond's is 65. The margin is a guess at the other makers'
_MRD_CLOCKS = _WR_CLOCKS = 2
_REF_NS = 32_000_000
_REFRESH_GAP_NS = 8 * _REF_NS // ROWS  # ESMT's larger parts let eight refreshes be put off
_FIRST_REFRESHES = 8

# As RAS#, CAS#, WE#. The other two codes do nothing to a burst of one.
_MODE, _REFRESH, _PRECHARGE, _ACTIVATE, _WRITE, _READ = range(6)

_ROW = data.StructLayout({"restored": 32, "losses": 8})


@dataclass
class _Bank:
    open: Signal  # until its precharge begins
    row: Signal
    key: Signal


class Sdram(wiring.Component):
    """Runs on the SDRAM's own clock, with CS# and DQM low and CKE high.

    `dq_in` is on the data pins while the FPGA has them `driven`. `dq_out` has a read's word for the
    clock before the edge that the CAS latency names, with `driving` high, and otherwise noise.
    `broken` has a bit for each of `RULES`, for one clock after the edge that broke it.

    The contents are kept outside, so that they are no part of the design, and should start as
    noise. Between two edges, word `cell` must take `written` if `write` is high, and be put on
    `word`. A row is forgotten by a change of the key with which its words are scrambled.
    """

    def __init__(self, clock_hz: int) -> None:
        strobes = dict.fromkeys(("ras_n", "cas_n", "we_n"), In(1, init=1))
        pins = {"bank": In(1), "address": In(11), **strobes}
        bus = {"dq_in": In(32), "driven": In(1), "dq_out": Out(32), "driving": Out(1)}
        cells = {"cell": Out(range(WORDS)), "write": Out(1), "written": Out(32), "word": In(32)}
        super().__init__({**pins, **bus, **cells, "broken": Out(len(RULES))})
        self._clock_hz = clock_hz

    def elaborate(self, platform: object) -> Module:
        m = Module()
        self._breaks: dict[str, list[Value]] = {rule: [] for rule in RULES}
        command = Signal(3)
        m.d.comb += command.eq(Cat(self.we_n, self.cas_n, self.ras_n))
        ready, latency_3 = self._start(m, command)
        banks = [self._bank(m, command, index, ready) for index in range(BANKS)]
        self._retain(m, command, banks, ready)
        self._transfer(m, command, banks, latency_3)
        m.d.sync += self.broken.eq(Cat(Cat(ways).any() for ways in self._breaks.values()))
        return m

    def _forbid(self, rule: str, condition: Any) -> None:
        self._breaks[rule].append(condition)

    def _at_least(self, ns: int) -> int:
        return -(-ns * self._clock_hz // 10**9)

    def _at_most(self, ns: int) -> int:
        return ns * self._clock_hz // 10**9

    def _start(self, m: Module, command: Signal) -> tuple[Value, Value]:
        """Whether the power-up sequence is over, and whether the CAS latency is 3."""
        given, refresh, mode = command <= _READ, command == _REFRESH, command == _MODE
        pause = Signal(range(self._at_least(_PAUSE_NS) + 1), init=self._at_least(_PAUSE_NS))
        precharged, has_mode, latency_3, ready = Signal(), Signal(), Signal(), Signal()
        refreshes = Signal(range(_FIRST_REFRESHES + 1))
        with m.If(pause != 0):
            m.d.sync += pause.eq(pause - 1)
        with m.If((command == _PRECHARGE) & self.address[10]):
            m.d.sync += precharged.eq(1)
        with m.If(refresh & (refreshes != _FIRST_REFRESHES)):
            m.d.sync += refreshes.eq(refreshes + 1)
        with m.If(mode):
            m.d.sync += [has_mode.eq(1), latency_3.eq(self.address[4])]
        m.d.comb += ready.eq(has_mode & (refreshes == _FIRST_REFRESHES))

        self._forbid("power-up pause", given & (pause != 0))
        self._forbid("power-up sequence", (refresh | mode) & ~precharged)
        self._forbid("power-up sequence", (command == _ACTIVATE) & ~ready)
        # A9 and A3 shape longer bursts only.
        known = Cat(self.address, self.bank).matches("00 - 00 01- - 000")
        self._forbid("mode register", mode & ~known)
        self._forbid("tMRD", given & _within(m, mode, _MRD_CLOCKS))
        self._forbid("tRFC", given & _within(m, refresh, self._at_least(_RFC_NS)))
        gap = self._at_most(_REFRESH_GAP_NS)
        self._forbid("refresh gap", _since(m, refresh | ~ready, gap + 2) == gap + 1)
        return ready, latency_3

    def _bank(self, m: Module, command: Signal, index: int, ready: Value) -> _Bank:
        bank = _Bank(Signal(), Signal(range(ROWS)), Signal(32))
        chosen, a10 = self.bank == index, self.address[10]
        activate, write = chosen & (command == _ACTIVATE), chosen & (command == _WRITE)
        access = write | chosen & (command == _READ)
        precharge = (command == _PRECHARGE) & (chosen | a10)
        for_all = (command == _REFRESH) | (command == _MODE)

        # An auto-precharge begins a clock after a read, and tWR after a write.
        closing = Signal(range(_WR_CLOCKS + 1))
        with m.If(access & a10 & bank.open):
            m.d.sync += closing.eq(Mux(write, _WR_CLOCKS, 1))
        with m.Elif(closing != 0):
            m.d.sync += closing.eq(closing - 1)
        closes = bank.open & (precharge | (closing == 1))
        with m.If(activate):
            m.d.sync += [bank.open.eq(1), bank.row.eq(self.address)]
        with m.Elif(closes):
            m.d.sync += bank.open.eq(0)

        longest = self._at_most(_RAS_MAX_NS)
        age = _since(m, activate, longest + 2)
        # At power-up a bank may be in any state, so a precharge takes its time there too.
        precharging = _within(m, closes | precharge & ~ready, self._at_least(_RP_NS))
        other_opened = (command == _ACTIVATE) & ~chosen
        self._forbid("bank open", (activate | for_all) & bank.open & (closing == 0))
        self._forbid("bank closed", access & ~bank.open)
        self._forbid("auto-precharge", (activate | access | precharge | for_all) & (closing != 0))
        self._forbid("tRCD", access & (age < self._at_least(_RCD_NS)))
        self._forbid("tRP", (activate | for_all) & precharging)
        self._forbid("tRAS", closes & (age < self._at_least(_RAS_NS)))
        self._forbid("tRAS max", bank.open & (age == longest + 1))
        self._forbid("tRC", (activate | for_all) & (age < self._at_least(_RC_NS)))
        self._forbid("tRRD", other_opened & (age < self._at_least(_RRD_NS)))
        self._forbid("tWR", closes & _within(m, write, _WR_CLOCKS))
        return bank

    def _retain(self, m: Module, command: Signal, banks: list[_Bank], ready: Value) -> None:
        """A refresh restores the next row of both banks, and opening a row restores that one."""
        m.submodules.rows = rows = memory.Memory(
            shape=data.ArrayLayout(_ROW, BANKS), depth=ROWS, init=[]
        )
        before, after = rows.read_port(domain="comb"), rows.write_port()
        refresh, activate = command == _REFRESH, command == _ACTIVATE
        now, next_row = Signal(32), Signal(range(ROWS))
        m.d.sync += [now.eq(now + ready), next_row.eq(next_row + refresh)]
        m.d.comb += [
            before.addr.eq(Mux(refresh, next_row, self.address)),
            after.addr.eq(before.addr),
            after.en.eq(refresh | activate),
        ]
        for index, bank in enumerate(banks):
            old, new = before.data[index], after.data[index]
            opened = activate & (self.bank == index)
            lost = (refresh | opened) & ((now - old.restored)[:32] > self._at_most(_REF_NS))
            m.d.comb += [
                new.restored.eq(Mux(refresh | opened, now, old.restored)),
                new.losses.eq(old.losses + lost),
            ]
            with m.If(opened):
                m.d.sync += bank.key.eq(new.losses * 0x9E3779B1)
            self._forbid("tREF", lost)

    def _transfer(self, m: Module, command: Signal, banks: list[_Bank], latency_3: Value) -> None:
        row = Mux(self.bank, banks[1].row, banks[0].row)
        key = Mux(self.bank, banks[1].key, banks[0].key)
        is_open = Mux(self.bank, banks[1].open, banks[0].open)
        noise, read_key, late_word = Signal(32, init=1), Signal(32), Signal(32)
        reading, late = Signal(), Signal()
        with m.If((command == _READ) | (command == _WRITE)):
            m.d.sync += [
                self.cell.eq(Cat(self.address[:8], row, self.bank)),
                self.written.eq(Mux(self.driven, self.dq_in, noise) ^ key),
                read_key.eq(key),
            ]
        due = Mux(latency_3, late, reading)
        m.d.sync += [
            noise.eq(noise * 1664525 + 1013904223),
            self.write.eq((command == _WRITE) & is_open),
            reading.eq((command == _READ) & is_open),
            late.eq(reading),
            late_word.eq(self.word ^ read_key),
            self.driving.eq(due),
            self.dq_out.eq(Mux(due, Mux(latency_3, late_word, self.word ^ read_key), noise)),
        ]
        # The outputs turn on at the edge before the word's, when the FPGA must have let go.
        self._forbid("contention", self.driven & (due | self.driving))
        self._forbid("write data", (command == _WRITE) & ~self.driven)


def _since(m: Module, event: Value, most: int) -> Signal:
    """The clocks from the last `event` to this edge, up to `most`, where it also starts."""
    clocks = Signal(range(most + 1), init=most)
    with m.If(event):
        m.d.sync += clocks.eq(1)
    with m.Elif(clocks != most):
        m.d.sync += clocks.eq(clocks + 1)
    return clocks


def _within(m: Module, event: Value, clocks: int) -> Value:
    return _since(m, event, clocks) < clocks
