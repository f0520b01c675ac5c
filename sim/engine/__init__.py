"""Two simulators of the controller, which give the same result clock for clock."""

from __future__ import annotations

import warnings

from spwm.spec.aliases import Progress
from spwm.spec.errors import InputError, ToolError

from .base import Design, Engine
from .compiled import CompiledEngine
from .compiler import COMPILER_FIX, find_compiler
from .interpreted import InterpretedEngine

ENGINES = ("auto", "cxxrtl", "amaranth")


def start_engine(name: str, design: Design, flash: bytes, progress: Progress | None) -> Engine:
    """The engine called `name`, at power-on. "auto" warns if it has to take the slow one."""
    if name not in ENGINES:
        raise InputError(f"unknown engine {name!r}", f"use one of {', '.join(ENGINES)}.")
    if name != "amaranth":
        if compiler := find_compiler():
            return CompiledEngine(design, flash, compiler, progress)
        if name == "cxxrtl":
            raise ToolError("no C++ compiler was found", COMPILER_FIX)
        warnings.warn(
            "No C++ compiler was found, so this runs on Amaranth's simulator, which is hundreds "
            f"of times slower. To speed it up, {COMPILER_FIX}",
            RuntimeWarning,
            stacklevel=3,
        )
    return InterpretedEngine(design, flash)
