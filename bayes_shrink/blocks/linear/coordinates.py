"""The coordinate scan: each local variance with its coefficient integrated out, then the latter."""

from numpy.random import Generator

from bayes_shrink.blocks.problem import (
    LinearState,
    Problem,
    Scales,
    add_column,
    dot_column,
    prior_unit,
)
from bayes_shrink.blocks.single_site import Proposal, draw_coefficient, update_local
from bayes_shrink.engine.kernel import Vector, kernel
from bayes_shrink.numerics.laws import Law


@kernel
def scan(
    rng: Generator,
    problem: Problem,
    current: LinearState,
    scales: Scales,
    proposal: Proposal,
    law: Law,
) -> tuple[Generator, LinearState, Vector]:
    """Visit each coefficient once, in O(min(n, p)). Returns the state and the local variances."""
    coef, residual, local = current.coef.copy(), current.residual.copy(), scales.local.copy()
    unshrunk = coef.size - local.size
    global_variance = prior_unit(problem, current.noise) * scales.global_variance
    weight = 1.0 / current.noise
    for j in range(coef.size):
        precision = problem.norms[j] * weight
        score = dot_column(problem, j, residual) * weight + precision * coef[j]
        variance, k = 1.0, j - unshrunk
        if k >= 0:
            local[k] = update_local(
                rng,
                precision,
                score,
                global_variance,
                local[k],
                proposal.local[k],
                proposal.ratio[k],
                law,
                k,
            )
            variance = global_variance * local[k]
        new = draw_coefficient(rng, precision, score, variance)
        add_column(residual, coef[j] - new, problem, j)
        coef[j] = new
    return rng, LinearState(coef, residual, current.noise), local
