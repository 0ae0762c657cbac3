"""Draws of one coefficient from any prior, given typical values of what all coefficients share.

With the global scale drawn too, every prior would show the tails of that scale's prior, and ridge
would look like the horseshoe.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import NDArray
from pymc.distributions.shape_utils import change_dist_size
from pytensor.graph.replace import graph_replace

_VALUES, _MOST_CALLS = 150_000, 4000
_SHARED_DRAWS = 40_000


class PriorDraws(NamedTuple):
    """A share of exact zeros, and draws of the rest."""

    zero: float
    values: NDArray[np.float64]
    """Standard deviations if ``mixture``, and otherwise coefficients."""
    mixture: bool
    slab: NDArray[np.float64]
    """The probability that each draw is from the slab. It is 1 where there is no spike."""


def draw_prior(prior: Callable[..., Any], predictors: Sequence[str]) -> PriorDraws:
    """Build the prior in a model of its own, and pool seeded draws of all its coefficients."""
    with pm.Model(coords={"predictor": predictors}, model=None) as model:
        beta = prior("beta", dims="predictor", scale=1.0)
    if getattr(beta, "ndim", None) != 1:
        raise TypeError(
            "A prior function must return the coefficients, as a PyMC variable with its dims."
        )
    if model.potentials:
        raise ValueError("A prior with a pm.Potential cannot be drawn from, so it has no picture.")
    held, calls = _typical_values(model), min(-(-_VALUES // len(predictors)), _MOST_CALLS)
    mixture = getattr(prior, "scale_mixture", False) and "beta_raw" in model
    if mixture:
        held[model["beta_raw"]] = pt.ones(len(predictors), model["beta_raw"].dtype)

    zero, included = 0.0, model.named_vars.get("beta_included", pt.ones(len(predictors)))
    if included in model.free_RVs:
        values, slab = _draw([beta, included], held, -(-calls // 3))
        if not values[slab == 0].any():  # a point mass, which would waste most of the draws
            zero, held[included] = 1 - slab.mean(), pt.ones(len(predictors), included.dtype)
    values, slab = _draw([beta, included], held, calls)
    if np.isnan(values).any() or not values.any():
        raise ValueError(f"The draws of {prior!r} are NaN or all zero, so it has no picture.")
    nonzero = values != 0
    zero = 1 - (1 - zero) * nonzero.mean()
    values = np.abs(values) if mixture else values
    return PriorDraws(float(zero), values[nonzero], mixture, slab[nonzero])


def _typical_values(model: pm.Model) -> dict[Any, Any]:
    """The median of each positive scalar. The mean of an inclusion probability changes nothing."""
    held: dict[Any, Any] = {}
    for variable in model.free_RVs:
        if variable.ndim == 0 and variable.dtype.startswith("float"):
            many = change_dist_size(variable, (_SHARED_DRAWS,), expand=True)
            (values,) = _draw([many], held, 1)
            if values.min() >= 0:
                centre = np.mean if variable.name == "beta_inclusion" else np.median
                held[variable] = pt.constant(centre(values), dtype=variable.dtype)
    return held


def _draw(outputs: list[Any], held: dict[Any, Any], calls: int) -> list[NDArray[np.float64]]:
    free = [x for x in outputs if x not in held]
    replaced = dict(zip(free, graph_replace(free, held, strict=False), strict=True)) | held
    with np.errstate(all="ignore"):  # heavy tails overflow
        draws = pm.draw([replaced[x] for x in outputs], calls, random_seed=0, mode="FAST_COMPILE")
    return [np.ravel(values).astype(float) for values in draws]
