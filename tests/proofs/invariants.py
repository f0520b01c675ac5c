"""What makes the monitor's claims inductive: how its state follows from the stage's.

Nothing here is assumed. The invariants are proved along with the claims, so a mistake in them, or
in the walk over the microcode that suggests some of them, fails the proof and can't fake one.
"""

from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

from amaranth import Cat, Const, Mux, Signal

from spwm.gateware.protocol.scanner import Tracks, track_changes, tracks_at
from spwm.spec.microcode import Beat

# The parts of a beat that bear on the pins' timing.
WAITS = ("wait_granted", "wait_parked", "wait_window", "wait_upload")
CONTROL = ("clock", "le", "start", "stop", "step", *WAITS)


@dataclass(frozen=True)
class Fact:
    """What holds while `beat` is on offer, from the beats before it."""

    beat: Beat
    length: int = 0  # of the LE pulse that the last beat was part of
    previous: int = 0  # the length of the one before
    scanner: str = "parked"
    synced: bool = False  # a VSYNC has ended since the scanner stopped
    # On a tied clock: the wait that last placed the beats in the line, and the beats since.
    anchor: str | None = None
    age: int = 0

    def then(self, beat, vsync, oldest):
        """The fact once this one's beat is taken."""
        scanner, taken = self.scanner, self.beat
        for field, state in (
            ("wait_granted", "granted"),
            ("wait_parked", "parked"),
            ("start", "running"),
            ("stop", "stopping"),
            ("step", "stepping"),
        ):
            scanner = state if getattr(taken, field) else scanner
        ended = self.length if not taken.le else 0
        anchor = next((wait for wait in WAITS if getattr(taken, wait)), None)
        anchor, age = (anchor, 1) if anchor else (self.anchor, self.age + 1)
        waits = any(getattr(beat, wait) for wait in WAITS)
        if waits or age > oldest or anchor not in ("wait_granted", "wait_window"):
            anchor, age = None, 0
        return Fact(
            control_of(beat),
            self.length + 1 if taken.le else 0,
            ended or self.previous,
            scanner,
            (self.synced or ended == vsync) and not taken.start,
            anchor,
            age,
        )


def control_of(beat):
    return Beat(**{name: getattr(beat, name) for name in CONTROL})


def walk(microcode, vsync, oldest):
    """The facts that can hold while each (instruction, bit) is the next to be read."""
    facts = defaultdict(set)
    todo = [(0, 1, Fact(control_of(microcode.instructions[0].variants[0][0])))]
    while todo:
        index, bit, fact = todo.pop()
        if fact in facts[index, bit]:
            continue
        facts[index, bit].add(fact)
        instruction = microcode.instructions[index]
        places = [(index, bit + 1)]
        if bit + 1 == microcode.word_bits:
            following = microcode.labels.get(instruction.following, index + 1)
            places = [(following, 0), (microcode.labels.get(instruction.target, following), 0)]
            places += [(index, 0)] * (instruction.count > 1)
        for word in instruction.variants:
            todo += [(*place, fact.then(word[bit], vsync, oldest)) for place in places]
    return facts


def any_of(terms):
    return Cat(*terms).any()


def implies(condition, consequence):
    return ~condition | consequence


def invariants(m, plan, stage, monitor, rules):
    """The invariants by name."""
    # The sequencer has no program counter, so the proof keeps one.
    fetch = stage.sequencer.fetch
    index = Signal.like(fetch.addr)
    with m.If(fetch.en):
        m.d.sync += index.eq(fetch.addr)
    return {
        **_sequencer(stage, index),
        **_microcode(plan, stage, index, monitor, rules),
        **_scanner(plan, stage, monitor, rules),
    }


def _sequencer(stage, index):
    sequencer = stage.sequencer
    instruction = sequencer.fetch.data
    layout = sequencer.instructions.shape
    entries = [layout.const(entry).as_bits() for entry in sequencer.instructions.init]
    turns = max(len(each.variants) for each in stage.microcode.instructions)
    under_way = sequencer.bit != 0
    return {
        "starting": implies(
            ~sequencer.o.valid, (sequencer.bit == 0) & (index == 0) & (sequencer.repeats == 0)
        )
        & implies(sequencer.o.valid, sequencer.started),
        "instruction": implies(
            sequencer.started,
            any_of((index == at) & (instruction.as_value() == e) for at, e in enumerate(entries))
            & (sequencer.repeats <= instruction.repeats),
        ),
        "finishing": implies(
            under_way, sequencer.finishing == (sequencer.repeats == instruction.repeats)
        ),
        "branching": implies(
            under_way & sequencer.branching, instruction.condition.as_value().any()
        ),
        "tally": sequencer.tally < Const(max(stage.microcode.burst, 1)),
        "turn": sequencer.turn < Const(turns),
    }


def _microcode(plan, stage, index, monitor, rules):
    sequencer, shifter, scanner = stage.sequencer, stage.shifter, stage.scanner
    period, le = plan.clocks.dclk_divider, stage.panel.le
    # DCLK rises in the middle of its period, so the last beat's edge may be still to come.
    length = monitor.length + (shifter.clocking & (shifter.phase < Const(period // 2)))
    scanning = ~scanner.dark & (~scanner.granted & ~scanner.stopping | (not plan.panel.chip.sram))
    # These need a VSYNC before every start: the first line differs from the others.
    needs_sync = bool(rules.lead_in or rules.row_pulse_widths)
    schedule, tied = plan.schedule, rules.tied_vsync_after is not None
    oldest = (16 * plan.panel.chips_per_chain + 4) * tied
    scanner_is = {
        "parked": scanner.parked,
        "granted": scanner.granted & (~scanner.dark | scanner.parked),
        "running": scanning,
        "stopping": ~scanner.dark,
        "stepping": scanner.dark,
    }

    def holds(fact):
        beat = Cat(stage.beat[name] == getattr(fact.beat, name) for name in CONTROL).all()
        high = (length == fact.length) & (monitor.last_length == fact.previous)
        if fact.scanner in ("parked", "granted") and not tied:
            high &= monitor.clear
        low = monitor.last_length == (fact.length or fact.previous)
        if needs_sync and fact.length == rules.vsync:
            low &= monitor.synced
        command = le & high if fact.length else ~le & low
        if fact.length and not fact.beat.le:
            command |= ~le & low
        synced = monitor.synced if needs_sync and fact.synced else 1
        return beat & command & scanner_is[fact.scanner] & synced & placed(fact)

    def placed(fact):
        """Where the line is, on a tied clock. Each beat takes one count there."""
        granted_at = schedule.grant + 2
        if tied and fact.beat.wait_granted:
            return implies(scanner.granted, scanner.count == granted_at)
        if fact.anchor == "wait_granted":
            return scanner.count == granted_at + fact.age
        if fact.anchor == "wait_window":
            began = scanner.count - fact.age
            return (began > schedule.start) & (began <= schedule.hold[-1][0])
        return 1

    places = defaultdict(list)
    for (at, bit), facts in walk(stage.microcode, rules.vsync, oldest).items():
        for fact in facts:
            places[fact].append(at << len(sequencer.bit) | bit)
    place = Cat(sequencer.bit, index)
    return {
        "facts": Mux(
            sequencer.o.valid,
            any_of(place.matches(*where) & holds(fact) for fact, where in places.items()),
            ~le & scanner.parked & (monitor.last_length == 0),
        ),
        "dclk_phase": shifter.phase < Const(period),
        "steady_dclk": implies(
            ~shifter.clocking & plan.panel.chip.steady_dclk, scanner.parked & ~le
        ),
    }


def _scanner(plan, stage, monitor, rules):
    scanner, schedule, period = stage.scanner, plan.schedule, plan.clocks.gclk_divider
    start, total = schedule.start, rules.pulses
    # The counts that the tracks and the pins stand for in this cycle.
    at_tracks = monitor.past(scanner.count)
    at_pins = monitor.past(at_tracks)
    dark = monitor.past(scanner.dark)

    def within(count, begin, end):
        return (count >= Const(begin)) & (count < Const(end))

    changes = [*track_changes(schedule), schedule.end]
    found = {
        "count": scanner.count < Const(schedule.end),
        "tracks": any_of(
            within(at_tracks, begin, end)
            & (scanner.tracks.as_value() == Tracks.const(tracks_at(schedule, begin)).as_bits())
            for begin, end in pairwise(changes)
        ),
        "parked": implies(scanner.parked, scanner.granted & (scanner.count == 0)),
        "granted": implies(scanner.granted, scanner.parked | (scanner.count > schedule.grant + 1)),
        "dark_step_ends": implies(
            scanner.dark & (scanner.count > schedule.grant + 1), scanner.granted
        ),
        "row": scanner.row < Const(plan.panel.scan),
    }
    phase = Const(0)
    for begin, end in schedule.pulses:
        phase = Mux(within(at_tracks, begin, end), (at_tracks - begin) % period, phase)
    found["gclk_phase"] = scanner.phase == phase

    showing = ~dark & (at_pins >= start)
    into_line = (at_pins - start).as_unsigned()[: len(at_pins)]
    if rules.row_pulse_widths:
        rises = (into_line + period - period // 2) // period
        found["in_step"] = scanner.parked | (scanner.count % period == stage.shifter.phase)
        found["pulses"] = Mux(showing, monitor.count == rises, monitor.count >= total)
        found["width"] = implies(stage.panel.gclk[0], monitor.width == monitor.count)
    else:
        pulses = Mux(into_line // period < total, into_line // period + 1, total)
        expected = Mux(showing, pulses, total)
        for begin, end in schedule.pulses[:-1]:
            lead_in = total - rules.lead_in + (at_pins - begin) // period + 1
            expected = Mux(~dark & within(at_pins, begin, end), lead_in, expected)
        for begin, end in schedule.cut:
            expected = Mux(
                monitor.past(scanner.granted) & within(at_pins, begin, end), total, expected
            )
        found["pulses"] = monitor.count == expected
    if rules.lead_in or rules.row_pulse_widths:
        first_pulse = min(begin for begin, _ in schedule.pulses + schedule.high)
        starting = ~scanner.parked & ~scanner.dark & (scanner.count < first_pulse + 2)
        starting &= (at_pins < first_pulse) | (scanner.count == 0)
        found["synced"] = implies(starting, monitor.synced)
        found["not_synced"] = implies(~dark & (at_pins >= first_pulse), ~monitor.synced)

    move = schedule.row_clock[0][0] if rules.serial_rows else schedule.row_step + 1
    found["moved"] = monitor.moved == ~(showing & (at_pins < move))
    found["lit"] = monitor.lit == (showing & (monitor.count < total))
    found["age"] = implies(monitor.lit, monitor.age == into_line + 1)

    last_edge = max(end for _, end in schedule.pulses + schedule.high + schedule.wide)
    idle = Mux(showing, Mux(at_pins < last_edge, 0, at_pins - last_edge + 1), monitor.hold_clocks)
    if rules.lead_in:
        idle = Mux(~dark & (at_pins != 0) & ~showing, 0, idle)
    found["quiet"] = (monitor.quiet <= Const(monitor.hold_clocks)) & (
        (monitor.quiet == monitor.hold_clocks) | (monitor.quiet >= idle)
    )
    found["since_vsync"] = (monitor.since_vsync <= Const(monitor.setup_clocks)) & implies(
        ~dark & ((at_pins < last_edge) | plan.panel.chip.sram),
        (monitor.since_vsync == monitor.setup_clocks) | (monitor.since_vsync >= at_pins),
    )
    return found
