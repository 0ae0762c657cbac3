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
_FEWEST_VALUES, _FEWEST_ROWS = 20, 5  # to estimate a density, and to tell an outlier
_FAR = 10.0  # robust standard deviations
_LONG_TAIL = 5.0  # times the sparsity of normal errors with the same robust spread
_VAGUE = 0.3  # the standard error of a standardised slope, over the robust spread of y
_LOPSIDED = 20.0  # a ratio of the sparsities on the two sides of a quantile
_MOST_COLUMNS, _ROUNDS = 50, 10
_CLIP = 3.0  # robust standard deviations
_NARROWEST = 0.05  # of the residuals' robust spread. Ties would make a density infinite.


def robust_sigmas(X: Matrix, y: Vector, levels: Vector, intercept: bool) -> Vector | None:
    """The sigma of each level, or None if a learned one would be inflated at none of them."""
    if y.size < _FEWEST_ROWS:
        return None
    y_spread = robust_moments(y, centred=True).spread
    residual = _pilot_residuals(X, y, intercept, noise := 1e-9 * y_spread)
    losses = _losses(residual, levels)
    if np.unique(y).size >= _FEWEST_VALUES and np.median(np.abs(residual)) > noise:
        right = levels * (1 - levels) * _sparsity(residual, levels)
    else:  # there is no density to estimate, so only gross outliers are taken out of the loss
        reach = _FAR * y_spread
        right = _losses(np.clip(residual - np.median(residual), -reach, reach), levels)
        right = np.maximum(right, noise)
    return np.minimum(losses, right) if np.any(losses > _INFLATED * right) else None


def vague_levels(X: Matrix, y: Vector, levels: Vector, intercept: bool) -> Vector:
    """The levels so far out in a long tail that the data say little even of a large slope."""
    if np.unique(y).size < _FEWEST_VALUES:
        return levels[:0]
    y_spread = robust_moments(y, centred=True).spread
    residual = _pilot_residuals(X, y, intercept, noise := 1e-9 * y_spread)
    if np.median(np.abs(residual)) <= noise:
        return levels[:0]
    sparsity, spread = _sparsity(residual, levels), robust_moments(residual, centred=True).spread
    normal = spread * np.sqrt(2 * np.pi) * np.exp(special.ndtri(levels) ** 2 / 2)
    errors = sparsity * np.sqrt(levels * (1 - levels) / y.size)
    return np.asarray(levels[(sparsity > _LONG_TAIL * normal) & (errors > _VAGUE * y_spread)])


def _losses(residual: Vector, levels: Vector) -> Vector:
    """The mean pinball loss about each quantile."""
    deviations = residual[:, None] - np.quantile(residual, levels)
    return np.asarray(pinball(deviations, levels).mean(axis=0))


def _sparsity(residual: Vector, levels: Vector) -> Vector:
    """One over the density at each quantile, with the bandwidth of Hall and Sheather (1988).

    Where one side of the window reaches an outlier, the other side is used alone.
    """
    z = special.ndtri(levels)
    shape = 1.5 * np.exp(-(z**2)) / (2 * np.pi) / (2 * z**2 + 1)
    half = np.cbrt(1.96**2 * shape / residual.size)
    half = np.maximum(half, 3 / residual.size)
    low, high = np.maximum(levels - half, 0.0), np.minimum(levels + half, 1.0)
    ends = np.array([low, levels, high])
    values, spread = np.quantile(residual, ends), robust_moments(residual, centred=True).spread
    spans = np.diff(values, axis=0)
    sides = np.sort(spans / np.diff(ends, axis=0), axis=0)
    reaches = (spans.max(axis=0) > _FAR * spread) & (sides[1] > _LOPSIDED * sides[0])
    sparsity = np.where(reaches, sides[0], (values[2] - values[0]) / (high - low))
    return np.asarray(np.maximum(sparsity, _NARROWEST * spread))


def _pilot_residuals(X: Matrix, y: Vector, intercept: bool, noise: float) -> Vector:
    """The residuals of a rough, robust fit, which stops once half of them are below ``noise``.

    Columns enter one at a time, while one's correlation with the clipped residuals exceeds what
    noise would give. After each, a few of Huber's steps fit all that have entered.
    """
    n, p = X.shape
    centre = X.mean(axis=0) if intercept else np.zeros(p)
    lengths = np.sqrt(np.maximum(np.einsum("ij,ij->j", X, X) - n * centre**2, 1e-300))
    basis, residual = np.full((n, int(intercept)), n**-0.5), y - intercept * np.median(y)
    for _ in range(min(p, n // 4, _MOST_COLUMNS)):
        if np.median(np.abs(residual)) <= noise:
            break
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
    return np.asarray(residual)


def _clip(residual: Vector) -> Vector:
    limit = _CLIP * np.median(np.abs(residual)) / special.ndtri(0.75)
    return np.asarray(np.clip(residual, -limit, limit))
