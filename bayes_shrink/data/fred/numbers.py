"""Read cells as numbers, under the one decimal mark that fits the whole file."""

import math
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bayes_shrink.data.fred.cells import Row

MISSING = {"", ".", "na", "n/a", "#n/a", "nan", "null"}
_SPACES = " \u00a0\u202f'\u2019"


def read_numbers(rows: Sequence[Row], names: Sequence[str]) -> NDArray[np.float64]:
    """Read the cells as numbers of shape (row, name). Each row has a cell for each name."""
    point, comma = (_read(rows, *marks) for marks in (".,", ",."))
    faults = [np.argwhere(np.isinf(values)) for values in (point, comma)]
    if all(map(len, faults)):
        i, j = min(faults, key=len)[0]
        raise ValueError(
            f"{names[j]} is {rows[i].cells[j]!r} on line {rows[i].line}, which is not a number as "
            "the others are written. Correct it, or leave the cell empty"
        )
    if not any(map(len, faults)) and len(differ := np.argwhere(np.abs(point - comma) > 0)):
        i, j = differ[0]
        if rows[i].separator == "," and "." in str(rows[i].cells[j]):
            return point  # where commas split the cells, a point does not group thousands
        raise ValueError(
            f"{names[j]} is {rows[i].cells[j]!r} on line {rows[i].line}, which may be "
            f"{point[i, j]:g} or {comma[i, j]:g}, and no other number shows the decimal mark. Save "
            "it as .xlsx"
        )
    return comma if len(faults[0]) else point


def _read(rows: Sequence[Row], decimal: str, group: str) -> NDArray[np.float64]:
    """Read the cells with these decimal and group marks. Infinity marks one that is no number."""
    whole = rf"\d*|[1-9]\d{{0,2}}([{group}{_SPACES}]\d{{3}})+"
    form = re.compile(rf"[-+\u2212]?(?=\D?\d)({whole})([{decimal}]\d*)?([eE][-+]?\d+)?")
    plain = str.maketrans(decimal + "\u2212", ".-", group + _SPACES)

    def number(cell: str | float) -> float:
        if isinstance(cell, float):
            return cell
        if form.fullmatch(cell):
            return float(cell.translate(plain))
        return math.nan if cell.lower() in MISSING else math.inf

    return np.array([[number(cell) for cell in row.cells] for row in rows])
