"""Checks that a model in a backtest was fitted to the window's own values."""

import numpy as np
import pandas as pd

from bayes_shrink.data.columns import to_numbers
from bayes_shrink.data.encoding import Encoding
from bayes_shrink.data.frames import row_labels
from bayes_shrink.data.options import listing
from bayes_shrink.results.fit import Fit
from bayes_shrink.results.scores import Array


def numbers(rows: pd.DataFrame, series: list[str]) -> Array:
    """The columns ``series`` of ``rows`` as floats, (row, series)."""
    if absent := [name for name in series if name not in rows]:
        raise _changed(absent)
    return np.column_stack([to_numbers(rows[name]) for name in series])


def check_rows(fit: Fit, y: Array, past: pd.DataFrame) -> None:
    """Compare y and X with the rows that they came from. A regression may have dropped some."""
    series, labels = [fit.description["response"]], fit.groups["observed_data"]["obs"].to_numpy()
    positions = pd.Index(row_labels(past.index)).get_indexer(labels)
    rows = past.iloc[positions] if (positions >= 0).all() else past.iloc[-len(y) :]
    check_same(y[:, None], numbers(rows, series), series)
    check_regressors(fit, fit.data()[0], rows)


def check_regressors(fit: Fit, fitted: Array, rows: pd.DataFrame) -> None:
    """Compare the fitted regressors with those that ``rows`` give."""
    encoding = Encoding(**fit.description["encoding"])
    try:
        given = encoding.apply(rows, new=False)
    except ValueError as error:
        raise _changed(encoding.inputs) from error
    check_same(fitted, given.to_numpy(), list(given.columns))


def check_same(fitted: Array, given: Array, names: list[str]) -> None:
    """Require fitted values to match the given. A model may hide some, such as the unpublished."""
    if fitted.shape != given.shape:
        raise _changed(names)
    same = np.isnan(fitted) | (np.abs(fitted - given) <= 1e-9 * np.nanstd(fitted, axis=0))
    if not same.all():
        raise _changed([name for name, ok in zip(names, same.all(axis=0), strict=True) if not ok])


def _changed(series: list[str]) -> ValueError:
    return ValueError(
        f"The model is not fitted to the data's own values of {listing(series)}, up to the end of "
        "the window, so it cannot forecast the rows that follow. Make logs, differences, lags and "
        "trends columns of the data before bs.backtest, and leave scaling to the model."
    )
