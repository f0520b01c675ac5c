"""The whole vendor-neutral design: the link, the flash player and the panel side."""

from __future__ import annotations

from typing import Any

import numpy as np
from amaranth import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import Out
from numpy.typing import NDArray

from spwm.spec.link import FLASH_FORMAT_VERSION, Opcode, Pattern, fault_body_bytes
from spwm.spec.plan import Plan

from .display import Display
from .link.packets import PacketParser
from .link.player import FlashPins, FlashPlayer
from .link.reporter import Reporter
from .link.spi import SpiPeripheral, SpiPins
from .link.uart import UartPins, UartReceiver, UartTransmitter
from .picture.store import MemoryFactory, PixelMemory
from .ports import PanelPins, Probe


class Controller(wiring.Component):
    """Shows what a host sends, or until one speaks what is in the flash, or else `pattern`.

    It runs at `plan.clock_hz`. `picture` is the frame store's content at power-on, and takes the
    place of `pattern` and of `memory`, the maker of that store. `uart`, `spi` and `flash` are used
    if the plan's board has them; once `spi` has been selected, the UART is ignored until it brings
    a zero byte while SPI is not selected.
    """

    def __init__(
        self,
        plan: Plan,
        *,
        picture: NDArray[np.uint8] | None = None,
        pattern: Pattern = Pattern.BARS,
        memory: MemoryFactory = PixelMemory,
    ) -> None:
        plan.require_no_network()
        self._plan = plan
        self.display = Display(
            plan, memory, picture, pattern if picture is None else Pattern.PICTURE
        )
        super().__init__(
            {
                "panel": Out(PanelPins(plan.panel)),
                "uart": Out(UartPins),
                "spi": Out(SpiPins),
                "flash": Out(FlashPins),
                "probe": Out(Probe),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        plan, board = self._plan, self._plan.require_board()
        m.submodules.display = display = self.display
        m.submodules.parser = parser = PacketParser()
        m.submodules.reporter = reporter = Reporter(plan.panel, fault_body_bytes(plan.panel))
        wiring.connect(m, wiring.flipped(self.panel), display.panel)
        wiring.connect(m, parser.write, display.write)

        # One source at a time feeds the parser, and replies go back the same way.
        over_spi, playing, uart_speaks = Signal(), Signal(), Signal()
        m.d.sync += parser.i.valid.eq(0)
        if plan.baud is not None:
            m.submodules.uart_rx = receiver = UartReceiver(plan.clock_hz, plan.baud)
            m.submodules.uart_tx = transmitter = UartTransmitter(plan.clock_hz, plan.baud)
            m.d.sync += parser.i.payload.eq(receiver.o.payload)
            m.d.sync += parser.i.valid.eq(receiver.o.valid)
            m.d.comb += [
                receiver.rx.eq(self.uart.rx),
                self.uart.tx.eq(transmitter.tx),
                uart_speaks.eq(receiver.o.valid & (receiver.o.payload == 0)),
                transmitter.i.payload.eq(reporter.o.payload),
                transmitter.i.valid.eq(reporter.o.valid & ~over_spi),
                reporter.o.ready.eq(transmitter.i.ready),
            ]
        if board.spi:
            m.submodules.spi = spi = SpiPeripheral()
            wiring.connect(m, wiring.flipped(self.spi), spi.pins)
            m.d.sync += over_spi.eq(spi.selected | over_spi & ~uart_speaks)
            m.d.comb += [spi.i.payload.eq(reporter.o.payload), spi.i.valid.eq(reporter.o.valid)]
            with m.If(over_spi):
                m.d.sync += [parser.i.payload.eq(spi.o.payload), parser.i.valid.eq(spi.o.valid)]
                m.d.comb += reporter.o.ready.eq(spi.i.ready)
        if board.flash_player:
            self._add_player(m, parser, playing, host_speaks=uart_speaks | over_spi)
        else:
            m.d.comb += display.enable.eq(1)

        self._obey(m, parser)
        self._report(m, parser, reporter, from_host=~playing)
        running = display.diagnostics.running if display.diagnostics else 0
        m.d.comb += [
            self.probe.diagnosing.eq(running),
            self.probe.busy.eq(display.write.busy),
            self.probe.frame.eq(display.shown),
        ]
        return m

    def _add_player(
        self, m: Module, parser: PacketParser, playing: Signal, host_speaks: Any
    ) -> None:
        display = self.display
        m.submodules.player = player = FlashPlayer(self._plan.clock_hz)
        wiring.connect(m, wiring.flipped(self.flash), player.pins)
        other_format = _heard(parser, Opcode.FORMAT) & (parser.argument != FLASH_FORMAT_VERSION)
        m.d.sync += [
            player.stop.eq(host_speaks | parser.bad | parser.hopeless | other_format),
            player.pause.eq(parser.idle & display.write.busy),
        ]
        m.d.comb += [
            player.wait.eq(_heard(parser, Opcode.WAIT)),
            player.milliseconds.eq(parser.argument),
            player.rewind.eq(_heard(parser, Opcode.REWIND)),
            parser.restart.eq(player.playing & player.stop),
            playing.eq(player.playing),
        ]
        with m.If(player.playing):
            m.d.sync += parser.i.payload.eq(player.o.payload)
            m.d.sync += parser.i.valid.eq(player.o.valid & ~player.stop)
        # The pattern waits its turn, so that it does not flash up before a stored picture.
        with m.If(~player.playing | player.overdue | display.write.commit):
            m.d.sync += display.enable.eq(1)

    def _obey(self, m: Module, parser: PacketParser) -> None:
        settings = self.display.settings
        targets = {
            Opcode.BRIGHTNESS: settings.brightness,
            Opcode.PATTERN: settings.pattern,
            Opcode.GAIN_RED: settings.gain[0],
            Opcode.GAIN_GREEN: settings.gain[1],
            Opcode.GAIN_BLUE: settings.gain[2],
        }
        for opcode, target in targets.items():
            with m.If(_heard(parser, opcode)):
                m.d.sync += target.eq(parser.argument)
        m.d.sync += settings.changed.eq(parser.good & parser.opcode.matches(*targets))
        with m.If(parser.write.commit):
            m.d.sync += settings.pattern.eq(Pattern.PICTURE)
        m.d.comb += self.display.diagnose.eq(_heard(parser, Opcode.DIAGNOSE))

    def _report(self, m: Module, parser: PacketParser, reporter: Reporter, from_host: Any) -> None:
        display = self.display
        for counter, event in (
            (reporter.frames, parser.write.commit),
            (reporter.errors, parser.bad),
            (reporter.dropped, display.write.dropped),
        ):
            with m.If(event & from_host):
                m.d.sync += counter.eq(counter + 1)
        m.d.comb += [
            reporter.request.eq(_heard(parser, Opcode.STATUS)),
            reporter.page.eq(parser.argument),
            reporter.flags.eq(Cat(display.write.busy, display.diagnosing)),
        ]
        if diagnostics := display.diagnostics:
            m.d.comb += [
                diagnostics.page_addr.eq(reporter.page_addr),
                reporter.page_data.eq(diagnostics.page_data),
            ]


def _heard(parser: PacketParser, opcode: Opcode) -> Any:
    return parser.good & (parser.opcode == opcode)
