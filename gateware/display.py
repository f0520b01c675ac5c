"""The picture and protocol stages wired together, and the choice of when to upload."""

from __future__ import annotations

from typing import Any

import numpy as np
from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from numpy.typing import NDArray

from spwm.spec.link import Pattern
from spwm.spec.plan import Plan

from .picture.blocks import BlockStore
from .picture.fetcher import Fetcher
from .picture.prefetcher import Prefetcher
from .picture.store import FrameStore, MemoryFactory, PixelMemory
from .ports import PanelPins, Settings
from .protocol.diagnostics import Diagnostics
from .protocol.stage import ProtocolStage
from .protocol.wake import WakeWatcher


class Display(wiring.Component):
    """Decides when a frame is uploaded, and wires up the components that do it.

    A new frame or setting is uploaded as soon as the chips are free, and shown at the next end of
    a pass. Otherwise the picture and registers are sent again whenever they have gone stale, and
    shown at the end of a PWM cycle, which loses no light. Until `enable` nothing is uploaded, or
    black to a chip that would otherwise show its unwritten memory.

    Now and then a frame ends with the chip's start-up commands, for a panel that missed them.

    A pulse on `diagnose` runs the diagnostics, if the panel has an SDO return; `diagnosing` is high
    until they end. `shown` pulses after the VSYNC of each upload but those black ones.
    """

    def __init__(
        self,
        plan: Plan,
        memory: MemoryFactory = PixelMemory,
        picture: NDArray[np.uint8] | None = None,
        pattern: Pattern = Pattern.PICTURE,
    ) -> None:
        self._plan = plan
        self.store = BlockStore(plan, picture) if plan.store else FrameStore(plan, memory, picture)
        self.diagnostics = Diagnostics(plan) if plan.panel.sdo else None
        super().__init__(
            {
                "write": self.store.signature.members["write"],
                "settings": In(Settings(plan.panel, pattern)),
                "enable": In(1),
                "diagnose": In(1),
                "diagnosing": Out(1),
                "shown": Out(1),
                "panel": Out(PanelPins(plan.panel)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        plan, panel, settings = self._plan, self._plan.panel, self.settings
        m.submodules.store = store = self.store
        blanking = Signal()  # the last upload to begin was black, and left the store alone
        fetcher = self._add_fetcher(m, blanking)
        m.submodules.protocol = protocol = ProtocolStage(plan)
        wiring.connect(m, wiring.flipped(self.write), store.write)
        wiring.connect(m, wiring.flipped(self.panel), protocol.panel)
        wiring.connect(m, fetcher.o, protocol.words)
        blanks = panel.chip.sequence.shows_unwritten_memory
        m.d.comb += protocol.conditions.uploading.eq(fetcher.reading)
        m.d.sync += self.shown.eq(protocol.taken & protocol.beat.shown & ~blanking)

        armed, changed, novel = Signal(), Signal(init=1), Signal()
        requested, arriving = Signal(), Signal()
        with m.If(protocol.taken & protocol.beat.arm):
            m.d.sync += armed.eq(1)
        # A resend would be in the way of a frame that is arriving.
        with m.If(store.writing):
            m.d.sync += arriving.eq(1)
        with m.Elif(protocol.pass_end):
            m.d.sync += arriving.eq(0)
        resend = Signal()
        m.d.sync += resend.eq(
            protocol.pass_end & protocol.stale & ~arriving | (not panel.chip.sram)
        )

        news = store.fresh | changed | blanking & self.enable
        wants_picture = settings.pattern == Pattern.PICTURE
        possible = armed & self.enable & store.lockable & ~(store.spoilt & wants_picture)
        blank = armed & ~self.enable & blanks
        begin = Signal()
        m.d.comb += [
            begin.eq((possible | blank) & (news | resend)),
            store.lock.eq(begin & ~blank),
            fetcher.begin.eq(begin),
        ]
        m.d.sync += protocol.urgent.eq(novel | news | requested)
        with m.If(begin):
            m.d.sync += [
                armed.eq(0),
                changed.eq(0),
                novel.eq(news),
                fetcher.from_store.eq(wants_picture & store.valid),
                fetcher.pattern.eq(settings.pattern),
                fetcher.scale.eq(settings.brightness + settings.brightness[7]),
                protocol.gain.eq(settings.gain),
            ]
            if blanks:
                m.d.sync += blanking.eq(blank)
                with m.If(blank):
                    m.d.sync += [fetcher.from_store.eq(0), fetcher.pattern.eq(Pattern.PICTURE)]
        with m.If(settings.changed):
            m.d.sync += changed.eq(1)
        m.d.comb += [
            # The chip's command knows no dimming.
            protocol.conditions.all_on.eq((fetcher.pattern == Pattern.ALL_ON) & fetcher.scale[8]),
            protocol.conditions.all_off.eq(fetcher.pattern == Pattern.ALL_OFF),
        ]

        if last := plan.resends.restart_passes:
            # Counting up, the first value with all the ones of the last is the last.
            passes = Signal(range(last + 1))
            due = protocol.conditions.restart_due
            m.d.sync += due.eq(passes & last == last)
            with m.If(protocol.taken & protocol.beat.restarted):
                m.d.sync += passes.eq(0)
                if panel.chip.sequence.forgets:  # perhaps the picture too: no document says
                    m.d.sync += changed.eq(1)
            with m.Elif(protocol.pass_end & ~due):
                m.d.sync += passes.eq(passes + 1)

        if panel.timing.wake_ns:
            m.submodules.wake = wake = WakeWatcher(panel.lanes, panel.chips_per_chain)
            m.d.comb += [
                wake.begin.eq(begin),
                wake.taken.eq(fetcher.o.valid & fetcher.o.ready),
                wake.words.eq(fetcher.o.payload),
                protocol.conditions.waking.eq(wake.waking),
            ]

        if diagnostics := self.diagnostics:
            m.submodules.diagnostics = diagnostics
            m.d.comb += [
                diagnostics.beat.eq(protocol.beat),
                diagnostics.taken.eq(protocol.taken),
                diagnostics.literal.eq(protocol.literal),
                diagnostics.sdo.eq(self.panel.sdo),
                protocol.settled.eq(diagnostics.settled),
                protocol.conditions.diagnose.eq(requested),
                self.diagnosing.eq(requested | diagnostics.running),
            ]
            # The request is seen after an upload, and the chips need another once reset.
            with m.If(self.diagnose | diagnostics.running):
                m.d.sync += [requested.eq(~diagnostics.running), changed.eq(1)]
        return m

    def _add_fetcher(self, m: Module, blanking: Signal) -> Fetcher | Prefetcher:
        store = self.store
        fetcher = Prefetcher(self._plan) if self._plan.store else Fetcher(self._plan)
        m.submodules.fetcher = fetcher
        if self._plan.store:
            wiring.connect(m, fetcher.read, store.read)
        else:
            m.d.comb += [
                store.read_addr.eq(fetcher.read_addr),
                store.reading.eq(fetcher.reading & ~blanking),
                fetcher.read_ready.eq(store.read_ready),
                fetcher.read_data.eq(store.read_data),
            ]
        return fetcher
