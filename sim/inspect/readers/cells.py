"""What the cells of a CSV export say: levels, sample numbers, and the names of columns."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

NO_DATA = 2  # the level of a cell that Saleae marks X

_LEVELS = {b"0": 0, b"1": 1, b"false": 0, b"true": 1, b"low": 0, b"high": 1, b"x": NO_DATA}
_NUMBER = re.compile(
    r"[-+]?(\d+[.,]?\d*|[.,]\d+|\d{1,3}([.,'\u2019\s]\d{2,3})+([.,]\d*)?)(e[-+]?\d+)?|0x[0-9a-f]+",
    re.IGNORECASE,
)
DATE = re.compile(r"\d{4}-\d\d-\d\dT\d\d:")
_GROUPED = re.compile(rb"([-+]?[1-9]\d{0,2}(?:\.\d\d)*(?:\.\d{3})+)(\.0{0,2})?")
# Columns that Saleae, Kingst and DSView give the table of a protocol decoder.
_OF_A_DECODER = re.compile(
    r"packet( ?id)?|value|start_time|duration|analy[sz]er name|decoded.*|(parity|framing) error"
    r"|\d+:\w+:.*",
    re.IGNORECASE,
)


def level_of(cell: bytes) -> int | None:
    return _LEVELS.get(re.sub(rb"[.,]0*$", b"", cell.lower()))


def is_value(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell) or DATE.match(cell)) or level_of(cell.encode()) is not None


def is_of_a_decoder(column_name: str) -> bool:
    return bool(_OF_A_DECODER.fullmatch(column_name))


def held_over_gaps(levels: NDArray[np.uint8], before: int | None) -> NDArray[np.uint8]:
    """With the last known level where there is no data, or else the first, so as to add no edge."""
    known = levels != NO_DATA
    if before is None:
        before = int(levels[known.argmax()]) if known.any() else 0
    last_known = np.maximum.accumulate(np.where(known, np.arange(len(levels)), -1))
    return np.append(levels, np.uint8(before))[last_known]


class SampleNumbers:
    """Reads whole numbers as spreadsheets rewrite them: 426240.0, 4.26240E+05 or 426,240.

    Cells have points in place of commas. `trial` has the first of them.
    """

    def __init__(self, trial: Sequence[bytes]) -> None:
        # 12.000 is twelve where every number ends like that, and elsewhere twelve thousand.
        self._decimals = b".000" if all(cell.endswith(b".000") for cell in trial) else b""

    def read(self, cells: NDArray[np.bytes_]) -> NDArray[np.float64]:
        """Raises ValueError unless each is a whole number."""
        if np.char.isdigit(cells).all():
            return cells.astype(np.float64)
        numbers = np.array([self._number(cell) for cell in cells.tolist()])
        if (numbers != np.rint(numbers)).any():
            raise ValueError
        return numbers

    def _number(self, cell: bytes) -> float:
        # The bytes of apostrophes and fixed spaces, in UTF-8 and in Windows' code pages.
        cell = cell.translate(None, b"'\xc2\xa0\xe2\x80\xaf\x99\x92").removesuffix(self._decimals)
        grouped = _GROUPED.fullmatch(cell)
        return float(grouped[1].replace(b".", b"") if grouped else cell)
