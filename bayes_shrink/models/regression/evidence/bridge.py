"""The ratio of two normalising constants, from draws of both (Meng and Wong 1996)."""

import numpy as np
from scipy import special

from bayes_shrink._compat import ess
from bayes_shrink.engine.kernel import Matrix


def bridge(first: Matrix, second: Matrix) -> tuple[float, Matrix, Matrix]:
    """Estimate the log of the ratio of two densities' integrals, by bridge sampling.

    ``first`` and ``second`` hold log(second density / first density) at each density's own (chain,
    draw). Also returns terms whose means are the estimate's error.
    """
    from scipy.optimize import brentq

    def terms(level: float) -> tuple[Matrix, Matrix]:
        return special.log_expit(first - level), special.log_expit(level - second)

    def gap(level: float) -> float:
        return float(np.subtract(*(special.logsumexp(x) - np.log(x.size) for x in terms(level))))

    if np.isnan(first).any() or np.isnan(second).any():
        raise ValueError("The prior's tails are too heavy to simulate: its draws overflow.")
    centre, reach = float(np.median(second)), 1.0
    while not gap(centre - reach) >= 0 >= gap(centre + reach) and reach < 1e12:
        reach *= 4
    level = brentq(gap, centre - reach, centre + reach)
    up, down = (x.size * special.softmax(x) - 1.0 for x in terms(level))
    return level, up, -down


def variance_of_mean(terms: Matrix) -> float:
    """The variance of the mean of ``terms``, which are (chain, draw).

    It allows for autocorrelation and for chains that disagree.
    """
    if np.ptp(terms) < 1e-12:
        return 0.0
    return float(terms.var() / min(ess(terms, "mean"), terms.size))
