"""How a time-varying regression forecasts the rows after its window in ``bs.backtest``."""

import numpy as np
import pandas as pd
from numpy.random import Generator

from bayes_shrink._compat import InferenceData
from bayes_shrink.models.tvp.fit import TvpFit
from bayes_shrink.models.tvp.forecast import look_ahead
from bayes_shrink.results.future import future_exog
from bayes_shrink.results.scores import Levels, Scores, normal_log_density, score_draws
from bayes_shrink.results.window_checks import check_regressors, check_same, numbers


def score_window(
    idata: InferenceData, past: pd.DataFrame, ahead: pd.DataFrame, rng: Generator, levels: Levels
) -> Scores:
    """Forecast and score the rows ``ahead``. This is the model's `ScoreWindow`."""
    fit = TvpFit(idata)
    series, (X, y) = [fit.response], fit.data()
    check_same(y[:, None], numbers(past.iloc[-len(y) :], series), series)
    check_regressors(fit, X, past.iloc[-len(y) :])
    given = future_exog(fit, ahead.reset_index(drop=True), np.arange(len(ahead)))
    future, actual = look_ahead(fit, given, rng), numbers(ahead, series)
    joint = normal_log_density(actual[:, 0], future.mean, future.sd)
    means, draws, densities = (x[..., None] for x in (future.mean, future.draw(rng), joint))
    return score_draws(series, actual, means, draws, densities, joint, levels)
