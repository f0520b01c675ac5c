"""Tells a panel file that `inspect` wrote from one that someone has edited or written."""

from __future__ import annotations

import hashlib
import itertools
import os
from collections.abc import Iterable
from pathlib import Path

from spwm.spec.files import MAX_TEXT_BYTES

_SEAL = "# `spwm inspect` never replaces this file once it is edited. It tells by this sum: "


def sealed(text: str) -> str:
    """With a last line that any edit will belie."""
    return f"{text}\n{_SEAL}{hashlib.sha256(text.encode()).hexdigest()[:12]}\n"


def place_for_panel_file(folder: Path, keep: Iterable[Path]) -> Path:
    """The first name under which there is nothing to lose."""
    kept = [path for path in keep if path.exists()]
    numbered = (f"captured-panel-{number}.toml" for number in itertools.count(2))
    paths = (folder / n for n in itertools.chain(("panel.toml", "captured-panel.toml"), numbered))
    return next(
        path
        for path in paths
        if not os.path.lexists(path) or (_is_unedited(path) and not any(map(path.samefile, kept)))
    )


def _is_unedited(path: Path) -> bool:
    try:
        if path.is_symlink() or not path.is_file() or path.stat().st_size > MAX_TEXT_BYTES:
            return False
        text = path.read_bytes().decode()
    except (OSError, UnicodeDecodeError):
        return False
    return text == sealed(text.rpartition(f"\n{_SEAL}")[0])
