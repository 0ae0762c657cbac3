"""How a quantile regression forecasts the rows after its window in ``bs.backtest``."""

import numpy as np
import pandas as pd
from numpy.random import Generator

from bayes_shrink._compat import InferenceData
from bayes_shrink.models.quantile.fit import QuantileFit
from bayes_shrink.models.quantile.prediction import mean_quantiles
from bayes_shrink.results.scores import Levels, Scores
from bayes_shrink.results.window_checks import check_rows


def score_window(
    idata: InferenceData, past: pd.DataFrame, ahead: pd.DataFrame, rng: Generator, levels: Levels
) -> Scores:
    """Score a window as a `ScoreWindow`. Forecasts are sorted posterior means, with no density."""
    fit = QuantileFit(idata)
    check_rows(fit, fit.response(), past)
    own = pd.DataFrame(mean_quantiles(fit, fit.new_rows(ahead), "rearrange"), fit.levels)
    quantiles, none = own.reindex(levels).to_numpy().T[:, None], np.full((len(ahead), 1), np.nan)
    return Scores([fit.description["response"]], none, none, none, none[:, 0], quantiles)
