"""The builder ``bs.factor_model``: the checks of its arguments, and its PyMC model."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayes_shrink._compat import new_model
from bayes_shrink._warn import warn
from bayes_shrink.data.description import describe_model
from bayes_shrink.data.options import (
    check_choice,
    check_count,
    check_flags,
    check_pair,
    checks_keywords,
    listing,
    suggestion,
)
from bayes_shrink.data.table import Table, build_table, cell_names
from bayes_shrink.inference.blueprint import Traits, attach
from bayes_shrink.models.factor.alignment import (
    PRINCIPAL,
    VARIMAX,
    choose_alignment,
    favours_sparsity,
)
from bayes_shrink.models.factor.completion import ALIGNMENT, FactorCompletion
from bayes_shrink.models.factor.counting import most_factors
from bayes_shrink.models.factor.likelihood import observe
from bayes_shrink.models.factor.sampler import FactorGibbs, log_likelihood
from bayes_shrink.models.factor.specification import Options, Specification, factor_names, specify
from bayes_shrink.priors.loadings.matrix import FactorCountPrior
from bayes_shrink.priors.loadings.tiled import SHARES
from bayes_shrink.priors.machinery.base import Prior
from bayes_shrink.priors.machinery.log_variances import floored_sd
from bayes_shrink.priors.machinery.lookup import resolve_prior
from bayes_shrink.priors.machinery.scales import RootInverseGamma
from bayes_shrink.priors.volatility import resolve_volatility


@checks_keywords
def factor_model(
    Y: Any,
    *,
    n_factors: int,
    prior: str | Callable[..., Any] = "horseshoe",
    identification: str | None = None,
    anchors: Sequence[str] | None = None,
    rotation: str | None = None,
    volatility: Any = "constant",
    factor_volatility: Any = None,
    share: str | None = None,
    intercept: bool = True,
    standardize: bool = True,
    sigma2_prior: tuple[float, float] | None = None,
    missing: str = "unknown",
) -> pm.Model:
    """Build the factor model y_t = intercept + loadings f_t + e_t, with f_t ~ N(0, I).

    The errors e_t are independent of each other. The factors are integrated out of the PyMC model,
    and `sample` draws them afterwards.

    Parameters
    ----------
    Y
        A column for each series, and a row for each observation or date.
    n_factors
        The number of factors, or its upper bound under a prior that chooses it.
    prior
        The prior of the loadings. ``"multiplicative_gamma"``, ``"cumulative_shrinkage"`` and
        ``"indian_buffet"`` choose the number of factors. Otherwise it is any mixture of independent
        normals in `bayes_shrink.priors`, such as ``"normal"`` or ``"spike_slab"``. Or your own
        function ``prior(name, *, dims, scale)``, which runs under NUTS and ADVI.
    identification
        ``"aligned"``, the default, restricts nothing, and afterwards brings all draws to one
        rotation, order and sign. It does not depend on the order of the series. Under
        ``"lower_triangular"``, anchor j loads positively on factor j, and not on later ones.
        ``"none"`` leaves the draws as they come, which is enough for the covariance.
    anchors
        One series for each factor, by default the first. Giving them means ``"lower_triangular"``.
    rotation
        Where aligned draws end up: ``"varimax"``, or ``"principal"`` axes, whose first factor
        explains the most. By default a sparse prior keeps its own, and others get varimax.
    volatility
        The volatility of the errors and the factors: ``"constant"``, ``"stochastic"``, or a prior
        from `bayes_shrink.priors.volatility`. The rows must then be dates in order.
    factor_volatility
        The volatility of the factors, if it is to differ. Their log variances have the level 0.
    share
        Which loadings share a global scale and an inclusion probability: those of a ``"factor"``
        (a column, the default), those of a ``"variable"`` (a row), or ``"all"``.
    intercept
        Whether to add intercepts. They are never shrunk.
    standardize
        Whether priors act on series of mean 0 and variance 1, or under stochastic volatility of
        median 0 and a robust spread of 1. Results are in your units either way.
    sigma2_prior
        The shape and scale of the inverse gamma prior on each constant variance of an error. The
        default has shape 2.5, and as its mean the variance that a rough fit leaves unexplained.
    missing
        ``"unknown"`` treats gaps as unknowns. ``"raise"`` refuses them. ``"drop"`` leaves out
        incomplete rows, but of a time series only the first and last.

    Returns
    -------
    pymc.Model
        With ``loadings`` (variable, factor), ``intercept`` and ``noise_sd`` (variable), and the
        observed ``y`` (obs, variable). A fit adds ``factors`` (obs, factor), ``n_factors`` and
        ``y_missing``. docs/factors.md lists the rest.

    Examples
    --------
    >>> idata = bs.sample(bs.factor_model(Y, n_factors=4, prior="indian_buffet"), random_seed=1)
    >>> bs.n_factors(idata), bs.plot.loadings(idata)
    """
    check_flags(intercept=intercept, standardize=standardize)
    size, chosen = check_count("n_factors", n_factors), _check_prior(prior, share)
    if identification is None:
        identification = "aligned" if anchors is None else "lower_triangular"
    check_choice("identification", identification, ["aligned", "lower_triangular", "none"])
    if anchors is not None and identification != "lower_triangular":
        raise ValueError(f"anchors= goes with 'lower_triangular', not {identification!r}.")
    if rotation is not None:
        check_choice("rotation", rotation, [VARIMAX, PRINCIPAL])
        if identification != "aligned":
            raise ValueError(f"rotation= goes with 'aligned', not {identification!r}.")
    of_errors = of_factors = resolve_volatility(volatility)
    if factor_volatility is not None:
        of_factors = resolve_volatility(factor_volatility, "factor_volatility")
    sigma2_prior = _check_errors(of_errors is not None, sigma2_prior)

    table = build_table(Y, missing=missing, ordered=bool(of_errors or of_factors))
    places = _find_anchors(anchors, table, size) if identification == "lower_triangular" else []
    _warn_if_too_many(size, table)
    share = None if chosen.sets_own_scales else share or "factor"
    options = Options(
        size,
        chosen,
        share,
        places,
        of_errors,
        of_factors and replace(of_factors, level_sd=0.0),
        bool(intercept),
        bool(standardize),
        sigma2_prior,
        rotation,
    )
    description = {
        "prior": chosen.description,
        "counts": options.counts,
        "share": share,
        "identification": identification,
        "rotation": rotation,
        "anchors": [table.series[i] for i in places],
        "volatility": of_errors and asdict(of_errors),
        "factor_volatility": options.factor_volatility and asdict(options.factor_volatility),
        "intercept": options.intercept,
        "standardize": options.standardize,
        "sigma2_prior": sigma2_prior,
    }
    return assemble(table, specify(table, options), description)


def _check_prior(given: Any, share: str | None) -> Prior | FactorCountPrior:
    prior = resolve_prior(given, accept=FactorCountPrior)
    if share is not None:
        check_choice("share", share, SHARES)
        if prior.sets_own_scales:
            raise ValueError(
                "share= is for the priors that bs.regression takes too. This one sets its own "
                "scales for the whole matrix, so leave it out."
            )
    if reason := prior.matrix_obstacle:
        raise ValueError(
            f"This prior does not suit loadings: {reason}. Use one such as 'horseshoe', "
            "'spike_slab' or 'indian_buffet'."
        )
    return prior


def _check_errors(stochastic: bool, sigma2_prior: Any) -> tuple[float, float] | None:
    if sigma2_prior is None:
        return None
    if stochastic:
        raise ValueError(
            "sigma2_prior= is for a constant variance. Stochastic volatility takes its prior from "
            "bs.priors.volatility."
        )
    pair = check_pair("sigma2_prior", sigma2_prior, "shape, scale", or_zero=True)
    if 0 in pair:
        raise ValueError(
            "Both parts of sigma2_prior must be positive. A factor can fit one series exactly, so "
            "under Jeffreys' prior the posterior would be improper."
        )
    return pair


def _find_anchors(anchors: Any, table: Table, size: int) -> list[int]:
    if size > len(table.series):
        raise ValueError(
            f"Each factor needs a series as its anchor, and there are {len(table.series)} series "
            f"for n_factors={size}."
        )
    given = table.series[:size] if anchors is None else anchors
    names = [str(name) for name in ([given] if isinstance(given, str | int) else given)]
    for name in names:
        if name not in table.series:
            raise ValueError(
                f"anchors names {name!r}, which is not a series.{suggestion(name, table.series)} "
                f"The series are {listing(table.series)}."
            )
    if len(names) != size or len(set(names)) != size:
        raise ValueError(
            f"anchors must name {size} different series, one for each factor, not {names}."
        )
    return [table.series.index(name) for name in names]


def _warn_if_too_many(size: int, table: Table) -> None:
    rows, series = table.values.shape
    if size > (most := most_factors(rows, series)):
        warn(
            f"n_factors={size} is more than the data can identify: {series} series and {rows} rows "
            f"identify at most {most}. The covariance is still estimated, but how it splits into "
            "loadings and noise is then up to the prior."
        )


def assemble(table: Table, spec: Specification, chosen: dict[str, Any]) -> pm.Model:
    """Build the model, with its Gibbs side. ``chosen`` describes the builder's arguments."""
    size = spec.options.n_factors
    coords: dict[str, Any] = {"obs": table.rows, "variable": table.series}
    coords |= {"factor": factor_names(size, table.series), "column": np.arange(1, size + 1)}
    if not spec.seen.all():
        coords["missing"] = cell_names(table)
    description = {"model": "factor_model", "family": "gaussian", "series": table.series} | chosen
    description |= {"n_factors": size, "rows": len(table.rows), "spread": spec.spread.tolist()}
    description |= {"seen": float(spec.seen.mean()), "index": table.index} | table.dating.written()
    with new_model(coords) as model:
        _add_variables(table, spec)
        aligns = chosen["identification"] == "aligned"
        description[ALIGNMENT] = choose_alignment(model, chosen["rotation"]) if aligns else "none"
        describe_model(description)
    own = Traits(
        log_likelihood=partial(log_likelihood, spec),
        labels={"kind": "with the factors integrated out"},
        completion=FactorCompletion(spec, description, favours_sparsity(model)),
    )
    attach(model, spec.options.prior.obstacle or partial(FactorGibbs, spec), own)
    return model


def _add_variables(table: Table, spec: Specification) -> None:
    options, known = spec.options, spec.known
    y = pm.Data("y_data", np.nan_to_num(table.values), dims=("obs", "variable"))
    inside = spec.unit[:, None] * _add_loadings(spec)
    loadings = pm.Deterministic("loadings", inside, dims=("variable", "factor"))
    intercept = pt.zeros(spec.unit.size)
    if options.intercept:
        raw = pm.Normal("intercept_raw", dims="variable")
        intercept = spec.centre + spec.unit * np.sqrt(known[-1]) * raw
        intercept = pm.Deterministic("intercept", intercept, dims="variable")

    if options.volatility is None:
        shape, scale = spec.noise_prior
        prior = RootInverseGamma(np.full(scale.size, shape), scale, spec.noise_unit)
        noise_sd = prior.build("noise_sd", dims="variable")[None]
    else:
        logs = options.volatility.build(("obs", "variable"), spec.noise_unit)
        noise_sd = floored_sd(logs, spec.noise_unit, pt)
        noise_sd = pm.Deterministic("noise_sd", noise_sd, dims=("obs", "variable"))
    factor_sd = pt.ones((1, options.n_factors))
    if options.factor_volatility is not None:
        logs = options.factor_volatility.build(("obs", spec.column_dim), 1.0, "factor_")
        factor_sd = pm.Deterministic("factor_sd", floored_sd(logs, 1.0, pt), dims=("obs", "factor"))
    observe(spec, [intercept, loadings, noise_sd, factor_sd], y)
    y.set_value(table.values)  # PyMC would refuse the NaN, or take them for its own to fill


def _add_loadings(spec: Specification) -> Any:
    """Add the prior's variables, and return the loadings of the scaled series.

    The prior has a value for every entry, of which anchors hide some.
    """
    options, dims = spec.options, ("variable", spec.column_dim)
    inside = spec.prior.build("loadings", dims)
    if not options.anchors:
        return inside
    known = spec.known[:-1].T
    inside *= np.isnan(known)
    if not options.counts:
        inside += np.sqrt(np.nan_to_num(known)) * pm.Normal("loadings_anchor_raw", dims="factor")
    return inside * spec.signs(inside, pt)
