"""Paths that chosen series of a VAR's forecast must follow."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayes_shrink.data.calendar import spell
from bayes_shrink.data.columns import to_numbers
from bayes_shrink.data.frames import is_labelled, keep_labels
from bayes_shrink.data.gaps import check_finite
from bayes_shrink.models.var.fit import VarFit
from bayes_shrink.models.var.process import Array
from bayes_shrink.results.future import by_step, read_paths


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
    for name, path in read_paths(conditions, "conditions").items():
        column, (values, unused) = (
            fit.position(name, "conditions"),
            by_step(fit, path, dates, "conditions"),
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
