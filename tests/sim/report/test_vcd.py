"""The waveform writer, read back by pyvcd."""

import io
from dataclasses import fields

import numpy as np
import pytest
from vcd.reader import TokenKind, tokenize

from spwm.sim import Pins
from spwm.sim.model import DecodedCommand
from spwm.sim.report import vcd
from spwm.sim.trace import Internal
from spwm.spec.chip import Action


def read(text):
    """Each signal's changes, as {time: value}, by its full name."""
    scope, names, changes, now = [], {}, {}, -1
    for token in tokenize(io.BytesIO(text)):
        if token.kind is TokenKind.SCOPE:
            scope.append(token.data.ident)
        elif token.kind is TokenKind.UPSCOPE:
            scope.pop()
        elif token.kind is TokenKind.VAR:
            names[token.data.id_code] = ".".join([*scope, token.data.reference])
        elif token.kind is TokenKind.CHANGE_TIME:
            assert token.data > now
            now = token.data
        elif token.kind.name.startswith("CHANGE"):
            code, value = token.data
            number = token.kind is not TokenKind.CHANGE_STRING
            changes.setdefault(names[code], {})[now] = int(value) if number else value
    assert not scope
    return changes, now


def changes_of(time, values):
    values = [int(value) for value in values]
    return {int(time[i]): v for i, v in enumerate(values) if not i or v != values[i - 1]}


def random_pins(rows, data_pins):
    random = np.random.default_rng(data_pins)
    time = np.unique(np.geomspace(1, 10**14, rows).astype(np.int64) - 1)
    dclk, le, gclk = random.integers(0, 2, (3, len(time)), np.uint8)
    addr = random.integers(0, 32, len(time), np.uint8)
    return Pins(
        time, dclk, le, gclk, addr, random.integers(0, 1 << data_pins, len(time), np.uint64)
    )


@pytest.mark.parametrize("data_pins", [1, 6, 64])
def test_every_change_and_command_is_written_at_its_time(data_pins, monkeypatch):
    monkeypatch.setattr(vcd, "_BATCH_VALUES", 600)
    monkeypatch.setattr(vcd, "_HELD_ROWS", 20)
    pins, file = random_pins(1500, data_pins), io.BytesIO()
    writer = vcd.VcdWriter(file, data_pins)
    labels = {0: "none"}
    for first in range(0, len(pins), 50):
        if first:  # LE rose in the stretch before
            start, end = int(pins.time[first - 5]), int(pins.time[first])
            writer.command(DecodedCommand(start, end, 14, Action.PRE_ACTIVE, 14))
            labels[start] = "pre_active"
        writer.feed(Pins(*(getattr(pins, f.name)[first : first + 50] for f in fields(Pins))))
    assert file.tell() > 10_000
    writer.finish(10**14)

    changes, end = read(file.getvalue())
    assert end == 10**14
    assert changes.pop("panel.command") == labels
    assert changes == {
        f"panel.{name}": changes_of(pins.time, getattr(pins, name))
        for name in ("dclk", "le", "gclk", "addr", "sdi")
    }


def test_internal_signals_of_any_width_join_the_pins():
    pins, file = random_pins(50, 3), io.BytesIO()
    time = np.arange(0, 4000, 100)
    words = np.random.default_rng(0).integers(0, 2, (len(time), 4), np.uint32)
    internals = [Internal(("a", "b", "bit"), 1, 0), Internal(("c", "wide"), 40, 1)]
    writer = vcd.VcdWriter(file, 3, [*internals, Internal(("top",), 2, 3)])
    writer.internals(time, words)
    writer.feed(pins)
    writer.finish(10**14)

    changes, _ = read(file.getvalue())
    wide = words[:, 1] + (words[:, 2].astype(np.int64) << 32)
    assert changes["panel.controller.a.b.bit"] == changes_of(time, words[:, 0])
    assert changes["panel.controller.c.wide"] == changes_of(time, wide)
    assert changes["panel.controller.top"] == changes_of(time, words[:, 3])
    assert changes["panel.sdi"] == changes_of(pins.time, pins.sdi)


@pytest.mark.parametrize(("data_pins", "sdi"), [(1, "panel.sdi"), (12, "panel.sdi[11:0]")])
def test_signal_lists_name_what_the_file_declares(data_pins, sdi, tmp_path):
    with (tmp_path / "pins.vcd").open("wb") as file:
        vcd.VcdWriter(file, data_pins)
    vcd.write_signal_lists(tmp_path / "pins.vcd", 0, 1000)
    listed = [line for line in (tmp_path / "pins.gtkw").read_text().split() if line[:6] == "panel."]
    assert listed == [
        "panel.command",
        "panel.dclk",
        "panel.le",
        "panel.gclk",
        "panel.addr[4:0]",
        sdi,
    ]
    assert "variable_add panel.sdi\n" in (tmp_path / "pins.sucl").read_text()
