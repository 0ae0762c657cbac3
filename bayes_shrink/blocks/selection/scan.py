"""Visit each indicator with its coefficient integrated out, and then draw that coefficient."""

import math

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.model_space import ModelPrior, count, log_odds
from bayes_shrink.blocks.problem import LinearState, Problem, add_column, dot_column, prior_unit
from bayes_shrink.blocks.selection.choice import Choice, decide
from bayes_shrink.blocks.single_site import draw_coefficient
from bayes_shrink.engine.kernel import Mask, Vector, kernel
from bayes_shrink.numerics.linalg import add_multiple


@kernel
def scan(
    rng: Generator,
    problem: Problem,
    current: LinearState,
    global_variance: float,
    choice: Choice,
    models: ModelPrior,
) -> tuple[Generator, LinearState, Mask, Vector]:
    """Return the state, the indicators, and the probability of each at its visit.

    A coefficient that stays at zero costs one inner product, or nothing given the Gram matrix.
    """
    coef, residual, included = current.coef.copy(), current.residual.copy(), choice.included.copy()
    probability, size = np.empty(included.size), count(included)
    unshrunk = coef.size - included.size
    global_variance = prior_unit(problem, current.noise) * global_variance
    weight = 1.0 / current.noise

    products = np.zeros(problem.gram.shape[0])  # of each column with the residual
    if products.size:
        add_multiple(products, 1.0, problem.gram[coef.size])
        for j in range(coef.size):
            if coef[j] != 0.0:
                add_multiple(products, -coef[j], problem.gram[j])

    for j in range(coef.size):
        precision = problem.norms[j] * weight
        product = products[j] if products.size else dot_column(problem, j, residual)
        score = product * weight + precision * coef[j]
        variance, k = 1.0, j - unshrunk
        if k >= 0:
            spike, slab = global_variance * choice.spike[k], global_variance * choice.slab[k]
            narrow, wide = 1.0 + precision * spike, 1.0 + precision * slab
            gain = 0.5 * score * score * (slab - spike) / (narrow * wide)
            gain += log_odds(models, k, size - included[k])
            flip, probability[k] = decide(rng, models, included, k, gain, math.sqrt(wide / narrow))
            if flip:
                included[k] = not included[k]
                size += 1 if included[k] else -1
            variance = slab if included[k] else spike
        new = draw_coefficient(rng, precision, score, variance) if variance > 0.0 else 0.0
        if new != coef[j]:
            add_column(residual, coef[j] - new, problem, j)
            if products.size:
                add_multiple(products[j:], coef[j] - new, problem.gram[j, j:])
            coef[j] = new
    return rng, LinearState(coef, residual, current.noise), included, probability
