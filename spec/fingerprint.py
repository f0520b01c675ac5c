"""Remembers what a design came to, so that an unchanged one need not be generated again."""

from __future__ import annotations

import dataclasses
import hashlib
import importlib.util
import json
import os
import sys
import sysconfig
import zlib
from collections.abc import Mapping
from contextlib import suppress
from enum import Enum
from importlib.metadata import PackageNotFoundError, version
from ipaddress import IPv4Address
from pathlib import Path
from typing import Any

import numpy as np

from .errors import InputError, ToolError
from .files import cache_dir, write_whole
from .lazy import FIRST_IMPORTED_AT
from .tools import find_tool

_PACKAGES = ("spec", "gateware", "platforms", "sim")  # all that have a say in a design
_PLAIN = (type(None), bool, int, float, str, bytes, range, IPv4Address)
_MEMOS = 1000


class Memo:
    """A little JSON in the cache, under a hash of `inputs`, Amaranth's version and spwm's source.

    Any trouble is a miss, and so are inputs that hold a class or a function from outside spwm.
    """

    def __init__(self, *inputs: object) -> None:
        self._source = source_digest()
        self._path: Path | None = None
        with suppress(TypeError):
            if self._source:
                described = _describe([inputs, self._source, sys.version, _version("amaranth")])
                self._path = cache_dir("memos") / hashlib.sha256(described.encode()).hexdigest()

    def recall(self) -> Any:
        """What was remembered, or None."""
        with suppress(OSError, ValueError, zlib.error):
            if self._path:  # zlib checks its sum
                return json.loads(zlib.decompress(self._path.read_bytes()))
        return None

    def remember(self, value: object) -> None:
        with suppress(OSError, InputError):
            if self._path and source_digest() == self._source:
                write_whole(self._path, zlib.compress(json.dumps(value).encode()), at_once=True)
                prune(self._path.parent, _MEMOS)


def source_digest() -> str | None:
    """None once a file has been edited, for the code that runs may then be either version."""
    files = [file for package in _PACKAGES for file in source_files(package)]
    with suppress(OSError):
        if files and max(map(_changed_at, files)) < FIRST_IMPORTED_AT:
            return digest_of(files)
    return None


def source_files(package: str) -> list[str]:
    """Those of one of spwm's packages, which is not imported for it."""
    spec = importlib.util.find_spec(f"spwm.{package}")
    assert spec and spec.submodule_search_locations
    return sorted(
        os.path.join(folder, name)
        for folder, _, names in os.walk(spec.submodule_search_locations[0])
        for name in names
        # An editor's lock, such as `.#top.py`, is a link to nothing.
        if name.endswith((".py", ".cc")) and os.path.isfile(os.path.join(folder, name))
    )


def digest_of(files: list[str]) -> str:
    digest = hashlib.sha256()
    for path in files:
        with open(path, "rb") as file:
            digest.update(file.read() + b"\0")
    return digest.hexdigest()


def tool_identity(name: str, package: str) -> str:
    """It changes with the version of `package`, and if another program takes the tool's place."""
    try:
        path = find_tool(name).resolve()
        if path.parent == Path(sysconfig.get_path("scripts")).resolve():
            # The first line names the interpreter, which makes no difference.
            program = hashlib.sha256(path.read_bytes().partition(b"\n")[2]).hexdigest()
        else:
            program = f"{path} {path.stat().st_size} {path.stat().st_mtime_ns}"
    except (OSError, ToolError):
        program = "missing"
    return f"{name} {_version(package)} {program}"


def prune(folder: Path, most: int) -> None:
    """Removes the oldest of a cache's entries."""
    with suppress(OSError):
        entries = sorted(folder.glob("[!.]*"), key=lambda entry: entry.stat().st_mtime)
        for entry in entries[:-most]:
            entry.unlink()


def _changed_at(file: str) -> float:
    status = os.stat(file)
    return max(status.st_mtime, status.st_ctime)  # an installer may keep a file's old date


def _version(package: str) -> str | None:
    try:
        return version(package)
    except PackageNotFoundError:
        return None


def _describe(value: object) -> str:
    """All of a value, in words that are the same in every process. Raises `TypeError` if unsure."""
    kind = type(value)
    if kind in _PLAIN:
        return repr(value)
    if kind is np.ndarray or isinstance(value, np.generic):
        array = np.asarray(value)
        if not array.dtype.hasobject:
            return f"{array.dtype}{array.shape}{hashlib.sha256(array.tobytes()).hexdigest()}"
    elif isinstance(value, tuple | list):
        return f"[{','.join(map(_describe, value))}]"
    elif isinstance(value, set | frozenset):
        return f"{{{','.join(sorted(map(_describe, value)))}}}"
    elif isinstance(value, Mapping):
        return f"map{_describe(list(value.items()))}"
    elif kind.__module__.startswith("spwm."):
        if isinstance(value, Enum):
            return repr(value)
        if dataclasses.is_dataclass(value):
            fields = [getattr(value, field.name) for field in dataclasses.fields(value)]
            return f"{kind.__qualname__}{_describe(fields)}"
    raise TypeError(kind)
