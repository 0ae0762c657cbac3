"""``bs.top_models`` and ``bs.model_size``: the posterior over subsets of the predictors."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from bayes_shrink._compat import InferenceData
from bayes_shrink._warn import warn
from bayes_shrink.data.options import check_count, checks_keywords
from bayes_shrink.engine.kernel import Vector
from bayes_shrink.models.regression import rebuild
from bayes_shrink.results.fit import read_fit
from bayes_shrink.results.linear import LinearFit


class Models(NamedTuple):
    """Models and their probabilities, best first. ``included`` is (model, shrunk predictor)."""

    included: NDArray[np.bool_]
    probabilities: Vector


@checks_keywords
def top_models(idata: InferenceData, models: int = 10) -> pd.DataFrame:
    """The most probable models, best first.

    After enumeration the probabilities are exact. After a search under a g-prior their ratios are
    exact, and their common factor is estimated. Under other priors, or if the fit no longer
    holds the data that its model was built on, they are shares of the draws.

    Parameters
    ----------
    idata
        A fit with a selection prior, fresh or read from a file.
    models
        How many to list. An enumeration keeps the best 500.

    Returns
    -------
    pandas.DataFrame
        By ``rank`` (from 0): ``probability``, ``size`` and ``predictors``, a list of names. Kept
        predictors are in every model, and are neither listed nor counted. A quantile
        regression has these rows under each level, and two equations under each equation.

    Examples
    --------
    >>> bs.top_models(bs.sample(bs.regression(X, y, prior="g_prior"), "exact"), 5)
    """
    fit = read_fit(idata, LinearFit)
    if parts := fit.parts():
        return pd.concat({k: _tabulate(x, models) for k, x in parts.items()}, names=[fit.part])
    return _tabulate(fit, models)


def _tabulate(fit: LinearFit, models: int) -> pd.DataFrame:
    included, probabilities = best_models(fit, models)
    names = [list(fit.predictors[fit.shrunk][row]) for row in included]
    table = {"probability": probabilities, "size": included.sum(axis=1), "predictors": names}
    return pd.DataFrame(table).rename_axis("rank")


def model_size(idata: InferenceData) -> pd.Series | pd.DataFrame:
    """The posterior probability of each number of predictors, not counting kept ones.

    Parameters
    ----------
    idata
        A fit with a selection prior, fresh or read from a file.

    Returns
    -------
    pandas.Series
        By ``size``, from 0 to the number of candidates. It is exact after enumeration.
    pandas.DataFrame
        By level and size for a quantile regression, and by size and equation for two equations.
    """
    return read_fit(idata, LinearFit).by_part(size_probabilities)


def size_probabilities(fit: LinearFit) -> pd.Series:
    """The posterior probability of each model size in one fit, for `model_size`."""
    if (stored := fit.computed("size_probability")) is not None:
        shares = stored.to_numpy()
    else:
        sizes = _indicators(fit).sum(axis=2).ravel()
        shares = np.bincount(sizes, minlength=fit.shrunk.sum() + 1) / sizes.size
    return pd.Series(shares, name="probability").rename_axis("size")


def best_models(fit: LinearFit, top: int) -> Models:
    """The ``top`` most probable models of one fit, for `top_models`."""
    from bayes_shrink.models.regression.evidence.recapture import Visits
    from bayes_shrink.models.regression.exact.averaging import ModelSpace
    from bayes_shrink.models.regression.exact.tally import BEST

    top, indicators = check_count("models", top), _indicators(fit)
    stored, shares = fit.computed("model_included"), fit.computed("model_probability")
    if stored is not None and shares is not None:
        if top > BEST == shares.size:
            warn(f"An enumeration keeps only the best {BEST} models.")
        values, columns = fit.columns(stored.expand_dims("chain"))
        return Models(values[0, :top][:, columns] != 0, shares.to_numpy()[:top])

    visits = Visits.of(indicators)
    probabilities = np.bincount(visits.labels.ravel()) / visits.labels.size
    if fit.prior_name == "g_prior" and not rebuild.obstacle(fit):
        weights = np.add(*ModelSpace(rebuild.rebuild(fit)).weigh(visits.included))
        total = visits.log_total(weights)
        probabilities = special.softmax(weights) if total is None else np.exp(weights - total[0])
        if total is None:
            warn(
                "The search hardly visits a model twice. So these probabilities are shares among "
                "the visited models alone, and better ones may have been missed. Raise draws."
            )
    order = np.argsort(-probabilities, kind="stable")[:top]
    return Models(visits.included[order], probabilities[order])


def _indicators(fit: LinearFit) -> NDArray[np.bool_]:
    """The inclusion indicators, (chain, draw, shrunk predictor). A continuous spike's are drawn."""
    fit.refuse_point("model probabilities")
    fit.check_all_predictors("a list of models")
    values, columns = fit.columns(fit.indicator_draws())
    if values.dtype.kind != "f":
        return np.asarray(values[..., columns] != 0)
    rng = np.random.default_rng(0)
    return np.array([rng.random(chain.shape) < chain for chain in values])[..., columns]
