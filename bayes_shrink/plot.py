"""Pictures of fits and of priors. Each function takes ``ax=`` and returns Matplotlib axes."""

from bayes_shrink.analysis.plots.averaging import model_size, top_models
from bayes_shrink.analysis.plots.coefficients import coefficients
from bayes_shrink.analysis.plots.factors import factors, loadings, n_factors
from bayes_shrink.analysis.plots.inclusion import inclusion_probabilities
from bayes_shrink.analysis.plots.lags import heat_map
from bayes_shrink.analysis.plots.paths import paths
from bayes_shrink.analysis.plots.priors import prior_densities, shrinkage_profiles
from bayes_shrink.analysis.plots.quantiles import quantile_coefficients, quantile_fan
from bayes_shrink.analysis.plots.regularization import regularization_path
from bayes_shrink.analysis.plots.responses import irf
from bayes_shrink.analysis.plots.series import forecast, volatility
from bayes_shrink.analysis.plots.treatment import confounding, effects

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
