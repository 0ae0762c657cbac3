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
from bayes_shrink.data.frames import is_labelled, keep_labels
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
    frame = dated_frame(exog, "exog")
    steps = _steps(frame.index, dates, "exog")
    if lacking := [spell(dates[k]) for k in range(dates.size) if k not in steps]:
        raise ValueError(f"exog has no row for {listing(lacking)}.")
    frame = frame[steps >= 0].iloc[np.argsort(steps[steps >= 0])]
    named = is_labelled(keep_labels(exog))
    return encoding.apply(frame if named else frame.to_numpy(), "exog").to_numpy()


def read_conditions(fit: VarFit, conditions: Any, dates: NDArray[Any]) -> Array:
    """(date, series), with NaN wherever the forecast is free."""
    paths = np.full((dates.size, fit.n), np.nan)
    if conditions is None:
        return paths
    conditions = keep_labels(conditions)
    if not is_labelled(conditions):
        raise TypeError(
            "conditions must be a dict of paths by series, such as {'rate': [2.0, 2.25]}, or a "
            f"data frame, not {conditions!r}."
        )
    if not isinstance(conditions, Mapping):
        conditions = dict(dated_frame(conditions, "conditions").items())
    for name, path in conditions.items():
        column = fit.position(name, "conditions")
        given = pd.Series(path, index=range(dates.size) if np.isscalar(path) else None)
        frame = dated_frame(given.to_frame(str(name)), "conditions")
        values, steps = to_numbers(frame[str(name)]), _steps(frame.index, dates, "conditions")
        check_finite(pd.DataFrame({name: values}, frame.index).fillna(0.0))
        if (outside := (steps < 0) & ~np.isnan(values)).any():
            raise ValueError(
                f"The condition on {name!r} at {spell(frame.index[outside][0])} lies outside the "
                f"{dates.size} steps from {spell(dates[0])} to {spell(dates[-1])}."
            )
        paths[steps[steps >= 0], column] = values[steps >= 0]
    return paths


def _steps(index: pd.Index, dates: NDArray[Any], option: str) -> NDArray[np.intp]:
    """The step of each row, or -1. Rows go by their dates, or in order if they have none."""
    future = pd.Index(dates)
    if index.has_duplicates:
        raise ValueError(f"{option} repeats the date {spell(index[index.duplicated()][0])}.")
    if isinstance(index, pd.DatetimeIndex) or not isinstance(future, pd.DatetimeIndex):
        steps = future.get_indexer(index)
        if (steps >= 0).any() or not index.equals(pd.RangeIndex(len(index))):
            return np.asarray(steps)
    if len(index) > dates.size:
        raise ValueError(
            f"{option} has {len(index)} rows without dates, for {dates.size} steps. Give it the "
            f"dates from {spell(dates[0])} on as its index, or at most one row a step."
        )
    return np.arange(len(index))
