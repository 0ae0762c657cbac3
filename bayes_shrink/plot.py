"""Pictures of fits and of priors. Each function takes ``ax=`` and returns Matplotlib axes."""

from bayes_shrink.models.factor.plots import factors, loadings, n_factors
from bayes_shrink.models.quantile.plots import quantile_coefficients, quantile_fan
from bayes_shrink.models.regression.plots.averaging import model_size, top_models
from bayes_shrink.models.regression.plots.regularization import regularization_path
from bayes_shrink.models.treatment.plots import confounding, effects
from bayes_shrink.models.tvp.plots import paths
from bayes_shrink.models.var.structural.plots import irf
from bayes_shrink.results.plots.coefficients import coefficients
from bayes_shrink.results.plots.heat_map import heat_map
from bayes_shrink.results.plots.inclusion import inclusion_probabilities
from bayes_shrink.results.plots.priors import prior_densities, shrinkage_profiles
from bayes_shrink.results.plots.series import forecast, volatility

__all__ = [
    "coefficients",
    "confounding",
    "effects",
    "factors",
    "forecast",
    "heat_map",
    "inclusion_probabilities",
    "irf",
    "loadings",
    "model_size",
    "n_factors",
    "paths",
    "prior_densities",
    "quantile_coefficients",
    "quantile_fan",
    "regularization_path",
    "shrinkage_profiles",
    "top_models",
    "volatility",
]
