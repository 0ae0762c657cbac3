"""``bs.select``: name the predictors that matter, by inclusion, intervals or sequential 2-means.

Sequential 2-means follows Li and Pati (2017), Computational Statistics and Data Analysis 107. In
each draw, 2-means splits the coefficients by size, and splits the smaller cluster again for as long
as the two means are more than a gap apart. What has been split off counts as signal. The most
frequent count H then selects the H coefficients of largest median size.

Li and Pati always make the first split, so they never select none or all. Here the first split must
show the gap too, and what remains is noise only if it lies within the gap of zero.
"""

import math

import numpy as np
from numpy.typing import NDArray

from bayes_shrink._compat import InferenceData
from bayes_shrink.data.options import (
    check_choice,
    check_positive,
    check_probability,
    checks_keywords,
)
from bayes_shrink.results.linear import LinearFit
from bayes_shrink.results.own import read_any
from bayes_shrink.results.tabulate import blocks

_PROB = 0.95


@checks_keywords
def select(
    idata: InferenceData,
    rule: str | None = None,
    *,
    prob: float | None = None,
    gap: float | None = None,
    var_name: str | None = None,
) -> list[str] | dict[float, list[str]]:
    """Name the predictors that matter. No rule depends on units, and kept predictors are always in.

    Parameters
    ----------
    idata
        A fit, fresh or read from a file.
    rule
        ``"median"``: the median probability model, of all with an inclusion probability of 1/2 or
        more. It is the default for selection priors.

        ``"two_means"``: the sequential 2-means of Li and Pati (2017), which parts large
        standardised coefficients from small ones. It suits priors that pull noise close to
        zero, such as the horseshoe.

        ``"interval"``: all whose equal-tailed interval leaves out zero. It is the default for all
        other priors. Of their modes, the default takes all that are not zero.
    prob
        The probability of that interval, by default 0.95. Under a selection prior, name the
        rule too.
    gap
        How far apart two clusters must be to count as signal and noise (Li and Pati's b), in
        standard errors of a coefficient whose column is unrelated to the others. By default
        sqrt(2 log p) and at least 2, times the median posterior standard deviation if that is over
        one such standard error. It implies ``"two_means"``.
    var_name
        The coefficients to read, in a model of your own that has several priors.

    Returns
    -------
    list of str
        In the order of the predictors. A quantile regression gives a dict of these, by level.

    Examples
    --------
    >>> bs.select(idata), bs.select(idata, "interval", prob=0.9)
    """
    if rule is not None:
        check_choice("rule", rule, ["median", "two_means", "interval"])
    unnamed = rule is None
    for option, value, owner in (("prob", prob, "interval"), ("gap", gap, "two_means")):
        if value is not None and (rule := rule or owner) != owner:
            raise ValueError(f"{option}= belongs to the rule {owner!r}, not to {rule!r}.")
    tail = (1 - check_probability("prob", _PROB if prob is None else prob)) / 2
    gap = None if gap is None else check_positive("gap", gap)
    fit: LinearFit = read_any(idata, var_name, LinearFit)
    if unnamed and prob is not None and fit.has_indicators:
        raise ValueError(
            f"prob= is the probability of an interval: write bs.select(idata, 'interval', "
            f"prob={prob}). For a threshold, use bs.inclusion_probabilities(idata) >= {prob}."
        )
    if levels := fit.separate_fits().items():
        return {level: list(fit.predictors[_choose(x, rule, tail, gap)]) for level, x in levels}
    return list(fit.predictors[_choose(fit, rule, tail, gap)])


def default_selection(fit: LinearFit) -> NDArray[np.bool_]:
    """Mark the predictors that `select` names by default."""
    return _choose(fit, None, (1 - _PROB) / 2, None)


def _choose(fit: LinearFit, rule: str | None, tail: float, gap: float | None) -> NDArray[np.bool_]:
    rule = rule or ("median" if fit.has_indicators else "nonzero" if fit.point else "interval")
    chosen, beta = ~fit.shrunk, fit.draws("beta").to_numpy()
    if rule == "median":
        return np.asarray(chosen | (fit.beta_inclusion().to_numpy() >= 0.5))
    if rule == "nonzero":
        return np.asarray(chosen | (beta[0, 0] != 0))
    fit.refuse_point("intervals or draws", "With no rule, bs.select names what it leaves nonzero. ")
    if rule == "interval":
        for block in blocks(beta):
            lower, upper = np.quantile(beta[..., block], [tail, 1 - tail], axis=(0, 1))
            chosen[block] |= (lower > 0) | (upper < 0)
    elif fit.shrunk.any():
        chosen[_large(fit, gap)] = True
    return chosen


def _large(fit: LinearFit, gap: float | None) -> NDArray[np.intp]:
    beta, shrunk = fit.draws("beta").to_numpy(), np.flatnonzero(fit.shrunk)
    errors = 1 / (fit.column_lengths()[shrunk] * math.sqrt(np.median(fit.row_precision())))
    if gap is None:  # about the largest of p draws of noise
        size = fit.description["n_predictors"] - len(fit.description["keep"])
        spreads = np.hstack([beta[..., block].std(axis=(0, 1)) for block in blocks(beta)])
        noise = max(1.0, float(np.median(spreads[shrunk] / errors)))
        gap = noise * max(2.0, math.sqrt(2 * math.log(size)))
    return two_means(beta, shrunk, errors, gap)


def two_means(
    beta: NDArray[np.float64], columns: NDArray[np.intp], units: NDArray[np.float64], gap: float
) -> NDArray[np.intp]:
    """Select among ``columns`` of (chain, draw, predictor) by 2-means, each in its own unit."""
    counts = [_signals(np.abs(draw[columns]) / units, gap) for chain in beta for draw in chain]
    medians, means = np.empty((2, columns.size))
    for block in blocks(beta, columns.size):
        sizes = np.abs(beta[..., columns[block]]) / units[block]
        medians[block], means[block] = np.median(sizes, axis=(0, 1)), sizes.mean(axis=(0, 1))
    largest_first = np.lexsort((-means, -medians))  # under a point mass, medians tie at zero
    return columns[largest_first[: np.bincount(counts).argmax()]]


def _signals(sizes: NDArray[np.float64], gap: float) -> int:
    """Count the signals in one draw. On a line, the best 2-means is a cut of the sorted values."""
    totals, left = np.cumsum(np.sort(sizes)), sizes.size
    noise = totals[0]
    while left > 1:
        below = np.arange(1.0, left)
        lower = totals[: left - 1] / below
        apart = (totals[left - 1] - totals[: left - 1]) / (left - below) - lower
        cut = int(np.argmax(apart**2 * below * (left - below)))
        noise = lower[cut]
        if apart[cut] <= gap:
            break
        left = cut + 1
    return sizes.size if noise > gap else sizes.size - left
