"""A shrinkage prior with a local variance for each date and column: of changes, or of levels.

The cells are flattened date by date, and end at the last date. Changes begin at the second.
"""

import math

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.linear.interweaving import KAPPA
from bayes_shrink.blocks.linear.joint import bactrian
from bayes_shrink.blocks.prior_moves import ExtendedProposal
from bayes_shrink.blocks.problem import Scales
from bayes_shrink.blocks.single_site import update_local
from bayes_shrink.blocks.statespace import column as scalar
from bayes_shrink.blocks.statespace.kalman import StateSpace, less_paths, log_likelihood
from bayes_shrink.engine.kernel import Mask, Matrix, Vector, kernel
from bayes_shrink.engine.native import compiled, inner, outlined
from bayes_shrink.numerics import laws
from bayes_shrink.numerics.laws import Law

_NOTICED = 0.01  # a variance times the data's precision, below which a swap would change nothing
_REACH = 10.0  # the dates that typically inform one change


@compiled
def _by_date(x: Matrix, cells: Vector, factor: float) -> Matrix:
    rows = np.zeros(x.size)
    for i in range(cells.size):
        rows[x.size - cells.size + i] = factor * cells[i]
    return rows.reshape(x.shape)


@compiled
def _cell_system(x: Matrix, scales: Scales, memory: float, noise: Vector) -> StateSpace:
    variance = _by_date(x, scales.local, scales.global_variance)
    return StateSpace(x.copy(), np.full((1, x.shape[1]), memory), variance, noise.copy())


@kernel
def cell_system(x: Matrix, scales: Scales, memory: float, noise: Vector) -> StateSpace:
    """The cells' state-space model. ``memory`` is 1 for changes, and 0 for levels."""
    return _cell_system(x, scales, memory, noise)


@kernel
def cells_of(shocks: Matrix, scales: Scales) -> Vector:
    """The values of the cells, from the standard shocks of their state-space model."""
    cells, flat = np.empty(scales.local.size), shocks.ravel()
    for i in range(cells.size):
        cells[i] = (
            math.sqrt(scales.global_variance * scales.local[i]) * flat[flat.size - cells.size + i]
        )
    return cells


@compiled
def _paths(x: Matrix, cells: Vector, memory: float) -> Matrix:
    paths = _by_date(x, cells, 1.0)
    for t in range(1, x.shape[0]):
        for j in range(x.shape[1]):
            paths[t, j] += memory * paths[t - 1, j]
    return paths


@kernel
def cell_residual(x: Matrix, cells: Vector, memory: float, y: Vector) -> Vector:
    """The residuals of y under these cells."""
    return less_paths(x, _paths(x, cells, memory), y)


@inner
def _decide(
    rng: Generator,
    precision: float,
    score: float,
    scales: Scales,
    included: Mask,
    proposal: ExtendedProposal,
    i: int,
) -> None:
    old, proposed, ratio = scales.local[i], proposal.proposed[i], proposal.ratio[i]
    scales.local[i] = update_local(
        rng, precision, score, scales.global_variance, old, proposed, ratio, proposal.law, i
    )
    if included.size and scales.local[i] != old:
        included[i] = not included[i]


@kernel
def scan_levels(
    rng: Generator,
    x: Matrix,
    y: Vector,
    noise: Vector,
    cells: Vector,
    before: Scales,
    proposal: ExtendedProposal,
) -> tuple[Generator, Vector, Mask]:
    """Update each local variance with all cells integrated out, which are then out of date."""
    scales, included = Scales(before.global_variance, before.local.copy()), proposal.included.copy()
    size, later = x.shape[1], np.zeros(x.shape[1] + 1)
    for t in range(y.size):
        for j in range(size - 1, -1, -1):  # sums alone, since a difference could lose the noise
            later[j] = (
                later[j + 1] + x[t, j] ** 2 * scales.global_variance * scales.local[t * size + j]
            )
        earlier = noise[t]
        for j in range(size):
            weight = x[t, j] / (earlier + later[j + 1])
            _decide(rng, weight * x[t, j], weight * y[t], scales, included, proposal, t * size + j)
            earlier += x[t, j] ** 2 * scales.global_variance * scales.local[t * size + j]
    return rng, scales.local, included


@kernel
def scan_changes(
    rng: Generator,
    x: Matrix,
    y: Vector,
    noise: Vector,
    cells: Vector,
    before: Scales,
    proposal: ExtendedProposal,
) -> tuple[Generator, Vector, Mask]:
    """Update each local variance with its column's whole path integrated out, and shift breaks.

    A pass backwards gathers what later dates say, as in Gerlach, Carter and Kohn (2000), so that a
    visit costs nothing in T. The cells are then out of date.
    """
    scales, included = Scales(before.global_variance, before.local.copy()), proposal.included.copy()
    paths, size = _paths(x, cells, 1.0), x.shape[1]
    column, later = scalar.first_column(x, paths, y, noise), np.empty((2, y.size))
    variances = np.zeros(y.size)
    for j in range(size):
        scalar.take_out(column, x, paths, j)
        _look_ahead(column, scales, j, size, later)
        mean = variance = 0.0
        for t in range(1, y.size):
            i, weight = (t - 1) * size + j, 1.0 / (1.0 + variance * later[0, t])
            score = weight * (later[1, t] - later[0, t] * mean)
            _decide(rng, weight * later[0, t], score, scales, included, proposal, i)
            variance += scales.global_variance * scales.local[i]
            mean, variance = scalar.observe(mean, variance, column.loading[t], column.target[t])
        if proposal.law.size or included.size:
            _look_ahead(column, scales, j, size, later)
            _shift_breaks(rng, column, scales, included, proposal, j, size, later)
        for t in range(1, y.size):
            variances[t] = scales.global_variance * scales.local[(t - 1) * size + j]
        scalar.draw_path(rng, column, 1.0, variances)
        scalar.put_back(column)
    return rng, scales.local, included


@outlined
def _look_ahead(column: scalar.Column, scales: Scales, j: int, size: int, later: Matrix) -> None:
    """The precision and the score of each date's coefficient, from that date and the later ones."""
    precision = score = 0.0
    for t in range(column.root.size - 1, 0, -1):
        later[0, t] = precision + column.loading[t] ** 2
        later[1, t] = score + column.loading[t] * column.target[t]
        weight = 1.0 / (
            1.0 + scales.global_variance * scales.local[(t - 1) * size + j] * later[0, t]
        )
        precision, score = weight * later[0, t], weight * later[1, t]


@outlined
def _shift_breaks(
    rng: Generator,
    column: scalar.Column,
    scales: Scales,
    included: Mask,
    proposal: ExtendedProposal,
    j: int,
    size: int,
    later: Matrix,
) -> None:
    """Propose to swap the variances of each date and the next, by Barker's rule."""
    local, global_variance, mean, variance = scales.local, scales.global_variance, 0.0, 0.0
    for t in range(1, column.root.size - 1):
        a, b = (t - 1) * size + j, t * size + j
        ratio = laws.factor(proposal.law, a) / laws.factor(proposal.law, b)
        old, new = (local[a], local[b]), (local[b] * ratio, local[a] / ratio)
        if global_variance * later[0, t + 1] * max(old[0], old[1], new[0], new[1]) > _NOTICED:
            gain = _pair(
                column,
                later,
                t,
                mean,
                variance + global_variance * new[0],
                global_variance * new[1],
            )
            gain -= _pair(
                column,
                later,
                t,
                mean,
                variance + global_variance * old[0],
                global_variance * old[1],
            )
            if included.size and included[a] != included[b]:
                gain += (proposal.own_odds[b] - proposal.own_odds[a]) * (
                    1.0 if included[a] else -1.0
                )
            if rng.random() * (1.0 + math.exp(-gain)) < 1.0:
                local[a], local[b] = new
                if included.size:
                    included[a], included[b] = included[b], included[a]
        variance += global_variance * local[a]
        mean, variance = scalar.observe(mean, variance, column.loading[t], column.target[t])


@inner
def _pair(
    column: scalar.Column, later: Matrix, t: int, mean: float, variance: float, step: float
) -> float:
    loading, target = column.loading[t], column.target[t]
    height = scalar.log_expectation(mean, variance, loading * loading, loading * target)
    mean, variance = scalar.observe(mean, variance, loading, target)
    return height + scalar.log_expectation(mean, variance + step, later[0, t + 1], later[1, t + 1])


@kernel
def walk_global(
    rng: Generator,
    x: Matrix,
    y: Vector,
    noise: Vector,
    memory: float,
    before: Scales,
    global_law: Law,
    local_law: Law,
    steps: int,
) -> tuple[Generator, Scales]:
    """Move the global variance with all cells integrated out.

    As in `interweave`, cells that are drawn as large keep their variance if the local ones have a
    law.
    """
    local, global_variance = before.local.copy(), before.global_variance
    if global_law.size == 0:
        return rng, Scales(global_variance, local)
    large, count, hazard = np.empty(local.size, np.int64), 0, 0.0
    rate = KAPPA * global_variance * (_REACH if memory else 1.0)
    for i in range(local.size if local_law.size else 0):
        t, j = divmod(x.size - local.size + i, x.shape[1])
        own = rate * local[i] * x[t, j] ** 2 / noise[t]
        if own < rng.standard_exponential():
            hazard += own
        else:
            large[count], count = i, count + 1

    height = log_likelihood(_cell_system(x, before, memory, noise), y)
    for _ in range(steps):
        length = 4.0 / math.sqrt(1.0 + count) * math.exp(-3.5 * rng.random() ** 2)
        change, new = math.exp(length * bactrian(rng)), local.copy()
        log_ratio = laws.log_density(global_law, global_variance * change) - laws.log_density(
            global_law, global_variance
        )
        for i in large[:count]:
            new[i], factor = local[i] / change, laws.factor(local_law, i)
            log_ratio += laws.log_density(local_law, new[i] / factor)
            log_ratio -= laws.log_density(local_law, local[i] / factor)
        new_height = log_likelihood(
            _cell_system(x, Scales(global_variance * change, new), memory, noise), y
        )
        if log_ratio - hazard * (change - 1.0) + new_height - height > -rng.standard_exponential():
            local = new
            global_variance = global_variance * change
            hazard = hazard * change
            height = new_height
    return rng, Scales(global_variance, local)
