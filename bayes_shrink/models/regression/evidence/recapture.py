"""The total weight of all models under a g-prior, from those that a search visits.

The weight of the models that half of the draws visit is known exactly. Their share of the total is
the share of the other half that falls among them (George and McCulloch 1997).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import special

from bayes_shrink.engine.kernel import Vector
from bayes_shrink.inference.settings import Settings
from bayes_shrink.models.regression.evidence.bridge import variance_of_mean
from bayes_shrink.models.regression.evidence.runs import draw_states
from bayes_shrink.models.regression.exact.averaging import ModelSpace
from bayes_shrink.models.regression.sampler import RegressionGibbs

_FEWEST_HITS = 20
_LONGER = 10  # than a rung of `tempering`
_PRIOR_DRAWS = 4000


class Visits(NamedTuple):
    """The distinct models in some draws."""

    included: NDArray[np.bool_]
    labels: NDArray[np.intp]
    """The row of ``included`` that each draw is, (chain, draw)."""

    @classmethod
    def of(cls, included: NDArray[np.bool_]) -> "Visits":
        """Find the distinct models among indicators of shape (chain, draw, candidate)."""
        flat = included.reshape(-1, included.shape[-1])
        packed = np.ascontiguousarray(np.packbits(flat, axis=1))
        keys = packed.view(f"V{packed.shape[1]}").ravel()
        _, first, labels = np.unique(keys, return_index=True, return_inverse=True)
        return cls(flat[first], labels.reshape(included.shape[:2]))

    def log_total(self, log_weights: Vector) -> tuple[float, float] | None:
        """The log total weight and its variance, unless too few models are visited again."""
        half = self.labels.shape[1] // 2
        first, second = self.labels[:, :half], self.labels[:, half : 2 * half]
        hits = np.hstack([np.isin(first, second), np.isin(second, first)]).astype(float)
        if hits.sum() < _FEWEST_HITS or half < 4:
            return None
        known = special.logsumexp(log_weights[np.hstack([np.unique(first), np.unique(second)])])
        total = max(known - math.log(2 * hits.mean()), special.logsumexp(log_weights))
        # A model that both halves visit is a hit in each, so their errors are not independent.
        return float(total), 2 * variance_of_mean(hits) / hits.mean() ** 2


def estimate(gibbs: RegressionGibbs, settings: Settings) -> tuple[float, float]:
    """The log marginal likelihood, and its variance."""
    models = ModelSpace(gibbs)
    draws = draw_states(gibbs, settings, ["included"], _LONGER * settings.draws)
    visits = Visits.of(draws["included"])
    found = visits.log_total(np.add(*models.weigh(visits.included)))
    if found is None:
        raise ValueError(
            "The search hardly visits a model twice, so the total weight of all models cannot be "
            "estimated. Raise draws, or expect fewer predictors in the prior."
        )
    log_prior, variance = _log_prior_total(models, np.random.default_rng(settings.seed.spawn(1)[0]))
    return found[0] + models.log_constant - log_prior, found[1] + variance


def _log_prior_total(models: ModelSpace, rng: Generator) -> tuple[float, float]:
    """The log sum of all models' prior odds, and its variance.

    Draws find what singular models and dilution take from the sum.
    """
    own, most = models.models.own_odds, min(models.size, int(models.space.freedom))
    sums = np.full((own.size + 1, most + 1), -np.inf)  # over models of k among the first j
    sums[:, 0] = 0.0
    for j, odds in enumerate(own):
        sums[j + 1, 1:] = np.logaddexp(sums[j, 1:], sums[j, :-1] + odds)
    by_size = np.append(0.0, np.cumsum(models.models.size_odds[:most]))
    left = sizes = rng.choice(most + 1, _PRIOR_DRAWS, p=special.softmax(sums[-1] + by_size))
    included = np.empty((_PRIOR_DRAWS, own.size), bool)
    for j in reversed(range(own.size)):
        included[:, j] = rng.random(_PRIOR_DRAWS) >= np.exp(sums[j, left] - sums[j + 1, left])
        left = left - included[:, j]
    kept = np.exp(models.weigh(included)[0] - included @ own - by_size[sizes])
    if not kept.any():
        raise ValueError("Nearly all models of the sizes that the prior expects are singular.")
    total = special.logsumexp(sums[-1] + by_size) + math.log(kept.mean())
    return float(total), float(kept.var() / kept.mean() ** 2 / _PRIOR_DRAWS)
