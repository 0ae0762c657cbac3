"""``bs.factor_scores``: the factors of the fitted rows, or of new ones."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayes_shrink._compat import InferenceData
from bayes_shrink._warn import warn
from bayes_shrink.data.encoding import Encoding
from bayes_shrink.data.frames import is_labelled, keep_labels, row_labels, without_strays
from bayes_shrink.data.index import restore_index
from bayes_shrink.data.magnitudes import warn_of_codes
from bayes_shrink.data.memory import check_fits
from bayes_shrink.data.options import check_choice, checks_keywords
from bayes_shrink.data.panel import series_frame
from bayes_shrink.data.table import as_numbers
from bayes_shrink.engine.kernel import Matrix
from bayes_shrink.inference.settings import to_seed
from bayes_shrink.models.factor.conditional import Conditional
from bayes_shrink.models.factor.fit import FactorFit
from bayes_shrink.results.plots.bands import choose_labels

_NEGLIGIBLE = 1e-5  # as the noise, it turns the mean of the factors into least squares


@checks_keywords
def factor_scores(
    idata: InferenceData,
    Y_new: Any = None,
    kind: str = "mean",
    *,
    factors: Any = None,
    random_seed: Any = None,
) -> pd.DataFrame | xr.DataArray:
    """The factors of some rows, given those rows.

    Parameters
    ----------
    idata
        A fit of ``bs.factor_model``, fresh or read from a file.
    Y_new
        New rows, whose columns are matched by name. They may have gaps. Under stochastic
        volatility they get each variance's mean over the fitted dates. By default, the rows that
        were fitted. A fit cannot keep an index that has repeats or several levels: pass the fitted
        table here to get that back.
    kind
        ``"mean"`` for the posterior means, or ``"draws"``.
    factors
        Those to give, such as ``["f1", "f2"]``. By default all, but for the spare ones of a prior
        that chooses their number.
    random_seed
        The seed of the draws for new rows.

    Returns
    -------
    pandas.DataFrame
        The means, with the rows' own index and a column for each factor. They can go straight into
        ``bs.var`` or ``bs.regression``, which then ignore their uncertainty.
    xarray.DataArray
        The draws, with dimensions (chain, draw, obs, factor).

    Examples
    --------
    >>> bs.var(bs.factor_scores(idata).join(macro["tbilrate"]), lags=4)
    """
    check_choice("kind", kind, ["mean", "draws"])
    fit = FactorFit(idata)
    if kind == "mean":
        fit.require_labels("their means")
    usual = fit.in_use() if fit.description["counts"] else fit.factors
    names = choose_labels(
        xr.DataArray(fit.factors), usual if factors is None else factors, "factors"
    )
    if Y_new is None and kind == "draws" and fit.has("factors"):
        return fit.draws("factors").sel(factor=names)
    new = None if Y_new is None else _new_rows(fit, Y_new)
    y = None if new is None else new.to_numpy()
    if kind == "mean":
        means = _project(fit, y) if fit.components else fit.given(y).mean_factors()
        index = _own_index(fit) if new is None else new.index
        return pd.DataFrame(means, index, pd.Index(fit.factors, name="factor"))[names]
    rows = fit.y["obs"].to_numpy() if new is None else row_labels(new.index)
    size = fit.total * len(rows) * len(fit.factors)
    check_fits(size, "The draws", "Score fewer rows at a time, or thin the fit.")
    if fit.components:
        draws = np.tile(_project(fit, y), (fit.total, 1, 1))
    else:
        draws = fit.given(y).factors(np.random.default_rng(to_seed(random_seed)))
    return fit.label(draws, {"obs": rows, "factor": fit.factors}, "factors").sel(factor=names)


def _own_index(fit: FactorFit) -> pd.Index:
    if (described := fit.description["index"]) is not None:
        return restore_index(fit.y["obs"].to_numpy(), described)
    warn(
        "The fit could not keep the index of Y, so these scores have other labels, and a join "
        "would go wrong. They are in the order of Y. bs.factor_scores(idata, Y) keeps its index."
    )
    return fit.y.get_index("obs")


def _project(fit: FactorFit, y: Matrix | None) -> Matrix:
    """The principal components of new rows, or by default of the fitted rows: (row, factor)."""
    old, scores = fit.y.to_numpy(), fit.draws("factors").to_numpy()[0, 0]
    if y is None:
        return np.array(scores)
    centre = np.nanmean(old, axis=0) * fit.description["intercept"]
    columns = zip((old - centre).T, ~np.isnan(old.T), strict=True)
    loadings = np.array([np.linalg.lstsq(scores[seen], x[seen])[0] for x, seen in columns])
    spread = np.array(fit.description["spread"])
    unit = spread if fit.description["standardize"] else np.full(spread.size, spread.max())
    values = {"loadings": loadings, "intercept": centre, "noise_sd": _NEGLIGIBLE * unit}
    return Conditional(y, values).mean_factors()


def _new_rows(fit: FactorFit, Y_new: Any) -> pd.DataFrame:
    Y_new = keep_labels(Y_new)
    if is_labelled(Y_new) and not isinstance(Y_new, pd.Series):
        Y_new = series_frame(without_strays(Y_new, fit.series), "Y_new")
    rows = as_numbers(Encoding(fit.series, {}, False).select(Y_new, "Y_new"))
    warn_of_codes(rows)
    return rows
