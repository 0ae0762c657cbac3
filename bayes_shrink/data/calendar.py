"""The dates of a time series: that they are evenly spaced, and how they go on."""

from contextlib import suppress
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayes_shrink.data.frames import row_labels

_BY_POSITION = "If the rows are evenly spaced as they are, use .reset_index(drop=True)."
_ISO_DATE, _QUARTER = r"\d{4}-\d\d(-\d\d([ T].*)?)?", r"\d{4}[-: ]?[Qq][1-4]"


@dataclass(frozen=True)
class Calendar:
    """The spacing of a series' dates. Its fields are plain JSON, and are saved in a fit."""

    unit: str
    """The step's unit: "number", "months", "month_ends", or "pandas" for a pandas frequency."""
    step: Any

    def after(self, last: Any, count: int) -> NDArray[Any]:
        """The labels of the ``count`` rows that follow ``last``."""
        ahead = np.arange(1, count + 1)
        if self.unit == "number":
            return np.asarray(last + self.step * ahead)
        last = pd.Timestamp(last)
        if self.unit == "pandas":
            dates = pd.date_range(last, periods=count + 1, freq=self.step)[1:]
        else:
            day = {"day": 31} if self.unit == "month_ends" else {}
            dates = pd.DatetimeIndex(
                [last + pd.DateOffset(months=int(self.step * k), **day) for k in ahead]
            )
        if (labels := row_labels(dates)).dtype.kind != "M":
            raise ValueError(f"{count} steps reach past the year 2262, which no date can hold.")
        return labels

    def periods(self, dates: pd.Index) -> pd.Index:
        """Number dates by month, quarter or year, so that two dates of the same row match."""
        monthly = self.unit.startswith("month") and 12 % self.step == 0
        if not monthly or not isinstance(dates, pd.DatetimeIndex):
            return dates
        return (12 * dates.year + dates.month - 1) // self.step

    def within(self, labels: NDArray[Any], date: Any) -> NDArray[np.bool_]:
        """Mark the rows that ``date`` names: the one that holds a day, or all in a period."""
        index = pd.Index(labels)
        if not isinstance(index, pd.DatetimeIndex):
            return np.asarray(index == date)
        with suppress(ValueError, TypeError, OverflowError):
            if isinstance(date, str | Real | pd.Period):
                period = pd.Period(date if isinstance(date, pd.Period) else str(date))
                date, inside = period.start_time, index <= period.end_time
                if (inside := inside & (index >= date)).any():
                    return np.asarray(inside)
            day = pd.DatetimeIndex([pd.Timestamp(date).tz_localize(None)])
            return np.asarray(self.periods(index) == self.periods(day)[0])
        return np.zeros(len(index), bool)

    def locate(self, labels: NDArray[Any], date: Any, option: str) -> int:
        """The position of the first row `within` the date."""
        if not (inside := self.within(labels, date)).any():
            raise ValueError(
                f"{option}={date!r} is not among the dates, which run from {spell(labels[0])} to "
                f"{spell(labels[-1])}."
            )
        return int(inside.argmax())


def time_labels(index: pd.Index) -> pd.Index:
    """Convert an index to numbers or to dates with no time zone. Periods become first days."""
    if isinstance(index, pd.MultiIndex):
        raise ValueError(
            "The index has several levels, and a time series needs one of dates. With a year and a "
            "quarter, use pd.PeriodIndex.from_fields."
        )
    if pd.api.types.is_numeric_dtype(index):
        return index
    if not isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        index = _parse(index)
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if index.tz is not None:
        daily = len(index) < 2 or abs(index[1] - index[0]) > pd.Timedelta(hours=22)
        index = index.tz_localize(None) if daily else index.tz_convert(None)
    return index


def read_calendar(index: pd.Index) -> Calendar:
    """Check that three or more `time_labels` are evenly spaced, and return their calendar."""
    if index.hasnans:
        raise ValueError(f"The date of row {index.isna().argmax()} is missing.")
    if index.has_duplicates:
        raise ValueError(
            f"The date {spell(index[index.duplicated()][0])} is repeated. Keep one row for each."
        )
    if not index.is_monotonic_increasing:
        at = int(np.argmax(index[1:] < index[:-1]))
        fault = "descending" if index.is_monotonic_decreasing else "out of order"
        raise ValueError(
            f"The dates are {fault}: {spell(index[at + 1])} follows {spell(index[at])}. Use "
            ".sort_index()."
        )
    if not isinstance(index, pd.DatetimeIndex):
        step = _even_step(index, index.to_numpy(float))
        return Calendar("number", int(step) if index.dtype.kind in "iu" else step)

    months = (12 * index.year + index.month).to_numpy()
    monthly = np.diff(index).min() >= np.timedelta64(25, "D")
    if monthly and (index.is_month_end.all() or index.day.nunique() == 1):
        unit = "month_ends" if index.is_month_end.all() else "months"
        return Calendar(unit, int(_even_step(index, months)))
    frequency = index.freqstr or pd.DatetimeIndex(index, freq="infer").freqstr
    if frequency and (index == pd.date_range(index[0], periods=len(index), freq=frequency)).all():
        return Calendar("pandas", frequency)
    if monthly:  # such as the last trading days
        return Calendar("months", int(_even_step(index, months)))
    days = index.to_numpy("datetime64[D]")
    working = index.is_normalized and np.is_busday(days).all()
    seconds = (index - index[0]).total_seconds().to_numpy()
    step = _even_step(index, np.busday_count(days[0], days) if working else seconds)
    return Calendar("pandas", f"{step:.0f}{'B' if working else 's'}")


def spell(label: Any) -> str:
    """Write a row's label as text, leaving out a time of midnight."""
    dated = isinstance(label, pd.Timestamp | np.datetime64)
    return str(pd.Timestamp(label)).removesuffix(" 00:00:00") if dated else str(label)


def _even_step(index: pd.Index, places: NDArray[Any]) -> float:
    steps = np.diff(places)
    if (gaps := steps > steps.min() * (1 + 1e-6)).any():
        at = int(gaps.argmax())
        raise ValueError(
            f"The dates have a gap between {spell(index[at])} and {spell(index[at + 1])}. Put the "
            f"rows back with .asfreq() or .reindex(): their values may be missing. {_BY_POSITION}"
        )
    return float(steps.mean())


def _parse(index: pd.Index) -> pd.Index:
    """Parse an index of text as quarters or ISO dates, the spellings that cannot be misread."""
    text = index.astype(str)
    with suppress(ValueError):
        if text.str.fullmatch(_QUARTER).all():
            return pd.PeriodIndex(text.str.replace(r"[-: ]", "", regex=True).str.upper(), freq="Q")
        if text.str.fullmatch(_ISO_DATE).all():
            return pd.to_datetime(text, format="ISO8601")
    raise ValueError(
        f"The index holds text such as {text[0]!r}, which is not clearly a date. Convert it with "
        f"pd.to_datetime. {_BY_POSITION}"
    )
