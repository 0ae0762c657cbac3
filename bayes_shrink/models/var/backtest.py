"""How a VAR forecasts the rows after its window in ``bs.backtest``."""

import numpy as np
import pandas as pd
from numpy.random import Generator

from bayes_shrink._compat import InferenceData
from bayes_shrink.models.var.fit import VarFit
from bayes_shrink.models.var.forecast import future_sds
from bayes_shrink.models.var.process import invert_factor
from bayes_shrink.results.future import future_exog
from bayes_shrink.results.scores import Array, Levels, Scores, normal_log_density, score_draws
from bayes_shrink.results.window_checks import check_regressors, check_same, numbers


def score_window(
    idata: InferenceData, past: pd.DataFrame, ahead: pd.DataFrame, rng: Generator, levels: Levels
) -> Scores:
    """Forecast and score the rows ``ahead``. This is the VAR's `ScoreWindow`."""
    fit, steps = VarFit(idata), len(ahead)
    values, actual = fit.panel.to_numpy(), numbers(ahead, fit.series)
    rows = past.iloc[-len(values) :]
    check_same(values, numbers(rows, fit.series), fit.series)
    if fit.has("exog"):
        check_regressors(fit, fit.exog, rows.iloc[fit.lags :])
    given = ahead.reset_index(drop=True) if fit.has("exog") else None
    exog = future_exog(fit, given, np.arange(steps))
    means, draws, densities = np.empty((3, fit.total, steps, fit.n))
    joint = np.full((fit.total, steps), np.nan)
    for part, variables, process in fit.blocks(steps * fit.n**2 + values.size):
        history, sd = process.completed(values), future_sds(fit, variables, steps, rng)
        means[part] = process.project(history, exog, 0 * sd)
        draws[part] = process.project(history, exog, sd * rng.standard_normal(sd.shape))
        responses = process.respond(invert_factor(process.factor), steps - 1)
        for step in range(steps):
            effects = responses[:, step::-1] * sd[:, : step + 1, None]
            root = effects.transpose(0, 2, 1, 3).reshape(len(sd), fit.n, -1)
            mean, spread = means[part, step], np.linalg.norm(root, axis=-1)
            densities[part, step] = normal_log_density(actual[step], mean, spread)
            if (seen := ~np.isnan(actual[step])).any():
                root, z = root / spread[..., None], (actual[step] - mean) / spread
                joint[part, step] = _joint(root[:, seen], z[:, seen], spread[:, seen])
    return score_draws(fit.series, actual, means, draws, densities, joint, levels)


def _joint(root: Array, z: Array, spread: Array) -> Array:
    """The normal log density of standardised errors whose correlations are root root'."""
    lower = np.linalg.cholesky(root @ root.mT)
    whitened, pivots = np.linalg.solve(lower, z[..., None])[..., 0], lower.diagonal(0, 1, 2)
    return np.asarray(np.sum(-0.5 * whitened**2 - np.log(np.sqrt(2 * np.pi) * pivots * spread), 1))
