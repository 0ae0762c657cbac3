"""Vector autoregressions."""

from bayes_shrink.inference.registry import ModelEntry, register
from bayes_shrink.models.var.backtest import score_window
from bayes_shrink.models.var.builder import var
from bayes_shrink.models.var.collapse import warn_if_shocks_collapsed
from bayes_shrink.models.var.fit import VarFit
from bayes_shrink.models.var.forecast import forecast_var
from bayes_shrink.models.var.plots import lag_map
from bayes_shrink.models.var.tidy import tidy_groups

__all__ = ["var"]

register(
    ModelEntry(
        "var",
        VarFit,
        "Use bs.forecast, bs.irf, bs.summary or bs.plot.heat_map.",
        main_variables=("coef", "intercept", "exog_coef", "sigma"),
        forecast=forecast_var,
        tidy=tidy_groups,
        backtest=score_window,
        plots={"heat_map": lag_map},
        check=warn_if_shocks_collapsed,
    )
)
