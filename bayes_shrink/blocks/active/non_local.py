"""Metropolis moves under a point mass and a non-local slab.

The slab is a normal density times a factor that vanishes at zero. `ActiveSet` holds the posterior
under the normal alone. A coefficient enters, leaves or changes along the line on which the others
keep their distance from their conditional mean under that posterior, so they make way for it as if
they were integrated out. That map is a shear, whose Jacobian is 1. The factors of all the
coefficients that move enter the acceptance ratio, so every move is exact.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.active.moment_slab import (
    Humps,
    MomentSlab,
    draw_from,
    draw_slab,
    fit_humps,
    log_weight,
)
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
from bayes_shrink.blocks.model_space import ModelPrior, admits, log_odds
from bayes_shrink.blocks.problem import LinearState, Problem, prior_unit
from bayes_shrink.engine.kernel import Indices, Mask, Matrix, Vector, kernel
from bayes_shrink.engine.native import inner, outlined
from bayes_shrink.numerics.laws import Law

_FAINT = 1e-4  # the normal's precision if the slab has none: it keeps duplicate columns apart
_SAFE_PRODUCT = 1e100


@inner
def normal_precision(slab: MomentSlab) -> float:
    """The precision of the slab's normal part, at unit scale."""
    return max(slab.slab_tail, _FAINT)


@outlined
def move_values(
    rng: Generator, problem: Problem, active: ActiveSet, slab: MomentSlab, work: Matrix
) -> None:
    """Move along each row of R. Under the normal part, those directions are independent."""
    refit(active, problem)
    rest, shift, value, sd = work[0], work[1], active.value, _scale(active, slab)
    for at in range(active.used[0]):
        rest[at] = value[at]
    for at in range(active.used[0] - 1, -1, -1):
        row = active.root[at]
        position = rest[at] / row[at]
        for i in range(at):
            rest[i] -= position * row[i]
        mean = value[at] + row[at] * (active.target[at] - position)
        if at < active.unshrunk:
            new, gain = mean + row[at] * rng.standard_normal(), 0.0
        else:
            precision = (sd / row[at]) ** 2
            score = precision * mean / sd
            humps = fit_humps(slab, precision, score)
            new = sd * draw_from(rng, slab, humps)
            gain = _log_weight(slab, humps, precision, score, new / sd)
            gain -= _log_weight(slab, humps, precision, score, value[at] / sd)
        for i in range(at):
            shift[i] = (value[at] - new) * row[i] / row[at]
        gain += _others_gain(active, slab, shift[:at], -1)
        if gain >= -rng.standard_exponential():
            value[at] = new
            for i in range(at):
                value[i] -= shift[i]


@outlined
def move_indicators(
    rng: Generator,
    problem: Problem,
    active: ActiveSet,
    slab: MomentSlab,
    models: ModelPrior,
    included: Mask,
    probability: Vector,
    plan: SearchPlan,
    step: int,
    work: Matrix,
) -> int:
    """Flip each indicator, then swap within the plan's pairs, then swap at random.

    Starts at ``step``. Returns the step at which the slots ran out, or 0 at the end. Adds an
    estimate of each inclusion probability to ``probability``.
    """
    size, first = included.size, active.unshrunk
    for now in range(step, size + plan.pairs.size // 2 + plan.swaps):
        if is_full(active):
            return now
        old, new = _choose(rng, active, included, plan.pairs, now)
        if old < 0 and new < 0:
            continue
        refit(active, problem)
        gain, value = _try_exchange(rng, problem, active, slab, old, new, work)
        if math.isnan(gain):  # a vague hyperprior lets the empty model's scale overflow
            gain = -math.inf
        others = active.used[0] - first - (old >= 0)
        gain += log_odds(models, new, others) if new >= 0 else 0.0
        gain -= log_odds(models, old, others) if old >= 0 else 0.0
        if now < size and models.dilution:
            probability[now] += included[now]
        elif now < size:  # given the line, and a value on it
            probability[now] += 1.0 / (1.0 + math.exp(gain if included[now] else -gain))
        if not gain > -rng.standard_exponential():
            continue
        if old != new and not admits(rng, models, included, old, new):
            continue
        for at in range(active.used[0]):
            active.value[at] -= work[1, at]
        if old >= 0:
            leave(active, problem, first + old)
            included[old] = False
        if new >= 0:
            active.value[active.used[0]], included[new] = value, True
            join(active, problem, first + new, active.used[0])
    return 0


@inner
def _choose(
    rng: Generator, active: ActiveSet, included: Mask, pairs: Indices, step: int
) -> tuple[int, int]:
    """The coefficient that would leave and the one that would enter. -1 stands for none."""
    if step < included.size:
        return (step, -1) if included[step] else (-1, step)
    pair = 2 * (step - included.size)
    if pair < pairs.size:
        j, k = pairs[pair], pairs[pair + 1]
        # Without the coin, exact duplicates would swap in every pass and never be seen to.
        if included[j] == included[k] or rng.random() < 0.5:
            return -1, -1
        return (j, k) if included[j] else (k, j)
    new, size = int(rng.random() * included.size), active.used[0] - active.unshrunk
    if included[new]:
        return new, new
    at = active.unshrunk + int(rng.random() * size)
    for old in range(included.size):
        if active.slot[active.unshrunk + old] == at:
            return old, new
    return -1, -1


@inner
def _try_exchange(
    rng: Generator,
    problem: Problem,
    active: ActiveSet,
    slab: MomentSlab,
    old: int,
    new: int,
    work: Matrix,
) -> tuple[float, float]:
    """Return the log acceptance ratio but for the inclusion prior, and the entering value.

    What the other values would lose is left in ``work[1]``.
    """
    size, sd, whitened = active.used[0], _scale(active, slab), active.whitened
    line, shift = work[0, :size], work[1, :size]
    gain, value, freed, variance, along = 0.0, 0.0, -1, 1.0, 0.0
    for at in range(size):
        line[at] = 0.0
    if old >= 0:
        freed, variance, mean = active.slot[active.unshrunk + old], 0.0, 0.0
        for at in range(freed, size):
            line[at] = active.root[at, freed]
            variance, mean = variance + line[at] ** 2, mean + line[at] * active.target[at]
        precision, score = sd * sd / variance, sd * mean / variance
        humps = fit_humps(slab, precision, score)
        gain -= _log_weight(slab, humps, precision, score, active.value[freed] / sd)
        along = active.value[freed] / variance
    if new >= 0:
        whiten(active, problem, active.unshrunk + new)
        overlap = 0.0
        for at in range(size):
            overlap += line[at] * whitened[at]
        for at in range(size):  # as if the leaving coefficient had left
            whitened[at] -= overlap / variance * line[at]
        left, score = unexplained(active, problem, active.unshrunk + new)
        precision, score = sd * sd * (left + active.precision), sd * score
        humps = fit_humps(slab, precision, score)
        value = sd * draw_from(rng, slab, humps)
        gain += _log_weight(slab, humps, precision, score, value / sd)
    for at in range(size):
        line[at] = along * line[at] + (value * whitened[at] if new >= 0 else 0.0)
    unwhiten(active, line, shift)
    return gain + _others_gain(active, slab, shift, freed), value


@inner
def _others_gain(active: ActiveSet, slab: MomentSlab, shift: Vector, skipped: int) -> float:
    """The change in the log of the factors, if the shrunk values lose ``shift``."""
    unit = active.precision / normal_precision(slab)
    product, logs, squares, inverses = 1.0, 0.0, 0.0, 0.0
    for at in range(active.unshrunk, shift.size):
        if at != skipped:
            before, after = active.value[at] ** 2, (active.value[at] - shift[at]) ** 2
            ratio = after / before
            product, squares = product * ratio, squares + after - before
            inverses += (1.0 - ratio) / after
            if not 1.0 / _SAFE_PRODUCT < product < _SAFE_PRODUCT:
                product, logs = 1.0, logs + math.log(product)
    gain = slab.slab_power * (logs + math.log(product)) - slab.slab_gap * inverses / unit
    return gain + _excess(slab) * unit * squares


@inner
def _log_weight(slab: MomentSlab, humps: Humps, precision: float, score: float, z: float) -> float:
    return log_weight(slab, humps, precision, score, z) + _excess(slab) * z * z


@inner
def _excess(slab: MomentSlab) -> float:
    """The multiple of z^2 that the normal part takes from the log density and the slab does not."""
    return 0.5 * (normal_precision(slab) - slab.slab_tail)


@inner
def _scale(active: ActiveSet, slab: MomentSlab) -> float:
    return math.sqrt(normal_precision(slab) / active.precision)


class NonLocalState(NamedTuple):
    """The prior's part of the state, as a sweep leaves it."""

    global_variance: float
    local: Vector  # (shrunk,)
    included: Mask  # (shrunk,)
    probability: Vector  # (shrunk,)
    spare: Vector  # (shrunk,)
    """Draws from the slab at unit scale, which the excluded coefficients take as their values."""


@kernel
def sweep_nonlocal(
    rng: Generator,
    problem: Problem,
    current: LinearState,
    noise_law: Law,
    global_variance: float,
    global_law: Law,
    was_included: Mask,
    slab: MomentSlab,
    models: ModelPrior,
    plan: SearchPlan,
) -> tuple[Generator, LinearState, NonLocalState]:
    """Make the plan's passes over the values, the indicators and the variances."""
    coef, residual, noise = current.coef.copy(), current.residual.copy(), current.noise
    included, size = was_included.copy(), was_included.size
    label, probability = np.full(size, -1), np.zeros(size)
    for j in range(size):
        label[j] = j if included[j] else -1
    done = 0
    step = int(np.int64(0))  # a literal would make Numba compile the moves twice
    while done < plan.passes:
        precision = normal_precision(slab) / (global_variance * prior_unit(problem, noise))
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
            noise, global_variance = draw_variances(
                rng, problem, active, residual, slab, noise, noise_law, global_variance, global_law
            )

    local, spare = np.empty(size), np.empty(size)
    for j in range(size):
        local[j], probability[j] = included[j], probability[j] / plan.passes
        spare[j] = draw_slab(rng, slab)
    return (
        rng,
        LinearState(coef, residual, noise),
        NonLocalState(global_variance, local, included, probability, spare),
    )
