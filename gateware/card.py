"""The whole vendor-neutral design of a network card."""

from __future__ import annotations

from typing import Any

import numpy as np
from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import Out
from numpy.typing import NDArray

from spwm.spec.errors import InputError
from spwm.spec.link import Pattern
from spwm.spec.plan import Plan

from .display import Display
from .network.interface import NetworkInterface
from .picture.memories import SdramController
from .ports import PanelPins, PhyPins, Probe, SdramPins


class Card(wiring.Component):
    """Shows what comes over Ethernet, and until then `picture`, or else `pattern`.

    It runs at `plan.clock_hz`, and takes the place of `Controller` for a panel file with a
    `[network]`. `sdram` is used if `plan.store.in_sdram`, and there can then be no `picture`.
    `probe` also tells a simulator that the card is at work on something that is `pending`.
    """

    def __init__(
        self,
        plan: Plan,
        *,
        picture: NDArray[np.uint8] | None = None,
        pattern: Pattern = Pattern.BARS,
    ) -> None:
        plan.require_board()
        if plan.store is None:
            raise InputError("the panel has no [network]", "add one, or use Controller.")
        pattern = pattern if picture is None else Pattern.PICTURE
        self.display = Display(plan, picture=picture, pattern=pattern)
        self._network = NetworkInterface(plan.panel, plan.clock_hz // 1000, pattern)
        super().__init__(
            {
                "panel": Out(PanelPins(plan.panel)),
                "phy": Out(PhyPins),
                "sdram": Out(SdramPins),
                "probe": Out(wiring.Signature({**Probe.members, "pending": Out(1)})),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.display = display = self.display
        m.submodules.network = network = self._network
        wiring.connect(m, wiring.flipped(self.panel), display.panel)
        wiring.connect(m, wiring.flipped(self.phy), network.phy)
        wiring.connect(m, network.write, display.write)
        wiring.connect(m, network.settings, display.settings)
        if isinstance(display.store.memory, SdramController):
            wiring.connect(m, wiring.flipped(self.sdram), display.store.memory.pins)

        setting_waits = Signal()
        m.d.sync += setting_waits.eq(network.settings.changed | setting_waits & ~display.store.lock)
        m.d.comb += [
            display.enable.eq(1),
            network.busy.eq(display.store.fresh),
            self.probe.busy.eq(display.store.fresh | setting_waits),
            self.probe.frame.eq(display.shown),
            self.probe.pending.eq(network.pending | network.settings.changed),
        ]
        return m
