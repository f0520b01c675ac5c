"""The bench as a shared library, translated by CXXRTL."""

from __future__ import annotations

import ctypes
import re
import weakref
from ctypes import c_size_t, c_uint32, c_void_p

import numpy as np
from amaranth.back import rtlil
from numpy.typing import NDArray

from spwm.sim.trace import WORD_BITS
from spwm.spec.aliases import Progress

from .base import Design, Response, Stimulus
from .compiler import Compiler, load_library


class CompiledEngine:
    name = "cxxrtl"

    def __init__(
        self, design: Design, flash: bytes, compiler: Compiler, progress: Progress | None
    ) -> None:
        text = rtlil.convert(design.fragment, ports=design.ports, emit_src=False)
        text, contents = _take_out_contents(text)
        self._words = len(design.observed)
        self._flash = flash
        self._sdram = design.card.noise() if design.card else np.empty(0, np.uint32)

        header = _ports_header(self._words, contents) + ("#define CARD\n" if design.card else "")
        library = load_library(text, header, compiler, progress)
        library.spwm_create.argtypes = [c_void_p]
        library.spwm_create.restype = c_void_p
        library.spwm_destroy.argtypes = [c_void_p]
        library.spwm_destroy.restype = None
        self._run = library.spwm_run
        self._run.restype = c_size_t
        self._run.argtypes = [
            *(c_void_p, c_size_t, c_void_p),
            *(c_size_t, c_void_p, c_void_p, c_uint32),
            *(c_size_t, ctypes.c_char_p, c_void_p, c_void_p),
            *(c_void_p, c_void_p, c_void_p, c_void_p),
        ]
        words = np.concatenate([np.empty(0, np.uint32), *contents.values()])
        self._top = library.spwm_create(words.ctypes.data)
        weakref.finalize(self, library.spwm_destroy, self._top).atexit = False

    def run(self, stimulus: Stimulus) -> Response:
        sampled = np.ascontiguousarray(stimulus.sampled, np.uint32)
        spi_clocks = np.ascontiguousarray(stimulus.spi_clocks, np.uint32)
        spi_levels = np.ascontiguousarray(stimulus.spi_levels, np.uint8)
        observed = np.empty((len(sampled), self._words), np.uint32)
        cipo = np.empty(len(spi_clocks), np.uint8)
        phy_edges = np.ascontiguousarray(stimulus.phy_edges, np.uint8)
        phy_levels = np.ascontiguousarray(stimulus.phy_levels, np.uint16)
        sent = np.empty_like(phy_levels)
        clocks = self._run(
            *(self._top, len(sampled), sampled.ctypes.data),
            *(len(spi_clocks), spi_clocks.ctypes.data, spi_levels.ctypes.data, stimulus.watch),
            *(len(self._flash), self._flash, observed.ctypes.data, cipo.ctypes.data),
            *(array.ctypes.data for array in (phy_edges, phy_levels, sent, self._sdram)),
        )
        changes, edges = np.searchsorted(spi_clocks, clocks), int(phy_edges[:clocks].sum())
        return Response(observed[:clocks], cipo[:changes], sent[:edges])


_MODULE = re.compile(r"^module \\top\.?(\S*)\n.*?^end$", re.MULTILINE | re.DOTALL)
_MEMORY_ID = r'parameter \\MEMID "\\\\(?P<name>[^"]+)"'
_WRITE_PORT = re.compile(rf"cell \$memwr_v2 \S+\s+{_MEMORY_ID}")
_INITIALISER = re.compile(
    rf"^ *cell \$meminit_v2 \S+\s+{_MEMORY_ID}.*?\\WIDTH (?P<width>\d+)"
    r".*?connect \\DATA \d+'(?P<bits>[01]+).*?^ *end\n",
    re.MULTILINE | re.DOTALL,
)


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
