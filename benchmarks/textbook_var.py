"""The peers: textbook Gibbs samplers of the horseshoe VAR, written for speed in NumPy.

They sample the posterior of ``bs.var`` at its defaults, on standardised series. The Gram matrix is
computed once, LAPACK is called directly, and the scales of all equations are drawn together, after
Makalic and Schmidt (2016). The reduced form is the corrected triangular algorithm in its cheapest
guise, which at constant volatility needs nothing in T.
"""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.linalg import solve_triangular
from scipy.linalg.blas import dtrsv
from scipy.linalg.lapack import dpotrf

Array = NDArray[np.float64]
_WIDE = 100.0  # the prior variance of an intercept, and of a slope in units of the shocks


def sample(
    Y: Array, lags: int, shock_unit: Array, reduced: bool, draws: int, tune: int, seed: int
) -> tuple[Array, Array]:
    """Return draws of coef, as (equation, lag and variable), and of sigma, in the data's units."""
    rng, sd = np.random.default_rng(seed), Y.std(axis=0)
    Z, typical = (Y - Y.mean(axis=0)) / sd, shock_unit / sd
    dates, n = len(Z) - lags, Z.shape[1]
    size = n * lags
    rows = np.hstack(
        [np.ones((dates, 1)), *(Z[lags - k : -k] for k in range(1, lags + 1)), Z[lags:]]
    )
    gram, scale = np.asfortranarray(rows.T @ rows), 0.01 * typical**2
    global_scale = 5 / (size - 5) / dates**0.5

    coef, local, common = np.zeros((n, 1 + size)), np.ones((n, size)), np.full(n, 1 / size)
    prior, variance = np.full((n, 1 + size), 1 / _WIDE), typical**2
    precision = np.diag(1 / variance)
    coefs, sigmas = np.empty((draws, n, size)), np.empty((draws, n))
    for step in range(-tune, draws):
        prior[:, 1:] = 1 / (common[:, None] * local)
        if reduced:
            precision = _reduced(rng, gram, coef, prior, precision, scale, dates)
            kept, sigma = coef, np.sqrt(np.linalg.inv(precision).diagonal())
        else:
            factor = _structural(rng, gram, coef, prior, variance, scale, typical, dates)
            inverse = solve_triangular(factor, np.eye(n), lower=True, check_finite=False)
            kept, sigma = inverse @ coef, np.sqrt(inverse**2 @ variance)
        half_square, exponential = 0.5 * coef[:, 1:] ** 2, rng.standard_exponential((2, n, size))
        local = (exponential[0] / (1 + 1 / local) + half_square / common[:, None]) / exponential[1]
        mixing = rng.standard_exponential(n) / (global_scale**-2 + 1 / common)
        common = (mixing + (half_square / local).sum(axis=1)) / rng.standard_gamma(
            (size + 1) / 2, n
        )
        if step >= 0:
            coefs[step], sigmas[step] = kept[:, 1:], sigma
    return coefs * (sd[:, None] / np.tile(sd, lags)), sigmas * sd


def _draw(gram: Array, weight: float, prior: Array, score: Array, noise: Array) -> Array:
    precision = gram * weight
    precision.ravel(order="K")[:: len(prior) + 1] += prior
    root, _ = dpotrf(precision, lower=1, overwrite_a=1, clean=0)
    return np.asarray(dtrsv(root, dtrsv(root, score, lower=1) + noise, lower=1, trans=1))


def _reduced(
    rng: Generator, gram: Array, coef: Array, prior: Array, omega: Array, scale: Array, dates: int
) -> Array:
    """Update ``coef`` in place, and return the new precision of the errors."""
    n, k = coef.shape
    xx, xy, noise = np.asfortranarray(gram[:k, :k]), gram[k:, :k], rng.standard_normal(coef.shape)
    products = xy - coef @ xx  # of each equation's errors with the regressors
    for i in range(n):
        products[i] = xy[i]
        coef[i] = _draw(xx, omega[i, i], prior[i], omega[i] @ products, noise[i])
        products[i] -= xx @ coef[i]
    squares = gram[k:, k:] - coef @ xy.T - products @ coef.T + np.diag(2 * scale)
    bartlett = np.tril(rng.standard_normal((n, n)), -1)
    bartlett.flat[:: n + 1] = np.sqrt(rng.chisquare(dates + n + 1 - np.arange(n)))
    root = solve_triangular(np.linalg.cholesky(squares).T, bartlett, check_finite=False)
    return np.asarray(root @ root.T)


def _structural(
    rng: Generator,
    gram: Array,
    coef: Array,
    prior: Array,
    variance: Array,
    scale: Array,
    typical: Array,
    dates: int,
) -> Array:
    """Update ``coef`` and ``variance`` in place, and return the triangular factor."""
    n, k = coef.shape
    factor, noise = np.eye(n), rng.standard_normal((n, k + n))
    whole = np.hstack([prior, (typical / typical[:, None]) ** 2 / _WIDE])
    gammas = rng.standard_gamma(np.full(n, 1 + dates / 2))
    for i in range(n):
        xx, xy = gram[: k + i, : k + i], gram[: k + i, k + i]
        drawn = _draw(xx, 1 / variance[i], whole[i, : k + i], xy / variance[i], noise[i, : k + i])
        coef[i], factor[i, :i] = drawn[:k], -drawn[k:]
        squares = gram[k + i, k + i] + drawn @ (xx @ drawn - 2 * xy)
        variance[i] = (scale[i] + 0.5 * squares) / gammas[i]
    return factor
