"""`timing.refresh`, against a search over explicit settings and the datasheets' figures."""

import re

import pytest

from spwm.spec import CHIPS, InputError, make_plan
from spwm.spec.boards import BOARDS
from spwm.spec.link import design_digests
from spwm.spec.plan import free_gain
from tests.spec.helpers import panel, refusal, words

CARD = "colorlight-5a-75b-v8"
NETWORK = {"network": {"ip": "192.0.2.50"}}
SQUARE = {"width": 64, "height": 64, "scan": 32}


def plan_of(chip="MBI5158", board="icebreaker", refresh=None, timing=None, **settings):
    return make_plan(panel(chip, timing={"refresh": refresh, **(timing or {})}, **settings), board)


def out_of_reach(*arguments, **settings):
    """The most that is named, the cause and the fix."""
    with pytest.raises(InputError, match="can't be reached") as caught:
        plan_of(*arguments, **settings)
    most = re.search(r"the most is ([\d.]+) Hz", caught.value.cause)[1]
    assert f'refresh = "{most} Hz"' in caught.value.fix
    return float(most), caught.value.cause, caught.value.fix


def explicit_plans(chip, board, steps, **settings):
    """Every way to write steps, the multiplier and a GCLK from 3 MHz up that the board can make."""
    clocks = [60_000_000] if "network" in settings else BOARDS[board].clocks_hz
    rates = {-(-hz // divider) for hz in clocks for divider in range(1, hz // 3_000_000 + 1)}
    for each in steps:
        for multiplier in (False, True):
            for hz in sorted(rates):
                try:
                    driver = {"steps": each, "multiplier": multiplier}
                    yield plan_of(chip, board, timing={"gclk": hz}, driver=driver, **settings)
                except InputError:
                    continue


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("chip", "board", "steps", "settings"),
    [
        ("MBI5158", CARD, (512, 256), SQUARE | NETWORK),
        ("MBI5353", CARD, (1024, 512, 256, 128), SQUARE | NETWORK | {"width": 16}),
        slow("MBI5158", "icebreaker", (512, 256), SQUARE | {"width": 32}),
        slow("MBI5050", "ulx3s", (1024,), {}),
    ],
)
def test_no_explicit_setting_is_better(chip, board, steps, settings):
    others = list(explicit_plans(chip, board, steps, **settings))
    usual = plan_of(chip, board, **settings)
    most, _, _ = out_of_reach(chip, board, "1000 kHz", **settings)
    assert most == int(max(other.refresh_hz for other in others))
    for hz in (hz for hz in (100, 960, 1500, 1920, 2500, 3100, 3840, most) if hz <= most):
        plan = plan_of(chip, board, hz, **settings)
        reaching = [other for other in others if other.refresh_hz >= hz]
        gentlest = max(min(other.gclk_hz for other in reaching), 15e6)
        gentle = [other for other in reaching if other.gclk_hz <= gentlest]
        kept = min(usual.depth_at_frame_rate, max(other.depth_at_frame_rate for other in gentle))
        slowest = min(other.gclk_hz for other in gentle if other.depth_at_frame_rate >= kept)
        bits = max(other.depth_at_frame_rate for other in gentle if other.gclk_hz == slowest)
        assert plan.refresh_hz >= hz
        assert (plan.gclk_hz, plan.depth_at_frame_rate, plan.warnings) == (slowest, bits, ())


def test_gclk_is_not_doubled_for_one_more_bit():
    # 16 lines of 128 GCLKs and 2 us make 1920 Hz from 4.19 MHz. Their 32 passes show 13 bits.
    plan = plan_of("MBI5153", refresh=1920, width=64, height=32, scan=16)
    assert 4.19e6 < plan.gclk_hz < 4.3e6
    assert plan.depth_at_frame_rate == 13


def test_the_mbi5050s_worked_example():
    # The datasheet: four lines at 10 MHz with 1 us of dead time refresh at 2418 Hz, rounded.
    plan = plan_of("MBI5050", None, "2417 Hz", {"dead_time": "1 us"}, height=8, scan=4)
    assert (plan.gclk_hz, round(plan.refresh_hz)) == (10e6, 2418)


@pytest.mark.parametrize(("supply", "gclk"), [("5 V", 16.6e6), ("3.3 V", 10e6)])
def test_the_mbi5158s_most_follows_from_its_datasheet(supply, gclk):
    # 256 steps on both edges, at the limit with the multiplier, and tdth + tdtl.
    most, cause, _ = out_of_reach(
        "MBI5158", None, 3840, {"dead_time": "min"}, driver={"supply": supply}, **SQUARE
    )
    assert most == int(1 / (32 * (128 / gclk + 1.5e-6)))
    assert "MBI5158's GCLK limit" in cause


def test_the_words_are_those_of_the_mode_written_out():
    plan = plan_of(refresh="1920 Hz", **SQUARE)
    assert (plan.gclk_hz, plan.gclk_per_line, plan.depth_at_frame_rate) == (9e6, 129, 13)
    # Bit 6 of register 1 is the multiplier, and bit 10 of register 2 double refresh.
    assert (words(plan.panel)["reg1"], words(plan.panel)["reg2"]) == (0x1F7F, 0x0400)


@pytest.mark.parametrize("chip", CHIPS)
def test_every_chip_reaches_the_most_that_is_named_and_no_more(chip):
    board, more = list(BOARDS)[len(chip) % 2], {}
    if chip[-1] in "048":
        board, more = CARD, NETWORK
    most, _, _ = out_of_reach(chip, board, "1000 kHz", **more)
    plan = plan_of(chip, board, f"{most} Hz", **more)
    assert most <= plan.refresh_hz < most + 1
    mode = plan.panel.mode
    driver = {"steps": mode.steps, "multiplier": mode.multiplier}
    assert plan.panel.writes == panel(chip, driver=driver).writes


@pytest.mark.parametrize("board", [None, *BOARDS])
def test_max_is_the_most(board):
    most, _, _ = out_of_reach("MBI5158", board, 3840, **SQUARE)
    assert int(plan_of("MBI5158", board, "max", **SQUARE).refresh_hz) == most


@pytest.mark.parametrize(
    ("settings", "kept"),
    [
        ({"driver": {"steps": 512}}, lambda plan: plan.panel.mode.steps == 512),
        ({"driver": {"multiplier": False}}, lambda plan: not plan.panel.mode.multiplier),
        ({"driver": {"depth": 13}}, lambda plan: plan.panel.mode.depth == 13),
        ({"driver": {"registers": {"reg2": 0x0100}}}, lambda p: words(p.panel)["reg2"] == 0x0100),
        ({"driver": {"registers": {"multiplier": 0}}}, lambda plan: not plan.panel.mode.multiplier),
        ({"timing": {"gclk": "21 MHz"}}, lambda plan: plan.gclk_hz == 21e6),
        ({"timing": {"dclk": "10 MHz"}}, lambda plan: plan.dclk_hz == 10e6),
        ({"timing": {"dead_time": "5 us"}}, lambda plan: 5000 <= plan.dead_time_ns < 5060),
        ({"link": {"baud": 12_000_000}}, lambda plan: plan.clock_hz >= 24e6),
    ],
)
def test_explicit_keys_win(settings, kept):
    for refresh in (1400, "max"):
        plan = plan_of(refresh=refresh, **SQUARE, **settings)
        assert kept(plan)
        assert plan.refresh_hz >= 1400


@pytest.mark.parametrize(
    ("chip", "board", "settings", "bound"),
    [
        ("MBI5050", "icebreaker", {}, "the MBI5050's GCLK limit of 33 MHz. At 1/8 scan"),
        ("MBI5050", None, {"timing": {"gclk": "dclk"}}, "the MBI5050's DCLK limit"),
        ("MBI5158", CARD, NETWORK, f"the clocks that the {CARD} can make"),
        ("MBI5158", "ulx3s", {"timing": {"gclk": "8 MHz"}}, "timing.gclk."),
        ("MBI5158", "ulx3s", {"driver": {"steps": 512, "depth": 14}}, "driver.steps."),
        ("MBI5353", None, {"driver": {"registers": {"global1": 0xE0}}}, "driver.registers.global1"),
        ("MBI5042", "icebreaker", {"driver": {"depth": 16}}, "driver.depth"),
        ("MBI5042", "icebreaker", {"chain": 4}, "the time to load a row"),
        ("FM6373", "icebreaker", {}, "a cautious DCLK limit of 25 MHz"),
        ("FM6373", "icebreaker", {"timing": {"dclk": "8 MHz"}}, "timing.dclk"),
        ("DP3264", "ulx3s", {"rows": {"driver": "shift", "pulse": "3 us"}}, "the row driver's"),
    ],
)
def test_the_bound_is_named(chip, board, settings, bound):
    most, cause, _ = out_of_reach(chip, board, "500 kHz", **settings)
    assert f"bound by {bound}" in cause
    assert plan_of(chip, board, most, **settings).refresh_hz >= most


def test_what_the_fix_promises_can_be_had():
    _, _, fix = out_of_reach(refresh=3840, driver={"steps": 512}, **SQUARE)
    freed = re.search(r"Without driver.steps it can be (\d+) Hz", fix)[1]
    assert plan_of(refresh=freed, **SQUARE).refresh_hz >= int(freed) > 3000
    least = re.search(r'With dead_time = "min" it can be (\d+) Hz', fix)[1]
    settings = {"driver": {"steps": 512}, "timing": {"dead_time": "min"}}
    assert plan_of(refresh=least, **settings, **SQUARE).refresh_hz >= int(least)


@pytest.mark.parametrize(("chip", "settings"), [("MBI5158", SQUARE), ("MBI5353", SQUARE)])
@pytest.mark.parametrize("refresh", [1, 1920])
def test_asking_costs_neither_bits_nor_frames(chip, settings, refresh):
    settings = settings | {"chain": 6 if chip == "MBI5158" else 2}
    usual, plan = plan_of(chip, **settings), plan_of(chip, refresh=refresh, **settings)
    assert usual.max_frame_rate_hz > 60
    assert plan.max_frame_rate_hz >= 60
    assert plan.depth_at_frame_rate >= usual.depth_at_frame_rate


def test_a_frame_rate_in_the_file_keeps_the_links_speed():
    # 12 Mbaud needs a system clock of 24 MHz, which a GCLK of 18 MHz would not have.
    settings = {"refresh": 1920, "driver": {"multiplier": False}, **SQUARE}
    assert (plan_of(**settings).gclk_hz, plan_of(**settings).baud) == (18e6, 8_000_000)
    plan = plan_of(**settings, timing={"frame_rate": 90})
    assert (plan.gclk_hz, plan.baud, plan.warnings) == (24e6, 12_000_000, ())


@pytest.mark.parametrize("chip", ["ICN2053", "FM6363", "FM6373", "SM16380SC"])
def test_a_chip_with_unpublished_pwm_stays_as_it_is_known_to_work(chip):
    usual, plan = plan_of(chip), plan_of(chip, refresh=100)
    assert plan.to_json() == usual.to_json()


def test_what_it_costs_is_warned_of():
    assert "only 10 MHz is known" in plan_of("FM6373", refresh=3840, **SQUARE).warnings[-1]
    assert "leaves 10 of the MBI5042's 16 bits" in plan_of("MBI5042", refresh=500).warnings[-1]


def test_a_planned_panel_plans_again_and_has_one_digest_on_every_board():
    written = panel(timing={"refresh": 3000}, height=32, scan=16)
    first, second = make_plan(written, "icebreaker"), make_plan(written, None)
    assert make_plan(first.panel, None).to_json() == second.to_json()
    assert first.panel.writes != written.writes
    assert design_digests(first.panel) == design_digests(written)
    for timing in ({}, {"refresh": 3001}):
        assert design_digests(panel(timing=timing, height=32, scan=16)) != design_digests(written)


@pytest.mark.parametrize("text", ["3840 Hz", "3840hz", "3.84 kHz", 3840, "3k84"])
def test_spellings(text):
    assert panel(timing={"refresh": text}).timing.refresh_hz == 3840


@pytest.mark.parametrize("value", [0, -1, "fast", True, "15 MHz", "3,840 Hz", float("inf")])
def test_what_is_no_rate_is_refused(value):
    assert "timing.refresh" in refusal(timing={"refresh": value})


@pytest.mark.parametrize("chip", ["MBI5158", "MBI5250", "MBI5353", "MBI5052"])
@pytest.mark.parametrize("board", [None, "icebreaker"])
def test_what_is_free_is_had_by_asking(chip, board):
    usual = plan_of(chip, board)
    asked = plan_of(chip, board, free_gain(usual).panel.timing.refresh_hz)
    assert asked.refresh_hz > 1.5 * usual.refresh_hz
    assert asked.gclk_hz <= usual.gclk_hz
    assert asked.depth_at_frame_rate >= usual.depth_at_frame_rate
    assert (asked.panel.mode.depth, asked.warnings) == (usual.panel.mode.depth, usual.warnings)


@pytest.mark.parametrize(
    ("chip", "settings"),
    [
        ("MBI5050", {}),
        ("MBI5042", {}),  # its shorter rows cost six bits
        ("ICN2053", {}),
        ("MBI5158", {"driver": {"steps": 512, "multiplier": False}}),
        ("MBI5158", {"driver": {"steps": 512}, "timing": {"gclk": "20 MHz"}}),
    ],
)
def test_nothing_is_free_where_no_mode_is_better(chip, settings):
    assert free_gain(plan_of(chip, **settings)) is None


def test_a_row_that_loads_too_slowly_in_the_files_own_mode_gets_a_longer_one():
    # Eight chips take 17 words each, or 145 us at 15 MHz. The next longer row that the board can
    # make is 1,024 GCLKs at 6 MHz, which with the dead time is 172.67 us.
    settings = {"chain": 4, "driver": {"depth": 10}}
    with pytest.raises(InputError, match="to load"):
        plan_of("MBI5042", **settings)
    assert plan_of("MBI5042", refresh=500, **settings).refresh_hz >= 500
    assert out_of_reach("MBI5042", refresh=1000, **settings)[0] == int(1 / (8 * 172.67e-6))
    with pytest.raises(InputError, match="to load"):
        plan_of("MBI5042", refresh=500, chain=4, driver={"steps": 1024}, timing={"gclk": "max"})


def test_the_most_with_no_board_is_not_promised_on_one():
    ideal, _, fix = out_of_reach(board=None, refresh=3840, **SQUARE)
    assert "--board" in fix
    assert "on the ulx3s" in out_of_reach(board="ulx3s", refresh=ideal, **SQUARE)[1]


def test_what_is_free_keeps_to_the_modes_that_the_files_gclk_allows():
    # The card makes 15 MHz of this, but 18 MHz is over the limit with the multiplier.
    usual = plan_of(board=CARD, timing={"gclk": "18 MHz"}, **SQUARE, **NETWORK)
    better = free_gain(usual)
    assert (better.gclk_hz, better.panel.mode.multiplier) == (15e6, False)
    assert better.refresh_hz > 1.5 * usual.refresh_hz


def test_flicker_that_was_asked_for_is_blamed_on_the_key():
    (warning,) = plan_of("MBI5042", refresh=60, height=4, scan=2).warnings
    assert warning.endswith("which flickers. Raise timing.refresh.")
