"""The dates of a time series: that they are evenly spaced, and how they go on."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayes_shrink.data.dating import Dating, Rows, is_intraday, read_dating
from bayes_shrink.data.dating import spell as spell
from bayes_shrink.data.frames import row_labels
from bayes_shrink.data.spellings import conversion

_BY_POSITION = "If the rows are evenly spaced as they are, use .reset_index(drop=True)."
_ISO_DATE, _QUARTER = r"\d{4}-\d\d(-\d\d([ T].*)?)?", r"\d{4}[-: ]?[Qq][1-4]"


@dataclass(frozen=True)
class Calendar(Dating):
    """The spacing of a series' dates. Its fields are plain JSON, and are saved in a fit."""

    unit: str
    """The step's unit: "number", "months", "month_ends", or "pandas" for a pandas frequency."""
    step: Any
    first: str | None = None
    """The date of row 0, if the rows are numbered because no file can hold their dates."""

    @classmethod
    def read(cls, description: Mapping[str, Any]) -> "Calendar":
        """The calendar of a fit, from the entries that `written` gave its description."""
        return cls(**description["calendar"] | description.get("labels", {}))

    def written(self) -> dict[str, Any]:
        spacing, own = {"unit": self.unit, "step": self.step}, super().written()
        if self.first is None:
            return {"calendar": spacing} | own
        labels = own.get("labels", {}) | spacing | {"first": self.first}
        return {"calendar": {"unit": "number", "step": 1}, "labels": labels}

    def after(self, last: Any, count: int) -> NDArray[Any]:
        """The labels of the ``count`` rows that follow ``last``."""
        if self.unit == "number" or self.first:
            return np.asarray(last + (1 if self.first else self.step) * np.arange(1, count + 1))
        if (labels := row_labels(self._dates_from(last, count)[1:])).dtype.kind != "M":
            raise ValueError(
                f"{count} steps reach past the year 2262, the last that a result can hold. Fit "
                "the data after .reset_index(drop=True), to number the steps instead."
            )
        return labels

    def periods(self, dates: pd.Index) -> pd.Index:
        """Number dates by month, quarter or year, so that two dates of the same row match."""
        if self.period or not self.unit.startswith("month") or 12 % self.step:
            return super().periods(dates)
        in_calendar_quarters = ["MAR", "JUN", "SEP"]
        if self.unit == "months":
            in_calendar_quarters += ["APR", "JUL", "OCT"]
        if self.year_end and not (self.step == 3 and self.year_end in in_calendar_quarters):
            return dates  # a date may begin or end its fiscal period, so no other stands for it
        return (12 * dates.year + dates.month - 1) // self.step

    def find(self, labels: Any, dates: pd.Index) -> list[Rows]:
        if self.first and len(labels) and not pd.api.types.is_numeric_dtype(dates):
            labels = self._dates_from(self.first, max(labels))[labels]
        return super().find(labels, dates)

    def mismatch(self, labels: Any, label: Any) -> str | None:
        if self.first and not isinstance(label, Real):
            labels = self._dates_from(self.first, max(labels))[labels]
            return replace(self, first=None).mismatch(labels, label)
        return super().mismatch(labels, label)

    def locate(self, labels: Any, date: Any, option: str) -> int:
        """The position of the first row that ``date`` names."""
        if not (rows := self.find(labels, pd.Index([date]))[0]).size:
            cause = self.mismatch(labels, date) or "is not among the dates."
            raise ValueError(
                f"{option}={date!r} {cause} The dates run from {self.spell(labels[0])} to "
                f"{self.spell(labels[-1])}."
            )
        return int(rows[0])

    def spell(self, label: Any) -> str:
        return super().spell(self._dates_from(self.first, label)[-1] if self.first else label)

    def _within_days(self) -> bool:
        return self.unit == "pandas" and is_intraday(self._dates_from("2001-01-01", 1))

    def _dates_from(self, start: Any, count: int) -> pd.DatetimeIndex:
        """The date ``start``, and those of the ``count`` rows that follow it."""
        start = pd.Timestamp(start)
        if not (start.nanosecond or str(self.step).endswith("ns")):
            start = start.as_unit("us")  # nanoseconds end in 2262
        if self.unit == "pandas":
            return pd.date_range(start, periods=count + 1, freq=self.step, unit=start.unit)
        day = {"day": 31} if self.unit == "month_ends" else {}
        return pd.DatetimeIndex(
            [start + pd.DateOffset(months=int(self.step * k), **day) for k in range(count + 1)]
        )


def time_labels(index: pd.Index) -> pd.Index:
    """Convert an index to numbers or to dates with no time zone. Periods become first days."""
    index = parse_dates(index)
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex) and index.tz is not None:
        return index.tz_convert(None) if is_intraday(index) else index.tz_localize(None)
    return index


def read_calendar(index: pd.Index) -> Calendar:
    """Check that an index of three or more rows is evenly spaced, and return its calendar."""
    labels = time_labels(index := parse_dates(index))
    return Calendar(*_spacing(labels), **asdict(read_dating(index, labels)))


def _spacing(index: pd.Index) -> tuple[str, Any]:
    """The unit and the step of `time_labels`."""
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
        return "number", int(step) if index.dtype.kind in "iu" else step

    months = (12 * index.year + index.month).to_numpy()
    monthly = np.diff(index).min() >= np.timedelta64(25, "D")
    if monthly and (index.is_month_end.all() or index.day.nunique() == 1):
        unit = "month_ends" if index.is_month_end.all() else "months"
        return unit, int(_even_step(index, months))
    frequency = index.freqstr or pd.DatetimeIndex(index, freq="infer").freqstr
    if frequency and (index == pd.date_range(index[0], periods=len(index), freq=frequency)).all():
        return "pandas", frequency
    if monthly:  # such as the last trading days
        return "months", int(_even_step(index, months))
    days = index.to_numpy("datetime64[D]")
    working = index.is_normalized and np.is_busday(days).all()
    seconds = (index - index[0]).total_seconds().to_numpy()
    step = _even_step(index, np.busday_count(days[0], days) if working else seconds)
    return "pandas", f"{step:.0f}{'B' if working else 's'}"


def _even_step(index: pd.Index, places: NDArray[Any]) -> float:
    steps = np.diff(places)
    if (gaps := steps > steps.min() * (1 + 1e-6)).any():
        at = int(gaps.argmax())
        raise ValueError(
            f"The dates have a gap between {spell(index[at])} and {spell(index[at + 1])}. Put the "
            f"rows back with .asfreq() or .reindex(): their values may be missing. {_BY_POSITION}"
        )
    return float(steps.mean())


def parse_dates(index: pd.Index, year_end: str | None = None) -> pd.Index:
    """Parse an index of text as quarters or ISO dates, the spellings that cannot be misread.

    Numbers, dates and periods stay as they are. Quarters are those of a year with this last month.
    """
    if isinstance(index, pd.MultiIndex):
        raise ValueError(
            "The index has several levels, and a time series needs one of dates. With a year and a "
            "quarter, use pd.PeriodIndex.from_fields."
        )
    if pd.api.types.is_numeric_dtype(index) or isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return index
    text = index.astype(str)
    with suppress(ValueError):
        if text.str.fullmatch(_QUARTER).all():
            quarters = text.str.replace(r"[-: ]", "", regex=True).str.upper()
            return pd.PeriodIndex(quarters, freq=f"Q-{year_end or 'DEC'}")
        if text.str.fullmatch(_ISO_DATE).all():
            return pd.to_datetime(text, format="ISO8601")
    call = conversion(text)
    remedy = f"Convert it with {call}" if call else "Replace it by dates, as from pd.period_range"
    raise ValueError(
        f"The index holds text such as {text[0]!r}, which is not clearly a date. {remedy}. "
        f"{_BY_POSITION}"
    )
