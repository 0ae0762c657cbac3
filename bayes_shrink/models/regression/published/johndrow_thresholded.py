"""Johndrow's sampler with the columns of tiny prior variance left out of M. An approximation.

Johndrow, Orenstein and Bhattacharya (2020), "Scalable approximate MCMC algorithms for the horseshoe
prior", JMLR 21.

With s columns left, a sweep costs n p + n s min(n, s), against n^2 p. The others' coefficients are
drawn from their priors. Their threshold is on the prior variance. Here it is on that variance over
the squared standard error, so that it means the same for any n and in any units.
"""

import math

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.block import unpack
from bayes_shrink.blocks.problem import Problem, Scales, add_column, dot_column, prior_unit
from bayes_shrink.blocks.selection.active import restrict
from bayes_shrink.engine.kernel import Indices, Symbolic, Vector, kernel
from bayes_shrink.engine.sweep import Arrays, Symbols
from bayes_shrink.models.regression.published.johndrow import Johndrow, draw_local, propose
from bayes_shrink.models.regression.published.marginal import draw_jointly
from bayes_shrink.numerics.linalg import dot

_THRESHOLD = 0.01  # below it, the data move a coefficient under 1% of the way to its estimate


class JohndrowThresholded(Johndrow):
    """Johndrow's sampler on the columns above a threshold. At a threshold of zero it is exact."""

    def plan(self, problem: Problem, unshrunk: int) -> Arrays:
        return super().plan(problem, unshrunk) | {"threshold": np.asarray(_THRESHOLD)}

    def __call__(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
        problem, current, scales = unpack(state, data)
        rng, proposed = propose(rng, scales.global_variance, data["step_size"])
        active = _threshold(problem, current.noise, scales, proposed, data["threshold"])
        part, local, places = restrict(problem, active)
        rng, global_variance, noise, _ = self.draw_variances(
            rng, part, current, Scales(scales.global_variance, local), proposed, data
        )

        scales = scales._replace(global_variance=global_variance)
        rng, inactive, part = _draw_inactive(rng, problem, part, noise, scales, active)
        rng, current = draw_jointly(rng, part, noise, Scales(global_variance, local))
        current = current._replace(coef=_merge(inactive, current.coef, places))
        rng, local = draw_local(rng, problem, current, scales)
        return rng, state | current._asdict() | {"global_variance": global_variance, "local": local}


@kernel
def _threshold(
    problem: Problem, noise: float, scales: Scales, proposed: float, threshold: float
) -> Vector:
    """The local variances, with zero for the inactive. One set serves both ends of the step."""
    global_variance = max(scales.global_variance, proposed) * prior_unit(problem, noise) / noise
    active = scales.local.copy()
    unshrunk = problem.norms.size - active.size
    for k in range(active.size):
        if global_variance * active[k] * problem.norms[unshrunk + k] < threshold:
            active[k] = 0.0
    return active


@kernel
def _draw_inactive(
    rng: Generator, problem: Problem, part: Problem, noise: float, scales: Scales, active: Vector
) -> tuple[Generator, Vector, Problem]:
    """Draw the inactive coefficients from their priors, and take their fit from y in ``part``."""
    coef, columns, gram = np.zeros(problem.norms.size), part.columns.copy(), part.gram.copy()
    unshrunk = coef.size - active.size
    global_variance = scales.global_variance * prior_unit(problem, noise)
    last = part.norms.size
    y = columns[last]
    for k in range(active.size):
        if active[k] == 0.0:
            coef[unshrunk + k] = (
                math.sqrt(global_variance * scales.local[k]) * rng.standard_normal()
            )
            add_column(y, -coef[unshrunk + k], problem, unshrunk + k)
    for j in range(gram.shape[0]):
        gram[j, last] = gram[last, j] = dot_column(part, j, y) if j < last else dot(y, y)
    extent, norms = part.extent.copy(), part.norms.copy()
    return rng, coef, Problem(columns, extent, norms, gram, part.n_obs, part.conjugate)


@kernel
def _merge(inactive: Vector, values: Vector, places: Indices) -> Vector:
    coef = inactive.copy()
    for j in range(places.size):
        coef[places[j]] = values[j]
    return coef
