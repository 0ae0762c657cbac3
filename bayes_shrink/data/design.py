"""Turn ``(X, y)`` or ``(formula, data)`` into a checked design matrix."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayes_shrink.data.binary import encode_binary
from bayes_shrink.data.categories import expand, find_levels
from bayes_shrink.data.columns import (
    check_not_identifiers,
    holds_categories,
    read_columns,
    replace_columns,
    to_numbers,
)
from bayes_shrink.data.encoding import (
    Encoding,
    check_varies,
    constant_columns,
    parse_formula,
    with_levels,
)
from bayes_shrink.data.frames import keep_labels, row_labels, shared_index, to_frame
from bayes_shrink.data.gaps import check_finite, complete_rows, complete_span
from bayes_shrink.data.magnitudes import check_slopes, check_units, warn_of_codes
from bayes_shrink.data.memory import check_design_fits
from bayes_shrink.data.options import check_choice, listing, suggestion


@dataclass(frozen=True)
class Design:
    """A regression's checked data, with labels: ``X`` is (row, predictor) and ``y`` is (row,).

    The arrays are copies: the user's data are never shared.
    """

    X: NDArray[np.float64]
    y: NDArray[np.float64]
    predictors: list[str]
    rows: NDArray[Any]
    response: str
    terms: dict[str, list[str]]
    """The predictors that each categorical column or formula term became."""
    encoding: Encoding
    response_levels: list[Any] | None = None
    """What 0 and 1 stand for in a binary response."""

    def select(self, names: Any, option: str) -> NDArray[np.bool_]:
        """Mark the predictors in ``names``, which may also name whole terms."""
        groups = {name: [name] for name in self.predictors} | self.terms
        if isinstance(names, str) or not isinstance(names, Iterable):
            names = [] if names is None else [names]
        chosen: set[str] = set()
        for name in map(str, names):
            if name not in groups:
                raise ValueError(
                    f"{option} names {name!r}, which is not a predictor.{suggestion(name, groups)} "
                    f"The predictors are {listing(self.predictors)}."
                )
            chosen.update(groups[name])
        return np.array([name in chosen for name in self.predictors], bool)


def build_design(
    X: Any, y: Any, *, intercept: bool, missing: str, binary: bool = False, gaps: bool = False
) -> Design:
    """Check and encode the data. A formula can remove the intercept, by ``- 1``.

    A ``binary`` response has two values, which become 0 and 1. With ``gaps``, the rows are dates:
    a missing response stays as NaN, no row between two others is dropped, and the intercept may
    stand alone.
    """
    check_choice("missing", missing, ("raise", "drop"))
    X, y, formula = keep_labels(X), keep_labels(y), None
    if isinstance(X, str):
        data = to_frame(y, "data")
        formula = parse_formula(X, list(data.columns), intercept)
        formula.check_names(list(data.columns))
        inputs, outcome, intercept = (
            data[formula.inputs],
            data[formula.response_inputs],
            formula.intercept,
        )
    else:
        inputs, outcome = _frames(X, y)

    if not binary:
        outcome = replace_columns(outcome, {name: to_numbers(outcome[name]) for name in outcome})
    declared = formula.declared_categorical if formula else []
    inputs, categorical = read_columns(inputs, declared)
    check_not_identifiers(inputs, exempt=declared)
    if gaps:
        complete = complete_span(inputs, missing)
    else:
        complete = complete_rows(pd.concat([outcome, inputs], axis=1), missing)
    if not complete.all():
        inputs, outcome = inputs[complete], outcome[complete]
    if len(inputs) < 2:
        raise ValueError("The data have only one row. A regression needs at least two.")

    warn_of_codes(pd.concat([outcome, inputs], axis=1), exempt=declared)

    response_levels, seen = None, outcome.notna().all(axis=1).to_numpy()
    if not seen.any():
        raise ValueError(f"The response {outcome.columns[0]!r} has no values.")
    if binary:
        outcome, response_levels = _binary_response(outcome, formula)
    elif formula is not None:
        outcome = formula.response(outcome)

    levels = {name: find_levels(inputs[name]) for name in categorical}
    inputs, names = with_levels(inputs, levels), list(inputs.columns)
    widths = dict.fromkeys(names, 1) | {x: inputs[x].nunique() - 1 for x in (*levels, *declared)}
    check_design_fits(
        len(inputs),
        sum(widths.values()) if formula is None else formula.width(widths),
        "Use fewer rows or predictors. Each category of a column or an interaction is a predictor.",
    )
    if formula is None:
        predictors, terms = expand(inputs, levels, intercept)
        encoding = Encoding(names, levels, intercept)
    else:
        predictors, terms, state = formula.learn(inputs, data)
        columns = [name for name in data.columns if name in names + formula.response_inputs]
        encoding = Encoding(names, levels, intercept, X, columns, state)

    if predictors.shape[1] == 0 and not (gaps and intercept):
        raise ValueError("There are no predictors. A regression needs at least one.")
    _check_numbers(predictors, outcome[seen])
    return Design(
        X=np.array(predictors.to_numpy(float), order="C"),
        y=np.where(seen, outcome.to_numpy()[:, 0], np.nan),
        predictors=list(to_frame(predictors, "The design").columns),
        rows=row_labels(inputs.index),
        response=outcome.columns[0],
        terms=terms,
        encoding=encoding,
        response_levels=response_levels,
    )


def second_argument(X: Any, y: Any, data: Any) -> Any:
    """Return the response or a formula's data, whether given by position or as ``data=``."""
    if data is not None and (y is not None or not isinstance(X, str)):
        raise TypeError("data= goes with a formula alone, as in ('y ~ a + b', data=d).")
    return y if data is None else data


def _binary_response(outcome: pd.DataFrame, formula: Any) -> tuple[pd.DataFrame, list[Any]]:
    if formula is not None and formula.response_column() is None:
        numeric = [name for name in outcome if not holds_categories(outcome[name])]
        numbers = {name: to_numbers(outcome[name]) for name in numeric}
        outcome = formula.response(replace_columns(outcome, numbers))
        check_finite(outcome)
    _check_one_column(outcome)
    return encode_binary(outcome.iloc[:, 0])


def _frames(X: Any, y: Any) -> tuple[pd.DataFrame, pd.DataFrame]:
    if isinstance(y, str):
        raise TypeError(
            f"y must hold the responses, not a name. Try the formula '{y} ~ .' with the data."
        )
    inputs, outcome = to_frame(X, "X"), to_frame(y, "y")
    index = shared_index(X, y, inputs.index, outcome.index)
    outcome = outcome.rename(columns={"x0": "y"}) if outcome.shape[1] == 1 else outcome
    for name in outcome.columns.intersection(inputs.columns):
        if np.array_equal(inputs[name].to_numpy(), outcome[name].to_numpy()):
            raise ValueError(f"The response {name!r} is also a column of X. Drop it from X.")
    return inputs.set_axis(index), outcome.set_axis(index)


def _check_one_column(outcome: pd.DataFrame) -> None:
    if outcome.shape[1] != 1:
        raise ValueError(f"The response must be one column, but has {outcome.shape[1]}.")


def _check_numbers(predictors: pd.DataFrame, outcome: pd.DataFrame) -> None:
    _check_one_column(outcome)
    check_finite(outcome)
    check_finite(predictors)
    check_units(outcome)
    if constant_columns(outcome):
        raise ValueError(
            f"The response {outcome.columns[0]!r} is constant: there is nothing to fit."
        )
    check_varies(predictors)
    check_slopes(outcome, predictors)
