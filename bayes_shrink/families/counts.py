"""Poisson and negative binomial counts whose log mean is the predictor.

The Poisson likelihood falls faster than any normal, so no latent variable makes it Gaussian. Both
families are sampled under a Gaussian stand-in instead, with a Metropolis step that corrects for it.
The negative binomial has the variance mean + mean^2 / alpha, and the Poisson is its limit.
"""

import math

from bayes_shrink.engine.native import inner

_HUGE = 1e8  # from this alpha on, a difference of log gammas has lost too many digits


@inner
def row_height(y: float, linear: float, alpha: float) -> float:
    """The part of one row's log density that depends on ``linear``. Alpha may be infinite."""
    mean = math.exp(linear)
    return y * linear - (mean if alpha == math.inf else (y + alpha) * math.log1p(mean / alpha))


@inner
def row_constant(y: float, alpha: float) -> float:
    """The rest of one row's log density."""
    if alpha > _HUGE:
        return 0.5 * y * (y - 1.0) / alpha - math.lgamma(y + 1.0)
    return math.lgamma(y + alpha) - math.lgamma(alpha) - y * math.log(alpha) - math.lgamma(y + 1.0)


@inner
def row_slopes(y: float, linear: float, alpha: float) -> tuple[float, float]:
    """One row's score about ``linear``, and the curvature of its log density."""
    mean = math.exp(linear)
    excess = 1.0 + mean / alpha
    return (y - mean) / excess, mean * (1.0 + y / alpha) / (excess * excess)
