"""The design that is simulated: the controller, its I/O registers, the flash and the SDRAM."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from amaranth import Cat, ClockDomain, Const, Module, Signal, Value
from amaranth.hdl import Fragment

from spwm.sim.trace import WORD_BITS, Internal
from spwm.spec.link import MAX_SDO_RETURNS
from spwm.spec.plan import Plan

from .flash import Flash
from .sdram import WORDS, Sdram
from .words import RX_BITS, sdi_words


class CardPorts:
    """The further ports of a receiving card's bench, as `engine.base.Card` describes them."""

    def __init__(self) -> None:
        self.words = WORDS
        self.phy_clock = Signal(name="phyclk")
        self.received = Signal(10, name="received")
        self.sent = Signal(10, name="sent")
        self.cell = Signal(range(WORDS), name="cell")
        self.write = Signal(name="write")
        self.written = Signal(32, name="written")
        self.word = Signal(32, name="word")

    @property
    def ports(self) -> list[Signal]:
        return [port for port in vars(self).values() if isinstance(port, Signal)]


class Bench:
    """A controller behind ports that are the same for every panel.

    The `observed` words are registers, as a board's output cells are: those of words.py, and then
    the `internals` if they are asked for. A controller with a `phy` is a card. `fragment` can be
    simulated once.
    """

    def __init__(self, plan: Plan, controller: Any, *, internals: bool = False) -> None:
        self.clock = Signal(name="clk")
        self.sampled = Signal(WORD_BITS, name="sampled")
        self.spi = {name: Signal(name=name) for name in ("select", "sck", "copi")}
        self.cipo = Signal(name="cipo")
        self.flash_address = Signal(24, name="address")
        self.flash_byte = Signal(8, name="stored")
        self.observed: list[Signal] = []
        self._sdi_words = sdi_words(plan.panel)
        self.internals: list[Internal] = []
        self.card = CardPorts() if hasattr(controller, "phy") else None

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
        rx, sdo = Signal(RX_BITS, init=0b11), self.sampled[RX_BITS:][:MAX_SDO_RETURNS]
        m.d.sync += [rx.eq(self.sampled[:RX_BITS]), panel.sdo.eq(sdo)]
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
        self._observe(m, panel.sdi, self._sdi_words.stop - self._sdi_words.start)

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
