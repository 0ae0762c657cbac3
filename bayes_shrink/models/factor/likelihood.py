"""The observed table as one PyMC variable, with a term of log density for each row.

The factors and the gaps are integrated out by Woodbury's identity, so the only matrices to be
factorised are as small as the number of factors. All plain rows share one.
"""

from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayes_shrink.models.factor.specification import Specification


def observe(spec: Specification, inputs: list[Any], data: Any) -> None:
    """Add ``y``. ``inputs`` are the intercepts, the loadings, and the sds of errors and factors.

    The last two have one row for each row of the data, or one for all.
    """
    pm.CustomDist(
        "y",
        *inputs,
        np.zeros(len(spec.seen)),
        class_name="FactorNormal",
        signature="(n),(n,k),(a,n),(b,k),(t)->(t,n)",
        random=_draw,
        logp=partial(_logp, spec),
        observed=data,
        dims=("obs", "variable"),
    )


def _logp(spec: Specification, y: Any, intercept: Any, loadings: Any, *rest: Any) -> Any:
    plain, (noise_sd, factor_sd, density) = spec.seen.all(axis=1) & spec.alike, rest
    if plain.all():
        return _plain(y - intercept, loadings, noise_sd[0])
    if plain.any():
        rows = np.flatnonzero(plain)
        density = density[rows].set(_plain(y[rows] - intercept, loadings, noise_sd[0]))
    rows, options = np.flatnonzero(~plain), spec.options
    noise_sd = noise_sd[rows] if options.volatility else noise_sd[0]
    factor_sd = factor_sd[rows] if options.factor_volatility else np.ones((1, options.n_factors))
    seen = spec.seen[rows]
    errors = pt.where(seen, y[rows], 0.0) - intercept
    return density[rows].set(_own(errors, seen, loadings, noise_sd, factor_sd))


def _plain(errors: Any, loadings: Any, noise_sd: Any) -> Any:
    scaled, errors = loadings / noise_sd[:, None], errors / noise_sd
    root = pt.linalg.cholesky(pt.eye(scaled.shape[1]) + scaled.T @ scaled)
    whitened = errors @ pt.linalg.solve_triangular(root, scaled.T, lower=True).T
    logs = pt.log(pt.diagonal(root)).sum() + pt.log(np.sqrt(2 * np.pi) * noise_sd).sum()
    return 0.5 * ((whitened**2).sum(axis=1) - (errors**2).sum(axis=1)) - logs


def _own(errors: Any, seen: Any, loadings: Any, noise_sd: Any, factor_sd: Any) -> Any:
    weights, size = seen / noise_sd**2, factor_sd.shape[1]
    pairs = (loadings[:, :, None] * loadings[:, None, :]).reshape((-1, size * size))
    precision = (weights @ pairs).reshape((-1, size, size)) + pt.eye(size) / factor_sd[:, None] ** 2
    root = pt.linalg.cholesky(precision)
    whitened = pt.linalg.solve_triangular(root, (weights * errors) @ loadings, lower=True, b_ndim=1)
    pivots = (root * pt.eye(size)).sum(axis=2) * factor_sd
    alone = 0.5 * weights * errors**2 + seen * pt.log(np.sqrt(2 * np.pi) * noise_sd)
    return (0.5 * whitened**2 - pt.log(pivots)).sum(axis=1) - alone.sum(axis=1)


def _draw(*inputs: Any, rng: Any = None, size: Any = None) -> np.ndarray:
    loadings, noise_sd, factor_sd = (x.reshape(x.shape[-2:]) for x in inputs[1:4])
    rows, (series, factors) = inputs[4].shape[-1], loadings.shape
    explained = factor_sd * rng.standard_normal((rows, factors)) @ loadings.T
    return np.asarray(
        inputs[0].ravel() + explained + noise_sd * rng.standard_normal((rows, series))
    )
