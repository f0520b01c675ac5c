"""Ready panel files. The first line of each is a comment that says what it is."""

from __future__ import annotations

import contextlib
import functools
import os
import re
import tomllib
from importlib import resources
from typing import Any

from ..chips import UnknownChipError, read_marking
from ..errors import InputError
from ..messages import shown, suggestion

# A marking with no more than its maker's name and a package code. Where a file could be meant,
# anything longer is more likely a mistyped file or preset.
_BARE_MARKING = re.compile(r"([a-z]+ )*[a-z]*(74[a-z]+)?[ -]?\d+ ?[a-z]{0,3}([ -][a-z]{1,2})?")
_PRESET_LIKE = re.compile(r"[a-z]+\d+[a-z]*-(\d\S*|[a-z]{4,})")


def preset_names() -> list[str]:
    return sorted(_texts())


@functools.cache
def _texts() -> dict[str, str]:
    files = (file for file in resources.files(__name__).iterdir() if file.name.endswith(".toml"))
    return {file.name.removesuffix(".toml"): file.read_text("utf-8") for file in files}


def find_preset(text: str, *, or_file: bool = False) -> str:
    """The name of the preset that `text` means, which may be a chip's marking.

    Each alias of a chip has a preset of its own name, which is not listed.
    `or_file` is for a caller that has already looked for a file of that name.
    """
    key = text.strip().lower().replace("_", "-")
    names = preset_names()
    if key in names:
        return key
    is_path = "." in key or "/" in key or "\\" in key or os.path.isdir(text)
    if or_file and is_path:
        problem = "is a folder" if os.path.isdir(text) else "does not exist"
        fix = "name a panel file or a preset. `spwm init` writes a file to start from."
        raise InputError(f"the panel file {text} {problem}", fix)
    is_phrase = " " in key or not (is_path or _PRESET_LIKE.fullmatch(key))
    if _BARE_MARKING.fullmatch(key) or (is_phrase and not or_file):
        with contextlib.suppress(UnknownChipError):
            return read_marking(key).name.lower()
    raise InputError(
        f"there is no {'panel file or ' * or_file}preset called {shown(text)}",
        f"{suggestion(key, _worth_suggesting(key, names))}`spwm list` shows the presets.",
    )


def _worth_suggesting(key: str, names: list[str]) -> list[str]:
    """A chip with other digits is another chip, however near its spelling."""
    digits = sorted(re.sub(r"\D", "", key.partition("-")[0]))
    return [name for name in names if sorted(re.sub(r"\D", "", name.partition("-")[0])) == digits]


def preset_text(name: str) -> str:
    name = find_preset(name)
    if name in _texts():
        return _texts()[name]
    alias = read_marking(name)
    settings = preset_text(alias.chip.name).partition("\n\n")[2]
    heading = "# A {width}x{height} panel of {} at 1/{scan} scan, driven as the {chip}.\n\n"
    heading = heading.format(alias.name, **tomllib.loads(settings))
    return heading + settings.replace(alias.chip.name, alias.name)


def preset_summary(name: str) -> str:
    return preset_text(name).partition("\n")[0].removeprefix("# ").removesuffix(".")


def preset_settings(name: str) -> dict[str, Any]:
    """The preset as a mapping, to change and hand to `parse_panel`."""
    return tomllib.loads(preset_text(name))


def presets_of(chip: str, width: int, height: int, scan: int) -> list[tuple[str, dict[str, Any]]]:
    """The names and settings of the presets for such a panel."""
    wanted = {"chip": chip, "width": width, "height": height, "scan": scan}
    named = ((name, preset_settings(name)) for name in preset_names() if chip in _texts()[name])
    return [(name, found) for name, found in named if wanted.items() <= found.items()]
