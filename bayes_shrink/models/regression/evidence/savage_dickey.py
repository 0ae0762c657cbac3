"""``bs.savage_dickey``: Bayes factors of restrictions, as posterior over prior density."""

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayes_shrink._compat import InferenceData
from bayes_shrink._warn import warn
from bayes_shrink.data.options import checks_keywords, listing
from bayes_shrink.engine.kernel import Matrix, Vector
from bayes_shrink.engine.threads import single_threaded_blas
from bayes_shrink.models.regression.approximate.gaussian import Gaussian
from bayes_shrink.models.regression.evidence.marginal_likelihood import read_factor
from bayes_shrink.models.regression.fit import RegressionFit
from bayes_shrink.models.regression.rebuild import rebuild
from bayes_shrink.models.regression.sampler import RegressionGibbs
from bayes_shrink.models.regression.view import Linear
from bayes_shrink.priors.machinery.predictors import Predictors
from bayes_shrink.results.linear import LinearFit

_MOST_DRAWS = 4000
_FEWEST_EFFECTIVE = 100
_NARROWEST = 1e-6  # a prior variance, over the data's: below this the ratio no longer changes


@checks_keywords
def savage_dickey(idata: InferenceData, restriction: Any = None) -> pd.DataFrame:
    """Bayes factors for setting coefficients to zero, or to other values, from one fit.

    The factor is the posterior density at the restriction over the prior density there. Both are
    normal given the prior variances and sigma, and their ratio is averaged over the draws. So it is
    finite even for the horseshoe, whose density has a pole at zero, and the restricted model keeps
    the same prior on all else (Verdinelli and Wasserman 1995).

    Parameters
    ----------
    idata
        An exact or MCMC fit with Gaussian errors, under a scale mixture of normals.
    restriction
        By default, each coefficient in turn is zero. A name, or a list of names, sets them all to
        zero together. A dict gives their values.

    Returns
    -------
    pandas.DataFrame
        A row for each restriction, with the columns of `bayes_factor`. A factor above 1 favours
        the ``"restricted"`` model. ``warning`` marks a row that rests on few draws, as happens with
        clear effects: its factor is then far below 1, but may be too small.

    Examples
    --------
    >>> bs.savage_dickey(idata), bs.savage_dickey(idata, ["age", "sex"])
    """
    from bayes_shrink.models.regression.evidence.bridge import variance_of_mean

    fit = RegressionFit(idata)
    _check_suited(fit)
    gibbs, names = rebuild(fit), fit.predictors
    values = None if restriction is None else _read_restriction(restriction, fit)
    if kept := [names[j] for j in values or range(len(names)) if not fit.shrunk[j]]:
        warn(
            f"The prior of the kept {listing(kept)} is so wide that a Bayes factor favours almost "
            "any restriction on it (Lindley's paradox). To test a predictor, leave it out of keep=."
        )
    with single_threaded_blas():
        terms = _log_ratios(fit, gibbs, values)
    labels = (
        names if values is None else [", ".join(f"{names[j]} = {x:g}" for j, x in values.items())]
    )
    rows = []
    for logs in np.moveaxis(terms, -1, 0):
        shares = special.softmax(logs)
        error = math.sqrt(variance_of_mean(shares * shares.size)) if logs.shape[1] > 3 else math.nan
        log_factor = float(special.logsumexp(logs) - math.log(logs.size))
        doubtful = bool(1 / np.sum(shares**2) < _FEWEST_EFFECTIVE)
        reading = read_factor(log_factor, error, "restricted", "unrestricted")
        rows.append(reading | {"warning": doubtful})
    return pd.DataFrame(rows, index=labels)


def _check_suited(fit: LinearFit) -> None:
    if fit.has_indicators:
        raise ValueError(
            "A selection prior weighs each restriction itself: see bs.inclusion_probabilities."
        )
    if fit.posterior.attrs.get("approximate"):
        raise ValueError("A Savage-Dickey ratio needs exact draws. Fit with method='gibbs'.")
    if not fit.family.normal or not fit.has_scales:
        raise ValueError(
            "A Savage-Dickey ratio needs normal conditional densities: Gaussian errors, and a "
            "scale mixture of normals from bs.priors. Give both models to bs.bayes_factor instead."
        )


def _read_restriction(restriction: Any, fit: LinearFit) -> dict[int, float]:
    """The restricted values, by their positions in ``beta``."""
    if not isinstance(restriction, Mapping | pd.Series):
        several = isinstance(restriction, Iterable) and not isinstance(restriction, str)
        restriction = dict.fromkeys(restriction if several else [restriction], 0.0)
    predictors = Predictors(list(fit.predictors), fit.description["terms"])
    values: dict[int, float] = {}
    for name, value in restriction.items():
        if not isinstance(value, Real) or not math.isfinite(value):
            raise ValueError(f"restriction[{name!r}] must be a finite number, not {value!r}.")
        values |= dict.fromkeys(predictors.positions([name], "restriction"), float(value))
    if not values:
        raise ValueError("restriction names no predictor.")
    return values


def _log_ratios(fit: LinearFit, gibbs: RegressionGibbs, values: dict[int, float] | None) -> Matrix:
    """The log of conditional posterior over prior density, as (chain, draw, restriction)."""
    linear, sigma = Linear.of(gibbs), fit.draws("sigma").to_numpy()
    draws = range(0, sigma.shape[1], -(-sigma.size // _MOST_DRAWS))
    place = gibbs.first + np.argsort(gibbs.order)  # of each predictor in the state
    beta = raw = fit.draws("beta").to_numpy()[:, draws][..., fit.shrunk]
    if gibbs.shrunk:
        raw, columns = fit.columns(fit.draws("beta_raw"))
        raw = raw[:, draws][..., columns]
    with np.errstate(divide="ignore", invalid="ignore"):
        variances = np.nan_to_num((beta / raw / gibbs.spec.shrunk_unit) ** 2)
    terms = np.empty((len(sigma), len(draws), place.size if values is None else 1))
    for chain, at in np.ndindex(terms.shape[:2]):
        noise = (sigma[chain, draws[at]] / gibbs.spec.y_unit) ** 2
        least = _NARROWEST * noise / linear.norms[linear.unshrunk :]
        normal = Gaussian(linear, np.maximum(variances[chain, at], least), noise)
        if values is None:
            left = normal.shares()[0][place]
            terms[chain, at] = -0.5 * (np.log(left) + (normal.mean / normal.sds)[place] ** 2 / left)
        else:
            chosen = place[list(values)]
            target = np.array(list(values.values())) / gibbs.units[chosen - gibbs.first]
            terms[chain, at] = _joint(normal, chosen, target)
    return terms


def _joint(normal: Gaussian, chosen: np.ndarray, target: Vector) -> float:
    covariance, sds = normal.standard_covariance(chosen), normal.sds[chosen]
    gap = (target - normal.mean[chosen]) / sds
    total = np.linalg.slogdet(covariance)[1] + gap @ np.linalg.solve(covariance, gap)
    return float(-0.5 * (total - np.sum((target / sds) ** 2)))
