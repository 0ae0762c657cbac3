"""Refuse a time series whose rows are numbered, while a column says they are out of order."""

import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayes_shrink.data.dating import spell

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = re.compile(
    rf"({'|'.join(_MONTHS)})(?:uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?(?![a-z])"
)
_YEAR_FIRST = r"\d{4}([-/.]\d\d?([-/.]\d\d?([ t]\d.*)?)?|[-: ]?[qmw]\d\d?)"
_YEAR_LAST = r"\d\d?[-/., ]+\d\d?[-/., ]+\d{2,4}( \d.*)?|q?\d\d?[-/., ]+\d{4}|\d\d?[- ]{2}\d\d"
_DATE_NAME = re.compile(r"(?i:(.*[_ .])?date|yyyymm(dd)?|year|(date)?time(stamp)?|period)")


def check_order(frame: pd.DataFrame, role: str) -> None:
    """Require a column of dates to run oldest first, unless the index itself tells the time."""
    index = frame.index
    if not pd.api.types.is_numeric_dtype(index) or _DATE_NAME.fullmatch(str(index.name)):
        return
    columns = {
        name: frame[name].dropna()
        for name, dtype in frame.dtypes.items()
        if dtype.kind not in "biuf" or _DATE_NAME.fullmatch(name)
    }
    readings = [(name, x) for name, column in columns.items() for x in _readings(column, frame)]
    counts = [np.unique(x).size for _, x in readings]
    finest = [each for each, n in zip(readings, counts, strict=True) if 2 * n > max(counts)]
    if not finest or any((x[1:] >= x[:-1]).all() for _, x in finest):
        return
    name, times = finest[0]
    at, column = int(np.argmax(times[1:] < times[:-1])), columns[name]
    fault = "descending" if (times[1:] <= times[:-1]).all() else "out of order"
    converted = "" if column.dtype.kind in "iufM" else "convert it with pd.to_datetime and "
    raise ValueError(
        f"The dates in column {name!r} of {role} are {fault}: {spell(column.iloc[at + 1])} follows "
        f"{spell(column.iloc[at])}. Rows must run oldest first, so {converted}use "
        f".sort_values({_keys(name, frame)!r}, ignore_index=True). If the column does not date the "
        "rows, drop or rename it."
    )


def _keys(name: str, frame: pd.DataFrame) -> list[str]:
    """The columns that date a row together: a year goes with any quarter, month and day."""
    if name.lower() != "year":
        return [name]
    held = {key.lower(): key for key, dtype in frame.dtypes.items() if dtype.kind in "iuf"}
    return [name, *(held[key] for key in ("quarter", "month", "day") if key in held)]


def _readings(column: pd.Series, frame: pd.DataFrame) -> list[NDArray[Any]]:
    """Numbers that rise with time, for each way to read ``column`` as dates. There may be none."""
    if len(column) < 2:
        return []
    if column.dtype.kind in "biuf":
        name, values = str(column.name), column.to_numpy(float)
        if name.lower() in ("time", "period"):  # it may be a measurement, unless it counts down
            steps = np.diff(values)
            return (
                [values] if len(steps) > 2 and steps[0] < 0 and np.allclose(steps, steps[0]) else []
            )
        parts = frame.loc[frame[name].notna(), _keys(name, frame)].astype(float).fillna(0.0)
        return [_packed(parts.to_numpy())] if values.min() >= 1000 else []
    values = column.astype(object)
    kind = pd.api.types.infer_dtype(values)
    if kind == "period":
        return [np.array([period.ordinal for period in values])]
    if kind.startswith("date"):
        return [pd.DatetimeIndex(pd.to_datetime(values, utc=True, errors="coerce")).asi8]
    return _text_readings(values) if kind == "string" else []


def _text_readings(values: pd.Series) -> list[NDArray[Any]]:
    """Read text as dates, with the day before the month and after it."""
    texts = [
        _MONTH.sub(lambda found: f" {_MONTHS.index(found[1]) + 1} ", text.lower()).strip()
        for text in values
    ]
    for pattern, width in ((_YEAR_FIRST, 4), (_YEAR_LAST, 3)):
        if all(re.fullmatch(pattern, text) for text in texts):
            parts = pd.DataFrame([list(map(int, re.findall(r"\d+", x)[:width])) for x in texts])
            fields = np.array(parts.fillna(0), float)
            if pattern is _YEAR_FIRST:
                return [_packed(fields)]
            if fields[:, -1].max() < 100:  # years of two digits may pass into a new century
                fields[:, -1] = np.unwrap(fields[:, -1], period=100)
            return [_packed(np.roll(fields, 1, axis=1)), _packed(fields[:, ::-1])]
    return []


def _packed(fields: NDArray[np.float64]) -> NDArray[np.float64]:
    """Join a year and its smaller parts, (row, part), into numbers such as 20200131."""
    return fields @ 100.0 ** np.arange(fields.shape[1])[::-1]
