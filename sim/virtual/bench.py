"""The design that is simulated: the controller, its I/O registers and the flash."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from amaranth import Cat, ClockDomain, Module, Signal, Value
from amaranth.hdl import Fragment
from amaranth.lib import data

from spwm.sim.trace import WORD_BITS, Internal
from spwm.spec.link import MAX_SDO_RETURNS
from spwm.spec.plan import Plan

from .flash import Flash

# Where a pin has two bits, bit 0 is the first half of the clock.
SAMPLED = data.StructLayout({"rx": 2, "sdo": MAX_SDO_RETURNS})
SPI_PINS = data.StructLayout({"select": 1, "sck": 1, "copi": 1})
CONTROL = data.StructLayout(
    {"dclk": 2, "gclk": 2, "le": 1, "addr": 5, "tx": 2, "diagnosing": 1, "busy": 1, "frame": 1}
)


def control_mask(*names: str) -> int:
    return sum((1 << CONTROL[name].width) - 1 << CONTROL[name].offset for name in names)


class Bench:
    """A controller behind ports that are the same for every panel.

    The `observed` words are registers, as a board's output cells are: the control word, pairs of
    `sdi_words`, and then the `internals` if they are asked for. `fragment` can be simulated once.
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
        self.internals: list[Internal] = []

        m = Module()
        m.domains.sync = sync = ClockDomain(reset_less=True)
        sync.clk = self.clock
        m.submodules.controller = inner = Fragment.get(controller, platform=None)
        self._connect_panel_and_uart(m, controller)
        if plan.board and plan.board.spi:
            self._connect_spi(m, controller.spi)
        if plan.board and plan.board.flash_player:
            self._connect_flash(m, controller.flash, plan.clock_hz)
        if internals:
            for path, signal in _driven_signals(inner, ()):
                self.internals.append(Internal(path, len(signal), len(self.observed)))
                self._observe(m, signal, -(-len(signal) // WORD_BITS))
        self.fragment = Fragment.get(m, platform=None)

    @property
    def ports(self) -> list[Signal]:
        inputs = [self.clock, self.sampled, *self.spi.values(), self.flash_byte]
        return [*inputs, self.cipo, self.flash_address, *self.observed]

    def _connect_panel_and_uart(self, m: Module, controller: Any) -> None:
        panel, uart, probe = controller.panel, controller.uart, controller.probe
        sampled = SAMPLED(self.sampled[: SAMPLED.size])
        rx = Signal(2, init=0b11)
        m.d.sync += [rx.eq(sampled.rx), panel.sdo.eq(sampled.sdo)]
        m.d.comb += uart.rx.eq(rx)
        control = Cat(panel.dclk, panel.gclk, panel.le, panel.addr, uart.tx)
        self._observe(m, Cat(control, probe.diagnosing, probe.busy, probe.frame), 1)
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
