"""Build the design of a regression on evenly spaced dates, whose response may have gaps."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayes_shrink._warn import warn
from bayes_shrink.data.calendar import Calendar, read_calendar, spell
from bayes_shrink.data.design import Design, build_design, second_argument
from bayes_shrink.data.frames import has_index, is_labelled, keep_labels
from bayes_shrink.data.gaps import MISSING, refuse_gaps
from bayes_shrink.data.options import check_choice
from bayes_shrink.data.order import warn_if_uneven
from bayes_shrink.data.panel import check_no_calendar, dated_frame, stored_dates

_FEWEST = 3


def build_dated_design(
    X: Any, y: Any, data: Any, *, intercept: bool, missing: str
) -> tuple[Design, Calendar]:
    """Build the design of a time series, as `build_design` does, and read its calendar.

    y is NaN in the gaps, and only the first and last rows can be dropped.
    """
    check_choice("missing", missing, MISSING)
    y = second_argument(X, y, data)
    (X, of_X), (y, of_y) = _on_dates(X, "X"), _on_dates(y, "data" if isinstance(X, str) else "y")
    index, calendar = of_y if of_X is None else of_X, Calendar("number", 1)
    if index is not None and len(index) >= _FEWEST:
        calendar = read_calendar(index)
    rows = "drop" if missing == "drop" else "raise"
    design = build_design(X, y, intercept=intercept, missing=rows, gaps=True)
    if missing == "raise":
        refuse_gaps(pd.DataFrame({design.response: design.y}, design.rows))
    if (seen := int(np.sum(~np.isnan(design.y)))) < _FEWEST:
        raise ValueError(
            f"{design.response!r} has {seen} usable values, and a time series needs at least "
            f"{_FEWEST}."
        )
    if not isinstance(X, str):
        check_no_calendar(pd.DataFrame(design.X, columns=design.predictors))
    dates, calendar = stored_dates(design.rows, calendar)
    return replace(design, rows=dates), calendar


def report_gaps(design: Design, treatment: str) -> None:
    """Warn of the dates at which y is missing, if there are any."""
    if (gaps := design.rows[np.isnan(design.y)]).size:
        span = spell(gaps[0]) if gaps.size == 1 else f"{spell(gaps[0])} to {spell(gaps[-1])}"
        warn(f"{treatment}: {gaps.size} of {design.response!r}, in {span}.")


def _on_dates(data: Any, role: str) -> tuple[Any, pd.Index | None]:
    """Return ``data`` on its `time_labels`, and its own index or dates if it has any."""
    data = keep_labels(data)
    if not is_labelled(data) and not (isinstance(data, np.ndarray) and data.dtype.names):
        return data, None
    frame, index = dated_frame(data, role)
    warn_if_uneven(frame, role)
    indexed = has_index(data) or not isinstance(index, pd.RangeIndex)
    return (frame, index) if indexed else (data, None)
