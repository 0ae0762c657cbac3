"""Move the scale of a group of coefficients that may lie in many equations.

As in `interweave`, what the data say little about moves with the scale, and the rest stays. Where
the local variances are independent draws of a law, those of the coefficients that stay make up for
the change. Otherwise the move is made at several cuts between the two kinds, which interweaves the
centred and the non-centred form. Under a normal prior the cut is between principal directions, for
lags of trending series are known well one by one, and hardly at all together.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.linear.interweaving import KAPPA, ScaleDensity, move_along
from bayes_shrink.engine.kernel import Matrix, kernel
from bayes_shrink.engine.native import compiled
from bayes_shrink.models.var.moves.system import (
    LagPrior,
    VarState,
    VarSystem,
    copy_of,
    last_reached,
    precisions,
    prior_variances,
    reach,
)
from bayes_shrink.models.var.specification import Specification
from bayes_shrink.numerics import laws
from bayes_shrink.numerics.laws import Law
from bayes_shrink.numerics.linalg import add_multiple, dot

_CHI_SQUARED = laws.gamma(0.5, 0.5)
_CUTS = np.array([1e100, 5.0, 0.0, 1.0])  # multiples of the squared scale when tuning ended


class ScaleGroups(NamedTuple):
    """The prior of the squared scales, and the directions along which they are moved."""

    scale_law: Law
    pooled: bool
    directions: Matrix  # (n * lag coefficients, lag coefficients)
    """For each equation in turn, an orthogonal matrix that mixes no two groups. Empty for axes."""
    lengths: Matrix  # (n, lag coefficients)
    """The squared change in the fit for a unit step along each direction, before the scale."""


def find_directions(
    spec: Specification, system: VarSystem, principal: bool
) -> tuple[Matrix, Matrix]:
    """The ``directions`` and ``lengths`` of `ScaleGroups`: principal directions, or the axes."""
    assert spec.sharing is not None
    lags, known = system.columns[spec.unshrunk : -spec.n], spec.known[:, spec.unshrunk :]
    lengths = known**2 * np.einsum("ij,ij->i", lags, lags)
    if not principal:
        return np.empty((0, 0)), lengths
    gram, directions = lags @ lags.T, np.zeros((spec.n, len(lags), len(lags)))
    for i in range(spec.n):
        for group in np.unique(spec.sharing.group[i]):
            members = np.flatnonzero(spec.sharing.group[i] == group)
            block, sd = np.ix_(members, members), known[i, members]
            lengths[i, members], vectors = np.linalg.eigh(gram[block] * np.outer(sd, sd))
            directions[i][block] = vectors.T
    return directions.reshape(-1, len(lags)), np.maximum(lengths, 0.0)


@kernel
def room_for_laws(local: Matrix) -> Matrix:
    """An empty stack of laws, which may have a factor for each local variance."""
    return np.zeros((local.shape[0], laws.LENGTH + local.shape[1]))


@kernel
def move_scales(
    rng: Generator,
    system: VarSystem,
    now: VarState,
    prior: LagPrior,
    groups: ScaleGroups,
    local_laws: Matrix,
    reference: Matrix,
) -> tuple[Generator, VarState, Matrix, Matrix]:
    """Move each group's scale. Returns the state, the scales and the local variances.

    ``local_laws`` has each row's law, as a `Stack` holds it. It is empty if there is none.
    ``reference`` holds the scales at which to judge what the data say, and must not follow them.
    """
    new, weights, count = copy_of(now), precisions(now), now.coef.shape[0]
    moved = LagPrior(
        prior.known, prior.group, prior.scale.copy(), prior.global_variance, prior.local.copy()
    )
    for turn in range(1 if local_laws[0, 0] else _CUTS.size):
        variances = prior_variances(system, new, moved)
        for first in range(1 if groups.pooled else count):
            for group in range(prior.scale.shape[1]):
                members = first, count if groups.pooled else first + 1, group
                square = prior.scale[first, group] ** 2
                cut = square if local_laws[0, 0] else _CUTS[turn] * reference[first, group] ** 2
                _move(rng, system, new, moved, groups, local_laws, weights, variances, members, cut)
    return rng, new, moved.scale, moved.local


@compiled
def _move(
    rng: Generator,
    system: VarSystem,
    now: VarState,
    prior: LagPrior,
    groups: ScaleGroups,
    local_laws: Matrix,
    weights: Matrix,
    variances: Matrix,
    members: tuple[int, int, int],
    cut: float,
) -> None:
    """Move one scale, in place. ``members`` is the first row, one past the last, and the group."""
    (start, stop, group), first = members, system.unshrunk
    lags, length = now.coef.shape[1] - first, int(local_laws[0, 0])
    square, reached = prior.scale[start, group] ** 2, last_reached(system, stop - 1)
    moving, staying = np.zeros((stop - start, lags)), np.zeros((stop - start, lags), np.bool_)
    fitted, own = np.zeros((reached - start, weights.shape[1])), np.empty(weights.shape[1])
    large, raw, hazard, count = np.empty(moving.size), np.empty(lags), 0.0, 0
    for e in range(start, stop):
        i, part, weight = system.equations[e], moving[e - start], 0.0
        for other in range(e, last_reached(system, e)):
            weight += reach(system, now, e, other) ** 2 * weights[other].mean()
        for k in range(lags):
            inside = prior.group[i * lags + k] == group and variances[e, first + k] > 0.0
            staying[e - start, k] = inside
            raw[k] = now.coef[e, first + k] / math.sqrt(variances[e, first + k]) if inside else 0.0
        for k in range(lags):
            if not staying[e - start, k]:
                continue
            z = dot(groups.directions[i * lags + k], raw) if groups.directions.size else raw[k]
            unit = variances[e, first + k] / (square * prior.known[i, first + k] ** 2)
            rate = KAPPA * cut * unit * weight * groups.lengths[i, k]
            if rate < rng.standard_exponential():
                staying[e - start, k], hazard = False, hazard + (rate if length else 0.0)
                if groups.directions.size:
                    add_multiple(part, z, groups.directions[i * lags + k])
                else:
                    part[k] = z
            elif length:
                factor = laws.factor(local_laws[e, 1 : 1 + length], k)
                large[count], count = prior.local[e, 1 + k] / factor, count + 1
            else:
                large[count], count = z * z, count + 1
        own[:] = 0.0
        for k in range(lags):
            if part[k] != 0.0:
                part[k] *= math.sqrt(variances[e, first + k])
                add_multiple(own, part[k], system.columns[first + k, : system.extent[first + k]])
        for other in range(e, last_reached(system, e)):
            add_multiple(fitted[other - start], reach(system, now, e, other), own)

    precision = score = 0.0
    for e in range(start, reached):
        for t in range(own.size):
            own[t] = weights[e, t] * fitted[e - start, t]
        precision += dot(own, fitted[e - start])
        score += dot(own, now.shocks[e])
    law = local_laws[0, 1 : 1 + laws.LENGTH].copy() if length else _CHI_SQUARED.copy()
    quadratic = hazard + 0.5 * precision
    line = ScaleDensity(score + precision, quadratic, square, groups.scale_law, large[:count], law)
    root = math.exp(0.5 * move_along(rng, line))

    for e in range(start, reached):
        add_multiple(now.shocks[e], 1.0 - root, fitted[e - start])
    for e in range(start, stop):
        prior.scale[e, group] *= root
        add_multiple(now.coef[e, first:], root - 1.0, moving[e - start])
        for k in range(lags if length else 0):
            prior.local[e, 1 + k] /= root * root if staying[e - start, k] else 1.0
