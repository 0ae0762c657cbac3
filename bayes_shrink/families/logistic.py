"""``family="logistic"``: logistic regression, by Pólya-Gamma augmentation.

Given w_i ~ PG(1, linear_i), (y_i - 1/2) / w_i is N(linear_i, 1 / w_i). So the block sees a weighted
regression whose error variance is known to be 1. See `polya_gamma`.

Where the classes are nearly separated, as they always are when p > n, the data say little about the
length of the coefficients. The weights pin it, so that a sweep alone moves it in tiny steps. So
`rescale` also scales all the log odds at once, with the weights integrated out.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
from numpy.random import Generator
from scipy import special

from bayes_shrink.blocks.block import Block, pick
from bayes_shrink.blocks.problem import Problem, Scales
from bayes_shrink.data.scaling import Moments
from bayes_shrink.engine.kernel import Symbolic, Vector, kernel
from bayes_shrink.engine.native import inner
from bayes_shrink.engine.sweep import Arrays, Sweep, Symbols
from bayes_shrink.families.family import Array, Family, ReadRows, run_weighted, unweighted_data
from bayes_shrink.families.specification import Specification
from bayes_shrink.numerics import laws, polya_gamma
from bayes_shrink.numerics.slicing import slice_step


class _Bernoulli(pm.Bernoulli):
    """A Bernoulli with float values, so that it observes ``y_data`` and not a cast of it."""

    rv_op = type(pm.Bernoulli.rv_op)(dtype="float64")


class Logistic(Family):
    """A binary response: y ~ Bernoulli, with log odds ``linear``."""

    parameters = ()
    record = ("deviance",)
    binary = True
    linear_name = "the log odds of {}"
    # Wide for log odds, yet narrow enough to hold a coefficient that separates the classes.
    intercept_sd = kept_sd = 5.0

    def moments(self, y: Vector, centred: bool) -> Moments:
        return Moments(0.0, 1.0)

    def effective_rows(self, y: Vector) -> int:
        """Count Gaussian rows: one row's information on the log odds is m (1 - m), at mean m.

        This follows Piironen and Vehtari (2017).
        """
        return max(2, round(float(len(y) * y.var())))

    def check_response(self, y: Vector) -> None:
        if (other := y[(y != 0) & (y != 1)]).size:
            raise ValueError(
                f"After pm.set_data, y_data holds {other[0]:g}. With family='logistic' it must "
                "hold only 0 and 1."
            )

    def observe(self, spec: Specification, linear: Any, given: Symbols, **observed: Any) -> None:
        _Bernoulli("y", logit_p=linear, **observed)

    def log_likelihood(self, linear: Array, y: Vector, values: Arrays) -> Array:
        linear *= 2 * y - 1
        return np.asarray(special.log_expit(linear, out=linear))

    def information(self, values: Arrays) -> Array:
        """The information at the mean of y, as in Piironen and Vehtari (2017)."""
        return values["mean"] * (1 - values["mean"])

    def expect(self, linear: Array) -> Array:
        return np.asarray(special.expit(linear, out=linear))

    def draw(self, rng: Generator, linear: Array, values: Arrays) -> Array:
        return (rng.logistic(size=linear.shape) < linear).astype(float)

    def gaussian_stand_in(self, linear: Array, y: Vector, values: Arrays) -> tuple[Vector, Vector]:
        """Weights and a response with the log-likelihood's mean slope and mean curvature."""
        chances = special.expit(linear)
        weights = np.maximum(np.mean(chances * (1 - chances), axis=0), 1e-8)
        return weights, linear.mean(axis=0) + (y - chances.mean(axis=0)) / weights

    def sweep(self, block: Block) -> Sweep:
        return LogisticSweep(block)

    def gibbs_data(self, spec: Specification, problem: Problem, read_rows: ReadRows) -> Arrays:
        return unweighted_data(problem, read_rows)

    def state(self, data: Arrays, coef: Vector, values: Arrays) -> Arrays:
        fitted = coef @ data["obs_columns"]
        deviance = -2 * self.log_likelihood(fitted.copy(), data["obs_y"], values).sum()
        return {"obs_fitted": fitted, "deviance": np.asarray(deviance)}

    def to_statistics(self, spec: Specification, draws: Arrays, n_obs: int) -> Arrays:
        return {"deviance": draws["deviance"]}


@dataclass(frozen=True)
class LogisticSweep:
    """A sweep that rescales the coefficients, draws weights, runs the block, records deviance."""

    linear: Block

    def __call__(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
        if self.linear.plain_mixture:  # of any other block, the prior's form is not known
            rng, fitted, coef, global_variance = rescale(
                rng,
                data["obs_y"],
                state["obs_fitted"],
                state["coef"],
                pick(Scales, state),
                data["global_law"],
            )
            state = state | {"obs_fitted": fitted, "coef": coef, "global_variance": global_variance}
        rng, working, weights = _draw_weights(rng, data["obs_y"], state["obs_fitted"])
        rng, state = run_weighted(self.linear, rng, state, data, working, weights)
        return rng, state | {"deviance": deviance(data["obs_y"], state["obs_fitted"])}


@kernel
def _draw_weights(rng: Generator, y: Vector, fitted: Vector) -> tuple[Generator, Vector, Vector]:
    """Draw the Pólya-Gamma weights. Returns the Gaussian working response and the weights."""
    working, weights = np.empty(y.size), np.empty(y.size)
    for i in range(y.size):
        working[i], weights[i] = draw_working(rng, y[i], fitted[i], 1.0)
    return rng, working, weights


@inner
def draw_working(rng: Generator, y: float, linear: float, trials: float) -> tuple[float, float]:
    """Draw the working response and the weight of y successes, at a cost for each trial."""
    weight = 0.0
    for _ in range(int(trials)):
        weight += polya_gamma.draw(rng, linear)
    return ((y - 0.5 * trials) / weight if trials else linear), weight


@inner
def row_height(y: float, linear: float, trials: float) -> float:
    """The part of one row's log density that depends on ``linear``."""
    return y * linear - trials * (max(linear, 0.0) + math.log1p(math.exp(-abs(linear))))


@inner
def row_constant(y: float, trials: float) -> float:
    """The rest of one row's log density: the log binomial coefficient."""
    if trials == 1.0:
        return 0.0
    return math.lgamma(trials + 1.0) - math.lgamma(y + 1.0) - math.lgamma(trials - y + 1.0)


@inner
def row_slopes(y: float, linear: float, trials: float) -> tuple[float, float]:
    """One row's score about ``linear``, and its Fisher information."""
    chance = 1.0 / (1.0 + math.exp(-linear))
    return y - trials * chance, trials * chance * (1.0 - chance)


@kernel
def rescale(
    rng: Generator, y: Vector, fitted: Vector, coef: Vector, scales: Scales, global_law: Vector
) -> tuple[Generator, Vector, Vector, float]:
    """Multiply the coefficients by some c, and the global variance by c^2 if it is learned.

    Returns the log odds, the coefficients and the global variance. The shrunk coefficients must be
    independent normals given ``scales``. This is a slice step on a group move (Liu and Sabatti
    2000, "Generalised Gibbs sampler and multigrid Monte Carlo", Biometrika 87).
    """
    unshrunk, count, squares = coef.size - scales.local.size, 0, 0.0
    for j in range(unshrunk if global_law.size else coef.size):  # those whose variance stays
        variance = 1.0 if j < unshrunk else scales.global_variance * scales.local[j - unshrunk]
        if variance > 0.0:
            count, squares = count + 1, squares + coef[j] ** 2 / variance

    c = math.exp(_step_log_c(rng, (y, fitted, scales.global_variance, global_law, count, squares)))
    new_fitted, new_coef = np.empty(fitted.size), np.empty(coef.size)
    for i in range(fitted.size):
        new_fitted[i] = c * fitted[i]
    for j in range(coef.size):
        new_coef[j] = c * coef[j]
    return rng, new_fitted, new_coef, scales.global_variance * (c * c if global_law.size else 1.0)


@inner
def _height(step: float, given: tuple[Vector, Vector, float, Vector, int, float]) -> float:
    y, fitted, global_variance, global_law, count, squares = given
    c = math.exp(step)
    prior = (
        laws.log_density(global_law, c * c * global_variance) + count * step - 0.5 * c * c * squares
    )
    return _log_likelihood(y, fitted, c) + prior


_step_log_c = slice_step(_height, width=5.0)


@kernel
def deviance(y: Vector, fitted: Vector) -> float:
    """Minus twice the log-likelihood."""
    return -2.0 * _log_likelihood(y, fitted, 1.0)


@inner
def _log_likelihood(y: Vector, fitted: Vector, c: float) -> float:
    """The log-likelihood at log odds c * ``fitted``. Factors are multiplied, to spare logs.

    Each factor is at most 2.
    """
    total, product = 0.0, 1.0
    for i in range(y.size):
        total += max((1.0 - 2.0 * y[i]) * c * fitted[i], 0.0)
        product *= 1.0 + math.exp(-abs(c * fitted[i]))
        if product > 1e300:
            total, product = total + math.log(product), 1.0
    return -total - math.log(product)
