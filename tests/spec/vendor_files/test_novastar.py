import numpy as np
import pytest

from spwm.spec import InputError, parse_panel
from spwm.spec.chips import CHIPS
from spwm.spec.panel import RowDriver
from tests.spec.vendor_files.cards import COLOURS, by_colour, pixel_at, rcfg, rcfgx, words_of


def mbi5153(first=(0x876B, 0xC76B, 0xC76B)):
    fields = {
        "{c}RegValueConfigFirst": first,
        "{c}RegValueConfigSecond": (0x4600, 0x6600, 0x6602),
        "{c}RegValueConfigThird": (1, 2, 3),
    }
    return {"Chip5153Extend": by_colour("{c}Property", fields)}


def addressed(words, block="{c}Property", name="RegValue"):
    return {"ChipPropey": by_colour(block, {name: (words, words, words)})}


def table(values):
    return np.asarray(values).astype("<u2").tobytes()


def test_an_mbi5153_has_its_registers_clocks_and_gamma(imported):
    unused = by_colour("{c}Property", {"{c}RegValueConfigFirst": (9, 9, 9)})
    timing = {"DclkUnitCycle": 10, "GCLKRate": 25, "BlankUnitNumPerScan": 15, "GclkNumPerScan": 129}
    result = imported(rcfg(Chip5152Extend=unused, **mbi5153(), **timing))
    panel = result.panel
    assert (panel.chip.name, panel.width, panel.height, panel.scan) == ("MBI5153", 32, 16, 8)
    assert words_of(panel) == {
        "reg1": (0x876B, 0xC76B, 0xC76B),
        "reg2": (0x4600, 0x6600, 0x6602),
        "reg3": (1, 2, 3),
    }
    assert (panel.timing.dclk, panel.timing.gclk) == (12_500_000, 5_000_000)
    assert (panel.timing.dead_time_ns, panel.mode.pulses, panel.gamma) == (3000, 128, 2.8)
    assert not result.warnings and "The file counts" not in result.comments


@pytest.mark.parametrize(("chip", "given"), [("Chip_ICN2053", None), (81, "icnd2153")])
def test_an_icn2053_keeps_its_words_beside_each_other(imported, chip, given):
    words = {"First": 0x0770, "Second": 0x7C80, "Third": 0x40F7, "Special": 0x4040, "Fifth": 8}
    block = {f"{c}RegValueConfig{name}": word for c in COLOURS for name, word in words.items()}
    block["BlueRegValueConfigSecond"] = 0x5C80
    panel = imported(rcfg(chip, ChipPropey=block, GrayDepth=14), given).panel
    assert (panel.chip.name, panel.mode.depth) == ((given or "ICN2053").upper(), 14)
    assert words_of(panel) == {
        "reg1": (0x0770,) * 3,
        "reg2": (0x7C80, 0x7C80, 0x5C80),
        "reg3": (0x40F7,) * 3,
        "reg4": (0x4040,) * 3,
        "debug": (8,) * 3,
    }


def test_an_fm6363_has_five_registers_of_six(imported):
    names = ("First", "Second", "Third", "Fourth", "Fifth", "Sixth")
    words = (0x07B0, 0xF39C, 0x60B6, 0x5A00, 0x7E09, 0x1234)
    fields = {f"Reg{name}": (word,) * 3 for name, word in zip(names, words, strict=True)}
    panel = imported(rcfgx(rcfg(208, ChipPropey=by_colour("{c}Property", fields)))).panel
    assert words_of(panel) == {f"reg{n}": (words[n - 1],) * 3 for n in range(1, 6)}


@pytest.mark.parametrize(
    ("code", "name", "block", "padding"),
    [
        (350, "FM6373", {}, ([0, 0x0100], [0])),
        (386, "ICND1065", {}, ([], [0] * 9)),
        (326, "SM16380SH", {"block": "{i}Prop"}, ([0, 0], [])),
        (219, "DP3264", {"name": "RegisterArray"}, ([], [])),
    ],
)
def test_words_with_addresses(imported, code, name, block, padding):
    words = [*padding[0], 0x0207, 0x0C88, 0x6155, *padding[1]]
    result = imported(rcfgx(rcfg(code, **addressed(words, **block))))
    assert result.panel.chip.name == name
    written = result.settings["driver"]["registers"]
    leading = {"reg00": 0, "reg01": 0x0100} if name == "FM6373" else {}
    assert written == leading | {"reg02": 0x0207, "reg0c": 0x0C88, "reg61": 0x6155}
    assert "defaults stand in for" in result.comments


@pytest.mark.parametrize("name", CHIPS)
def test_any_chip_with_no_words_gets_the_defaults_and_a_warning(imported, name):
    result = imported(rcfg(f"Chip_{name}", scan=4, GrayDepth=14, DclkUnitCycle=10, GCLKRate=8))
    assert result.panel.chip.name == name
    assert "defaults stand in" in result.warnings


def test_with_no_words_the_pulse_count_selects_the_mode(imported):
    mode = imported(rcfg("Chip_MBI5052", GrayDepth=14, GclkNumPerScan=257)).panel.mode
    assert (mode.depth, mode.pulses, mode.multiplier) == (14, 256, True)


def test_a_stale_scan_in_the_words_gives_way_to_the_module(imported):
    result = imported(rcfg(**mbi5153((0x9F6B,) * 3)))
    assert words_of(result.panel)["reg1"] == (0x876B,) * 3
    assert "9F6B" in result.comments


def test_settings_that_spwm_would_refuse_become_comments(imported):
    disagreeing = mbi5153((0x876B, 0x87EB, 0x876B))
    result = imported(rcfg(**disagreeing, DclkUnitCycle=2, GammaValue=500))
    assert all(f"the file's {what}" in result.warnings for what in ("registers", "clocks", "gamma"))
    assert "876B/87EB/876B" in result.comments
    assert result.panel.timing.dclk is None


def test_chip_settles_a_number_that_is_not_known(imported):
    content = rcfg(999, **addressed([0x0207, 0x1C2A]))
    with pytest.raises(InputError, match=r"(?s)number 999.*--chip"):
        imported(content)
    assert words_of(imported(content, "fm6373").panel)["reg1c"] == (0x1C2A,) * 3


def test_words_for_a_chip_with_other_commands_are_not_sent(imported):
    result = imported(rcfg(350, **addressed([0x0207, 0x08FF])), "DP3264")
    assert "driver" not in result.settings
    assert "other commands" in result.warnings


@pytest.mark.parametrize("chip", ["Chip_CommonBase", 0, "Chip_ICN2038S_通用", "Chip_FM6126", 31])
def test_a_plain_panel_is_refused(imported, chip):
    with pytest.raises(InputError, match="plain shift-register"):
        imported(rcfg(chip))


def test_a_known_chip_that_is_not_supported_is_named(imported):
    with pytest.raises(InputError, match="MBI5264"):
        imported(rcfg(188))


@pytest.mark.parametrize(
    ("decoder", "scan", "kind", "guessed"),
    [
        ("Decode138", 8, "binary", False),
        ("ICN2012WEA", 8, "binary", False),
        ("StaticNoCode", 1, "binary", False),
        ("DicrectCode", 4, "direct", False),
        ("Decode5958", 43, "shift", False),
        ("DecodeICN2018_ICN2019", 8, "shift", False),
        ("DP32020", 64, "shift", False),
        ("SM5266", 32, "sm5266", False),
        ("LS9739_anode", 8, "binary", True),
        ("Decode138", 64, "shift", True),
        (None, 8, "binary", True),
    ],
)
def test_row_drivers(imported, decoder, scan, kind, guessed):
    line = {"TotalGclkUnitNumPerScan": 120, "BlankUnitNumPerScan": 12, "RowChangePoint": 6}
    result = imported(rcfg(350, (32, 2 * scan), scan, module={"DecType": decoder}, **line))
    assert result.panel.rows.driver is RowDriver(kind)
    assert ("row driver is a guess" in result.warnings) == guessed
    assert (result.panel.scan, result.panel.mode.pulses) == (scan, 133)


@pytest.mark.parametrize("lower", [4, 1], ids=["y in rows", "y in bands"])
def test_a_folded_outdoor_module_gets_its_pattern(imported, lower):
    points = [(x + i, y) for x in range(0, 32, 4) for y in (lower, 0) for i in range(4)]
    result = imported(rcfg(scan=4, points=points, starts=[0, 8]))
    assert result.settings["layout"] == {"pattern": "block", "block": 4, "first_band": "lower"}
    assert pixel_at(result.panel, 1, 3, 9) == (5, 15)


def test_unused_outputs_are_skipped_wherever_they_are(imported):
    points = [(x, 0) for x in range(30)]
    result = imported(rcfg(size=(30, 16), points=[*points[:7], None, *points[7:], *[None] * 17]))
    assert result.settings["layout"] == {"pattern": "straight", "skip": [7, *range(31, 48)]}
    assert result.panel.chips_per_chain == 3


def test_a_map_with_no_name_is_a_table_in_the_same_file(imported):
    points = [(x, y) for x in range(32) for y in (0, 4)] + [None] * 16
    points = [points[index] for index in np.random.default_rng(1).permutation(80)]
    result = imported(rcfg(scan=4, points=points, starts=[0, 8]))
    assert result.settings["layout"]["pattern"] == "table"
    assert max(map(len, result.text.splitlines())) <= 100
    for lane, line, slot in np.ndindex(2, 4, 80):
        point = points[slot]
        expected = (point[0], point[1] + 8 * lane + line) if point else (-1, -1)
        assert pixel_at(result.panel, lane, line, slot) == expected


@pytest.mark.parametrize(
    ("changes", "output", "pixel"),
    [
        ({"points": [(31 - x, 0) for x in range(32)]}, (1, 2, 3), (28, 10)),
        ({"size": (256, 16)}, (0, 0, 255), (255, 0)),
        ({"starts": [8, 0]}, (0, 2, 3), (3, 10)),
        ({"size": (32, 80)}, (9, 7, 0), (0, 79)),
        ({"points": [(x, 0) for x in range(16)], "starts": [0, 0, 8, 8]}, (1, 2, 3), (19, 2)),
        ({"module": {"DataGroupSequence": bytes([1, 0, 2, 3])}}, (0, 2, 3), (3, 10)),
        ({"module": {"ScanABCDCode": bytes([1, 0, *range(2, 16)])}}, (0, 0, 3), (3, 1)),
        (
            {"size": (32, 14), "starts": [0, 6], "module": {"RowsCtrlByDataGroup": bytes([6, 8])}},
            (1, 0, 3),
            (3, 6),
        ),
        (
            {
                "size": (16, 32),
                "points": [(0, y) for y in range(32)],
                "starts": [0, 8],
                "module": {"DataDirectType": "Vertical"},
            },
            (1, 2, 3),
            (10, 3),
        ),
    ],
)
def test_other_wirings(imported, changes, output, pixel):
    assert pixel_at(imported(rcfg(**changes)).panel, *output) == pixel


def test_a_cabinet_gives_one_module(imported):
    result = imported(rcfg(Width=128, Height=48, ModuleCols=4, ModuleRows=3))
    assert (result.panel.width, result.panel.height) == (32, 16)
    assert "4 across and 3 down" in result.comments


def test_swapped_colours(imported):
    assert imported(rcfg(module={"RGBCode": bytes([2, 1, 0, 3])})).panel.order == (2, 1, 0)


def test_the_cards_table_gives_the_depth_and_is_offered_as_a_curve(imported):
    words = np.maximum(np.arange(256), 4095 * np.linspace(0, 1, 256) ** 2.8).astype(int)
    result = imported(rcfg(350, GrayDepth=14, RedGammaTable=table(words)))
    assert (result.panel.mode.depth, result.panel.gamma) == (12, 2.8)
    edited = result.text.replace("# curve = ", "curve = ").replace("gamma = 2.8", "")
    assert parse_panel(edited).grey_words() == words.tolist()


def test_no_word_is_above_the_cards_highest(imported):
    words = np.linspace(0, 2659, 256).astype(int)
    panel = imported(rcfg(386, GrayDepth=16, RedGammaTable=table(words))).panel
    assert panel.grey_words() == words.tolist()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"module": {"ScanType": "Unknown"}}, "ScanType"),
        ({"module": {"ModulePixelCols": None}}, "ModulePixelCols is missing"),
        ({"module": {"ModulePixelRows": "-1"}}, "not a whole number"),
        ({"module": {"ModulePixelRows": 9000, "ModulePixelCols": 9000}}, "over the limit"),
        ({"module": {"DataGroup": 0}}, "DataGroup = 0"),
        ({"module": {"PointTableData": "é!"}}, "not base64"),
        ({"module": {"TotalPointInTable": 64}}, "32 of 64 points"),
        ({"points": [(0, 0)] * 32}, "once each"),
        ({"points": [None] * 32}, "once each"),
        ({"starts": [0, 4]}, "once each"),
        ({"StandardLedModuleProp": None}, "no module"),
        (mbi5153((70000, 1, 1)), "16 bits"),
        ({"size": (32, 128), "scan": 64}, "at most 32 scan lines"),
    ],
)
def test_what_makes_no_panel_is_refused(imported, changes, message):
    with pytest.raises(InputError, match=message):
        imported(rcfg(**changes))
