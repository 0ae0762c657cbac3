"""Shrinkage priors.

Called with a variable name inside a PyMC model, each function builds the prior and returns the
coefficients. Called without one, it returns the configured prior, for a builder's ``prior=``. All
of them take these arguments:

name
    The name of the coefficients. Other variables carry it as a prefix, as in ``beta_global``.
dims, shape
    The dimensions or the shape of the coefficients, of any rank.
scale
    A number, array or PyMC variable that multiplies the prior standard deviation, such as sigma.
"""

from bayes_shrink.priors import inclusion as inclusion
from bayes_shrink.priors.gaussian import normal, ridge
from bayes_shrink.priors.horseshoe import horseshoe
from bayes_shrink.priors.lasso import lasso

__all__ = ["horseshoe", "lasso", "normal", "ridge"]
