"""What the model is told: what is on the panel, what is wrong with it, and how it was recorded."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from spwm.spec.chip import Chip, Mode
from spwm.spec.errors import InputError
from spwm.spec.panel import Panel, Rows

OUTPUTS = 16  # of a chip, for each colour that it drives
MAX_DATA_PINS = 384
MAX_CHIPS_PER_CHAIN = 1024
MAX_ROWS = 64


@dataclass(frozen=True, eq=False)
class Hardware:
    """The physical facts of a panel. Modes and register words are learnt from the pins.

    Arrays with a value for each LED have the shape (planes, rows, slots). A plane is the LEDs of
    one colour on one chain: plane = data pin, or 3 * data pin + colour on a 48-channel chip. Slot
    16k + j is output 15 - j of the k-th chip from the far end.

    The fields from `align` to `first_row_pulse` are points on which the sources disagree or are
    silent. They say which reading the chip is taken to follow, and None stands for its own.
    """

    chip: Chip
    chips_per_chain: int
    data_pins: int
    scan: int  # the rows that are wired
    supply: float = 5.0
    rows: Rows = field(default_factory=Rows)
    fitted: NDArray[np.bool_] | None = None  # by LED; an output with no LED is detected as open
    align: Literal["left", "right"] | None = None  # these three: only where PWM is unpublished
    depth: int | None = None
    line_pulses: int | None = None
    lead_in: int | None = None
    row_pulse: int = 4  # in DCLKs
    first_row_pulse: int = 12
    noise_seed: int = 0  # of what the chips' memory holds at power-on

    def __post_init__(self) -> None:
        for name, value, most in (
            ("chips in a chain", self.chips_per_chain, MAX_CHIPS_PER_CHAIN),
            ("data pins", self.data_pins, MAX_DATA_PINS),
            ("rows", self.scan, MAX_ROWS),
        ):
            if not 1 <= value <= most:
                raise InputError(f"the model can't have {value} {name}", f"use 1 to {most}.")
        if self.supply not in self.chip.limits:
            known = " or ".join(f"{supply:g} V" for supply in self.chip.limits)
            raise InputError(
                f"the {self.chip.name} has no limits for {self.supply:g} V", f"use {known}."
            )

    @classmethod
    def of(cls, panel: Panel) -> Hardware:
        """The hardware that a panel file describes."""
        chip, mode = panel.chip, panel.mode
        usual_pulses = {other.pulses for other in chip.modes if other.fields == mode.fields}
        usual_lead_in = chip.lead_in if mode.lead_in is None else mode.lead_in
        return cls(
            chip,
            panel.chips_per_chain,
            panel.data_pins,
            panel.scan,
            panel.supply,
            panel.rows,
            fitted=np.repeat(panel.pixel_map.x >= 0, 3, axis=0),
            align=panel.align,
            depth=mode.depth,
            line_pulses=None if mode.pulses in usual_pulses else mode.pulses,
            lead_in=None if panel.timing.lead_in == usual_lead_in else panel.timing.lead_in,
            row_pulse=panel.timing.row_pulse,
            first_row_pulse=panel.timing.first_row_pulse,
        )

    def check(self, fault: Fault) -> None:
        """Refuse a fault that lies outside this panel."""
        places: list[tuple[str, int, int]] = []
        if isinstance(fault, OpenLed | ShortedLed):
            indices = fault.plane, fault.row, fault.slot
            places += zip(("plane", "row", "slot"), indices, self.shape, strict=True)
        elif isinstance(fault, BrokenChain):
            places += [
                ("pin", fault.pin, self.data_pins),
                ("chips", fault.chips, self.chips_per_chain),
            ]
        for name, value, count in places:
            if not 0 <= value < count:
                raise InputError(
                    f"the fault has {name} = {value}, which is outside the panel",
                    f"use 0 to {count - 1}.",
                )

    @property
    def least_chain_period(self) -> int:
        """The ns from a clock until the next chip has SDO's new level; 0 with no next chip."""
        limits = self.chip.limits[self.supply]
        return limits.sdo_delay and (limits.sdo_delay + limits.sdi_setup) * (
            self.chips_per_chain > 1
        )

    @property
    def colours(self) -> int:
        """That one chip drives."""
        return self.chip.word_bits // 16

    @property
    def shape(self) -> tuple[int, int, int]:
        """Planes, rows and slots."""
        return self.data_pins * self.colours, self.scan, self.chips_per_chain * OUTPUTS


@dataclass(frozen=True)
class Recording:
    """How a trace was made. The defaults describe a simulation.

    A data pin that was not recorded is simply left out of `Hardware.data_pins`.
    """

    gclk: bool = True  # False: the pin was not recorded
    address_mask: int = 0b11111  # the address lines that were recorded; A is bit 0
    resolution_ps: int | None = 1  # the sample period; None where times are only sample numbers
    from_power_on: bool = True  # False: the chips' state at the start is unknown
    mode: Mode | None = None  # then assumed until the registers say; None: the chip's default


@dataclass(frozen=True)
class OpenLed:
    """An LED that passes no current."""

    plane: int
    row: int
    slot: int


@dataclass(frozen=True)
class ShortedLed:
    """An LED that passes current and gives no light."""

    plane: int
    row: int
    slot: int


@dataclass(frozen=True)
class BrokenChain:
    """A cut in a data line after `chips` chips, counted from the input. The rest read zeros."""

    pin: int
    chips: int


@dataclass(frozen=True)
class LatePower:
    """The panel gets its supply at `time` ps, and sees nothing of the trace before."""

    time: int


Fault = OpenLed | ShortedLed | BrokenChain | LatePower
