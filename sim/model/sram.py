"""The grey memory of all the chips: one bank takes the latches while the other is shown."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from spwm.sim.trace import level_type

from .chain import Bits, to_words
from .hardware import OUTPUTS, Hardware


class _Bank:
    """The chains' bits as they were latched, and the noise that shows wherever none were."""

    def __init__(self, hardware: Hardware, lines: int, noise: np.random.Generator | None) -> None:
        stages = hardware.chips_per_chain * hardware.chip.word_bits
        self.bits: Bits = np.zeros((lines * OUTPUTS, stages), level_type(hardware.data_pins))
        self.unwritten = np.full(len(self.bits), noise is not None)
        self.seed = 0 if noise is None else int(noise.integers(1 << 32))


class Sram:
    """Two banks. On a chip with no SRAM they are its data buffers and its output latches.

    They power up with noise from `seed`. With None, what they held is unknown, and taken as black.
    """

    def __init__(self, hardware: Hardware, seed: int | None) -> None:
        chip = hardware.chip
        self._hardware = hardware
        self.lines = chip.max_scan if chip.sram else 1
        noise = None if seed is None else np.random.default_rng(seed)
        self._writing, self._showing = (_Bank(hardware, self.lines, noise) for _ in range(2))
        self.latches = 0  # since the last VSYNC or reset

    def latch(self, bits: Bits) -> None:
        place = self.latches % len(self._writing.bits)
        self._writing.bits[place], self._writing.unwritten[place] = bits, False
        self.latches += 1

    def move_to_end(self, latches: int) -> None:
        """Take what was latched as the last part of `latches`, whose start was not recorded."""
        bits = self._writing.bits
        bits[:latches] = np.roll(bits[:latches], latches - self.latches, axis=0)

    def swap(self) -> None:
        if self._hardware.chip.sram:
            self._writing, self._showing = self._showing, self._writing
        else:
            self._showing.bits[:] = self._writing.bits
            self._showing.unwritten[:] = self._writing.unwritten

    def written(self, lines: int) -> NDArray[np.uint16]:
        """What has been latched into the hidden bank, with the shape (planes, lines, slots)."""
        return self._words(self._writing.bits, lines)

    def shown(self, lines: int) -> NDArray[np.uint16]:
        bank = self._showing
        words = self._words(bank.bits, lines)
        unwritten = bank.unwritten[: lines * OUTPUTS].reshape(lines, OUTPUTS)
        if not unwritten.any():
            return words
        noise = np.random.default_rng(bank.seed).integers(0, 1 << 16, words.shape, np.uint16)
        return np.where(np.tile(unwritten, self._hardware.chips_per_chain), noise, words)

    def _words(self, bank: Bits, lines: int) -> NDArray[np.uint16]:
        hardware = self._hardware
        planes, _, slots = hardware.shape
        words = to_words(bank[: lines * OUTPUTS], hardware.data_pins, 16).astype(np.uint16)
        # Sent as line, output, chip, colour; wanted as colour, line, chip, output.
        words = words.reshape(-1, lines, OUTPUTS, hardware.chips_per_chain, hardware.colours)
        return words.transpose(0, 4, 1, 3, 2).reshape(planes, lines, slots)
