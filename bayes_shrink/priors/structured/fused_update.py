"""The Gibbs side of the fused lasso.

The ratio r of the penalties is log-uniform between ``data["fusion_bounds"]``, and its quantile is
``state["fusion"]``. ``data["log_constant"]`` is the series of `log_constant_series`.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayes_shrink.engine.kernel import Symbolic, Vector, kernel
from bayes_shrink.engine.native import inner
from bayes_shrink.engine.sweep import Symbols
from bayes_shrink.numerics.laws import log_density
from bayes_shrink.numerics.variates import laplace_variance
from bayes_shrink.priors.machinery.norm_penalty import draw_given_norm

_MOST_TRIALS = 100  # a slice sampler's bracket is a single point long before this


@dataclass(frozen=True)
class FusedLassoUpdate:
    """A `MarkovUpdate`. Each factor of the density is a Laplace, and so a mixture of normals."""

    def variances(
        self, rng: Symbolic, state: Symbols, data: Symbols, coef: Symbolic
    ) -> tuple[Symbolic, Symbolic, Symbolic]:
        rng, level, step = _draw_variances(
            rng, coef, state["common"], state["fusion"], data["fusion_bounds"]
        )
        return rng, level, step

    def given_coefficients(
        self, rng: Symbolic, state: Symbols, data: Symbols, coef: Symbolic
    ) -> tuple[Symbolic, Symbols]:
        given = data["common_law"], data["fusion_bounds"], data["log_constant"]
        rng, common, fusion = _draw_penalties(rng, coef, state["common"], state["fusion"], *given)
        return rng, {"common": common, "fusion": fusion}


class _Ridge(NamedTuple):
    """The path in the two penalties along which the ratio moves.

    If the first penalty is learned, it makes up for the ratio, so that their total cost stays.
    """

    size: int
    levels: float
    """The sum of |b_j|."""
    steps: float
    """The sum of |b_j - b_(j-1)|."""
    common: float
    norm: float
    """``levels + r * steps`` where the common variance is ``common``."""
    common_law: Vector
    bounds: Vector
    log_constant: Vector


@kernel
def _draw_variances(
    rng: Generator, coef: Vector, common: float, fusion: float, bounds: Vector
) -> tuple[Generator, Vector, Vector]:
    """Return the latent variances of the coefficients, and those of their differences."""
    level, step = np.empty(coef.size), np.empty(coef.size - 1)
    penalty, ratio = 1.0 / math.sqrt(common), _ratio(fusion, bounds)
    for j in range(level.size):
        level[j] = laplace_variance(rng, penalty * abs(coef[j]))
    for j in range(step.size):
        step[j] = laplace_variance(rng, penalty * ratio * abs(coef[j + 1] - coef[j])) / ratio**2
    return rng, level, step


@kernel
def _draw_penalties(
    rng: Generator,
    coef: Vector,
    common: float,
    fusion: float,
    common_law: Vector,
    bounds: Vector,
    log_constant: Vector,
) -> tuple[Generator, float, float]:
    """Return the common variance and the ratio's quantile."""
    levels, steps = abs(coef[0]), 0.0
    for j in range(1, coef.size):
        levels += abs(coef[j])
        steps += abs(coef[j] - coef[j - 1])
    norm = levels + _ratio(fusion, bounds) * steps
    common = draw_given_norm(rng, common, common_law, coef.size, norm)
    if bounds[0] == bounds[1]:
        return rng, common, fusion

    ridge = _Ridge(coef.size, levels, steps, common, norm, common_law, bounds, log_constant)
    floor, low, high = _evaluate(ridge, fusion)[0] - rng.standard_exponential(), 0.0, 1.0
    for _ in range(_MOST_TRIALS):
        trial = low + (high - low) * rng.random()
        height, moved = _evaluate(ridge, trial)
        if height > floor:
            return rng, moved, trial
        low, high = (trial, high) if trial < fusion else (low, trial)
    return rng, common, fusion


@inner
def _evaluate(ridge: _Ridge, fusion: float) -> tuple[float, float]:
    """Return the log density at this quantile, and the common variance there."""
    norm = ridge.levels + _ratio(fusion, ridge.bounds) * ridge.steps
    common = ridge.common * (norm / ridge.norm) ** 2 if ridge.common_law.size else ridge.common
    height = -norm / math.sqrt(common) - 0.5 * ridge.size * math.log(common)
    height -= _chebyshev(ridge.log_constant, 2.0 * fusion - 1.0)
    return height + log_density(ridge.common_law, common), common


@inner
def _ratio(fusion: float, bounds: Vector) -> float:
    return bounds[0] * math.pow(bounds[1] / bounds[0], fusion)


@inner
def _chebyshev(series: Vector, x: float) -> float:
    """Clenshaw's recurrence."""
    last = before = 0.0
    for k in range(series.size - 1, 0, -1):
        last, before = series[k] - before + 2.0 * x * last, last
    return series[0] - before + x * last
