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
from bayes_shrink.priors.continuous.beta_prime import (
    adaptive_lasso,
    three_parameter_beta,
    triple_gamma,
)
from bayes_shrink.priors.continuous.custom import custom
from bayes_shrink.priors.continuous.dirichlet import dirichlet_laplace, r2d2
from bayes_shrink.priors.continuous.double_pareto import double_pareto
from bayes_shrink.priors.continuous.elastic_net import elastic_net
from bayes_shrink.priors.continuous.gaussian import normal, ridge
from bayes_shrink.priors.continuous.horseshoe import horseshoe
from bayes_shrink.priors.continuous.horseshoe_plus import horseshoe_plus
from bayes_shrink.priors.continuous.lasso import lasso
from bayes_shrink.priors.continuous.normal_gamma import normal_gamma
from bayes_shrink.priors.continuous.regularized_horseshoe import regularized_horseshoe
from bayes_shrink.priors.continuous.student_t import normal_jeffreys, student_t
from bayes_shrink.priors.loadings.cumulative_shrinkage import cumulative_shrinkage
from bayes_shrink.priors.loadings.indian_buffet import indian_buffet
from bayes_shrink.priors.loadings.multiplicative_gamma import multiplicative_gamma
from bayes_shrink.priors.selection.dirichlet_process import dirichlet_process_spike_slab
from bayes_shrink.priors.selection.g_prior import g_prior
from bayes_shrink.priors.selection.non_local import hyper_pmom, pimom, pmom
from bayes_shrink.priors.selection.spike_slab import spike_slab
from bayes_shrink.priors.selection.spike_slab_lasso import spike_slab_lasso
from bayes_shrink.priors.selection.ssvs import ssvs
from bayes_shrink.priors.structured.fused_lasso import fused_lasso
from bayes_shrink.priors.structured.group_lasso import group_lasso
from bayes_shrink.priors.structured.minnesota import minnesota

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
