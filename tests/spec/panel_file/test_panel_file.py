"""The panel file as people write and save it."""

import random
import tomllib

import pytest

from spwm.spec import CHIPS, InputError, format_panel, load_panel, parse_panel
from spwm.spec.panel import RowDriver, Rows
from spwm.spec.panel_file.table import KEYS
from tests.spec.helpers import panel, refusal

TEXT = 'chip = "mbi5050gp"\nwidth = 32\nheight = 16\nscan = "1/8"\n'
TIMED = TEXT + '[timing]\ndclk = "15mhz"  # café\ndead_time = "2µs"\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_files_as_they_are_saved(tmp_path, encoding, newline):
    path = tmp_path / "my panel.toml"
    path.write_bytes(TIMED.replace("\n", newline).encode(encoding))
    made = load_panel(path)
    assert (made.name, made.chip.name, made.scan) == ("my panel", "MBI5050", 8)
    assert (made.timing.dclk, made.timing.dead_time_ns) == (15_000_000, 2000)


def test_keys_in_any_case_and_spelling():
    made = parse_panel(TEXT.upper() + '[Color]\nOrder = "grb"\n[TIMING]\ndead-time = "MIN"')
    assert (made.order, made.timing.dead_time_ns) == ((1, 0, 2), "min")


@pytest.mark.parametrize(
    "scan",
    [
        *(8, 8.0, "8", "1/8", " 1 / 8 ", "1:8", "8S", "1/8 scan", "1/8S", "S8", "8-scan", "1-8"),
        *("Scan: 1/8 duty", "\u215b", "8\u626b", "1/8 (8S)", "P10-3535-32x16-8S-V1.2"),
    ],
)
def test_scan_spellings(scan):
    assert panel(scan=scan).scan == 8


@pytest.mark.parametrize(("supply", "table"), [(5, 5), ("4.5 V", 5), ("4.2V", 3.3), ("3v3", 3.3)])
def test_the_stricter_limits_hold_between_supplies(supply, table):
    assert panel(driver={"supply": supply}).supply == table


def test_timing_defaults_come_from_the_chip():
    assert (panel().timing.lead_in, panel("FM6363").timing.lead_in) == (0, 4)
    assert panel("FM6363", timing={"lead_in": 0}).timing.lead_in == 0
    assert panel().timing.wake_ns == 0
    assert panel("MBI5353").timing.wake_ns > 1_000_000
    assert "1 ms" in panel("MBI5353", timing={"wake": 0}).warnings[0]


def test_gclk_tied_to_dclk():
    made = panel("MBI5050", timing={"dclk": "max", "gclk": "DCLK"})
    assert made.writes[0].words == (0x272B,) * 3
    assert (made.timing.gclk_from_dclk, made.timing.dclk, made.timing.gclk) == (True, "max", None)


def test_the_row_pulse_timing_of_the_fm6373_capture():
    made = panel("FM6373", timing={"line_pulses": 84, "address_lead": 5})
    timing = made.timing
    assert (made.mode.pulses, made.mode.sections) == (84, 64)
    assert (timing.row_pulse, timing.first_row_pulse, timing.address_lead) == (4, 12, 5)


@pytest.mark.parametrize(
    ("chip", "settings", "half", "full"),
    [
        ("MBI5050", {}, 14386, 0xFFFF),
        ("MBI5158", {}, 14384, 0xFFFC),
        ("MBI5050", {"colour": {"gamma": 1}}, 0x8080, 0xFFFF),
        ("FM6373", {}, 1798, 0x1FFF),
        ("FM6373", {"driver": {"align": "left"}}, 14384, 0xFFF8),
        ("ICN2053", {"driver": {"align": "right", "depth": 14}}, 3596, 0x3FFF),
        ("ICN2053", {"colour": {"curve": list(range(0, 768, 3))}}, 384, 765),
    ],
)
def test_grey_words(chip, settings, half, full):
    grey = panel(chip, **settings).grey_words()
    assert (grey[0], grey[128], grey[255]) == (0, half, full)


def test_rows():
    rows = {"driver": "RT5958", "pulse": "0.5 us", "blank": "low"}
    assert panel(rows=rows).rows == Rows(RowDriver.SHIFT, 500, "low")
    assert panel(rows={"driver": "SM5266P"}).rows.driver is RowDriver.SM5266
    assert panel(scan=4, rows={"driver": "Direct"}).rows.driver is RowDriver.DIRECT


def test_pins():
    made = panel(pins={"CLK": 27, "a": "PMOD2.1", "sdi": ["F3", "F1"], "sdi5": "G3", "sdo": "J3.1"})
    assert made.pins == {"dclk": "27", "a": "PMOD2.1", "sdi0": "F3", "sdi1": "F1", "sdi5": "G3"}
    assert made.sdo == {0: "J3.1"}
    assert panel(pins={"sdo": ["A", "B"], "sdo4": "C"}).sdo == {0: "A", 1: "B", 4: "C"}
    assert panel(board="ULX3S").board == "ulx3s"


@pytest.mark.parametrize(
    ("chip", "settings", "message"),
    [
        ("MBI5050", {"scan": 16}, "scan = 16: the MBI5050 has at most 8"),
        ("MBI5158", {"scan": 32}, "more than height = 16"),
        ("MBI5158", {"scan": "2/8"}, 'like 16 or "1/16"'),
        ("MBI5158", {"scan": "1/8 or 1/16"}, "not a number of scan lines"),
        ("MBI5158", {"scan": "2/8S"}, "not a number of scan lines"),
        ("MBI5158", {"scan": 0}, "not a number of scan lines"),
        ("MBI5158", {"width": True}, "not a whole number"),
        ("MBI5158", {"width": 0}, "from 1 to 16384"),
        ("MBI5158", {"widht": 3}, "did you mean width"),
        ("MBI5158", {"gamma": 2}, "move it under [colour]"),
        ("MBI5158", {"timing": {"chain": 2}}, "move it to the top"),
        ("MBI5158", {"timing": {"deadtime": "2us"}}, "did you mean dead_time"),
        ("MBI5158", {"timing": 3}, "should be a table"),
        ("MBI5158", {"Width": 8}, "given twice"),
        ("MBI5158", {"board": "icebraker"}, "did you mean icebreaker"),
        ("MBI5158", {"timing": {"dclk": 15}}, "15 Hz is outside"),
        ("MBI5158", {"timing": {"dead_time": 2}}, 'like "2 us", or "min"'),
        ("MBI5158", {"timing": {"gclk": "dclk"}}, "no documented bit"),
        (
            "MBI5050",
            {"timing": {"gclk": "5 MHz"}, "driver": {"registers": {"gclk_from_dclk": 1}}},
            "no rate of its own",
        ),
        ("MBI5158", {"timing": {"line_pulses": 300}}, "from `steps`"),
        ("MBI5158", {"timing": {"row_pulse": 3}}, "not a row pulse"),
        ("FM6373", {"timing": {"lead_in": 3}}, "has no GCLK"),
        ("FM6373", {"timing": {"line_pulses": 20}}, "more than 28"),
        ("FM6363", {"height": 80, "scan": 40}, "almost surely has shift-register rows"),
        ("FM6363", {"height": 80, "scan": 40, "rows": {"driver": "sm5266"}}, "at most 32"),
        ("MBI5158", {"rows": {"driver": "direct"}}, "at most 4"),
        ("MBI5158", {"rows": {"blank": "low"}}, "only a long shift register"),
        ("MBI5158", {"colour": {"order": "RGG"}}, "RGB, RBG"),
        ("MBI5158", {"colour": {"gamma": float("nan")}}, "not a number"),
        ("MBI5158", {"colour": {"curve": [0, 1]}}, "has 2 values"),
        ("MBI5158", {"colour": {"curve": [0] * 254 + [2, 1]}}, "never fall"),
        ("MBI5158", {"pins": {"r1": "F3"}}, "ambiguous"),
        ("MBI5158", {"pins": {"sdi6": "F3"}}, "data pins are 0 to 5"),
        ("MBI5158", {"pins": {"sdi": ["F3"], "sdi0": "F1"}}, "in the list"),
        ("MBI5158", {"pins": {"le": ""}}, "not the name of a pin"),
        ("FM6363", {"pins": {"sdo": "F3"}}, "no read-back"),
        ("MBI5158", {"parallel": 2, "pins": {"sdo": list("ABCDEFGHI")}}, "limit of 8"),
    ],
)
def test_refusals(chip, settings, message):
    assert message in refusal(chip, **settings)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "chip, width, height, scan are missing"),
        (b"[driver]\n" + TEXT.encode(), "move it to the top"),
        (b"width = 3\nscan = 1/8\n", 'line 2 is not valid TOML(.|\n)*scan = "1/8"'),
        (b"dclk = 15mhz", 'dclk = "15mhz"'),
        (b"multiplier = True", "write multiplier = true"),
        (b"gamma = 2,2", "write gamma = 2.2"),
        (b"[driver.registers]\nreg1 = 1F70", 'reg1 = "1F70"'),
        (b"[driver.registers]\nreg1 = 0770", "reg1 = 0x0770"),
        ("chip = \u201cMBI5050\u201d".encode(), "straight quotes"),
        (b"width = 1\nwidth = 2", "each key and each .table. once"),
        (b"a = " + b"[" * 5000, "too deeply nested"),
        (b"a = " + b"9" * 5000, "too long"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not a text file"),
        (b"#" * (8 * 2**20 + 1), "larger than the limit of 8 MiB"),
    ],
    ids=range(14),
)
def test_bad_files(tmp_path, content, message):
    (tmp_path / "bad.toml").write_bytes(content)
    with pytest.raises(InputError, match=message) as caught:
        load_panel(tmp_path / "bad.toml")
    assert "bad.toml" in caught.value.cause


def test_any_value_under_any_key_is_taken_or_refused():
    values = [
        *(0, 1, -1, 3, 16, 2**63, 10**5000, 0.5, -0.0, 1e300, float("inf"), True, False),
        *("", "max", "1/0", "9" * 5000, "1e99 MHz", "5 mA", "1k", "\0", "\x1b[2J", "²", "table"),
        *([], [1], [1, 2, 3], [[]], [{}] * 3, ["a", 1, 2.5], {}, {"a": 1}),
    ]
    draw = random.Random(1)
    taken = 0
    for _ in range(4000):
        chip = draw.choice(list(CHIPS.values()))
        settings = {"chip": chip.name, "width": 16, "height": 4, "scan": 2}
        keys = KEYS | {"pins": ("a", "sdi", "sdo", "sdo1")}
        keys["registers"] = [item.name for item in (*chip.fields, *chip.registers, *chip.parts)]
        for table in draw.sample(sorted(keys), draw.randint(1, 2)):
            place = settings
            for name in {"": [], "registers": ["driver", "registers"]}.get(table, [table]):
                if not isinstance(place.get(name), dict):
                    place[name] = {}
                place = place[name]
            value = draw.choice(values)
            place[draw.choice(keys[table])] = dict(value) if isinstance(value, dict) else value
        try:
            parse_panel(settings)
            taken += 1
        except InputError as error:
            assert error.fix and len(error.cause) < 400 and error.cause.isprintable()
    assert 100 < taken < 2000


def test_written_settings_read_back():
    settings = {
        "chip": 'a "chip"\\\n\x7f\U0001f600',
        "driver": {
            "gain": [0.5, 1.0, 1e-5],
            "registers": {"reg2": [0xC600, 1, 2], "precharge": 16},
        },
        "scan": 8,
        "layout": {"mirror": True, "table": [[0, 1], [2, 3]], "odd key": "x"},
    }
    text = format_panel(settings | {"board": None, "rows": {}})
    assert tomllib.loads(text) == settings
    assert "reg2 = [0xC600, 0x0001, 0x0002]\nprecharge = 16\n" in text
