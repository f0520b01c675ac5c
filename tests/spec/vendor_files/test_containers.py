"""Files as they arrive: saved again, packed, locked or damaged."""

import random
import zipfile

import pytest

from spwm.spec import InputError
from tests.spec.vendor_files.cards import packed_rcvbp, rcfg, rcfgx, rcvbp, zipped

LIMIT = 8 << 20


@pytest.mark.parametrize("pack", [bytes, rcfgx])
@pytest.mark.parametrize(
    ("encoding", "declared"),
    [
        ("utf-8-sig", "utf-8"),
        ("utf-16", "utf-8"),
        ("utf-16-be", "utf-16"),
        ("utf-32", "utf-8"),
        ("gbk", "gb2312"),
        ("gbk", "utf-8"),
        ("utf-8", "utf-16"),
    ],
)
def test_any_encoding_reads_the_same(imported, pack, encoding, declared):
    text = rcfg(ModuleName="室内模组").replace("utf-8", declared).replace("\n", "\r\n")
    assert imported(pack(f"\r\n{text}".encode(encoding))).text == imported(rcfg()).text


def test_an_rcfgx_that_was_packed_again_on_a_mac(imported):
    content = zipped({"a/CARD.XML": rcfg(), "__MACOSX/a/._CARD.XML": b"\0\5"})
    assert imported(content).panel.width == 32


def locked():
    data = bytearray(rcfgx(rcfg()))
    data[data.index(b"PK\1\2") + 8] |= 1
    return bytes(data)


def with_entity(definition):
    return rcfg(GammaValue="&a;").replace("?>", f"?><!DOCTYPE x [<!ENTITY a {definition}>]>")


REFUSED = {
    "empty": (bytes, "empty"),
    "noise": (lambda: random.Random(0).randbytes(999), "locked or damaged"),
    "panel file": (lambda: 'chip = "MBI5153"', "not a NovaStar"),
    "web page": (lambda: "<!doctype html><html>", "web page"),
    "other XML": (lambda: "<Screen/>", "Screen"),
    "cut XML": (lambda: rcfg()[:300], "damaged"),
    "entity": (lambda: with_entity('"28"'), "entities"),
    "entity in UTF-16": (lambda: rcfgx(with_entity('"28"').encode("utf-16")), "entities"),
    "outside entity": (lambda: with_entity('SYSTEM "card"'), "entities"),
    "many tags": (lambda: rcfg(Many="<a/>" * 400_000), "limit of 400,000"),
    "password": (locked, "password"),
    "scrambled XML": (lambda: rcfgx(bytes(range(1, 99))), "locked or damaged"),
    "cut zip": (lambda: rcfgx(rcfg())[:200], "damaged"),
    "other zip": (lambda: zipped({"a.txt": ""}), "no receiving card"),
    "seller's zip": (lambda: zipped({"p3.rcvbp": rcvbp()}), "p3.rcvbp"),
    "two files": (lambda: zipped({"a.xml": rcfg(), "b.xml": rcfg()}), "b.xml"),
    "bzip2": (lambda: zipped({"a.xml": rcfg()}, zipfile.ZIP_BZIP2), "packed in a way"),
    "rar": (lambda: b"Rar!\x1a\7", "unpack it"),
    "large file": (lambda: rcfg().ljust(LIMIT + 1), "limit of 8 MiB"),
    "large zip": (lambda: rcfgx(rcfg().ljust(LIMIT + 1)), "limit of 8 MiB"),
    "large stream": (lambda: packed_rcvbp(bytes(LIMIT + 1)), "limit of 8 MiB"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_refusals(imported, name):
    make, message = REFUSED[name]
    with pytest.raises(InputError, match=message):
        imported(make())


@pytest.mark.parametrize(
    "content",
    [rcfg().encode(), rcfgx(rcfg()), rcvbp(), rcvbp(packed=True)],
    ids=["rcfg", "rcfgx", "rcvbp", "packed rcvbp"],
)
def test_random_damage_gives_a_panel_or_a_refusal(imported, content):
    rng, refused = random.Random(2), 0
    for _ in range(100):
        data = bytearray(content)
        data[rng.randrange(len(data))] = rng.randrange(256)
        try:
            assert imported(bytes(data)).panel.width == 32
        except InputError as error:
            assert "card: " in error.cause  # the source, and never the written file
            refused += 1
    assert refused
