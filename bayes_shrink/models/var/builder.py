"""The builder ``bs.var``: the checks of its arguments, and its PyMC model."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayes_shrink._compat import new_model
from bayes_shrink._warn import warn
from bayes_shrink.data.calendar import spell
from bayes_shrink.data.description import describe_model
from bayes_shrink.data.options import (
    check_choice,
    check_count,
    check_flags,
    check_pair,
    checks_keywords,
)
from bayes_shrink.data.panel import Panel, build_panel
from bayes_shrink.inference.blueprint import attach
from bayes_shrink.models.var.likelihood import observe
from bayes_shrink.models.var.sampler import VarGibbs
from bayes_shrink.models.var.specification import SHARES, Options, Specification, specify
from bayes_shrink.priors.machinery.base import Prior
from bayes_shrink.priors.machinery.log_variances import LogVariances, floored_sd
from bayes_shrink.priors.machinery.lookup import resolve_prior
from bayes_shrink.priors.machinery.scales import RootInverseGamma
from bayes_shrink.priors.structured.minnesota import KINDS, Minnesota
from bayes_shrink.priors.volatility import resolve_volatility

_DIMS = {
    "coef": ("lag", "equation", "variable"),
    "intercept": ("equation",),
    "exog_coef": ("equation", "exogenous"),
}


@checks_keywords
def var(
    Y: Any,
    *,
    lags: int = 1,
    prior: str | Callable[..., Any] = "horseshoe",
    form: str = "reduced",
    volatility: str | LogVariances = "constant",
    share: str | Sequence[str] | None = None,
    exog: Any = None,
    covariance_prior: str | Callable[..., Any] | None = None,
    intercept: bool = True,
    standardize: bool = True,
    scaling: str = "independent",
    sigma2_prior: tuple[float, float] | None = None,
    missing: str = "unknown",
) -> pm.Model:
    """Build the vector autoregression y_t = intercept + sum_l coef_l y_(t-l) + e_t.

    Error i is a regression on the errors of the earlier series, with the coefficients
    ``contemporaneous``, plus an independent shock.

    Parameters
    ----------
    Y
        A column for each series and a row for each date, oldest first and evenly spaced. Missing
        values after the first ``lags`` rows, as at a ragged end, are treated as unknowns.
    lags
        The order. The first ``lags`` rows are conditioned on.
    prior
        The prior of the lag coefficients: a name from `bayes_shrink.priors`, such as
        ``"minnesota"``, or a configured prior. Or your own function
        ``prior(name, *, dims, scale)``, which runs under NUTS and ADVI.
    form
        ``"reduced"`` puts the prior on ``coef``. ``"structural"`` puts it on the coefficients of
        equations that also hold the current values of the earlier series. Those equations are
        independent and run in parallel, but the prior then depends on the order of the series.
        Either way ``coef`` is in reduced form.
    volatility
        ``"constant"``, ``"stochastic"`` for shocks whose log variance is an AR(1),
        ``"random_walk"``, or a prior from `bayes_shrink.priors.volatility`.
    share
        Which coefficients share a global scale: those of an ``"equation"``, of a ``"lag"``,
        ``"own_other"`` for own lags and all others, or ``"all"``. A list crosses its entries. The
        default is ``"equation"``, or ``"own_other"`` for the Minnesota prior's tightness.
    exog
        Exogenous regressors, with a row for each date of Y. They are in every equation, unshrunk.
    covariance_prior
        The prior of ``contemporaneous``, such as ``"horseshoe"`` or ``"ssvs"``. The default is
        ``"inverse_wishart"``, which does not depend on the order of the series, in the reduced form
        with constant volatility. Otherwise it is ``"normal"``, which is wide.
    intercept
        Whether to add intercepts. They are never shrunk.
    standardize
        Whether priors act on series of mean 0 and variance 1. Results are in your units either way.
    scaling
        ``"conjugate"`` multiplies the prior variances in an equation by that of its shock. It needs
        the structural form and constant volatility.
    sigma2_prior
        The shape and scale of the inverse gamma prior on the variance of each error under the
        inverse Wishart, and of each shock otherwise. ``(0, 0)`` is Jeffreys' prior. The default is
        (1, 0.01 times the residual variance of the series' own autoregression).
    missing
        ``"unknown"`` treats gaps after the first ``lags`` rows as unknowns. ``"drop"`` also leaves
        out the rows before all series have begun. ``"raise"`` refuses any gap.

    Returns
    -------
    pymc.Model
        With ``coef`` (lag, equation, variable), ``intercept`` (equation), ``exog_coef`` (equation,
        exogenous), the standard deviations ``sigma`` of the errors, and the observed ``y`` (time,
        variable). docs/var.md lists the rest.

    Examples
    --------
    >>> model = bs.var(Y, lags=4, prior="minnesota", volatility="stochastic")
    >>> bs.forecast(bs.sample(model, random_seed=1), 8)
    """
    check_choice("form", form, ["reduced", "structural"])
    check_choice("scaling", scaling, ["conjugate", "independent"])
    check_flags(intercept=intercept, standardize=standardize)
    lags, changing = check_count("lags", lags), resolve_volatility(volatility)
    if scaling == "conjugate" and (form == "reduced" or changing):
        raise ValueError(
            "scaling='conjugate' needs one error variance for each equation: use it with "
            "form='structural' and volatility='constant', or leave it out."
        )
    if sigma2_prior is not None:
        if changing:
            raise ValueError(
                "sigma2_prior is for a constant variance. Set the prior of a changing one with "
                "volatility=bs.priors.volatility.ar1(...)."
            )
        sigma2_prior = check_pair("sigma2_prior", sigma2_prior, "shape, scale", or_zero=True)
    given = resolve_prior(prior, accept=Minnesota)
    minnesota, chosen = (given, given.local) if isinstance(given, Minnesota) else (None, given)
    if chosen.needs_vector:
        raise ValueError(
            f"This prior does not suit a matrix of coefficients: {chosen.needs_vector}. Use one "
            "such as 'minnesota', 'horseshoe', 'group_lasso' or 'spike_slab'."
        )
    options = Options(
        chosen,
        minnesota,
        _check_share(share, chosen, "own_other" if minnesota else "equation"),
        _check_covariance_prior(covariance_prior, form == "reduced" and not changing),
        changing,
        form == "reduced",
        bool(intercept),
        bool(standardize),
        scaling == "conjugate",
        sigma2_prior,
    )
    panel = build_panel(Y, exog, lags=lags, intercept=options.intercept, missing=missing)
    if covariance_prior is None and options.covariance_prior is not None:
        _warn_if_crowded(len(panel.series), len(panel.exog))
    return assemble(panel, options)


def _warn_if_crowded(series: int, rows: int) -> None:
    """Warn if there are few rows for the unshrunk contemporaneous slopes.

    The reduced form multiplies up their errors, one equation after another.
    """
    if 2 * (series - 1) > rows:
        warn(
            f"The last of {series} series has an unshrunk slope on each of the others, from only "
            f"{rows} rows, so the fit may be explosive. Pass covariance_prior='horseshoe'."
        )


def _check_share(share: Any, prior: Prior, default: str) -> tuple[str, ...]:
    if share is None:
        return (default,)
    choices = share if isinstance(share, list | tuple) else [share]
    for choice in choices:
        check_choice("share", choice, [*SHARES, "all"])
    checked = tuple(choice for choice in SHARES if choice in choices)
    if not prior.conditionally_normal and checked != ("equation",):
        raise ValueError(
            f"share={share!r} needs a prior from bs.priors that is a mixture of normals. Non-local "
            "priors have a scale for each equation, and a function of your own makes its own."
        )
    return checked


def _check_covariance_prior(given: Any, allows_wishart: bool) -> Prior | None:
    if given is None:
        return None if allows_wishart else resolve_prior("normal")
    if isinstance(given, str) and given == "inverse_wishart":
        if not allows_wishart:
            raise ValueError(
                "covariance_prior='inverse_wishart' needs form='reduced' and volatility='constant'."
                " Leave it out for a wide normal prior on the triangular factor."
            )
        return None
    prior = resolve_prior(given, "covariance_prior", also=["inverse_wishart"], accept=Minnesota)
    if isinstance(prior, Minnesota) or prior.grouped or prior.matrix_obstacle:
        raise ValueError(
            "covariance_prior must be a mixture of independent normals, such as 'normal', "
            f"'horseshoe', 'ssvs' or 'spike_slab', not {given!r}."
        )
    return prior


def assemble(panel: Panel, options: Options) -> pm.Model:
    """Build the model, with its description and its Gibbs side."""
    spec = specify(panel, options)
    with new_model(_coords(panel, spec)) as model:
        _add_variables(panel, spec)
        describe_model(_description(panel, options, spec))
    obstacle = options.prior.obstacle or spec.errors.prior.prior.obstacle
    attach(model, obstacle or partial(VarGibbs, spec))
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
    covariance = options.covariance_prior
    return {
        "model": "var",
        "family": "gaussian",
        "series": panel.series,
        "lags": spec.lags,
        "form": "reduced" if spec.reduced else "structural",
        "prior": (options.minnesota or options.prior).description,
        "share": list(options.share),
        "covariance_prior": covariance.description if covariance else "inverse_wishart",
        "volatility": options.volatility and asdict(options.volatility),
        "intercept": spec.intercept,
        "standardize": options.standardize,
        "scaling": "conjugate" if spec.conjugate else "independent",
        "sigma2_prior": options.sigma2_prior,
        "shock_unit": spec.shock_unit.tolist(),
        **panel.calendar.written(),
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
    """Add the contemporaneous slopes, and return the unit triangular L for the scaled series."""
    if spec.n == 1:
        return pt.ones((1, 1))
    errors, (rows, columns) = spec.errors, np.tril_indices(spec.n, -1)
    scale = errors.scale[rows, columns] * ((shock_sd / spec.unit)[rows] if errors.wishart else 1.0)
    if (prior := errors.prior.prior).sets_own_scales:
        slopes = prior("contemporaneous_shrunk", dims=("pair",), scale=scale)
    else:
        slopes = errors.prior.build("contemporaneous", "pair", "later_equation") * scale
    pm.Deterministic("contemporaneous", slopes * spec.unit[rows] / spec.unit[columns], dims="pair")
    return pt.eye(spec.n)[rows, columns].set(-slopes)


def _add_coefficients(spec: Specification, shock_sd: Any) -> Any:
    """Add the coefficients, and return them scaled, as (equation, regressor) in the given form."""
    n, first = spec.n, int(spec.intercept)
    unit = shock_sd / spec.unit if spec.conjugate else None
    parts = [pm.Normal("intercept_raw", dims="equation")[:, None]] if spec.intercept else []
    if spec.unshrunk > first:
        parts.append(pm.Normal("exog_coef_raw", dims=_DIMS["exog_coef"]))
    scale = 1.0 if unit is None else unit[:, None]
    if (prior := spec.prior.prior).sets_own_scales:
        lags = prior("coef_shrunk", dims=_DIMS["coef"], scale=scale)
        lags = lags.swapaxes(0, 1).reshape((n, n * spec.lags))
    else:
        lags = spec.prior.build("coef", ("equation", "lag", "variable"), "equation", unit)
        lags = lags.reshape((n, n * spec.lags)) * scale
    if (sharing := spec.sharing) is not None:
        scales = sharing.scale.build(sharing.name, dims=sharing.dims or None)
        own = 0 if sharing.pooled else sharing.each * np.arange(n)[:, None]
        lags *= scales.flatten()[sharing.group + own]
    return pt.concatenate([*parts, lags], axis=1) * spec.known
