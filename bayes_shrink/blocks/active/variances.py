"""The slab's and the error's variance, given the active values."""

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.active.moment_slab import MomentSlab, draw_variance
from bayes_shrink.blocks.active.slots import ActiveSet
from bayes_shrink.blocks.problem import Problem, prior_unit
from bayes_shrink.engine.kernel import Vector
from bayes_shrink.engine.native import compiled
from bayes_shrink.numerics.laws import Law
from bayes_shrink.numerics.linalg import dot


@compiled
def draw_variances(
    rng: Generator,
    problem: Problem,
    active: ActiveSet,
    residual: Vector,
    slab: MomentSlab,
    noise: float,
    noise_law: Law,
    global_variance: float,
    global_law: Law,
) -> tuple[float, float]:
    """Return the error variance and the global variance. Each law is inverse gamma or fixed."""
    values, law = active.value[active.unshrunk : active.used[0]], np.zeros(3)
    if global_law.size:
        law[0], law[2] = global_law[0], global_law[2]
        global_variance = draw_variance(rng, slab, values, prior_unit(problem, noise), law)
    if noise_law.size:
        law[0] = noise_law[0] - 0.5 * problem.n_obs
        law[2] = noise_law[2] + 0.5 * dot(residual, residual)
        scaled = values[: values.size if problem.conjugate else 0]
        noise = draw_variance(rng, slab, scaled, global_variance, law)
    return noise, global_variance
