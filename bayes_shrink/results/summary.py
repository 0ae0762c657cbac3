"""``bs.summary``: a table of a fit's main parameters."""

import pandas as pd

from bayes_shrink._compat import InferenceData
from bayes_shrink.data.options import check_probability, checks_keywords
from bayes_shrink.results.fit import Fit
from bayes_shrink.results.own import read_any


@checks_keywords
def summary(
    idata: InferenceData, *, prob: float = 0.95, var_name: str | None = None
) -> pd.DataFrame:
    """Tabulate the intercept, each coefficient, sigma and nu, in the units of the data.

    Parameters
    ----------
    idata
        A fit, fresh or read from a file.
    prob
        The posterior probability of the equal-tailed interval from ``lower`` to ``upper``.
    var_name
        The coefficients to read, in a model of your own that has several priors.

    Returns
    -------
    pandas.DataFrame
        With the columns ``mean``, ``sd``, ``lower``, ``upper``, ``ess_bulk``, ``ess_tail`` and
        ``r_hat``. The last three are NaN for a known value, for a coefficient that leaves zero in
        fewer than 8 draws, and for ADVI, CAVI and rotation, where they would say nothing about the
        error. A fit by EM has the one column ``mode`` in place of all these.

        A selection prior adds ``inclusion``, from `inclusion_probabilities`. Any other scale
        mixture of normals adds ``shrinkage``, the posterior mean of
        kappa = 1 / (1 + prior variance * data precision): 0 if the prior leaves the coefficient
        alone, and 1 if it holds it at zero. Both are NaN in rows that are not coefficients.

        A quantile regression has these rows under each level. A treatment's ``effect`` comes first.
        A VAR has rows by equation and term, such as ``("infl", "L2.unemp")``, and no ``shrinkage``.
        A time-varying regression has rows by quantity and term: each path's ``"average"`` and
        ``"last"`` value, and the parameters of its dynamics, such as ``"state_sd"``.
        A factor model has rows by series and term: ``"intercept"``, each factor and ``"noise_sd"``.
        A model of your own has its coefficients, and then its other variables.
    """
    tail = (1 - check_probability("prob", prob)) / 2
    fit: Fit = read_any(idata, var_name)
    return fit.summary(tail)
