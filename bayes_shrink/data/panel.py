"""Turn a table of time series into checked numbers and their lags."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayes_shrink._warn import warn
from bayes_shrink.data.calendar import Calendar, parse_dates, read_calendar, spell, time_labels
from bayes_shrink.data.columns import check_not_identifiers, to_numbers
from bayes_shrink.data.encoding import Encoding, check_varies, encode
from bayes_shrink.data.frames import has_index, is_labelled, keep_labels, row_labels, to_frame
from bayes_shrink.data.gaps import MISSING, check_finite, refuse_gaps
from bayes_shrink.data.magnitudes import check_slopes, warn_of_codes
from bayes_shrink.data.options import check_choice, listing
from bayes_shrink.data.order import check_order

MOST_UNKNOWNS = 2000  # they are drawn together, at a cost that grows with the cube


@dataclass(frozen=True)
class Panel:
    """A VAR's checked data, as copies. The first ``lags`` rows are complete and conditioned on."""

    values: NDArray[np.float64]
    """The series, (date, series), with NaN for the unknowns."""
    series: list[str]
    dates: NDArray[Any]
    calendar: Calendar
    lags: int
    exog: NDArray[np.float64]
    """The exogenous regressors, (date, regressor), without the first ``lags`` rows."""
    exogenous: list[str]
    encoding: Encoding | None


def dated_frame(data: Any, role: str) -> tuple[pd.DataFrame, pd.Index]:
    """Convert a time series by `series_frame`. Returns it on `time_labels`, and its own index."""
    frame = series_frame(data, role)
    check_order(frame, role)
    return frame.set_axis(time_labels(frame.index)), frame.index


def series_frame(data: Any, role: str) -> pd.DataFrame:
    """Convert ``data`` to a frame. A table with no index is indexed by its column of dates."""
    data = keep_labels(data)
    frame = to_frame(data, role)
    if not isinstance(data, pd.DataFrame | pd.Series) and (dated := date_column(frame)) is not None:
        frame = frame.set_index(dated)
    if not is_labelled(data):
        frame = frame.rename(columns=lambda name: f"y{name[1:]}" if role == "Y" else name)
    return frame


def date_column(frame: pd.DataFrame) -> str | None:
    """The name of a frame's column of dates, if it has exactly one."""
    kinds = {name: pd.api.types.infer_dtype(frame[name]) for name in frame}
    dated = [name for name, kind in kinds.items() if kind.startswith("date")]
    return dated[0] if len(dated) == 1 else None


def build_panel(Y: Any, exog: Any, *, lags: int, intercept: bool, missing: str) -> Panel:
    """Check the series and the exogenous regressors."""
    check_choice("missing", missing, MISSING)
    given, index = dated_frame(Y, "Y")
    frame = pd.DataFrame({name: to_numbers(given[name]) for name in given}, given.index)
    if frame.shape[1] == 0:
        raise ValueError("Y has no series.")
    check_not_identifiers(frame, exempt=())
    check_no_calendar(frame)
    check_finite(frame.fillna(0.0))
    if empty := list(frame.columns[frame.isna().all()]):
        raise ValueError(f"These series have no values: {listing(empty)}. Drop them.")
    _check_length(frame, lags)
    calendar = read_calendar(index)
    whole = frame

    start = _first_usable_row(frame, lags, missing)
    frame = frame.iloc[start:]
    _check_length(frame, lags)
    check_varies(frame.ffill())
    check_slopes(frame, frame)
    warn_of_codes(frame)
    if missing == "raise":
        refuse_gaps(frame)
    _report_unknowns(frame)
    columns, encoding = pd.DataFrame(index=frame.index[lags:]), None
    if exog is not None and (regressors := _align(exog, Y, whole, start + lags, calendar)).size:
        columns, encoding = encode(regressors, intercept)
        check_slopes(frame, columns)
    dates, calendar = stored_dates(row_labels(frame.index), calendar)
    return Panel(
        np.array(frame.to_numpy(), order="C"),
        list(frame.columns),
        dates,
        calendar,
        lags,
        np.array(columns.to_numpy(float), order="C"),
        list(columns.columns),
        encoding,
    )


def lagged(values: NDArray[np.float64], lags: int) -> NDArray[np.float64]:
    """The lags of ``values`` (..., date, series), for each date after the first ``lags``.

    The columns hold lag 1 of every series, then lag 2, and so on.
    """
    count = values.shape[-2]
    return np.concatenate([values[..., lags - k : count - k, :] for k in range(1, lags + 1)], -1)


def stored_dates(labels: NDArray[Any], calendar: Calendar) -> tuple[NDArray[Any], Calendar]:
    """The labels and calendar to save in a fit: row numbers if `row_labels` made dates text."""
    if labels.dtype.kind != "U":
        return labels, calendar
    warn("A saved fit can hold dates from 1678 to 2261 only, so the rows are numbered instead.")
    return np.arange(labels.size), replace(calendar, first=str(labels[0]))


def check_no_calendar(frame: pd.DataFrame) -> None:
    """Refuse a year, quarter or month that was left among the series."""
    for name in frame.columns[frame.columns.str.lower().isin(["year", "quarter", "month"])]:
        if not (frame[name].dropna() % 1).any():
            raise ValueError(
                f"Column {name!r} looks like part of a date: it holds whole numbers such as "
                f"{frame[name].iloc[0]:.0f}. Drop it, or make it the index. If it is a real "
                "series, rename it."
            )


def _check_length(frame: pd.DataFrame, lags: int) -> None:
    if len(frame) < lags + 2:
        raise ValueError(
            f"Y has {len(frame)} usable rows, and lags={lags} needs at least {lags + 2}. Use fewer "
            "lags. Each row must be a date, and each column a series."
        )


def _first_usable_row(frame: pd.DataFrame, lags: int, missing: str) -> int:
    absent = frame.isna()
    windows = np.lib.stride_tricks.sliding_window_view(absent.any(axis=1).to_numpy(), lags)
    usable = ~windows.any(axis=1)
    if usable[0]:
        return 0
    start = int(usable.argmax()) if usable.any() else len(frame)
    early = absent.iloc[:start]
    name = early.sum().idxmax()
    dates = early.index[early[name]]
    fault = (
        f"{name!r} has {len(dates)} missing values from {spell(dates[0])} to {spell(dates[-1])}, "
        f"and a VAR starts from {lags} complete rows"
    )
    if not usable.any():
        raise ValueError(f"The series {fault}. There are none: leave out the shortest series.")
    if missing != "drop":
        raise ValueError(
            f"The series {fault}. Pass missing='drop' to start on {spell(frame.index[start])}, or "
            "leave out the series that begin late."
        )
    warn(f"Dropped the first {start} of {len(frame)} rows: the series {fault}.")
    return start


def _report_unknowns(frame: pd.DataFrame) -> None:
    absent = frame.isna()
    if not (count := int(absent.to_numpy().sum())):
        return
    names = absent.sum().loc[lambda n: n > 0].sort_values(ascending=False, kind="stable").index
    where = f"in {listing(names)}, from {spell(absent.any(axis=1).idxmax())} on"
    if count > MOST_UNKNOWNS:
        raise ValueError(
            f"Y has {count:,} missing values, {where}, and at most {MOST_UNKNOWNS:,} can be "
            "treated as unknowns. Leave out the series with the most."
        )
    warn(f"Treating missing values as unknowns, in 'y_missing': {count}, {where}.")


def _align(exog: Any, Y: Any, series: pd.DataFrame, first: int, calendar: Calendar) -> pd.DataFrame:
    """The rows of ``exog`` at Y's dates from ``first`` on, by position if either has no index."""
    if isinstance(exog, str) or (isinstance(exog, list) and any(isinstance(x, str) for x in exog)):
        raise TypeError(f"exog must hold the regressors, not names. Try exog=data[{exog!r}].")
    (frame, own), index = dated_frame(exog, "exog"), series.index
    if shared := list(frame.columns.intersection(series.columns)):
        raise ValueError(
            f"{listing(shared)} is in both Y and exog. Drop it from one, or rename it."
        )
    indexed = [
        has_index(keep_labels(data)) or isinstance(at, pd.DatetimeIndex)
        for data, at in ((exog, frame.index), (Y, index))
    ]
    if not all(indexed):
        if len(frame) != len(index):
            raise ValueError(f"Y has {len(index)} rows and exog has {len(frame)}.")
        return frame.set_axis(index).iloc[first:]
    index = index[first:]
    held, wanted = _keys(own, index, calendar)
    twice, lacking = own[held.duplicated()], index[~wanted.isin(held)]
    if len(twice) or len(lacking):
        fault = (
            f"lacks {calendar.spell(lacking[0])}" if len(lacking) else f"repeats {spell(twice[0])}"
        )
        raise ValueError(
            f"Y and exog have different indexes: exog {fault}. Give it one row for each date of Y, "
            "or use exog.to_numpy() to match rows by position."
        )
    return frame.iloc[held.get_indexer(wanted)].set_axis(index)


def _keys(own: pd.Index, rows: pd.Index, calendar: Calendar) -> tuple[pd.Index, pd.Index]:
    """Keys for exog's ``own`` index and for Y's labels ``rows``, equal where they match."""
    held = parse_dates(own, calendar.year_end if calendar.period else None)
    if not isinstance(rows, pd.DatetimeIndex) or pd.api.types.is_numeric_dtype(held):
        return time_labels(held), rows
    if isinstance(held, pd.PeriodIndex):
        holding = rows.to_period(held.freq)
        by_start = calendar.period or not holding.is_unique
        return (held.to_timestamp(), rows) if by_start else (held, holding)
    if calendar.utc and held.tz is None and not isinstance(own, pd.DatetimeIndex):
        held = held.tz_localize(calendar.zone, ambiguous="infer")  # text is local time
    held = calendar.as_labels(held, rows)
    return (
        (held, rows) if rows.isin(held).all() else (calendar.periods(held), calendar.periods(rows))
    )
