"""Read cells as dates that follow one another, which settles whether 3/1 is March or January."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import NDArray

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_ORDERS = ("mdy", "dmy", "ymd", "my", "ym")
_PERIODS = {1: "month", 3: "quarter", 6: "half year", 12: "year"}
_TIME = re.compile(r"[ t]\d\d?:\d\d.*")
_FIRST_YEAR = 1959  # of the data, which dates a year of two digits
_SERIAL_ZERO = date(1899, 12, 30)


def read_dates(cells: Sequence[str | float], lines: Sequence[int], plain: bool) -> pd.DatetimeIndex:
    """Read cells as months or quarters, each a month's first day.

    FRED-QD dates a quarter by its last month. A ``plain`` download may have any frequency.
    """
    readers: list[Callable[[str], date]] = [_serial, _quarter, *map(_in_order, _ORDERS)]
    texts = [f"{cell:.10g}" if isinstance(cell, float) else cell.lower() for cell in cells]
    readings = [[_date(read, text) for text in texts] for read in readers]
    whole = [days for days in readings if date.min not in days]
    if not whole:
        at = min(readings, key=lambda days: days.count(date.min)).index(date.min)
        raise ValueError(
            f"line {lines[at]} begins with {cells[at]!r}, which is not a date as the others are "
            "written. Correct it, or delete the line"
        )
    usual = list(_PERIODS) if plain else [1, 3]
    days = max(whole, key=lambda x: np.isin(np.abs(_steps(x)), usual).sum())
    steps, swapped = _steps(days), _steps([_unswap(day) for day in days])
    step = max(size for size in usual if size <= max(1, np.median(np.abs(steps))))
    if not (wrong := np.flatnonzero(steps != step)).size:
        month = days[0].month - 1
        anchored = {3: f"QS-{_MONTHS[month % 3 + 9].upper()}", 12: f"YS-{_MONTHS[month].upper()}"}
        freq = anchored.get(step, f"{step}MS")
        return pd.date_range(days[0].replace(day=1), periods=len(days), freq=freq, name="date")
    at = int(wrong[0]) + 1
    daily = plain and days[0].year == days[-1].year and np.median(np.abs(steps)) == 0
    if not daily and swapped[at - 1] != steps[at - 1] and np.isin(swapped, usual).all():
        raise ValueError(
            f"day and month seem swapped: {cells[at]!r} on line {lines[at]} follows "
            f"{cells[at - 1]!r}. A spreadsheet that puts the day first does that. Download the "
            "file again, and read it without saving it from there"
        )
    if plain and not any(all(day.day == 1 for day in x) for x in whole):
        days = max(whole, key=lambda x: sum(0 < (b - a).days <= 14 for a, b in pairwise(x)))
        if np.median(np.abs(gaps := np.diff([day.toordinal() for day in days]))) <= 14:
            if (gaps > 0).all():
                return pd.DatetimeIndex(list(map(str, days)), freq="infer", name="date")
            at, steps, step = int(np.argmax(gaps <= 0)) + 1, gaps, 0
    fault = {1: "a gap", 0: "a repeat", -1: "a step back"}[int(np.sign(steps[at - 1]))]
    raise ValueError(
        f"{cells[at]!r} on line {lines[at]} follows {cells[at - 1]!r}, which is {fault}. Dates "
        f"must rise{f' by one {_PERIODS[step]} a row' if step else ''}"
    )


def _steps(days: Sequence[date]) -> NDArray[np.int64]:
    """The number of months from each date to the next."""
    return np.diff([12 * day.year + day.month for day in days])


def _unswap(day: date) -> date:
    """The first of a month, if ``day`` is what that becomes when day and month change places."""
    return date(day.year, day.day, 1) if day.month == 1 and day.day <= 12 else day


def _date(read: Callable[[str], date], text: str) -> date:
    """The date in ``text``, or ``date.min`` if ``read`` finds none."""
    with suppress(ValueError, OverflowError):
        found = read(_TIME.sub("", text))
        return found if (1900 if read is _serial else 1700) < found.year < 2200 else date.min
    return date.min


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
