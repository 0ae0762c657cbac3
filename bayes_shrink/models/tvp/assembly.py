"""A time-varying regression's PyMC model, from a checked design."""

from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayes_shrink.data.description import describe_model
from bayes_shrink.data.design import Design
from bayes_shrink.engine.kernel import Mask
from bayes_shrink.inference.blueprint import Traits, attach
from bayes_shrink.models.tvp.forms.spike_slab import SpikeSlab
from bayes_shrink.models.tvp.likelihood import CONDITIONAL, INTEGRATED, PARTLY
from bayes_shrink.models.tvp.sampler import TvpGibbs, log_likelihood
from bayes_shrink.models.tvp.specification import Specification
from bayes_shrink.priors.machinery.log_variances import floored_sd


def assemble(
    design: Design, spec: Specification, sigma: float | None, description: dict[str, Any]
) -> pm.Model:
    """Build the model, with its Gibbs side. ``sigma`` is the error's sd if that is known."""
    form = spec.form
    with pm.Model(coords=_coords(design, spec), model=None) as model:
        _add_variables(design, spec, sigma)
        describe_model(description | {"integrates": form.integrates})
    by_date = form.integrates and model["state_sd"].ndim > 1
    kind = PARTLY if by_date else INTEGRATED if form.integrates else CONDITIONAL
    own = Traits(
        form.jumps, partial(log_likelihood, spec), {"kind": kind}, isinstance(form, SpikeSlab)
    )
    attach(model, form.obstacle or partial(TvpGibbs, spec), own)
    return model


def _coords(design: Design, spec: Specification) -> dict[str, Any]:
    names, shrunk = np.array(design.predictors), spec.terms.shrunk[spec.terms.first :]
    coords: dict[str, Any] = {
        "time": design.rows,
        "later_time": design.rows[1:],
        "missing": design.rows[~spec.seen],
        "predictor": design.predictors,
        "term": spec.terms.names,
        "kept_predictor": names[~shrunk].tolist(),
        "shrunk_predictor": [] if shrunk.all() else names[shrunk].tolist(),
    }
    return {name: x for name, x in coords.items() if len(x) or name == "predictor"}


def _add_variables(design: Design, spec: Specification, known: float | None) -> None:
    X = pm.Data("X", design.X, dims=("time", "predictor"))
    y = pm.Data("y_data", np.nan_to_num(design.y), dims="time")
    if spec.volatility is not None:
        log_variance = spec.volatility.build(("time",), spec.shock_unit)
        sd = floored_sd(log_variance, spec.shock_unit, pt)
    elif spec.sigma_prior is not None:
        sd = spec.sigma_prior.build("shock_sd")
    else:
        sd = pm.Data("shock_sd", np.float64(known))
    sigma = pm.Deterministic("sigma", sd * np.ones(spec.seen.size), dims="time")

    main = spec.terms.named(spec.form.build())
    line = (X * pm.Deterministic("beta", main["beta"], dims=("time", "predictor"))).sum(axis=1)
    if spec.terms.intercept:
        line += pm.Deterministic("intercept", main["intercept"], dims="time")
    if (gaps := np.flatnonzero(~spec.seen)).size:
        raw = pm.Normal("y_missing_raw", dims="missing")
        pm.Deterministic("y_missing", line[gaps] + sigma[gaps] * raw, dims="missing")
    logp = partial(_logp, spec.seen)
    pm.CustomDist("y", line, sigma, dist=_normal, logp=logp, observed=y, dims="time")
    y.set_value(design.y)  # PyMC would refuse the NaN, or take them for its own to fill


def _normal(line: Any, sigma: Any, size: Any) -> Any:
    return pm.Normal.dist(line, sigma, size=size)


def _logp(seen: Mask, y: Any, line: Any, sigma: Any) -> Any:
    z = (pt.where(seen, y, 0.0) - line) / sigma
    return seen * (-0.5 * z**2 - pt.log(sigma) - 0.5 * np.log(2 * np.pi))
