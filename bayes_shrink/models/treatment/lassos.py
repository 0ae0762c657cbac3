"""Which columns a lasso selects. Those that are kept, and any intercept, are taken out first."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from scipy import special

from bayes_shrink.engine.kernel import Mask, Matrix, Vector

_MARGIN, _MOST_ROUNDS, _FIRST_COLUMNS = 1.1, 15, 5
_FOLDS, _PENALTIES = 10, np.geomspace(1.0, 0.01, 30)
_SPANNED = 1e-8


def unshrunk_columns(X: Matrix, kept: Mask, intercept: bool) -> Matrix:
    """The intercept and the kept columns."""
    return np.column_stack([np.ones((len(X), int(intercept))), _centred(X[:, kept], intercept)])


def residuals(columns: Matrix, values: np.ndarray) -> np.ndarray:
    """What least squares on ``columns``, in any units, leaves of ``values``."""
    basis = span(columns)
    return np.asarray(values - basis @ (basis.T @ values))


def span(columns: Matrix) -> Matrix:
    """An orthonormal basis of the span of ``columns``."""
    left, values, _ = np.linalg.svd(columns / np.linalg.norm(columns, axis=0), full_matrices=False)
    return np.asarray(left[:, values > _SPANNED])


def plug_in_lasso(X: Matrix, y: Vector, kept: Mask, intercept: bool) -> Mask:
    """Select columns by a lasso at the penalty of Belloni, Chen, Chernozhukov and Hansen (2012).

    The penalty is just above the largest score of pure noise. Each column's is scaled to its own
    heteroscedastic error, from least squares on the last selection.
    """
    from sklearn.linear_model import Lasso

    columns, rest, places = _free_of_kept(X, y, kept, intercept)
    (n, p), selected = columns.shape, kept.copy()
    if not p:
        return selected
    penalty = -_MARGIN * special.ndtri(0.1 / math.log(n + (n < 3)) / (2 * p)) / math.sqrt(n)
    chosen = np.sort(np.argsort(-np.abs(rest @ columns))[: min(_FIRST_COLUMNS, n // 4)])
    for done in range(_MOST_ROUNDS):
        errors = residuals(columns[:, chosen], rest)
        if np.linalg.norm(errors) < _SPANNED * math.sqrt(n):
            break
        loadings = np.maximum(np.sqrt(errors**2 @ columns**2 / n), _SPANNED)
        # The first errors are too large, so the first penalty is halved.
        lasso = Lasso(penalty if done else penalty / 2, fit_intercept=False, tol=1e-6)
        with _quietly():
            slopes = lasso.fit(columns / loadings, rest).coef_
        before, chosen = chosen, np.flatnonzero(slopes)
        if done and np.array_equal(before, chosen):
            break
    selected[places[chosen]] = True
    return selected


def post_lasso(X: Matrix, y: Vector, kept: Mask, intercept: bool) -> Vector:
    """The slopes of least squares on the selection of `plug_in_lasso`, and zero elsewhere."""
    selected, slopes = plug_in_lasso(X, y, kept, intercept), np.zeros(kept.size)
    columns = _centred(X[:, selected], intercept)
    lengths = np.linalg.norm(columns, axis=0)
    slopes[selected] = np.linalg.lstsq(columns / lengths, _centred(y, intercept))[0] / lengths
    return slopes


def validated_lasso(X: Matrix, y: Vector, kept: Mask, intercept: bool) -> Vector:
    """Standardised slopes, at the largest penalty within a standard error of the best of ten folds.

    Each fold takes every tenth row in the order of y, so that the order of the rows matters only
    among ties. Kept columns get zero.
    """
    from sklearn.linear_model import Lasso, LassoCV
    from sklearn.model_selection import PredefinedSplit

    columns, rest, places = _free_of_kept(X, y, kept, intercept)
    slopes, n = np.zeros(kept.size), len(y)
    if not places.size or not (largest := np.abs(rest @ columns).max() / n):
        return slopes
    folds = np.argsort(np.argsort(y, kind="stable")) % _FOLDS
    with _quietly():
        search = LassoCV(alphas=largest * _PENALTIES, cv=PredefinedSplit(folds), tol=1e-3)
        losses = search.fit(columns, rest).mse_path_
        means, errors = losses.mean(axis=1), losses.std(axis=1, ddof=1) / losses.shape[1] ** 0.5
        penalty = search.alphas_[np.argmax(means <= means.min() + errors[means.argmin()])]
        slopes[places] = Lasso(penalty).fit(columns, rest).coef_
    return slopes


def _centred(values: np.ndarray, intercept: bool) -> np.ndarray:
    return values - values.mean(axis=0) if intercept else values


def _free_of_kept(
    X: Matrix, y: Vector, kept: Mask, intercept: bool
) -> tuple[Matrix, Vector, np.ndarray]:
    """The other columns and y net of the kept, with mean squares of 1, and the columns' places."""
    values = _centred(np.column_stack([X[:, ~kept], y]), intercept)
    left = residuals(unshrunk_columns(X, kept, intercept), values)
    lengths = np.linalg.norm(left, axis=0)
    free = lengths > _SPANNED * np.linalg.norm(values, axis=0)
    left *= math.sqrt(len(y)) / np.where(free, lengths, np.inf)
    return left[:, :-1][:, free[:-1]], left[:, -1], np.flatnonzero(~kept)[free[:-1]]


@contextmanager
def _quietly() -> Iterator[None]:
    """Silence the lasso's warnings: near-duplicates trade weight long after selection settles."""
    from sklearn.exceptions import ConvergenceWarning

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        yield
