"""Finished builds, kept by a hash of all that went into them. Any trouble is a miss."""

from __future__ import annotations

import contextlib
import hashlib
import json
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from spwm.spec.errors import InputError
from spwm.spec.files import cache_dir, replacing

# Raise this when the content of an entry changes, the figures included.
_FORMAT = 2


@dataclass(frozen=True)
class Products:
    bitstream: bytes
    figures: dict[str, Any]
    log: bytes


def key(inputs: Sequence[str]) -> str:
    return hashlib.sha256(json.dumps([_FORMAT, *inputs]).encode()).hexdigest()


def load(key: str) -> Products | None:
    try:
        # Reading a member checks its CRC.
        with zipfile.ZipFile(_entry(key)) as entry:
            figures = json.loads(entry.read("figures"))
            return Products(entry.read("bitstream"), figures, entry.read("log"))
    except (OSError, EOFError, KeyError, RuntimeError, ValueError, zipfile.BadZipFile, zlib.error):
        return None


def store(key: str, products: Products) -> None:
    with contextlib.suppress(InputError, OSError), replacing(_entry(key), at_once=True) as scratch:
        with zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED) as entry:
            entry.writestr("bitstream", products.bitstream)
            entry.writestr("figures", json.dumps(products.figures))
            entry.writestr("log", products.log)


def _entry(key: str) -> Path:
    return cache_dir("builds") / f"{key}.zip"
