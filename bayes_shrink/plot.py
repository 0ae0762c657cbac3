"""Pictures of fits and of priors. Each function takes ``ax=`` and returns Matplotlib axes."""

from bayes_shrink.analysis.averaging_plots import model_size, top_models
from bayes_shrink.analysis.coefficient_plot import coefficients
from bayes_shrink.analysis.inclusion_plot import inclusion_probabilities
from bayes_shrink.analysis.path_plot import regularization_path
from bayes_shrink.analysis.prior_plots import prior_densities, shrinkage_profiles

__all__ = [
    "coefficients",
    "inclusion_probabilities",
    "model_size",
    "prior_densities",
    "regularization_path",
    "shrinkage_profiles",
    "top_models",
]
