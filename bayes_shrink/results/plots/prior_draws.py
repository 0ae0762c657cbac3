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
from pytensor.graph.replace import graph_replace, vectorize_graph
from pytensor.graph.traversal import ancestors

from bayes_shrink.priors.machinery.own import call_own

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
        beta = call_own(prior, "beta", "predictor", 1.0)
    if model.potentials:
        raise ValueError("A prior with a pm.Potential cannot be drawn from, so it has no picture.")
    held, calls = _typical_values(model), min(-(-_VALUES // len(predictors)), _MOST_CALLS)
    ones = np.ones(len(predictors))
    mixture = getattr(prior, "scale_mixture", False) and "beta_raw" in model
    if mixture:
        held[model["beta_raw"]] = pt.constant(ones, dtype=model["beta_raw"].dtype)

    zero, included = 0.0, model.named_vars.get("beta_included", pt.constant(ones))
    if included in model.free_RVs:
        values, slab = _pool(model, [beta, included], held, -(-calls // 3))
        if not values[slab == 0].any():  # a point mass, which would waste most of the draws
            zero, held[included] = 1 - slab.mean(), pt.constant(ones, dtype=included.dtype)
    values, slab = _pool(model, [beta, included], held, calls)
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
            (values,) = _draw([_repeated(variable, held, _SHARED_DRAWS)], 1)
            if values.min() >= 0:
                centre = np.mean if variable.name == "beta_inclusion" else np.median
                held[variable] = pt.constant(centre(values), dtype=variable.dtype)
    return held


def _pool(
    model: pm.Model, outputs: list[Any], held: dict[Any, Any], calls: int
) -> list[NDArray[np.float64]]:
    """Flat draws of the outputs. If only one variable is left to draw, one call makes them all."""
    left = [variable for variable in model.free_RVs if variable not in held]
    if len(left) == 1:
        held, calls = held | {left[0]: _repeated(left[0], held, calls)}, 1
    derived = [x for x in outputs if x not in held and x.owner is not None]
    replaced = vectorize_graph(derived, held) if len(left) == 1 else _replace(derived, held)
    held = held | dict(zip(derived, replaced, strict=True))
    draws = _draw([held.get(x, x) for x in outputs], calls)
    return [values.ravel().astype(float) for values in np.broadcast_arrays(*draws)]


def _repeated(variable: Any, held: dict[Any, Any], count: int) -> Any:
    return change_dist_size(_replace([variable], held)[0], (count,), expand=True)


def _replace(outputs: list[Any], held: dict[Any, Any]) -> Any:
    """Only what the outputs read is handed on: the PyTensor of PyMC 5 fails on the rest."""
    read = set(ancestors(outputs, blockers=held))
    return graph_replace(outputs, {x: held[x] for x in held if x in read}, strict=False)


def _draw(outputs: list[Any], calls: int) -> Any:
    with np.errstate(all="ignore"):  # heavy tails overflow
        return pm.draw(outputs, calls, random_seed=0, mode="FAST_COMPILE")
