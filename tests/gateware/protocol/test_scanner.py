"""The scan counter and the row decoder, against the datasheet and the row drivers' descriptions."""

from itertools import groupby

import numpy as np
import pytest
from amaranth import Module

from spwm.gateware.protocol.rows import RowDecoder
from spwm.gateware.protocol.scanner import Scanner
from tests.gateware.helpers import plan_of, simulate


def scan(plan, clocks, *, stop=False, urgent=False):
    """GCLK and the address in each half clock, from the start until the scanner parks."""
    m = Module()
    m.submodules.scanner = scanner = Scanner(plan)
    m.submodules.rows = rows = RowDecoder(plan.panel.rows, plan.panel.scan)
    m.d.comb += [rows.row.eq(scanner.row), rows.phase.eq(scanner.row_phase)]
    gclk, addr = [], []

    async def bench(ctx):
        ctx.set(scanner.start, 1)
        await ctx.tick()
        ctx.set(scanner.start, 0)
        ctx.set(scanner.stop, stop)
        ctx.set(scanner.urgent, urgent)
        async for *_, parked, halves, pins in ctx.tick().sample(
            scanner.parked, scanner.gclk, rows.addr
        ):
            gclk.extend([halves & 1, halves >> 1])
            addr.extend([pins, pins])
            if parked or len(gclk) == 2 * clocks:
                break

    simulate(m, bench)
    return np.array(gclk), np.array(addr)


def rises(levels):
    return np.flatnonzero(np.diff(levels) == 1) + 1


def test_a_line_is_1025_pulses_and_the_row_moves_after_the_last():
    plan = plan_of(height=3, scan=3, timing={"gclk": "10 MHz", "dead_time": "1 us"})
    gclk, addr = scan(plan, 20_000, stop=True, urgent=True)
    edges = rises(gclk).reshape(3, 1025)
    # Half clocks of 30 MHz: six to a pulse, and sixty to the dead time.
    assert (np.diff(edges) == 6).all()
    assert (edges[1:, 0] - edges[:-1, -1] == 60).all()
    assert (addr[edges] == np.arange(3)[:, None]).all()
    assert not gclk[np.flatnonzero(np.diff(addr))].any()
    assert addr[-1] == 0


def test_a_stop_that_is_not_urgent_waits_for_the_whole_cycle():
    driver, timing = {"depth": 13, "steps": 128}, {"gclk": "30 MHz", "dead_time": "min"}
    gclk, _ = scan(plan_of("MBI5353", 16, 1, 1, driver=driver, timing=timing), 20_000, stop=True)
    assert len(rises(gclk)) == 64 * 129


@pytest.mark.parametrize("gclk", ["33 MHz", "16.5 MHz", "11 MHz"])
def test_gclk_is_square_and_the_dead_time_has_both_its_phases(gclk):
    timing = {"gclk": gclk, "dead_time": "min"}
    plan = plan_of("MBI5158", driver={"steps": 256}, timing=timing)
    assert plan.clock_hz == 33e6
    lengths = [len(list(run)) for _, run in groupby(scan(plan, 1000)[0])][1:]
    assert len(set(lengths[:512])) == 1
    high, low = (length / 66e6 * 1e9 for length in lengths[512:514])
    assert 300 <= high < 331
    assert 1200 <= low < 1231


def row_pins(driver, scan_lines):
    """The successive states of A to E during one pass."""
    modes, timing = {"steps": 128}, {"gclk": "30 MHz"}
    plan = plan_of(
        "MBI5353", 16, scan_lines, scan_lines, driver=modes, timing=timing, rows={"driver": driver}
    )
    return [int(pins) for pins, _ in groupby(scan(plan, 20_000, stop=True, urgent=True)[1])]


def test_direct_rows_are_low_one_at_a_time():
    assert row_pins("direct", 4) == [0b1110, 0b1101, 0b1011, 0b0111, 0b1110]


def test_a_long_shift_register_gets_a_one_only_for_row_0():
    a, b, c = 1, 2, 4
    assert row_pins("shift", 3) == [0, *[b, a | b, b, 0] * 2, b | c, a | b | c, b | c, 0]


def test_an_sm5266_is_loaded_from_bit_7_and_its_bank_chosen():
    register, previous, selected = 0, 0, []
    for pins in row_pins("sm5266", 20):
        if pins & ~previous & 1:
            assert pins & 4  # blanked
            register = (register << 1 | pins >> 1 & 1) & 0xFF
        if previous & ~pins & 4:
            selected.append((pins >> 3, register))
        previous = pins
    assert selected == [(row // 8, 1 << row % 8) for row in (*range(1, 20), 0)]
