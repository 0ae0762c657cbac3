"""The Bayesian fused lasso, and its Gibbs updates.

The ratio r of the penalties is log-uniform between ``data["fusion_bounds"]``, and its quantile is
``state["fusion"]``. ``data["log_constant"]`` is the series of `log_constant_series`.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.random import Generator
from numpy.typing import NDArray

from bayes_shrink.blocks.block import Block
from bayes_shrink.blocks.linear.markov import MarkovSweep
from bayes_shrink.data.options import check_pair, check_positive
from bayes_shrink.engine.kernel import Symbolic, Vector, kernel
from bayes_shrink.engine.native import inner
from bayes_shrink.engine.sweep import Arrays, Symbols
from bayes_shrink.numerics import laws
from bayes_shrink.numerics.laws import log_density
from bayes_shrink.numerics.variates import laplace_variance
from bayes_shrink.priors.continuous.lasso import Lasso, configure_lasso
from bayes_shrink.priors.machinery.base import Prior, build_or_return, full_shape
from bayes_shrink.priors.machinery.lookup import prior_function
from bayes_shrink.priors.machinery.norm_penalty import draw_given_norm
from bayes_shrink.priors.machinery.scales import Scale
from bayes_shrink.priors.machinery.stored_names import stored_as
from bayes_shrink.priors.structured.fused_density import (
    RATIO_LIMITS,
    draw_fused,
    log_constant_series,
)

_DEFAULT_BOUNDS = (0.01, 1000.0)

_MOST_TRIALS = 100  # a slice sampler's bracket is a single point long before this


@prior_function
def fused_lasso(
    name: str | None = None,
    *,
    penalty: float | None = None,
    penalty2_prior: tuple[float, float] | None = None,
    fusion: float | None = None,
    fusion_bounds: tuple[float, float] | None = None,
    dims: Any = None,
    shape: Any = None,
    scale: Any = None,
) -> Any:
    """The prior that shrinks towards zero and towards neighbours. Its mode is the fused lasso.

    With b = beta / scale, the density is exp(-lambda1 sum |b_j| - lambda2 sum |b_j - b_(j-1)|) / Z,
    and lambda1^2 ~ Gamma(r, delta). The variable ``{name}_global`` is 1 / lambda1, and
    ``{name}_fusion`` is lambda2 / lambda1. See Kyung, Gill, Ghosh and Casella (2010), Bayesian
    Analysis 5. Unlike their updates of the penalties, these allow for Z. It is computed
    numerically, with an error in log Z below 1e-8 for each coefficient.

    Neighbours follow the order of the columns, passing over kept ones. An array is fused along its
    last axis. A builder fuses the coefficients of *standardised* columns. If the columns share a
    unit, and it is their own coefficients that should be alike, give it ``standardize=False``.

    Draws from the prior are exact. Each takes time and memory in proportion to p^2. If the data
    show hardly any signal, the ratio mixes slowly: fix it, or take more draws.

    Parameters
    ----------
    name, dims, shape, scale
        See `bayes_shrink.priors`.
    penalty
        A fixed lambda1. By default it is learned.
    penalty2_prior
        The shape r and the rate delta of the gamma prior on lambda1^2. The default is the lasso's,
        (1/2, 1 / (4 p)).
    fusion
        A fixed ratio lambda2 / lambda1. By default it is learned. Near zero it gives the lasso.
    fusion_bounds
        The bounds of the log-uniform prior on that ratio. The default is (0.01, 1000).

    Examples
    --------
    >>> model = bs.regression(X, y, prior="fused_lasso")
    """
    prior = FusedLasso(configure_lasso(penalty, penalty2_prior), _bounds(fusion, fusion_bounds))
    return build_or_return(prior, name, dims, shape, scale)


def _bounds(fusion: Any, fusion_bounds: Any) -> tuple[float, float]:
    if fusion is not None and fusion_bounds is not None:
        raise ValueError("Give fusion (fixed) or fusion_bounds (learned), not both.")
    if fusion is not None:
        lower = upper = check_positive("fusion", fusion)
    elif fusion_bounds is not None:
        lower, upper = check_pair("fusion_bounds", fusion_bounds, "lower, upper")
        if lower >= upper:
            raise ValueError(
                f"fusion_bounds must rise, not be ({lower:g}, {upper:g}). To fix the ratio, give "
                "fusion=."
            )
    else:
        return _DEFAULT_BOUNDS
    if lower < RATIO_LIMITS[0] or upper > RATIO_LIMITS[1]:
        raise ValueError(
            f"{'fusion_bounds' if fusion is None else 'fusion'} must be between "
            f"{RATIO_LIMITS[0]:g} and {RATIO_LIMITS[1]:g}, where the prior's normalising constant "
            "is known to be accurate."
        )
    return lower, upper


@stored_as("FusedLasso")
@dataclass(frozen=True)
class FusedLasso(Prior):
    """The configured `fused_lasso` prior. Equal bounds fix the ratio.

    The coefficients are ``global * _spread * raw``, so that ``raw`` has much the same size whatever
    the penalties. ``fusion_raw`` is the ratio's quantile in its prior.
    """

    lasso: Lasso
    """The lasso with the same prior on the penalty."""
    fusion_bounds: tuple[float, float]
    size: int | None = None
    scale_mixture = False
    needs_vector = "it ties each coefficient to its neighbours in one order"

    def for_size(self, size: int, n_obs: int | None) -> Prior:
        return replace(self, lasso=self.lasso.for_size(size, n_obs), size=size)

    def block(self) -> Block:
        return MarkovSweep(FusedLassoUpdate())

    def build(self, name: str, dims: Any, shape: Any) -> Any:
        lengths = full_shape(dims, shape)
        if not lengths:
            raise ValueError("fused_lasso needs an axis to fuse along. Give dims= or shape=.")
        global_scale = self._global.build(f"{name}_global")
        series = log_constant_series(lengths[-1], *self.fusion_bounds)
        ratio, log_constant = np.float64(self.fusion_bounds[0]), series[0]
        if self._learns_fusion:
            quantile = pm.Beta(f"{name}_fusion_raw", 1.0, 1.0)
            ratio = pm.Deterministic(f"{name}_fusion", self._ratio(quantile))
            angles = np.arange(series.size) * pt.arccos(2 * quantile - 1)
            log_constant = pt.sum(series * pt.cos(angles))
        raw = pm.CustomDist(
            f"{name}_raw",
            np.zeros(lengths[-1]),
            ratio,
            log_constant,
            class_name="FusedLaplace",
            logp=_logp,
            random=_random,
            support_point=_start,
            signature="(p),(),()->(p)",
            dims=dims,
            shape=lengths,
        )
        return global_scale * _spread(lengths[-1], ratio) * raw

    def gibbs_data(self) -> Arrays:
        return {
            "global_law": self._global.law(),
            "local_law": laws.fixed(),
            "fusion_bounds": np.array(self.fusion_bounds),
            "log_constant": log_constant_series(self.size, *self.fusion_bounds).copy(),
        }

    def initial_state(self, rng: Generator, size: int) -> Arrays:
        # Start with little fusion. Coefficients that begin wrongly fused cannot explain y, so they
        # all shrink to zero, and from there the ratio is slow to come down.
        quantile = rng.uniform(0.05, 0.25)
        spread = rng.lognormal() if self.lasso.penalty is None else 1.0
        return {
            "global_variance": np.asarray(self._global.typical**2 * spread),
            "local": np.full(size, _spread(size, self._ratio(quantile)) ** 2),
            "fusion": np.asarray(quantile),
        }

    def to_variables(self, state: Arrays, coef: NDArray[np.float64]) -> Arrays:
        global_scale, ratio = np.sqrt(state["global_variance"]), self._ratio(state["fusion"])
        values = {"global": global_scale} if self.lasso.penalty is None else {}
        if self._learns_fusion:
            values |= {"fusion_raw": state["fusion"], "fusion": ratio}
        return values | {"raw": coef / (global_scale * _spread(coef.shape[-1], ratio))[..., None]}

    def from_variables(self, values: Arrays) -> tuple[Arrays, NDArray[np.float64]]:
        raw, global_scale = values["raw"], values.get("global", self._global.typical)
        quantile = np.asarray(values.get("fusion_raw", 0.5))
        spread = _spread(raw.size, self._ratio(quantile))
        state = {
            "global_variance": np.asarray(global_scale**2),
            "local": np.full(raw.size, spread**2),
        }
        return state | {"fusion": quantile}, global_scale * spread * raw

    @property
    def _global(self) -> Scale:
        return self.lasso.scales()[0]

    @property
    def _learns_fusion(self) -> bool:
        return self.fusion_bounds[0] < self.fusion_bounds[1]

    def _ratio(self, quantile: Any) -> Any:
        lower, upper = np.array(self.fusion_bounds)
        return lower * np.exp(np.log(upper / lower) * quantile)


def _spread(size: Any, ratio: Any) -> Any:
    """Roughly the size of a coefficient if lambda1 is 1. It is 1 / p once all are fused."""
    return (1 + (size - 1) * (1 + ratio) ** (-2 / 3)) / size


def _logp(value: Any, zeros: Any, ratio: Any, log_constant: Any) -> Any:
    size = zeros.shape[-1]
    spread, steps = _spread(size, ratio), value[..., 1:] - value[..., :-1]
    norm = pt.abs(value).sum(axis=-1) + ratio * pt.abs(steps).sum(axis=-1)
    return size * pt.log(spread) - spread * norm - log_constant


def _random(zeros: Any, ratio: Any, log_constant: Any, rng: Generator, size: Any) -> Any:
    """Draw ``raw`` from its prior. ``zeros`` only gives the length.

    Rows with the same ratio share the costly table.
    """
    length = zeros.shape[-1]
    ratios = np.broadcast_to(ratio, np.shape(ratio) if size is None else size)
    draws = np.empty((*ratios.shape, length))
    for value in np.unique(ratios):
        rows = ratios == value
        draws[rows] = draw_fused(rng, length, value, rows.sum()) / _spread(length, value)
    return draws


def _start(variable: Any, size: Any, zeros: Any, ratio: Any, log_constant: Any) -> Any:
    return pt.zeros_like(variable)


@dataclass(frozen=True)
class FusedLassoUpdate:
    """The `MarkovUpdate` of the penalties. Each Laplace factor is a mixture of normals."""

    def variances(
        self, rng: Symbolic, state: Symbols, data: Symbols, coef: Symbolic
    ) -> tuple[Symbolic, Symbolic, Symbolic]:
        rng, level, step = _draw_variances(
            rng, coef, state["global_variance"], state["fusion"], data["fusion_bounds"]
        )
        return rng, level, step

    def given_coefficients(
        self, rng: Symbolic, state: Symbols, data: Symbols, coef: Symbolic
    ) -> tuple[Symbolic, Symbols]:
        given = data["global_law"], data["fusion_bounds"], data["log_constant"]
        rng, global_variance, fusion = _draw_penalties(
            rng, coef, state["global_variance"], state["fusion"], *given
        )
        return rng, {"global_variance": global_variance, "fusion": fusion}


class _PenaltyPath(NamedTuple):
    """The path in the two penalties along which the ratio moves.

    If the first penalty is learned, it makes up for the ratio, so that their total cost stays.
    """

    size: int
    levels: float
    """The sum of |b_j|."""
    steps: float
    """The sum of |b_j - b_(j-1)|."""
    global_variance: float
    norm: float
    """``levels + r * steps`` where the global variance is ``global_variance``."""
    global_law: Vector
    bounds: Vector
    log_constant: Vector


@kernel
def _draw_variances(
    rng: Generator, coef: Vector, global_variance: float, fusion: float, bounds: Vector
) -> tuple[Generator, Vector, Vector]:
    """Return the latent variances of the coefficients, and those of their differences."""
    level, step = np.empty(coef.size), np.empty(coef.size - 1)
    penalty, ratio = 1.0 / math.sqrt(global_variance), _ratio(fusion, bounds)
    for j in range(level.size):
        level[j] = laplace_variance(rng, penalty * abs(coef[j]))
    for j in range(step.size):
        step[j] = laplace_variance(rng, penalty * ratio * abs(coef[j + 1] - coef[j])) / ratio**2
    return rng, level, step


@kernel
def _draw_penalties(
    rng: Generator,
    coef: Vector,
    global_variance: float,
    fusion: float,
    global_law: Vector,
    bounds: Vector,
    log_constant: Vector,
) -> tuple[Generator, float, float]:
    """Return the global variance and the ratio's quantile."""
    levels, steps = abs(coef[0]), 0.0
    for j in range(1, coef.size):
        levels += abs(coef[j])
        steps += abs(coef[j] - coef[j - 1])
    norm = levels + _ratio(fusion, bounds) * steps
    global_variance = draw_given_norm(rng, global_variance, global_law, coef.size, norm)
    if bounds[0] == bounds[1]:
        return rng, global_variance, fusion

    path = _PenaltyPath(
        coef.size, levels, steps, global_variance, norm, global_law, bounds, log_constant
    )
    floor, low, high = _evaluate(path, fusion)[0] - rng.standard_exponential(), 0.0, 1.0
    for _ in range(_MOST_TRIALS):
        trial = low + (high - low) * rng.random()
        height, moved = _evaluate(path, trial)
        if height > floor:
            return rng, moved, trial
        low, high = (trial, high) if trial < fusion else (low, trial)
    return rng, global_variance, fusion


@inner
def _evaluate(path: _PenaltyPath, fusion: float) -> tuple[float, float]:
    """Return the log density at this quantile, and the global variance there."""
    norm = path.levels + _ratio(fusion, path.bounds) * path.steps
    global_variance = path.global_variance
    if path.global_law.size:
        global_variance *= (norm / path.norm) ** 2
    height = -norm / math.sqrt(global_variance) - 0.5 * path.size * math.log(global_variance)
    height -= _chebyshev(path.log_constant, 2.0 * fusion - 1.0)
    return height + log_density(path.global_law, global_variance), global_variance


@inner
def _ratio(fusion: float, bounds: Vector) -> float:
    return bounds[0] * math.pow(bounds[1] / bounds[0], fusion)


@inner
def _chebyshev(series: Vector, x: float) -> float:
    """Evaluate a Chebyshev series at x, by Clenshaw's recurrence."""
    last = before = 0.0
    for k in range(series.size - 1, 0, -1):
        last, before = series[k] - before + 2.0 * x * last, last
    return series[0] - before + x * last
