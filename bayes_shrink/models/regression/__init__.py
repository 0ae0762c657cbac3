"""Linear regression with a shrinkage prior."""

from bayes_shrink.inference.registry import ModelEntry, register
from bayes_shrink.models.regression.algorithms import ALGORITHMS, APPROXIMATE
from bayes_shrink.models.regression.backtest import score_window
from bayes_shrink.models.regression.builder import regression
from bayes_shrink.models.regression.collapse import warn_if_sigma_collapsed
from bayes_shrink.models.regression.fit import RegressionFit
from bayes_shrink.models.regression.methods import METHODS

__all__ = ["regression"]

register(
    ModelEntry(
        "regression",
        RegressionFit,
        "Use bs.predict, bs.summary or bs.plot.coefficients.",
        main_variables=("beta", "intercept", "sigma", "nu"),
        algorithms={name: name not in APPROXIMATE for name in ALGORITHMS[1:]},
        methods=METHODS,
        check=warn_if_sigma_collapsed,
        backtest=score_window,
    )
)
