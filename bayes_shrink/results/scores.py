"""The scores of one forecast, from its draws or in closed form. Arrays are (step, series)."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import special

from bayes_shrink._compat import InferenceData

Array = NDArray[np.float64]
Levels = tuple[float, ...]
BENCHMARKS = ("ar", "random_walk")


class Scores(NamedTuple):
    """One forecast's scores, (step, series) unless noted. NaN marks an unknown outcome."""

    series: list[str]
    mean: Array
    crps: Array
    log_score: Array
    joint_log_score: Array
    """The joint log score of all series that were seen, (step,)."""
    quantiles: Array = np.empty(0)
    """The forecast's quantiles, (step, series, level), if any were asked for."""


ScoreWindow = Callable[[InferenceData, pd.DataFrame, pd.DataFrame, Generator, Levels], Scores]
"""How a model is backtested. It takes the fit, its window, the rows ahead, a generator, and the
levels of the quantiles that are wanted. Densities are averaged over the posterior draws, and are
not estimated from draws of the future."""


def score_draws(
    series: list[str],
    actual: Array,
    means: Array,
    draws: Array,
    densities: Array,
    joint: Array,
    levels: Levels = (),
) -> Scores:
    """Score a forecast from its draws and its log ``densities``, marginal and ``joint``.

    ``means``, ``draws``, ``densities`` and ``joint`` have a leading axis of posterior draws.
    """
    count = len(draws)
    ranks = 2 * np.arange(count) - count + 1
    apart = np.tensordot(ranks, np.sort(draws - draws[0], axis=0), 1) / max(count * (count - 1), 1)
    crps = np.abs(draws - actual).mean(axis=0) - apart
    own, together = (special.logsumexp(x, axis=0) - math.log(count) for x in (densities, joint))
    quantiles = np.moveaxis(np.quantile(draws, levels, axis=0), 0, -1) if levels else np.empty(0)
    return Scores(series, means.mean(axis=0), crps, own, together, quantiles)


def score_benchmark(
    name: str, series: list[str], past: Array, actual: Array, levels: Levels = ()
) -> Scores:
    """Score one of `BENCHMARKS`, fitted to each series by least squares, with normal errors."""
    mean, sd = np.full(actual.shape, np.nan), np.full(actual.shape, np.nan)
    for j, values in enumerate(past.T):
        seen = ~np.isnan(values)
        before, after = (x[seen[:-1] & seen[1:]] for x in (values[:-1], values[1:]))
        if before.size < 3:
            continue
        slope, offset, freedom = 1.0, 0.0, before.size
        if name == "ar":
            centred = before - before.mean()
            slope = centred @ after / (centred @ centred) if centred.any() else 0.0
            offset, freedom = after.mean() - slope * before.mean(), freedom - 2
        noise, late = np.sum((after - offset - slope * before) ** 2) / freedom, seen[::-1].argmax()
        level, variance = values[-1 - late], 0.0
        for step in range(-late, len(actual)):
            level, variance = offset + slope * level, slope**2 * variance + noise
            if step >= 0:
                mean[step, j], sd[step, j] = level, math.sqrt(variance)
    with np.errstate(divide="ignore", invalid="ignore"):  # a series that it fits exactly
        z = (actual - mean) / sd
        height = np.exp(-0.5 * z**2) / math.sqrt(2 * math.pi)
        crps = sd * (z * special.erf(z / math.sqrt(2)) + 2 * height - 1 / math.sqrt(math.pi))
        densities = normal_log_density(actual, mean, sd)
    joint = np.where(np.isnan(actual).all(axis=1), np.nan, np.nansum(densities, axis=1))
    quantiles = mean[..., None] + sd[..., None] * special.ndtri(np.array(levels))
    return Scores(series, mean, crps, densities, joint, quantiles)


def normal_log_density(x: Array, mean: Array, sd: Array) -> Array:
    """The normal log density of ``x``, entry by entry."""
    return -0.5 * ((x - mean) / sd) ** 2 - np.log(math.sqrt(2 * math.pi) * sd)
