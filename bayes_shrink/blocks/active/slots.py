"""The Gaussian posterior of the few values that a point-mass prior leaves free.

Each value has a slot. Its feature is the sum of the columns that share it: one column, unless the
prior clusters coefficients. The unshrunk coefficients hold the first slots. With features Z, the
posterior precision is Q = Z'Z / s2 + the prior's, and it is kept as a triangle R with R'R = Q^-1.
So trying a column beside K values costs K dot products, whatever the number of predictors.

The order of the slots records the history of the moves. Only just after `gather` may a move depend
on it.
"""

import math
from typing import NamedTuple

import numpy as np

from bayes_shrink.blocks.problem import Problem, add_column, dot_column
from bayes_shrink.engine.kernel import Indices, Matrix, Vector
from bayes_shrink.engine.native import compiled, inner, outlined
from bayes_shrink.numerics.linalg import add_multiple, dot

_ROOM = 8  # spare slots, beyond half as many again


class ActiveSet(NamedTuple):
    """The free values and the factor of their posterior, which moves change in place.

    After `join` or `leave`, `refit` must come before any other use.
    """

    slot: Indices  # (p,)
    """For each column of X, its slot or -1."""
    members: Indices  # (slots,)
    """For each slot, how many columns share it."""
    value: Vector  # (slots,)
    features: Matrix  # (slots, rows)
    root: Matrix  # (slots, slots)
    """R, a lower triangle."""
    target: Vector  # (slots,)
    """R Z'y / s2. The posterior mean is R' times this."""
    whitened: Vector  # (slots,)
    """R Z'x / s2, for the column x that `whiten` saw last."""
    used: Indices  # (2,)
    """The number of slots in use, and the number of those for which R is up to date."""
    unshrunk: int
    weight: float
    """1 / s2."""
    precision: float
    """The prior precision of a shrunk value."""


@compiled
def gather(
    problem: Problem, coef: Vector, label: Indices, noise: float, precision: float
) -> ActiveSet:
    """Give a slot to each ``label`` of the shrunk coefficients, but for -1, which excludes one."""
    unshrunk = coef.size - label.size
    slot, slot_of, size = np.full(coef.size, -1), np.full(label.size, -1), unshrunk
    for j in range(unshrunk):
        slot[j] = j
    for j in range(label.size):
        if label[j] >= 0:
            if slot_of[label[j]] < 0:
                slot_of[label[j]] = size
                size += 1
            slot[unshrunk + j] = slot_of[label[j]]
    room = size + size // 2 + _ROOM
    active = ActiveSet(
        slot,
        np.full(room, 0),
        np.empty(room),
        np.empty((room, problem.columns.shape[1])),
        np.empty((room, room)),
        np.empty(room),
        np.empty(room),
        np.full(2, 0),
        unshrunk,
        1.0 / noise,
        precision,
    )
    for j in range(coef.size):
        if slot[j] >= 0:
            join(active, problem, j, slot[j])
            active.value[slot[j]] = coef[j]
    return active


@inner
def scatter(active: ActiveSet, coef: Vector, label: Indices) -> None:
    """Write the slots' values and labels back to the coefficients: the inverse of `gather`."""
    for j in range(coef.size):
        at = active.slot[j]
        coef[j] = active.value[at] if at >= 0 else 0.0
        if j >= active.unshrunk:
            label[j - active.unshrunk] = at - active.unshrunk if at >= 0 else -1


@inner
def is_full(active: ActiveSet) -> bool:
    """Whether `scatter` and `gather` must make room before another move."""
    return active.used[0] == active.value.size


@outlined
def join(active: ActiveSet, problem: Problem, j: int, at: int) -> None:
    """Add column j to a slot, which may be the first unused one."""
    feature = active.features[at]
    if at == active.used[0]:
        active.used[0], active.members[at] = at + 1, 0
        for i in range(feature.size):
            feature[i] = 0.0
    add_column(feature, 1.0, problem, j)
    active.slot[j], active.used[1] = at, min(active.used[1], at)
    active.members[at] += 1


@outlined
def leave(active: ActiveSet, problem: Problem, j: int) -> None:
    """Take column j out. If that empties its slot, the last slot moves there."""
    at, last = active.slot[j], active.used[0] - 1
    active.slot[j], active.used[1] = -1, min(active.used[1], at)
    active.members[at] -= 1
    if active.members[at] > 0:
        add_column(active.features[at], -1.0, problem, j)
        return
    active.used[0] = last
    active.members[at], active.value[at] = active.members[last], active.value[last]
    for i in range(active.features.shape[1]):
        active.features[at, i] = active.features[last, i]
    for k in range(active.slot.size):
        if active.slot[k] == last:
            active.slot[k] = at


@outlined
def refit(active: ActiveSet, problem: Problem) -> None:
    """Bring R up to date, a row at a time from the first slot that changed."""
    for at in range(active.used[1], active.used[0]):
        feature, row = active.features[at], active.root[at]
        _whiten(active, feature, at)
        response = dot_column(problem, active.slot.size, feature)
        left, score = _unexplained(active, dot(feature, feature), response, at)
        factor = 1.0 / math.sqrt(left + (1.0 if at < active.unshrunk else active.precision))
        unwhiten(active, active.whitened[:at], row)
        for i in range(at):
            row[i] *= -factor
        row[at], active.target[at] = factor, factor * score
    active.used[1] = active.used[0]


@inner
def whiten(active: ActiveSet, problem: Problem, j: int) -> None:
    """Fill ``whitened`` for column j."""
    _whiten(active, problem.columns[j, : problem.extent[j]], active.used[0])


@inner
def unexplained(active: ActiveSet, problem: Problem, j: int) -> tuple[float, float]:
    """The likelihood's precision and score for column j beside the other values, after `whiten`."""
    response = dot_column(problem, j, problem.columns[active.slot.size])
    return _unexplained(active, problem.norms[j], response, active.used[0])


@inner
def unwhiten(active: ActiveSet, vector: Vector, result: Vector) -> None:
    """Write R' ``vector`` in ``result``."""
    for at in range(vector.size):
        result[at] = 0.0
        for i in range(at + 1):
            result[i] += vector[at] * active.root[at, i]


@compiled
def residual_given(active: ActiveSet, problem: Problem) -> Vector:
    """Return y - Z ``value``."""
    residual = np.zeros(problem.columns.shape[1])
    add_column(residual, 1.0, problem, active.slot.size)
    for at in range(active.used[0]):
        add_multiple(residual, -active.value[at], active.features[at])
    return residual


@inner
def _whiten(active: ActiveSet, column: Vector, size: int) -> None:
    whitened = active.whitened
    for at in range(size):
        whitened[at] = active.weight * dot(column, active.features[at])
    for at in range(size - 1, -1, -1):
        total = 0.0
        for i in range(at + 1):
            total += active.root[at, i] * whitened[i]
        whitened[at] = total


@inner
def _unexplained(active: ActiveSet, norm: float, response: float, size: int) -> tuple[float, float]:
    left, score = active.weight * norm, active.weight * response
    for at in range(size):
        left -= active.whitened[at] ** 2
        score -= active.whitened[at] * active.target[at]
    return max(left, 0.0), score  # below zero only by rounding, for a column in the others' span
