"""A prior on which coefficients are included, with any shared probability integrated out."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayes_shrink.engine.kernel import Mask, Matrix, Vector
from bayes_shrink.engine.native import compiled, inner
from bayes_shrink.numerics.linalg import add_multiple, dot

DEPENDENT = 1e-10
"""A direction that keeps less than this share of its squared length lies in the others' span."""


class ModelPrior(NamedTuple):
    """The prior probabilities of the models, that is, of the sets of included coefficients.

    Adding coefficient j to k others multiplies the prior by exp(own_odds[j] + size_odds[k]). The
    prior is also multiplied by the determinant of the included predictors' correlations, to the
    power ``dilution``. Moves leave that factor to `admits`.
    """

    own_odds: Vector  # (shrunk,)
    size_odds: Vector  # (shrunk,)
    directions: Matrix  # (shrunk, rows)
    """The predictors as rows of unit length. Empty if there is no dilution."""
    dilution: float


@inner
def log_odds(models: ModelPrior, j: int, others: int) -> float:
    """The log prior odds of including coefficient j beside so many ``others``, undiluted."""
    return models.own_odds[j] + models.size_odds[others]


@inner
def admits(rng: Generator, models: ModelPrior, included: Mask, j: int, k: int) -> bool:
    """Whether dilution allows flipping indicators j and k, which may be the same one.

    Ask this last, once a reversible move has accepted the flip under `log_odds`: that is delayed
    acceptance (Christen and Fox 2005), and it spares a determinant at every other visit.
    """
    if models.dilution == 0.0:
        return True
    change = _log_volume(models.directions, included, j, k)
    change -= _log_volume(models.directions, included, -1, -1)
    return models.dilution * change > -rng.standard_exponential()


@inner
def count(included: Mask) -> int:
    """The size of the model."""
    total = 0
    for j in range(included.size):
        total += included[j]
    return total


@compiled
def _log_volume(directions: Matrix, included: Mask, j: int, k: int) -> float:
    """The log determinant with j and k flipped, by Gram-Schmidt."""
    basis, rank, total = np.empty((count(included) + 2, directions.shape[1])), 0, 0.0
    for at in range(included.size):
        if included[at] == (at in (j, k)):
            continue
        new = basis[rank]
        for i in range(new.size):
            new[i] = directions[at, i]
        for old in range(rank):
            add_multiple(new, -dot(new, basis[old]), basis[old])
        left = dot(new, new)
        if left < DEPENDENT:
            return -math.inf
        for i in range(new.size):
            new[i] /= math.sqrt(left)
        rank, total = rank + 1, total + math.log(left)
    return total
