"""Bring all draws of all chains to one order, sign and rotation of the factors.

Each draw is matched to the mean of the matched draws, until that mean stands still. With rotations
this is the method of Assmann, Boysen-Hogrefe and Pape (2016), on series of unit spread. A rotation
would fill exact zeros, and mix factors whose volatilities differ, so those fits change only their
order and signs. The covariance and the likelihood of a draw never change.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from numpy.typing import NDArray

from bayes_shrink.engine.kernel import Matrix, Vector
from bayes_shrink.models.factor.components import leading_signs, varimax
from bayes_shrink.models.factor.conditional import Array

RELABEL, ROTATE, VARIMAX, PRINCIPAL = "order and sign", "rotation", "varimax", "principal"
_PIVOT_DRAWS, _ROUNDS, _TOLERANCE = 200, 50, 1e-4
_AGREEMENT = 0.9  # the cosine of the angle between two versions of a factor
_TURNED = ("loadings", "factors")
_SIGNED = (*_TURNED, "loadings_raw")
_BLOCK = 2**20  # numbers


def choose_alignment(model: pm.Model, rotation: str | None) -> str:
    """Choose how to align draws. A prior's sparse rotation is kept; other priors get varimax."""
    if "factor_sd" in model or _selects(model):
        if rotation is not None:
            raise ValueError(
                "rotation= would fill the zeros of a selection prior, and mix factors whose "
                "volatilities differ. Leave it out, or use another prior and constant volatility."
            )
        return RELABEL
    if rotation is not None:
        return rotation
    return ROTATE if favours_sparsity(model) else VARIMAX


def favours_sparsity(model: pm.Model) -> bool:
    """Whether the model's prior has indicators or local scales, and treats all factors alike."""
    return _selects(model) or "factor" in model.named_vars_to_dims.get("loadings_local", ())


def _selects(model: pm.Model) -> bool:
    return any(name.endswith("_included") for name in model.named_vars)


def align(posterior: xr.Dataset, how: str, spread: Vector, clear: int) -> None:
    """Align the posterior's draws in place. ``clear`` counts the factors that exceed noise.

    The variables of the prior follow the order and the signs, but not the rotation.
    """
    loadings = posterior["loadings"].to_numpy()
    rotates = how != RELABEL
    pooled = loadings.reshape(-1, *loadings.shape[2:])
    some = pooled[np.linspace(0, len(pooled) - 1, _PIVOT_DRAWS).astype(int)] / spread[:, None]
    target = _settle(some, some[-1], _relabellings)
    if rotates:
        target = _settle(some, target, _rotations)
    if how in (VARIMAX, PRINCIPAL):
        target = target @ np.linalg.eigh(target.T @ target)[1][:, ::-1]
    if how == VARIMAX:  # which would spread over spare factors
        target[:, :clear] = target[:, :clear] @ varimax(target[:, :clear])
    target = target[:, np.argsort(-np.sum(target**2, axis=0), kind="stable")]
    target = target * leading_signs(target) / spread[:, None]

    follow = {
        k: x.transpose("chain", "draw", ..., "factor").to_numpy()
        for k, x in posterior.items()
        if "factor" in x.dims
    }
    width = max(1, _BLOCK // max(x[0, 0].size for x in follow.values()))
    for chain in range(len(loadings)):
        for start in range(0, loadings.shape[1], width):
            at = chain, slice(start, start + width)
            cross = loadings[at].mT @ target
            order, signs = _match(cross)
            moved = {
                name: values[at] @ _rotations(cross)
                if rotates and name in _TURNED
                else _relabel(values[at], order, signs if name in _SIGNED else None)
                for name, values in follow.items()
            }
            try:
                _write(follow, at, moved)
            except KeyboardInterrupt:  # a draw must not be left half in each order
                _write(follow, at, moved)
                raise


def _write(arrays: dict[Any, Array], at: tuple[int, slice], new: dict[Any, Array]) -> None:
    for name, values in new.items():
        arrays[name][at] = values


def is_aligned(posterior: xr.Dataset, how: str, spread: Vector, clear: int) -> bool:
    """Whether both ends of every chain agree on the ``clear`` factors. Joined fits may not."""
    loadings = posterior["loadings"].to_numpy()
    ends = loadings[:, :_PIVOT_DRAWS].mean(axis=1), loadings[:, -_PIVOT_DRAWS:].mean(axis=1)
    means = np.concatenate(ends)[..., :clear] / spread[:, None]
    match = _relabellings if how == RELABEL else _rotations
    return not clear or bool(np.all(match(means.mT @ means[0]).diagonal(0, 1, 2) > _AGREEMENT))


def _settle(draws: Array, target: Matrix, match: Callable[[Array], Array]) -> Matrix:
    for _ in range(_ROUNDS):
        before, target = target, np.mean(draws @ match(draws.mT @ target), axis=0)
        if np.linalg.norm(target - before) <= _TOLERANCE * np.linalg.norm(target):
            break
    return target


def _rotations(cross: Array) -> Array:
    """The orthogonal Procrustes solutions."""
    left, _, right = np.linalg.svd(cross)
    return np.asarray(left @ right)


def _match(cross: Array) -> tuple[NDArray[np.intp], Array]:
    """For each draw and each column of the target, the draw's column and its sign."""
    from scipy.optimize import linear_sum_assignment

    order = np.array([linear_sum_assignment(x, maximize=True)[1] for x in np.abs(cross.mT)])
    return order, np.where(np.take_along_axis(cross, order[:, None], 1)[:, 0] < 0, -1.0, 1.0)


def _relabellings(cross: Array) -> Array:
    order, signs = _match(cross)
    return np.asarray(np.eye(order.shape[1])[order].mT * signs[:, None])


def _relabel(values: Array, order: NDArray[np.intp], signs: Array | None) -> Array:
    shape = len(order), *[1] * (values.ndim - 2), -1
    ordered = np.take_along_axis(values, order.reshape(shape), -1)
    return ordered if signs is None else ordered * signs.reshape(shape)
