"""The builder ``bs.quantile_regression``: the checks of its arguments, and its PyMC model."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pymc as pm

from bayes_shrink._compat import new_model
from bayes_shrink._warn import warn
from bayes_shrink.data.description import describe_model
from bayes_shrink.data.design import Design, build_design, second_argument
from bayes_shrink.data.levels import check_levels
from bayes_shrink.data.options import check_flags, checks_keywords, listing
from bayes_shrink.engine.kernel import Vector
from bayes_shrink.families.asymmetric_laplace import observe
from bayes_shrink.inference.blueprint import attach
from bayes_shrink.models.quantile.robust import robust_sigmas
from bayes_shrink.models.quantile.sampler import ROBUST_SIGMA, QuantileGibbs
from bayes_shrink.models.regression.assembly import (
    RegressionOptions,
    describe_design,
    describe_prior,
    specify,
)
from bayes_shrink.models.regression.builder import check_sigma, warn_if_kept_are_collinear
from bayes_shrink.models.regression.variables import (
    build_intercept,
    build_slopes,
    name_slopes,
    predictor_axes,
)
from bayes_shrink.priors.machinery.base import Prior
from bayes_shrink.priors.machinery.lookup import resolve_prior

_MANY_TIES = 10

MODEL, FAMILY = "quantile_regression", "asymmetric_laplace"


@checks_keywords
def quantile_regression(
    X: Any,
    y: Any = None,
    *,
    data: Any = None,
    quantiles: float | Sequence[float] = (0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95),
    prior: str | Callable[..., Any] = "horseshoe",
    keep: Sequence[str] | None = None,
    intercept: bool = True,
    standardize: bool = True,
    sigma2_prior: tuple[float, float] | None = None,
    sigma: float | None = None,
    missing: str = "raise",
    robust: bool = True,
) -> pm.Model:
    """Build a regression for each quantile of y, under the asymmetric Laplace likelihood.

    That likelihood is a working one: it finds the quantiles, but its intervals are too narrow in
    the tails. `adjust_intervals` corrects them.

    Parameters
    ----------
    X, y, data, keep, intercept, standardize, missing
        As in `regression`.
    quantiles
        One level or several, each between 0 and 1. They are sorted.
    prior
        As in `regression`. Each level has its own copy, so the levels are independent. It is not
        multiplied by sigma, which would tighten it towards the tails.
    sigma2_prior
        The shape and scale of the inverse gamma prior on each level's sigma^2, as in `regression`.
    sigma
        A known scale of the likelihood, in the units of y, for all levels. By default each level
        learns its own, which is close to its mean pinball loss. With many predictors the tails then
        overfit, which the median's sigma prevents.
    robust
        Whether to guard against outliers and long tails in y, which inflate a learned sigma until
        the prior erases the slopes. If they would, each level's sigma is fixed by the density of
        the residuals at that level, and the priors are scaled to a robust spread of y. Other data
        give the same model either way.

    Returns
    -------
    pymc.Model
        With ``beta`` (quantile, predictor), ``intercept`` and ``sigma`` (quantile), the observed
        ``y`` (quantile, obs), and the data containers ``X`` and ``y_data``. The last holds a copy
        of y for each level.

    Examples
    --------
    >>> model = bs.quantile_regression("foodexp ~ income", bs.datasets.engel(), prior="normal")
    >>> bs.plot.quantile_coefficients(bs.adjust_intervals(bs.sample(model, random_seed=1)))
    """
    levels = check_levels(quantiles)
    check_flags(intercept=intercept, standardize=standardize, robust=robust)
    known: dict[str, Any]
    known, sigma2_prior = check_sigma(sigma, sigma2_prior)
    chosen = resolve_prior(prior)
    if chosen.follows_design:
        raise ValueError(
            "This prior is a multiple of the covariance of least squares, so it needs Gaussian "
            "errors. For a quantile regression, use prior='spike_slab'."
        )
    design = build_design(
        X, second_argument(X, y, data), intercept=bool(intercept), missing=missing
    )
    kept = design.select(keep, "keep")
    warn_if_kept_are_collinear(design, kept)
    _warn_of_ties(design, levels)
    sigmas = robust_sigmas(design.X, design.y, levels, bool(intercept)) if robust else None
    if sigmas is not None and sigma2_prior is not None:
        warn(
            f"Outliers or a long tail in {design.response!r} inflate a learned sigma, so the prior "
            "will shrink the slopes too much. Leave out sigma2_prior, for a robust sigma."
        )
    elif sigmas is not None and not known:
        known = {"sigma": sigmas}
    if not known:
        _warn_if_tails_overfit(design, levels)
    options = RegressionOptions(
        "gaussian",
        kept,
        bool(standardize),
        "independent",
        sigma2_prior,
        None,
        known,
        sigmas is not None,
    )
    return assemble(design, chosen, levels, options)


def assemble(design: Design, given: Prior, levels: Vector, options: RegressionOptions) -> pm.Model:
    """Build the model. Every level has the priors of the regression that ``options`` describe."""
    spec, chosen = specify(design, given, options)
    axes, coords = predictor_axes(design.predictors, spec.kept)
    axes = axes._replace(leading=("quantile",))
    about = {
        "model": MODEL,
        "family": FAMILY,
        "quantiles": levels.tolist(),
        "standardize": spec.standardize,
        "prior_call": given.description,
        "sigma2_prior": options.sigma2_prior,
    }
    with new_model({"quantile": levels, "obs": design.rows} | coords) as model:
        X = pm.Data("X", design.X, dims=("obs", "predictor"))
        y = pm.Data("y_data", np.tile(design.y, (levels.size, 1)), dims=("quantile", "obs"))
        if np.ndim(options.known.get("sigma", 0)):  # a fit has it where a learned sigma would be
            fixed = pm.Data(ROBUST_SIGMA, options.known["sigma"], dims="quantile")
            sigma = pm.Deterministic("sigma", fixed.copy(), dims="quantile")[:, None]
        elif spec.sigma_prior is None:
            sigma = pm.Data("sigma", np.float64(options.known["sigma"]))
        else:
            sigma = spec.sigma_prior.build("sigma", dims="quantile")[:, None]
        beta = name_slopes("beta", build_slopes("beta", spec, chosen, 1.0, axes), axes)
        linear = beta @ X.T
        if spec.intercept:
            intercept = build_intercept("intercept", spec, beta, axes)
            linear += pm.Deterministic("intercept", intercept, dims="quantile")[:, None]
        shape, dims = (levels.size, X.shape[0]), ("quantile", "obs")
        observe(linear, sigma, levels[:, None], observed=y, shape=shape, dims=dims)
        describe_model(about | describe_design(design, spec.kept) | describe_prior(chosen))
    attach(model, chosen.obstacle or partial(QuantileGibbs, spec, chosen, levels))
    return model


def _warn_if_tails_overfit(design: Design, levels: np.ndarray) -> None:
    """Warn of levels with few rows beyond them for each predictor.

    A learned sigma is small there, so the likelihood overrules the prior.
    """
    (n, p), tails = design.X.shape, np.minimum(levels, 1 - levels)
    if (thin := (tails < 0.25) & (2 * n * tails < p)).any():
        warn(
            f"The {p} predictors far outnumber the rows beyond the levels {listing(levels[thin])}, "
            "so those fits will follow the noise and lie too near the centre. Fit quantiles=0.5 "
            "first, and give its sigma as sigma=."
        )


def _warn_of_ties(design: Design, levels: np.ndarray) -> None:
    """Warn of levels at which many values of y are tied.

    The posterior is then far narrower than its distance from the true quantile.
    """
    values = np.quantile(design.y, levels, method="inverted_cdf")
    counts = np.array([np.sum(design.y == value) for value in values])
    if (tied := counts >= max(_MANY_TIES, len(design.y) / 4)).any():
        warn(
            f"{counts.max() / len(design.y):.0%} of {design.response!r} equals "
            f"{values[counts.argmax()]:g}. The model is for a continuous y, so do not trust its "
            f"intervals at the levels {listing(levels[tied])}."
        )
