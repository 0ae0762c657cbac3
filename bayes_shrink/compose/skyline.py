"""The Cholesky factor L of the effects' precision Z'WZ, stored by its skyline.

Each row of L is kept from its first nonzero entry. The largest set of group effects comes first,
where its block is diagonal, so the cost grows with the number of groups and not with its cube.
"""

import math

from bayes_shrink.compose.arrays import Effects
from bayes_shrink.engine.kernel import Vector
from bayes_shrink.engine.native import outlined
from bayes_shrink.numerics.linalg import add_multiple, dot


@outlined
def factorise(factor: Vector, effects: Effects, memory: Vector, weights: Vector) -> float:
    """Fill ``factor`` with L, and return the log of its determinant."""
    for k in range(factor.size):
        factor[k] = 0.0
    for r in range(weights.size):
        for e in range(effects.start[r], effects.start[r + 1]):
            i, value = (
                effects.column[e],
                effects.coefficient[e] * memory[effects.at[e]] * weights[r],
            )
            place = effects.begin[i] - effects.first[i]
            for f in range(effects.start[r], effects.start[r + 1]):
                if effects.column[f] <= i:
                    other = effects.coefficient[f] * memory[effects.at[f]]
                    factor[place + effects.column[f]] += value * other
    log_det = 0.0
    for i in range(effects.first.size):
        own, first = factor[effects.begin[i] : effects.begin[i + 1]], effects.first[i]
        for j in range(first, i + 1):
            before, low = (
                factor[effects.begin[j] : effects.begin[j + 1]],
                max(first, effects.first[j]),
            )
            rest = own[j - first] - dot(
                own[low - first : j - first], before[low - effects.first[j] :]
            )
            own[j - first] = math.sqrt(rest) if j == i else rest / before[before.size - 1]
        log_det += math.log(own[i - first])
    return log_det


@outlined
def whiten(
    out: Vector, factor: Vector, effects: Effects, memory: Vector, weights: Vector, residual: Vector
) -> None:
    """Set ``out`` to L^-1 Z'W residual: how far the effects' mean lies, in standard deviations."""
    for i in range(out.size):
        out[i] = 0.0
    for r in range(residual.size):
        for e in range(effects.start[r], effects.start[r + 1]):
            value = effects.coefficient[e] * memory[effects.at[e]]
            out[effects.column[e]] += value * weights[r] * residual[r]
    for i in range(out.size):
        own = factor[effects.begin[i] : effects.begin[i + 1]]
        out[i] = (out[i] - dot(out[effects.first[i] : i], own)) / own[own.size - 1]


@outlined
def unwhiten(x: Vector, factor: Vector, effects: Effects) -> None:
    """Overwrite x by L^-T x, which turns standard deviations into a change of the effects."""
    for i in range(x.size - 1, -1, -1):
        own = factor[effects.begin[i] : effects.begin[i + 1]]
        x[i] /= own[own.size - 1]
        add_multiple(x[effects.first[i] : i], -x[i], own[: own.size - 1])
