"""How input columns become predictors, recorded so that new rows go the same way."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayes_shrink.data.categories import expand, find_levels, to_categorical
from bayes_shrink.data.columns import (
    Levels,
    check_not_identifiers,
    read_columns,
    replace_columns,
    to_numbers,
)
from bayes_shrink.data.frames import is_labelled, keep_labels, to_frame, without_strays
from bayes_shrink.data.gaps import check_finite, complete_rows
from bayes_shrink.data.magnitudes import check_units, warn_of_codes
from bayes_shrink.data.options import listing, suggestion


@dataclass(frozen=True)
class Encoding:
    """How a user's columns become predictors. Its fields are plain JSON, and are saved in a fit."""

    inputs: list[str]
    levels: Levels
    intercept: bool
    formula: str | None = None
    formula_columns: list[str] | None = None
    """The columns that the formula's ``.`` stands for, and those that it names."""
    formula_state: dict[str, Any] | None = None

    def apply(self, X_new: Any, role: str = "X_new", *, new: bool = True) -> pd.DataFrame:
        """Return the predictors of rows, matching columns by name where they have names.

        Rows that are not ``new`` have been searched for codes of missing values already.
        """
        frame = self.select(keep_labels(X_new), role)
        complete_rows(frame, missing=None)
        other = [name for name, dtype in frame.dtypes.items() if dtype != np.float64]
        numbers = {name: to_numbers(frame[name]) for name in other if name not in self.levels}
        frame = with_levels(replace_columns(frame, numbers), self.levels)
        declared: list[str] = []
        if self.formula is None:
            predictors = expand(frame, self.levels, self.intercept)[0]
        else:
            formula = parse_formula(self.formula, self.formula_columns or [], self.intercept)
            predictors = formula.predictors(frame, self.formula_state or {})
            declared = formula.declared_categorical
        check_finite(predictors)
        if new:
            warn_of_codes(frame, exempt=declared)
        return predictors

    def select(self, X_new: Any, role: str) -> pd.DataFrame:
        """Pick the model's input columns from ``X_new``, without checking their values."""
        if isinstance(X_new, pd.Series) and (
            len(self.inputs) > 1 or self.inputs[0] in map(str, X_new.index)
        ):
            X_new = X_new.to_frame().T  # one row, such as X.iloc[0]
        frame = to_frame(without_strays(X_new, self.inputs), role)
        if not is_labelled(X_new):
            if np.ndim(X_new) == 1 and len(self.inputs) > 1:
                frame = frame.T.reset_index(drop=True)
            if frame.shape[1] != len(self.inputs):
                raise ValueError(
                    f"{role} has {frame.shape[1]} columns without names, but the model needs "
                    f"{len(self.inputs)}: {listing(self.inputs)}."
                )
            return frame.set_axis(self.inputs, axis=1)
        if absent := [name for name in self.inputs if name not in frame.columns]:
            extra = frame.columns.difference(self.inputs)
            raise ValueError(
                f"{role} lacks these columns: {listing(absent)}.{suggestion(absent[0], extra)}"
            )
        return frame[self.inputs]


def encode(frame: pd.DataFrame, intercept: bool) -> tuple[pd.DataFrame, Encoding]:
    """Check and encode regressors that have no response beside them, and may lose no row."""
    inputs, categorical = read_columns(frame)
    check_not_identifiers(inputs, exempt=())
    complete_rows(inputs, missing=None)
    levels = {name: find_levels(inputs[name]) for name in categorical}
    predictors = expand(with_levels(inputs, levels), levels, intercept)[0]
    check_finite(predictors)
    check_varies(predictors)
    warn_of_codes(inputs)
    return predictors, Encoding(list(inputs.columns), levels, intercept)


def parse_formula(text: str, columns: list[str], intercept: bool) -> Any:
    """Parse ``text`` as a `Formula`, importing formulaic only when one is needed."""
    from bayes_shrink.data.formula import Formula  # formulaic is slow to import

    return Formula(text, columns, intercept)


def with_levels(frame: pd.DataFrame, levels: Levels) -> pd.DataFrame:
    """Return ``frame`` with the columns named in ``levels`` made categorical."""
    return replace_columns(frame, {k: to_categorical(frame[k], levels[k]) for k in levels})


def check_varies(frame: pd.DataFrame) -> None:
    """Refuse constant columns, and those in units that cannot be computed with."""
    check_units(frame)
    if constant := constant_columns(frame):
        raise ValueError(
            f"These columns are constant: {listing(constant)}. Drop them. With intercept=True the "
            "model adds its own intercept."
        )


def constant_columns(frame: pd.DataFrame) -> list[str]:
    """The columns that vary by no more than rounding."""
    values = frame.to_numpy()
    low, high = values.min(axis=0), values.max(axis=0)
    return list(frame.columns[high - low <= 4 * np.spacing(np.abs(high))])
