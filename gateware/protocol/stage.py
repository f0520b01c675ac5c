"""All that moves the panel's pins: the sequencer, the shifter, the scanner and the row decoder."""

from __future__ import annotations

from typing import Any

from amaranth import Module
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from spwm.spec.plan import Plan

from ..ports import BeatLayout, PanelPins, gain_width, grey_layout, written_gains
from .rows import RowDecoder
from .scanner import Scanner
from .sequencer import Conditions, Sequencer
from .shifter import Shifter


class ProtocolStage(wiring.Component):
    """Keeps the chip's rules at the pins whatever its inputs do, which is what the proofs show.

    `beat` is the sequencer's present beat and `taken` the cycle in which it begins. The other ports
    are those of the parts. The conditions that the parts know are made here.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        panel = plan.panel
        self.microcode = plan.microcode
        self.sequencer = Sequencer(self.microcode)
        self.shifter = Shifter(plan)
        self.scanner = Scanner(plan)
        self.rows = RowDecoder(panel.rows, panel.scan)
        super().__init__(
            {
                "words": In(stream.Signature(grey_layout(panel.lanes))),
                "gain": In(data.ArrayLayout(gain_width(panel), 3), init=written_gains(panel)),
                "conditions": In(Conditions),
                "urgent": In(1),
                "settled": In(1),
                "beat": Out(BeatLayout),
                "taken": Out(1),
                "literal": Out(panel.data_pins),
                "pass_end": Out(1),
                "stale": Out(1),
                "panel": Out(PanelPins(panel)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.sequencer = sequencer = self.sequencer
        m.submodules.shifter = shifter = self.shifter
        m.submodules.scanner = scanner = self.scanner
        m.submodules.rows = rows = self.rows
        wiring.connect(m, sequencer.o, shifter.beats)
        wiring.connect(m, wiring.flipped(self.words), shifter.words)

        tied = self._plan.panel.timing.gclk_from_dclk
        beat = sequencer.o.payload
        m.d.comb += [
            self.beat.eq(beat),
            self.taken.eq(sequencer.o.valid & sequencer.o.ready),
            self.literal.eq(shifter.literal),
            self.pass_end.eq(scanner.pass_end),
            self.stale.eq(scanner.stale),
            sequencer.conditions.eq(self.conditions),
            sequencer.conditions.past_first_row.eq(scanner.row != 0),
            sequencer.conditions.last_pass.eq(scanner.last_pass),
            shifter.gain.eq(self.gain),
            shifter.hold.eq(0 if tied else scanner.hold),
            shifter.waiting.eq(
                beat.wait_upload & ~self.conditions.uploading
                | beat.wait_granted & ~scanner.granted
                | beat.wait_parked & ~scanner.parked
                | beat.wait_window & scanner.hold
                | beat.wait_settled & ~self.settled
            ),
            scanner.start.eq(self.taken & beat.start),
            scanner.stop.eq(self.taken & beat.stop),
            scanner.step.eq(self.taken & beat.step),
            scanner.shown.eq(self.taken & beat.shown),
            scanner.urgent.eq(self.urgent),
            rows.row.eq(scanner.row),
            rows.phase.eq(scanner.row_phase),
            self.panel.dclk.eq(scanner.gclk if tied else shifter.dclk),
            self.panel.gclk.eq(scanner.gclk),
            self.panel.le.eq(shifter.le),
            self.panel.sdi.eq(shifter.sdi),
            self.panel.addr.eq(rows.addr),
        ]
        return m
