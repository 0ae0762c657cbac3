"""Pictures of fits and of priors. Each function takes ``ax=`` and returns Matplotlib axes."""

from bayes_shrink.analysis.coefficient_plot import coefficients
from bayes_shrink.analysis.inclusion_plot import inclusion_probabilities
from bayes_shrink.analysis.prior_plots import prior_densities, shrinkage_profiles

__all__ = ["coefficients", "inclusion_probabilities", "prior_densities", "shrinkage_profiles"]
