"""The sequencer's language, and its assembler.

Microcode is a list of beats, one for each DCLK period, with branches between them. The assembler
cuts it into words as long as the chip's, and stores each different word once.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cache


@dataclass(frozen=True)
class Beat:
    """What happens in one DCLK period. The default is nothing."""

    clock: bool = False
    le: bool = False
    value: int = field(default=0, metadata={"width": 3})  # for the red, green and blue chips
    gain: bool = False  # `value` is masked by a bit of each colour's gain code
    gain_bit: int = field(default=0, metadata={"width": 3})
    load: bool = False  # take the next grey words, and send their first bit
    data: bool = False  # send the next bit of the grey words

    # The beat does not begin until each of these that is set holds.
    wait_upload: bool = False  # an upload has begun
    wait_granted: bool = False
    wait_parked: bool = False
    wait_window: bool = False  # enough of the line is left for a command
    wait_settled: bool = False  # SDO has had time to answer the beat before

    # Done as the beat begins.
    arm: bool = False  # the chips are free: an upload may begin
    start: bool = False
    stop: bool = False
    step: bool = False
    shown: bool = False
    rotate: bool = False  # go on to the next register of the rotation
    tally: bool = False  # count one of the headers that a VSYNC brings with it
    restarted: bool = False  # the start-up commands have been repeated
    diagnose: bool = False
    diagnosed: bool = False
    expect: bool = False  # SDO should equal `value`
    count: bool = False  # look for the marker bit on SDO
    record: bool = False  # store SDO in the fault map

    def __or__(self, other: Beat) -> Beat:
        return _merged(self, other)


@cache
def _merged(first: Beat, second: Beat) -> Beat:
    return replace(first, **{name: value for name, value in vars(second).items() if value})


class Condition(Enum):
    UPLOADING = auto()
    NOT_UPLOADING = auto()
    PAST_FIRST_ROW = auto()
    MID_ROTATION = auto()
    MID_BURST = auto()
    LAST_PASS = auto()  # of the PWM cycle
    RESTART_DUE = auto()
    ALL_ON = auto()
    ALL_OFF = auto()
    WAKING = auto()
    DIAGNOSE = auto()


Word = tuple[Beat, ...]


@dataclass
class Instruction:
    """Sends a word `count` times: `variants[0]`, or the one for the rotation's present turn.

    Then it goes to `target` if `condition` holds, and otherwise to `following`, or if that is
    None to the next instruction.
    """

    variants: tuple[Word, ...]
    count: int = 1
    condition: Condition | None = None
    target: str | None = None
    following: str | None = None


@dataclass(frozen=True)
class Microcode:
    """`labels` gives the index of each named instruction."""

    word_bits: int
    instructions: Sequence[Instruction]
    labels: Mapping[str, int]
    burst: int = 0  # the tallies for which MID_BURST goes round

    def round_from(self, label: str) -> list[Beat]:
        """The beats from `label` until it comes round again, if no branch is taken."""
        beats: list[Beat] = []
        index = self.labels[label]
        while not beats or index != self.labels[label]:
            instruction = self.instructions[index]
            beats += instruction.variants[0] * instruction.count
            index = self.labels[instruction.following] if instruction.following else index + 1
        return beats


class Assembler:
    """Collects beats into instructions."""

    def __init__(self, word_bits: int) -> None:
        self.word_bits = word_bits
        self.instructions: list[Instruction] = []
        self.labels: dict[str, int] = {}
        self._partial: list[Beat] = []

    def finish(self, burst: int) -> Microcode:
        return Microcode(self.word_bits, self.instructions, self.labels, burst)

    def emit(self, *beats: Beat) -> None:
        for beat in beats:
            self._partial.append(beat)
            if len(self._partial) == self.word_bits:
                self._append((tuple(self._partial),))
                self._partial = []

    def emit_in_rotation(self, variants: Sequence[Sequence[Beat]]) -> None:
        """Emits whole words that differ with each turn of the rotation."""
        self.align()
        for first in range(0, len(variants[0]), self.word_bits):
            words = tuple(tuple(beats[first : first + self.word_bits]) for beats in variants)
            self._append(words[:1] if words.count(words[0]) == len(words) else words)

    def align(self) -> None:
        """Idles to the end of the word."""
        self.emit(*[Beat()] * (-len(self._partial) % self.word_bits))

    def label(self, name: str) -> None:
        self.align()
        self.labels[name] = len(self.instructions)

    def branch(self, condition: Condition, target: str) -> None:
        """Branches after the present word. The condition is read four beats before its end."""
        last = self._last()
        last.condition, last.target = condition, target

    def jump(self, target: str) -> None:
        self._last().following = target

    def _last(self) -> Instruction:
        self.align()
        if len(self.instructions) in self.labels.values():
            self.emit(Beat())
            self.align()
        return self.instructions[-1]

    def _append(self, variants: tuple[Word, ...]) -> None:
        if self.instructions and len(self.instructions) not in self.labels.values():
            last = self.instructions[-1]
            if last.variants == variants and last.target is None and last.following is None:
                last.count += 1
                return
        self.instructions.append(Instruction(variants))
