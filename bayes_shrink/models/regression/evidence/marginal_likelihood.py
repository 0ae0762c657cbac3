"""``bs.marginal_likelihood`` and ``bs.bayes_factor``: check the models, and choose a method."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm

from bayes_shrink._compat import InferenceData
from bayes_shrink._warn import warn
from bayes_shrink.data.description import description_of
from bayes_shrink.data.options import check_choice, check_count, check_flags, checks_keywords
from bayes_shrink.inference.blueprint import find_blueprint
from bayes_shrink.inference.settings import Settings, available_cores, to_seed
from bayes_shrink.models.regression.fit import RegressionFit
from bayes_shrink.models.regression.methods import obstacle_to
from bayes_shrink.models.regression.rebuild import numbers_of, rebuild
from bayes_shrink.models.regression.sampler import RegressionGibbs
from bayes_shrink.results.comparable import check_comparable

_NEEDS_REGRESSION = (
    "A marginal likelihood needs a model as bs.regression returned it, with a prior from bs.priors."
)
_CHAINS, _TUNE = 4, 500
_DOUBTFUL = 1.0  # an error in the log
_READINGS = ("not worth more than a bare mention", "substantial", "strong", "strong", "decisive")


@checks_keywords
def marginal_likelihood(
    idata: InferenceData | pm.Model,
    method: str = "auto",
    *,
    draws: int = 1000,
    random_seed: Any = None,
    progressbar: bool = True,
) -> pd.Series:
    """The log density of y under the model, with all parameters integrated over their prior.

    It belongs to the model, so it is the same whichever method made the fit. It depends on how wide
    the priors are, and does not exist if one is improper.

    Parameters
    ----------
    idata
        A fit, fresh or read from a file. Or a builder's model itself.
    method
        ``"exact"``: the closed form, for the models that ``bs.sample`` has one for.
        ``"simulation"``: an estimate from new Gibbs runs, which takes about as long as 50 fits.
        ``"auto"`` is the first of those that applies.
    draws
        The length of each simulated chain. Four times as many halve the error.
    random_seed, progressbar
        As in `sample`.

    Returns
    -------
    pandas.Series
        ``log_marginal_likelihood``, in the units of y; its Monte Carlo standard ``error``; and the
        ``method`` that was used.

    Examples
    --------
    >>> bs.marginal_likelihood(bs.sample(bs.regression(X, y, prior="lasso")), random_seed=1)
    """
    settings = _settings(method, draws, random_seed, progressbar)
    gibbs, stored = _read(idata, "This fit")
    _check_proper(gibbs, "This model")
    found = _evidence(gibbs, stored, method, settings)
    return pd.Series(dict(zip(["log_marginal_likelihood", "error", "method"], found, strict=True)))


@checks_keywords
def bayes_factor(
    first: InferenceData | pm.Model,
    second: InferenceData | pm.Model,
    method: str = "auto",
    *,
    draws: int = 1000,
    random_seed: Any = None,
    progressbar: bool = True,
) -> pd.Series:
    """How many times likelier y is under the first model than under the second.

    Parameters
    ----------
    first, second
        Fits or models of the same y. Jeffreys' prior on sigma^2 is allowed if both have it, for its
        arbitrary constant then cancels.
    method, draws, random_seed, progressbar
        As in `marginal_likelihood`.

    Returns
    -------
    pandas.Series
        ``bayes_factor``; ``log_bayes_factor`` and its Monte Carlo ``error``; ``favours``, which is
        ``"first"`` or ``"second"``; and the strength of that ``evidence``. On the scale of Kass and
        Raftery (1995) it is substantial from a factor of 3.2, strong from 10 and decisive from 100.

    Examples
    --------
    >>> prior = bs.priors.normal(sd=0.3)
    >>> bs.bayes_factor(*(bs.regression(x, y, prior=prior) for x in (X, X.drop(columns="bp"))))
    """
    settings = _settings(method, draws, random_seed, progressbar)
    read = {"first": _read(first, "The first fit"), "second": _read(second, "The second fit")}
    models = {name: gibbs for name, (gibbs, _) in read.items()}
    check_comparable(
        {k: x.y for k, x in models.items()}, {k: x.spec.family for k, x in models.items()}
    )
    sigmas = [gibbs.spec.sigma_prior for gibbs in models.values()]
    jeffreys = all(x is not None and x.shape == x.scale == 0 for x in sigmas)
    for name, gibbs in models.items():
        _check_proper(gibbs, f"The {name} model", jeffreys)
    one, two = (_evidence(*pair, method, settings) for pair in read.values())
    return pd.Series(read_factor(one[0] - two[0], math.hypot(one[1], two[1]), "first", "second"))


def read_factor(log_factor: float, error: float, first: str, second: str) -> dict[str, Any]:
    """The entries that `bayes_factor` reports for a log Bayes factor and its error."""
    with np.errstate(over="ignore"):
        factor = float(np.exp(log_factor))
    return {
        "bayes_factor": factor,
        "log_bayes_factor": log_factor,
        "error": error,
        "favours": first if log_factor >= 0 else second,
        "evidence": _READINGS[int(min(2 * abs(log_factor) / math.log(10), 4))],
    }


def _settings(method: str, draws: int, random_seed: Any, progressbar: bool) -> Settings:
    check_choice("method", method, ["auto", "exact", "simulation"])
    check_flags(progressbar=progressbar)
    return Settings(
        draws=check_count("draws", draws, least=50),
        tune=_TUNE,
        chains=_CHAINS,
        cores=min(available_cores(), _CHAINS),
        thin=1,
        seed=to_seed(random_seed),
        progressbar=bool(progressbar),
        log_likelihood=False,
        algorithm="auto",
        executor=None,
    )


def _read(source: InferenceData | pm.Model, subject: str) -> tuple[RegressionGibbs, float | None]:
    """The Gibbs side of a model or fit, and the log marginal likelihood if an exact fit has it."""
    if isinstance(source, pm.Model):
        try:
            find_blueprint(source)
        except ValueError as error:
            raise ValueError(_NEEDS_REGRESSION) from error
        if (name := description_of(source)["model"]) != "regression":
            raise ValueError(f"{_NEEDS_REGRESSION} This one is from bs.{name}: use bs.compare.")
        return numbers_of(source), None
    fit = RegressionFit(source)
    gibbs = rebuild(fit, subject, "If Gibbs can sample its model, pass that instead.")
    stored = fit.computed("log_normalizer")
    return gibbs, None if stored is None else float(stored.item())


def _check_proper(gibbs: RegressionGibbs, subject: str, allowed: bool = False) -> None:
    sigma = gibbs.spec.sigma_prior
    if sigma is not None and not (sigma.shape and sigma.scale) and not allowed:
        raise ValueError(
            f"{subject} has an improper prior on sigma^2, so it has no marginal likelihood. Give "
            "sigma2_prior two positive numbers, or leave it at its default. bs.bayes_factor takes "
            "two models that both have sigma2_prior=(0, 0)."
        )
    if gibbs.sampler.data.get("empirical"):
        raise ValueError(
            f"{subject} takes g from y, so it has no marginal likelihood. Use g='hyper_g'."
        )


def _evidence(
    gibbs: RegressionGibbs, stored: float | None, method: str, settings: Settings
) -> tuple[float, float, str]:
    from bayes_shrink.models.regression.evidence import estimate

    reason = obstacle_to("exact", gibbs)
    if method == "exact" and reason:
        raise ValueError(f"There is no closed form here: {reason}. Use method='simulation'.")
    if method != "simulation" and not reason:
        if stored is not None:
            return stored, 0.0, "exact"
        return estimate.closed_form(gibbs, replace(settings, draws=1, chains=1))
    found = estimate.simulate(gibbs, settings)
    if not found.error < _DOUBTFUL:
        warn(
            f"The simulated log marginal likelihood has an error of {found.error:.2g}, and an "
            "error that large may itself be understated. Raise draws, or compare by LOO."
        )
    return found
