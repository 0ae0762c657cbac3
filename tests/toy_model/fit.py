"""How a fit is read, and how it forecasts in a backtest."""

import numpy as np

from bayes_shrink.results.fit import Fit
from bayes_shrink.results.scores import normal_log_density, score_draws
from bayes_shrink.results.window_checks import numbers


class LevelFit(Fit):
    def deviance_at_means(self):
        level, sigma = (float(self.draws(name).mean()) for name in ("level", "sigma"))
        y = self.groups["observed_data"]["y"].to_numpy()
        return -2 * normal_log_density(y, level, sigma).sum()


def score_window(idata, past, ahead, rng, levels):
    fit = LevelFit(idata)
    series = [fit.description["response"]]
    level, sigma = (fit.draws(name).to_numpy().reshape(-1, 1, 1) for name in ("level", "sigma"))
    actual, means = numbers(ahead, series), np.repeat(level, len(ahead), axis=1)
    densities = normal_log_density(actual, means, sigma)
    draws = rng.normal(means, sigma)
    return score_draws(series, actual, means, draws, densities, densities[..., 0], levels)
