"""Find the rows that a date, a period or a text names, as pandas would on the user's own index."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timezone
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayes_shrink._warn import warn

Rows = NDArray[np.intp]
_CALENDAR_PERIODS = ("M", "Q-DEC", "Y-DEC")


@dataclass(frozen=True, kw_only=True)
class Dating:
    """What the user's index knew of its dates, and a fit's plain labels do not. Fields are JSON."""

    zone: str | None = None
    """The time zone of the index."""
    utc: bool = False
    """Whether the labels are in UTC, and not on the clock of ``zone``."""
    period: str | None = None
    """The frequency of an index of periods, whose labels are their starts."""
    year_end: str | None = None
    """The month, such as "MAR", by which pandas numbers the quarters of a fiscal year."""

    def written(self) -> dict[str, Any]:
        """The entries of a fit's description. Plain dates and calendar periods need none."""
        own = {k: x for k, x in vars(self).items() if x and k in Dating.__annotations__}
        return {"labels": own} if own and self.period not in _CALENDAR_PERIODS else {}

    def find(self, labels: Any, dates: pd.Index) -> list[Rows]:
        """For each of ``dates``, the positions that it names among the rows' ``labels``."""
        rows = pd.Index(labels)
        if not isinstance(rows, pd.DatetimeIndex):
            return [np.flatnonzero(rows == label) for label in dates]
        if not isinstance(dates, pd.DatetimeIndex):
            return [self._named(rows, label) for label in dates]
        return self._holding(rows, dates)

    def mismatch(self, labels: Any, label: Any) -> str | None:
        """Why ``label`` names no row, as the rest of a sentence. None if it is out of range."""
        rows = pd.Index(labels)
        if not isinstance(rows, pd.DatetimeIndex):
            if not isinstance(label, Real):
                return (
                    f"is not a number, and the rows are labelled by numbers such as {rows[-1]}. "
                    "Give a number, without quotes."
                )
            when: Any = label
        elif (when := self._read(label)) is None:
            example = self.spell(rows[-1])
            if self.period and self.period.startswith("Q"):
                example = str(rows[-1].to_period(self.period))
            unread = f"cannot be read as a date. Write it like {example!r}."
            return None if isinstance(label, Real) else unread
        elif self.find(rows, pd.Index([label]))[0].size:
            return None
        elif isinstance(when, pd.Period):
            when = when.start_time
            when += rows[0] - self._local(rows)[0]
        else:
            when = self.as_labels(pd.DatetimeIndex([when]), rows)[0]
        if not rows[0] < when < rows[-1]:
            return None
        after = int(rows.searchsorted(when))
        return (
            f"names no row: the nearest are {self.spell(rows[after - 1])} and "
            f"{self.spell(rows[after])}. Give one of those."
        )

    def periods(self, dates: pd.Index) -> pd.Index:
        """Replace dates by keys that are equal for two dates of the same row."""
        return dates.to_period(self.period) if self.period else dates

    def as_labels(self, dates: pd.DatetimeIndex, rows: pd.DatetimeIndex) -> pd.DatetimeIndex:
        """Put ``dates`` on the clock of the labels ``rows``, which have no time zone."""
        if dates.tz is None:
            if self.utc and not self._local(rows).equals(rows):
                warn(
                    f"The data are in the time zone {self.zone}, and dates without one are read as "
                    f"UTC, like the labels of results. For local times, use "
                    f".tz_localize({self.zone!r})."
                )
            return dates
        if self.utc:
            return dates.tz_convert(None)
        own = dates.tz_localize(None)
        if self.zone:  # midnight in another zone still names its own day
            local = dates.tz_convert(self.zone).tz_localize(None)
            return local.where((local - local.normalize()).isin(rows - rows.normalize()), own)
        if self._within_days() and not own.equals(dates.tz_convert(None)):
            raise ValueError(
                f"These dates are in the time zone {dates.tz}, and none is known for the data. Use "
                ".tz_localize(None) if the data's labels are local times, or .tz_convert(None) if "
                "they are UTC."
            )
        return own

    def spell(self, label: Any) -> str:
        """Write a row's label as text that names the row."""
        if self.utc and isinstance(label, pd.Timestamp | np.datetime64):
            return str(pd.Timestamp(label, tz="UTC").tz_convert(self.zone))
        return spell(label)

    def _within_days(self) -> bool:
        """Whether rows may be less than a day apart."""
        return True

    def _local(self, rows: pd.DatetimeIndex) -> pd.DatetimeIndex:
        return rows.tz_localize("UTC").tz_convert(self.zone).tz_localize(None) if self.utc else rows

    def _holding(self, rows: pd.DatetimeIndex, dates: pd.DatetimeIndex) -> list[Rows]:
        """For each instant, the row that holds it, if there is one."""
        found = self.periods(rows).get_indexer(self.periods(self.as_labels(dates, rows)))
        return [np.array([row] if row >= 0 else [], np.intp) for row in found]

    def _named(self, rows: pd.DatetimeIndex, label: Any) -> Rows:
        """The rows inside the span of time that ``label`` names, or else the row that holds it."""
        when = self._read(label)
        if when is None:
            return np.empty(0, np.intp)
        if isinstance(when, pd.Timestamp):
            return self._holding(rows, pd.DatetimeIndex([when]))[0]
        local = self._local(rows)
        if self.period and not isinstance(label, pd.Period):  # all periods that it overlaps
            first, last = (when.asfreq(self.period, end).ordinal for end in ("start", "end"))
            held = local.to_period(self.period).asi8
            return np.flatnonzero((first <= held) & (held <= last))
        if self.period and _straddles(when, self.period):
            return np.empty(0, np.intp)
        ahead = local.to_period(when.freq).asi8 - when.ordinal
        inside = np.flatnonzero((ahead >= 0) & (ahead < when.freq.n))
        if _is_time(when) and local[inside].has_duplicates:
            raise ValueError(
                f"The clock shows {label} twice in {self.zone}. Add the offset from UTC, as in "
                f"{self.spell(rows[inside[0]])!r}."
            )
        if inside.size or self.utc:
            return inside
        with suppress(ValueError, OverflowError):
            return self._holding(rows, pd.DatetimeIndex([when.start_time]))[0]
        return inside

    def _read(self, label: Any) -> pd.Timestamp | pd.Period | None:
        """Read a label as an instant, or as a span of local time. None if it is neither."""
        if isinstance(label, date) and not isinstance(label, datetime):
            label = f"{label} 00:00"
        with suppress(ValueError, TypeError, OverflowError):
            if not isinstance(label, str | Real):
                when = label if isinstance(label, pd.Period) else pd.Timestamp(label)
                return None if when is pd.NaT else when
            if ":" in (text := str(label)) and (instant := pd.Timestamp(text)).tz is not None:
                return instant
            if (span := pd.Period(text)) is pd.NaT:
                return None
            if self.year_end and span.freqstr.startswith("Q"):
                span = pd.Period(year=span.year, quarter=span.quarter, freq=f"Q-{self.year_end}")
                return span if self.period else span.asfreq("M", "start").asfreq("Q")
            yearly = self.period and "Y-" in self.period and span.freqstr.startswith("Y")
            return span.asfreq("D", "start") if yearly else span
        return None


def read_dating(index: pd.Index, labels: Any) -> Dating:
    """Record what is lost when the user's ``index`` is kept as ``labels``."""
    if not isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return Dating()
    # On the starts of calendar quarters pandas takes "2000Q1" for 1999, which nobody means.
    anchor = re.fullmatch(r"\d*B?[QY](?!S-JAN)[SE]?-(?!DEC)(\w+)", index.freqstr or "")
    year_end = anchor[1] if anchor else None
    if isinstance(index, pd.PeriodIndex):
        return Dating(period=index.freqstr, year_end=year_end)
    if index.tz is None:
        return Dating(year_end=year_end)
    utc = is_intraday(index) or not index.tz_localize(None).equals(pd.DatetimeIndex(labels))
    return Dating(zone=zone_name(index.tz), utc=utc, year_end=year_end)


def is_intraday(index: pd.DatetimeIndex) -> bool:
    """Whether dates are less than a day apart, so that a fit labels them in UTC."""
    return len(index) > 1 and abs(index[1] - index[0]) <= pd.Timedelta(hours=22)


def zone_name(zone: Any) -> str:
    """The name by which pandas knows a time zone, whichever library it comes from."""
    if file := re.fullmatch(r"tzfile\('(?:.*zoneinfo/)?(.*)'\)", str(zone)):
        return file[1]
    offset = zone.utcoffset(None)
    return str(zone if offset is None else timezone(offset))


def spell(label: Any) -> str:
    """Write a row's label as text, leaving out a time of midnight."""
    dated = isinstance(label, pd.Timestamp | np.datetime64)
    return str(pd.Timestamp(label)).removesuffix(" 00:00:00") if dated else str(label)


def _is_time(span: pd.Period) -> bool:
    return span.freqstr.lstrip("0123456789").islower()  # "h", "min" and finer


def _straddles(span: pd.Period, frequency: str) -> bool:
    """Whether ``span`` is a week, quarter or year that begins elsewhere than the rows' own do."""
    alike = span.freqstr.split("-")[0] == frequency.split("-")[0] and span.freq.n == 1
    return bool(alike and span.asfreq(frequency, "start") != span.asfreq(frequency, "end"))
