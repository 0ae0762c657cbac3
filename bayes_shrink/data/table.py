"""Turn a table of series, dated or not, into checked numbers with gaps."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayes_shrink._warn import warn
from bayes_shrink.data.calendar import parse_dates, read_calendar, spell, time_labels
from bayes_shrink.data.columns import check_not_identifiers, replace_columns, to_numbers
from bayes_shrink.data.dating import Dating, read_dating
from bayes_shrink.data.encoding import check_varies
from bayes_shrink.data.frames import row_labels
from bayes_shrink.data.gaps import MISSING, between_ends, check_finite, complete_rows, refuse_gaps
from bayes_shrink.data.index import describe_index
from bayes_shrink.data.magnitudes import warn_of_codes
from bayes_shrink.data.options import check_choice, listing
from bayes_shrink.data.panel import check_no_calendar, series_frame

_FEWEST_ROWS = 3


@dataclass(frozen=True)
class Table:
    """A factor model's checked data. The array is a copy."""

    values: NDArray[np.float64]
    """The data, (row, series), with NaN in the gaps."""
    series: list[str]
    rows: NDArray[Any]
    index: dict[str, Any] | None
    """What `describe_index` recorded of the user's index."""
    dating: Dating


def build_table(Y: Any, *, missing: str, ordered: bool) -> Table:
    """Check the series. Rows that are ``ordered`` in time must be sorted and evenly spaced."""
    check_choice("missing", missing, MISSING)
    frame = as_numbers(series_frame(Y, "Y"))
    if frame.shape[1] < 2:
        raise ValueError(f"A factor model needs at least two series, and Y has {frame.shape[1]}.")
    check_not_identifiers(frame, exempt=())
    check_no_calendar(frame)
    if "rownames" in frame:
        raise ValueError("Column 'rownames' holds R's labels of the rows. Make it the index.")
    if empty := list(frame.columns[frame.isna().all()]):
        raise ValueError(f"These series have no values: {listing(empty)}. Drop them.")
    _check_length(frame)
    index, dating = frame.index, Dating()
    if ordered:
        frame = frame.set_axis(time_labels(index))
        _check_spacing(frame.index)
        dating = read_dating(parse_dates(index), frame.index)
    if missing == "raise":
        refuse_gaps(frame)
    if missing == "drop":
        dated = ordered or isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex)
        kept = _kept_rows(frame, dated)
        frame, index = frame[kept], index[kept]
        _check_length(frame)
    check_varies(frame.fillna(frame.min()))
    warn_of_codes(frame)
    if count := int(frame.isna().to_numpy().sum()):
        names = frame.isna().sum().loc[lambda n: n > 0].sort_values(ascending=False, kind="stable")
        warn(
            f"Treating missing values as unknowns: {count:,} in {listing(names.index)}. Their "
            "draws will be in 'y_missing'."
        )
    values, rows = np.array(frame.to_numpy(), order="C"), row_labels(frame.index)
    return Table(values, list(frame.columns), rows, describe_index(index, rows), dating)


def as_numbers(frame: pd.DataFrame) -> pd.DataFrame:
    """Convert every column to floats that are finite or NaN."""
    other = [name for name, dtype in frame.dtypes.items() if dtype != np.float64]
    if coded := [name for name in other if isinstance(frame[name].dtype, pd.CategoricalDtype)]:
        raise ValueError(
            f"Column {coded[0]!r} is categorical, and a factor model needs numbers. Drop it, or if "
            "its categories are steps on a scale, map them to numbers."
        )
    frame = replace_columns(frame, {name: to_numbers(frame[name]) for name in other})
    check_finite(frame.fillna(0.0))
    return frame


def cell_names(table: Table) -> list[str]:
    """The labels of the gaps, row by row."""
    rows = [spell(label) for label in table.rows]
    return [f"{table.series[i]} at {rows[t]}" for t, i in np.argwhere(np.isnan(table.values))]


def _check_length(frame: pd.DataFrame) -> None:
    if len(frame) < _FEWEST_ROWS:
        raise ValueError(
            f"A factor model needs at least {_FEWEST_ROWS} usable rows, and Y has {len(frame)}. "
            "Each row must be an observation, and each column a series."
        )


def _check_spacing(index: pd.Index) -> None:
    """Require evenly spaced dates. Trading days, which skip the holidays, count as such."""
    if isinstance(index, pd.DatetimeIndex) and not index.hasnans:
        days = np.diff(index.to_numpy()) / np.timedelta64(1, "D")
        if days.min() >= 1 and np.median(days) == 1 and days.max() <= 14:
            return
    read_calendar(index)


def _kept_rows(frame: pd.DataFrame, dated: bool) -> NDArray[np.bool_]:
    """Mark the rows that ``missing="drop"`` keeps. A time series loses rows only at its ends."""
    complete = frame.notna().all(axis=1).to_numpy()
    if dated:
        frame = frame.copy()
        frame.iloc[between_ends(complete)] = 0.0
    return complete_rows(frame, "drop")
