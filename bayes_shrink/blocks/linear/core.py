"""Extra work on the core: the few coefficients that carry the fit, and mix worst.

Which of several correlated predictors is large changes only when all of them are integrated out at
once. That costs O(m^2) a visit for m of them, so it is done for a small set, given the others. The
set is chosen while tuning and then fixed, which keeps the sampler exact.
"""

import math

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.problem import (
    INFINITE_PRECISION,
    LinearState,
    Problem,
    Scales,
    add_column,
    cross,
    dot_column,
    prior_unit,
)
from bayes_shrink.blocks.single_site import update_local
from bayes_shrink.engine.kernel import Indices, Matrix, Vector, kernel
from bayes_shrink.engine.native import inner
from bayes_shrink.numerics import laws
from bayes_shrink.numerics.laws import Law
from bayes_shrink.numerics.linalg import back_solve, cholesky, dot, forward_solve, invert

_MEMORY = 0.997
_CLEAR_SIGNAL = 100.0  # a cap on z^2, so that a chain's first steps are soon forgotten
# A column joins only if this much of it is new to the core, so that the core's inverse is accurate.
# A prior as wide as the largest coefficient counts too: only a near-perfect fit keeps any out.
_NOVELTY = 1e-8


@kernel
def choose_core(
    problem: Problem, current: LinearState, activity: Vector, pairs: Indices, size: int
) -> tuple[Vector, Indices]:
    """Update each shrunk coefficient's running mean of z^2, and return the core that it implies."""
    unshrunk = current.coef.size - activity.size
    updated, waiting = np.empty(activity.size), np.empty(activity.size)
    largest = 1.0
    for k in range(activity.size):
        now = current.coef[unshrunk + k] ** 2 * problem.norms[unshrunk + k] / current.noise
        largest = max(largest, now)
        updated[k] = waiting[k] = _MEMORY * activity[k] + (1.0 - _MEMORY) * min(now, _CLEAR_SIGNAL)
    for i in range(pairs.size):  # a near-duplicate of an active column may take over at any time
        waiting[pairs[i]] = max(waiting[pairs[i]], 0.7 * updated[pairs[i ^ 1]])

    chosen, count = np.empty(size, np.int64), 0
    u, row = np.empty((size, size)), np.empty(size)
    for _ in range(min(2 * size, activity.size)):
        best = 0
        for k in range(waiting.size):
            best = k if waiting[k] > waiting[best] else best
        waiting[best] = -1.0
        for i in range(count):
            row[i] = cross(problem, unshrunk + chosen[i], unshrunk + best)
        forward_solve(u, row[:count])
        novel = problem.norms[unshrunk + best] * (1.0 + 1.0 / largest)
        novel -= dot(row[:count], row[:count])
        if novel > _NOVELTY * problem.norms[unshrunk + best]:
            row[count], chosen[count] = math.sqrt(novel), best
            for i in range(count + 1):
                u[i, count] = row[i]
            count += 1
        if count == size:
            break
    return updated, chosen[:count]


@kernel
def update_core(
    rng: Generator,
    problem: Problem,
    current: LinearState,
    scales: Scales,
    law: Law,
    core: Indices,
    rounds: int,
) -> tuple[Generator, LinearState, Vector]:
    """Update the core's local variances ``rounds`` times with its coefficients integrated out.

    Then draw those coefficients. The local variances must be independent draws of ``law``.
    """
    coef, residual, local = current.coef.copy(), current.residual.copy(), scales.local.copy()
    size, unshrunk = core.size, coef.size - local.size
    if size == 0:
        return rng, LinearState(coef, residual, current.noise), local

    global_variance = prior_unit(problem, current.noise) * scales.global_variance
    weight = 1.0 / current.noise
    gram, work, score = np.empty((size, size)), np.empty((size, size)), np.empty(size)
    for a in range(size):
        add_column(residual, coef[unshrunk + core[a]], problem, unshrunk + core[a])
        for b in range(a + 1):
            gram[a, b] = gram[b, a] = weight * cross(
                problem, unshrunk + core[a], unshrunk + core[b]
            )
    for a in range(size):
        score[a] = weight * dot_column(problem, unshrunk + core[a], residual)

    _posterior_precision(gram, global_variance, local, core, work)
    invert(work)
    for _ in range(rounds):
        _visit_each(rng, gram, score, work, global_variance, local, core, law)

    _posterior_precision(gram, global_variance, local, core, work)
    cholesky(work)
    forward_solve(work, score)
    for a in range(size):
        score[a] += rng.standard_normal()
    back_solve(work, score)
    for a in range(size):
        score[a] = score[a] if local[core[a]] > 0.0 else 0.0
        coef[unshrunk + core[a]] = score[a]
        add_column(residual, -score[a], problem, unshrunk + core[a])
    return rng, LinearState(coef, residual, current.noise), local


@inner
def _posterior_precision(
    gram: Matrix, global_variance: float, local: Vector, core: Indices, out: Matrix
) -> None:
    for a in range(core.size):
        for b in range(core.size):
            out[a, b] = gram[a, b]
        out[a, a] += min(1.0 / (global_variance * local[core[a]]), INFINITE_PRECISION)


@inner
def _visit_each(
    rng: Generator,
    gram: Matrix,
    scores: Vector,
    covariance: Matrix,
    global_variance: float,
    local: Vector,
    core: Indices,
    law: Law,
) -> None:
    """Update each local variance once, and keep ``covariance`` current by changes of rank one."""
    for a in range(core.size):
        row, old = covariance[a], local[core[a]]
        total = 1.0 / row[a]
        # Equal to total - 1 / variance, without the cancellation when the variance is tiny.
        precision = dot(row, gram[a]) * total
        score = dot(row, scores) * total
        proposed = laws.factor(law, core[a]) * laws.draw(rng, law)
        new = update_local(rng, precision, score, global_variance, old, proposed, 1.0, law, core[a])
        if new != old:
            local[core[a]] = new
            growth = total / (precision + min(1.0 / (global_variance * new), INFINITE_PRECISION))
            change = (growth - 1.0) * total
            for b in range(core.size):
                if b != a:
                    other, factor, corner = covariance[b], change * row[b], growth * row[b]
                    for c in range(core.size):
                        other[c] += factor * row[c]
                    other[a] = corner
            for c in range(core.size):
                row[c] *= growth
