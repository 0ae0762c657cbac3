"""``bs.dynamic_averaging``: its arguments, checked, and its result, labelled."""

import json
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from bayes_shrink._compat import InferenceData, from_groups
from bayes_shrink.data.dated import build_dated_design, report_gaps
from bayes_shrink.data.description import ATTRIBUTE, FORMAT_VERSION
from bayes_shrink.data.options import (
    check_choice,
    check_count,
    check_flags,
    check_pair,
    check_positive,
    check_probability,
    checks_keywords,
)
from bayes_shrink.inference.settings import to_seed
from bayes_shrink.models.tvp.builder import describe
from bayes_shrink.models.tvp.forgetting.average import RULES, run
from bayes_shrink.models.tvp.terms import Terms
from bayes_shrink.priors.machinery.base import expected_signals

AVERAGING = "dynamic_averaging"
"""The name of dynamic averaging: the ``model`` in its fits' description, and their ``method``."""


@checks_keywords
def dynamic_averaging(
    X: Any,
    y: Any = None,
    *,
    data: Any = None,
    forgetting: float = 0.99,
    model_forgetting: float = 0.99,
    variance_forgetting: float = 0.98,
    rule: str = "average",
    inclusion: float | None = None,
    slab_scale: float = 2.0,
    keep: Sequence[str] | None = None,
    intercept: bool = True,
    standardize: bool = True,
    sigma2_prior: tuple[float, float] | None = None,
    missing: str = "unknown",
    draws: int = 1000,
    random_seed: Any = None,
    progressbar: bool = True,
) -> InferenceData:
    """Filter a regression on every subset of the predictors, and weigh them anew at each date.

    This is the dynamic model averaging and selection of Koop and Korobilis (2012), with the
    conjugate error variance of Dangl and Halling (2012). Forgetting stands in for a model of
    change, so there is no PyMC model and no MCMC. With all three factors at 1, the last date is
    exact static model averaging.

    Parameters
    ----------
    X, y, data, keep, intercept, standardize, missing
        As in `tvp_regression`. Kept columns are in every model.
    forgetting, model_forgetting, variance_forgetting
        The weight that the last date's data keep for the coefficients, for the models'
        probabilities and for the error variance: the literature's lambda, alpha and kappa. Each
        is from 0.5 to 1.
    rule
        Whether the draws come from the ``"average"`` over models, or from the one that ``"select"``
        finds most probable at each date. Forecasts and their scores are given for both.
    inclusion
        Each predictor's prior probability. By default 5 predictors are expected, or half.
    slab_scale
        The prior standard deviation of a coefficient at the first date, over sigma.
    sigma2_prior
        The shape and scale of the inverse gamma prior on sigma^2 at the first date, for y as the
        prior sees it. The default is 1, and a tenth of the variance of y.
    draws, random_seed, progressbar
        As in `sample`. There is one chain.

    Returns
    -------
    InferenceData or DataTree
        Its posterior has ``beta``, ``intercept``, ``sigma`` and ``beta_included`` at each date,
        given the data up to that date. A draw is not a path. Its ``sample_stats`` have, without
        Monte Carlo error, ``inclusion_probability`` and the ``selected`` model (time, predictor),
        the expected ``model_size`` (time), and the one-step ``forecast``
        and its ``log_score`` (time, rule).

    Examples
    --------
    >>> idata = bs.dynamic_averaging(X, y, keep=["infl"], forgetting=0.95)
    >>> bs.plot.inclusion_probabilities(idata)
    """
    check_choice("rule", rule, RULES)
    check_flags(intercept=intercept, standardize=standardize, progressbar=progressbar)
    options = {
        "forgetting": _check_factor("forgetting", forgetting),
        "model_forgetting": _check_factor("model_forgetting", model_forgetting),
        "variance_forgetting": _check_factor("variance_forgetting", variance_forgetting),
        "rule": rule,
        "slab_scale": check_positive("slab_scale", slab_scale),
    }
    draws, rng = check_count("draws", draws), np.random.default_rng(to_seed(random_seed))
    design, calendar = build_dated_design(X, y, data, intercept=bool(intercept), missing=missing)
    terms = Terms.of(design, design.select(keep, "keep"), bool(standardize), robust=False)
    if sigma2_prior is None:
        sigma2_prior = 1.0, 0.1 * float(np.nanvar(design.y)) / terms.y_unit**2
    options["sigma2_prior"] = check_pair("sigma2_prior", sigma2_prior, "shape, scale")
    size = max(int(terms.shrunk.sum()), 1)
    options["inclusion"] = check_probability(
        "inclusion", expected_signals(None, size) / size if inclusion is None else inclusion
    )
    report_gaps(design, "Filtering past missing values")

    start = time.perf_counter()
    variables, statistics = run(terms, design.X, design.y, options, draws, rng, bool(progressbar))
    about = {"format_version": FORMAT_VERSION, **describe(design, calendar, terms, standardize)}
    labels = {
        "inference_library": "bayes_shrink",
        "method": AVERAGING,
        "approximate": 1,
        "sampling_time": time.perf_counter() - start,
        ATTRIBUTE: json.dumps(about | {"model": AVERAGING, "options": options}),
    }
    coords = {"time": design.rows, "predictor": design.predictors}
    sampled = coords | {"chain": [0], "draw": np.arange(draws)}
    posterior = {
        k: (("chain", "draw", *coords)[: x.ndim + 1], x[None]) for k, x in variables.items()
    }
    computed = {
        name: (("time", "rule" if name in ("forecast", "log_score") else "predictor")[: x.ndim], x)
        for name, x in statistics.items()
    }
    idata = from_groups(
        {
            "posterior": xr.Dataset(posterior, sampled, labels),
            "sample_stats": xr.Dataset(computed, sampled | {"rule": list(RULES)}),
            "observed_data": xr.Dataset({"y": ("time", design.y)}, {"time": design.rows}),
            "constant_data": xr.Dataset({"X": (tuple(coords), design.X)}, coords),
        }
    )
    idata.attrs = labels
    return idata


def _check_factor(name: str, value: Any) -> float:
    factor = check_positive(name, value)
    if not 0.5 <= factor <= 1:
        raise ValueError(
            f"{name} must be from 0.5 to 1, not {factor:g}. It is the weight that the past keeps "
            "from one date to the next: 1 forgets nothing, and 0.95 forgets quickly."
        )
    return factor
