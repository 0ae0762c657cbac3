"""Draws of one coefficient from any prior, and smooth curves from them.

What all coefficients share is held at typical values. With the global scale drawn too, every prior
would show the tails of that scale's prior, and ridge would look like the horseshoe.

A scale mixture is a mixture of normals already, which is smooth and reaches far into the tails. Any
other prior becomes one through a kernel estimate whose width grows with the coefficient.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import NDArray
from pymc.distributions.shape_utils import change_dist_size
from pytensor.graph.replace import graph_replace, vectorize_graph
from pytensor.graph.traversal import ancestors
from scipy import special

from bayes_shrink.priors.machinery.base import Prior

Array = NDArray[np.float64]

_BIN = 0.02  # of a logarithm
_KERNEL, _PROFILE_KERNEL = 0.06, 0.15
_REACH = 1e60  # sizes beyond this, or below its reciprocal, are off any picture
_ATOM = 0.1  # the least probability that is shown as a point mass

_VALUES, _MOST_CALLS = 150_000, 4000
_SHARED_DRAWS = 40_000


class PriorDraws(NamedTuple):
    """A prior's share of exact zeros, and draws of the coefficients that are not zero."""

    zero: float
    values: NDArray[np.float64]
    """(draw,): standard deviations if ``mixture``, and otherwise coefficients."""
    mixture: bool
    slab: NDArray[np.float64]
    """(draw,): the probability of being from the slab, which is 1 where there is no spike."""


def draw_prior(prior: Prior, predictors: Sequence[str]) -> PriorDraws:
    """Build the prior in a model of its own, and pool seeded draws of all its coefficients."""
    with pm.Model(coords={"predictor": predictors}, model=None) as model:
        beta = prior("beta", dims="predictor", scale=1.0)
    if model.potentials:
        raise ValueError("A prior with a pm.Potential cannot be drawn from, so it has no picture.")
    held, calls = _typical_values(model), min(-(-_VALUES // len(predictors)), _MOST_CALLS)
    ones = np.ones(len(predictors))
    mixture = prior.scale_mixture and "beta_raw" in model
    if mixture:
        held[model["beta_raw"]] = pt.constant(ones, dtype=model["beta_raw"].dtype)

    zero, included = 0.0, model.named_vars.get("beta_included", pt.constant(ones))
    if included in model.free_RVs:
        values, slab = _pool(model, [beta, included], held, -(-calls // 3))
        if not values[slab == 0].any():  # a point mass, which would waste most of the draws
            zero, held[included] = 1 - slab.mean(), pt.constant(ones, dtype=included.dtype)
    values, slab = _pool(model, [beta, included], held, calls)
    if np.isnan(values).any() or not values.any():
        raise ValueError(f"The draws of {prior!r} are NaN or all zero, so it has no picture.")
    nonzero = values != 0
    zero = 1 - (1 - zero) * nonzero.mean()
    values = np.abs(values) if mixture else values
    return PriorDraws(float(zero), values[nonzero], mixture, slab[nonzero])


def _typical_values(model: pm.Model) -> dict[Any, Any]:
    """Hold each positive scalar at its median, and an inclusion probability at its mean.

    That mean leaves the distribution of one coefficient unchanged.
    """
    held: dict[Any, Any] = {}
    for variable in model.free_RVs:
        if variable.ndim == 0 and variable.dtype.startswith("float"):
            (values,) = _draw([_repeated(variable, held, _SHARED_DRAWS)], 1)
            if values.min() >= 0:
                centre = np.mean if variable.name == "beta_inclusion" else np.median
                held[variable] = pt.constant(centre(values), dtype=variable.dtype)
    return held


def _pool(
    model: pm.Model, outputs: list[Any], held: dict[Any, Any], calls: int
) -> list[NDArray[np.float64]]:
    """Flat draws of the outputs. If only one variable is left to draw, one call makes them all."""
    left = [variable for variable in model.free_RVs if variable not in held]
    if len(left) == 1:
        held, calls = held | {left[0]: _repeated(left[0], held, calls)}, 1
    derived = [x for x in outputs if x not in held and x.owner is not None]
    replaced = vectorize_graph(derived, held) if len(left) == 1 else _replace(derived, held)
    held = held | dict(zip(derived, replaced, strict=True))
    draws = _draw([held.get(x, x) for x in outputs], calls)
    return [values.ravel().astype(float) for values in np.broadcast_arrays(*draws)]


def _repeated(variable: Any, held: dict[Any, Any], count: int) -> Any:
    return change_dist_size(_replace([variable], held)[0], (count,), expand=True)


def _replace(outputs: list[Any], held: dict[Any, Any]) -> Any:
    """Put the held values into the outputs' graph.

    Only the values that the outputs read are handed on: the PyTensor of PyMC 5 fails on the rest.
    """
    read = set(ancestors(outputs, blockers=held))
    return graph_replace(outputs, {x: held[x] for x in held if x in read}, strict=False)


def _draw(outputs: list[Any], calls: int) -> Any:
    with np.errstate(all="ignore"):  # heavy tails overflow
        return pm.draw(outputs, calls, random_seed=0, mode="FAST_COMPILE")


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
    """The prior as a mixture of normals: their weights, means and standard deviations."""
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
