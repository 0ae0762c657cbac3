"""A scale of the likelihood that outliers and long tails cannot inflate.

A learned sigma is close to the mean pinball loss, which one huge y can make as large as it likes.
The likelihood is then flat, and the prior erases the slopes. What the data say of a quantile
depends only on the errors' density f there: with sigma = r (1 - r) / f, the posterior has the
sampling variance of the classical estimate (Yang, Wang and He 2016). Under normal errors the mean
loss is at most 0.64 of that value, and under Laplace errors it equals it.
"""

import numpy as np
from scipy import special

from bayes_shrink.data.scaling import robust_moments
from bayes_shrink.engine.kernel import Matrix, Vector
from bayes_shrink.families.asymmetric_laplace import pinball

_INFLATED = 2.0  # times the value at which the posterior has the right variance
_FEWEST_ROWS = 20
_MOST_COLUMNS, _ROUNDS = 50, 10
_CLIP = 3.0  # robust standard deviations
_NARROWEST = 0.05  # of the residuals' robust spread. Ties would make a density infinite.


def robust_sigmas(X: Matrix, y: Vector, levels: Vector, intercept: bool) -> Vector | None:
    """The sigma of each level, or None if a learned one would be inflated at none of them."""
    if y.size < _FEWEST_ROWS or np.unique(y).size < _FEWEST_ROWS:
        return None
    residual = _pilot_residuals(X, y, intercept)
    if residual is None:
        return None
    losses = pinball(residual[:, None] - np.quantile(residual, levels), levels).mean(axis=0)
    least = _NARROWEST * robust_moments(residual, centred=True).spread
    right = levels * (1 - levels) * np.maximum(_sparsity(residual, levels), least)
    return np.minimum(losses, right) if np.any(losses > _INFLATED * right) else None


def _sparsity(residual: Vector, levels: Vector) -> Vector:
    """One over the density at each quantile, with the bandwidth of Hall and Sheather (1988)."""
    z = special.ndtri(levels)
    shape = 1.5 * np.exp(-(z**2)) / (2 * np.pi) / (2 * z**2 + 1)
    half = np.cbrt(1.96**2 * shape / residual.size)
    half = np.maximum(half, 3 / residual.size)
    low, high = np.maximum(levels - half, 0.0), np.minimum(levels + half, 1.0)
    return np.asarray((np.quantile(residual, high) - np.quantile(residual, low)) / (high - low))


def _pilot_residuals(X: Matrix, y: Vector, intercept: bool) -> Vector | None:
    """The residuals of a rough, robust fit, or None if it leaves none to speak of.

    Columns enter one at a time, while one's correlation with the clipped residuals exceeds what
    noise would give. After each, a few of Huber's steps fit all that have entered.
    """
    n, p = X.shape
    centre = X.mean(axis=0) if intercept else np.zeros(p)
    lengths = np.sqrt(np.maximum(np.einsum("ij,ij->j", X, X) - n * centre**2, 1e-300))
    basis, residual = np.full((n, int(intercept)), n**-0.5), y - intercept * np.median(y)
    noise = 1e-9 * robust_moments(y, centred=True).spread
    for _ in range(min(p, n // 4, _MOST_COLUMNS)):
        if np.median(np.abs(residual)) <= noise:
            return None
        clipped = _clip(residual)
        clipped -= basis @ (clipped @ basis)
        scores = np.abs(clipped @ X) / lengths
        if scores.max() <= np.sqrt((2 * np.log(p) + 2) / n) * np.linalg.norm(clipped):
            break
        column = X[:, scores.argmax()] - centre[scores.argmax()]
        column -= basis @ (column @ basis)
        basis = np.column_stack([basis, column / np.linalg.norm(column)])
        for _ in range(_ROUNDS):
            residual = residual - basis @ (_clip(residual) @ basis)
    return residual if np.median(np.abs(residual)) > noise else None


def _clip(residual: Vector) -> Vector:
    limit = _CLIP * np.median(np.abs(residual)) / special.ndtri(0.75)
    return np.asarray(np.clip(residual, -limit, limit))
