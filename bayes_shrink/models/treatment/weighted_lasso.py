"""The spike-and-slab lasso in which coefficient j is in the slab with probability theta^w_j.

A weight below 1 favours a coefficient. Antonelli, Parmigiani and Dominici (2019), "High-dimensional
confounding adjustment using continuous spike and slab priors", Bayesian Analysis 14.
"""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pymc as pm
from numpy.random import Generator

from bayes_shrink.blocks.block import Block, as_arrays
from bayes_shrink.blocks.model_space import ModelPrior
from bayes_shrink.blocks.selection.sweep import SelectionSweep
from bayes_shrink.engine.kernel import Indices, Mask, Symbolic, Vector, kernel
from bayes_shrink.engine.native import inner
from bayes_shrink.engine.sweep import Arrays, Symbols
from bayes_shrink.numerics.slicing import slice_step
from bayes_shrink.priors.machinery.predictors import Predictors
from bayes_shrink.priors.machinery.stored_names import stored_as
from bayes_shrink.priors.selection.indicators import Inclusion
from bayes_shrink.priors.selection.spike_slab_lasso import SpikeSlabLasso


@stored_as("WeightedInclusion")
@dataclass(frozen=True)
class WeightedInclusion(Inclusion):
    """An inclusion prior with probabilities theta^powers, where theta ~ Beta(``shapes``).

    In the model theta is the variable ``inclusion``, and in the state it is ``theta``.
    """

    shapes: tuple[float, float]
    powers: Vector = field(repr=False, compare=False)

    def has_defaults(self) -> bool:
        return False

    def for_predictors(self, predictors: Predictors) -> Inclusion:
        return self

    def rearranged(self, positions: Indices) -> Inclusion:
        return replace(self, powers=self.powers[positions])

    def build_weights(self, name: str, dims: Any, shape: Any) -> Any:
        return pm.Beta(f"{name}_inclusion", *np.array(self.shapes)) ** self.powers

    def weights(self, state: Arrays) -> Vector | None:
        return np.asarray(state["theta"][..., None] ** self.powers)

    def gibbs_data(self) -> Arrays:
        zeros = np.zeros(self.powers.size)
        own = {"theta_shapes": np.array(self.shapes), "theta_powers": self.powers}
        models = as_arrays(ModelPrior(zeros, zeros, np.empty((0, 0)), 0.0))
        return models | own | {"inclusion_law": np.empty(0)}

    def to_variables(self, state: Arrays) -> Arrays:
        return super().to_variables(state) | {"inclusion": state["theta"]}

    def from_variables(self, values: Arrays) -> Arrays:
        theta = values.get("inclusion", self.shapes[0] / sum(self.shapes))
        fixed = super().from_variables({"included": values["included"]})
        return fixed | {"theta": np.asarray(theta, float)}


@stored_as("WeightedLasso")
@dataclass(frozen=True)
class WeightedLasso(SpikeSlabLasso):
    """A spike-and-slab lasso whose ``inclusion`` is a `WeightedInclusion`."""

    def block(self) -> Block:
        return WeightedSweep(self.update)


@dataclass(frozen=True)
class WeightedSweep(SelectionSweep):
    """A sweep that makes the selection moves at the odds that theta gives, then draws theta."""

    def __call__(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
        powers = data["theta_powers"]
        odds = {"own_odds": _log_odds(state["theta"], powers)}
        rng, state = SelectionSweep(self.prior)(rng, state, data | odds)
        rng, theta = _draw_theta(
            rng, state["theta"], state["included"], powers, data["theta_shapes"]
        )
        return rng, state | {"theta": theta}


@kernel
def _log_odds(theta: float, powers: Vector) -> Vector:
    odds = np.empty(powers.size)
    for j in range(odds.size):
        log_chance = powers[j] * math.log(theta)
        odds[j] = log_chance - math.log(-math.expm1(log_chance))
    return odds


@kernel
def _draw_theta(
    rng: Generator, theta: float, included: Mask, powers: Vector, shapes: Vector
) -> tuple[Generator, float]:
    return rng, _shifted(theta, _step_log_odds(rng, (theta, included, powers, shapes)))


@inner
def _shifted(theta: float, step: float) -> float:
    return theta / (theta + (1.0 - theta) * math.exp(-step))


@inner
def _height(step: float, given: tuple[float, Mask, Vector, Vector]) -> float:
    theta, included, powers, shapes = given
    return _log_density(_shifted(theta, step), included, powers, shapes)


_step_log_odds = slice_step(_height, width=8.0)


@inner
def _log_density(theta: float, included: Mask, powers: Vector, shapes: Vector) -> float:
    up, down, weighted = shapes[0], shapes[1], 0.0
    for j in range(powers.size):
        if included[j]:
            up += powers[j]
        elif powers[j] == 1.0:
            down += 1.0
        else:
            weighted += math.log(-math.expm1(powers[j] * math.log(theta)))
    return up * math.log(theta) + down * math.log1p(-theta) + weighted
