"""Gibbs sampling with the spike's coefficients cut off from the fit. An approximation.

Narisetty, Shen and He (2019), "Skinny Gibbs: a consistent and scalable Gibbs sampler for model
selection", JASA 114.

It samples exactly the posterior in which |y - X b|^2 is replaced by |y - X_A b_A|^2 plus the sum of
|x_j|^2 b_j^2 over the spike, where A is the slab. So the spike's coefficients are independent, and
the odds of indicator j gain the compensation term exp(b_j x_j'r / sigma^2), where r is the residual
of the rest of A. Only the columns of A are factorised.
"""

import math

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.block import pick, unpack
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
from bayes_shrink.engine.sweep import Arrays, Symbols
from bayes_shrink.models.regression.published.base import Published, half_squares
from bayes_shrink.models.regression.published.continuous_spike import (
    TwoGroupsState,
    draw_local,
    groups_of,
    slab_over_spike,
)
from bayes_shrink.models.regression.published.indicators import draw_indicator, warm_up
from bayes_shrink.models.regression.published.marginal import draw_jointly
from bayes_shrink.numerics.laws import Law
from bayes_shrink.numerics.linalg import dot


class Skinny(Published):
    """Skinny Gibbs. It keeps its indicators in ``active``: the PyMC variables do not give them."""

    def untuned(self, shrunk: int) -> Arrays:
        return {"active": np.zeros(shrunk, bool)}

    def __call__(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
        rng, state = warm_up(self.prior, rng, state | {"included": state["active"]}, data)
        active = state["included"]
        rng, state["local"] = draw_local(rng, groups_of(state, data), active)

        problem, before, scales = unpack(state, data)
        part, local, places = restrict(problem, _slab_only(scales.local, active))
        rng, current = draw_jointly(rng, part, before.noise, Scales(scales.global_variance, local))
        current = current._replace(coef=expand(current.coef, places, before.coef))
        rng, current = _draw_spike_and_noise(
            rng, problem, current, scales, active, data["noise_law"]
        )

        groups, models = groups_of(state | current._asdict(), data), pick(ModelPrior, data)
        rng, active, probability, residual = _scan(rng, problem, current, groups, active, models)
        rng, local = draw_local(rng, groups, active)
        state |= current._replace(residual=residual)._asdict() | {"local": local}
        state |= {"active": active, "included": active, "probability": probability}
        return self.draw_prior(rng, state, data)


@kernel
def _slab_only(local: Vector, active: Mask) -> Vector:
    kept = np.empty(local.size)
    for k in range(local.size):
        kept[k] = local[k] if active[k] else 0.0
    return kept


@kernel
def _draw_spike_and_noise(
    rng: Generator, problem: Problem, current: LinearState, scales: Scales, active: Mask, law: Law
) -> tuple[Generator, LinearState]:
    """Draw the spike's coefficients and sigma^2. The residual is always that of the slab alone."""
    new = LinearState(current.coef.copy(), current.residual.copy(), current.noise)
    global_variance, squares = scales.global_variance * prior_unit(problem, current.noise), 0.0
    for k in range(active.size):
        if not active[k]:
            j = current.coef.size - active.size + k
            precision = problem.norms[j] / current.noise + 1.0 / (global_variance * scales.local[k])
            new.coef[j] = rng.standard_normal() / math.sqrt(precision)
            squares += problem.norms[j] * new.coef[j] ** 2
    if law.size == 0:
        return rng, new
    shape = 0.5 * problem.n_obs - law[0]
    scale = law[2] + 0.5 * (dot(current.residual, current.residual) + squares)
    if problem.conjugate:
        size, total = half_squares(problem, new, scales)
        shape, scale = shape + 0.5 * size, scale + total * current.noise / scales.global_variance
    return rng, LinearState(new.coef, new.residual, scale / rng.standard_gamma(shape))


@kernel
def _scan(
    rng: Generator,
    problem: Problem,
    current: LinearState,
    groups: TwoGroupsState,
    before: Mask,
    models: ModelPrior,
) -> tuple[Generator, Mask, Vector, Vector]:
    """Return the indicators, their probabilities, and the residual of all the coefficients."""
    active, size, probability = before.copy(), count(before), np.empty(before.size)
    residual, whole = current.residual.copy(), current.residual.copy()
    for k in range(active.size):
        j = current.coef.size - active.size + k
        value = current.coef[j]
        product = dot_column(problem, j, residual) + before[k] * problem.norms[j] * value
        gain = slab_over_spike(groups, k) + value * product / current.noise
        size, probability[k] = draw_indicator(rng, models, active, size, k, gain)
        if active[k] != before[k]:
            add_column(residual, value if before[k] else -value, problem, j)
        if not before[k]:
            add_column(whole, -value, problem, j)
    return rng, active, probability, whole
