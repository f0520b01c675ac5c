"""Each rule is broken by a waveform, and reported with the datasheet's limit."""

import re
from pathlib import Path

import pytest

from spwm.sim.model import RULES, Recording, Severity
from spwm.spec.panel import RowDriver, Rows
from tests.sim.model.wave import (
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

CASES = []


def breaks(rule, measured, limit, *also, recording=None):
    """Registers a waveform that breaks `rule`, and no other but those in `also`."""

    def register(draw):
        case = (draw, rule, measured, limit, also, recording)
        CASES.append(pytest.param(*case, id=f"{rule}-{len(CASES)}"))

    return register


def clocks(chip="MBI5250", **options):
    """DCLK rises at 1050, 1150 and so on."""
    return Wave(chip, **options).idle(8)


def one_le(rise, fall, **options):
    """An LE pulse that would start a detection, if it is drawn from 1000 to 1700."""
    return clocks(**options).set("le", rise, 1).set("le", fall, 0)


def shift_rows(*levels):
    wave = Wave("MBI5153", rows=Rows(RowDriver.SHIFT, pulse_ns=500))
    for level, ns in levels:
        wave.steps([level], ns)
    return wave


def pulsed():
    wave = RowPulsed()
    return wave.load(wave.picture() >> 3)


def latch_at(wave, ns):
    """Start a data latch so that its LE falls `ns` after the time of the GCLK pen."""
    wave.t = wave.g + ns - 16 * wave.dclk
    return wave.word(0, 1)


breaks("sdi_setup", 4, 5)(lambda: clocks().set("sdi", 1146, 1))
breaks("sdi_setup", 6, 7)(lambda: clocks(supply=3.3).set("sdi", 1144, 1))
breaks("sdi_setup", 0, 5)(lambda: clocks().set("sdi", 1150, 1))
breaks("sdi_setup", 2, 3)(lambda: clocks("FM6363").set("sdi", 1148, 1))
breaks("sdo_setup", 36, 38)(lambda: clocks("MBI5050", chips=2, dclk=36))
breaks("sdo_setup", 46, 47)(lambda: clocks("MBI5050", chips=2, dclk=46, supply=3.3))
breaks("sdi_hold", 5, 6)(lambda: clocks().set("sdi", 1155, 1))
breaks("sdi_hold", 7, 8)(lambda: clocks(supply=3.3).set("sdi", 1157, 1))
breaks("le_setup", 7, 8)(lambda: one_le(1043, 1700))
breaks("le_setup", 9, 10)(lambda: one_le(1000, 1741, supply=3.3))
breaks("le_hold", 7, 8)(lambda: one_le(1000, 1657))
breaks("le_width", 14, 15, "empty_command")(lambda: one_le(1100, 1114))
breaks("empty_command", 0, 1)(lambda: one_le(1100, 1120))
breaks("dclk_width", 11, 12)(lambda: clocks().set("dclk", 1161, 0))
breaks("gclk_width", 9, 10)(lambda: Wave("MBI5050").pulses(3, high=91))
breaks("gclk_width", 12, 13)(lambda: Wave("MBI5158", supply=3.3).pulses(3, high=12))
breaks("dclk_rate", 31.25, 30)(lambda: clocks(dclk=32))
breaks("dclk_rate", 1000 / 39, 25)(lambda: clocks("MBI5050", dclk=39, supply=3.3))
breaks("gclk_rate", 1000 / 30, 33)(lambda: Wave("MBI5050", gclk=30).pulses(3))
breaks("gclk_rate", 1000 / 49, 20)(lambda: Wave("MBI5353", gclk=49, supply=3.3).pulses(3))
breaks("multiplied_rate", 1000 / 60, 16.6)(lambda: showing(mbi5153(gclk=60)).line(128, 1))
breaks("multiplier_duty", 40, 45)(lambda: showing().pulses(128, high=40).dead_time(1))
breaks("dclk_steady", 200, 150.0025)(lambda: clocks("FM6363").wait(100).idle(4))
breaks("dclk_steady", 250, 150.0025)(lambda: clocks("FM6363").wait().pulses(3))
breaks("dclk_steady", 1100, 150.0025)(lambda: clocks("DP3264").wait(1000).idle(4))


@breaks("command_gap", 40, 50)
def _():
    return Wave("MBI5250", dclk=40).command(14).command(14)


@breaks("tied_rate", 25, 20)
def _():
    wave = Tied(dclk=40, supply=3.3)
    return wave.load(wave.picture(14)).lines(1)


breaks("unknown_command", 6, 5)(lambda: Wave("MBI5050").command(6))
breaks("unknown_command", 3, 2)(lambda: Wave("MBI5158").command(3))
breaks("pre_active", 0, 14)(lambda: Wave("MBI5050").word(0x032B, 4))
breaks("pre_active", 5, 14)(lambda: Wave("MBI5158").command(14).command(5).word(0, 8))
breaks("pre_active", 4, 14)(lambda: Wave("MBI5158").write(4, 0x033F).word(0, 8))
breaks("pre_active", 5, 14)(lambda: Wave("MBI5050").command(5).command(11))
breaks("pre_active", 0, 15)(lambda: Wave("MBI5042").word(0x02B0, 11))
breaks("read_setup", 20, 50)(lambda: Wave("MBI5250", dclk=40).command(5).idle(16))
breaks("short_word", 31, 32)(lambda: Wave("MBI5158", chips=2).command(14).shift([0] * 16, 4))
breaks("locked_write", 0, 2)(lambda: Wave("FM6373").write(5, 0x0201))
breaks("locked_write", 1, 2)(lambda: Wave("FM6373").write(5, 0x00AA).word(0x0201, 5))
breaks("locked_write", 0, 2)(lambda: RowPulsed().word(0x0201, 5))
breaks("gated_write", 0, 1)(lambda: Wave("MBI5158").write(15, 0x1234))
breaks("detect_time", 600, 700)(lambda: Wave("MBI5250").command(7).wait(500).command(1))
breaks("detect_time", 1100, 100_000)(lambda: Wave("MBI5153").command(7).wait(1000).command(1))


@breaks("completing_clock", 0, 1)
def _():
    wave = Wave("MBI5050")
    wave.completes = False
    return wave.command(14).wait(100).shift([0] * 5, 5).idle(1)


@breaks("completing_clock", 0, 1)
def _():
    wave = mbi5050()
    wave.latches(wave.picture(14)).run_gclk().completes = False
    return wave.vsync().pulses(10).wait().idle(1)


@breaks("detect_row", 2, 1)
def _():
    wave = Wave("MBI5250").command(7).wait(400)
    return wave.set("addr", wave.t, 1).wait(400).command(1)


breaks("reserved_mode", 0, 2)(lambda: showing(Wave("MBI5250", scan=4)))
breaks("reserved_gain", 2, 1)(lambda: showing(mbi5353(reg2=0x0C00)))
breaks("reserved_gain", 0, 1)(lambda: showing(mbi5353().write(4, 0x8200 << 32)))
breaks("unconfigured", 0, 1)(lambda: showing(Wave("ICN2053")))
breaks("mixed_settings", 1, 0)(lambda: showing(mbi5153(pins=3).write(8, [[0x400], [0], [0x400]])))
breaks("early_vsync", 0, 16)(lambda: mbi5153().vsync())
breaks("spare_bits", 1, 0)(lambda: mbi5153().frame([[[4] + [8] * 15, [8] * 16]]))
breaks("latch_count", 16, 32)(lambda: mbi5153().frame([[[8] * 16]]))
breaks("latch_count", 48, 32)(lambda: mbi5153().frame([[[8] * 16] * 3]))
breaks("latch_count", 0, 32)(lambda: showing().vsync())
breaks("latch_count", 1, 16)(lambda: Unbuffered().word(0, 1).global_latch(0))
breaks("clock_ratio", 12.5, 20)(lambda: showing(mbi5153(gclk=800)))
breaks("clock_ratio", 0, 20)(lambda: mbi5153().word(0, 1).wait(100))
breaks("latch_spacing", 2, 3, "clock_ratio")(lambda: showing(mbi5050(gclk=850)))


@breaks("scan_mismatch", 4, 2)
def _():
    wave = Wave("MBI5158")
    return wave.frame(wave.picture(14, scan=4))


@breaks("early_vsync", 15, 16)
def _():
    wave = mbi5153().wait()
    for _ in range(15):
        wave.word(0, 1)
    return wave.run_gclk().vsync()


@breaks("latch_in_dead_time", 700, 0)
def _():
    return latch_at(showing().pulses(128), 700).dead_time(1)


@breaks("latch_in_dead_time", 30, 0)
def _():
    """LE falls in time, but the clock that completes the latch does not."""
    return latch_at(showing(mbi5050()).pulses(1024), -20).dead_time(1)


@breaks("latch_in_dead_time", 2800, 0)
def _():
    wave = showing(mbi5050()).pulses(1024)
    wave.t = wave.g
    return wave.command(14).command(11).dead_time(1, low=5000)


@breaks("gclks_before_vsync", 49, 50)
def _():
    wave = mbi5153().wait()
    return wave.latches(wave.picture(13)).run_gclk(49).vsync()


def uploaded(wave=None):
    wave = (wave or mbi5153()).wait()
    return wave.latches(wave.picture(13)).run_gclk()


breaks("vsync_hold", 299, 300)(lambda: uploaded().vsync(hold=249))
breaks("vsync_setup", 1199, 1200)(lambda: uploaded().vsync(setup=1199).pulses(1))
breaks("vsync_setup", 19, 20)(lambda: Unbuffered().command(3).wait(19).pulses(1))
breaks("reset_hold", 150, 300)(lambda: mbi5153().wait().pulses(2).wait().command(10))
breaks("reset_setup", 1000, 1200)(lambda: Wave("MBI5158").command(30).wait(1000).pulses(1))
breaks("wake_time", 1200, 1_000_000)(lambda: showing(mbi5353()).pulses(1))


@breaks("vsync_while_lit", 500, 513)
def _():
    wave = showing(Wave("MBI5158", scan=1).write(4, 0x003F))
    return wave.latches(wave.picture(14)).pulses(500).vsync()


@breaks("vsync_hold", 6, 7, "gclk_in_vsync")
def _():
    wave = uploaded(mbi5050())
    return wave.set("gclk", wave.t + 294, 1).vsync(hold=0)


@breaks("gclk_in_vsync", 2, 0, "counter_phase")
def _():
    return Unbuffered().command(3).run_gclk(-1)


@breaks("gclk_level", 1, 0)
def _():
    wave = uploaded()
    return wave.set("gclk", wave.g, 1).vsync()


@breaks("tied_stop", 1024, 1023)
def _():
    wave = Tied()
    picture = wave.picture(14)
    return wave.load(picture).latches(picture).end_line(1024 - 32 * 17)


@breaks("tied_stop", 2, 3)
def _():
    """The first clock of the VSYNC is the extra pulse of the line before."""
    wave = Tied()
    picture = wave.picture(14)
    return wave.load(picture).latches(picture).end_line(1027 - 32 * 17)


@breaks("latch_in_dead_time", 1550, 0)
def _():
    """DCLK pauses for the dead time between a latch and the clock that completes it."""
    wave = showing(mbi5050()).pulses(1024)
    wave.completes = False
    return latch_at(wave, -20).dead_time(1).wait().idle(1).pulses(5)


breaks("dead_high", 299, 300)(lambda: showing().pulses(128).dead_time(1, high=299).pulses(1))
breaks("dead_low", 1199, 1200)(lambda: showing().pulses(128).dead_time(1, low=1199).pulses(1))
breaks("frozen_outputs", 2_000_100, 1e6)(lambda: showing(mbi5050()).pulses(9).wait(2e6).pulses(1))
breaks("frozen_outputs", 2_000_100, 1e6)(lambda: showing().pulses(9).wait(2e6))
breaks("row_order", 0, 1)(lambda: showing().line(128, 0).line(128, 0))
breaks("row_order", -1, 1)(lambda: showing(mbi5153(scan=3)).line(128, 3).line(128, 0))
breaks("row_order", 0, 1)(lambda: icn2053().line(138, 0).line(138, 0))
breaks("row_order", 0, 1)(lambda: pulsed().row(0, 12).row(0))
breaks("several_rows", 2, 1)(lambda: showing(mbi5153(rows=Rows(RowDriver.DIRECT))).pulses(128))
breaks("row_setup", 499, 500)(lambda: shift_rows((4, 499), (5, 500), (4, 500), (0, 500)))
breaks("row_width", 499, 500)(lambda: shift_rows((4, 500), (5, 499), (4, 500), (0, 500)))
breaks("row_hold", 499, 500)(lambda: shift_rows((4, 500), (5, 500), (4, 499), (0, 500)))
breaks("row_hold", 0, 500)(lambda: shift_rows((4, 500), (5, 500), (0, 500)))
breaks("row_pulse_width", 5, 4)(lambda: pulsed().row(0, 12).row(1, 5))
breaks("first_row_pulse", 4, 12)(lambda: pulsed().row(0))
breaks("first_row_pulse", 4, 12)(lambda: pulsed().cycle().row(0))
breaks("line_count", 1, 2)(lambda: pulsed().row(0, 12).row(0, 12))
breaks("line_length", 100, 128)(lambda: pulsed().row(0, 12).row(1, length=100).row(0))
breaks("row_change_lit", 128, 129)(lambda: showing().line(127, 1))
breaks("row_change_lit", 1, 129, "dead_high", "dead_low")(lambda: showing().line(129, 1))
breaks("row_change_lit", 1024, 1025)(lambda: showing(mbi5050()).line(1023, 1))
breaks("row_change_lit", 137, 138)(lambda: icn2053().line(137, 1))
breaks("address_change_lit", 128, 129, recording=Recording(address_mask=1))(
    lambda: showing(mbi5153(scan=4)).line(127, 1)
)


@breaks("row_change_early", 100, 300)
def _():
    wave = showing().pulses(128)
    return wave.set("addr", wave.g + 100, 1).dead_time(1)


@breaks("row_change_lit", 500, 0)
def _():
    wave = Unbuffered().global_latch(0).pulses(500)
    return wave.set("addr", wave.g - 10, 1).pulses(10)


@breaks("counter_phase", 300, 0)
def _():
    wave = Unbuffered().pulses(300)  # the chip was powered in mid-section
    wave.t = wave.g
    return wave.rows(wave.picture(), 1024)


@breaks("latch_count", 0, 32)
def _():
    return pulsed().cycle().register(0x0720).cycle()  # one VSYNC with no data shows the other bank


@breaks("partial_section", 1000, 1024)
def _():
    wave = Unbuffered()
    return wave.rows(wave.picture(), 1000)


@breaks("line_length", 2048, 1024)
def _():
    wave = Unbuffered()
    wave.latches(wave.picture(scan=1)).global_latch(0).pulses(1024)
    return wave.global_latch(1).pulses(2048).global_latch(0)


@pytest.mark.parametrize(("draw", "rule", "measured", "limit", "also", "recording"), CASES)
def test_a_broken_rule_is_reported(draw, rule, measured, limit, also, recording):
    model = draw().play(recording)
    assert set(model.violation_counts) == {rule, *also}
    first = next(violation for violation in model.violations if violation.rule.name == rule)
    assert (first.measured, first.limit) == pytest.approx((measured, limit))


def test_no_rule_lacks_a_test():
    assert {case.values[1] for case in CASES} == set(RULES)


def test_the_manual_lists_every_rule_with_its_severity():
    manual = (Path(__file__).parents[3] / "docs" / "model.md").read_text(encoding="utf-8")
    listed = dict(re.findall(r"^\| `(\w+)` \| (error|warning) \|", manual, re.MULTILINE))
    assert listed == {name: rule.severity.value for name, rule in RULES.items()}


def test_a_waveform_on_the_limits_breaks_nothing():
    wave = Wave("MBI5153", dclk=1000 / 30, gclk=1000 / 33).command(14).idle(1).word(0x01AB, 4)
    wave.wait().latches(wave.picture(13)).run_gclk(50).vsync(hold=300 - 500 / 33).passes(2, 512)
    model = wave.play()
    assert model.violations == []
    for name in ("vsync_hold", "vsync_setup", "dead_high", "dead_low", "gclks_before_vsync"):
        assert model.margins[name].slack == pytest.approx(0, abs=0.002)
    assert model.margins["dclk_rate"].measured == pytest.approx(30, abs=0.002)
    assert model.margins["gclk_rate"].measured == pytest.approx(33, abs=0.002)


def test_a_violation_reads_as_a_sentence_and_has_its_time():
    (violation,) = clocks().set("sdi", 1146, 1).play().violations
    assert violation.time == 1_150_000
    assert str(violation) == (
        "error at 1.150 us: sdi_setup: measured 4 ns, limit 5 ns. "
        "SDI must be steady for tSU0 before DCLK rises."
    )


def test_the_worst_margin_is_kept():
    margin = clocks().set("sdi", 1130, 1).set("sdi", 1341, 1).play().margins["sdi_setup"]
    assert (margin.time, margin.measured, margin.limit, margin.slack) == (1_350_000, 9, 5, 4)


def test_a_guessed_clock_limit_is_only_a_warning():
    (violation, *_) = clocks("ICN2053", dclk=20).play().violations
    assert (violation.rule.name, violation.rule.severity) == ("dclk_rate", Severity.WARNING)


def test_the_mbi5353_may_latch_in_a_dead_time():
    wave = showing(mbi5353()).wait(1e6).pulses(128)
    wave.t = wave.g
    assert wave.word(0, 1).dead_time(1, low=9000).pulses(5).play().violations == []
