"""``bs.verdicts``: whether each coefficient is zero, constant or drifting."""

import numpy as np
import pandas as pd

from bayes_shrink._compat import InferenceData
from bayes_shrink.data.options import check_positive, checks_keywords
from bayes_shrink.models.tvp.fit import TvpFit

_KINDS = ["zero", "constant", "drifting"]


@checks_keywords
def verdicts(idata: InferenceData, *, threshold: float | None = None) -> pd.DataFrame:
    """For each predictor, the probabilities that its coefficient is zero, constant or drifting.

    A shrinkage prior leaves nothing at exactly zero, so each draw is judged by its effect on y. The
    coefficient is drifting if its departures from its average have an effect above ``threshold``.
    If not, it is constant if the average has, and otherwise zero. A break counts as drift, and a
    kept predictor is never zero.

    The verdicts mean most under the dynamics ``"noncentered"`` and ``"increments"``, with a sparse
    prior. The other dynamics make every coefficient that matters move.

    Parameters
    ----------
    idata
        A fit of ``bs.tvp_regression``, fresh or read from a file.
    threshold
        A root mean square over the dates, in error standard deviations. The default is
        sqrt(log(T) / T): an effect that would just pay BIC's price for one more term.

    Returns
    -------
    pandas.DataFrame
        By predictor: the most probable ``verdict``, and ``zero``, ``constant`` and ``drifting``.

    Examples
    --------
    >>> bs.verdicts(idata).query("verdict != 'zero'")
    """
    fit = TvpFit(idata)
    if fit.filtered:
        raise ValueError(
            "The draws of bs.dynamic_averaging are not paths, so they cannot say whether a "
            "coefficient drifts. Use bs.inclusion_probabilities, or fit bs.tvp_regression."
        )
    return judge(
        fit, fit.resolution if threshold is None else check_positive("threshold", threshold)
    )


def judge(fit: TvpFit, threshold: float) -> pd.DataFrame:
    """The table of `verdicts`, for a fit that has been read and a checked threshold."""
    weights, kept = fit.information(), ~fit.terms.shrunk[fit.terms.first :]
    total, counts = weights.sum(axis=0), np.zeros((3, kept.size))
    for part in fit.blocks():
        average = np.einsum("tj,dtj->dj", weights, part["beta"]) / np.where(total > 0, total, 1.0)
        departure = np.einsum("tj,dtj->dj", weights, (part["beta"] - average[:, None]) ** 2)
        drifts, matters = departure > threshold**2, kept | (total * average**2 > threshold**2)
        counts += np.sum([~drifts & ~matters, ~drifts & matters, drifts], axis=1)
    table = pd.DataFrame(counts.T / fit.total, fit.predictors, _KINDS)
    table.insert(0, "verdict", table.idxmax(axis=1))
    return table
