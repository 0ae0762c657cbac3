"""The observed series as one PyMC variable, with a term of log density for each date.

It takes its lags from its own value, so that a draw of it is a whole path from the first rows on.
"""

from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayes_shrink.models.var.process import invert_factor, run_forward
from bayes_shrink.models.var.specification import Specification

_INPUTS = "(n,k),(t,n),(n,n),(t,n),(p,n)"
_LOG_ROOT_2PI = 0.5 * np.log(2 * np.pi)


def observe(spec: Specification, inputs: list[Any], data: Any) -> None:
    """Add ``y``, and ``y_missing`` if it has unknowns.

    ``inputs`` are the structural form's lag matrix and offsets, L, shock_sd at each date, and the
    first rows. At a date with unknowns, ``y`` has the density of what was seen, and they the rest.
    """
    signature = _INPUTS
    if spec.absent.any():
        raw = pm.CustomDist(
            "y_missing_raw",
            *inputs,
            data,
            spec.anchor,
            class_name="MissingValues",
            signature=f"{_INPUTS},(t,n),(m)->(m)",
            random=partial(_draw_unknowns, spec),
            logp=partial(_unknowns_logp, spec),
            support_point=_at_anchor,
            dims="missing",
        )
        unknown = pm.Deterministic(
            "y_missing", spec.anchor + spec.unknown_unit * raw, dims="missing"
        )
        inputs, signature = [*inputs, unknown], f"{_INPUTS},(m)"
    pm.CustomDist(
        "y",
        *inputs,
        class_name="VectorAutoregression",
        signature=f"{signature}->(t,n)",
        random=_draw,
        logp=partial(_logp, spec),
        observed=data,
        dims=("time", "variable"),
    )


def _logp(spec: Specification, y: Any, *inputs: Any) -> Any:
    if spec.absent.any():
        y = y[np.nonzero(spec.absent)].set(inputs[5])
    shocks = _shocks(spec, y, *inputs[:5])
    density = -(0.5 * shocks**2 + pt.log(inputs[3]) + _LOG_ROOT_2PI).sum(axis=1)
    if not spec.absent.any():
        return density
    return density[_ragged(spec)].inc(-_given_the_rest(spec, shocks, inputs[2], inputs[3]))


def _unknowns_logp(spec: Specification, raw: Any, *inputs: Any) -> Any:
    y = inputs[5][np.nonzero(spec.absent)].set(spec.anchor + spec.unknown_unit * raw)
    density = _given_the_rest(spec, _shocks(spec, y, *inputs[:5]), inputs[2], inputs[3])
    return density.sum() + np.log(spec.unknown_unit).sum()


def _shocks(
    spec: Specification, y: Any, matrix: Any, offsets: Any, factor: Any, sd: Any, first: Any
) -> Any:
    whole = pt.concatenate([first, y])
    lags = pt.concatenate([whole[spec.lags - k : -k] for k in range(1, spec.lags + 1)], axis=1)
    return (y @ factor.T - offsets - lags @ matrix.T) / sd


def _ragged(spec: Specification) -> np.ndarray:
    return np.flatnonzero(spec.absent.any(axis=1))


def _given_the_rest(spec: Specification, shocks: Any, factor: Any, sd: Any) -> Any:
    """For each date with unknowns, their log density given its other values and its lags."""
    dates = _ragged(spec)
    absent = spec.absent[dates].astype(float)
    loadings = factor / sd[dates][:, :, None] * absent[:, None, :]
    root = pt.linalg.cholesky(loadings.mT @ loadings + (1 - absent)[:, None] * np.eye(spec.n))
    score = (loadings * shocks[dates][:, :, None]).sum(axis=1)
    whitened = pt.linalg.solve_triangular(root, score, lower=True, b_ndim=1)
    pivots = (root * np.eye(spec.n)).sum(axis=2)
    return (pt.log(pivots) - 0.5 * whitened**2 - _LOG_ROOT_2PI * absent).sum(axis=1)


def _draw(*inputs: Any, rng: Any = None, size: Any = None) -> np.ndarray:
    matrix, offsets, factor, sd, first = (x.reshape(x.shape[-2:]) for x in inputs[:5])
    inverse = invert_factor(factor)
    impulses = ((offsets + rng.standard_normal(sd.shape) * sd) @ inverse.T)[None, ..., None]
    return run_forward((inverse @ matrix)[None], first[None, ..., None], impulses)[0, ..., 0]


def _draw_unknowns(spec: Specification, *inputs: Any, rng: Any = None, size: Any = None) -> Any:
    return (_draw(*inputs, rng=rng)[spec.absent] - spec.anchor) / spec.unknown_unit


def _at_anchor(variable: Any, size: Any, *inputs: Any) -> Any:
    return pt.zeros_like(inputs[-1])
