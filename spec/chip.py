"""The vocabulary in which a column driver chip is described. The chips are in `spec/chips/`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Literal

RGB = tuple[int, int, int]


class Action(Enum):
    """What a chip does when LE falls."""

    LATCH = auto()  # also ends a fault detection that is under way
    VSYNC = auto()  # the global latch, on a chip with no SRAM
    PRE_ACTIVE = auto()  # also called confirm or enable-write
    WRITE = auto()
    READ = auto()
    RESET = auto()
    HARD_RESET = auto()  # the registers go back to their power-on values too
    OUTPUTS_ON = auto()
    OUTPUTS_OFF = auto()
    DETECT_OPEN = auto()
    DETECT_SHORT = auto()
    OTHER = auto()  # sent by working controllers, meaning not published


@dataclass(frozen=True)
class Command:
    """LE high over `le` rising DCLK edges. The chip also takes the lengths in `also`.

    `register` names the register of a read or write; it is None for a write whose word carries
    the address.
    """

    action: Action
    le: int
    register: str | None = None
    also: tuple[int, ...] = ()
    needs_pre_active: bool = False


class Writes(Enum):
    """A place in a command sequence where registers are written."""

    ALL = auto()
    NEXT = auto()  # one register a frame, in rotation


Step = Command | Writes


@dataclass(frozen=True)
class Sequence:
    """The commands round the grey data, in the order in which a controller sends them.

    A `Command` that needs a pre-active gets one by itself. Every register is written once after
    `startup`, before scanning begins. A panel may be powered at any moment, so every frame writes
    them again: after the last latch that the chip needs before it lights, if its documents allow.
    """

    startup: tuple[Step, ...]  # scanning has not begun
    before_data: tuple[Step, ...]  # while scanning; with no SRAM, before each row
    sync: tuple[Step, ...]  # scanning is stopped; holds the VSYNC
    after_sync: tuple[Step, ...] = ()  # scanning has just restarted
    after_data: tuple[Step, ...] = ()  # while scanning
    repeats_startup: bool = False  # the chip shows its last frame again at a VSYNC after `startup`

    @property
    def rotates(self) -> bool:
        return Writes.NEXT in (*self.sync, *self.after_sync)

    @property
    def forgets(self) -> bool:
        """Whether `startup` takes the registers back to their power-on values."""
        return Action.HARD_RESET in self._startup_actions

    @property
    def shows_unwritten_memory(self) -> bool:
        """Whether the chip gets a VSYNC at power-on, before any data."""
        return self.rotates or Action.VSYNC in self._startup_actions

    @property
    def _startup_actions(self) -> list[Action]:
        return [step.action for step in self.startup if isinstance(step, Command)]


@dataclass(frozen=True)
class Field:
    """Named bits of a register. `lsb` counts in the whole word that is shifted in."""

    name: str
    register: str
    lsb: int
    width: int
    doc: str

    def read(self, word: int) -> int:
        return word >> self.lsb & (1 << self.width) - 1

    def overlaps(self, other: Field) -> bool:
        apart = self.lsb >= other.lsb + other.width or other.lsb >= self.lsb + self.width
        return self.register == other.register and not apart

    def written(self, word: int, value: int) -> int:
        """`word` with this field set to `value`."""
        return word & ~((1 << self.width) - 1 << self.lsb) | value << self.lsb


@dataclass(frozen=True)
class Register:
    """One word of configuration.

    `reset` is the power-on word, or None where that is not published. `default` is what spwm
    writes to the red, green and blue chips unless told otherwise. Where the word carries its own
    address, the bits under `address_mask` hold `address`, and `reset` and `default` include them.
    """

    name: str
    reset: int | None
    default: RGB
    address: int = 0
    address_mask: int = 0
    read_ignores: int = 0  # bits that may read back differently from what was written
    enabled_by: str | None = None  # a field without which the chip ignores this register


@dataclass(frozen=True)
class Mode:
    """One way to divide a PWM cycle, and the register fields that select it.

    A line shows `steps` PWM steps in `pulses` GCLK pulses (DCLKs on a row-pulse chip), not
    counting an extra dead-time pulse. A cycle is `sections` passes over the rows.
    """

    depth: int
    steps: int
    multiplier: bool
    pulses: int
    sections: int
    fields: Mapping[str, int] = field(default_factory=dict)
    lead_in: int | None = None  # where it differs from the chip's


def line_shapes(modes: Iterable[Mode], own: Mode) -> tuple[Mode, ...]:
    """One of `modes` for each choice of steps and multiplier: `own` first, then at its depth."""
    shapes: dict[tuple[int, bool], Mode] = {}
    for mode in (own, *sorted(modes, key=lambda mode: mode.depth != own.depth)):
        shapes.setdefault((mode.steps, mode.multiplier), mode)
    return tuple(shapes.values())


@dataclass(frozen=True)
class Gain:
    """How register fields set the output current: `volts / Rext * curve[code] * scale`.

    `fields` names the code's field, or on a 48-channel chip those of the red, green and blue
    outputs. The scale is the product of one factor for each field in `scales`, in which None marks
    a reserved value. `volts` is None where no formula is published.
    """

    fields: tuple[str, ...]
    curve: tuple[float, ...]
    volts: float | None
    lowest_code: int = 0
    scales: Mapping[str, tuple[float | None, ...]] = field(default_factory=dict)


@dataclass(frozen=True)
class Limits:
    """Switching limits at one supply. Times are minima in ns, and 0 where none is published."""

    dclk_hz: int
    gclk_hz: int
    gclk_multiplied_hz: int
    current_ma: float | None = None
    least_current_ma: float = 0  # below this an output is not sure to regulate
    ground_ma: float | None = None  # of all outputs together
    sdi_setup: int = 0
    sdi_hold: int = 0
    sdo_delay: int = 0  # tPD0, a maximum: DCLK to SDO
    le_setup: int = 0
    le_hold: int = 0
    clock_pulse: int = 0
    le_pulse: int = 0
    command_gap: int = 0  # tCC: LE low between commands
    read_setup: int = 0  # tSU3: LE's fall after a read to the next DCLK
    vsync_hold: int = 0  # tH2: last GCLK edge to LE of a VSYNC or reset
    vsync_setup: int = 0  # tSU2: LE's fall after a VSYNC or reset to the next GCLK
    dead_high: int = 0  # tdth
    dead_low: int = 0  # tdtl
    detect: int = 0  # start of a fault detection to its end
    wake: int = 0  # VSYNC to GCLK when the chip leaves power saving; 0 if it never sleeps
    gclk_per_dclk_percent: int = 0  # least ratio of the two clock rates


class LineKind(Enum):
    """How a chip learns that one scan line has ended and the next begins."""

    EXTRA_PULSE = auto()  # display pulses, then one long pulse in the dead time
    COUNTED = auto()  # a fixed number of GCLK pulses, then a pause
    ROW_PULSE = auto()  # no GCLK: PWM runs from DCLK, and the OE pin pulses once a line


class Evidence(Enum):
    """What a chip's definition rests on."""

    DATASHEET = "datasheet"
    APPLICATION_NOTE = "application note"
    CAPTURE = "capture"
    WORKING_CODE = "others' working code"


@dataclass(frozen=True)
class Chip:
    """Everything that spwm knows about one column driver."""

    name: str
    evidence: tuple[Evidence, ...]
    max_scan: int
    line: LineKind
    commands: tuple[Command, ...]
    sequence: Sequence
    registers: tuple[Register, ...]  # in the order of writing
    fields: tuple[Field, ...]  # "scan" holds the number of lines less one
    modes: tuple[Mode, ...]  # the first is the default
    limits: Mapping[float, Limits]  # by supply in volts
    word_bits: int = 16  # 48: one data pin carries red, green and blue
    sram: bool = True  # False: the chip holds one line, and VSYNC shows it
    pwm_documented: bool = True  # False: only the stored words can be claimed, not lit time
    completing_clock: bool = False  # each command needs one more DCLK with LE low
    latch_in_dead_time: bool = False
    steady_dclk: bool = False  # DCLK may never pause
    gclks_before_vsync: int = 0
    gclks_between_latches: int = 0
    latches_before_first_vsync: int = 0
    lead_in: int = 0  # GCLK pulses between VSYNC and the first line
    pulses_after_row_change: int = 0  # the row moves this many pulses before the line's end
    write_prefix: tuple[int, ...] = ()  # words written before each register, with its command
    write_suffix: tuple[int, ...] = ()
    gain: Gain | None = None
    parts: tuple[Field, ...] = ()  # pieces of a long word that the datasheet calls registers
    align: Literal["left", "right"] = "left"  # of the grey value, unless the panel file says
    limits_published: bool = True  # False: the clock limits are cautious guesses
    usual_dclk_hz: int | None = None  # a rate known to have run, to which DCLK then defaults
    address_lead: int = 16  # DCLKs from the row change to the row pulse, in the chip's usual line

    @property
    def reads_back(self) -> bool:
        return any(command.action is Action.READ for command in self.commands)

    def command(self, action: Action, register: str | None = None) -> Command | None:
        """The command that does `action`, to `register` if it takes one."""
        for command in self.commands:
            if command.action is action and command.register in (None, register):
                return command
        return None

    def field(self, name: str) -> Field | None:
        return next((field for field in self.fields if field.name == name), None)

    def decode(self, words: Mapping[str, int]) -> dict[str, int]:
        """The value of each named field of the registers that are in `words`."""
        return {f.name: f.read(words[f.register]) for f in self.fields if f.register in words}
