"""The VAR's PyMC model, from a checked panel."""

from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayes_shrink.data.calendar import spell
from bayes_shrink.data.description import describe_model
from bayes_shrink.data.panel import Panel
from bayes_shrink.inference.blueprint import attach
from bayes_shrink.models.var.likelihood import observe
from bayes_shrink.models.var.sampler import VarGibbs
from bayes_shrink.models.var.settle import Options, settle
from bayes_shrink.models.var.specification import Specification
from bayes_shrink.priors.machinery.copies import Copies
from bayes_shrink.priors.machinery.log_variances import floored_sd
from bayes_shrink.priors.machinery.own import NO_GIBBS, call_own
from bayes_shrink.priors.machinery.recipe import spelt
from bayes_shrink.priors.machinery.scales import RootInverseGamma
from bayes_shrink.priors.structured.minnesota import KINDS

_DIMS = {
    "coef": ("lag", "equation", "variable"),
    "intercept": ("equation",),
    "exog_coef": ("equation", "exogenous"),
}


def assemble(panel: Panel, options: Options) -> pm.Model:
    """Build the model, with its description and its Gibbs side."""
    spec = settle(panel, options)
    with pm.Model(coords=_coords(panel, spec), model=None) as model:
        _add_variables(panel, spec)
        describe_model(_description(panel, options, spec))
    if isinstance(spec.prior, Copies) and isinstance(spec.errors.prior, Copies):
        attach(model, partial(VarGibbs, spec))
    else:
        attach(model, NO_GIBBS)
    return model


def _coords(panel: Panel, spec: Specification) -> dict[str, Any]:
    names, dates = panel.series, panel.dates[spec.lags :]
    coords: dict[str, Any] = {
        "time": dates,
        "presample": panel.dates[: spec.lags],
        "lag": np.arange(1, spec.lags + 1),
        "equation": names,
        "variable": names,
        "kind": KINDS,
        "exogenous": panel.exogenous,
        "later_equation": names[1:],
        "pair": [f"{names[i]} ~ {names[j]}" for i in range(spec.n) for j in range(i)],
        "missing": [f"{names[j]} at {spell(dates[t])}" for t, j in np.argwhere(spec.absent)],
    }
    return {name: labels for name, labels in coords.items() if len(labels)}


def _description(panel: Panel, options: Options, spec: Specification) -> dict[str, Any]:
    return {
        "model": "var",
        "family": "gaussian",
        "series": panel.series,
        "lags": spec.lags,
        "form": "reduced" if spec.reduced else "structural",
        "prior": spelt(options.prior, isinstance(spec.prior, Copies)),
        "share": list(options.share),
        "covariance_prior": "inverse_wishart"
        if spec.errors.wishart
        else spelt(options.covariance_prior, isinstance(spec.errors.prior, Copies)),
        "volatility": options.volatility and asdict(options.volatility),
        "intercept": spec.intercept,
        "standardize": options.standardize,
        "scaling": "conjugate" if spec.conjugate else "independent",
        "sigma2_prior": options.sigma2_prior,
        "shock_unit": spec.shock_unit.tolist(),
        "calendar": asdict(panel.calendar),
        "dates": len(panel.exog),
        "unknowns": int(spec.absent.sum()),
        "encoding": panel.encoding and asdict(panel.encoding),
    }


def _add_variables(panel: Panel, spec: Specification) -> None:
    later = panel.values[spec.lags :]
    y = pm.Data("y_data", np.nan_to_num(later), dims=("time", "variable"))
    first = pm.Data("y_presample", panel.values[: spec.lags], dims=("presample", "variable"))

    shock_sd = _add_shock_sd(spec)
    inside = _add_factor(spec, shock_sd)
    inverse = pt.linalg.solve_triangular(inside, np.eye(spec.n), lower=True, unit_diagonal=True)
    ratios = spec.unit[:, None] / spec.unit
    variances = shock_sd**2 @ ((inverse * ratios) ** 2).T
    pm.Deterministic("sigma", pt.sqrt(variances), dims=("time", "equation")[-shock_sd.ndim :])

    coef = _add_coefficients(spec, shock_sd)
    main = spec.in_users_units(coef if spec.reduced else inverse @ coef, pt)
    for name, values in main.items():
        pm.Deterministic(name, values, dims=_DIMS[name])

    # Far from the posterior L is ill conditioned, so the likelihood does without its inverse.
    factor = inside * ratios
    own = spec.in_users_units(inside @ coef if spec.reduced else coef, pt, factor)
    offsets = pt.zeros(later.shape) + own.get("intercept", 0.0)
    if panel.exogenous:
        offsets += pm.Data("exog", panel.exog, dims=("time", "exogenous")) @ own["exog_coef"].T
    matrix = own["coef"].swapaxes(0, 1).reshape((spec.n, spec.n * spec.lags))
    observe(spec, [matrix, offsets, factor, shock_sd * np.ones(later.shape), first], y)
    y.set_value(later)  # PyMC would refuse the NaN, or take them for its own to fill


def _add_shock_sd(spec: Specification) -> Any:
    errors = spec.errors
    if errors.volatility is not None:
        log_variance = errors.volatility.build(("time", "equation"), spec.shock_unit)
        return floored_sd(log_variance, spec.shock_unit, pt)
    scale = errors.variance_scale * spec.unit**2
    return RootInverseGamma(errors.variance_shape, scale, spec.shock_unit).build(
        "shock_sd", dims="equation"
    )


def _add_factor(spec: Specification, shock_sd: Any) -> Any:
    """L, for the series as they are inside."""
    if spec.n == 1:
        return pt.ones((1, 1))
    errors, (rows, columns) = spec.errors, np.tril_indices(spec.n, -1)
    scale = errors.scale[rows, columns] * ((shock_sd / spec.unit)[rows] if errors.wishart else 1.0)
    if isinstance(errors.prior, Copies):
        slopes = errors.prior.build("contemporaneous", "pair", "later_equation") * scale
    else:
        slopes = call_own(errors.prior, "contemporaneous_shrunk", ("pair",), scale)
    pm.Deterministic("contemporaneous", slopes * spec.unit[rows] / spec.unit[columns], dims="pair")
    return pt.eye(spec.n)[rows, columns].set(-slopes)


def _add_coefficients(spec: Specification, shock_sd: Any) -> Any:
    """(equation, regressor), as they are inside, and in the model's own form."""
    n, first = spec.n, int(spec.intercept)
    unit = shock_sd / spec.unit if spec.conjugate else None
    parts = [pm.Normal("intercept_raw", dims="equation")[:, None]] if spec.intercept else []
    if spec.unshrunk > first:
        parts.append(pm.Normal("exog_coef_raw", dims=_DIMS["exog_coef"]))
    if isinstance(spec.prior, Copies):
        lags = spec.prior.build("coef", ("equation", "lag", "variable"), "equation", unit)
        lags = lags.reshape((n, n * spec.lags)) * (1.0 if unit is None else unit[:, None])
    else:
        lags = call_own(
            spec.prior, "coef_shrunk", _DIMS["coef"], 1.0 if unit is None else unit[:, None]
        )
        lags = lags.swapaxes(0, 1).reshape((n, n * spec.lags))
    if (sharing := spec.sharing) is not None:
        scales = sharing.scale.build(sharing.name, dims=sharing.dims or None)
        own = 0 if sharing.pooled else sharing.each * np.arange(n)[:, None]
        lags *= scales.flatten()[sharing.group + own]
    return pt.concatenate([*parts, lags], axis=1) * spec.known
