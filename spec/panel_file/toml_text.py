"""Panel files as text: parsing with helpful errors, and writing."""

from __future__ import annotations

import json
import re
import textwrap
import tomllib
from collections.abc import Mapping, Sequence

from ..errors import InputError
from ..messages import shown
from .rpi_options import refuse_rpi_options, settings_in

_RAW_WORD = re.compile(r"reg[0-9a-f]+|debug|(global|red|green|blue)\d?", re.IGNORECASE)
_LINE = 100

Comments = Mapping[str, Sequence[str]]


def parse_toml(text: str) -> dict[str, object]:
    # Text pasted from a web page is often indented with no-break spaces.
    text = text.lstrip("\ufeff").replace("\xa0", " ").replace("\u202f", " ")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        lines = text.rstrip().split("\n")
        place = re.search(r"\s*\(at (?:line (\d+).*|end of document)\)$", str(error))
        number = min(int(place[1]), len(lines)) if place and place[1] else len(lines)
        problem = str(error)[: place.start() if place else None][:100]
        line = lines[number - 1].strip()
        cause = (
            f"line {number} is not valid TOML ({problem[:1].lower()}{problem[1:]}): "
            f"{shown(line)[1:-1]}"
        )
        _refuse_pasted_options(lines, number)
        raise InputError(cause, _repair(line, problem)) from error
    except (RecursionError, ValueError) as error:
        raise InputError(
            "a value is too long or too deeply nested", "check that this is a panel file."
        ) from error


def _refuse_pasted_options(lines: list[str], number: int) -> None:
    """For a line from rpi-rgb-led-matrix's command or code, or a [rows] after its `rows = 32`."""
    line = lines[number - 1].partition("#")[0].strip()
    if re.search(r"--led-|^\w+\.\w+\s*=.*;$", line[:1000]):
        refuse_rpi_options(settings_in(line), f"line {number} is not valid TOML")
    if re.match(r"\[\s*rows\s*\]", line):
        for at, earlier in enumerate(lines[: number - 1], 1):
            if re.match(r"\s*rows\s*=\s*\d", earlier):
                refuse_rpi_options(settings_in(earlier)[:1], f"line {at} clashes with [rows]")


def _repair(line: str, problem: str) -> str:
    if re.search("[\u2018\u2019\u201c-\u201e]", line):
        return 'use straight quotes ("), not curly ones.'
    if "overwrite" in problem or "twice" in problem:
        return "give each key and each [table] once."
    if "\\" in line:
        return "write paths with / rather than \\."
    setting = re.fullmatch(r"([\w.-]+)\s*[=:]\s*([^\"'\[\]{}#]+?)\s*(#.*)?", line[:200])
    if setting is None:
        return "each line is `key = value` or a [table]. `spwm init` writes an example."
    key, value = setting[1], setting[2]
    if value.lower() in ("true", "false"):
        return f"write {key} = {value.lower()}"
    if _RAW_WORD.fullmatch(key) and value.isdecimal():
        return f"write {key} = 0x{value}"
    if re.fullmatch(r"\d+([.,]\d+)?", value):
        return f"write {key} = {value.replace(',', '.')}"
    return f"put the value in quotes: {key} = {shown(value)}"


def format_panel(settings: Mapping[str, object], comments: Comments | None = None) -> str:
    """TOML text for what `parse_panel` takes. None is left out, and raw words are in hex.

    `comments` go by a dotted name: above that key, below that table's name, or for "" at the top.
    """
    return "\n".join(_table_lines(settings, "", comments or {})).lstrip("\n") + "\n"


def _table_lines(table: Mapping[str, object], path: str, comments: Comments) -> list[str]:
    lines, below = _comment_lines(comments.get(path, ())), []
    if lines and not path:
        lines.append("")
    for key, value in table.items():
        name = _key(key)
        dotted = f"{path}.{name}" if path else name
        if isinstance(value, Mapping):
            below += _table_lines(value, dotted, comments)
        elif value is not None:
            is_word = path == "driver.registers" and _RAW_WORD.fullmatch(key)
            lines += _comment_lines(comments.get(dotted, ()))
            lines += _setting_lines(name, value, in_hex=bool(is_word))
    return (["", f"[{path}]"] if path and lines else []) + lines + below


def _comment_lines(comments: Sequence[str]) -> list[str]:
    """A comment that is a setting stays on one line, so that removing one # turns it on."""
    lines = []
    for comment in comments:
        text = "".join(character if character.isprintable() else "?" for character in comment)
        is_setting = re.match(r"\w+ = ", text)
        lines += [text] if is_setting else textwrap.wrap(text, _LINE - 2, break_on_hyphens=False)
    return [f"# {line}" for line in lines]


def _setting_lines(name: str, value: object, *, in_hex: bool) -> list[str]:
    line = f"{name} = {_value(value, in_hex=in_hex)}"
    if len(line) <= _LINE or not isinstance(value, list | tuple):
        return [line]
    items = [f"{_value(item, in_hex=in_hex)}," for item in value]
    step = max((_LINE - 2) // (max(map(len, items)) + 1), 1)
    rows = (" ".join(items[start : start + step]) for start in range(0, len(items), step))
    return [f"{name} = [", *(f"  {row}" for row in rows), "]"]


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key)


def _value(value: object, *, in_hex: bool = False) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int):
        return f"0x{value:04X}" if in_hex and value >= 0 else str(value)
    if isinstance(value, float):
        return repr(float(value))
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    if isinstance(value, list | tuple):
        return f"[{', '.join(_value(item, in_hex=in_hex) for item in value)}]"
    if isinstance(value, Mapping):
        pairs = (f"{_key(key)} = {_value(item)}" for key, item in value.items() if item is not None)
        return f"{{ {', '.join(pairs)} }}"
    raise TypeError(f"a panel file can't hold a {type(value).__name__}")
