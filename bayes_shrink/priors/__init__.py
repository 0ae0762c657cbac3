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

from bayes_shrink.priors import dynamics, inclusion, volatility
from bayes_shrink.priors.beta_prime import adaptive_lasso, three_parameter_beta, triple_gamma
from bayes_shrink.priors.cumulative_shrinkage import cumulative_shrinkage
from bayes_shrink.priors.custom import custom
from bayes_shrink.priors.dirichlet import dirichlet_laplace, r2d2
from bayes_shrink.priors.dirichlet_process import dirichlet_process_spike_slab
from bayes_shrink.priors.double_pareto import double_pareto
from bayes_shrink.priors.elastic_net import elastic_net
from bayes_shrink.priors.fused_lasso import fused_lasso
from bayes_shrink.priors.g_prior import g_prior
from bayes_shrink.priors.gaussian import normal, ridge
from bayes_shrink.priors.group_lasso import group_lasso
from bayes_shrink.priors.horseshoe import horseshoe
from bayes_shrink.priors.horseshoe_plus import horseshoe_plus
from bayes_shrink.priors.indian_buffet import indian_buffet
from bayes_shrink.priors.lasso import lasso
from bayes_shrink.priors.minnesota import minnesota
from bayes_shrink.priors.multiplicative_gamma import multiplicative_gamma
from bayes_shrink.priors.non_local import hyper_pmom, pimom, pmom
from bayes_shrink.priors.normal_gamma import normal_gamma
from bayes_shrink.priors.regularized_horseshoe import regularized_horseshoe
from bayes_shrink.priors.spike_slab import spike_slab
from bayes_shrink.priors.spike_slab_lasso import spike_slab_lasso
from bayes_shrink.priors.ssvs import ssvs
from bayes_shrink.priors.student_t import normal_jeffreys, student_t

__all__ = [
    "adaptive_lasso",
    "cumulative_shrinkage",
    "custom",
    "dirichlet_laplace",
    "dirichlet_process_spike_slab",
    "double_pareto",
    "dynamics",
    "elastic_net",
    "fused_lasso",
    "g_prior",
    "group_lasso",
    "horseshoe",
    "horseshoe_plus",
    "hyper_pmom",
    "inclusion",
    "indian_buffet",
    "lasso",
    "minnesota",
    "multiplicative_gamma",
    "normal",
    "normal_gamma",
    "normal_jeffreys",
    "pimom",
    "pmom",
    "r2d2",
    "regularized_horseshoe",
    "ridge",
    "spike_slab",
    "spike_slab_lasso",
    "ssvs",
    "student_t",
    "three_parameter_beta",
    "triple_gamma",
    "volatility",
]


def __dir__() -> list[str]:
    return __all__  # what a notebook offers to complete
