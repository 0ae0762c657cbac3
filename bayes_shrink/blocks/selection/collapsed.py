"""Search among the core's predictors with all their coefficients integrated out.

George and McCulloch (1997), "Approaches for Bayesian variable selection", Statistica Sinica 7.

The table starts as the inner products of the core's columns and of y, over the error variance. The
spikes' variances are folded into it, and the reciprocal of each slab's excess over its spike is
added to the diagonal. Sweeping a row (Goodnight 1979) then includes that predictor. A flip or an
exchange is judged in O(1), and made in O(m^2) for a core of m.

The core is chosen while tuning: the predictors that are often in, and their close substitutes.
"""

import math

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.model_space import ModelPrior, admits, count, log_odds
from bayes_shrink.blocks.problem import (
    LinearState,
    Problem,
    add_column,
    cross,
    dot_column,
    prior_unit,
)
from bayes_shrink.blocks.selection.choice import Choice, decide
from bayes_shrink.engine.kernel import Indices, Mask, Matrix, Vector, kernel
from bayes_shrink.engine.native import compiled, inner
from bayes_shrink.numerics.linalg import add_multiple, back_solve, cholesky, forward_solve

_EXCHANGES = 2  # in each round

_MEMORY = 0.98
_MOST_UNSHRUNK = 32


@kernel
def search(
    rng: Generator,
    problem: Problem,
    current: LinearState,
    global_variance: float,
    choice: Choice,
    models: ModelPrior,
    core: Indices,
    rounds: int,
    estimates: Vector,
) -> tuple[Generator, LinearState, Mask, Vector]:
    """Update the indicators of the columns in ``core``, and then draw their coefficients.

    Returns the state, the indicators, and ``estimates`` of the inclusion probabilities, with the
    core's replaced by their means over the rounds.
    """
    coef, residual, included = current.coef.copy(), current.residual.copy(), choice.included.copy()
    probability, size = estimates.copy(), core.size
    members = np.empty(size, np.int64)  # among the shrunk; negative for an unshrunk column
    spike, slab = np.empty(size), np.empty(size)
    global_variance *= prior_unit(problem, current.noise)
    for a in range(size):
        k = members[a] = core[a] - (coef.size - included.size)
        spike[a] = global_variance * choice.spike[k] if k >= 0 else 1.0
        slab[a] = global_variance * choice.slab[k] if k >= 0 else 1.0
        if k >= 0:
            probability[k] = 0.0
        if coef[core[a]] != 0.0:
            add_column(residual, coef[core[a]], problem, core[a])
    products = _products(problem, core, residual, current.noise)

    table, excess, scratch = products.copy(), np.empty(size), np.empty(size)
    for a in range(size):
        excess[a] = slab[a] - spike[a]
        if spike[a] > 0.0:
            _fold(table, a, spike[a])
    for a in range(size):
        table[a, a] += 1.0 / excess[a] if members[a] >= 0 else 0.0
    for a in range(size):
        if members[a] >= 0 and included[members[a]]:
            _sweep(table, a, 1.0)
    for _ in range(rounds):
        for _ in range(_EXCHANGES):
            _exchange(rng, table, excess, members, models, included, scratch)
        _visit_each(rng, table, excess, members, models, included, probability, 1.0 / rounds)

    for a in range(size):
        scratch[a] = slab[a] if members[a] >= 0 and included[members[a]] else spike[a]
    values = _draw_coefficients(rng, products, scratch)
    for a in range(size):
        coef[core[a]] = values[a]
        if values[a] != 0.0:
            add_column(residual, -values[a], problem, core[a])
    return rng, LinearState(coef, residual, current.noise), included, probability


@compiled
def _products(problem: Problem, core: Indices, residual: Vector, noise: float) -> Matrix:
    """The inner products of the core's columns, a row each, and last with ``residual``."""
    products, weight = np.empty((core.size, core.size + 1)), 1.0 / noise
    for a in range(core.size):
        products[a, core.size] = weight * dot_column(problem, core[a], residual)
        for b in range(a + 1):
            products[a, b] = products[b, a] = weight * cross(problem, core[a], core[b])
    return products


@inner
def _eliminate(table: Matrix, a: int, reciprocal: float, kept: float) -> None:
    """Take row a's outer product times ``reciprocal`` from the rest; scale row a by ``kept``."""
    row = table[a]
    for b in range(table.shape[0]):
        if b != a:
            add_multiple(table[b], -reciprocal * row[b], row)
            table[b, a] = kept * row[b]
    for b in range(row.size):
        row[b] *= kept


@inner
def _fold(table: Matrix, a: int, variance: float) -> None:
    """Integrate out a coefficient of this variance on column a, as a part of the errors."""
    kept = 1.0 / (1.0 + variance * table[a, a])
    _eliminate(table, a, variance * kept, kept)


@inner
def _sweep(table: Matrix, a: int, direction: float) -> None:
    """Include (1) or exclude (-1) column a."""
    reciprocal = 1.0 / table[a, a]
    _eliminate(table, a, reciprocal, direction * reciprocal)
    table[a, a] = -reciprocal


@inner
def _visit_each(
    rng: Generator,
    table: Matrix,
    excess: Vector,
    members: Indices,
    models: ModelPrior,
    included: Mask,
    probability: Vector,
    share: float,
) -> None:
    size = count(included)
    for a in range(members.size):
        k = members[a]
        if k < 0:
            continue
        pivot, score = table[a, a], table[a, members.size]
        if included[k]:
            pivot = -1.0 / pivot
            score *= pivot
        gain = 0.5 * score * score / pivot + log_odds(models, k, size - included[k])
        flip, now = decide(rng, models, included, k, gain, math.sqrt(excess[a] * pivot))
        probability[k] += share * now
        if flip:
            included[k] = not included[k]
            size += 1 if included[k] else -1
            _sweep(table, a, 1.0 if included[k] else -1.0)


@inner
def _exchange(
    rng: Generator,
    table: Matrix,
    excess: Vector,
    members: Indices,
    models: ModelPrior,
    included: Mask,
    weights: Vector,
) -> None:
    """Take out one included predictor, and draw anew which fills its place: a Gibbs step."""
    size, a, seen = members.size, -1, 0
    for b in range(size):
        if members[b] >= 0 and included[members[b]]:
            seen += 1
            a = b if rng.random() * seen < 1.0 else a
    if a < 0:
        return
    row, pivot = table[a], -1.0 / table[a, a]
    highest = -math.inf
    for b in range(size):
        weights[b] = -math.inf
        if b == a:
            weights[b] = 0.5 * row[size] ** 2 * pivot + models.own_odds[members[b]]
        elif members[b] >= 0 and not included[members[b]]:
            score = table[b, size] + row[b] * row[size] * pivot
            weights[b] = 0.5 * score * score / (table[b, b] + row[b] ** 2 * pivot)
            weights[b] += models.own_odds[members[b]]
        highest = max(highest, weights[b])
    total = 0.0
    for b in range(size):
        if weights[b] > -math.inf:
            own = pivot if b == a else table[b, b] + row[b] ** 2 * pivot
            total += math.exp(weights[b] - highest) / math.sqrt(excess[b] * own)
        weights[b] = total
    bound = rng.random() * total
    for b in range(size):
        if weights[b] > bound:
            if b != a and admits(rng, models, included, members[a], members[b]):
                included[members[a]], included[members[b]] = False, True
                _sweep(table, a, -1.0)
                _sweep(table, b, 1.0)
            return


@compiled
def _draw_coefficients(rng: Generator, products: Matrix, variances: Vector) -> Vector:
    active, size = np.empty(variances.size, np.int64), 0
    for a in range(variances.size):
        active[size] = a
        size += variances[a] > 0.0
    values = np.zeros(variances.size)
    if size == 0:
        return values
    u, drawn = np.empty((size, size)), np.empty(size)
    for i in range(size):
        drawn[i] = products[active[i], variances.size]
        for j in range(i, size):
            u[i, j] = products[active[i], active[j]]
        u[i, i] += 1.0 / variances[active[i]]
    cholesky(u)
    forward_solve(u, drawn)
    for i in range(size):
        drawn[i] += rng.standard_normal()
    back_solve(u, drawn)
    for i in range(size):
        values[active[i]] = drawn[i]
    return values


@kernel
def choose_candidates(
    rng: Generator,
    problem: Problem,
    probability: Vector,
    activity: Vector,
    nearness: Vector,
    size: int,
) -> tuple[Generator, Vector, Vector, Indices]:
    """Return the activity, the nearness, and a core of the unshrunk columns and ``size`` others.

    Activity is the running mean of ``probability``. A substitute of an included predictor has a low
    probability while that one is in, so it gets a nearness: the other's activity times the eighth
    power of their correlation. One active predictor is compared with the rest in each call.
    """
    shrunk = activity.size
    unshrunk = problem.norms.size - shrunk
    active, near, priority = np.empty(shrunk), np.empty(shrunk), np.empty(shrunk)
    picked, total = 0, 0.0
    for k in range(shrunk):
        active[k] = _MEMORY * activity[k] + (1.0 - _MEMORY) * probability[k]
        total += probability[k] ** 2
        picked = k if rng.random() * total < probability[k] ** 2 else picked
    j = unshrunk + picked
    for k in range(shrunk):
        r2 = cross(problem, j, unshrunk + k) ** 2 / (problem.norms[j] * problem.norms[unshrunk + k])
        near[k] = max(_MEMORY * nearness[k], active[picked] * r2**4)
        priority[k] = active[k] + near[k]

    first = unshrunk if unshrunk <= _MOST_UNSHRUNK else 0
    core = np.empty(first + min(size, shrunk), np.int64)
    for i in range(first):
        core[i] = i
    _fill_with_highest(core[first:], priority)
    for i in range(first, core.size):
        core[i] += unshrunk
    return rng, active, near, core


@inner
def _fill_with_highest(best: Indices, priority: Vector) -> None:
    """Insert each position in a list sorted by priority, and drop what falls off its end."""
    for k in range(priority.size):
        i = min(k, best.size)
        while i > 0 and priority[k] > priority[best[i - 1]]:
            if i < best.size:
                best[i] = best[i - 1]
            i -= 1
        if i < best.size:
            best[i] = k
