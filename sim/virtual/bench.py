"""The design that is simulated: the controller, its I/O registers, the flash and the SDRAM."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from amaranth import Cat, ClockDomain, Const, Module, Signal, Value
from amaranth.hdl import Fragment
from amaranth.lib import data

from spwm.sim.engine.base import CardPorts
from spwm.sim.trace import WORD_BITS, Internal
from spwm.spec.link import MAX_SDO_RETURNS
from spwm.spec.plan import Plan

from .flash import Flash
from .sdram import WORDS, Sdram

# Where a pin has two bits, bit 0 is the first half of the clock.
SAMPLED = data.StructLayout({"rx": 2, "sdo": MAX_SDO_RETURNS})
SPI_PINS = data.StructLayout({"select": 1, "sck": 1, "copi": 1})
CONTROL = data.StructLayout(
    {"dclk": 2, "gclk": 2, "le": 1, "addr": 5, "tx": 2, "diagnosing": 1, "busy": 1, "frame": 1}
    | {"pending": 1, "sending": 1}  # on a card
)


def control_mask(*names: str) -> int:
    return sum((1 << CONTROL[name].width) - 1 << CONTROL[name].offset for name in names)


class Bench:
    """A controller behind ports that are the same for every panel.

    The `observed` words are registers, as a board's output cells are: the control word, pairs of
    `sdi_words`, a card's `sdram_word` of broken rules, and then the `internals` if they are asked
    for. A controller with a `phy` is a card. `fragment` can be simulated once.
    """

    def __init__(self, plan: Plan, controller: Any, *, internals: bool = False) -> None:
        self.clock = Signal(name="clk")
        self.sampled = Signal(WORD_BITS, name="sampled")
        self.spi = {name: Signal(name=name) for name, _ in SPI_PINS}
        self.cipo = Signal(name="cipo")
        self.flash_address = Signal(24, name="address")
        self.flash_byte = Signal(8, name="stored")
        self.observed: list[Signal] = []
        self.sdi_words = slice(1, 1 + 2 * -(-plan.panel.data_pins // (2 * WORD_BITS)))
        self.sdram_word = self.sdi_words.stop
        self.internals: list[Internal] = []
        self.card = CardPorts(WORDS) if hasattr(controller, "phy") else None

        m = Module()
        m.domains.sync = sync = ClockDomain(reset_less=True)
        sync.clk = self.clock
        m.submodules.controller = inner = Fragment.get(controller, platform=None)
        if self.card:
            self._connect_card(m, controller, self.card, plan)
        else:
            self._connect_controller(m, controller, plan)
        if internals:
            for path, signal in _driven_signals(inner, ()):
                self.internals.append(Internal(path, len(signal), len(self.observed)))
                self._observe(m, signal, -(-len(signal) // WORD_BITS))
        self.fragment = Fragment.get(m, platform=None)

    @property
    def ports(self) -> list[Signal]:
        inputs = [self.clock, self.sampled, *self.spi.values(), self.flash_byte]
        outputs = [self.cipo, self.flash_address, *self.observed]
        return [*inputs, *outputs, *(self.card.ports if self.card else ())]

    def _connect_controller(self, m: Module, controller: Any, plan: Plan) -> None:
        panel, uart = controller.panel, controller.uart
        sampled = SAMPLED(self.sampled[: SAMPLED.size])
        rx = Signal(2, init=0b11)
        m.d.sync += [rx.eq(sampled.rx), panel.sdo.eq(sampled.sdo)]
        m.d.comb += uart.rx.eq(rx)
        self._observe_panel(m, controller, uart.tx)
        if plan.board and plan.board.spi:
            self._connect_spi(m, controller.spi)
        if plan.board and plan.board.flash_player:
            self._connect_flash(m, controller.flash, plan.clock_hz)

    def _connect_card(self, m: Module, card: Any, ports: CardPorts, plan: Plan) -> None:
        m.domains.wire = wire = ClockDomain(reset_less=True, local=True)
        wire.clk = ports.phy_clock
        phy = card.phy
        m.d.comb += phy.clock.eq(ports.phy_clock)
        # With no register: in Amaranth's simulator it would move before the card's clock does.
        m.d.comb += Cat(phy.rx_data, phy.rx_control).eq(ports.received)
        m.d.wire += ports.sent.eq(Cat(phy.tx_data, phy.tx_control))
        self._observe_panel(m, card, Const(0b11, 2), card.probe.pending, ports.sent[8:].any())
        broken = Const(0)
        if plan.store and plan.store.in_sdram:
            broken = self._connect_sdram(m, card.sdram, ports, plan.clock_hz)
        self._observe(m, broken, 1)

    def _connect_sdram(self, m: Module, pins: Any, ports: CardPorts, clock_hz: int) -> Value:
        # The SDRAM's clock is the system's inverted. Here it takes its pins half a clock later than
        # that, which brings its data to where the board's input register would have it.
        m.submodules.sdram = sdram = Sdram(clock_hz)
        for name in ("bank", "address", "ras_n", "cas_n", "we_n"):
            m.d.sync += getattr(sdram, name).eq(getattr(pins, name))
        m.d.sync += [sdram.dq_in.eq(pins.data_out), sdram.driven.eq(pins.drive)]
        m.d.comb += [pins.data_in.eq(sdram.dq_out), sdram.word.eq(ports.word)]
        for name in ("cell", "write", "written"):
            m.d.comb += getattr(ports, name).eq(getattr(sdram, name))
        return sdram.broken

    def _observe_panel(self, m: Module, controller: Any, tx: Value, *more: Value) -> None:
        panel, probe = controller.panel, controller.probe
        control = Cat(panel.dclk, panel.gclk, panel.le, panel.addr, tx)
        self._observe(m, Cat(control, probe.diagnosing, probe.busy, probe.frame, *more), 1)
        self._observe(m, panel.sdi, self.sdi_words.stop - self.sdi_words.start)

    def _connect_spi(self, m: Module, spi: Any) -> None:
        m.d.comb += [getattr(spi, name).eq(pin) for name, pin in self.spi.items()]
        m.d.comb += self.cipo.eq(spi.cipo)

    def _connect_flash(self, m: Module, pins: Any, clock_hz: int) -> None:
        m.submodules.flash = flash = Flash(clock_hz)
        m.d.comb += [
            flash.select.eq(pins.select),
            flash.sck.eq(pins.sck & pins.drive),
            flash.copi.eq(pins.copi & pins.drive),
            pins.cipo.eq(flash.cipo),
            self.flash_address.eq(flash.address),
            flash.byte.eq(self.flash_byte),
        ]

    def _observe(self, m: Module, value: Value, words: int) -> None:
        for index in range(words):
            word = Signal(WORD_BITS, name=f"observed{len(self.observed)}")
            m.d.sync += word.eq(value[WORD_BITS * index : WORD_BITS * (index + 1)])
            self.observed.append(word)


def _driven_signals(
    fragment: Fragment, scope: tuple[str, ...]
) -> Iterator[tuple[tuple[str, ...], Signal]]:
    """Each named signal, under the component that drives it."""
    taken: dict[str, int] = {}
    for statements in fragment.statements.values():
        for signal in statements._lhs_signals():
            if signal.name and len(signal) and "$" not in signal.name:
                taken[signal.name] = count = taken.get(signal.name, 0) + 1
                yield (*scope, signal.name if count == 1 else f"{signal.name}_{count}"), signal
    for index, (child, name, _) in enumerate(fragment.subfragments):
        yield from _driven_signals(child, (*scope, name or f"part{index}"))
