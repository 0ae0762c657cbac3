"""Gibbs moves under a point mass and a Dirichlet process, with the values integrated out.

A predictor may be excluded, share the value of a cluster, or open a new one. Given the posterior
without it, the marginal likelihood of each choice has a closed form.

The moves see the partition of the included predictors alone, which is again a Chinese restaurant's.
The labels of the excluded ones and the values of unused labels are integrated out, and drawn from
their prior at the end.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.active.moment_slab import MomentSlab
from bayes_shrink.blocks.active.plan import SearchPlan
from bayes_shrink.blocks.active.slots import (
    ActiveSet,
    gather,
    is_full,
    join,
    leave,
    refit,
    residual_given,
    scatter,
    unexplained,
    unwhiten,
    whiten,
)
from bayes_shrink.blocks.active.variances import draw_variances
from bayes_shrink.blocks.model_space import ModelPrior, admits, count, log_odds
from bayes_shrink.blocks.problem import LinearState, Problem, prior_unit
from bayes_shrink.engine.kernel import Indices, Mask, Matrix, Vector, kernel
from bayes_shrink.engine.native import compiled, inner, outlined
from bayes_shrink.numerics.laws import Law

_TRIES = 8  # rivals for the place of one predictor, which share the cost of taking it out
_MEAN, _VARIANCE, _SLOPE, _WEIGHT, _RIVAL = range(5)
WORK_ROWS = 5


@outlined
def reseat_each(
    rng: Generator,
    problem: Problem,
    active: ActiveSet,
    concentration: float,
    models: ModelPrior,
    included: Mask,
    probability: Vector,
    start: int,
    work: Matrix,
) -> int:
    """Draw each predictor's place, and add its chance of inclusion to ``probability``.

    Returns the predictor at which the slots ran out, or 0 at the end.
    """
    size = count(included)
    for j in range(start, included.size):
        if is_full(active):
            return j
        column, was = active.unshrunk + j, included[j]
        others = size - was
        if was:
            leave(active, problem, column)
        if j == start or was or active.used[1] < active.used[0]:
            _summarise(active, problem, work)
        odds = _weigh_seats(active, problem, column, concentration, others, work, _WEIGHT)
        chance = 1.0 / (1.0 + math.exp(-odds - log_odds(models, j, others)))
        probability[j] += was if models.dilution else chance
        if (rng.random() < chance) != was and admits(rng, models, included, j, j):
            included[j] = not was
        if included[j]:
            join(active, problem, column, _draw_seat(rng, active, work[_WEIGHT]))
        size = others + included[j]
    return 0


@outlined
def swap_predictors(
    rng: Generator,
    problem: Problem,
    active: ActiveSet,
    concentration: float,
    models: ModelPrior,
    included: Mask,
    plan: SearchPlan,
    start: int,
    work: Matrix,
) -> int:
    """Propose to give an included predictor's place to its partner, or to others at random.

    Each is judged over all the clusters that it could join. Returns as `reseat_each` does.
    """
    others, paired = count(included) - 1, plan.pairs.size // 2
    for step in range(start, paired + -(-plan.swaps // _TRIES) if others >= 0 else 0):
        if is_full(active):
            return step
        if step < paired:
            holder, rival = plan.pairs[2 * step], plan.pairs[2 * step + 1]
            if included[holder] == included[rival]:
                continue
            if included[rival]:
                holder, rival = rival, holder
        else:
            holder, rival = _find_included(included, int(rng.random() * (others + 1))), -1
        leave(active, problem, active.unshrunk + holder)
        _summarise(active, problem, work)
        held, weights = 0.0, _RIVAL
        for attempt in range(2 if step < paired else 1 + _TRIES):
            j = rival if step < paired else int(rng.random() * included.size)
            j = j if attempt else holder
            if attempt and included[j]:
                continue
            column, row = active.unshrunk + j, _WEIGHT + _RIVAL - weights
            odds = _weigh_seats(active, problem, column, concentration, others, work, row)
            odds += log_odds(models, j, others)
            # Barker's rule: exact duplicates would otherwise swap in every pass.
            if not attempt or (
                rng.random() * (1.0 + math.exp(held - odds)) < 1.0
                and admits(rng, models, included, holder, j)
            ):
                included[holder] = False
                included[j], holder, held, weights = True, j, odds, row
        join(active, problem, active.unshrunk + holder, _draw_seat(rng, active, work[weights]))
    return 0


@compiled
def draw_values(rng: Generator, problem: Problem, active: ActiveSet, work: Matrix) -> None:
    """Draw the clusters' values and the unshrunk coefficients together."""
    _summarise(active, problem, work)
    noisy = np.empty(active.used[0])
    for at in range(noisy.size):
        noisy[at] = active.target[at] + rng.standard_normal()
    unwhiten(active, noisy, active.value)


@outlined
def _summarise(active: ActiveSet, problem: Problem, work: Matrix) -> None:
    """Refit, and note each value's posterior mean and variance."""
    refit(active, problem)
    for at in range(active.used[0]):
        mean = variance = 0.0
        for i in range(at, active.used[0]):
            mean += active.root[i, at] * active.target[i]
            variance += active.root[i, at] ** 2
        work[_MEAN, at], work[_VARIANCE, at] = mean, variance


@inner
def _weigh_seats(
    active: ActiveSet,
    problem: Problem,
    column: int,
    concentration: float,
    others: int,
    work: Matrix,
    row: int,
) -> float:
    """Return the log Bayes factor for including a column beside so many ``others``.

    ``work[row]`` gets the relative weight of each cluster's slot, and then that of a new one.
    """
    size, weights = active.used[0], work[row]
    whiten(active, problem, column)
    left, score = unexplained(active, problem, column)
    unwhiten(active, active.whitened[:size], work[_SLOPE])
    weights[size] = highest = 0.5 * score * score / (left + active.precision)
    for at in range(active.unshrunk, size):
        mean, variance, slope = work[_MEAN, at], work[_VARIANCE, at], 1.0 + work[_SLOPE, at]
        widening = left * variance + slope * slope
        exponent = score * (score * variance + 2.0 * slope * mean) - left * mean * mean
        weights[at], work[_SLOPE, at] = 0.5 * exponent / widening, widening
        highest = max(highest, weights[at])

    opening = concentration if others else 1.0
    total = opening * math.exp(weights[size] - highest) / math.sqrt(1.0 + left / active.precision)
    weights[size] = total
    for at in range(active.unshrunk, size):
        weight = math.exp(weights[at] - highest) / math.sqrt(work[_SLOPE, at])
        weights[at] = active.members[at] * weight
        total += weights[at]
    return highest + math.log(total / (opening + others))


@inner
def _draw_seat(rng: Generator, active: ActiveSet, weights: Vector) -> int:
    total = 0.0
    for at in range(active.unshrunk, active.used[0] + 1):
        total += weights[at]
    total *= rng.random()
    for at in range(active.unshrunk, active.used[0]):
        total -= weights[at]
        if total < 0.0:
            return at
    return active.used[0]


@inner
def _find_included(included: Mask, rank: int) -> int:
    for j in range(included.size):
        rank -= included[j]
        if rank < 0:
            return j
    return -1


class Clustering(NamedTuple):
    """The Dirichlet process prior's part of the state."""

    global_variance: float
    concentration: float
    local: Vector  # (shrunk,)
    included: Mask  # (shrunk,)
    probability: Vector  # (shrunk,)
    label: Indices  # (shrunk,)
    spare: Vector  # (shrunk,)
    """Standard normal draws: the values of the labels that no included predictor has."""


@kernel
def sweep_clusters(
    rng: Generator,
    problem: Problem,
    current: LinearState,
    noise_law: Law,
    state: Clustering,
    global_law: Law,
    concentration_law: Law,
    models: ModelPrior,
    plan: SearchPlan,
) -> tuple[Generator, LinearState, Clustering]:
    """Make the plan's passes over the places, the values, the variances and the concentration."""
    coef, residual, noise = current.coef.copy(), current.residual.copy(), current.noise
    global_variance = state.global_variance
    alpha = state.concentration
    included = state.included.copy()
    label, probability = np.full(included.size, -1), np.zeros(included.size)
    for j in range(included.size):
        label[j] = state.label[j] if included[j] else -1
    normal = MomentSlab(-0.5 * math.log(2.0 * math.pi), 0.0, 1.0, 0.0)
    done, swapping, clusters = 0, False, 0
    step = int(np.int64(0))  # a literal would make Numba compile the moves twice
    while done < plan.passes:
        active = gather(
            problem, coef, label, noise, 1.0 / (global_variance * prior_unit(problem, noise))
        )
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
            noise, global_variance = draw_variances(
                rng,
                problem,
                active,
                residual,
                normal,
                noise,
                noise_law,
                global_variance,
                global_law,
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
    state = Clustering(global_variance, alpha, local, included, probability, label, spare)
    return rng, LinearState(coef, residual, noise), state


@inner
def _draw_concentration(rng: Generator, old: float, law: Law, clusters: int, size: int) -> float:
    """Draw the concentration under a gamma prior, as in Escobar and West (1995)."""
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
