"""The rules to be proved, as a watcher of the pins that knows only numbers from datasheets."""

from dataclasses import dataclass

from amaranth import Const, Elaboratable, Module, Mux, Signal


@dataclass(frozen=True)
class Rules:
    """`pulses` is per line, with any extra one; on a row-pulse chip it counts DCLKs."""

    pulses: int
    lengths: tuple
    vsync: int
    lit_ns: float  # the longest that a row may shine
    hold_ns: float = 0  # tH2
    setup_ns: float = 0  # tSU2
    detections: tuple = ()
    latch_in_dead_time: bool = False
    lead_in: int = 0
    row_moves_after: int | None = None  # this many of a line's pulses; all of them by default
    serial_rows: bool = False
    row_pulse_widths: tuple = ()
    tied_vsync_after: int | None = None  # GCLK is DCLK: VSYNC ends a line after so many pulses
    rows: str = ""  # "direct" or "sm5266", for their own claims


def clocks(nanoseconds, clock_hz):
    return int(-(-nanoseconds * clock_hz // 10**9))


class Monitor(Elaboratable):
    """Its signals include the present cycle. `claims` must always hold, `covers` at some time."""

    def __init__(self, pins, rules, clock_hz):
        self.m = Module()
        self.claims, self.covers = {}, {}
        self.hold_clocks = clocks(rules.hold_ns, clock_hz)
        self.setup_clocks = clocks(rules.setup_ns, clock_hz)
        self._watch_commands(pins, rules)
        self._watch_lines(pins, rules, int(rules.lit_ns * clock_hz // 10**9))
        self._watch_vsync(pins, tied=rules.tied_vsync_after is not None)
        if rules.rows == "direct":
            self.claims["one_row_is_on"] = pins.addr.matches(0b1110, 0b1101, 0b1011, 0b0111)
        elif rules.rows == "sm5266":
            self.claims["rows_are_blanked_while_they_shift"] = ~pins.addr[0] | pins.addr[2]

    def elaborate(self, platform):
        return self.m

    def past(self, value, init=0):
        before = Signal(len(value), init=init)
        self.m.d.sync += before.eq(value)
        return before

    def state(self, shape, update, init=0):
        """Returns a value that is `update` of its value in the cycle before, and that value."""
        now = Signal(shape)
        before = self.past(now, init)
        self.m.d.comb += now.eq(update(before))
        return now, before

    def rises(self, halves):
        return ~self.past(halves[1]) & halves[0] | ~halves[0] & halves[1]

    def _watch_commands(self, pins, rules):
        self.dclk_rises = self.rises(pins.dclk)
        was_high = self.past(pins.le)
        self.le_rises, le_falls = pins.le & ~was_high, was_high & ~pins.le
        self.length, ended = self.state(6, lambda n: Mux(pins.le, n + self.dclk_rises, 0))
        self.last_length, previous = self.state(6, lambda n: Mux(le_falls, ended, n))
        self.vsync = le_falls & (ended == rules.vsync)
        # A single clock also ends a fault detection, and then latches nothing.
        self.latch = le_falls & (ended == 1) & ~previous.matches(*rules.detections)

        self.claims["le_has_only_legal_lengths"] = ~le_falls | ended.matches(*rules.lengths)
        self.claims["le_is_never_stuck"] = self.length <= max(rules.lengths)
        self.covers["a_long_command_ends"] = le_falls & (ended > rules.vsync)

    def _watch_lines(self, pins, rules, lit_clocks):
        total = rules.pulses
        self.pulse = pulse = self.rises(pins.gclk)
        self.synced, was_synced = self.state(1, lambda s: self.vsync | s & ~pulse)

        if rules.row_pulse_widths:
            self.count, counted = self.state(
                range(total + 2),
                lambda n: Mux(pulse, 0, n) + (self.dclk_rises & (pulse | (n <= total))),
                init=total,
            )
            begins = pulse
            self.claims["row_pulses_are_a_line_apart"] = ~pulse | was_synced | (counted == total)
            high = pins.gclk[0]
            self.width, width = self.state(5, lambda n: Mux(high, n + self.dclk_rises, 0))
            self.claims["row_pulses_have_their_width"] = (
                high | ~self.past(high) | width.matches(*rules.row_pulse_widths)
            )
        else:
            cut = self.vsync & (rules.tied_vsync_after is not None)
            first = Mux(was_synced & (rules.lead_in > 0), total - rules.lead_in + 1, 1)
            self.count, counted = self.state(
                range(total + 1),
                lambda n: Mux(cut, total, Mux(pulse, Mux(n == total, first, n + 1), n)),
                init=total,
            )
            begins = pulse & (counted == total) & (first == 1)
        dead = self.count >= total

        addr = self.past(pins.addr)
        changes = pins.addr != addr
        moves = pins.addr[0] & ~addr[0] if rules.serial_rows else changes
        due = counted == (rules.row_moves_after or total)
        self.moved, had_moved = self.state(1, lambda flag: moves | flag & ~begins, init=1)
        dark = due | (counted >= total) & had_moved
        if not rules.row_pulse_widths and not rules.row_moves_after:
            dark &= pins.gclk == 0
        self.claims["rows_move_only_while_dark"] = ~changes | dark
        # With the claim above: the row moves after exactly the line's pulses, once in each line.
        self.claims["each_line_has_exactly_its_pulses"] = ~begins | had_moved
        self.covers["a_row_moves"] = moves & ~had_moved
        self.covers["a_line_follows_a_line"] = begins & self.happened(begins)

        self.lit, _ = self.state(1, lambda lit: begins | lit & ~dead)
        self.age, _ = self.state(
            range(lit_clocks + 2), lambda age: Mux(self.lit, Mux(begins, 0, age) + 1, 0)
        )
        self.claims["no_row_stays_lit_past_its_time"] = self.age <= lit_clocks
        self.covers["a_row_is_lit_for_most_of_its_time"] = self.age == lit_clocks * 9 // 10

        if not rules.latch_in_dead_time:
            self.claims["no_latch_falls_in_a_dead_time"] = ~self.latch | ~dead
        self.covers["a_latch_falls"] = self.latch
        if rules.tied_vsync_after is None:
            self.claims["vsync_falls_between_lines"] = ~self.vsync | dead
        else:
            in_place = (counted == rules.tied_vsync_after) & (pins.gclk == 0)
            self.claims["vsync_ends_its_line_early"] = ~self.vsync | in_place
            self.claims["both_clocks_are_one"] = pins.dclk == pins.gclk

    def happened(self, event):
        """Whether `event` has happened in an earlier cycle."""
        return self.state(1, lambda seen: seen | event)[1]

    def _watch_vsync(self, pins, tied):
        hold, setup = self.hold_clocks, self.setup_clocks
        active = pins.gclk != 0
        self.quiet, was_quiet = self.state(
            range(hold + 1), lambda n: Mux(active, 0, n + (n < hold)), init=hold
        )
        # tH2 is met up to LE's rise, which is the stricter of the datasheets' two readings.
        self.clear, _ = self.state(
            1, lambda clear: Mux(self.le_rises, was_quiet >= Const(hold), clear) & ~active
        )
        self.since_vsync, _ = self.state(
            range(setup + 1), lambda n: Mux(self.vsync, 0, n + (n < setup)), init=setup
        )
        if not tied:
            self.claims["vsync_keeps_its_distance_from_gclk"] = (~self.vsync | self.clear) & (
                ~self.pulse | (self.since_vsync >= Const(setup))
            )
        had_vsync = self.past(self.synced)
        self.covers["gclk_restarts_after_a_vsync"] = (
            self.pulse & had_vsync & self.happened(self.latch)
        )
