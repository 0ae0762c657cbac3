"""Read cells as consecutive months or quarters, which settles whether 3/1 is March or January."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date, timedelta

import numpy as np
import pandas as pd

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_ORDERS = ("mdy", "dmy", "ymd", "my", "ym")
_TIME = re.compile(r"[ t]\d\d?:\d\d.*")
_FIRST_YEAR = 1959  # of the data, which dates a year of two digits
_SERIAL_ZERO = date(1899, 12, 30)


def read_dates(cells: Sequence[str | float], lines: Sequence[int]) -> pd.DatetimeIndex:
    """Read cells as dates, each a month's first day. FRED-QD dates a quarter by its last month."""
    readers: list[Callable[[str], date]] = [_serial, _quarter, *map(_in_order, _ORDERS)]
    texts = [f"{cell:.10g}" if isinstance(cell, float) else cell.lower() for cell in cells]
    readings = [np.array([_month(read, text) for text in texts]) for read in readers]
    whole = [months for months in readings if months.all()]
    if not whole:
        at = int(np.argmin(max(readings, key=np.count_nonzero) > 0))
        raise ValueError(
            f"line {lines[at]} begins with {cells[at]!r}, which is not a date as the others are "
            "written. Correct it, or delete the line"
        )
    months = max(whole, key=lambda x: np.isin(np.abs(np.diff(x)), (1, 3)).sum())
    steps = np.diff(months)
    step = 3 if np.median(np.abs(steps)) >= 3 else 1
    if (wrong := np.flatnonzero(steps != step)).size:
        at = wrong[0] + 1
        fault = {1: "a gap", 0: "a repeat", -1: "a step back"}[int(np.sign(steps[at - 1]))]
        raise ValueError(
            f"{cells[at]!r} on line {lines[at]} follows {cells[at - 1]!r}, which is {fault}. Dates "
            f"must rise by one {'month' if step == 1 else 'quarter'} a row"
        )
    first = date(months[0] // 12, months[0] % 12 + 1, 1)
    quarters = f"QS-{_MONTHS[months[0] % 3 + 9].upper()}"
    return pd.date_range(
        first, periods=len(cells), freq="MS" if step == 1 else quarters, name="date"
    )


def _month(read: Callable[[str], date], text: str) -> int:
    """The month of ``text``, counted from the year 0, or zero if ``read`` finds no date."""
    with suppress(ValueError, OverflowError):
        found = read(_TIME.sub("", text))
        return 12 * found.year + found.month - 1 if 1900 < found.year < 2200 else 0
    return 0


def _serial(text: str) -> date:
    """Read a date that a spreadsheet wrote as a count of days."""
    return _SERIAL_ZERO + timedelta(int(text))


def _quarter(text: str) -> date:
    year, quarter = re.split(r"[-: ]?q", text)
    return date(int(year), 3 * int(quarter), 1)


def _in_order(order: str) -> Callable[[str], date]:
    def read(text: str) -> date:
        compact = re.fullmatch(r"(\d{4})(\d\d)(\d\d)|(\d{4})m?(\d\d?)", text)
        words = list(filter(None, compact.groups())) if compact else re.findall(r"\d+|[a-z]+", text)
        parts = dict(zip(order, words, strict=True))
        month = int(parts["m"]) if parts["m"].isdigit() else _MONTHS.index(parts["m"][:3]) + 1
        if len(parts["y"]) not in (2, 4):
            raise ValueError(text)
        year = int(parts["y"])
        year = year if year > 99 else _FIRST_YEAR + (year - _FIRST_YEAR) % 100
        return date(year, month, int(parts.get("d", 1)))

    return read
