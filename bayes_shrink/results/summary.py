"""``bs.summary``."""

from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayes_shrink._compat import InferenceData
from bayes_shrink.data.options import check_probability, checks_keywords
from bayes_shrink.inference.diagnostics import diagnose, ess_of_tails
from bayes_shrink.models.quantile.fit import QuantileFit
from bayes_shrink.results.fit import Fit, blocks
from bayes_shrink.results.inclusion import has_indicators, inclusion
from bayes_shrink.results.kinds import read_fit
from bayes_shrink.results.pooled import PooledFit
from bayes_shrink.results.shrinkage import has_precisions, has_scales, shrinkage

_COLUMNS = ["mean", "sd", "lower", "upper", "ess_bulk", "ess_tail", "r_hat"]
_FEWEST_DRAWS = 8  # in a chain, and away from zero in all chains together


@checks_keywords
def summary(idata: InferenceData, *, prob: float = 0.95) -> pd.DataFrame:
    """Tabulate the intercept, each coefficient, sigma and nu, in the units of the data.

    Parameters
    ----------
    idata
        A fit, fresh or read from a file.
    prob
        The posterior probability of the equal-tailed interval from ``lower`` to ``upper``.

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
    """
    tail = (1 - check_probability("prob", prob)) / 2
    fit = read_fit(idata)
    if isinstance(fit, PooledFit):
        table = describe_draws(fit, *fit.rows(), tail)
        if (chances := fit.row_inclusion()) is not None:
            table.insert(4, "inclusion", chances)
        return table
    if isinstance(fit, QuantileFit):
        return fit.tabulate(partial(_of_regression, tail=tail))
    return _of_regression(fit, tail)


def _of_regression(fit: Fit, tail: float) -> pd.DataFrame:
    predictors = fit.predictors

    def scalar(name: str) -> pd.DataFrame:
        label = f"({name})" if name in predictors else name
        return describe_draws(fit, fit.draws(name).to_numpy()[..., None], [label], tail)

    before, after = (
        [scalar(name) for name in names if fit.has(name)]
        for names in (["effect", "intercept"], ["sigma", "nu"])
    )
    coefficients = describe_draws(fit, fit.draws("beta").to_numpy(), list(predictors), tail)
    table = pd.concat([*before, coefficients, *after])
    if fit.point:
        table = table[["mean"]].rename(columns={"mean": "mode"})
    if has_indicators(fit):
        table.insert(min(4, table.shape[1]), "inclusion", inclusion(fit))
    elif not fit.point and has_scales(fit) and has_precisions(fit):
        table.insert(4, "shrinkage", shrinkage(fit))
    return table


def describe_draws(
    fit: Fit, values: NDArray[np.float64], labels: list[str] | pd.Index, tail: float
) -> pd.DataFrame:
    """A row for each column of (chain, draw, column)."""
    attrs = fit.posterior.attrs
    markov = not attrs.get("approximate") or attrs.get("method") == "gibbs"
    rows = np.full((len(labels), len(_COLUMNS)), np.nan)
    for block in blocks(values):
        part = np.ascontiguousarray(np.moveaxis(values[..., block], -1, 0), dtype=float)
        interval = np.quantile(part, [tail, 1 - tail], axis=(1, 2))
        rows[block, :4] = np.transpose([part.mean(axis=(1, 2)), part.std(axis=(1, 2)), *interval])
        moves = (np.ptp(part, axis=(1, 2)) > 0) & (np.sum(part != 0, axis=(1, 2)) >= _FEWEST_DRAWS)
        if markov and values.shape[1] >= _FEWEST_DRAWS and moves.any():
            moving = part[moves]
            (bulk, r_hat), tails = diagnose(moving), ess_of_tails(moving)
            rows[block][moves, 4:] = np.transpose([np.floor(bulk), np.floor(tails), r_hat])
    return pd.DataFrame(rows, index=labels, columns=_COLUMNS)
