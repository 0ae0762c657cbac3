"""Rodrigues and Fan (2017), "Regression adjustment for noncrossing Bayesian quantile regression".

The asymmetric Laplace fit at one level implies a quantile at every other. So each level has an
estimate from each fit. A Gaussian process over the fitted levels smooths those, with the least
bandwidth at which the results do not cross. At bandwidth zero each level keeps its own.
"""

import numpy as np

from bayes_shrink.families.asymmetric_laplace import Array, quantile_of

_KERNEL_VARIANCE = 100.0  # the authors', here for a y of unit variance
_BANDWIDTHS = np.append(0.0, np.geomspace(0.01, 1e5, 141))
_LEAST_NOISE = 1e-11  # below which the kernel's rounding errors would decide the weights


def rodrigues_fan(
    levels: Array, coef: Array, sigma: Array, fitted: Array, new: Array
) -> tuple[Array, Array]:
    """The adjusted means of the ``new`` rows as (level, row), and the bandwidth of each row.

    ``coef`` is (draw, level, column) and ``sigma`` (draw, level), for a standardised y. The
    bandwidth orders all ``fitted`` rows. A new row that still crosses gets a wider one of its own,
    so that no row depends on the other new ones. If none is wide enough, the row is sorted.
    """
    offsets = quantile_of(levels[:, None], levels)  # (wanted, fitted)
    noise = np.maximum(induced_variances(coef, sigma, offsets, fitted) / len(coef), _LEAST_NOISE)
    slopes, shifts = coef.mean(axis=0), offsets * sigma.mean(axis=0)
    own, others = slopes @ fitted.T, slopes @ new.T
    means, bandwidths = np.empty(others.shape), np.empty(len(new))
    waiting, enough = np.arange(len(new)), False
    for bandwidth in _BANDWIDTHS:
        weights = smoothing_weights(levels, noise, bandwidth)
        shift = np.sum(weights * shifts, axis=1, keepdims=True)
        enough = enough or not _crosses(weights @ own + shift).any()
        if enough or bandwidth == _BANDWIDTHS[-1]:
            means[:, waiting], bandwidths[waiting] = weights @ others[:, waiting] + shift, bandwidth
            if not (waiting := waiting[_crosses(means[:, waiting])]).size:
                break
    return np.sort(means, axis=0), bandwidths


def induced_variances(coef: Array, sigma: Array, offsets: Array, rows: Array) -> Array:
    """The posterior variance of each implied quantile, averaged over the rows."""
    centre = rows.mean(axis=0)
    root = np.linalg.qr((rows - centre) / np.sqrt(len(rows)), mode="r")
    away = (coef @ root.T).var(axis=0).sum(axis=-1)
    return np.asarray(away + ((coef @ centre)[:, None] + offsets * sigma[:, None]).var(axis=0))


def smoothing_weights(levels: Array, noise: Array, bandwidth: float) -> Array:
    """What each wanted level takes from each fitted one."""
    if not bandwidth:
        return np.eye(levels.size)
    kernel = _KERNEL_VARIANCE * np.exp(-0.5 * ((levels[:, None] - levels) / bandwidth) ** 2)
    covariances = kernel + noise[:, None] * np.eye(levels.size)
    return np.asarray(np.linalg.solve(covariances, kernel[..., None])[..., 0])


def _crosses(values: Array) -> np.ndarray:
    return np.asarray((np.diff(values, axis=0) < 0).any(axis=0))
