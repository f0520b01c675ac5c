"""The panel as a whole: pins in, light and broken rules out."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray

from spwm.sim.trace import Pins
from spwm.spec.chip import Mode

from .blind_spots import mark_blind_spots
from .edges import Edges
from .hardware import BrokenChain, Fault, Hardware, LatePower, OpenLed, Recording, ShortedLed
from .inlet import Inlet
from .light import Light
from .log import Log
from .registers import Registers
from .results import Cycle, DecodedCommand, Frame, Margin, Pass, Violation
from .rows import row_selector
from .scanner import Parts, Results
from .timeline import Timeline


class PanelModel:
    """Chains of column drivers, a row driver and their LEDs, seen from the connector.

    Call `feed` with each stretch of a trace and then `finish`. The results don't depend on where
    the trace is cut, and may be read at any time, from a callback too. Memory is bounded: the logs
    are capped, and only the last frame and cycle are kept. The callbacks get all of them, in order.

    `on_cycle` also gets cycles that were cut short after at least one pass, and cycles of frames
    that were not whole; `last_cycle` and `cycles` leave those out.
    """

    def __init__(
        self,
        hardware: Hardware,
        recording: Recording | None = None,
        *,
        faults: Iterable[Fault] = (),
        on_command: Callable[[DecodedCommand], None] | None = None,
        on_frame: Callable[[Frame], None] | None = None,
        on_pass: Callable[[Pass], None] | None = None,
        on_cycle: Callable[[Cycle], None] | None = None,
        max_commands: int = 10_000,
        max_violations: int = 20,
    ) -> None:
        recording = recording or Recording()
        faults = list(faults)
        for fault in faults:
            hardware.check(fault)
        leds = [fault for fault in faults if isinstance(fault, OpenLed | ShortedLed)]
        breaks = [fault for fault in faults if isinstance(fault, BrokenChain)]
        self.hardware, self.recording = hardware, recording

        log = Log(recording.resolution_ps, max_violations)
        self._parts = Parts(
            hardware,
            recording,
            Edges(),
            log,
            Registers(hardware, recording, breaks),
            row_selector(hardware, recording, log),
            Light(hardware, leds),
            Results(on_command, on_frame, on_pass, on_cycle),
        )
        mark_blind_spots(hardware, recording, self._parts.rows, log)
        self._timeline = Timeline(self._parts, leds, breaks, max_commands)
        late = [fault for fault in faults if isinstance(fault, LatePower)]
        self._inlet = Inlet(self._timeline, hardware.data_pins, late)

    def feed(self, pins: Pins) -> None:
        """Take the next stretch. A few rows with no command in them may wait for the next call."""
        self._inlet.feed(pins)

    def finish(self) -> None:
        """End the trace: hand out a last frame that had no VSYNC, and settle the open checks."""
        self._inlet.flush()
        self._timeline.finish()

    @property
    def sdo(self) -> int:
        """The level at the far end of each chain after the last row fed; bit = data pin."""
        return self._timeline.chains.sdo(self._inlet.sampled)

    @property
    def violations(self) -> list[Violation]:
        """The first `max_violations` under each rule, in order of time."""
        return self._settled().log.violations

    @property
    def violation_counts(self) -> dict[str, int]:
        """How often each broken rule was broken, by name."""
        return dict(sorted(self._settled().log.counts.items()))

    @property
    def margins(self) -> dict[str, Margin]:
        """The worst case of each limit that was measured, by the rule's name."""
        return dict(sorted(self._settled().log.margins.items()))

    @property
    def not_checked(self) -> dict[str, str]:
        """The rules that this recording can't show, each with the reason."""
        return dict(self._parts.log.not_checked)

    @property
    def commands(self) -> list[DecodedCommand]:
        """The first `max_commands` LE pulses."""
        return list(self._timeline.decoder.commands)

    @property
    def command_counts(self) -> dict[int, int]:
        """How many LE pulses had each length."""
        return dict(sorted(self._timeline.decoder.counts.items()))

    @property
    def registers(self) -> dict[str, NDArray[np.int64]]:
        """Each known register's words, with the shape (data pins, chips), farthest chip first.

        A chip that has not been sent the register, and has no known power-on word, holds -1.
        """
        return {name: words.copy() for name, words in self._parts.registers.words.items()}

    @property
    def mode(self) -> Mode | None:
        """What the nearest chip's registers select; None if that is reserved or unknown."""
        return self._parts.registers.settings.mode

    @property
    def scan(self) -> int | None:
        """The scan lines that the nearest chip's registers select; None if unknown."""
        return self._parts.registers.settings.scan

    @property
    def last_frame(self) -> Frame | None:
        """The last whole frame."""
        return self._settled().results.last_frame

    @property
    def last_cycle(self) -> Cycle | None:
        """The last whole PWM cycle of a whole frame."""
        return self._settled().results.last_cycle

    @property
    def cycles(self) -> int:
        """How many whole PWM cycles of whole frames have finished."""
        return self._settled().results.cycles

    @property
    def passes(self) -> int:
        """How many passes over the rows have finished with a whole frame on show."""
        return self._settled().results.passes

    def so_far(self) -> Cycle | None:
        """The cycle under way, or None if the chips are not scanning.

        Called from `on_pass`, it holds exactly the passes of this cycle up to that one.
        """
        self._inlet.flush()
        return self._timeline.so_far()

    def forecast(self) -> Cycle | None:
        """The cycle under way, with the light that it will give if each pass is like its first.

        Call it from `on_pass`. It is None for any other pass, for one that is a whole cycle, and
        for one in which the outputs were switched or asleep.
        """
        return self._timeline.forecast()

    def _settled(self) -> Parts:
        self._inlet.flush()
        return self._parts
