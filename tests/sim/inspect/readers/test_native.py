"""The analysers' own files: Kingst's, DSView's and Saleae's."""

import struct

import numpy as np
import pytest

from spwm.sim.inspect import inspect_capture
from spwm.sim.inspect.readers import dsview, edge_lists
from spwm.spec import InputError
from tests.sim.inspect.controller import (
    NAMES,
    dsl_members,
    icn2053,
    kvdat_bytes,
    random_frame,
    saleae_files,
    write_sr,
    zipped,
)

FRAME = random_frame(lines=2, chips=1)
SAMPLES = icn2053([FRAME])
KVDAT, DSL, SALEAE = kvdat_bytes(SAMPLES), dsl_members(SAMPLES), saleae_files(SAMPLES)
PINS = {pin: str(number) for number, pin in enumerate(NAMES)}  # Saleae's files have no names
CHANNELS = KVDAT.index(b"##D")


def inspect_files(folder, files, **hints):
    for name, content in files.items():
        (folder / name).write_bytes(content)
    return inspect_capture(folder / next(iter(files)), **hints)


@pytest.mark.parametrize("small_blocks", [False, True])
@pytest.mark.parametrize(
    ("files", "pins"),
    [
        ({"a": KVDAT}, None),
        ({"a": zipped(DSL)}, None),
        (SALEAE, PINS),
        (saleae_files(SAMPLES, version=1), PINS),
    ],
    ids=["Kingst", "DSView", "Saleae 0", "Saleae 1"],
)
def test_they_read_like_a_sigrok_file(tmp_path, monkeypatch, files, pins, small_blocks):
    expected = inspect_capture(write_sr(tmp_path / "b.sr", SAMPLES)).report
    if small_blocks:
        monkeypatch.setattr(edge_lists, "BLOCK_EDGES", 37)
        monkeypatch.setattr(dsview, "_PIECE_BYTES", 29)
    inspection = inspect_files(tmp_path, files, pins=pins)
    assert np.array_equal(inspection.words, [FRAME])
    for key in ("registers", "commands", "scan", "gclk_per_line", "violations"):
        assert inspection.report[key] == expected[key]
    for key in ("sample_hz", "dclk_hz", "dead_time_ns", "seconds"):
        assert inspection.report[key] == pytest.approx(expected[key], rel=1e-3)


def test_a_kingst_name_is_xml(tmp_path):
    data = kvdat_bytes(SAMPLES, ("&lt;CLK&gt;", *NAMES[1:]))
    assert inspect_files(tmp_path, {"a": data}).report["pins"]["dclk"] == "<CLK>"


def test_a_kingst_file_that_is_cut_between_two_channels(tmp_path):
    data = KVDAT.replace(b"</global>", b"<chnEnable>0" + b",1" * 11 + b"</chnEnable></global>")
    assert "truncated" not in str(inspect_files(tmp_path, {"a": data}).notes)
    cut = inspect_files(tmp_path, {"a": data[: data.rindex(b"##D")]})
    assert "10 of the 11 channels" in cut.notes[0]


def patched(data, place, new):
    return data[:place] + new + data[place + len(new) :]


def without(members, *names):
    return zipped({name: data for name, data in members.items() if not name.startswith(names)})


BAD = {
    "Kingst's settings alone": ({"a": KVDAT[: KVDAT.index(b"kvdat")]}, "no samples"),
    "Kingst cut in a header": ({"a": KVDAT[: CHANNELS + 9]}, "middle of a header"),
    "Kingst cut in a channel": ({"a": KVDAT[:-7]}, "middle of a channel"),
    "Kingst with no rate": ({"a": patched(KVDAT, CHANNELS - 24, bytes(8))}, "sample rate"),
    "Kingst out of order": ({"a": patched(KVDAT, CHANNELS + 66, bytes(5))}, "out of order"),
    "DSView lacks a block": ({"a": without(DSL, "L-3/1")}, "samples are missing"),
    "DSView lacks samples": ({"a": without(DSL, "L-")}, "no samples"),
    "DSView as a scope": (
        {"a": zipped({"header": DSL["header"].replace(b"mode = 0", b"mode = 1")})},
        "no logic channels",
    ),
    "Saleae renamed": ({"clock.bin": SALEAE["digital_0.bin"]}, "not named like digital_0.bin"),
    "Saleae cut": ({**SALEAE, "digital_1.bin": SALEAE["digital_1.bin"][:-9]}, "1.bin ends early"),
    "Saleae mixed": (
        {**SALEAE, "digital_12.bin": saleae_files(SAMPLES[:999])["digital_0.bin"]},
        "different times",
    ),
    "Saleae with gaps": (
        {"digital_0.bin": patched(saleae_files(SAMPLES, 1)["digital_0.bin"], 16, b"\2")},
        "has gaps",
    ),
    "Saleae with no time": (
        {
            **SALEAE,
            "digital_1.bin": patched(SALEAE["digital_1.bin"], 52, struct.pack("<d", np.nan)),
        },
        "makes no sense",
    ),
}


@pytest.mark.parametrize("kind", BAD)
def test_bad_files_get_a_cause_and_a_fix(tmp_path, kind):
    files, message = BAD[kind]
    with pytest.raises(InputError, match=message) as caught:
        inspect_files(tmp_path, files)
    assert caught.value.fix


def damage(data, random):
    """Mostly near the start or a header, where a byte means most."""
    start = max(data.find(b"kvdat"), 0) * random.integers(2)
    place = start + int((len(data) - start) * random.random() ** 4)
    noise = (random.bytes(random.integers(1, 9)), b"\xff" * 8, bytes(8), b"9" * 20)[
        random.integers(4)
    ]
    return (patched(data, place, noise), data[:place], data[:place] + noise + data[place:])[
        random.choice(3, p=(0.7, 0.1, 0.2))
    ]


def damage_one(files, random, names=None):
    name = random.choice(names or list(files))
    return {**files, name: damage(files[name], random)}


DAMAGED = {
    "Kingst": lambda random: {"a": damage(KVDAT, random)},
    "DSView's zip": lambda random: {"a": damage(zipped(DSL)[::-1], random)[::-1]},
    "DSView's members": lambda random: {"a": zipped(damage_one(DSL, random, ["header", "L-1/0"]))},
    "Saleae": lambda random: damage_one(SALEAE, random),
}


@pytest.mark.parametrize("form", DAMAGED)
def test_random_damage_is_decoded_or_refused(tmp_path, form):
    random, refused = np.random.default_rng(7), 0
    for _ in range(30):
        try:
            inspect_files(tmp_path, DAMAGED[form](random))
        except InputError:
            refused += 1
    assert refused
