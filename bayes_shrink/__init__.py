"""Bayesian shrinkage priors and econometric models on PyMC, with fast Gibbs samplers."""

from bayes_shrink import datasets, priors
from bayes_shrink.data.fred import read_fred
from bayes_shrink.inference.plan import sampling_plan
from bayes_shrink.inference.sample import sample
from bayes_shrink.inference.step import gibbs_step
from bayes_shrink.results.covariance import covariance
from bayes_shrink.results.forecast import forecast
from bayes_shrink.results.inclusion import inclusion_probabilities
from bayes_shrink.results.prediction import predict
from bayes_shrink.results.selection import select
from bayes_shrink.results.summary import summary
from bayes_shrink.results.tidy import tidy
from bayes_shrink.workflows.backtest import backtest
from bayes_shrink.workflows.comparison import compare, waic

# Each model registers itself on import, and messages list the models in that order.
# isort: split
from bayes_shrink.models.regression import regression
from bayes_shrink.models.regression.averaging import model_size, top_models
from bayes_shrink.models.regression.clusters import clusters
from bayes_shrink.models.regression.evidence.marginal_likelihood import (
    bayes_factor,
    marginal_likelihood,
)
from bayes_shrink.models.regression.evidence.savage_dickey import savage_dickey
from bayes_shrink.models.regression.predictive import predictive_distribution

# isort: split
from bayes_shrink.models.quantile import quantile_regression
from bayes_shrink.models.quantile.intervals import adjust_intervals

# isort: split
from bayes_shrink.models.treatment import double_selection, treatment_effect
from bayes_shrink.models.treatment.effects import effects

# isort: split
from bayes_shrink.models.var import var
from bayes_shrink.models.var.stability import stability
from bayes_shrink.models.var.structural.decompositions import (
    historical_decomposition,
    variance_decomposition,
)
from bayes_shrink.models.var.structural.responses import irf

# isort: split
from bayes_shrink.models.tvp import dynamic_averaging, tvp_regression
from bayes_shrink.models.tvp.verdicts import verdicts

# isort: split
from bayes_shrink.models.factor import factor_model
from bayes_shrink.models.factor.scores import factor_scores
from bayes_shrink.models.factor.tables import n_factors, variance_explained

# isort: split
from bayes_shrink import plot

__version__ = "0.1.0"

__all__ = [
    "adjust_intervals",
    "backtest",
    "bayes_factor",
    "clusters",
    "compare",
    "covariance",
    "datasets",
    "double_selection",
    "dynamic_averaging",
    "effects",
    "factor_model",
    "factor_scores",
    "forecast",
    "gibbs_step",
    "historical_decomposition",
    "inclusion_probabilities",
    "irf",
    "marginal_likelihood",
    "model_size",
    "n_factors",
    "plot",
    "predict",
    "predictive_distribution",
    "priors",
    "quantile_regression",
    "read_fred",
    "regression",
    "sample",
    "sampling_plan",
    "savage_dickey",
    "select",
    "stability",
    "summary",
    "tidy",
    "top_models",
    "treatment_effect",
    "tvp_regression",
    "var",
    "variance_decomposition",
    "variance_explained",
    "verdicts",
    "waic",
]


def __dir__() -> list[str]:
    return __all__  # what a notebook offers to complete
