"""What the chips do with grey data: latches, VSYNC, resets and power saving."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import rules
from .chain import Bits
from .grey_clock import GreyClock
from .hardware import OUTPUTS
from .log import PS_PER_NS
from .results import Frame
from .scanner import Parts, Scanner
from .sram import Sram
from .unbuffered_scanner import UnbufferedScanner


class _Hidden(NamedTuple):
    """A frame that a VSYNC with no data has swapped out."""

    frame: int | None
    time: int
    pulses: int  # until then


class Frames:
    """Fills the SRAM, and starts and stops the scanner."""

    def __init__(self, parts: Parts, scanner: Scanner, grey_clock: GreyClock) -> None:
        self._parts, self._scanner, self._grey_clock = parts, scanner, grey_clock
        self._log, self._registers = parts.log, parts.registers
        self._chip = parts.hardware.chip
        powered_on = parts.recording.from_power_on
        self._sram = Sram(parts.hardware, parts.hardware.noise_seed if powered_on else None)
        self._aligned = powered_on  # we know where in a frame the next latch goes
        self._all_latches = 0
        self._last_latch = 0  # its time
        self._shown: int | None = None  # the number of the frame on show, if that is whole
        self._was_reset = False
        self._hidden: _Hidden | None = None
        self._asleep = np.full(
            (parts.hardware.data_pins, parts.hardware.chips_per_chain), powered_on
        )

    def latch(self, time: int, bits: Bits) -> int | None:
        """Store a word in every chip. Gives its place in the frame, if that is known."""
        place = self._sram.latches if self._aligned else None
        self._sram.latch(bits)
        self._all_latches += 1
        self._last_latch = time
        return place

    def vsync(self, time: int) -> bool:
        """Show what was latched. False if the chips ignore the command."""
        needed = self._chip.latches_before_first_vsync
        if self._parts.recording.from_power_on and self._all_latches < needed:
            self._log.report(rules.EARLY_VSYNC, time, self._all_latches, needed)
            return False
        if isinstance(self._scanner, UnbufferedScanner):
            self._global_latch(time, self._scanner)
        else:
            self._scanner.stop(time, vsync=True)
            self._swap(time)
            self.restart(time)
        self._sram.latches = 0
        self._aligned, self._was_reset = True, False
        return True

    def restart(self, time: int) -> None:
        """Begin a PWM cycle of the bank on show."""
        scans = [settings.scan or 1 for settings, _ in self._registers.groups()]
        words = self._sram.shown(max(scans))
        self._parts.light.show(words)
        if self._chip.limits[self._parts.hardware.supply].wake:
            self._save_power(time, words)
        self._scanner.start(time, self._shown)

    def reset(self, time: int) -> None:
        self._scanner.stop(time, vsync=False)
        self.finish(time)
        self._aligned = self._was_reset = True

    def finish(self, time: int) -> None:
        """Hand out an upload that no VSYNC will follow."""
        self._settle_hidden(time)
        scan = self._registers.settings.scan
        if self._chip.sram and self._sram.latches and scan:
            self._hand_out(self._last_latch, scan, synced=False)
        self._sram.latches = 0

    def _global_latch(self, time: int, scanner: UnbufferedScanner) -> None:
        """With no latches before it, it only starts the ghost removal of a dead time."""
        latches = self._sram.latches
        if latches not in (0, OUTPUTS) and self._aligned:
            self._log.report(rules.LATCH_COUNT, time, latches, OUTPUTS)
        self._sram.swap()
        whole = latches == OUTPUTS or (latches == 0 and self._all_latches >= OUTPUTS)
        scanner.global_latch(time, self._sram.shown(1), whole)

    def _swap(self, time: int) -> None:
        latches, scan = self._sram.latches, self._registers.settings.scan
        if not latches and self._was_reset:
            return  # the last frame shows again
        hidden = self._settle_hidden(time)
        if not latches and self._all_latches and self._chip.sequence.rotates:
            if hidden is None:
                self._hidden = _Hidden(self._shown, time, self._parts.edges.gclk.count(time))
            self._shown = hidden.frame if hidden else None
            self._sram.swap()
            return
        if latches:
            self._check_settings(time)
        self._shown = None
        if scan:
            expected = scan * OUTPUTS
            if not self._aligned and latches < expected:
                self._sram.move_to_end(expected)
            elif latches != expected and self._all_latches:
                self._log.report(rules.LATCH_COUNT, time, latches, expected)
            if latches:
                frame = self._hand_out(time, scan, synced=True)
                self._shown = frame.number if frame.whole else None
                self._check_spare_bits(frame)
        self._sram.swap()

    def _settle_hidden(self, time: int) -> _Hidden | None:
        """A VSYNC with no data is no fault if another undoes it before any line is shown."""
        hidden, self._hidden = self._hidden, None
        scan = self._registers.settings.scan
        if (
            hidden
            and scan
            and (self._sram.latches or self._parts.edges.gclk.count(time) > hidden.pulses)
        ):
            self._log.report(rules.LATCH_COUNT, hidden.time, 0, scan * OUTPUTS)
        return hidden

    def _hand_out(self, time: int, scan: int, synced: bool) -> Frame:
        results, latches = self._parts.results, self._sram.latches
        whole = latches == scan * OUTPUTS
        frame = Frame(results.frames, time, self._sram.written(scan), latches, whole, synced)
        results.add_frame(frame)
        return frame

    def _check_settings(self, time: int) -> None:
        registers, log, wired = self._registers, self._log, self._parts.hardware.scan
        settings = registers.settings
        if settings.reserved:
            fields = self._chip.modes[0].fields
            values = {name: int(registers.field(name)[registers.nearest]) for name in fields}
            modes = self._chip.modes
            name = min(values, key=lambda n: sum(mode.fields[n] == values[n] for mode in modes))
            log.report(rules.RESERVED_MODE, time, values[name], fields[name], f"field {name}")
        elif settings.mode is None or settings.scan is None:
            log.report(rules.UNCONFIGURED, time, 0, 1)
        if settings.scan not in (None, wired):
            log.report(rules.SCAN_MISMATCH, time, settings.scan or 0, wired)
        if dissenters := registers.dissenters():
            log.report(rules.MIXED_SETTINGS, time, dissenters, 0)
        if self._chip.pwm_documented and (reserved := registers.reserved_gain()):
            log.report(rules.RESERVED_GAIN, time, reserved[1], 1, f"field {reserved[0]}")

    def _check_spare_bits(self, frame: Frame) -> None:
        mode = self._registers.settings.mode
        if mode and self._chip.pwm_documented and frame.whole:
            spare = np.count_nonzero(frame.words & (1 << 16 - mode.depth) - 1)
            if spare:
                self._log.report(rules.SPARE_BITS, frame.time, int(spare), 0)

    def _save_power(self, time: int, words: NDArray[np.uint16]) -> None:
        """A chip sleeps while its whole frame is zero."""
        pins, chips = self._asleep.shape
        asleep = words.reshape(pins, -1, chips, OUTPUTS).max(axis=(1, 3)) == 0
        waking, self._asleep = self._asleep & ~asleep, asleep
        if waking.any() and self._log.resolution is not None:
            wake_ns = self._chip.limits[self._parts.hardware.supply].wake
            awake_at = time + wake_ns * PS_PER_NS - self._log.resolution + 1
            self._parts.light.sleep(self._registers.outputs(waking), awake_at)
            self._grey_clock.wake(time)
