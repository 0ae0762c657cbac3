"""Regressions whose coefficients change over time, and dynamic model averaging."""

from dataclasses import replace

from bayes_shrink.inference.registry import ModelEntry, OwnMethod, register
from bayes_shrink.models.tvp import dynamic_selection
from bayes_shrink.models.tvp.backtest import score_window
from bayes_shrink.models.tvp.builder import tvp_regression
from bayes_shrink.models.tvp.fit import TvpFit
from bayes_shrink.models.tvp.forecast import forecast_tvp
from bayes_shrink.models.tvp.forgetting.function import AVERAGING, dynamic_averaging
from bayes_shrink.models.tvp.plots import inclusion_over_time
from bayes_shrink.models.tvp.tidy import tidy_groups

__all__ = ["dynamic_averaging", "tvp_regression"]

_CAVI = OwnMethod("dynamics='spike_slab'", dynamic_selection.obstacle, dynamic_selection.run)
_ENTRY = ModelEntry(
    "tvp_regression",
    TvpFit,
    "Use bs.forecast, bs.verdicts, bs.summary or bs.plot.paths.",
    main_variables=("beta", "intercept", "sigma", "beta_constant", "state_sd"),
    methods={"cavi": _CAVI},
    forecast=forecast_tvp,
    tidy=tidy_groups,
    backtest=score_window,
    plots={"inclusion_probabilities": inclusion_over_time},
)
register(_ENTRY)
register(
    replace(
        _ENTRY,
        name=AVERAGING,
        uses="Use bs.inclusion_probabilities, bs.forecast or its sample_stats.",
        methods={},
        fits_itself=True,
    )
)
