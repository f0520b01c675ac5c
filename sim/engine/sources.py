"""A design as the files from which its library is made."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np
from amaranth.back import rtlil
from numpy.typing import NDArray

from spwm.sim.trace import WORD_BITS

from .base import Design

# Equal registers are not merged: an observed word that only copied another would be a clock late.
# Finding their enables saves work on those that hold still.
# Splitting wires by driver removes false feedback, so that one pass settles the design.
_YOSYS_SCRIPT = """
read_rtlil design.il
hierarchy -top top
proc
flatten
opt_expr
opt_merge t:$dff %n
opt_clean -purge
opt_muxtree
opt_reduce
opt_dff -nosdff w:observed* %ci1 %n
opt_expr
opt_clean -purge
splitnets -driver
opt_clean -purge
write_cxxrtl -g0 design.cc
"""
_MODULE = re.compile(r"^module \\top\.?(\S*)\n.*?^end$", re.MULTILINE | re.DOTALL)
_MEMORY_ID = r'parameter \\MEMID "\\\\(?P<name>[^"]+)"'
_WRITE_PORT = re.compile(rf"cell \$memwr_v2 \S+\s+{_MEMORY_ID}")
_INITIALISER = re.compile(
    rf"^ *cell \$meminit_v2 \S+\s+{_MEMORY_ID}.*?\\WIDTH (?P<width>\d+)"
    r".*?connect \\DATA \d+'(?P<bits>[01]+).*?^ *end\n",
    re.MULTILINE | re.DOTALL,
)


def sources_of(design: Design) -> tuple[dict[str, str], list[int]]:
    """The files by name, and the words with which the harness fills the RAMs."""
    text = rtlil.convert(design.fragment, ports=design.ports, emit_src=False)
    text, contents = _take_out_contents(text)
    header = _ports_header(len(design.observed), contents)
    sources = {
        "design.il": text,
        "design.ys": _YOSYS_SCRIPT,
        "ports.h": header + ("#define CARD\n" if design.card else ""),
        "harness.cc": Path(__file__).with_name("harness.cc").read_text(encoding="utf-8"),
    }
    return sources, [word for words in contents.values() for word in words.tolist()]


def _take_out_contents(design: str) -> tuple[str, dict[str, NDArray[np.uint32]]]:
    """Moves what each RAM starts with out of the RTLIL, so that a new picture is no new design."""
    contents = {}

    def take_from_module(module: re.Match[str]) -> str:
        written = set(_WRITE_PORT.findall(module[0]))

        def take(cell: re.Match[str]) -> str:
            if cell["name"] not in written:
                return cell[0]
            bits = np.frombuffer(cell["bits"].encode(), np.uint8)[::-1] & 1
            rows = bits.reshape(-1, int(cell["width"]))
            rows = np.pad(rows, ((0, 0), (0, -rows.shape[1] % WORD_BITS)))
            words = np.packbits(rows, bitorder="little").view("<u4").astype(np.uint32)
            contents[f"{module[1]}.{cell['name']}".lstrip(".")] = words
            return ""

        return _INITIALISER.sub(take, module[0])

    return _MODULE.sub(take_from_module, design), contents


def _ports_header(words: int, contents: dict[str, NDArray[np.uint32]]) -> str:
    observe = " ".join(f"out[{word}] = top.p_observed{word}.curr.data[0];" for word in range(words))
    load = " ".join(f"load(top.memory_p_{_mangle(name)}, contents);" for name in contents)
    return (
        f"#define WORDS {words}\n"
        f"#define OBSERVE(top, out) {observe}\n"
        f"#define LOAD(top, contents) {load}\n"
    )


def _mangle(name: str) -> str:
    """As CXXRTL spells a name in C++."""
    return re.sub(r"[^A-Za-z0-9]", lambda c: "__" if c[0] == "_" else f"_{ord(c[0]):02x}_", name)
