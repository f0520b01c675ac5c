"""Two simulators of the controller, which give the same result clock for clock."""

from __future__ import annotations

import warnings
from collections.abc import Callable

from spwm.spec.aliases import Progress
from spwm.spec.errors import InputError, ToolError

from .base import Design, Engine
from .compiled import CompiledEngine
from .compiler import COMPILER_FIX, find_compiler

ENGINES = ("auto", "cxxrtl", "amaranth")


def start_engine(
    name: str, design: Callable[[], Design], inputs: object, flash: bytes, progress: Progress | None
) -> Engine:
    """The engine called `name`, at power-on. "auto" warns if it has to take the slow one.

    `inputs` are all that `design` depends on, or None. If they were met before it is not called.
    """
    if name not in ENGINES:
        raise InputError(f"unknown engine {name!r}", f"use one of {', '.join(ENGINES)}.")
    if name != "amaranth":
        if compiler := find_compiler():
            return CompiledEngine(design, inputs, flash, compiler, progress)
        if name == "cxxrtl":
            raise ToolError("no C++ compiler was found", COMPILER_FIX)
        warnings.warn(
            "No C++ compiler was found, so this runs on Amaranth's simulator, which is hundreds "
            f"of times slower. To speed it up, {COMPILER_FIX}",
            RuntimeWarning,
            stacklevel=3,
        )
    from .interpreted import InterpretedEngine

    return InterpretedEngine(design(), flash)
