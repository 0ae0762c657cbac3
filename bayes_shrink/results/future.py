"""Read the future values of regressors or of series that a user gives to a forecast."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayes_shrink.data.calendar import parse_dates
from bayes_shrink.data.encoding import Encoding
from bayes_shrink.data.frames import is_labelled, keep_labels, to_frame
from bayes_shrink.data.options import listing
from bayes_shrink.data.order import check_order
from bayes_shrink.data.panel import series_frame
from bayes_shrink.results.dated import DatedFit
from bayes_shrink.results.pooled import Array


def future_exog(fit: DatedFit, exog: Any, dates: NDArray[Any]) -> Array:
    """The exogenous regressors at ``dates``."""
    if (stored := fit.description["encoding"]) is None:
        if exog is not None:
            raise ValueError("This model has no exogenous regressors. Leave out exog=.")
        return np.empty((dates.size, 0))
    encoding = Encoding(**stored)
    if not encoding.inputs:
        return np.empty((dates.size, 0))
    if exog is None:
        raise ValueError(
            f"This model has the regressors {listing(encoding.inputs)}. Give their "
            f"values from {fit.calendar.spell(dates[0])} to {fit.calendar.spell(dates[-1])} "
            "as exog=."
        )
    columns = read_paths(_one_row(exog, encoding.inputs), "exog")
    if not is_labelled(keep_labels(exog)) and len(columns) == len(encoding.inputs):
        columns = dict(zip(encoding.inputs, columns.values(), strict=True))
    needed = {
        k: by_step(fit, x, dates, "exog")[0] for k, x in columns.items() if k in encoding.inputs
    }
    for name, column in needed.items():
        if lacking := [fit.calendar.spell(date) for date in dates[column.isna()]]:
            raise ValueError(
                f"exog has no value of {name!r} for {listing(lacking)}. Rows with labels are "
                "matched by date. To match them by position, use exog.to_numpy()."
            )
    frame = pd.DataFrame(dict.fromkeys(columns) | needed, pd.RangeIndex(dates.size))
    return encoding.apply(frame, "exog").to_numpy()


def by_date_column(fit: DatedFit, exog: Any, steps: int) -> Any:
    """Index ``exog`` by its column of dates. If the fit has no dates, check their order."""
    table, encoding = keep_labels(exog), fit.description["encoding"]
    if not (encoding and encoding["inputs"] and _is_table(table)):
        return exog
    frame = to_frame(table, "exog")
    if not _is_unlabelled(frame):
        return exog
    future = fit.future(steps)
    columns = [x for x in frame if x not in encoding["inputs"] and _holds_dates(frame[x])]
    if not columns or not (future.dtype.kind == "M" or fit.calendar.first):
        check_order(frame, "exog")
        return exog
    columns.sort(key=lambda name: -frame[name].nunique())
    for name in columns:
        dated = frame.set_index(name)
        if dated.index.nunique() == 1 < len(dated):  # such as the date of publication
            return exog
        if any(found.size for found in fit.calendar.find(future, dated.index)):
            return dated
    raise ValueError(
        f"The dates in column {columns[0]!r} of exog name none of the steps, which run from "
        f"{fit.calendar.spell(future[0])} to {fit.calendar.spell(future[-1])}. Correct them, or "
        "drop the column to match the rows by position."
    )


def _is_table(table: Any) -> bool:
    """Whether the paths in ``table`` share their rows. Otherwise each stands by itself."""
    if not isinstance(table, Mapping):
        return hasattr(table, "columns")
    paths = [keep_labels(x) for x in table.values() if isinstance(x, Mapping) or np.ndim(x)]
    plain = all(_is_unlabelled(x) if isinstance(x, pd.Series) else np.ndim(x) == 1 for x in paths)
    return plain and len({len(x) for x in paths}) == 1 and len(paths[0]) > 0


def _is_unlabelled(rows: pd.Series | pd.DataFrame) -> bool:
    return bool(rows.index.equals(pd.RangeIndex(len(rows))))


def _holds_dates(column: pd.Series) -> bool:
    """Whether a column has dates, periods, or text that an index of dates may have."""
    kind = pd.api.types.infer_dtype(column)
    if kind == "string":
        with suppress(ValueError):
            return bool(parse_dates(pd.Index(column.dropna())).size)
    return kind == "period" or kind.startswith("date")


def _one_row(exog: Any, inputs: list[str]) -> Any:
    """Make a table of an ``exog`` that is one row, such as ``X.iloc[-1]``: the first step's."""
    if isinstance(exog, pd.Series) and set(inputs) <= set(map(str, exog.index)):
        return {name: [value] for name, value in exog.items()}
    plain = isinstance(exog, list | tuple | np.ndarray) and all(map(np.isscalar, exog))
    return [list(exog)] if plain and 1 < len(exog) == len(inputs) else exog


def read_paths(table: Any, option: str) -> dict[str, Any]:
    """Split a user's table of future values by name, each into a Series or a lone value."""
    table = keep_labels(table)
    if not isinstance(table, Mapping):
        return dict(series_frame(table, option).items())
    paths = {str(name): keep_labels(path) for name, path in table.items()}
    return {
        name: np.asarray(x).item()
        if np.ndim(x) == 0 and not isinstance(x, Mapping)
        else pd.Series(x)
        for name, x in paths.items()
    }


def by_step(
    fit: DatedFit, path: Any, dates: NDArray[Any], option: str
) -> tuple[pd.Series, list[Any]]:
    """A path's value at each step, and its labels that match none. Unlabelled ones go in order."""
    if not isinstance(path, pd.Series):
        return pd.Series([path] * dates.size), []
    if isinstance(path.index, pd.RangeIndex) and path.index.equals(pd.RangeIndex(len(path))):
        if len(path) > dates.size:
            raise ValueError(
                f"{option} has {len(path)} rows without dates, for {dates.size} steps. Give it the "
                "future dates as its index, or at most one row a step."
            )
        return path.reindex(range(dates.size)), []
    path, source, unused = path.dropna(), np.full(dates.size, -1), []
    for row, steps in enumerate(fit.calendar.find(dates, path.index)):
        if (twice := steps[source[steps] >= 0]).size:
            date = fit.calendar.spell(dates[twice[0]])
            raise ValueError(f"{option} has more than one value for {date}.")
        source[steps] = row
        unused += [] if steps.size else [path.index[row]]
    return path.reset_index(drop=True).reindex(source).reset_index(drop=True), unused
