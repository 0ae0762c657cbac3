"""One model's correlations, factorised from scratch: for its weight, and for its coefficients."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.averaging.score import (
    Space,
    Spectrum,
    correlation,
    empirical_g,
    zellner_spectrum,
)
from bayes_shrink.blocks.model_space import DEPENDENT, ModelPrior, count, log_odds
from bayes_shrink.engine.kernel import Indices, Mask, Matrix, Vector
from bayes_shrink.engine.native import compiled, inner
from bayes_shrink.numerics.linalg import (
    add_multiple,
    back_solve,
    dot,
    eigendecompose,
    forward_solve,
)


class ModelFactorisation(NamedTuple):
    """A factorisation of the correlations of one model's predictors.

    It writes raw = W x, where x is standard normal a priori and has independent entries a
    posteriori.
    """

    members: Indices  # (size,)
    matrix: Matrix  # (size, size)
    """If the power is -1, the triangular inverse of W. Otherwise W'."""
    targets: Vector  # (size,)
    """y along each direction."""
    spectrum: Spectrum
    log_volume: float
    """The log determinant of the correlations, or minus infinity if the model is singular."""


@compiled
def factorise(space: Space, included: Mask) -> ModelFactorisation:
    """Factorise a model's correlations: by Cholesky if the power is -1, or else by eigenvectors."""
    size, at = count(included), 0
    members, matrix, targets = np.empty(size, np.int64), np.empty((size, size)), np.empty(size)
    for j in range(included.size):
        if included[j]:
            members[at], targets[at], at = j, space.scores[j], at + 1
    for a in range(size):
        for b in range(a, size):
            matrix[a, b] = correlation(space, members[a], members[b])
    if space.power == -1.0:
        volume = _triangulate(matrix) if size <= space.freedom else -math.inf
        forward_solve(matrix, targets)
        spectrum = zellner_spectrum(size, dot(targets, targets))
        return ModelFactorisation(members, matrix, targets, spectrum, volume)

    heights, shares, turned = eigendecompose(matrix), np.empty(size), np.empty(size)
    volume = 0.0 if size <= space.freedom else -math.inf
    for a in range(size):
        value = heights[a]
        volume += math.log(value) if value > DEPENDENT else -math.inf
        turned[a], spread = dot(matrix[a], targets) / math.sqrt(value), value ** (0.5 * space.power)
        heights[a], shares[a] = value * spread**2, turned[a] ** 2
        for b in range(size):
            matrix[a, b] *= spread
    return ModelFactorisation(members, matrix, turned, Spectrum(size, heights, shares), volume)


@inner
def _triangulate(a: Matrix) -> float:
    """Cholesky in place, which at these sizes is quicker than a call to LAPACK."""
    volume = 0.0
    for j in range(a.shape[0]):
        volume += math.log(a[j, j]) if a[j, j] > 0.01 * DEPENDENT else -math.inf
        root = math.sqrt(a[j, j])
        for i in range(j, a.shape[0]):
            a[j, i] /= root
        for i in range(j + 1, a.shape[0]):
            add_multiple(a[i, i:], -a[j, i], a[j, i:])
    return volume


@inner
def log_prior(models: ModelPrior, factor: ModelFactorisation) -> float:
    """The log prior odds of the model against the empty one."""
    total = models.dilution * factor.log_volume if factor.log_volume > -math.inf else -math.inf
    for a in range(factor.members.size):
        total += log_odds(models, factor.members[a], a)
    return total


@inner
def g_of(space: Space, factor: ModelFactorisation, g: float) -> float:
    """The model's own g under empirical Bayes, and otherwise ``g``."""
    if space.empirical:
        return empirical_g(space, factor.members.size, factor.spectrum.shares[0])
    return g


@compiled
def draw_raw(
    rng: Generator,
    space: Space,
    factor: ModelFactorisation,
    g: float,
    centre: Vector,
    deviation: Vector,
) -> None:
    """Fill in a draw of raw = centre / sigma + deviation. Excluded entries follow the prior."""
    for j in range(centre.size):
        centre[j], deviation[j] = 0.0, rng.standard_normal()
    size, heights = factor.members.size, factor.spectrum.heights
    parts = np.empty((2, size))
    for a in range(size):
        signal = g * heights[min(a, heights.size - 1)]
        parts[0, a] = factor.targets[a] * math.sqrt(signal) / (1.0 + signal)
        parts[1, a] = deviation[factor.members[a]] / math.sqrt(1.0 + signal)
    _to_raw(space, factor, parts[0], centre)
    _to_raw(space, factor, parts[1], deviation)


@inner
def _to_raw(space: Space, factor: ModelFactorisation, x: Vector, raw: Vector) -> None:
    if space.power == -1.0:
        back_solve(factor.matrix, x)
    for a in range(x.size):
        value = x[a] if space.power == -1.0 else 0.0
        for b in range(0 if space.power == -1.0 else x.size):
            value += factor.matrix[b, a] * x[b]
        raw[factor.members[a]] = value
