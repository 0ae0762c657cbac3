"""The sweep under a point mass with a moment or an inverse moment slab."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.active.moment_slab import MomentSlab, draw_slab
from bayes_shrink.blocks.active.nonlocal_moves import move_indicators, move_values, normal_precision
from bayes_shrink.blocks.active.plan import SearchPlan
from bayes_shrink.blocks.active.slots import gather, residual_given, scatter
from bayes_shrink.blocks.active.variances import draw_variances
from bayes_shrink.blocks.model_space import ModelPrior
from bayes_shrink.blocks.problem import Fit, Problem, prior_unit
from bayes_shrink.engine.kernel import Mask, Vector, kernel


class Selection(NamedTuple):
    """The prior's part of the state, as a sweep leaves it."""

    common: float
    local: Vector
    included: Mask
    probability: Vector
    spare: Vector
    """Draws from the slab at unit scale, which the excluded coefficients take as their values."""


@kernel
def sweep_nonlocal(
    rng: Generator,
    problem: Problem,
    fit: Fit,
    noise_law: Vector,
    common: float,
    common_law: Vector,
    was_included: Mask,
    slab: MomentSlab,
    models: ModelPrior,
    plan: SearchPlan,
) -> tuple[Generator, Fit, Selection]:
    """Make the plan's passes over the values, the indicators and the variances."""
    coef, residual, noise = fit.coef.copy(), fit.residual.copy(), fit.noise
    included, size = was_included.copy(), was_included.size
    label, probability = np.full(size, -1), np.zeros(size)
    for j in range(size):
        label[j] = j if included[j] else -1
    done = 0
    step = int(np.int64(0))  # a literal would make Numba compile the moves twice
    while done < plan.passes:
        precision = normal_precision(slab) / (common * prior_unit(problem, noise))
        active = gather(problem, coef, label, noise, precision)
        work = np.empty((2, active.value.size))
        if step == 0:
            move_values(rng, problem, active, slab, work)
        step = move_indicators(
            rng, problem, active, slab, models, included, probability, plan, step, work
        )
        scatter(active, coef, label)
        if step == 0:
            residual, done = residual_given(active, problem), done + 1
            noise, common = draw_variances(
                rng, problem, active, residual, slab, noise, noise_law, common, common_law
            )

    local, spare = np.empty(size), np.empty(size)
    for j in range(size):
        local[j], probability[j] = included[j], probability[j] / plan.passes
        spare[j] = draw_slab(rng, slab)
    return rng, Fit(coef, residual, noise), Selection(common, local, included, probability, spare)
