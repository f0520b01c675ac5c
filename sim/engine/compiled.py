"""The bench as a shared library, translated by CXXRTL."""

from __future__ import annotations

import ctypes
import weakref
from collections.abc import Callable
from ctypes import c_size_t, c_uint32, c_void_p

import numpy as np

from spwm.spec.aliases import Json, Progress
from spwm.spec.fingerprint import Memo

from .base import Design, Response, Stimulus, sdram_noise
from .compiler import Compiler, cached_library, compile_library, library_key


class CompiledEngine:
    name = "cxxrtl"

    def __init__(
        self,
        design: Callable[[], Design],
        inputs: object,
        flash: bytes,
        compiler: Compiler,
        progress: Progress | None,
    ) -> None:
        library, facts = _load(design, inputs, compiler, progress)
        self.words, self.is_card = facts["words"], bool(facts["sdram_words"])
        self._flash = flash
        self._sdram = sdram_noise(facts["sdram_words"])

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
        contents = np.array(facts["contents"], np.uint32)
        self._top = library.spwm_create(contents.ctypes.data)
        weakref.finalize(self, library.spwm_destroy, self._top).atexit = False

    def run(self, stimulus: Stimulus) -> Response:
        sampled = np.ascontiguousarray(stimulus.sampled, np.uint32)
        spi_clocks = np.ascontiguousarray(stimulus.spi_clocks, np.uint32)
        spi_levels = np.ascontiguousarray(stimulus.spi_levels, np.uint8)
        observed = np.empty((len(sampled), self.words), np.uint32)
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


def _load(
    make_design: Callable[[], Design], inputs: object, compiler: Compiler, progress: Progress | None
) -> tuple[ctypes.CDLL, Json]:
    """The library, and what else is needed to run it."""
    tools = compiler.tools()
    memo = None if inputs is None else Memo(inputs, tools)
    if memo and (facts := memo.recall()) and (library := cached_library(facts["key"])):
        return library, facts

    from .sources import sources_of  # and with it Amaranth

    design = make_design()
    sources, contents = sources_of(design)
    key = library_key(sources, tools)
    library = cached_library(key) or compile_library(key, sources, compiler, progress)
    facts = {
        "key": key,
        "words": len(design.observed),
        "sdram_words": design.card.words if design.card else 0,
        "contents": contents,
    }
    if memo:
        memo.remember(facts)
    return library, facts
