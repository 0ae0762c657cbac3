"""The builder ``bs.tvp_regression``: the checks of its arguments, and its PyMC model."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayes_shrink._compat import new_model
from bayes_shrink.data.calendar import Calendar
from bayes_shrink.data.dated import build_dated_design, report_gaps
from bayes_shrink.data.description import describe_model
from bayes_shrink.data.design import Design
from bayes_shrink.data.options import check_flags, check_pair, check_positive, checks_keywords
from bayes_shrink.engine.kernel import Mask
from bayes_shrink.inference.blueprint import Traits, attach
from bayes_shrink.models.tvp.form import Setting
from bayes_shrink.models.tvp.forms import FORMS
from bayes_shrink.models.tvp.likelihood import CONDITIONAL, INTEGRATED, PARTLY
from bayes_shrink.models.tvp.sampler import TvpGibbs, log_likelihood
from bayes_shrink.models.tvp.specification import (
    DEFAULT_SIGMA2_PRIOR,
    Specification,
    typical_error,
)
from bayes_shrink.models.tvp.terms import Terms
from bayes_shrink.priors.dynamics import Dynamics, resolve_dynamics
from bayes_shrink.priors.machinery.base import Prior
from bayes_shrink.priors.machinery.log_variances import floored_sd
from bayes_shrink.priors.machinery.lookup import resolve_prior
from bayes_shrink.priors.machinery.scales import RootInverseGamma
from bayes_shrink.priors.volatility import resolve_volatility


@checks_keywords
def tvp_regression(
    X: Any,
    y: Any = None,
    *,
    data: Any = None,
    prior: str | Callable[..., Any] | None = None,
    dynamics: Any = "noncentered",
    volatility: Any = "constant",
    keep: Sequence[str] | None = None,
    intercept: bool = True,
    standardize: bool = True,
    sigma2_prior: tuple[float, float] | None = None,
    sigma: float | None = None,
    missing: str = "unknown",
) -> pm.Model:
    """Build the regression y_t = intercept_t + x_t' beta_t + N(0, sigma_t^2).

    Parameters
    ----------
    X, y, data
        As in `regression`, with a row for each date, evenly spaced. Gaps in y are unknowns.
        The formula ``"y ~ 1"`` gives a local level.
    prior
        As in `regression`. It shrinks the coefficients towards zero, and their changes too unless
        ``dynamics`` names another. The default is the horseshoe, or for ``"random_walk"`` the
        normal prior. The last three dynamics are priors by themselves, and take none.
    dynamics
        ``"noncentered"`` for random walks that are shrunk towards constants. ``"random_walk"`` for
        plain ones. ``"increments"`` to find breaks. ``"levels"`` for no link between the dates.
        ``"latent_threshold"``, ``"spike_slab"`` or ``"normal_gamma_ar"`` for predictors that come
        and go. To set hyperparameters, call the function of that name in
        `bayes_shrink.priors.dynamics`.
    volatility
        ``"constant"``, ``"stochastic"``, or a prior from `bayes_shrink.priors.volatility`.
    keep
        Columns or formula terms that are never shrunk towards zero. Their changes still are.
    intercept
        Whether to add an intercept. It is treated as a kept column.
    standardize
        Whether priors act on data of mean 0 and variance 1. What changes is then the slopes and
        the ``baseline``, the mean of y at the predictors' means. Otherwise the baseline is the
        intercept. Results are in your units either way.
    sigma2_prior
        The shape and scale of the inverse gamma prior on a constant sigma^2, for y as the priors
        see it. The default is 1, and a hundredth of the residual variance of least squares.
    sigma
        A known, constant error standard deviation, in the units of y.
    missing
        ``"unknown"`` treats gaps in y as unknowns. ``"drop"`` also leaves out first and last rows
        that lack a predictor. ``"raise"`` refuses any gap.

    Returns
    -------
    pymc.Model
        With ``beta`` (time, predictor), ``intercept`` and ``sigma`` (time), the observed ``y``,
        ``y_missing`` if it has gaps, and the variables of the dynamics: see docs/tvp.md.

    Examples
    --------
    >>> model = bs.tvp_regression(X, y, volatility="stochastic")
    >>> bs.verdicts(bs.sample(model, random_seed=1))
    """
    check_flags(intercept=intercept, standardize=standardize)
    chosen, stochastic = resolve_dynamics(dynamics), resolve_volatility(volatility)
    form = FORMS[chosen.name]
    if prior is not None and form.default_prior is None:
        raise ValueError(
            f"dynamics={chosen.name!r} is a prior by itself, so leave out prior=. Its "
            f"hyperparameters are those of bs.priors.dynamics.{chosen.name}."
        )
    main = None if form.default_prior is None else _resolve(prior or form.default_prior)
    options = dict(chosen.options)
    if "prior" in options:
        options["prior"] = _resolve(options["prior"] or main)
    _check_errors(stochastic is not None, sigma2_prior, sigma)

    design, calendar = build_dated_design(X, y, data, intercept=bool(intercept), missing=missing)
    terms = Terms.of(design, design.select(keep, "keep"), bool(standardize), stochastic is not None)
    if form.selects and not terms.shrunk.any():
        raise ValueError(
            f"With no predictors, or all in keep=, dynamics={chosen.name!r} has nothing to select."
        )
    unit, sigma_prior = typical_error(terms, design, stochastic is not None), None
    if stochastic is None and sigma is None:
        shape, scale = DEFAULT_SIGMA2_PRIOR if sigma2_prior is None else map(float, sigma2_prior)
        sigma_prior = RootInverseGamma(
            shape, scale * (unit if sigma2_prior is None else terms.y_unit) ** 2, unit
        )
    settled = form(Setting(terms, design, options, main))
    spec = Specification(terms, settled, ~np.isnan(design.y), unit, sigma_prior, stochastic)
    report_gaps(design, "Treating missing values as unknowns, in 'y_missing'")
    description = describe(design, calendar, terms, standardize) | {
        "model": "tvp_regression",
        "dynamics": chosen.name,
        "options": {k: x.description if k == "prior" else x for k, x in options.items()},
        "prior": main and main.description,
        "volatility": stochastic and asdict(stochastic),
        "sigma2_prior": None if sigma2_prior is None else list(map(float, sigma2_prior)),
        "shock_unit": unit,
    }
    return assemble(design, spec, sigma, description)


def describe(design: Design, calendar: Calendar, terms: Terms, standardize: bool) -> dict[str, Any]:
    """What every fit of coefficients over time says of its data."""
    return {
        "family": "gaussian",
        "response": design.response,
        "standardize": bool(standardize),
        **calendar.written(),
        "dates": len(design.y),
        "units": terms.written(),
        "keep": [
            name
            for name, wide in zip(design.predictors, terms.wide[terms.first :], strict=True)
            if wide
        ],
        "encoding": asdict(design.encoding),
    }


def _resolve(prior: Any) -> Prior:
    if isinstance(prior, Dynamics) or (
        isinstance(prior, str) and prior in {*FORMS} - {"spike_slab"}
    ):
        raise ValueError("That is a choice of dynamics, not a prior. Give it as dynamics=.")
    return resolve_prior(prior)


def _check_errors(stochastic: bool, sigma2_prior: Any, sigma: Any) -> None:
    if sigma is not None and sigma2_prior is not None:
        raise ValueError("Give sigma (known) or sigma2_prior (learned), not both.")
    if stochastic and (sigma is not None or sigma2_prior is not None):
        raise ValueError(
            f"{'sigma2_prior' if sigma is None else 'sigma'}= is for a constant variance. "
            "Stochastic volatility takes its prior from bs.priors.volatility."
        )
    if sigma is not None:
        check_positive("sigma", sigma)
    if sigma2_prior is not None and 0 in check_pair(
        "sigma2_prior", sigma2_prior, "shape, scale", or_zero=True
    ):
        raise ValueError(
            "Both parts of sigma2_prior must be positive. Coefficients that change can fit y "
            "exactly, so under Jeffreys' prior the posterior would be improper."
        )


def assemble(
    design: Design, spec: Specification, sigma: float | None, description: dict[str, Any]
) -> pm.Model:
    """Build the model, with its Gibbs side. ``sigma`` is the error's sd if that is known."""
    form = spec.form
    with new_model(_coords(design, spec)) as model:
        _add_variables(design, spec, sigma)
        describe_model(description | {"integrates": form.integrates})
    by_date = form.integrates and model["state_sd"].ndim > 1
    kind = PARTLY if by_date else INTEGRATED if form.integrates else CONDITIONAL
    own = Traits(form.jumps, partial(log_likelihood, spec), {"kind": kind})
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
    shown = "NormalWithGaps" if gaps.size else "Normal"
    pm.CustomDist(
        "y", line, sigma, class_name=shown, dist=_normal, logp=logp, observed=y, dims="time"
    )
    y.set_value(design.y)  # PyMC would refuse the NaN, or take them for its own to fill


def _normal(line: Any, sigma: Any, size: Any) -> Any:
    return pm.Normal.dist(line, sigma, size=size)


def _logp(seen: Mask, y: Any, line: Any, sigma: Any) -> Any:
    z = (pt.where(seen, y, 0.0) - line) / sigma
    return seen * (-0.5 * z**2 - pt.log(sigma) - 0.5 * np.log(2 * np.pi))
