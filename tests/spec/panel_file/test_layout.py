"""Pixel maps, against positions worked out from the wiring of real panels."""

import numpy as np
import pytest

from spwm.spec import InputError, load_panel
from spwm.spec.panel_file.wirings import PATTERNS
from tests.spec.helpers import panel, refusal


def output(made, x, y):
    """The lane, line and slot of a pixel."""
    (found,) = np.argwhere((made.pixel_map.x == x) & (made.pixel_map.y == y))
    return tuple(found.tolist())


def test_straight():
    made = panel(width=64, height=32, scan=16)
    assert made.pixel_map.x.shape == (2, 16, 64)
    assert output(made, 37, 21) == (1, 5, 37)


def test_left_over_outputs_are_unused():
    made = panel(width=20, height=10, scan=4)
    assert made.pixel_map.x.shape == (3, 4, 32)
    assert (made.pixel_map.x[:, :, 20:] == -1).all() and (made.pixel_map.y[2, 2:] == -1).all()


def test_the_dmg1083():
    made = load_panel("dmg1083")
    assert (made.lanes, made.scan, made.chips_per_chain) == (4, 20, 5)
    assert (output(made, 0, 0), output(made, 77, 77)) == ((0, 0, 2), (3, 17, 79))


def test_unused_slots_in_mid_chain():
    made = load_panel("icnd1065-172x86")
    assert np.flatnonzero(made.pixel_map.x[1, 42] < 0).tolist() == [20, 52, 100, 148]
    assert [output(made, x, 43)[2] for x in (19, 20, 50, 51, 171)] == [19, 21, 51, 53, 175]


def test_skip_repeats_along_a_chain():
    made = panel(width=14, chain=2, layout={"skip": [0, 5]})
    assert np.flatnonzero(made.pixel_map.x[0, 0] < 0).tolist() == [0, 5, 16, 21]
    assert (made.width, output(made, 14, 0)) == (28, (0, 0, 17))


def test_lanes_that_split_left_and_right():
    layout = {"pattern": "split", "lanes": [1, 0]}
    made = panel("FM6373", width=128, height=64, scan=64, layout=layout, rows={"driver": "shift"})
    assert made.pixel_map.x.shape == (2, 64, 64)
    assert (output(made, 3, 50), output(made, 67, 50)) == ((1, 50, 3), (0, 50, 3))


@pytest.mark.parametrize(
    ("layout", "upper", "lower"),
    [
        ({"pattern": "stripe"}, [32, 36, 41, 63], [0, 4, 9, 31]),
        ({"pattern": "FlippedStripe"}, [0, 4, 9, 31], [32, 36, 41, 63]),
        ({"pattern": "checkered"}, [16, 20, 25, 63], [0, 4, 9, 47]),
        ({"pattern": "ZStripe"}, [0, 4, 17, 55], [8, 12, 25, 63]),
        ({"pattern": "z_stripe_uneven"}, [8, 12, 25, 63], [0, 4, 17, 55]),
        ({"pattern": "block", "block": 4, "first_band": "upper"}, [0, 8, 17, 59], [4, 12, 21, 63]),
        (
            {"pattern": "block", "block": 16, "first_band": "alternate"},
            [16, 20, 25, 47],
            [0, 4, 9, 63],
        ),
        ({"pattern": "spiral"}, [7, 3, 22, 48], [8, 12, 25, 63]),
        ({"pattern": "ZnMirrorZStripe"}, [0, 12, 17, 63], [4, 8, 21, 59]),
    ],
)
def test_outdoor_patterns(layout, upper, lower):
    made = panel(scan=4, layout=layout)
    assert made.pixel_map.x.shape == (2, 4, 64)
    assert [output(made, x, 9) for x in (0, 4, 9, 31)] == [(1, 1, slot) for slot in upper]
    assert [output(made, x, 7) for x in (0, 4, 9, 31)] == [(0, 3, slot) for slot in lower]


def test_four_bands():
    made = panel(scan=2, layout={"pattern": "Kaler2Scan"})
    assert [output(made, 9, y) for y in (0, 3, 4, 15)] == [
        (0, 0, 86),
        (0, 1, 89),
        (0, 0, 22),
        (1, 1, 25),
    ]


@pytest.mark.parametrize("pattern", PATTERNS)
def test_each_pixel_has_one_output(pattern):
    layout = {"pattern": pattern, "skip": [1, 7], "rotate": 90, "mirror": True}
    layout |= {"block": 2} if pattern == "block" else {}
    found = panel(width=40, scan=2, chain=3, parallel=2, layout=layout).pixel_map
    assert (found.width, found.height) == (32, 120)
    indices = (found.y * 32 + found.x)[found.x >= 0]
    assert sorted(indices.tolist()) == list(range(32 * 120))


def test_chain_and_parallel():
    made = panel(chain=2, parallel=3)
    assert (made.width, made.height, made.lanes, made.chips_per_chain) == (64, 48, 6, 4)
    assert output(made, 40, 43) == (5, 3, 40)


def test_each_parallel_panel_starts_a_port():
    made = panel(height=8, parallel=2)
    assert (made.lanes, output(made, 0, 8)) == (3, (2, 0, 0))
    assert (made.pixel_map.x[1] == -1).all()


@pytest.mark.parametrize(
    ("layout", "size", "corner"),
    [
        ({"rotate": 90}, (16, 32), (0, 0, 31)),
        ({"rotate": 180}, (32, 16), (1, 7, 31)),
        ({"rotate": 270}, (16, 32), (1, 7, 0)),
        ({"rotate": -90}, (16, 32), (1, 7, 0)),
        ({"mirror": True}, (32, 16), (0, 0, 31)),
        ({"mirror": True, "rotate": 90}, (16, 32), (1, 7, 31)),
    ],
)
def test_where_the_top_left_of_the_picture_goes(layout, size, corner):
    made = panel(layout=layout)
    assert ((made.width, made.height), output(made, 0, 0)) == (size, corner)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"layout": {"pattern": "strip"}}, "did you mean stripe"),
        ({"scan": 16, "layout": {"pattern": "stripe"}}, "multiple of 2 x scan = 32"),
        ({"width": 30, "layout": {"pattern": "spiral"}}, "multiple of 4"),
        ({"layout": {"pattern": "block"}}, "needs the key `block`"),
        ({"layout": {"pattern": "block", "block": 5}}, "multiple of 5"),
        ({"layout": {"block": 8}}, 'set pattern = "block"'),
        ({"layout": {"skip": [1, 1]}}, "twice"),
        ({"layout": {"skip": [48]}}, "slot 48 is beyond the 48"),
        ({"width": 78, "chain": 2, "layout": {"skip": [0, 1, 80, 81]}}, "for the whole chain"),
        ({"layout": {"table": "a\x1b"}}, "not a file's name"),
        ({"layout": {"skip": [-1]}}, "out of range"),
        ({"layout": {"skip": 3}}, "should be a list"),
        ({"layout": {"lanes": [0, 0]}}, "a different lane"),
        ({"layout": {"rotate": 45}}, "90, 180, 270"),
        ({"width": 16384, "height": 16384}, "over the limit of 1,048,576"),
        ({"height": 4096}, "512 lanes"),
        ({"width": 1024, "chain": 17}, "1088 chips, over the limit of 1024"),
    ],
)
def test_refusals(settings, message):
    assert message in refusal(**settings)


TABLE = [[0, 0, 0, 0, 17], [1, 0, 1, 1, 2], [0, 1, 0, 1, 0], [1, 1, 0, 0, 1]]
SMALL = {"width": 2, "height": 2, "scan": 2}


def from_file(folder, content):
    (folder / "map.csv").write_bytes(content)
    (folder / "p.toml").write_text(
        'chip="MBI5050"\nwidth=2\nheight=2\nscan=2\nlayout.table="map.csv"'
    )
    return load_panel(folder / "p.toml")


def assert_wired_as_the_table(made):
    assert made.pixel_map.x.shape == (2, 2, 32)
    assert [[x, y, *output(made, x, y)] for x, y, *_ in TABLE] == TABLE


@pytest.mark.parametrize("key", ["table", "pattern"])
def test_an_inline_table(key):
    assert_wired_as_the_table(panel(**SMALL, layout={key: TABLE}))


@pytest.mark.parametrize(
    "content",
    [
        b"0,0,0,0,17\n1,0,1,1,2\n0,1,0,1,0\n1,1,0,0,1",
        b"# wiring\n0 0 0 0 17\n\n1  0 1 1 2 # odd\n0 1 0 1 0\n1 1 0 0 1\n",
        b'sep=;\r\n"Slot";X;Y;Lane;Line;Note\r\n17;0;0;0;0;a, b\r\n2;1;0;1;1\r\n;;;;\r\n'
        b"0;0;1;0;1\r\n1.0;1;1;0;0;\r\n",
        "x\ty\tlane\tline\tslot\n0\t0\t0\t0\t17\n1\t0\t1\t1\t2\n0\t1\t0\t1\t0\n1\t1\t0\t0\t1".encode(
            "utf-16"
        ),
    ],
)
def test_a_table_in_a_file(tmp_path, content):
    assert_wired_as_the_table(from_file(tmp_path, content))


@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
@pytest.mark.parametrize("header", [[], [["x", "y", "lane", "line", "slot"]]])
@pytest.mark.parametrize(
    ("column", "error"),
    [
        *(("x", "#DIV/0!"), ("y", "#N/A"), ("lane", "#REF!"), ("line", "#NAME?")),
        *(("slot", "#DIV/0!"), ("x", "#NV"), ("x", "#¡VALOR!"), ("slot", "#ЗНАЧ!")),
        *(("y", "Err:502"), ("x", "####"), ("slot", '"#VALUE!"')),
    ],
)
def test_a_spreadsheets_error_is_named(tmp_path, separator, header, column, error):
    rows = [dict(zip(("x", "y", "lane", "line", "slot"), row, strict=True)) for row in TABLE]
    rows[1][column] = error
    lines = [separator.join(map(str, row)) for row in (*header, *map(dict.values, rows))]
    with pytest.raises(InputError) as caught:
        from_file(tmp_path, "\r\n".join(lines).encode())
    quoted = error.strip('"')
    assert f'line {2 + len(header)}: {column} = "{quoted}" is a spreadsheet' in caught.value.cause
    assert ("widen" if error == "####" else "formula") in caught.value.fix


@pytest.mark.parametrize("separator", [",", " "])
@pytest.mark.parametrize(
    "comment",
    ["#note: a b c d e", "#### top half of the panel", "#why? a b c d e", "#nine 0 0 0 0 0"],
)
def test_a_comment_that_begins_like_an_error_is_a_comment(tmp_path, separator, comment):
    rows = [["name", "x", "y", "lane", "line", "slot"], *(["a", *row] for row in TABLE)]
    lines = [separator.join(map(str, row)) for row in (*rows, comment.split())]
    assert_wired_as_the_table(from_file(tmp_path, "\n".join(lines).encode()))


def test_a_whole_column_of_errors(tmp_path):
    with pytest.raises(InputError, match=r'line 1: x = "#REF!" .* first of 4 lines'):
        from_file(tmp_path, b"#REF!;0;0;0;0\n" * 4)


@pytest.mark.parametrize(
    "content",
    [
        b"#TODO!\n### x, y, lane, line, slot\n0 0 0 0 17 ### odd\n1 0 1 1 2\n0 1 0 1 0\n1 1 0 0 1",
        b"0,0,0,0,17,#N/A\n1,0,1,1,2 #CHECK!\n0,1,0,1,0\n1,1,0,0,1\n#N/A,#N/A,#N/A,#N/A,#N/A",
        b'x,y,lane,line,slot,note\n0,0,0,0,17,"chip #2"\n1,0,1,1,2\n0,1,0,1,0\n1,1,0,0,1',
        b"note,x,y,lane,line,slot\n#N/A,0,0,0,0,17 # odd\n,1,0,1,1,2\n,0,1,0,1,0\n,1,1,0,0,1",
    ],
)
def test_comments_and_errors_that_no_pixel_needs_do_no_harm(tmp_path, content):
    assert_wired_as_the_table(from_file(tmp_path, content))


def test_an_error_in_a_file_has_its_line(tmp_path):
    with pytest.raises(InputError, match=r'map.csv, line 3: lane = "" is not from 0'):
        from_file(tmp_path, b"x,y,lane,line,slot\n0,0,0,0,0\n1,0,,1,2\n")


@pytest.mark.parametrize(
    ("last", "message"),
    [
        ([], "lacks 1 of 4 pixels, the first being (1, 1)"),
        ([[0, 1, 0, 0, 1]], "entry 4: pixel (0, 1) is listed twice"),
        ([[1, 1, 0, 0, 17]], "already drives pixel (0, 0)"),
        ([[1, 1, 0, 2, 1]], "line = 2 is not from 0 to 1"),
        ([[1, 1, 0, 0]], "is not an entry"),
    ],
)
def test_bad_tables(last, message):
    assert message in refusal(**SMALL, layout={"table": TABLE[:3] + last})
