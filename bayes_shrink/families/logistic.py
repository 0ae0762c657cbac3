"""``family="logistic"``: given w_i ~ PG(1, linear_i), (y_i - 1/2) / w_i is N(linear_i, 1 / w_i).

So the block sees a weighted regression whose error variance is known to be 1. See `polya_gamma`.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
from numpy.random import Generator
from scipy import special

from bayes_shrink.blocks.block import Block, pick
from bayes_shrink.blocks.linear.sweep import LinearSweep
from bayes_shrink.blocks.problem import Problem, Scales
from bayes_shrink.data.scaling import Moments
from bayes_shrink.engine.kernel import Symbolic, Vector, kernel
from bayes_shrink.engine.sweep import Arrays, Sweep, Symbols
from bayes_shrink.families import log_odds
from bayes_shrink.families.family import Array, Family, ReadRows, run_weighted, unweighted_data
from bayes_shrink.families.specification import Specification
from bayes_shrink.numerics import polya_gamma


class _Bernoulli(pm.Bernoulli):
    """With values as floats, so that it observes ``y_data`` itself and not a cast of it."""

    rv_op = type(pm.Bernoulli.rv_op)(dtype="float64")


class Logistic(Family):
    """y ~ Bernoulli, with log odds ``linear``."""

    parameters = ()
    record = ("deviance",)
    binary = True
    # Wide for log odds, yet narrow enough to hold a coefficient that separates the classes.
    intercept_sd = kept_sd = 5.0

    def moments(self, y: Vector, centred: bool) -> Moments:
        return Moments(0.0, 1.0)

    def effective_rows(self, y: Vector) -> int:
        """A row's information on the log odds is m (1 - m) (Piironen and Vehtari 2017)."""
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

    def expect(self, linear: Array) -> Array:
        return np.asarray(special.expit(linear, out=linear))

    def draw(self, rng: Generator, linear: Array, values: Arrays) -> Array:
        return (rng.logistic(size=linear.shape) < linear).astype(float)

    def gaussian_stand_in(self, linear: Array, y: Vector, values: Arrays) -> tuple[Vector, Vector]:
        """It has the log-likelihood's mean slope and mean curvature."""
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
    """The length of the coefficients, the weights, the block, and a measure of fit."""

    linear: Block

    def __call__(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
        if type(self.linear) is LinearSweep:  # of any other block, the prior's form is not known
            rng, fitted, coef, common = log_odds.rescale(
                rng,
                data["obs_y"],
                state["obs_fitted"],
                state["coef"],
                pick(Scales, state),
                data["common_law"],
            )
            state = state | {"obs_fitted": fitted, "coef": coef, "common": common}
        rng, working, weights = _draw_weights(rng, data["obs_y"], state["obs_fitted"])
        rng, state = run_weighted(self.linear, rng, state, data, working, weights)
        return rng, state | {"deviance": log_odds.deviance(data["obs_y"], state["obs_fitted"])}


@kernel
def _draw_weights(rng: Generator, y: Vector, fitted: Vector) -> tuple[Generator, Vector, Vector]:
    """Return the Gaussian response and its weights."""
    working, weights = np.empty(y.size), np.empty(y.size)
    for i in range(y.size):
        weights[i] = polya_gamma.draw(rng, fitted[i])
        working[i] = (y[i] - 0.5) / weights[i]
    return rng, working, weights
