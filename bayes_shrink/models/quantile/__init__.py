"""Quantile regression, under the asymmetric Laplace likelihood. It builds on `regression`."""

from bayes_shrink.inference.registry import ModelEntry, register
from bayes_shrink.models.quantile.backtest import score_window
from bayes_shrink.models.quantile.builder import MODEL, quantile_regression
from bayes_shrink.models.quantile.fit import QuantileFit

__all__ = ["quantile_regression"]

BUILDS_ON = ("regression",)

register(
    ModelEntry(
        MODEL,
        QuantileFit,
        "Use bs.predict, bs.summary or bs.plot.quantile_coefficients.",
        main_variables=("beta", "intercept", "sigma"),
        backtest=score_window,
    )
)
