"""The numbers that define a time-varying regression. Its PyMC model and its sweep read them."""

from dataclasses import dataclass

import numpy as np

from bayes_shrink.data.design import Design
from bayes_shrink.data.scaling import robust_moments
from bayes_shrink.engine.kernel import Mask
from bayes_shrink.models.tvp.form import Form
from bayes_shrink.models.tvp.terms import Terms
from bayes_shrink.priors.machinery.log_variances import LogVariances
from bayes_shrink.priors.machinery.scales import RootInverseGamma

DEFAULT_SIGMA2_PRIOR = (1.0, 0.01)
"""The default inverse gamma prior on sigma^2, in squared units of `typical_error`.

Coefficients that change can fit y exactly, so the likelihood does not rule out a tiny sigma, and a
regression's vaguer prior would give it much weight.
"""

_OUTLIER = 5.0  # spreads from the centre
_LEAST_ERROR = 1e-3  # of the spread of y


@dataclass(frozen=True)
class Specification:
    """The model's scales and priors, fixed when it is built, whatever ``pm.set_data`` does."""

    terms: Terms
    form: Form
    seen: Mask
    """(date,): whether y was observed."""
    shock_unit: float
    """The `typical_error`."""
    sigma_prior: RootInverseGamma | None
    """The prior of a constant sigma, in the units of y. None if it is known or stochastic."""
    volatility: LogVariances | None


def typical_error(terms: Terms, design: Design, robust: bool) -> float:
    """The residual standard deviation of least squares, or with few dates the spread of y."""
    seen = ~np.isnan(design.y)
    x, y = (values[seen] for values in terms.inside(design.X, design.y))
    if robust:
        y = np.clip(y, *np.array([-_OUTLIER, _OUTLIER]) * robust_moments(y, False).spread)
    spread = np.sqrt(np.mean(y**2))
    if len(y) < 2 * x.shape[1] + 2:
        return float(terms.y_unit * spread)
    x = x / np.maximum(np.linalg.norm(x, axis=0), np.finfo(float).tiny)
    coef, _, rank, _ = np.linalg.lstsq(x, y)
    error = np.linalg.norm(y - x @ coef) / np.sqrt(len(y) - rank)
    return float(terms.y_unit * max(error, _LEAST_ERROR * spread))
