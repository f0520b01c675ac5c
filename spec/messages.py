"""Users' own words, made fit to quote in a message."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Mapping


def shown(value: object) -> str:
    """A value as a panel file would have it, cut short and with no control characters."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int) and value.bit_length() > 64:
        return "a huge number"
    if isinstance(value, Mapping):
        return "{...}"
    if isinstance(value, list | tuple):
        items = ["[...]" if isinstance(item, list | tuple) else shown(item) for item in value[:6]]
        return f"[{', '.join(items)}{', ...' if len(value) > 6 else ''}]"
    text = str(value)
    text = "".join(c if c.isprintable() else "?" for c in text[:60]) + "..." * (len(text) > 60)
    return f'"{text}"' if isinstance(value, str) else text


def suggestion(word: str, known: Iterable[str]) -> str:
    near = difflib.get_close_matches(word[:60], list(known), n=1)
    return f"did you mean {near[0]}? " if near else ""
