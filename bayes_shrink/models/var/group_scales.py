"""Move the scale of a group of coefficients that may lie in many equations.

As in `stretch`, small coefficients move with the scale, and large ones stay. Where the local
variances are independent draws of a law, those of the large ones make up for the change. Otherwise
the move is made at several cuts between small and large, which interweaves the centred and the
non-centred form.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayes_shrink.gibbs import laws
from bayes_shrink.gibbs.kernel import Matrix, Vector, kernel
from bayes_shrink.gibbs.linalg import add_multiple, dot
from bayes_shrink.gibbs.native import compiled
from bayes_shrink.gibbs.stretch import KAPPA, Line, move_along
from bayes_shrink.models.var.system import (
    Estimates,
    Spread,
    System,
    copy_of,
    last_reached,
    precisions,
    prior_variances,
    reach,
)

_CHI_SQUARED = laws.gamma(0.5, 0.5)


class Groups(NamedTuple):
    """The prior of the squared scales, and how they are moved."""

    scale_law: Vector
    pooled: bool
    cuts: Vector
    """Squared scales at which to judge what is small. They do not follow the state."""


@kernel
def room_for_laws(local: Matrix) -> Matrix:
    """An empty stack of laws, which may have a factor for each local variance."""
    return np.zeros((local.shape[0], laws.LENGTH + local.shape[1]))


@kernel
def move_scales(
    rng: Generator,
    system: System,
    now: Estimates,
    spread: Spread,
    groups: Groups,
    local_laws: Matrix,
) -> tuple[Generator, Estimates, Matrix, Matrix]:
    """Return the estimates, the scales and the local variances.

    ``local_laws`` has each row's law, as a `Stack` holds it. It is empty if there is none.
    """
    new, weights = copy_of(now), precisions(now)
    moved = Spread(
        spread.known, spread.group, spread.scale.copy(), spread.common, spread.local.copy()
    )
    count, size = now.coef.shape
    information = np.zeros((count, size))
    for e in range(count):
        total = 0.0
        for other in range(e, last_reached(system, e)):
            total += reach(system, now, e, other) ** 2 * weights[other].mean()
        for m in range(system.unshrunk, size):
            x = system.columns[m, : system.extent[m]]
            information[e, m] = total * (system.gram[m, m] if system.gram.size else dot(x, x))

    for turn in range(1 if local_laws[0, 0] else groups.cuts.size):
        variances = prior_variances(system, new, moved)
        for first in range(1 if groups.pooled else count):
            for group in range(spread.scale.shape[1]):
                members = first, count if groups.pooled else first + 1, group
                prior = groups.scale_law, local_laws, groups.cuts[turn]
                _move(rng, system, new, moved, weights, variances, information, members, prior)
    return rng, new, moved.scale, moved.local


@compiled
def _move(
    rng: Generator,
    system: System,
    now: Estimates,
    spread: Spread,
    weights: Matrix,
    variances: Matrix,
    information: Matrix,
    members: tuple[int, int, int],
    prior: tuple[Vector, Matrix, float],
) -> None:
    """Move one scale, in place. ``members`` is the first row, one past the last, and the group."""
    (start, stop, group), (scale_law, local_laws, cut) = members, prior
    first, square = system.unshrunk, spread.scale[start, group] ** 2
    lags, length = now.coef.shape[1] - first, int(local_laws[0, 0])
    reached = last_reached(system, stop - 1)
    small, large = np.zeros((stop - start, lags), np.bool_), np.empty((stop - start) * lags)
    fitted, own = np.zeros((reached - start, weights.shape[1])), np.empty(weights.shape[1])
    hazard, count = 0.0, 0
    for e in range(start, stop):
        own[:] = 0.0
        for k in range(lags):
            m = first + k
            if spread.group[system.equations[e] * lags + k] != group or variances[e, m] == 0.0:
                continue
            rate = KAPPA * variances[e, m] * information[e, m] * (1.0 if length else cut / square)
            small[e - start, k] = rate < rng.standard_exponential()
            if small[e - start, k]:
                hazard += rate if length else 0.0
                add_multiple(own, now.coef[e, m], system.columns[m, : system.extent[m]])
            elif length:
                factor = laws.factor(local_laws[e, 1 : 1 + length], k)
                large[count], count = spread.local[e, 1 + k] / factor, count + 1
            else:
                large[count], count = now.coef[e, m] ** 2 / variances[e, m], count + 1
        for other in range(e, last_reached(system, e)):
            add_multiple(fitted[other - start], reach(system, now, e, other), own)

    precision = score = 0.0
    for e in range(start, reached):
        for t in range(own.size):
            own[t] = weights[e, t] * fitted[e - start, t]
        precision += dot(own, fitted[e - start])
        score += dot(own, now.shocks[e])
    law = local_laws[0, 1 : 1 + laws.LENGTH].copy() if length else _CHI_SQUARED.copy()
    line = Line(score + precision, hazard + 0.5 * precision, square, scale_law, large[:count], law)
    root = math.exp(0.5 * move_along(rng, line))

    for e in range(start, reached):
        add_multiple(now.shocks[e], 1.0 - root, fitted[e - start])
    for e in range(start, stop):
        spread.scale[e, group] *= root
        for k in range(lags):
            if small[e - start, k]:
                now.coef[e, first + k] *= root
            elif length and spread.group[system.equations[e] * lags + k] == group:
                spread.local[e, 1 + k] /= root * root
