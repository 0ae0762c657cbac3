"""``bs.predictive_distribution``: the closed form for new rows under the normal prior."""

from typing import Any

import numpy as np

from bayes_shrink._compat import InferenceData
from bayes_shrink.data.options import checks_keywords
from bayes_shrink.models.regression.fit import RegressionFit
from bayes_shrink.models.regression.methods import obstacle_to
from bayes_shrink.models.regression.rebuild import rebuild
from bayes_shrink.models.regression.view import Linear


@checks_keywords
def predictive_distribution(idata: InferenceData, X_new: Any = None) -> Any:
    """The Student-t distribution of new observations under the conjugate normal prior.

    It is the limit in which the wide priors of the intercept and of kept columns are flat. For
    draws, under any prior, use `predict`.

    Parameters
    ----------
    idata
        A fit with ``prior="normal"``, by any method.
    X_new
        As in `predict`.

    Returns
    -------
    scipy.stats distribution
        A frozen ``t``, or ``norm`` if sigma is known, with an entry for each row.

    Examples
    --------
    >>> exact = bs.sample(bs.regression(X[:400], y[:400], prior="normal"), "exact")
    >>> predictive = bs.predictive_distribution(exact, X[400:])
    >>> predictive.interval(0.9), predictive.logpdf(y[400:]).sum()
    """
    from scipy import stats

    from bayes_shrink.models.regression.exact import normal

    fit = RegressionFit(idata)
    gibbs = rebuild(fit)
    mixture = gibbs.prior.mixture()
    if mixture is None or not normal.applies(mixture) or obstacle_to("exact", gibbs):
        raise ValueError(
            "The predictive distribution has a closed form under Gaussian errors and "
            "prior='normal', with conjugate scaling or a known sigma. Use bs.predict for draws."
        )
    X = fit.new_rows(X_new)[fit.predictors].to_numpy()
    posterior, spec = normal.NormalPosterior(Linear.of(gibbs), mixture), gibbs.spec
    mean, factor = posterior.predictive(gibbs.state_rows(X, np.zeros(len(X)))[:, :-1])
    errors, centre = posterior.errors, spec.y.centre + spec.y_unit * mean
    if errors.known:
        return stats.norm(loc=centre, scale=spec.y_unit * np.sqrt(errors.known * factor))
    variance = (errors.scale + 0.5 * errors.base) / errors.shape
    return stats.t(df=2 * errors.shape, loc=centre, scale=spec.y_unit * np.sqrt(variance * factor))
