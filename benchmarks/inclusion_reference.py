"""Inclusion probabilities to measure errors against, computed without the package or its peer.

The sampler is the weighted tempered Gibbs of Zanella and Roberts (2019). It holds all of X'X, and
remembers the models that it returns to, so it makes many more steps a second than either.
"""

import math
import time
from functools import lru_cache

import numpy as np
from cases import Array
from scipy import special

_BURN_IN = 500


def long_runs(X: Array, y: Array, inclusion: float, slab_scale: float, seconds: float) -> Array:
    """Two independent estimates, as rows, under a conjugate normal slab and Jeffreys' sigma^2."""
    (n, p), ridge = X.shape, slab_scale**-2
    gram, products = X.T @ X, X.T @ y
    lengths, prior = gram.diagonal() + ridge, special.logit(inclusion) + 0.5 * math.log(ridge)

    @lru_cache(maxsize=1000)
    def conditionals(model: frozenset[int]) -> tuple[Array, Array]:
        """Each probability given the other indicators, and the summed rates of flipping them."""
        active = list(model)
        rows = gram[active]
        inverse = np.linalg.inv(rows[:, active] + ridge * np.eye(len(active)))
        coef = inverse @ products[active]
        rss = y @ y - coef @ products[active]
        left = lengths - np.einsum("ij,ij->j", rows, inverse @ rows)
        left[active] = 1 / inverse.diagonal()
        gain = (products - coef @ rows) ** 2 / left / rss
        dropped = coef**2 * left[active]
        gain[active] = dropped / (rss + dropped)
        log_odds = prior - 0.5 * np.log(left) - 0.5 * n * np.log1p(-gain)
        probability = special.expit(log_odds)
        staying = special.expit(-log_odds)
        staying[active] = probability[active]
        return probability, np.cumsum((probability + 1 / p) / (staying + 1e-300))

    estimates = np.zeros((2, p))
    for seed, total in enumerate(estimates):
        rng, end = np.random.default_rng(seed), time.perf_counter() + seconds / 2
        model: frozenset[int] = frozenset()
        steps, weight = 0, 0.0
        while steps < 2 * _BURN_IN or time.perf_counter() < end:
            probability, rates = conditionals(model)
            if (steps := steps + 1) > _BURN_IN:
                total += probability / rates[-1]
                weight += 1 / rates[-1]
            model ^= {int(np.searchsorted(rates, rng.random() * rates[-1]))}
        total /= weight
    return estimates
