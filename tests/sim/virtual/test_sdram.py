"""The SDRAM behind a board's registers. A clock is 16.67 ns, and the limits are the datasheets'."""

import numpy as np
import pytest
from amaranth.sim import Simulator

from spwm.sim.virtual.sdram import RULES, Sdram
from tests.e2e.helpers import needs_compiler
from tests.sim.virtual.stand_in import NOP, stand_in, step

pytestmark = needs_compiler

MODE, REFRESH, PRECHARGE, ACTIVATE, WRITE, READ = 0b000, 0b001, 0b010, 0b011, 0b100, 0b101
A10 = 1 << 10
PAUSE = step(NOP, 12_000)
ALL_BANKS = step(PRECHARGE, 2, A10)
EIGHT_REFRESHES = step(REFRESH, 5, times=8)
START = [PAUSE, ALL_BANKS, EIGHT_REFRESHES, step(MODE, 2, 0x20)]


def play(script, engine="cxxrtl"):
    """The board, and what each read of the script had on `data_in` in the clocks from it on."""
    stretches = []
    board = stand_in(script, engine, sdram=True, listeners=[stretches.append])
    starts = np.cumsum([0] + [each["clocks"] * each["times"] for each in script])
    board.run(int(starts[-1]) + 6)
    words = np.concatenate([pins.sdi[pins.dclk == 1] for pins in stretches]).tolist()
    reads = [at for at, each in zip(starts, script, strict=False) if each["command"] == READ]
    return board, [words[at : at + 6] for at in reads]


def write(word, row, column=0, bank=0):
    return [step(ACTIVATE, 2, row, bank=bank), step(WRITE, 4, A10 | column, bank=bank, data=word)]


def read(row, column=0, bank=0):
    return [step(ACTIVATE, 2, row, bank=bank), step(READ, 3, A10 | column, bank=bank)]


@pytest.mark.parametrize("latency", [2, 3])
def test_a_word_comes_back_for_one_clock_after_the_latency_and_the_boards_registers(latency):
    places = [(0, 0, 0), (0, 0, 1), (2047, 0, 0), (0, 255, 0), (1024, 128, 1)]
    script = [*START[:-1], step(MODE, 2, latency << 4)]
    script += [each for n, place in enumerate(places) for each in write(0xC0DE0000 + n, *place)]
    script += [each for place in places for each in read(*place)]
    board, reads = play(script)
    assert not board.breaches
    for n, words in enumerate(reads):
        assert [word == 0xC0DE0000 + n for word in words] == [c == latency + 1 for c in range(6)]


def test_it_starts_with_noise_that_stays():
    _, reads = play([*START, *read(1), *read(2), *read(2, 1), *read(1)])
    words = [each[3] for each in reads]
    assert len({0, *words}) == 4
    assert words[0] == words[3]


@pytest.mark.slow
def test_both_engines_give_the_same_words_and_broken_rules():
    script = [*START, *write(0x12345678, 5), *read(5), *read(6), step(READ, 1)]
    (fast, fast_reads), (slow, slow_reads) = play(script), play(script, "amaranth")
    assert fast_reads == slow_reads
    assert fast.breaches == slow.breaches != {}


def opened(clocks, *more):
    return [*START, step(ACTIVATE, clocks), *more]


# The rule, and a script that takes a number which is just right, and then one which is just wrong.
LIMITS = [
    ("power-up pause", 11_999, 11_998, lambda n: [step(NOP, n), *START[1:]]),
    ("power-up sequence", A10, 0, lambda a: [PAUSE, step(PRECHARGE, 2, a), *START[2:]]),
    (
        "power-up sequence",
        8,
        7,
        lambda n: [*START[:2], START[3], step(REFRESH, 5, times=n), *read(0)],
    ),
    ("power-up sequence", MODE, NOP, lambda c: [*START[:3], step(c, 2, 0x20), *read(0)]),
    ("mode register", 0x20, 0x21, lambda mode: [*START[:3], step(MODE, 2, mode)]),
    ("mode register", 0x228, 0x10, lambda mode: [*START[:3], step(MODE, 2, mode)]),
    ("mode register", 0x30, 0x120, lambda mode: [*START[:3], step(MODE, 2, mode)]),
    ("tMRD", 2, 1, lambda n: [*START[:3], step(MODE, n, 0x20), *read(0)]),
    ("tRCD", 2, 1, lambda n: opened(n, step(READ, 1))),
    ("tRCD", 2, 1, lambda n: opened(n, step(WRITE, 1, data=1))),
    ("tRP", 2, 1, lambda n: [PAUSE, step(PRECHARGE, n, A10), *START[2:]]),
    ("tRP", 2, 1, lambda n: opened(4, step(PRECHARGE, n), step(ACTIVATE, 1))),
    ("tRP", 3, 2, lambda n: opened(2, step(READ, n, A10), step(ACTIVATE, 1))),
    ("tRP", 4, 3, lambda n: opened(2, step(WRITE, n, A10, data=1), step(REFRESH, 1))),
    ("tRAS", 3, 2, lambda n: opened(n, step(PRECHARGE, 1))),
    ("tRAS max", 6000, 6001, lambda n: opened(n, step(PRECHARGE, 1))),
    ("tRFC", 5, 4, lambda n: [*START, step(REFRESH, n), *read(0)]),
    ("tWR", 2, 1, lambda n: opened(2, step(WRITE, n, data=1), step(PRECHARGE, 1, A10, bank=1))),
    ("bank open", 1, 0, lambda bank: opened(9, step(ACTIVATE, 1, bank=bank))),
    ("bank open", 0, 1, lambda bank: opened(9, step(PRECHARGE, 2, bank=bank), step(REFRESH, 1))),
    ("bank closed", 0, 1, lambda bank: opened(2, step(READ, 1, bank=bank))),
    ("bank closed", 0, A10, lambda a: opened(2, step(READ, 2, a), step(READ, 1))),
    ("auto-precharge", 0, A10, lambda a: opened(2, step(READ, 1, a), step(READ, 1))),
    ("contention", 3, 2, lambda n: opened(2, step(READ, n), step(WRITE, 1, data=1))),
    ("contention", None, 1, lambda word: opened(2, step(READ, 1), step(NOP, 1, data=word))),
    ("write data", 1, None, lambda word: opened(2, step(WRITE, 1, data=word))),
    ("refresh gap", 7500, 7501, lambda n: [*START, step(REFRESH, n), step(REFRESH, 1)]),
]


@pytest.mark.parametrize(("rule", "right", "wrong", "script"), LIMITS, ids=[n[0] for n in LIMITS])
def test_a_rule_is_kept_at_its_limit_and_broken_just_past_it(rule, right, wrong, script):
    assert not play(script(right))[0].breaches
    breaches = play(script(wrong))[0].breaches
    assert list(breaches) == [rule]
    assert f"({rule})" in str(breaches[rule])


def broken_at(clock_hz, commands):
    """The rules that `commands`, given by clock, break on the bare model."""
    sdram, found = Sdram(clock_hz), {}

    async def bench(ctx):
        for clock in range(max(commands) + 3):
            command, bank, address = commands.get(clock, (NOP, 0, 0))
            for bit, pin in enumerate((sdram.we_n, sdram.cas_n, sdram.ras_n)):
                ctx.set(pin, command >> bit & 1)
            ctx.set(sdram.bank, bank)
            ctx.set(sdram.address, address)
            await ctx.tick()
            found.update(
                {rule: clock for n, rule in enumerate(RULES) if ctx.get(sdram.broken) >> n & 1}
            )

    simulator = Simulator(sdram)
    simulator.add_clock(1 / clock_hz)
    simulator.add_testbench(bench)
    simulator.run()
    return found


@pytest.mark.parametrize(
    ("rule", "limit", "commands"),
    [
        ("tRRD", 3, lambda n: {0: (ACTIVATE, 0, 0), n: (ACTIVATE, 1, 0)}),
        ("tRC", 13, lambda n: {0: (ACTIVATE, 0, 0), 9: (PRECHARGE, 0, 0), n: (ACTIVATE, 0, 0)}),
        ("tRAS", 8, lambda n: {0: (ACTIVATE, 0, 0), n: (READ, 0, A10)}),
    ],
)
def test_limits_that_60_mhz_keeps_by_itself_are_enforced_at_200_mhz(rule, limit, commands):
    assert rule not in broken_at(200_000_000, commands(limit))
    assert rule in broken_at(200_000_000, commands(limit - 1))


@pytest.mark.parametrize(("interval", "kept"), [(937, True), (945, False)])
def test_rows_are_forgotten_unless_2048_refreshes_come_in_32_ms(interval, kept):
    script = [*START, *write(11, 0), *write(22, 0, bank=1), *write(33, 700)]
    script += [step(REFRESH, interval, times=2047), step(REFRESH, 5)]
    script += [*read(0), *read(0, bank=1), *read(700), *write(44, 0, 1), *read(0, 1)]
    board, reads = play(script)
    assert list(board.breaches) == ([] if kept else ["tREF"])
    # The eight refreshes of power-on leave row 0 until nearly last, and row 700 had its turn.
    assert [words[3] == word for words, word in zip(reads, (11, 22, 33, 44), strict=True)] == [
        kept,
        kept,
        True,
        True,
    ]


def test_every_rule_has_a_test():
    assert {limit[0] for limit in LIMITS} | {"tRRD", "tRC", "tREF"} == set(RULES)
