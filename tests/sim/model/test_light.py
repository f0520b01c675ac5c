"""Lit time, for every kind of chip and in every mode."""

import numpy as np
import pytest

from spwm.sim.model import PanelModel
from tests.sim.model.wave import (
    Counted,
    RowPulsed,
    Tied,
    Unbuffered,
    Wave,
    icn2053,
    mbi5050,
    mbi5153,
    mbi5353,
    showing,
)

# Chip, words by LE length for two lines, depth, display pulses a line, and sections.
MODES = [
    ("MBI5050", {4: 0x012B}, 16, 1024, 64),
    ("MBI5050", {4: 0x112B}, 14, 1024, 16),
    ("MBI5051", {4: 0x01EB}, 14, 512, 16),
    ("MBI5052", {4: 0x012B}, 16, 1024, 64),
    ("MBI5053", {4: 0x01AB}, 14, 512, 32),
    ("MBI5250", {4: 0x01BF}, 14, 512, 32),
    ("MBI5250", {4: 0x01FF}, 13, 512, 16),
    ("MBI5250", {4: 0x01BF, 8: 0x0200}, 14, 256, 32),
    ("MBI5250", {4: 0x01BF, 8: 0x0400}, 14, 256, 64),
    ("MBI5250", {4: 0x41FF, 8: 0x0600}, 13, 128, 32),
    *(
        (chip, {4: 0x012B | reg1, 8: reg2}, depth, pulses, sections)
        for chip in ("MBI5153", "MBI5158")
        for reg1, reg2, depth, pulses, sections in (
            (0x00, 0x0000, 14, 512, 32),
            (0x40, 0x0000, 14, 256, 32),
            (0x00, 0x0400, 14, 256, 64),
            (0x40, 0x0400, 14, 128, 64),
            (0x80, 0x0000, 13, 512, 16),
            (0xC0, 0x0000, 13, 256, 16),
            (0x80, 0x0400, 13, 256, 32),
            (0xC0, 0x0400, 13, 128, 32),
        )
    ),
    *(
        (
            "MBI5353",
            {4: 0x0020_0A00_0000 | (grey << 12 | spwm << 10 | both << 4) << 32},
            depth,
            pulses >> both,
            sections,
        )
        for grey, depth, row in (
            (0, 16, (64, 128, 256, 512)),
            (1, 15, (32, 64, 128, 256)),
            (2, 14, (16, 32, 64, 128)),
            (3, 13, (8, 16, 32, 64)),
        )
        for spwm, (pulses, sections) in enumerate(zip((1024, 512, 256, 128), row, strict=True))
        for both in (0, 1)
    ),
]


@pytest.mark.parametrize(("chip", "words", "depth", "pulses", "sections"), MODES)
def test_lit_time_over_a_cycle_is_the_grey_value(chip, words, depth, pulses, sections):
    wave = Wave(chip, chips=2, pins=2)
    for le, word in words.items():
        wave.write(le, word)
    picture = wave.picture(depth)
    model = wave.frame(picture).wait(1e6).passes(sections, pulses).play()
    cycle = model.last_cycle
    assert model.violations == []
    assert (model.cycles, model.passes, cycle.full_scale) == (1, sections, 2**depth)
    assert np.array_equal(cycle.lit, picture >> 16 - depth)
    assert np.array_equal(model.last_frame.words, picture)
    assert cycle.documented


@pytest.mark.parametrize(
    ("wave", "pulses", "sections", "gclks"),
    [
        (lambda: mbi5050(8, bits=0), 1024, 64, 524_800),
        (lambda: mbi5050(8), 1024, 16, 131_200),
        (lambda: mbi5353(32, reg1=0x2400), 512, 32, 525_312),
        (lambda: mbi5353(32, reg1=0x2410), 256, 32, 263_168),
    ],
)
def test_a_cycle_has_the_datasheets_gclks(wave, pulses, sections, gclks):
    assert showing(wave()).wait(1e6).passes(sections, pulses).play().last_cycle.gclks == gclks


def test_the_power_on_mode_has_four_lines_and_refreshes_at_2418_hz():
    wave = showing(Wave("MBI5050", scan=4))
    for line in range(8):
        wave.pulses(1024).dead_time((line + 1) % 4, high=500, low=500)
    passes = []
    model = wave.play(on_pass=passes.append)
    assert (model.violations, model.scan, model.mode.depth) == ([], 4, 16)
    assert [(each.section, each.frame) for each in passes] == [(0, 0), (1, 0)]
    assert round(1e12 / (passes[1].start - passes[0].start)) == 2418
    assert passes[0].end - passes[0].start == (4 * 1034 - 10) * 100_000


def forecasts_of(wave):
    found = []
    model = PanelModel(wave.hardware, on_pass=lambda _: found.append(model.forecast()))
    model.feed(wave.trace())
    model.finish()
    return model, found


@pytest.mark.parametrize("rows", [(1, 0), (0, 0)], ids=["sound", "stuck row"])
def test_the_forecast_from_a_first_pass_is_the_light_of_the_whole_cycle(rows):
    wave = showing()
    for row in rows * 32:
        wave.line(128, row)
    model, (first, *later) = forecasts_of(wave)
    assert (first.passes, first.whole, later) == (1, False, [None] * 31)
    assert first.full_scale == model.last_cycle.full_scale == 2**13
    assert np.array_equal(first.lit, model.last_cycle.lit)
    assert first.lit[:, 1].any() == (1 in rows)


def test_there_is_no_forecast_from_a_pass_in_which_a_chip_was_waking():
    wave = mbi5353(scan=1)
    dark = np.zeros(wave.hardware.shape, int)
    wave.latches(dark).vsync().wait(1e6).latches(dark + 0x4000).vsync().passes(1, 128)
    assert forecasts_of(wave)[1] == [None]


def test_sections_differ_by_one_step_at_most():
    wave = mbi5050()
    picture = wave.picture(14)
    totals = []
    model = PanelModel(wave.hardware, on_pass=lambda _: totals.append(model.so_far().lit))
    model.feed(wave.frame(picture).passes(16, 1024).trace())
    widths = np.diff(totals, axis=0, prepend=0)
    assert len(widths) == 16
    assert np.isin(widths - (picture >> 6), (0, 1)).all()


@pytest.mark.parametrize(("backward", "lit"), [(0, [0, 100, 200, 200]), (1, [0, 0, 0, 88])])
def test_a_pulse_begins_with_its_line_unless_counting_is_backward(backward, lit):
    wave = Wave("MBI5250", scan=1).write(4, 0x00BF | backward << 14)
    wave.frame([[[width * 32 << 2 for width in (0, 100, 300, 400)] * 4]]).pulses(200)
    assert wave.play().so_far().lit[0, 0, :4].tolist() == lit


@pytest.mark.parametrize(("after_rise", "steps"), [(25, 19), (75, 20)])
def test_a_row_change_splits_the_light_at_either_edge_of_a_multiplied_clock(after_rise, steps):
    wave = mbi5153().frame([[[50 * 32 << 3] * 16, [0] * 16]]).pulses(10)
    wave.set("addr", wave.g - 100 + after_rise, 1).line(118, 1)
    assert wave.play().so_far().lit[0, :, 0].tolist() == [steps, 50 - steps]


def test_the_next_frame_goes_into_the_other_bank():
    wave = mbi5050()
    first, second = wave.picture(14), wave.picture(14, seed=1)
    wave.frame(first).latches(second).passes(16, 1024).vsync().passes(16, 1024)
    cycles = []
    assert wave.play(on_cycle=cycles.append).violations == []
    assert [(cycle.frame, cycle.whole) for cycle in cycles] == [(0, True), (1, True)]
    assert np.array_equal([cycle.lit for cycle in cycles], [first >> 2, second >> 2])


def test_a_vsync_with_no_data_brings_the_older_frame_back():
    wave = mbi5050()
    first, second = wave.picture(14), wave.picture(14, seed=1)
    wave.frame(first).latches(second).passes(1, 1024).vsync().vsync().passes(16, 1024)
    cycles = []
    model = wave.play(on_cycle=cycles.append)
    assert [(c.frame, c.passes, c.whole) for c in cycles] == [(0, 1, False), (None, 16, True)]
    assert np.array_equal(cycles[1].lit, first >> 2)
    assert (model.cycles, model.last_cycle) == (0, None)


def test_a_reset_darkens_the_chip_until_a_vsync_shows_the_last_frame_again():
    wave = showing().passes(1, 128).wait(300).command(10).wait(1200).passes(32, 128)
    model = wave.play()
    assert (model.so_far(), model.passes) == (None, 1)
    model = wave.vsync().passes(32, 128).play()
    assert model.violations == []
    assert np.array_equal(model.last_cycle.lit, wave.picture(13) >> 3)


def test_each_chain_follows_its_own_registers():
    wave = Wave("MBI5050", pins=2).write(4, [[0x112B], [0x012B]])
    picture = wave.picture(10)
    lit = wave.frame(picture).passes(16, 1024).play().last_cycle.lit
    assert np.array_equal(lit[0], picture[0] >> 2)
    assert np.array_equal(lit[1], 16 * (picture[1] >> 6))  # a quarter of its 64 sections


def test_a_chip_with_another_scan_shows_its_lines_on_the_wrong_rows():
    wave = mbi5153(chips=2).write(4, [[0x00EB, 0x01EB]])
    picture = wave.picture(8)
    lit = wave.frame(picture).passes(32, 128).play().last_cycle.lit
    assert np.array_equal(lit[..., 16:], picture[..., 16:] >> 3)
    assert np.array_equal(lit[0, :, :16], picture[0, [0, 0], :16] >> 3)


def test_gclk_tied_to_dclk_loses_nothing_to_the_early_vsync():
    wave = Tied()
    picture = wave.picture(14)
    wave.load(picture).lines(31).latches(picture).end_line(1023 - 32 * 17)
    model = wave.lines(1).play()
    assert model.violations == []
    assert np.array_equal(model.last_cycle.lit, picture >> 2)


@pytest.mark.parametrize(("le", "lit"), [(11, 16384), (12, 0)])
def test_all_outputs_stay_on_or_off_until_a_latch(le, lit):
    wave = showing(mbi5050()).command(14).command(le).passes(32, 1024)
    wave.t = wave.g
    cycles = []
    model = wave.word(0, 1).passes(32, 1024).play(on_cycle=cycles.append)
    assert model.violations == []
    assert (cycles[1].lit == lit).all()
    assert np.array_equal(cycles[3].lit, wave.picture(13) >> 2)


def test_a_chip_that_wakes_is_dark_for_a_millisecond():
    wave = mbi5353(chips=2, scan=1)
    half = np.zeros(wave.hardware.shape, int)
    half[1, 0, 20] = 0x8000
    wave.latches(half).vsync().wait(1e6).latches(half).vsync().passes(1, 128)
    assert wave.play().violations == []  # the chip that stays asleep needs no wait

    model = wave.wait().latches(half + 0x4000).vsync().passes(1, 128).play()
    assert model.violation_counts == {"wake_time": 1}
    assert model.so_far().lit[0, 0, ::16].tolist() == [0, 32]
    assert wave.wait(1e6).passes(1, 128).play().so_far().lit[0, 0, ::16].tolist() == [32, 64]


@pytest.mark.parametrize(
    ("chip", "le", "word", "gain"),
    [
        ("MBI5050", 4, 0x0130, 1.246),
        ("MBI5050", 4, 0x0100, 0.125),
        ("MBI5153", 4, 0x012B, 1.015),
        ("MBI5250", 4, 0x0180 | 0b011011, 0.5),
        ("MBI5158", 4, 0x0100 | 0b011011, 0.5),
        ("MBI5042", 11, 0b110110 << 4, 1.523),
        ("MBI5042", 11, 0b001011 << 4, 0.254),
    ],
)
def test_the_gain_code_sets_the_current(chip, le, word, gain):
    wave = Wave(chip).write(le, word, pre_active=15 if chip == "MBI5042" else 14)
    assert showing(wave).play().so_far().current == pytest.approx(gain, abs=0.001)


def test_the_mbi5353_has_a_gain_for_each_colour_and_two_for_all():
    wave = mbi5353(reg2=0x0E40).write(4, (0x8200 | 64 << 2) << 32)
    current = showing(wave).play().so_far().current[:, 0, 0]
    assert current == pytest.approx(47.625 / 15.875 * 1.144 * np.array([1, 64 / 127, 1]), 1e-3)


@pytest.mark.parametrize(
    ("scan", "pulses", "depth"), [(1, 65536, 16), (2, 65536, 16), (3, 4096, 10)]
)
def test_the_mbi5042_shows_each_row_while_the_next_is_loaded(scan, pulses, depth):
    wave = Unbuffered(chips=2, pins=2, scan=scan)
    picture = wave.picture(depth)
    model = wave.rows(picture, pulses).play()
    assert model.violations == []
    assert (model.cycles, model.last_cycle.full_scale) == (1, pulses)
    assert np.array_equal(model.last_cycle.lit, picture * pulses >> 16)
    assert np.array_equal(model.last_frame.words, picture)


def test_the_mbi5042s_counter_runs_on_across_global_latches():
    wave = Unbuffered(scan=1)
    picture = wave.picture()
    wave.latches(picture).global_latch(0)
    for _ in range(4):
        wave.pulses(16384).global_latch(0)
    cycles = []
    assert wave.play(on_cycle=cycles.append).violations == []
    assert np.array_equal(sum(cycle.lit for cycle in cycles), picture)


def test_a_static_mbi5042_needs_no_further_latch():
    wave = Unbuffered(scan=1)
    model = wave.latches(wave.picture()).global_latch(0).pulses(2 * 65536 + 5).play()
    assert model.cycles == 2
    assert np.array_equal(model.last_cycle.lit, wave.picture())


def test_the_icn2053_shows_its_stored_words():
    wave = icn2053(chips=2, depth=12)
    model = wave.passes(32, 138).play()
    assert model.violations == []
    assert np.array_equal(model.last_frame.words, wave.picture())
    assert np.array_equal(model.last_cycle.lit, wave.picture() >> 4)
    assert (model.last_cycle.documented, model.last_cycle.gclks) == (False, 32 * 2 * 138)


def test_the_icn2053_is_dark_until_its_outputs_are_enabled():
    wave = Counted("ICN2053").write(4, 0x0170)
    assert not showing(wave).passes(1, 138).play().so_far().lit.any()
    assert wave.wait().command(14).command(12).wait().passes(1, 138).play().so_far().lit.any()


@pytest.mark.parametrize(("reg1", "lead_in", "pulses"), [(0x01B0, 4, 74), (0x41B0, 6, 78)])
@pytest.mark.parametrize("after", [4, 5])
def test_the_fm6363_has_a_lead_in_and_moves_its_row_four_pulses_early(reg1, lead_in, pulses, after):
    wave = Counted("FM6363", depth=12)
    wave.header(reg1).latches(wave.picture()).header(reg1).pulses(lead_in).g += 500
    for line in range(64):
        wave.pulses(pulses - after).set("addr", wave.g - 25, (line + 1) % 2).pulses(after).g += 500
    model = wave.idle(int(wave.g - wave.t) // 100).play()
    assert model.violation_counts == ({} if after == 4 else {"row_change_lit": 64})
    assert np.array_equal(model.last_cycle.lit, wave.picture() >> 4)


@pytest.mark.parametrize(("align", "shift"), [("right", 3), ("left", 0)])
def test_a_row_pulse_chip_shows_its_stored_words(align, shift):
    wave = RowPulsed(chips=2, scan=3, depth=13, align=align)
    picture = wave.picture(13)
    model = wave.load(picture >> shift).cycle().cycle().load(picture >> shift).play()
    assert model.violations == []
    assert (model.cycles, model.passes, model.last_cycle.gclks) == (2, 4, 6)
    assert np.array_equal(model.last_cycle.lit, picture >> 3)
