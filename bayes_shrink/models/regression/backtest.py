"""How a regression forecasts the rows after its window in ``bs.backtest``."""

import numpy as np
import pandas as pd
from numpy.random import Generator

from bayes_shrink._compat import InferenceData
from bayes_shrink.models.regression.fit import RegressionFit
from bayes_shrink.results.prediction import predict
from bayes_shrink.results.scores import Levels, Scores, score_draws
from bayes_shrink.results.window_checks import check_rows, numbers


def score_window(
    idata: InferenceData, past: pd.DataFrame, ahead: pd.DataFrame, rng: Generator, levels: Levels
) -> Scores:
    """Forecast and score the rows ``ahead``. This is the regression's `ScoreWindow`."""
    fit = RegressionFit(idata)
    series, family = [fit.description["response"]], fit.family
    check_rows(fit, fit.data()[1], past)
    means, draws = (
        predict(idata, ahead, kind, random_seed=rng).to_numpy().reshape(-1, len(ahead))
        for kind in ("mean", "response")
    )
    actual = numbers(ahead, series)
    if family.binary:
        densities = np.log(actual[:, 0] * means + (1 - actual[:, 0]) * (1 - means))
    else:
        own = {name: fit.draws(name).to_numpy().reshape(-1, 1) for name in family.parameters}
        densities = family.log_likelihood(means.copy(), actual[:, 0], own)
    joint, means, draws, densities = densities, *(x[..., None] for x in (means, draws, densities))
    return score_draws(series, actual, means, draws, densities, joint, levels)
