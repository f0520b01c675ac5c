"""The grey memory of all the chips: one bank takes the latches while the other is shown."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from spwm.sim.trace import level_type

from .chain import Bits, to_words
from .hardware import OUTPUTS, Hardware


class Sram:
    """Two banks. On a chip with no SRAM they are its data buffers and its output latches.

    The banks hold the chains' bits as they were latched; they are cut into words when read.
    """

    def __init__(self, hardware: Hardware) -> None:
        chip = hardware.chip
        self._hardware = hardware
        self.lines = chip.max_scan if chip.sram else 1
        shape = (self.lines * OUTPUTS, hardware.chips_per_chain * chip.word_bits)
        self._writing, self._showing = np.zeros((2, *shape), level_type(hardware.data_pins))
        self.latches = 0  # since the last VSYNC or reset

    def latch(self, bits: Bits) -> None:
        self._writing[self.latches % len(self._writing)] = bits
        self.latches += 1

    def move_to_end(self, latches: int) -> None:
        """Take what was latched as the last part of `latches`, whose start was not recorded."""
        self._writing[:latches] = np.roll(self._writing[:latches], latches - self.latches, axis=0)

    def swap(self) -> None:
        if self._hardware.chip.sram:
            self._writing, self._showing = self._showing, self._writing
        else:
            self._showing[:] = self._writing

    def written(self, lines: int) -> NDArray[np.uint16]:
        """The words of the bank that takes the latches, with the shape (planes, lines, slots)."""
        return self._words(self._writing, lines)

    def shown(self, lines: int) -> NDArray[np.uint16]:
        return self._words(self._showing, lines)

    def _words(self, bank: Bits, lines: int) -> NDArray[np.uint16]:
        hardware = self._hardware
        planes, _, slots = hardware.shape
        words = to_words(bank[: lines * OUTPUTS], hardware.data_pins, 16).astype(np.uint16)
        # Sent as line, output, chip, colour; wanted as colour, line, chip, output.
        words = words.reshape(-1, lines, OUTPUTS, hardware.chips_per_chain, hardware.colours)
        return words.transpose(0, 4, 1, 3, 2).reshape(planes, lines, slots)
