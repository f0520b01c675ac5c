"""The key `scan`, as a panel's silkscreen or a listing spells it."""

from __future__ import annotations

import re
import unicodedata

from ..chip import Chip
from .table import Table, whole_number

_SPELLINGS = re.compile(
    r"(?<![\d.])1\s*[/:\\\u2044\u2215]\s*(\d{1,9})(?![\d./]?\d)"  # 1/16
    r"|(?<![\d./])(\d{1,9})[\s-]*(?:s|scans?|lines?|rows?|\u626b)(?![a-z])"  # 16S, and in Chinese
    r"|^(?:s|scan|1\s*(?:-|in|to|of))[\s:=_-]*(\d{1,9})$"  # S16
)


def read_scan(top: Table, chip: Chip, height: int) -> int:
    text = top.word("scan")
    scan = whole_number(top.get("scan"))
    if scan is None and text:
        scan = _spelt(unicodedata.normalize("NFKC", text[:200]))
    if scan is None or scan < 1:
        raise top.error("scan", "is not a number of scan lines", 'write it like 16 or "1/16".')
    if scan > chip.max_scan:
        raise top.error(
            "scan",
            f"the {chip.name} has at most {chip.max_scan} scan lines",
            "check the chip's marking, and the scan printed on the panel (such as 8S for 1/8).",
        )
    if scan > height:
        raise top.error(
            "scan",
            f"is more than height = {height}",
            "check both: scan is usually half the height.",
        )
    return scan


def _spelt(text: str) -> int | None:
    """The scan that the text names, unless it names two."""
    scans = {int("".join(groups)) for groups in _SPELLINGS.findall(text)}
    if re.search(r"\bstatic\b|\u9759\u6001", text):
        scans.add(1)
    return scans.pop() if len(scans) == 1 else None
