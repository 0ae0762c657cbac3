"""The number of factors that a draw uses."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.random import Generator
from numpy.typing import NDArray

from bayes_shrink.models.factor.components import chance_strength

_FEWEST_LOADINGS = 3  # with fewer, a factor cannot be told from noise (Anderson and Rubin 1956)
_BLOCK = 2**20  # numbers


def most_factors(rows: int, series: int) -> int:
    """Ledermann's bound: the loadings and the variances may not outnumber the covariances."""
    return min(math.floor(series + 0.5 - math.sqrt(2 * series + 0.25)), rows - 2)


def count_factors(
    posterior: xr.Dataset, description: Mapping[str, Any], rng: Generator
) -> NDArray[np.int64]:
    """Count factors by (chain, draw): by the prior's switches if it has any, else by strength."""
    if "loadings_active" in posterior:
        chances = posterior["loadings_active"].to_numpy()
        return np.asarray(np.sum(rng.random(chances.shape) < chances, axis=-1), np.int64)
    loadings, counts = posterior["loadings"], np.empty(posterior["loadings"].shape[:2], np.int64)
    prior = description["prior"]
    selects = isinstance(prior, dict) and prior["call"] == "indian_buffet"
    edge = chance_strength(description["rows"] * description["seen"], loadings.sizes["variable"])
    width = max(1, _BLOCK // max(loadings[0, 0].size, posterior["noise_sd"][0, 0].size))
    for chain in range(len(counts)):
        for start in range(0, counts.shape[1], width):
            at = chain, slice(start, start + width)
            if selects:
                used = np.count_nonzero(loadings.to_numpy()[at], axis=-2) >= _FEWEST_LOADINGS
            else:
                used = _strengths(posterior, at) > edge
            counts[at] = used.sum(axis=-1)
    return counts


def _strengths(posterior: xr.Dataset, at: tuple[int, slice]) -> NDArray[np.float64]:
    """Along each principal axis, the sum of signal over noise, without its largest series.

    An axis that serves one series alone is only that series' noise by another name.
    """
    scaled = posterior["loadings"].to_numpy()[at] / typical_sd(posterior["noise_sd"], at)[..., None]
    if "factor_sd" in posterior:
        scaled *= typical_sd(posterior["factor_sd"], at)[:, None]
    squares = (scaled @ np.linalg.eigh(scaled.mT @ scaled)[1]) ** 2
    return np.asarray(squares.sum(axis=1) - squares.max(axis=1))


def typical_sd(sd: xr.DataArray, at: Any = ...) -> NDArray[np.float64]:
    """The draws ``at`` of a standard deviation, as its root mean square over rows if it changes."""
    values = sd.to_numpy()[at]
    if "obs" not in sd.dims:
        return np.asarray(values)
    return np.asarray(np.sqrt(np.einsum("...ti,...ti->...i", values, values) / sd.sizes["obs"]))
