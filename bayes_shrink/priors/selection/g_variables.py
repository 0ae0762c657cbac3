"""The g-prior's PyMC variables, each a function of the correlations of the included columns."""

from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.random import Generator

from bayes_shrink.blocks.averaging.score import PERFECT
from bayes_shrink.blocks.model_space import DEPENDENT
from bayes_shrink.engine.kernel import Matrix
from bayes_shrink.priors.selection.dilution import build_diluted, included_correlations
from bayes_shrink.priors.selection.g_design import Candidates
from bayes_shrink.priors.selection.indicators import Inclusion


def build_indicators(
    name: str, inclusion: Inclusion, candidates: Candidates, dims: Any, shape: Any
) -> Any:
    """Add ``{name}_included``. Where some models are singular, its draws leave them out."""
    directions, size = candidates.directions, candidates.lengths.size
    if size <= candidates.freedom and np.linalg.svdvals(directions)[-1] ** 2 > DEPENDENT:
        return inclusion.build_indicators(name, dims, shape)
    weights = inclusion.build_weights(name, dims, shape)
    if f"{name}_included" in pm.modelcontext(None):
        return weights
    return build_diluted(f"{name}_included", weights * np.ones(size), directions, 0.0, dims)


def build_empirical_g(included: Any, candidates: Candidates) -> Any:
    """`Candidates.empirical_g`, as a graph."""
    size, scores = included.sum(), _padded(pt.as_tensor(candidates.scores), included)
    r2 = scores @ pt.linalg.solve(included_correlations(candidates.directions, included), scores)
    ratio = r2 * (candidates.freedom - size) / pt.maximum(1 - r2, PERFECT)
    return pt.maximum(ratio / pt.maximum(size, 1) - 1, 0.0)


def build_raw(name: str, included: Any, directions: Matrix, power: float, dims: Any) -> Any:
    """Add values that are N(0, R^power) where included, and standard normal elsewhere."""
    return pm.CustomDist(
        name,
        included,
        logp=partial(_logp, directions, power),
        random=partial(_draw, directions, power),
        support_point=_zeros,
        signature="(p)->(p)",
        dtype="float64",
        dims=dims,
    )


def _padded(values: Any, included: Any) -> Any:
    return pt.concatenate([pt.zeros(1), values[pt.eq(included, 1)]])


def _logp(directions: Matrix, power: float, raw: Any, included: Any) -> Any:
    if raw.ndim > 1:
        raise NotImplementedError("The g-prior is evaluated one model at a time.")
    values, vectors = pt.linalg.eigh(included_correlations(directions, included))
    inside = (_padded(raw, included) @ vectors) ** 2 / values**power + power * pt.log(values)
    outside = (1 - included) * raw**2 + np.log(2 * np.pi)
    return pt.switch(values.min() > DEPENDENT, -0.5 * (inside.sum() + outside.sum()), -np.inf)


def _draw(
    directions: Matrix, power: float, included: np.ndarray, rng: Generator, size: Any
) -> np.ndarray:
    def one(row: np.ndarray) -> np.ndarray:
        raw, chosen = rng.standard_normal(row.size), directions[row == 1]
        values, vectors = np.linalg.eigh(chosen @ chosen.T)
        raw[row == 1] = vectors @ (values ** (0.5 * power) * raw[row == 1])
        return raw

    shape = included.shape if size is None else (*size, included.shape[-1])
    return np.apply_along_axis(one, -1, np.broadcast_to(included, shape))


def _zeros(variable: Any, size: Any, included: Any) -> Any:
    return pt.zeros_like(included, dtype="float64")
