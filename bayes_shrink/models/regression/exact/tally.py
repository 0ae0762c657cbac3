"""Running totals over runs of models. A model's number has a bit for each candidate."""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from bayes_shrink.engine.kernel import Vector

RUN_BITS = 16
BEST = 500
"""How many models a fit keeps."""


class Run(NamedTuple):
    """Models with consecutive numbers, and sums of their ``weights``."""

    first: int
    log_weights: Vector
    weights: Vector
    """Each model's prior times likelihood, (model,), in units of exp(``top``)."""
    top: float
    by_candidate: Vector
    by_size: Vector
    log_prior: float


def bits(numbers: Any, size: int) -> NDArray[np.bool_]:
    """The indicators of these models, along a last axis."""
    return np.asarray(np.asarray(numbers)[..., None] >> np.arange(size) & 1, bool)


def summarise(first: int, size: int, priors: Vector, likelihoods: Vector) -> Run:
    """Sum up one run of models from their log priors and likelihoods, apart from other runs."""
    log_weights, low = priors + likelihoods, priors.size.bit_length() - 1
    by_candidate, by_size = np.zeros(size), np.zeros(size + 1)
    if (top := float(log_weights.max())) == -math.inf:  # all are singular
        return Run(first, log_weights, np.zeros(priors.size), top, by_candidate, by_size, top)
    folded = weights = np.exp(log_weights - top)
    for bit in reversed(range(low)):
        lower, upper = folded.reshape(2, -1)
        by_candidate[bit], folded = upper.sum(), lower + upper
    by_candidate += folded * bits(first, size)
    by_size[first.bit_count() :][: low + 1] = np.bincount(_sizes(low), weights)
    log_prior = priors.max() + math.log(np.exp(priors - priors.max()).sum())
    return Run(first, log_weights, weights, top, by_candidate, by_size, log_prior)


@cache
def _sizes(low: int) -> NDArray[np.intp]:
    return np.bitwise_count(np.arange(1 << low)).astype(np.intp)


class Tally:
    """Running totals over all models added. ``drawn`` always holds independent draws from them."""

    def __init__(self, size: int, draws: int) -> None:
        self.top = self.log_prior = -math.inf
        self.by_candidate, self.by_size = np.zeros(size), np.zeros(size + 1)
        self.drawn = np.zeros(draws, np.int64)
        self.best, self.best_weights = np.empty(0, np.int64), np.empty(0)

    def add(self, rng: Generator, run: Run) -> None:
        """Add a run. The first must have some weight, as the one with the empty model has."""
        top = max(self.top, run.top)
        old, new = math.exp(self.top - top), math.exp(run.top - top)
        self.top, self.log_prior = top, np.logaddexp(self.log_prior, run.log_prior)
        self.by_candidate = old * self.by_candidate + new * run.by_candidate
        self.by_size = old * self.by_size + new * run.by_size

        share = min(new * run.by_size.sum() / self.by_size.sum(), 1.0)
        if count := rng.binomial(self.drawn.size, share):
            totals = np.cumsum(run.weights)
            chosen = np.searchsorted(totals, rng.random(count) * totals[-1], side="right")
            self.drawn[rng.choice(self.drawn.size, count, replace=False)] = run.first + chosen

        bar = self.best_weights.min() if self.best.size == BEST else -math.inf
        if run.top > bar:
            better = np.flatnonzero(run.log_weights > bar)
            numbers = np.hstack([self.best, run.first + better])
            weights = np.hstack([self.best_weights, run.log_weights[better]])
            kept = np.argpartition(-weights, min(BEST, weights.size) - 1)[:BEST]
            self.best, self.best_weights = numbers[kept], weights[kept]

    def log_evidence(self) -> float:
        """The log of the mean likelihood under the prior."""
        return self.top + math.log(self.by_size.sum()) - float(self.log_prior)

    def statistics(self) -> dict[str, tuple[tuple[str, ...], Any]]:
        """The probabilities of predictors, sizes and the best models, for `Outcome.statistics`."""
        total, order = self.by_size.sum(), np.lexsort((self.best, -self.best_weights))
        return {
            "inclusion_probability": (("shrunk",), np.minimum(self.by_candidate / total, 1.0)),
            "size_probability": (("model_size",), self.by_size / total),
            "model_probability": (("model",), np.exp(self.best_weights[order] - self.top) / total),
            "model_included": (
                ("model", "shrunk"),
                bits(self.best[order], self.by_candidate.size).astype(np.int8),
            ),
        }
