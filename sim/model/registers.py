"""The configuration registers of every chip, and what they select."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from spwm.spec.chip import Mode, Register
from spwm.spec.chips.row_pulse import addressed_register
from spwm.spec.registers import decode_fields, modes_of

from .hardware import OUTPUTS, BrokenChain, Hardware, Recording
from .light import Outputs

Words = NDArray[np.int64]  # one for each chip, with the shape (data pins, chips), farthest first
Chips = NDArray[np.bool_]  # a choice of chips, with the same shape

UNKNOWN = -1


@dataclass(frozen=True)
class Settings:
    """What one chip's registers say about its PWM."""

    mode: Mode | None
    scan: int | None
    backward: bool = False
    tied: bool = False  # GCLK is taken from DCLK
    reserved: bool = False  # the mode is None because it is reserved, not because it is unknown


class Registers:
    """`nearest` indexes the chip that the checks follow: the first on the first uncut chain."""

    def __init__(self, hardware: Hardware, recording: Recording, breaks: list[BrokenChain]) -> None:
        chip = self._chip = hardware.chip
        self._hardware, self._recording = hardware, recording
        self._shape = hardware.data_pins, hardware.chips_per_chain
        self._reached = np.ones(self._shape, bool)
        for cut in breaks:
            self._reached[cut.pin, : hardware.chips_per_chain - cut.chips] = False
        self.nearest = int(self._reached[:, -1].argmax()), -1
        self.everything = self.outputs(np.ones(self._shape, bool))
        self._by_name = {register.name: register for register in chip.registers}
        self._by_address = {register.address: register for register in chip.registers}

        self._mode_fields = [*chip.modes[0].fields, *(["groups"] if chip.field("groups") else [])]
        selecting = (*self._mode_fields, "scan", "count_backward", "gclk_from_dclk")
        self._selecting = sorted({f.register for f in chip.fields if f.name in selecting})
        self.words: dict[str, Words] = {}
        if recording.from_power_on:
            self.reset()

    def reset(self) -> None:
        """Go back to the power-on words, where those are published."""
        self.words = {
            register.name: np.full(self._shape, register.reset)
            for register in self._chip.registers
            if register.reset is not None
        }
        self._forget()

    def addressed(self, word: int) -> Register:
        """The register that a word with an address in it is for."""
        address = word & self._chip.registers[0].address_mask
        return self._by_address.get(address) or addressed_register(address >> 8)

    def write(self, name: str | None, words: Words) -> bool:
        """Give each chip its word. False if the nearest chip lost a new word to a gate."""
        if name is None:
            addresses = words & self._chip.registers[0].address_mask
            for address in sorted(set(addresses.ravel().tolist())):
                self._store(self.addressed(address).name, words, addresses == address)
            return True
        gate = self._by_name[name].enabled_by
        if gate is None:
            self._store(name, words, np.ones(self._shape, bool))
            return True
        enabled = self.field(gate) != 0
        self._store(name, words, enabled)
        return bool(enabled[self.nearest] or self.read(name)[self.nearest] == words[self.nearest])

    def read(self, name: str) -> Words:
        """What the chips shift out. A word that we don't know reads as zero."""
        return np.maximum(self._held(name), 0)

    def field(self, name: str) -> Words:
        """Each chip's value of a field, or UNKNOWN."""
        field = self._chip.field(name)
        assert field is not None
        words = self._held(field.register)
        return np.where(words < 0, UNKNOWN, words >> field.lsb & (1 << field.width) - 1)

    def outputs(self, chips: Chips) -> Outputs:
        """The outputs that belong to some chips."""
        return chips.repeat(self._hardware.colours, axis=0).repeat(OUTPUTS, axis=1)

    @cached_property
    def settings(self) -> Settings:
        """Of the nearest chip."""
        return self._groups[-1][0]

    def groups(self) -> list[tuple[Settings, Outputs]]:
        """The chips, gathered by their settings. The nearest chip's group is the last."""
        return [(settings, self.outputs(chips)) for settings, chips in self._groups]

    def dissenters(self) -> int:
        """How many chips differ from the nearest in mode or scan, leaving out those cut off."""
        ours = self.settings.mode, self.settings.scan
        return sum(
            int((chips & self._reached).sum())
            for settings, chips in self._groups
            if (settings.mode, settings.scan) != ours
        )

    def current(self) -> NDArray[np.float64]:
        """The gain of each output. Further factors count relative to the chip's default word."""
        return self._gain[0].copy()

    def reserved_gain(self) -> tuple[str, int] | None:
        """A gain field of the nearest chip that has a reserved value, and that value."""
        return self._gain[1]

    def _held(self, name: str) -> Words:
        return self.words[name] if name in self.words else np.full(self._shape, UNKNOWN)

    def _store(self, name: str, words: Words, chips: Chips) -> None:
        before = self._held(name)
        after = np.where(chips, words, before)
        if (after != before).any():
            self.words[name] = after
            self._forget()

    def _forget(self) -> None:
        for cached in ("settings", "_groups", "_gain"):
            self.__dict__.pop(cached, None)

    @cached_property
    def _groups(self) -> list[tuple[Settings, Chips]]:
        held = np.full((*self._shape, len(self._selecting)), UNKNOWN)
        for index, name in enumerate(self._selecting):
            held[..., index] = self._held(name)
        groups: list[tuple[Settings, Chips]] = []
        for combination in sorted({tuple(words) for chain in held.tolist() for words in chain}):
            known = zip(self._selecting, combination, strict=True)
            settings = self._settings({name: word for name, word in known if word != UNKNOWN})
            chips = np.asarray((held == combination).all(axis=-1))
            for other, members in groups:
                if other == settings:
                    members |= chips
                    break
            else:
                groups.append((settings, chips))
        return sorted(groups, key=lambda group: bool(group[1][self.nearest]))

    def _settings(self, words: dict[str, int]) -> Settings:
        chip, hardware, recording = self._chip, self._hardware, self._recording
        fields = decode_fields(chip, words)
        scan: int | None = None
        if "scan" in fields:
            scan = fields["scan"] + 1
        elif not chip.sram or not recording.from_power_on:
            scan = min(hardware.scan, chip.max_scan)

        modes = modes_of(chip, words)
        if any(name not in fields for name in self._mode_fields):
            if recording.from_power_on:
                return Settings(None, scan)
            # A register that was written before the recording began may hold anything.
            guesses = [recording.mode] if recording.mode else []
            modes = [
                mode
                for mode in (*guesses, *modes, *chip.modes)
                if all(fields.get(name, value) == value for name, value in mode.fields.items())
            ]
        if not modes:
            return Settings(None, scan, reserved=True)
        mode = modes[0]
        if not chip.pwm_documented:
            mode = next((m for m in modes if m.depth == hardware.depth), mode)
            mode = replace(mode, pulses=hardware.line_pulses or mode.pulses)
        backward = chip.pwm_documented and bool(fields.get("count_backward"))
        return Settings(mode, scan, backward, bool(fields.get("gclk_from_dclk")))

    @cached_property
    def _gain(self) -> tuple[NDArray[np.float64], tuple[str, int] | None]:
        gain, (planes, _, slots) = self._chip.gain, self._hardware.shape
        if gain is None:
            return np.ones((planes, 1, slots)), None
        reserved = None
        defaults = decode_fields(self._chip, {r.name: r.default[0] for r in self._chip.registers})
        scale = np.ones(self._shape)
        for name, factors in gain.scales.items():
            codes = self.field(name)
            table = np.array([factor or 0 for factor in factors]) / (factors[defaults[name]] or 1)
            scale *= np.where(codes == UNKNOWN, 1, table[codes])
            if codes[self.nearest] != UNKNOWN and factors[codes[self.nearest]] is None:
                reserved = name, int(codes[self.nearest])
        colours = []
        for name in gain.fields:
            codes = self.field(name)
            colours.append(scale * np.where(codes == UNKNOWN, 1, np.array(gain.curve)[codes]))
            if 0 <= codes[self.nearest] < gain.lowest_code:
                reserved = name, int(codes[self.nearest])
        return np.stack(colours, axis=1).reshape(planes, 1, -1).repeat(OUTPUTS, axis=2), reserved
