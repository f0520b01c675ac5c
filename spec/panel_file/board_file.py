"""From a board file, or the name of a shipped board, to a `Board`. See docs/board-file.md."""

from __future__ import annotations

import os
import re
from dataclasses import replace
from pathlib import Path

from ..boards import Board, find_board
from ..boards.board import (
    DEFAULT_CABLE,
    PROGRAMMERS,
    Flash,
    Oscillator,
    Ports,
    Programming,
    Uart,
    is_timed,
)
from ..boards.fpga import MEMORIES, Family, Fpga, parse_fpga
from ..boards.pll import OSCILLATOR_LIMITS_HZ
from ..errors import InputError
from ..files import read_text
from ..messages import shown
from ..units import FREQUENCY, SIZE
from .pins import read_signals
from .pixel_table import MAX_LANES
from .table import Table
from .toml_text import parse_toml

_MAX_BYTES = 1 << 20
_ANY_ICE40 = "ice40_generic"  # to openFPGALoader
_KEYS = ("fpga", "clock", "uart", "flash", "high", "programmer")
_EXAMPLES = {
    "fpga": '"iCE40UP5K-SG48" or "LFE5U-25F-6BG256"',
    "clock": '{ pin = "35", rate = "12 MHz" }',
    "uart": '{ rx = "6", tx = "9" }',
    "programmer": '"iceprog" or { tool = "openFPGALoader", cable = "ft232" }',
}


def names_a_file(text: str) -> bool:
    return text.strip().lower().endswith(".toml") or any(mark in text for mark in "/\\")


def load_board(source: str | os.PathLike[str]) -> Board:
    """Reads a board file or, if `source` doesn't look like a file's name, finds a shipped board."""
    if isinstance(source, str) and not names_a_file(source):
        return find_board(source)
    path = Path(source)
    text = read_text(path, _MAX_BYTES)
    try:
        name = "".join(character for character in path.stem if character.isprintable())
        return _read_board(Table(parse_toml(text), homes={"": _KEYS}), name)
    except InputError as error:
        raise InputError(f"{path}: {error.cause}", error.fix) from error


def _read_board(top: Table, name: str) -> Board:
    if "chip" in top:
        raise InputError("this is a panel file, not a board file", "see docs/board-file.md.")
    top.allow(*_KEYS, "pins")
    for key in ("fpga", "clock"):
        if key not in top:
            fix = f"add {key} = {_EXAMPLES[key]} to the top of the file, above every [table]."
            raise InputError(f"{key} is missing", fix)
    fpga = parse_fpga(top.word("fpga") or "")
    if fpga is None:
        raise top.error(
            "fpga",
            "is no iCE40UP5K or ECP5 that the tools know",
            f"give the part, its speed grade and its package, like {_EXAMPLES['fpga']}.",
        )

    pins = _Pins(fpga)
    flash = _read_flash(top, fpga, pins)
    clock = _inline_table(top, "clock", "pin", "rate")
    rate = clock.as_quantity(
        "rate",
        clock.get("rate"),
        replace(FREQUENCY, example="12 MHz"),
        *OSCILLATOR_LIMITS_HZ[fpga.family],
    )
    oscillator = Oscillator(pins.take(clock.name("pin"), clock.get("pin")), round(rate))
    uart = None
    if "uart" in top:
        table = _inline_table(top, "uart", "rx", "tx")
        uart = Uart(
            pins.take("uart.rx", table.get("rx"), listens=True, registered=True),
            pins.take("uart.tx", table.get("tx"), drives=True, registered=True),
        )
    held = top.get("high") if isinstance(top.get("high"), str | int) else None
    high = [held] if held is not None else top.items_of("high", '["16"]')
    return Board(
        name=name,
        description=f"{fpga}, from a board file",
        fpgas=(fpga,),
        oscillator=oscillator,
        memory=MEMORIES[fpga.family],
        uart=uart,
        flash=flash,
        programming=_read_programmer(top, fpga),
        high={f"high{at}": pins.take("high", pin, drives=True) for at, pin in enumerate(high)},
        ports=_read_ports(top.table("pins"), pins),
    )


class _Pins:
    """Hands out the FPGA's pins, each once and only for what it can do."""

    def __init__(self, fpga: Fpga) -> None:
        self._fpga = fpga
        self._owners: dict[str, str] = {}

    def free(self) -> list[str]:
        return [pin for pin in self._fpga.pins if pin not in self._owners]

    def take(
        self,
        key: str,
        value: object,
        *,
        drives: bool = False,
        listens: bool = False,
        registered: bool = False,
    ) -> str:
        pin = str(value).strip().upper() if isinstance(value, str | int) else ""
        if pin not in self._fpga.pins:
            problem = f"is no I/O pin of the {self._fpga}"
        elif pin in self._owners:
            problem = f"is taken by {self._owners[pin]}"
        else:
            problem = self._fpga.package.objection(pin, drives, listens, registered)
        if problem:
            fix = f'name a free pin of the FPGA itself, such as "{self.free()[0]}".'
            raise InputError(f"{key} = {shown(value)}: {problem}", fix)
        self._owners[pin] = key
        return pin


def _inline_table(top: Table, key: str, *keys: str) -> Table:
    """A table that needs all of `keys`."""
    fix = f"write it like {key} = {_EXAMPLES[key]}."
    if not isinstance(top.get(key), dict):
        raise top.error(key, f"should give {' and '.join(keys)}", fix)
    table = top.table(key)
    table.allow(*keys)
    for needed in keys:
        if needed not in table:
            raise InputError(f"{table.name(needed)} is missing", fix)
    return table


def _read_flash(top: Table, fpga: Fpga, pins: _Pins) -> Flash | None:
    size = top.quantity("flash", SIZE, 1 << 18, 16 << 20)
    if size is None:
        return None
    if fpga.package.flash is None:
        raise top.error("flash", "only an iCE40UP5K plays pictures from its flash", "remove it.")
    select, sck, copi, cipo = (pins.take("flash", pin) for pin in fpga.package.flash)
    return Flash(select, sck, copi, cipo, round(size))


def _read_ports(table: Table, pins: _Pins) -> Ports:
    # A panel file may move a signal to any pin that the board itself doesn't use.
    usable = {pin: pin for pin in pins.free()}
    outputs, returns = read_signals(table, 3 * MAX_LANES)
    placed = {
        signal: pins.take(f"pins.{signal}", pin, drives=True, registered=is_timed(signal))
        for signal, pin in outputs.items()
    }
    return Ports(
        pins=usable,
        control={signal: pin for signal, pin in placed.items() if not signal.startswith("sdi")},
        data={int(signal[3:]): pin for signal, pin in placed.items() if signal.startswith("sdi")},
        hub75=False,
        sdo={
            number: pins.take(f"pins.sdo{number}", pin, listens=True, registered=True)
            for number, pin in returns.items()
        },
    )


def _read_programmer(top: Table, fpga: Fpga) -> Programming | None:
    if "programmer" not in top:
        return None
    tools = {tool: tool for tool in PROGRAMMERS}
    if isinstance(top.get("programmer"), dict):
        table = top.table("programmer")
        table.allow("tool", "board", "cable", "unprotect")
        tool = table.choice("tool", tools, "openFPGALoader")
    else:
        table, tool = Table({}), top.choice("programmer", tools, "")
    ice40 = fpga.family is Family.ICE40
    if tool == "iceprog":
        if not ice40:
            raise top.error("programmer", "iceprog can't program an ECP5", "use openFPGALoader.")
        table.allow("tool")
        return Programming(
            ("flash",), (tool,), _ANY_ICE40, other_tools=("openFPGALoader",), any_cable=True
        )

    board, cable = (_loader_name(table, key) for key in ("board", "cable"))
    return Programming(
        # An ECP5's flash often holds a bootloader, and its SRAM is always within reach.
        destinations=("flash",) if ice40 else ("sram", "flash"),
        other_tools=("iceprog",) if ice40 else (),
        loader_board=board or (_ANY_ICE40 if ice40 else None),
        any_cable=True,
        cable=cable or (None if board or ice40 else DEFAULT_CABLE),
        protected=bool(table.flag("unprotect")),
        flash_holds=None if ice40 else "any bootloader or factory image that is in it",
    )


def _loader_name(table: Table, key: str) -> str | None:
    name = table.get(key)
    if name is None or (isinstance(name, str) and re.fullmatch(r"\w[\w.+-]{0,59}", name, re.ASCII)):
        return name
    fix = f"`openFPGALoader --list-{key}s` lists them."
    raise table.error(key, f"is not one of openFPGALoader's names for a {key}", fix)
