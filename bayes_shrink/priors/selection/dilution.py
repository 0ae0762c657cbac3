"""Indicators that shun collinear models, as Yuan and Lin's do, as a PyMC variable."""

from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.random import Generator

from bayes_shrink.blocks.model_space import DEPENDENT
from bayes_shrink.engine.kernel import Matrix, Vector

_TRIES = 100_000


def unit_directions(X: Matrix) -> Matrix:
    """Return X's columns as rows of length 1, with the same correlations and at most p entries."""
    columns = np.linalg.qr(X, mode="r") if len(X) > X.shape[1] else X
    return np.ascontiguousarray((columns / np.linalg.norm(columns, axis=0)).T)


def included_correlations(directions: Matrix, included: Any) -> Any:
    """The correlation matrix of the included columns, as a graph.

    A leading 1 on its diagonal keeps the matrix of the empty model from being empty.
    """
    chosen = pt.as_tensor(directions)[pt.eq(included, 1)]
    return pt.eye(chosen.shape[0] + 1)[1:, 1:].set(chosen @ chosen.T)


def build_diluted(
    name: str, probabilities: Vector, directions: Matrix, power: float, dims: Any
) -> Any:
    """Add the indicators. Their log-probability lacks its constant, a sum over all models."""
    return pm.CustomDist(
        name,
        probabilities,
        class_name="DilutedBernoulli",
        logp=partial(_logp, directions, power),
        random=partial(_draw, directions, power),
        support_point=_empty_model,
        signature="(p)->(p)",
        dtype="int64",
        dims=dims,
    )


def _logp(directions: Matrix, power: float, included: Any, probabilities: Any) -> Any:
    if included.ndim > 1:
        raise NotImplementedError("Yuan and Lin's prior is evaluated one model at a time.")
    determinant = pt.linalg.det(included_correlations(directions, included))
    volume = pt.switch(determinant > 0, power * pt.log(determinant), -np.inf)
    return pm.logp(pm.Bernoulli.dist(probabilities), included).sum() + volume


def _draw(
    directions: Matrix, power: float, probabilities: Vector, rng: Generator, size: Any
) -> np.ndarray:
    """Draw independent indicators, and accept them by the determinant, which is at most 1."""

    def one(row: Vector) -> np.ndarray:
        for _ in range(_TRIES):
            included = rng.random(row.size) < row
            left = np.diag(np.linalg.qr(directions[included].T, mode="r")) ** 2
            independent = left.size == included.sum() and np.all(left >= DEPENDENT)
            if independent and rng.random() < left.prod() ** power:
                return included.astype(np.int64)
        raise ValueError(
            "This prior cannot be drawn from: nearly all models of this size are collinear. Lower "
            "its inclusion probability."
        )

    shape = probabilities.shape if size is None else (*size, probabilities.shape[-1])
    return np.apply_along_axis(one, -1, np.broadcast_to(probabilities, shape))


def _empty_model(variable: Any, size: Any, probabilities: Any) -> Any:
    return pt.zeros_like(probabilities, dtype="int64")
