"""``bs.covariance``: draws of the covariance or correlation matrix of a fit's series."""

from typing import Any

import numpy as np
import xarray as xr

from bayes_shrink._compat import InferenceData
from bayes_shrink.data.options import check_flags, checks_keywords
from bayes_shrink.results.fit import read_fit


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
    result = read_fit(idata).covariances(at, variables)
    if correlation:
        values = result.to_numpy()  # changed in place, as it may fill much of the memory
        sd = np.sqrt(np.diagonal(values, axis1=2, axis2=3))
        values /= sd[:, :, None]
        values /= sd[..., None]
        result.name = "correlation"
    return result
