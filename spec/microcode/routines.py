"""A chip's commands, registers and grey words as microcode, in the order that it wants."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from ..chip import RGB, Action, Command, Step, Writes
from ..clocks import Clocks
from ..link import fault_tests
from ..panel import Panel, RegisterWrite, RowDriver
from ..resends import Resends
from ..schedule import Schedule
from .assembler import Assembler, Beat, Condition, Microcode

# Controllers that work leave at least this many idle clocks after a command, on chips whose
# DCLK never stops and whose limits are not published.
_STEADY_GAP = 8
_PLAIN_BITS = [Beat(clock=True, value=value) for value in range(8)]


def chain_search_limit(panel: Panel) -> int:
    """The longest chain that the diagnostics can count."""
    return max(4 * panel.chips_per_chain, 32)


def assemble(panel: Panel, clocks: Clocks, schedule: Schedule, resends: Resends) -> Microcode:
    return _Routines(panel, clocks, schedule, resends).assemble()


def load_beats(microcode: Microcode, panel: Panel) -> int:
    """The most beats from a start of the scanner until the chips are ready for the next.

    They carry a frame, or on a chip with no SRAM a row, and the commands that go with it.
    """
    beats = microcode.round_from("frame")
    begin = next(at for at, beat in enumerate(beats) if beat.start)
    beats = beats[begin:] + beats[:begin]
    once = next(at for at, beat in enumerate(beats) if beat.stop or beat.wait_granted)
    return once + (panel.frame_dclks - panel.latch_dclks if panel.chip.sram else 0)


class _Routines:
    def __init__(self, panel: Panel, clocks: Clocks, schedule: Schedule, resends: Resends) -> None:
        self.panel, self.clocks, self.schedule, self.resends = panel, clocks, schedule, resends
        self.chip = panel.chip
        self.tied = panel.timing.gclk_from_dclk
        self.code = Assembler(self.chip.word_bits)

    def assemble(self) -> Microcode:
        code = self.code
        self.power_on()
        code.label("frame")
        if self.chip.sequence.rotates:
            code.emit(Beat(arm=True))
            code.label("idle")
            code.branch(Condition.LAST_PASS, "headers")
            code.label("poll")
            code.branch(Condition.NOT_UPLOADING, "idle")
        else:
            code.emit(Beat(arm=True), Beat(wait_upload=True))
        if self.chip.sram:
            self.upload_frame()
        else:
            self.upload_rows()
        code.label("shown")
        if self.panel.sdo:
            code.branch(Condition.DIAGNOSE, "interrupt")
        code.jump("frame")
        if self.panel.sdo:
            code.label("interrupt")
            code.emit(Beat(stop=True), Beat(wait_parked=True))
            code.jump("diagnose")
        if self.resends.restart_passes:
            self.restart()
        if self.chip.sequence.rotates:
            self.headers_alone()
        return code.finish(burst=self.resends.extra_headers)

    def power_on(self) -> None:
        code, sequence = self.code, self.chip.sequence
        self.idle(self.panel.limits.vsync_hold)
        if self.panel.rows.driver in (RowDriver.SHIFT, RowDriver.SM5266):
            # These registers have no reset. A dark pass shifts out whatever they powered up with.
            code.label("flush")
            self.next_row("flush")
        if self.tied:  # there is no clock but the scanner's
            code.emit(Beat(start=True))
        self.steps(sequence.startup)
        if sequence.rotates:
            code.label("rotation")
            self.header()
            code.label("rotated")
            code.branch(Condition.MID_ROTATION, "rotation")
        elif Writes.ALL not in sequence.startup:
            self.steps([Writes.ALL])
        if self.panel.sdo:
            self.diagnose()
        if self.chip.sram and not self.tied:
            code.emit(Beat(start=True))

    def upload_frame(self) -> None:
        code, sequence = self.code, self.chip.sequence
        self.steps(sequence.before_data)
        code.label("group")
        self.grey_group()
        code.branch(Condition.UPLOADING, "group")
        self.end_command()
        self.steps(sequence.after_data)
        gclks = self.chip.gclks_before_vsync + 2
        self.idle_clocks(gclks * self.clocks.gclk_divider + self.schedule.dead_clocks)
        if self.resends.restart_passes:
            code.branch(Condition.RESTART_DUE, "restart")
        if self.tied:
            # The scanner grants the stop at the very clock on which VSYNC must begin.
            code.emit(Beat(stop=True), Beat(le=True, wait_granted=True))
            code.emit(*[Beat(le=True)] * (self.find(Action.VSYNC).le - 1))
            code.emit(Beat(), Beat(wait_parked=True, start=True, shown=True))
            code.emit(Beat(wait_window=True))
            self.end_command()
        else:
            code.emit(Beat(stop=True), Beat(wait_parked=True))
            self.resume("frame", sequence.sync, shown=True)
        code.label("resumed")
        self.force_outputs()

    def restart(self) -> None:
        """A frame's end with the start-up commands in it, for a panel that missed them."""
        code, sequence = self.code, self.chip.sequence
        code.label("restart")
        code.emit(Beat(stop=True), Beat(wait_parked=True, restarted=True))
        self.steps([self.find(Action.VSYNC), *sequence.startup])
        self.resume("restart", [*[Writes.ALL] * sequence.forgets, *sequence.sync], shown=True)
        code.jump("resumed")

    def headers_alone(self) -> None:
        """Keeps the rotation going when no frame comes. The VSYNCs come to an even number."""
        code = self.code
        code.label("headers")
        code.emit(Beat(stop=True), Beat(wait_parked=True))
        self.header()
        self.resume("headers", self.chip.sequence.sync, shown=False)
        code.jump("poll")

    def resume(self, name: str, sync: Sequence[Step], *, shown: bool) -> None:
        """From the parked scanner, through `sync`, to scanning. `name` keeps its labels apart."""
        code, start = self.code, Beat(start=True, shown=shown)
        if self.resends.extra_headers:
            code.label(f"{name} burst")
            code.emit(Beat(tally=True))
            self.header()
            code.branch(Condition.MID_BURST, f"{name} burst")
        if self.panel.timing.wake_ns:
            self.steps(sync)
            code.branch(Condition.WAKING, f"{name} wake")
            code.jump(f"{name} awake")
            code.label(f"{name} wake")
            self.idle(self.panel.timing.wake_ns)
            code.label(f"{name} awake")
            code.emit(start)
        else:
            self.steps(sync[:-1])
            self.steps(sync[-1:], then=start)
        self.steps(self.chip.sequence.after_sync)

    def header(self) -> None:
        """A VSYNC with no data, and the rotation's next register."""
        self.steps((*self.chip.sequence.sync, *self.chip.sequence.after_sync))

    def upload_rows(self) -> None:
        """Each row goes in while the one before it shows."""
        code = self.code
        code.label("row")
        self.steps(self.chip.sequence.before_data)
        for _ in range(16):
            self.grey_group()
        self.end_command()
        latch = self.find(Action.VSYNC)
        self.command(latch, first=Beat(wait_granted=True), then=Beat(start=True))
        code.branch(Condition.UPLOADING, "row")
        code.emit(Beat(shown=True))

    def force_outputs(self) -> None:
        """The chip's own all-on and all-off commands, which last until the next data latch."""
        code = self.code
        on, off = (self.chip.command(action) for action in (Action.OUTPUTS_ON, Action.OUTPUTS_OFF))
        # Where the command is part of every frame, it enables the outputs and does not force them.
        if on is None or off is None or on in self.chip.sequence.sync:
            return
        code.branch(Condition.ALL_ON, "all on")
        code.label("not all on")
        code.branch(Condition.ALL_OFF, "all off")
        code.jump("shown")
        # A chip that has only now been powered obeys these at once, so its gain goes first.
        for label, steps in (("all on", (Writes.ALL, on)), ("all off", (off,))):
            code.label(label)
            self.steps(steps)
            code.jump("shown")

    def diagnose(self) -> None:
        """With the scanner parked: read the registers back, count the chips, test the LEDs."""
        code, bits, chips = self.code, self.chip.word_bits, self.panel.chips_per_chain
        slow = Beat(clock=True, wait_settled=True)
        code.label("diagnose")
        code.emit(Beat(diagnose=True))

        ignored = {register.name: register.read_ignores for register in self.chip.registers}
        for write in self.panel.writes:
            if read := self.chip.command(Action.READ, write.register):
                self.command(read)
                code.align()
                word = [
                    beat | slow | Beat(expect=not ignored.get(write.register, 0) >> bit & 1)
                    for bit, beat in zip(reversed(range(bits)), self.word(write), strict=True)
                ]
                code.emit(*word * chips)

        # A one that follows zeros comes out after as many words as there are chips.
        limit = chain_search_limit(self.panel)
        code.align()
        code.emit(*[Beat(clock=True)] * bits * limit)
        for marker in (0b111, *[0] * limit):
            code.emit(slow | Beat(count=True, value=marker), *[Beat(clock=True)] * (bits - 1))

        for test in fault_tests(self.panel):
            code.label(test.name)
            self.command(self.find(test))
            self.idle(self.panel.limits.detect)
            self.command(self.find(Action.LATCH))
            code.align()
            code.emit(*[slow | Beat(record=True)] * bits * chips)
            self.next_row(test.name)
        # In case the latch that ends a detection also counted as data.
        if reset := self.chip.command(Action.RESET):
            self.command(reset)
        code.emit(Beat(diagnosed=True))

    def next_row(self, label: str) -> None:
        """Selects the next row in the dark, and goes back to `label` unless it is row 0."""
        self.code.align()
        self.code.emit(Beat(step=True), Beat(wait_parked=True))
        self.code.branch(Condition.PAST_FIRST_ROW, label)

    def steps(self, steps: Iterable[Step], then: Beat | None = None) -> None:
        """Sends each step. `then` is done as soon as each has ended."""
        for step in steps:
            if isinstance(step, Command):
                self.command(step, then=then)
                continue
            if step is Writes.NEXT:
                self.write(self.panel.writes)
                self.code.emit(Beat(rotate=True))
            else:
                for write in self.panel.writes:
                    self.write([write])
            if then:
                self.code.emit(then)

    def command(
        self, command: Command, first: Beat | None = None, then: Beat | None = None
    ) -> None:
        if command.needs_pre_active:
            self.command(self.find(Action.PRE_ACTIVE))
        beat = Beat(clock=True, le=True)
        self.code.emit(beat | (first or Beat(wait_window=self.tied)), *[beat] * (command.le - 1))
        self.end_command(then)

    def end_command(self, then: Beat | None = None) -> None:
        """Drops LE, and keeps it low for as long as the next command needs."""
        if self.chip.completing_clock:
            self.code.emit(Beat(clock=True))
        self.code.emit(then or Beat())
        self.idle(self.panel.limits.command_gap)
        if self.chip.steady_dclk:
            self.code.emit(*[Beat()] * _STEADY_GAP)

    def write(self, rotation: Iterable[RegisterWrite]) -> None:
        """Writes one register: the only one given, or the one whose turn it is."""
        bits, variants = self.chip.word_bits, []
        for write in rotation:
            command = self.find(Action.WRITE, write.register)
            beats: list[Beat] = []
            for each in (
                *(_plain_write(word) for word in self.chip.write_prefix),
                write,
                *(_plain_write(word) for word in self.chip.write_suffix),
            ):
                group = self.word(each) * self.panel.chips_per_chain
                # LE may have to rise before the first bit, in a chain of one chip.
                while len(group) <= command.le - 1:
                    group = [Beat(clock=True)] * bits + group
                beats += self.latched(group, command.le)
            variants.append(beats)
        if command.needs_pre_active:
            self.command(self.find(Action.PRE_ACTIVE))
        self.code.emit_in_rotation(variants)
        self.end_command()

    def word(self, write: RegisterWrite) -> list[Beat]:
        """A register's bits from the highest, with the gain code left for the link to set."""
        beats = []
        for bit in reversed(range(self.chip.word_bits)):
            if write.gain_lsb is not None and 0 <= bit - write.gain_lsb < write.gain_width:
                colours = 0b111 if write.gain_colour is None else 1 << write.gain_colour
                beat = Beat(clock=True, value=colours, gain=True, gain_bit=bit - write.gain_lsb)
            else:
                beat = _PLAIN_BITS[sum((w >> bit & 1) << c for c, w in enumerate(write.words))]
            beats.append(beat)
        return beats

    def grey_group(self) -> None:
        """One word for each chip of the chain, and the data latch."""
        word = [Beat(clock=True, load=True)]
        word += [Beat(clock=True, data=True)] * (self.chip.word_bits - 1)
        self.code.align()
        self.code.emit(*self.latched(word * self.panel.chips_per_chain, self.find(Action.LATCH).le))

    def latched(self, group: list[Beat], le: int) -> list[Beat]:
        """The beats with LE high over the last `le` of them."""
        group = [group[0] | Beat(wait_window=self.tied), *group[1:]]
        return group[:-le] + [beat | Beat(le=True) for beat in group[-le:]]

    def idle(self, nanoseconds: int) -> None:
        self.idle_clocks(self.clocks.count(nanoseconds))

    def idle_clocks(self, clocks: int) -> None:
        self.code.emit(*[Beat()] * -(-clocks // self.clocks.dclk_divider))

    def find(self, action: Action, register: str | None = None) -> Command:
        command = self.chip.command(action, register)
        assert command is not None, f"the {self.chip.name} has no {action.name}"
        return command


def _plain_write(word: int) -> RegisterWrite:
    words: RGB = (word, word, word)
    return RegisterWrite("", words)
