"""What a user says of the dates to come: exogenous regressors, and paths of chosen series."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayes_shrink.analysis.var.fit import VarFit
from bayes_shrink.data.calendar import spell
from bayes_shrink.data.columns import check_finite, to_numbers
from bayes_shrink.data.design import Encoding
from bayes_shrink.data.frames import is_labelled, keep_labels, to_frame
from bayes_shrink.data.options import listing
from bayes_shrink.data.panel import dated_frame
from bayes_shrink.models.var.process import Array


def future_exog(fit: VarFit, exog: Any, dates: NDArray[Any]) -> Array:
    """The exogenous regressors at ``dates``."""
    if (stored := fit.description["encoding"]) is None:
        if exog is not None:
            raise ValueError("This model has no exogenous regressors. Leave out exog=.")
        return np.empty((dates.size, 0))
    encoding = Encoding(**stored)
    if exog is None:
        raise ValueError(
            f"This model has the exogenous regressors {listing(encoding.inputs)}. Give their "
            f"values from {spell(dates[0])} to {spell(dates[-1])} as exog=."
        )
    columns = _columns(exog, "exog")
    if not is_labelled(keep_labels(exog)) and len(columns) == len(encoding.inputs):
        columns = dict(zip(encoding.inputs, columns.values(), strict=True))
    needed = {
        k: _by_step(fit, x, dates, "exog")[0] for k, x in columns.items() if k in encoding.inputs
    }
    for name, column in needed.items():
        if lacking := [spell(date) for date in dates[column.isna()]]:
            raise ValueError(f"exog has no value of {name!r} for {listing(lacking)}.")
    frame = pd.DataFrame(dict.fromkeys(columns) | needed, pd.RangeIndex(dates.size))
    return encoding.apply(frame, "exog").to_numpy()


def read_conditions(fit: VarFit, conditions: Any, dates: NDArray[Any]) -> Array:
    """(date, series), with NaN wherever the forecast is free."""
    paths = np.full((dates.size, fit.n), np.nan)
    if conditions is None:
        return paths
    if not is_labelled(keep_labels(conditions)):
        raise TypeError(
            "conditions must be a dict of paths by series, such as {'rate': [2.0, 2.25]}, or a "
            f"data frame, not {conditions!r}."
        )
    for name, path in _columns(conditions, "conditions").items():
        column, (values, unused) = (
            fit.position(name, "conditions"),
            _by_step(fit, path, dates, "conditions"),
        )
        if unused:
            span = f" from {spell(dates[0])} to {spell(dates[-1])}" if dates.size else ""
            raise ValueError(
                f"The condition on {name!r} at {spell(unused[0])} lies outside the {dates.size} "
                f"steps{span}. A value that is known for an earlier date belongs in the data."
            )
        paths[:, column] = to_numbers(values.rename(name))
    check_finite(pd.DataFrame(paths, dates, fit.series).fillna(0.0))
    return paths


def _columns(table: Any, option: str) -> dict[str, Any]:
    """Each is a Series, or a lone value."""
    table = keep_labels(table)
    if not isinstance(table, Mapping):
        indexed = isinstance(table, pd.DataFrame | pd.Series)
        return dict((to_frame if indexed else dated_frame)(table, option).items())
    paths = {str(name): keep_labels(path) for name, path in table.items()}
    return {
        name: np.asarray(x).item()
        if np.ndim(x) == 0 and not isinstance(x, Mapping)
        else pd.Series(x)
        for name, x in paths.items()
    }


def _by_step(
    fit: VarFit, path: Any, dates: NDArray[Any], option: str
) -> tuple[pd.Series, list[Any]]:
    """The value at each step, and the labels that name none. Unlabelled values go in order."""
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
    for row, label in enumerate(path.index):
        inside = fit.calendar.within(dates, label)
        if (twice := inside & (source >= 0)).any():
            raise ValueError(f"{option} has more than one value for {spell(dates[twice][0])}.")
        source[inside] = row
        unused += [] if inside.any() else [label]
    return path.reset_index(drop=True).reindex(source).reset_index(drop=True), unused
