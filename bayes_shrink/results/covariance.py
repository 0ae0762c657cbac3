"""``bs.covariance``."""

from typing import Any

import numpy as np
import xarray as xr

from bayes_shrink._compat import InferenceData
from bayes_shrink.data.options import check_flags, checks_keywords
from bayes_shrink.models.factor.fit import FactorFit
from bayes_shrink.models.var.fit import VarFit
from bayes_shrink.results.kinds import read_fit
from bayes_shrink.results.plots.bands import choose_labels


@checks_keywords
def covariance(
    idata: InferenceData, *, at: Any = None, correlation: bool = False, variables: Any = None
) -> xr.DataArray:
    """The covariance of a VAR's errors, or that which a factor model implies for its series.

    Parameters
    ----------
    idata
        A fit of ``bs.var`` or ``bs.factor_model``, fresh or read from a file.
    at
        Under stochastic volatility, the date. By default, the last.
    correlation
        Whether to give correlations instead.
    variables
        The series to include, by default all.

    Returns
    -------
    xarray.DataArray
        With dimensions ``(chain, draw, variable, variable_)``.

    Examples
    --------
    >>> bs.covariance(idata, correlation=True).mean(("chain", "draw")).to_pandas()
    """
    check_flags(correlation=correlation)
    if not isinstance(fit := read_fit(idata), VarFit | FactorFit):
        raise fit.refusal("bs.var or bs.factor_model")
    names = choose_labels(xr.DataArray(fit.series), variables, "variables")
    places = {name: i for i, name in enumerate(fit.series)}
    result = fit.covariances(at, [places[name] for name in names])
    if correlation:
        sd = np.sqrt(np.diagonal(result, axis1=1, axis2=2))
        result /= sd[:, None]
        result /= sd[:, :, None]
    coords = {"variable": names, "variable_": names}
    return fit.label(result, coords, "correlation" if correlation else "covariance")
