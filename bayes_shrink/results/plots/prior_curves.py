"""Smooth curves from a prior's draws.

A scale mixture is a mixture of normals already, which is smooth and reaches far into the tails.
Any other prior becomes one through a kernel estimate whose width grows with the coefficient.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import special

from bayes_shrink.results.plots.prior_draws import PriorDraws

Array = NDArray[np.float64]

_BIN = 0.02  # of a logarithm
_KERNEL, _PROFILE_KERNEL = 0.06, 0.15
_REACH = 1e60  # sizes beyond this, or below its reciprocal, are off any picture
_ATOM = 0.1  # the least probability that is shown as a point mass


def rescaled(draws: PriorDraws, factor: float) -> PriorDraws:
    """The prior of the coefficient times ``factor``."""
    with np.errstate(over="ignore"):
        return draws._replace(values=draws.values * factor)


def slab_quantile(draws: PriorDraws, level: float) -> float:
    """The size that this share of the slab stays below."""
    sizes = np.abs(draws.values)
    if draws.mixture:
        sizes = sizes * np.abs(np.random.default_rng(0).standard_normal(sizes.size))
    return float(np.quantile(sizes, level, weights=draws.slab, method="inverted_cdf"))


def slab_scale(draws: PriorDraws) -> float:
    """The slab's median standard deviation, or that of the normal with the slab's quartiles."""
    if draws.mixture:
        return float(np.quantile(draws.values, 0.5, weights=draws.slab, method="inverted_cdf"))
    return slab_quantile(draws, 0.5) / float(special.ndtri(0.75))


def density(draws: PriorDraws, x: Array) -> Array:
    """The density of a coefficient that is not exactly zero."""
    weights, means, sds = _normals(draws)
    return np.exp(_log_normal(x[:, None], means, sds)) @ weights


def posterior_mean(draws: PriorDraws, y: Array) -> Array:
    """E(beta | y), where y ~ N(beta, 1)."""
    weights, means, sds = _normals(draws)
    weights = np.append((1 - draws.zero) * weights, draws.zero)
    means, variances = np.append(means, 0.0), np.append(sds**2, 0.0)
    with np.errstate(divide="ignore"):
        evidence = np.log(weights) + _log_normal(y[:, None], means, np.sqrt(1 + variances))
    each = (means + variances * y[:, None]) / (1 + variances)
    return np.asarray((special.softmax(evidence, axis=1) * each).sum(axis=1))


def shrinkage_profile(draws: PriorDraws, kappa: Array) -> tuple[Array, dict[float, float]]:
    """The point masses of 1 / (1 + value^2), and the density of the rest.

    A large share beyond either end of the rising grid ``kappa`` counts as a point mass at that end.
    """
    logs, grid = np.log(_sizes(draws)), -0.5 * special.logit(kappa)
    for beyond, end in ((logs > grid[0], np.inf), (logs < grid[-1], -np.inf)):
        if beyond.mean() > _ATOM:
            logs[beyond] = end
    levels, which, counts = np.unique(logs.round(9), return_inverse=True, return_counts=True)
    atom, shares = counts > _ATOM * logs.size, (1 - draws.zero) * counts / logs.size
    atoms = dict(zip(special.expit(-2 * levels[atom]), shares[atom], strict=True))
    atoms[1.0] = atoms.get(1.0, 0.0) + draws.zero
    if atom.all():
        return np.zeros(kappa.size), atoms
    counts, centres = _binned(logs[~atom[which]])
    kernels = np.exp(_log_normal(grid[:, None], centres, _PROFILE_KERNEL))
    return kernels @ counts / counts.sum() / (2 * kappa * (1 - kappa)), atoms


def _normals(draws: PriorDraws) -> tuple[Array, Array, Array]:
    """Weights, means and standard deviations."""
    sizes = _sizes(draws)
    if draws.mixture:
        counts, centres = _binned(np.log(sizes))
        return counts / sizes.size, np.zeros(counts.size), np.exp(centres)
    # A clustering prior repeats its draws, so that they need more smoothing.
    typical, width = (
        np.median(sizes),
        _KERNEL * min(sizes.size / np.unique(sizes).size, 64) ** (1 / 3),
    )
    counts, centres = _binned(np.arcsinh(np.copysign(sizes, draws.values) / typical))
    return counts / sizes.size, typical * np.sinh(centres), width * typical * np.cosh(centres)


def _sizes(draws: PriorDraws) -> Array:
    return np.clip(np.abs(draws.values), 1 / _REACH, _REACH)


def _binned(values: Array) -> tuple[NDArray[np.intp], Array]:
    """The count and the mean of each narrow bin that is not empty."""
    _, which, counts = np.unique(np.round(values / _BIN), return_inverse=True, return_counts=True)
    return counts, np.bincount(which, values) / counts


def _log_normal(x: Array, mean: Array, sd: Array | float) -> Array:
    return np.asarray(-0.5 * ((x - mean) / sd) ** 2 - np.log(sd * math.sqrt(2 * math.pi)))
