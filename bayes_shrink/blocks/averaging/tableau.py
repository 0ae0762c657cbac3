"""Gibbs search under Zellner's prior, by the sweep operator.

Every candidate's gain is kept up to date, so a visit costs O(1), and a change of the model
O(k p). The tableau is built anew in each sweep, so rounding errors do not pile up.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.averaging.score import (
    Noise,
    Space,
    correlation,
    log_zellner,
    move_g,
    zellner_spectrum,
)
from bayes_shrink.blocks.model_space import DEPENDENT, ModelPrior, log_odds
from bayes_shrink.engine.kernel import Indices, Mask, Matrix, Vector, kernel
from bayes_shrink.engine.native import inner, outlined
from bayes_shrink.numerics.laws import Law
from bayes_shrink.numerics.linalg import add_multiple

_EXCHANGES = 2  # in a pass


class Tableau(NamedTuple):
    """The sweep operator's table for the current model, which has room for ``most`` members.

    Flipping candidate j changes the explained sum of squares by score[j]^2 / pivot[j].
    """

    included: Mask  # (shrunk,)
    members: Indices  # (most,)
    rows: Matrix  # (most, shrunk)
    """For each member: its slope in the regression of each outsider, and its row of R^-1."""
    score: Vector  # (shrunk,)
    """An outsider's inner product with the residual, or a member's least squares coefficient."""
    pivot: Vector  # (shrunk,)
    """An outsider's unexplained squared length, or a member's entry on the diagonal of R^-1."""


@kernel
def search_zellner(
    rng: Generator,
    space: Space,
    models: ModelPrior,
    noise: Noise,
    before: Mask,
    g: float,
    law: Law,
    passes: int,
) -> tuple[Generator, Mask, Vector, float]:
    """Return the indicators, the mean of their conditional probabilities, and g."""
    p, most = before.size, min(before.size, space.freedom)
    table = Tableau(
        np.zeros(p, np.bool_),
        np.empty(most, np.int64),
        np.empty((most, p)),
        space.scores.copy(),
        np.ones(p),
    )
    probability, work = np.zeros(p), np.empty(p)
    size, explained = int(np.int64(0)), 0.0  # a literal would make Numba compile `_flip` twice
    for j in range(p):
        if before[j] and size < most and table.pivot[j] > 0.01 * DEPENDENT:
            size, explained = _flip(space, table, j, size, explained)

    for _ in range(passes):
        if law.size:
            g = move_g(rng, noise, zellner_spectrum(size, explained), g, law)
        current = log_zellner(space, noise, g, size, explained)
        for j in range(p):
            sign = -1 if table.included[j] else 1
            if sign > 0 and (size == most or table.pivot[j] < DEPENDENT):
                continue
            gain = sign * table.score[j] ** 2 / table.pivot[j]
            other = log_zellner(space, noise, g, size + sign, explained + gain)
            odds = other - current + sign * log_odds(models, j, size - (sign < 0))
            chance = 1.0 / (1.0 + math.exp(-odds - _dilution(models, table.pivot[j])))
            probability[j] += (chance if sign > 0 else 1.0 - chance) / passes
            if rng.random() < chance:
                size, explained = _flip(space, table, j, size, explained)
                current = other
        for _ in range(_EXCHANGES if size else 0):
            explained = _exchange(rng, space, models, noise, table, g, size, explained, work)
    return rng, table.included, probability, g


@inner
def _dilution(models: ModelPrior, pivot: float) -> float:
    return models.dilution * math.log(pivot) if models.dilution else 0.0


@outlined
def _exchange(
    rng: Generator,
    space: Space,
    models: ModelPrior,
    noise: Noise,
    table: Tableau,
    g: float,
    size: int,
    explained: float,
    weights: Vector,
) -> float:
    """Take a member out, and draw the one that fills its place from all outsiders and itself."""
    slot = int(rng.random() * size)
    out, row = table.members[slot], table.rows[slot]
    slope, inverse = table.score[out], table.pivot[out]
    without, highest = explained - slope**2 / inverse, -math.inf
    for j in range(weights.size):
        pivot = 1.0 / inverse if j == out else table.pivot[j] + row[j] ** 2 / inverse
        score = slope / inverse if j == out else table.score[j] + row[j] * slope / inverse
        weights[j] = -math.inf
        if j == out or (not table.included[j] and pivot >= DEPENDENT):
            weights[j] = log_zellner(space, noise, g, size, without + score**2 / pivot)
            weights[j] += models.own_odds[j] + _dilution(models, pivot)
            highest = max(highest, weights[j])
    total = 0.0
    for j in range(weights.size):
        total += math.exp(weights[j] - highest)
        weights[j] = total
    threshold, chosen = rng.random() * total, 0
    while weights[chosen] <= threshold and chosen < weights.size - 1:
        chosen += 1
    if table.included[chosen]:
        return explained
    size, explained = _flip(space, table, out, size, explained)
    return _flip(space, table, chosen, size, explained)[1]


@outlined
def _flip(space: Space, table: Tableau, j: int, size: int, explained: float) -> tuple[int, float]:
    """Sweep on j. Returns the new size and explained sum of squares."""
    rows, members, leaves = table.rows, table.members, table.included[j]
    others = size - leaves
    line = rows[others]
    if leaves:  # move its row to the end
        for a in range(others):
            if members[a] == j:
                members[a] = members[others]
                for i in range(line.size):
                    line[i], rows[a, i] = rows[a, i], line[i]
    else:
        for i in range(line.size):
            line[i] = correlation(space, j, i)
        for a in range(others):
            add_multiple(line, -correlation(space, j, members[a]), rows[a])
        for a in range(others):
            line[members[a]] = -rows[a, j]
    members[others] = j

    score, inverse = table.score[j], 1.0 / table.pivot[j]
    for a in range(others):
        factor = -rows[a, j] * inverse
        add_multiple(rows[a], factor, line)
        rows[a, j] = factor
    for i in range(line.size):
        signed = line[i] * (-inverse if table.included[i] == leaves else inverse)
        table.score[i] += signed * score
        table.pivot[i] += signed * line[i]
        line[i] *= inverse
    line[j], table.score[j], table.pivot[j] = inverse, score * inverse, inverse
    table.included[j] = not leaves
    gain = score**2 * inverse
    return (others, explained - gain) if leaves else (size + 1, explained + gain)
