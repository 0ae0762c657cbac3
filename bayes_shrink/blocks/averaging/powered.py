"""Gibbs search under a powered correlation prior. Each visit costs an eigendecomposition."""

import math

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.averaging.factorisation import factorise, log_prior
from bayes_shrink.blocks.averaging.score import Noise, Space, log_given_g, move_g
from bayes_shrink.blocks.model_space import ModelPrior
from bayes_shrink.engine.kernel import Mask, Vector, kernel
from bayes_shrink.engine.native import compiled
from bayes_shrink.numerics.laws import Law


@kernel
def search_powered(
    rng: Generator,
    space: Space,
    models: ModelPrior,
    noise: Noise,
    before: Mask,
    g: float,
    law: Law,
    passes: int,
) -> tuple[Generator, Mask, Vector, float]:
    """Search as `search_zellner` does. A pass visits each candidate alone, then with a partner."""
    included, p = before.copy(), before.size
    probability = np.zeros(p)
    for _ in range(passes):
        if law.size:
            g = move_g(rng, noise, factorise(space, included).spectrum, g, law)
        current = _log_weight(space, models, noise, included, g)
        for visit in range(2 * p):
            j = visit % p
            k = j if visit < p else int(rng.random() * p)
            was = included[j]
            if visit >= p and included[k] == was:
                continue
            included[k], included[j] = was, not was
            other = _log_weight(space, models, noise, included, g)
            chance = 1.0 / (1.0 + math.exp(current - other)) if other > -math.inf else 0.0
            if visit < p:
                probability[j] += (1.0 - chance if was else chance) / passes
            if rng.random() < chance:
                current = other
            else:
                included[k], included[j] = not was, was
    return rng, included, probability, g


@compiled
def _log_weight(space: Space, models: ModelPrior, noise: Noise, included: Mask, g: float) -> float:
    factor = factorise(space, included)
    prior = log_prior(models, factor)
    return prior + log_given_g(noise, factor.spectrum, g) if prior > -math.inf else prior
