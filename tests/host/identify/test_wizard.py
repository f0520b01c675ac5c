"""The wizard's logic, on light that is worked out on paper."""

import itertools
import random
import re
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from scripts.hidden_panels import BOARD, GaveUp, Onlooker, hidden_panel, is_same, work_out
from spwm.host.identify.dark import disputed_settings
from spwm.host.identify.designs import Design
from spwm.host.identify.interview import Interview, load_answers, save_answers
from spwm.host.identify.settings import in_a_line, panel_text, read_settings
from spwm.platforms.pins import assign_pins
from spwm.spec import CHIPS, InputError, load_panel, make_plan, parse_panel
from spwm.spec.chips.other_markings import ALIASES
from spwm.spec.panel import RowDriver, Rows
from tests.host.identify.paper_bench import PaperBench

SLOW_SHIFT = Rows(RowDriver.SHIFT, pulse_ns=500, blank="low")
ROW_DRIVERS = ("binary", "shift", "sm5266", "direct")


@pytest.fixture(autouse=True, scope="module")
def each_design_is_planned_once():
    """Every run, and every replay after an objection, begins with much the same designs."""
    plans, plan_with = {}, Design._plan_with

    def remembered(design, settings):
        key = design.marking.name, design.lanes, design.scan, design.slots, repr(settings)
        if key not in plans:
            plans[key] = plan_with(design, settings)
        return plans[key]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Design, "_plan_with", remembered)
        yield


def panel(chip="MBI5153", width=32, height=16, scan=8, **tables):
    return parse_panel({"chip": chip, "width": width, "height": height, "scan": scan, **tables})


def wired(place, width=32, height=16, scan=8):
    """A panel whose pixel (x, y) is on the lane, line and slot that `place` gives."""
    table = [[x, y, *place(x, y)] for x in range(width) for y in range(height)]
    return panel(width=width, height=height, scan=scan, layout={"table": table})


class Fallible(Onlooker):
    """Gives the lines in `slips[topic]` first, and minds no objection."""

    def __init__(self, hidden, slips):
        super().__init__(hidden.chip.name, hidden.width, hidden.height, max(hidden.lanes, 2))
        self.slips, self.told, self.asked = slips, [], []

    def tell(self, text):
        self.told.append(text)
        if len(self.told) > 20:
            raise GaveUp(text)

    def answer(self, number, question):
        self.asked.append(question)
        slips = self.slips.get(question.topic)
        line = slips.pop(0) if slips else None
        return super().answer(number, question) if line is None else line


def interview(hidden, slips=None, lights=lambda panel: True, **more):
    person = Fallible(hidden, slips or {})
    bench = PaperBench(hidden, person.look, lights)
    return Interview(BOARD, bench, person, **more), person, bench


def recover(hidden, slips=None, **more):
    run, person, _ = interview(hidden, slips, **more)
    found = parse_panel(run.run())
    assert is_same(found, hidden)
    return found, person


@pytest.mark.parametrize("seed", range(40, 80))
def test_seeded_panels(seed):
    outcome = work_out(hidden_panel(seed), PaperBench)
    assert outcome.exact, outcome.text
    assert not parse_panel(outcome.text).warnings


@pytest.mark.parametrize("chip", CHIPS)
def test_every_chip_has_probe_designs(chip):
    assert work_out(panel(chip, rows={"driver": "shift"}), PaperBench).exact


@pytest.mark.parametrize(
    ("preset", "line"),
    [
        ("dmg1083", "skip = [0, 1]"),
        ("icnd1065-172x86", "skip = [20, 52, 100, 148]"),
        ("fm6363-128x128", "scan = 64"),
    ],
)
def test_real_panels(preset, line):
    outcome = work_out(load_panel(preset), PaperBench)
    assert outcome.exact and line in outcome.text


def crossed(line):
    return line & 1 | line >> 1 & 2 | line << 1 & 4


SHUFFLED = random.Random(1).sample(range(16), 16)
ODD_PANELS = {
    "static": panel(height=2, scan=1),
    "B and C crossed": wired(lambda x, y: (y // 8, crossed(y % 8), x)),
    "lines from the middle": wired(lambda x, y: (y // 8, (y + 3) % 8, x)),
    "lower lane mirrored": wired(lambda x, y: (y // 8, y % 8, 31 - x if y // 8 else x)),
    "lanes in turn": wired(lambda x, y: (y // 4 % 2, y % 4, x + 32 * (y // 8)), scan=4),
    "chips shuffled alike": wired(lambda x, y: (y // 8, y % 8, x // 16 * 16 + SHUFFLED[x % 16])),
    "two neighbours swapped": wired(lambda x, y: (y // 8, y % 8, x ^ (x // 2 == 5))),
    "only the second lane": wired(lambda x, y: (1, y, x), height=8),
    "four wide lanes": panel("FM6363", 160, 80, 20, rows={"driver": "shift"}),
    "a short last lane": panel(height=17, scan=10),
    "a short lane, upside down": panel(height=18, scan=10, layout={"rotate": 180}),
    "twelve outputs a chip": panel(
        width=48, layout={"skip": [s for s in range(64) if s % 16 > 11]}
    ),
}


@pytest.mark.parametrize("name", ODD_PANELS)
def test_odd_panels(name):
    _, person = recover(ODD_PANELS[name])
    assert person.told == []


@pytest.mark.parametrize(
    "hidden",
    [
        panel(width=40),
        panel(height=32, scan=4, layout={"pattern": "stripe"}),
        panel(height=32),
        panel(chain=2, wall={"columns": 2}),
    ],
    ids=["spare outputs", "four folded lanes", "four lanes", "a wall"],
)
def test_no_design_is_doubted_for_what_the_probes_have_settled(hidden):
    run, _, bench = interview(hidden)
    assert is_same(parse_panel(run.run()), hidden)
    assert not any(parse_panel(source).warnings for source in {p.source for p in bench.probes})


@pytest.mark.parametrize("alias", ALIASES, ids=lambda alias: alias.name)
def test_another_marking_keeps_its_own_words_and_its_doubt(alias):
    hidden = panel(alias.name)
    run, person, bench = interview(hidden, {"chip": [f'{alias.name.lower()} " # [x]']})
    found = parse_panel(run.run())
    assert (found.writes, found.warnings) == (hidden.writes, hidden.warnings)
    assert bench.probes[0].plan.panel.writes == hidden.writes
    assert all(doubt in person.asked[1].text for doubt in hidden.warnings)


def test_regularity_spares_most_of_the_walk():
    hidden = wired(lambda x, y: (y // 8, y % 8, x // 16 * 16 + SHUFFLED[x % 16]), width=128)
    _, person = recover(hidden)
    assert 16 <= sum(question.topic == "pixel" for question in person.asked) < 48


def test_a_panel_on_its_side_is_turned():
    run, person, _ = interview(panel(layout={"rotate": 90}))
    text = run.run()
    assert is_same(parse_panel(text), panel()) and "as you turned it" in text
    assert any("quarter clockwise" in question.text for question in person.asked)


def test_lines_that_are_wired_differently_are_not_passed_off_as_solved():
    outcome = work_out(wired(lambda x, y: (y // 8, y % 8, 31 - x if y % 2 else x)), PaperBench)
    assert not outcome.exact and "contradict" in outcome.text


@pytest.mark.parametrize(
    ("marking", "builds"), [("", 3), ("rt5958sp", 2), ("SM5266P", 4), ("unreadable", 3)]
)
def test_a_marking_of_the_row_chips_is_only_a_hint(marking, builds):
    hidden = panel(rows={"driver": "shift"})
    run, _, _ = interview(hidden, {"row chips": [marking]})
    assert is_same(parse_panel(run.run()), hidden) and run.builds == builds


@pytest.mark.parametrize(("marking", "said"), [("74HC595", "latch clock"), ("HX6258", "a guess")])
def test_what_is_known_against_the_row_chips_is_said(marking, said):
    _, person = recover(panel(rows={"driver": "shift"}), {"row chips": [marking]})
    assert said in person.asked[4].text


@pytest.mark.parametrize(("real", "said"), [*itertools.permutations(ROW_DRIVERS, 2)])
def test_a_wrong_row_driver_is_found_out(real, said):
    recover(panel(height=8, scan=4, rows={"driver": real}), {"row chips": [said]})


@pytest.mark.parametrize("seed", range(12))
def test_probes_are_dim_and_sparse_even_if_all_lines_fall_on_one_row(seed):
    run, _, bench = interview(hidden_panel(seed))
    run.run()
    for probe in bench.probes[:-1]:
        sent = probe.plan.panel
        level = (probe.frame.reshape(sent.lanes, sent.scan, -1) / 255) ** 2.2
        assert (level > 0).sum(axis=1).max() == 1
        assert level.sum(axis=1).max() / sent.scan <= 1 / 128


@pytest.mark.parametrize(("scan", "pins"), [(8, set()), (16, {"d"}), (20, {"d", "e"})])
def test_address_pins_that_the_panel_may_ground_are_not_driven(scan, pins):
    run, _, bench = interview(panel(height=2 * scan, scan=scan))
    run.run()
    driven = {pin for each in bench.probes for pin in assign_pins(each.plan.panel, BOARD).outputs}
    assert driven & {"d", "e"} == pins


def test_a_dark_panel_leads_to_the_checks_and_the_disputed_settings():
    found, person = recover(panel("FM6363"), lights=lambda sent: sent.timing.dclk == 5e6)
    assert (found.timing.dclk, found.timing.lead_in, found.align) == (5e6, 4, "left")
    first, _, last = (question for question in person.asked if question.topic == "dark")
    assert all(check in first.text for check in ("ground", "3.3 V", "input"))
    assert last.options[1].caption.endswith("reg2 = 0xE6FC, reg3 = 0x60B6, reg4 = 0x5A70 (tried)")


@pytest.mark.parametrize(
    ("chip", "lights"),
    [
        ("FM6373", lambda sent: any(write.words[0] == 0x1C2A for write in sent.writes)),
        ("ICND1065", lambda sent: sent.timing.address_lead == 28),
        ("SM16380SH", lambda sent: sent.timing.address_lead == 0),
    ],
)
def test_the_setting_that_lit_a_panel_goes_into_its_file(chip, lights):
    found, _ = recover(panel(chip), lights=lights)
    assert lights(found)


def test_a_shift_register_that_needs_slow_pulses_gets_them():
    hidden = panel(rows={"driver": "shift"})
    found, _ = recover(hidden, lights=lambda sent: sent.rows in (Rows(), SLOW_SHIFT))
    assert found.rows == SLOW_SHIFT


def test_a_panel_that_was_only_switched_off_costs_no_build():
    run, _, _ = interview(panel(), {"rows": ["nothing"], "dark": ["1"]})
    assert is_same(parse_panel(run.run()), panel()) and run.builds == 2


@pytest.mark.parametrize("chip", CHIPS)
def test_each_disputed_setting_changes_the_design(chip):
    def facts(settings):
        top = {"": {"chip": chip, "width": 32, "height": 8, "scan": 4}}
        plan = make_plan(parse_panel(panel_text(top | settings)), BOARD)
        return plan.panel.align, plan.panel.mode, plan.panel.timing, plan.panel.writes

    assert all(facts(each) != facts({}) for each in disputed_settings(CHIPS[chip]))


def test_the_disputed_settings_are_those_of_the_docs():
    page = (Path(__file__).parents[3] / "docs/chips.md").read_text("utf-8")
    section = page.split("## Where the sources disagree")[1].split("\n## ")[0]
    words = set(re.findall(r"\w+", section.lower()))
    for chip in CHIPS.values():
        *disputed, _slower_clocks = disputed_settings(chip)
        for settings in disputed:
            for word in re.findall(r"\w+", in_a_line(settings).lower().replace("0x00", "0x")):
                assert word in words, (chip.name, settings)


GAPPED = panel(layout={"skip": [*range(15), 30]})


@pytest.mark.parametrize(
    ("slips", "said"),
    [
        ({"chip": ["FM6124"]}, "plain shift-register"),
        ({"chip": ["none"]}, "marking is needed"),
        ({"size": ["320x160mm"]}, "not a size"),
        ({"size": ["320x160"]}, "limit is 32,768"),
        ({"connector": ["16"]}, "from 1 to 4"),
        ({"rows": ["99"]}, "not one of the answers"),
        ({"colour": ["nothing"]}, "contradicts"),
        ({"colour": ["none"]}, "one colour"),
        ({"lane": ["none"]}, "must be one of these"),
        ({"diagonals": ["0"]}, "contradicts"),
        ({"pixel": ["33 1"]}, "not a place"),
        ({"pixel": ["5 5"]}, "contradicts your earlier answers, by which it is in row 1"),
        ({"pixel": ["-1 1", "32,1"]}, "contradicts your answer for output 1"),
        ({"corner": ["no"]}, "contradicts"),
    ],
)
def test_an_answer_that_cannot_be_right_is_refused_and_asked_for_again(slips, said):
    _, person = recover(GAPPED, slips)
    assert said in person.told[0] and person.told[1].startswith("Fix: ")


@pytest.mark.parametrize("topic", ["rows", "colour", "direction", "lane", "pattern"])
@pytest.mark.parametrize("slip", ["1", "2", "3", "none"])
def test_a_slip_that_goes_unnoticed_is_soon_caught_or_made_good(topic, slip):
    hidden = panel(scan=4, layout={"pattern": "z-stripe"}, colour={"order": "GBR"})
    run, person, _ = interview(hidden, {topic: [slip]})
    person.tell = partial(Onlooker.tell, person)
    with suppress(GaveUp):
        assert is_same(parse_panel(run.run()), hidden)
    assert run.questions < 35


@pytest.mark.parametrize(
    "slips",
    [
        {"chip": ["b"]},
        {"colour": ["blue"], "direction": ["back"]},
        {"size": ["64x64"], "rows": ["b 2"]},
        {"lane": ["2"], "pattern": ["Go back"]},
        {"corner": ["back to 5", "b 99"]},
    ],
)
def test_going_back_undoes_an_answer(slips):
    recover(panel(), slips)
    assert not any(slips.values())


def test_a_run_resumes_after_any_answer_and_builds_only_what_it_then_needs(tmp_path):
    hidden = panel(rows={"driver": "shift"})
    whole, _, _ = interview(hidden)
    text = whole.run()
    for done in range(len(whole.answers) + 1):
        save_answers(tmp_path / "a.json", whole.answers[:done])
        run, _, _ = interview(hidden, answers=load_answers(tmp_path / "a.json"))
        assert run.run() == text and run.questions == len(whole.answers) - done
    assert run.builds == 0


def test_saved_answers_to_other_questions_are_dropped():
    whole, _, _ = interview(panel())
    whole.run()
    given = {"timing": {"dclk": "4 MHz"}}
    found, person = recover(panel(), answers=whole.answers, given=given)
    assert "other questions" in person.told[0] and found.timing.dclk == 4_000_000


@pytest.mark.parametrize(
    "text", ["", "[]", "\0" * 99, '{"format": "spwm identify 1", "answers": [[1, 2]]}']
)
def test_a_strange_file_of_answers_is_refused(tmp_path, text):
    (tmp_path / "a.json").write_text(text)
    with pytest.raises(InputError, match="--restart"):
        load_answers(tmp_path / "a.json")


def test_given_settings_are_in_every_design_and_in_the_file(tmp_path):
    text = '[PINS]\nGclk = "PMOD2.4"\n[driver]\ngain = 0.5\n[driver.registers]\nlower_ghost = true'
    (tmp_path / "s.toml").write_text(text, "utf-16")
    run, _, bench = interview(panel(), given=read_settings(tmp_path / "s.toml"))
    assert "lower_ghost = true" in run.run()
    assert {probe.plan.panel.pins["gclk"] for probe in bench.probes} == {"PMOD2.4"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("scan = 8", "scan.* can't be given"),
        ("[layout]\nskip = []", "layout.* can't be given"),
        ('[pins]\nSDO = "PMOD2.10"', "SDO.* can't be given"),
        ('[timing]\nRefresh = "3840 Hz"', "Refresh.* can't be given"),
        ("[driver]\ngian = 1", "settings that were given.*gian"),
        ("[driver", "s.toml"),
        ("[driver]\ngain = 2020-02-02", "settings that were given.*gain"),
        ("[wall]\ncolumns = 2", "wall.* can't be given"),
    ],
)
def test_bad_settings_are_refused(tmp_path, text, message):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        interview(panel(), given=read_settings(tmp_path / "s.toml"))[0].run()


class Guesser:
    """Answers at random, so the wizard may only ask on, object, or end with a file that loads."""

    def __init__(self, rng):
        self.rng, self.left = rng, 60
        self.size = rng.choice((1, 2, 7, 16, 30)), rng.choice((1, 2, 3, 8, 13, 16))

    def load(self, probe):
        pass

    def show(self, probe):
        assert probe.frame.dtype == np.uint8

    def tell(self, text):
        pass

    def answer(self, number, question):
        self.left -= 1
        if not self.left:
            raise GaveUp
        (width, height), pick = self.size, partial(self.rng.randint, 1)
        printed = {"chip": "DP3264", "size": f"{width} {height}", "connector": str(pick(4))}
        if question.form == "words":
            return printed.get(question.topic, "")
        if self.rng.random() < 0.3:
            return self.rng.choice(("nothing", "none", "none", "back"))
        if question.form == "place":
            return f"{pick(width)} {pick(height)}"
        return str(pick(len(question.options) or height))


@pytest.mark.parametrize("seed", range(10))
def test_any_answers_are_survived(seed):
    guesser = Guesser(random.Random(seed))
    try:
        found = parse_panel(Interview(BOARD, guesser, guesser).run())
    except GaveUp:
        assert guesser.left == 0
    else:
        assert sorted((found.width, found.height)) == sorted(guesser.size)
