"""Ready panel files. The first line of each is a comment that says what it is."""

from __future__ import annotations

import os
import re
import tomllib
from importlib import resources
from typing import Any

from ..chips import find_chip
from ..errors import InputError
from ..messages import shown, suggestion


def preset_names() -> list[str]:
    files = (entry.name for entry in resources.files(__name__).iterdir())
    return sorted(name.removesuffix(".toml") for name in files if name.endswith(".toml"))


def find_preset(text: str, *, or_file: bool = False) -> str:
    """The name of the preset that `text` means, which may be a chip's marking.

    `or_file` is for a caller that has already looked for a file of that name.
    """
    key = text.strip().lower().replace("_", "-")
    names = preset_names()
    if key in names:
        return key
    if "." in key or "/" in key or "\\" in key or os.path.isdir(text):
        problem = "is a folder" if os.path.isdir(text) else "does not exist"
        if or_file:
            fix = "name a panel file or a preset. `spwm init` writes a file to start from."
            raise InputError(f"the panel file {text} {problem}", fix)
    # Only a package code may follow a marking here. More is a mistyped file or preset.
    elif re.fullmatch(r"[a-z]+\d+[a-z]{0,3}(-[a-z])?", key):
        try:
            return find_chip(key).name.lower()
        except InputError as error:
            if not error.cause.startswith("unknown chip"):
                raise
    raise InputError(
        f"there is no {'panel file or ' * or_file}preset called {shown(text)}",
        f"{suggestion(key, names)}`spwm list` shows the presets.",
    )


def preset_text(name: str) -> str:
    return (resources.files(__name__) / f"{find_preset(name)}.toml").read_text("utf-8")


def preset_summary(name: str) -> str:
    return preset_text(name).partition("\n")[0].removeprefix("# ").removesuffix(".")


def preset_settings(name: str) -> dict[str, Any]:
    """The preset as a mapping, to change and hand to `parse_panel`."""
    return tomllib.loads(preset_text(name))
