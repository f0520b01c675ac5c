"""The ratings that the plan warns of, with the datasheets' numbers."""

import pytest

from spwm.cli.main import main
from spwm.spec import CHIPS, InputError, make_plan, parse_panel
from spwm.spec.boards import BOARDS


def plan_of(chip, board=None, width=64, **tables):
    settings = {"chip": chip, "width": width, "height": 8, "scan": 4, **tables}
    return make_plan(parse_panel(settings), board)


def warning(chip, **tables):
    return " ".join(plan_of(chip, **tables).warnings)


def test_the_mbi5250s_ground_pin_allows_22_5_ma_an_output():
    assert "390 mA, over the MBI5250's 360 mA" in warning("MBI5250", driver={"rext": 600})
    assert warning("MBI5250", driver={"rext": 660}) == ""


@pytest.mark.parametrize(
    ("chip", "least"), [("MBI5050", 3), ("MBI5250", 2), ("MBI5158", 1), ("MBI5353", 0.5)]
)
def test_least_currents(chip, least):
    driver = {"rext": "3k"}
    assert f"least of {least} mA" in warning(chip, driver=driver | {"current": f"{0.8 * least} mA"})
    assert warning(chip, driver=driver | {"current": f"{1.2 * least} mA"}) == ""


@pytest.mark.parametrize(
    ("chip", "driver"),
    [("MBI5153", {"gain": [1, 1.9, 1]}), ("MBI5353", {"registers": {"coarse_gain": 3}})],
)
def test_a_gain_over_1_with_no_rext_is_warned_of(chip, driver):
    assert "Give driver.rext" in warning(chip, driver=driver)
    assert warning(chip, driver=driver | {"rext": "3k"}) == warning(chip) == ""


def test_stream_warns_of_such_a_gain_before_it_looks_for_a_board(tmp_path, capsys):
    main(["stream", "mbi5153", "--gain", "1.9", "--port", str(tmp_path / "none")])
    assert "Give driver.rext" in capsys.readouterr().err


@pytest.mark.parametrize(("supply", "period_ns", "rate"), [(5, 38, "30 MHz"), (3.3, 47, "25 MHz")])
@pytest.mark.parametrize("board", [None, "icebreaker", "ulx3s"])
def test_sdo_must_reach_the_next_mbi5050(supply, period_ns, rate, board):
    driver = {"supply": supply}
    for timing in ({"dclk": "max"}, {"dclk": "max", "gclk": "max"}):
        chained = plan_of("MBI5050", board, driver=driver, timing=timing)
        assert chained.dclk_hz <= 1e9 / period_ns and not chained.warnings
    assert "along a chain" in warning("MBI5050", board=board, driver=driver, timing={"dclk": rate})
    assert warning("MBI5050", board=board, width=16, driver=driver, timing={"dclk": rate}) == ""


def test_the_supply_current_for_white():
    # Two lanes of 64 pixels and three colours, each at 0.61 V x 24 / 1464 ohm.
    assert plan_of("MBI5158", driver={"rext": 1464}).to_json()["white_current_a"] == 3.84


@pytest.mark.parametrize("board", ["icebreaker", "ulx3s"])
@pytest.mark.parametrize("chip", CHIPS)
def test_both_clocks_at_max_refresh_no_slower_than_the_defaults(chip, board):
    usual = plan_of(chip, board)
    fastest = plan_of(chip, board, timing={"dclk": "max", "gclk": "max"})
    assert fastest.refresh_hz >= usual.refresh_hz and fastest.dclk_hz >= usual.dclk_hz


@pytest.mark.parametrize("chip", CHIPS)
def test_plan_asks_for_rext_only_where_it_is_taken(chip, capsys):
    assert main(["plan", chip.lower()]) == 0
    if "driver.rext" in capsys.readouterr().out:
        assert plan_of(chip, driver={"rext": "2k"}).to_json()["current_ma"]


@pytest.mark.parametrize("board", BOARDS)
@pytest.mark.parametrize(("written", "baud"), [(115200, 115_200), ("12 Mbaud", 12_000_000)])
def test_the_baud_rate_is_the_files(board, written, baud):
    plan = plan_of(
        "MBI5158", board, link={"baud": written}, timing={"dclk": "10 MHz", "gclk": "10 MHz"}
    )
    assert plan.baud == baud and plan.clock_hz >= 2 * baud


@pytest.mark.parametrize("baud", [9600, 20_000_000, "fast"])
def test_a_baud_rate_out_of_reach_is_refused(baud):
    with pytest.raises(InputError, match=r"link\.baud"):
        plan_of("MBI5158", link={"baud": baud})
