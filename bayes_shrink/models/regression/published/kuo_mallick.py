"""Indicators that multiply the coefficients, each drawn given the value that it would switch on.

Kuo and Mallick (1998), "Variable selection for regression models", Sankhya B 60.

An excluded predictor's value is a draw from the slab, so it enters only when that happens to fit.
"""

import math

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.block import pick, unpack
from bayes_shrink.blocks.linear.rue import random_order
from bayes_shrink.blocks.model_space import ModelPrior, count
from bayes_shrink.blocks.problem import (
    LinearState,
    Problem,
    Scales,
    add_column,
    dot_column,
    prior_unit,
)
from bayes_shrink.blocks.selection.active import expand, restrict
from bayes_shrink.engine.kernel import Mask, Symbolic, Vector, kernel
from bayes_shrink.engine.sweep import Symbols
from bayes_shrink.models.regression.published.base import Published
from bayes_shrink.models.regression.published.indicators import begin, draw_indicator, warm_up
from bayes_shrink.models.regression.published.marginal import draw_jointly


class KuoMallick(Published):
    """Draws the indicators in random order, the included coefficients jointly, and sigma."""

    def __call__(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
        problem, current, scales = unpack(state, data)
        values = state["included"], state["raw"], state["slab"]
        rng, current, included, probability = _scan(
            rng, problem, current, *values, pick(ModelPrior, data)
        )
        state = state | current._asdict() | {"included": included, "probability": probability}
        rng, state = warm_up(self.prior, rng, state, data)
        rng, state = begin(self.prior, rng, state, data)

        part, local, places = restrict(problem, state["local"])
        rng, new = draw_jointly(rng, part, current.noise, Scales(scales.global_variance, local))
        state |= new._replace(coef=expand(new.coef, places, current.coef))._asdict()
        rng, state = self.draw_noise(rng, state, data)
        return self.draw_prior(rng, state, data)


@kernel
def _scan(
    rng: Generator,
    problem: Problem,
    current: LinearState,
    before: Mask,
    raw: Vector,
    slab: float,
    models: ModelPrior,
) -> tuple[Generator, LinearState, Mask, Vector]:
    coef, residual, included = current.coef.copy(), current.residual.copy(), before.copy()
    size, probability = count(included), np.empty(included.size)
    unshrunk = coef.size - included.size
    scale = math.sqrt(slab * prior_unit(problem, current.noise))
    order = random_order(rng, unshrunk, coef.size)
    for visit in range(unshrunk, coef.size):
        j = order[visit]
        k = j - unshrunk
        value = coef[j] if included[k] else scale * raw[k]
        product = dot_column(problem, j, residual) + problem.norms[j] * coef[j]
        gain = value * (product - 0.5 * problem.norms[j] * value) / current.noise
        size, probability[k] = draw_indicator(rng, models, included, size, k, gain)
        new = value if included[k] else 0.0
        if new != coef[j]:
            add_column(residual, coef[j] - new, problem, j)
            coef[j] = new
    return rng, LinearState(coef, residual, current.noise), included, probability
