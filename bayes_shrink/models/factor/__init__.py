"""Sparse factor models."""

from bayes_shrink.inference.registry import ModelEntry, register
from bayes_shrink.models.factor.builder import factor_model
from bayes_shrink.models.factor.fit import FactorFit
from bayes_shrink.models.factor.plots import inclusion_of_loadings, loadings
from bayes_shrink.models.factor.sampler import COMPONENTS
from bayes_shrink.models.factor.tidy import tidy_groups

__all__ = ["factor_model"]

register(
    ModelEntry(
        "factor_model",
        FactorFit,
        "Use bs.factor_scores, bs.covariance, bs.summary or bs.plot.loadings.",
        main_variables=("loadings", "intercept", "noise_sd", "n_factors", "factors"),
        algorithms={COMPONENTS: False},
        tidy=tidy_groups,
        backtest="A factor model has no dynamics to forecast with. Fit it inside your function, "
        "and return a bs.var of its bs.factor_scores.",
        plots={"heat_map": loadings, "inclusion_probabilities": inclusion_of_loadings},
    )
)
