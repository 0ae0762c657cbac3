"""Check the order and the spacing of a time series that has numbered rows and a column of dates."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayes_shrink._warn import warn
from bayes_shrink.data.dating import spell
from bayes_shrink.data.spellings import conversion

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = re.compile(
    rf"({'|'.join(_MONTHS)})(?:uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?(?![a-z])"
)
_YEAR_FIRST = r"\d{4}([-/.]\d\d?([-/.]\d\d?([ t]\d.*)?)?|[-: ]?[qmw]\d\d?)"
_YEAR_LAST = r"\d\d?[-/., ]+\d\d?[-/., ]+\d{2,4}( \d.*)?|q?\d\d?[-/., ]+\d{4}|\d\d?[- ]{2}\d\d"
_DATE_NAME = re.compile(r"(?i:(.*[_ .])?date|yyyymm(dd)?|year|(date)?time(stamp)?|period)")
_TEXT_YEAR = r"(1[5-9]|2[0-4])\d\d"
_LOOSE_YEAR_FIRST = rf"fy ?{_TEXT_YEAR}|{_TEXT_YEAR}([-: ]+\d\d?([- ]+\d\d?)?|[-: ]?[sh][12])"
_YEARS = 1500, 2499
_DAY = 86_400.0  # seconds
_LONGEST_CLOSURE = 14  # days on which a market does not trade


class Reading(NamedTuple):
    """One way to read a column, without its missing values, as dates."""

    column: pd.Series
    fields: NDArray[Any]
    """(row, part): a year and its smaller parts, or one number that counts time."""
    in_seconds: bool = False

    @property
    def times(self) -> NDArray[Any]:
        """Numbers that rise with time, such as 20200131."""
        return self.fields @ 100.0 ** np.arange(self.fields.shape[1])[::-1]

    @property
    def rises(self) -> bool:
        """Whether the column runs oldest first."""
        return bool((np.diff(self.times) >= 0).all())


def check_order(frame: pd.DataFrame, role: str) -> None:
    """Require a column of dates to run oldest first, unless the index itself tells the time."""
    finest = _finest_readings(frame)
    if not finest or any(x.rises for x in finest):
        return
    column, times = finest[0].column, finest[0].times
    name, at = str(column.name), int(np.argmax(np.diff(times) < 0))
    descending = any(x.column is column and (np.diff(x.times) <= 0).all() for x in finest)
    remedy = f"use .sort_values({_keys(name, frame)!r}, ignore_index=True)"
    if not _sorts_by_date(column, times):
        if call := conversion(column):
            remedy = f"convert it with {call} and {remedy}"
        elif descending:
            remedy = "use .iloc[::-1].reset_index(drop=True)"
        else:
            remedy = f"replace the text by dates and {remedy}"
    raise ValueError(
        f"The dates in column {name!r} of {role} are "
        f"{'descending' if descending else 'out of order'}: {spell(column.iloc[at + 1])} follows "
        f"{spell(column.iloc[at])}. Rows must run oldest first, so {remedy}. If the column does "
        "not date the rows, drop it, or give the rows an index of dates."
    )


def warn_if_uneven(frame: pd.DataFrame, role: str) -> None:
    """Warn of a repeat or a gap in a column of dates, unless the index itself tells the time."""
    readings = [x for x in _finest_readings(frame) if x.rises and np.ptp(x.times)]
    readings = [x for x in readings if x.fields.shape[1] < 3 or x.fields[:, 1].max() <= 12]
    readings.sort(key=_irregularity)  # which settles whether the day or the month comes first
    faults = [_unevenness(x) for x in readings]
    if faults and all(faults):
        warn(
            f"The dates in column {readings[0].column.name!r} of {role} {faults[0]} The rows are "
            "fitted as one series of equal steps."
        )


def _sorts_by_date(column: pd.Series, times: NDArray[Any]) -> bool:
    """Whether sorting a column as it stands puts its dates in order."""
    if pd.api.types.infer_dtype(column.astype(object)) != "string":
        return not isinstance(column.dtype, pd.CategoricalDtype) or _sorted_by(column, times)
    return bool(column.str.match(r"(?i)(fy ?)?\d{4}").all()) and _sorted_by(column, times)


def _sorted_by(column: pd.Series, times: NDArray[Any]) -> bool:
    return bool((np.diff(times[column.argsort().to_numpy()]) >= 0).all())


def _irregularity(reading: Reading) -> float:
    steps = np.diff(_places(reading)[0])
    return float(steps.std() / steps.mean()) if steps.any() else 0.0


def _unevenness(reading: Reading) -> str | None:
    """What is wrong with the spacing of dates that are in order, as the rest of a sentence."""
    column, times = reading.column, reading.times
    counts, repeats = np.unique(times, return_counts=True)[1], np.diff(times) == 0
    repeats &= column.duplicated().to_numpy()[1:]  # a reading of text leaves out the minutes
    yearly = reading.fields.shape[1] == 1 and _look_like_years(times)
    within_years = yearly and (counts.max() in (4, 12) or counts.max() >= 52)
    if repeats.any() and not within_years:
        date = spell(column.iloc[int(repeats.argmax())])
        return f"repeat, first at {date}. If they stack several units, fit each by itself."
    places, in_seconds = _places(reading)
    steps = np.diff(places) / np.diff(column.index)  # a row without a date still takes a step
    if not (steps > 0).any():
        return None
    longest = 1.5 * np.median(steps[steps > 0])
    if in_seconds and longest < 2 * _DAY:
        days, hours = np.unique(places // _DAY % 7), np.unique(places // 3600 % 24)
        if days.size < 7 and np.ptp(places) >= 3 * _DAY:  # trading days
            longest = _LONGEST_CLOSURE * _DAY
        elif hours.size < 20:  # opening hours
            longest = 1.5 * _DAY
    if not (gaps := steps > longest).any():
        return None
    before, after = (spell(x) for x in column.iloc[gaps.argmax() :][:2])
    return (
        f"have a gap between {before} and {after}. To allow for it, put the rows back, with the "
        "response missing."
    )


def _places(reading: Reading) -> tuple[NDArray[Any], bool]:
    """Numbers whose differences are spans of time, and whether they count seconds."""
    fields, first = reading.fields, reading.fields[:, 0]
    if fields.shape[1] == 1 and not reading.in_seconds:
        for count in (2, 3):  # as in 202001 and 20200131
            parts = first[:, None] // 100 ** np.arange(count)[::-1]
            parts[:, 1:] %= 100
            if _look_like_years(parts[:, 0]) and np.isin(parts[:, 1], range(1, 13)).all():
                fields = parts
    years = fields[:, 0]
    if fields.shape[1] == 1 or (np.unique(years).size == years.size and np.ptp(years) > 2):
        return years, reading.in_seconds
    if fields.shape[1] == 2:
        each_year = next((n for n in (2, 4, 12) if fields[:, 1].max() <= n), 52.5)
        return years * each_year + fields[:, 1], False
    if fields.shape[1] == 4:
        return np.zeros(len(fields)), False  # the minutes were not read
    months = (12 * (years - 1970) + fields[:, 1] - 1).astype(int).astype("datetime64[M]")
    return _DAY * (months.astype("datetime64[D]").astype(int) + fields[:, 2]), True


def _finest_readings(frame: pd.DataFrame) -> list[Reading]:
    """The readings that tell the most rows apart. There are none if the index tells the time."""
    index = frame.index
    if not pd.api.types.is_numeric_dtype(index) or _DATE_NAME.fullmatch(str(index.name)):
        return []
    frame = frame.reset_index(drop=True)
    readings = [x for name in frame for x in _readings(frame[name].dropna(), frame)]
    counts = [np.unique(x.times).size for x in readings]
    return [x for x, n in zip(readings, counts, strict=True) if 2 * n > max(counts)]


def _keys(name: str, frame: pd.DataFrame) -> list[str]:
    """The columns that date a row together: a year goes with any quarter, month and day."""
    if name.lower() != "year":
        return [name]
    held = {key.lower(): key for key, dtype in frame.dtypes.items() if dtype.kind in "iuf"}
    return [name, *(held[key] for key in ("quarter", "month", "day") if key in held)]


def _readings(column: pd.Series, frame: pd.DataFrame) -> list[Reading]:
    """Each way to read ``column`` as dates. There may be none."""
    if len(column) < 2:
        return []
    if column.dtype.kind in "biuf":
        return _number_readings(column, frame)
    values = column.astype(object)
    kind = pd.api.types.infer_dtype(values)
    if kind == "period":
        if values.iloc[0].freqstr[0] in "YQMW":
            return [Reading(column, np.array([[period.ordinal] for period in values]))]
        values, kind = values.map(lambda period: period.start_time), "datetime"
    if kind.startswith("date"):
        dates = pd.DatetimeIndex(pd.to_datetime(values, utc=True, errors="coerce"))
        per_second = np.timedelta64(1, "s") / np.timedelta64(1, dates.unit)
        return [Reading(column, dates.asi8[:, None] / per_second, in_seconds=True)]
    return [Reading(column, x) for x in _text_fields(values)] if kind == "string" else []


def _number_readings(column: pd.Series, frame: pd.DataFrame) -> list[Reading]:
    """Numbers are dates by the name of their column, or else if they count down as dates would."""
    name, values = str(column.name), column.to_numpy(float)
    may_be_measured = name.lower() in ("time", "period")
    if _DATE_NAME.fullmatch(name) and not may_be_measured:
        parts = frame.loc[column.index, _keys(name, frame)].astype(float).fillna(0.0)
        if parts.shape[1] > 2 and {"quarter", "month"} <= set(parts.columns.str.lower()):
            parts = parts.loc[:, parts.columns.str.lower() != "quarter"]
        in_seconds = bool(1e8 < values.min() < 1e10)
        return [Reading(column, parts.to_numpy(), in_seconds)] if values.min() >= 1000 else []
    if not (may_be_measured or _look_like_years(values)):
        return []
    steps = np.diff(values)
    if not may_be_measured and np.isin(steps, (0, -1)).all():  # years that have several rows
        steps = steps[steps < 0]
    counts_down = len(steps) > 2 and steps[0] < 0 and np.allclose(steps, steps[0])
    return [Reading(column, values[:, None])] if counts_down else []


def _look_like_years(values: NDArray[Any]) -> bool:
    return bool(_YEARS[0] <= values.min() and values.max() <= _YEARS[1] and not (values % 1).any())


def _text_fields(values: pd.Series) -> list[NDArray[Any]]:
    """Read text as `Reading.fields`, with the day before the month and after it."""
    texts = [
        _MONTH.sub(lambda found: f" {_MONTHS.index(found[1]) + 1} ", text.lower()).strip()
        for text in values
    ]
    for pattern, width in ((_YEAR_FIRST, 4), (_LOOSE_YEAR_FIRST, 3), (_YEAR_LAST, 3)):
        if all(re.fullmatch(pattern, text) for text in texts):
            parts = pd.DataFrame([list(map(int, re.findall(r"\d+", x)[:width])) for x in texts])
            fields = np.array(parts.fillna(0), float)
            if pattern is not _YEAR_LAST:
                return [fields]
            if fields[:, -1].max() < 100:  # years of two digits may pass into a new century
                fields[:, -1] = 2000 + np.unwrap(fields[:, -1], period=100)
            return [np.roll(fields, 1, axis=1), fields[:, ::-1]]
    return []
