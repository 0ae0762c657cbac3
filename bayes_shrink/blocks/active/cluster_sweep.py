"""The sweep under a point mass and a Dirichlet process.

The moves see the partition of the included predictors alone, which is again a Chinese restaurant's.
The labels of the excluded ones and the values of unused labels are integrated out, and drawn from
their prior at the end.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.active.cluster_moves import (
    WORK_ROWS,
    draw_values,
    reseat_each,
    swap_predictors,
)
from bayes_shrink.blocks.active.moment_slab import MomentSlab
from bayes_shrink.blocks.active.plan import SearchPlan
from bayes_shrink.blocks.active.slots import gather, residual_given, scatter
from bayes_shrink.blocks.active.variances import draw_variances
from bayes_shrink.blocks.model_space import ModelPrior, count
from bayes_shrink.blocks.problem import Fit, Problem, prior_unit
from bayes_shrink.engine.kernel import Indices, Mask, Vector, kernel
from bayes_shrink.engine.native import compiled, inner


class Clustering(NamedTuple):
    """The prior's part of the state."""

    common: float
    concentration: float
    local: Vector
    included: Mask
    probability: Vector
    label: Indices
    spare: Vector
    """Standard normal draws: the values of the labels that no included predictor has."""


@kernel
def sweep_clusters(
    rng: Generator,
    problem: Problem,
    fit: Fit,
    noise_law: Vector,
    state: Clustering,
    common_law: Vector,
    concentration_law: Vector,
    models: ModelPrior,
    plan: SearchPlan,
) -> tuple[Generator, Fit, Clustering]:
    """Make the plan's passes over the places, the values, the variances and the concentration."""
    coef, residual, noise = fit.coef.copy(), fit.residual.copy(), fit.noise
    common, alpha, included = state.common, state.concentration, state.included.copy()
    label, probability = np.full(included.size, -1), np.zeros(included.size)
    for j in range(included.size):
        label[j] = state.label[j] if included[j] else -1
    normal = MomentSlab(-0.5 * math.log(2.0 * math.pi), 0.0, 1.0, 0.0)
    done, swapping, clusters = 0, False, 0
    step = int(np.int64(0))  # a literal would make Numba compile the moves twice
    while done < plan.passes:
        active = gather(problem, coef, label, noise, 1.0 / (common * prior_unit(problem, noise)))
        work = np.empty((WORK_ROWS, active.value.size))
        if swapping:
            step = swap_predictors(rng, problem, active, alpha, models, included, plan, step, work)
        else:
            step = reseat_each(
                rng, problem, active, alpha, models, included, probability, step, work
            )
        if step == 0 and swapping:
            draw_values(rng, problem, active, work)
            residual, done = residual_given(active, problem), done + 1
            noise, common = draw_variances(
                rng, problem, active, residual, normal, noise, noise_law, common, common_law
            )
            clusters = active.used[0] - active.unshrunk
            alpha = _draw_concentration(rng, alpha, concentration_law, clusters, count(included))
        scatter(active, coef, label)
        swapping ^= step == 0

    _complete_labels(rng, label, clusters, alpha)
    local, spare = np.empty(label.size), np.empty(label.size)
    for j in range(label.size):
        local[j], spare[j] = included[j], rng.standard_normal()
        probability[j] /= plan.passes
    state = Clustering(common, alpha, local, included, probability, label, spare)
    return rng, Fit(coef, residual, noise), state


@inner
def _draw_concentration(rng: Generator, old: float, law: Vector, clusters: int, size: int) -> float:
    """Escobar and West's (1995) update, under a gamma law."""
    if law.size == 0:
        return old
    shape, rate = law[0], law[1]
    if size > 1:
        rate += math.log1p(rng.standard_gamma(float(size)) / rng.standard_gamma(old + 1.0))
        shape += clusters - 1.0
        shape += rng.random() * (shape + size * rate) < shape
    return rng.standard_gamma(shape) / rate


@compiled
def _complete_labels(rng: Generator, label: Indices, clusters: int, concentration: float) -> None:
    """Seat the excluded predictors as the restaurant's next guests, and shuffle the labels."""
    guests, seated = np.full(label.size, 0), 0
    for j in range(label.size):
        if label[j] >= 0:
            guests[seated], seated = label[j], seated + 1
    for j in range(label.size):
        if label[j] < 0:
            beside = rng.random() * (seated + concentration)
            if beside < seated:
                label[j] = guests[int(beside)]
            else:
                label[j], clusters = clusters, clusters + 1
            guests[seated], seated = label[j], seated + 1
    shuffled = guests
    for j in range(label.size):
        k = int(rng.random() * (j + 1))
        shuffled[j] = shuffled[k]
        shuffled[k] = j
    for j in range(label.size):
        label[j] = shuffled[label[j]]
