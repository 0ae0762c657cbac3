"""How each kind of model forecasts the rows after its window. A new kind adds one function.

Densities are averaged over the posterior draws, and are not estimated from draws of the future.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.random import Generator

from bayes_shrink._compat import InferenceData
from bayes_shrink.data.columns import to_numbers
from bayes_shrink.data.encoding import Encoding
from bayes_shrink.data.frames import row_labels
from bayes_shrink.data.options import listing
from bayes_shrink.families import FAMILIES
from bayes_shrink.models.quantile.fit import QuantileFit
from bayes_shrink.models.quantile.prediction import mean_quantiles
from bayes_shrink.models.tvp.fit import TvpFit
from bayes_shrink.models.tvp.forecast import look_ahead
from bayes_shrink.models.var.fit import VarFit
from bayes_shrink.models.var.forecast import future_sds
from bayes_shrink.models.var.process import invert_factor
from bayes_shrink.results.fit import Fit
from bayes_shrink.results.future import future_exog
from bayes_shrink.results.prediction import predict
from bayes_shrink.results.scores import Array, Levels, Scores, normal_log_density, score_draws


def numbers(rows: pd.DataFrame, series: list[str]) -> Array:
    """These columns, as (row, series)."""
    if absent := [name for name in series if name not in rows]:
        raise _changed(absent)
    return np.column_stack([to_numbers(rows[name]) for name in series])


def _var(
    idata: InferenceData, past: pd.DataFrame, ahead: pd.DataFrame, rng: Generator, levels: Levels
) -> Scores:
    fit, steps = VarFit(idata), len(ahead)
    values, actual = fit.panel.to_numpy(), numbers(ahead, fit.series)
    rows = past.iloc[-len(values) :]
    _check_same(values, numbers(rows, fit.series), fit.series)
    if fit.has("exog"):
        _check_regressors(fit, fit.exog, rows.iloc[fit.lags :])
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


def _regression(
    idata: InferenceData, past: pd.DataFrame, ahead: pd.DataFrame, rng: Generator, levels: Levels
) -> Scores:
    fit = Fit(idata)
    series, family = [fit.description["response"]], FAMILIES[fit.description["family"]]
    _check_rows(fit, fit.data()[1], past)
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


def _quantile_regression(
    idata: InferenceData, past: pd.DataFrame, ahead: pd.DataFrame, rng: Generator, levels: Levels
) -> Scores:
    """It forecasts the levels that it has, as sorted posterior means, and has no density."""
    fit = QuantileFit(idata)
    _check_rows(fit, fit.response(), past)
    own = pd.DataFrame(mean_quantiles(fit, fit.new_rows(ahead), "rearrange"), fit.levels)
    quantiles, none = own.reindex(levels).to_numpy().T[:, None], np.full((len(ahead), 1), np.nan)
    return Scores([fit.description["response"]], none, none, none, none[:, 0], quantiles)


def _tvp(
    idata: InferenceData, past: pd.DataFrame, ahead: pd.DataFrame, rng: Generator, levels: Levels
) -> Scores:
    fit = TvpFit(idata)
    series, (X, y) = [fit.response], fit.data()
    _check_same(y[:, None], numbers(past.iloc[-len(y) :], series), series)
    _check_regressors(fit, X, past.iloc[-len(y) :])
    given = future_exog(fit, ahead.reset_index(drop=True), np.arange(len(ahead)))
    future, actual = look_ahead(fit, given, rng), numbers(ahead, series)
    joint = normal_log_density(actual[:, 0], future.mean, future.sd)
    means, draws, densities = (x[..., None] for x in (future.mean, future.draw(rng), joint))
    return score_draws(series, actual, means, draws, densities, joint, levels)


def _check_rows(fit: Fit, y: Array, past: pd.DataFrame) -> None:
    """A regression may have dropped some."""
    series, labels = [fit.description["response"]], fit.groups["observed_data"]["obs"].to_numpy()
    positions = pd.Index(row_labels(past.index)).get_indexer(labels)
    rows = past.iloc[positions] if (positions >= 0).all() else past.iloc[-len(y) :]
    _check_same(y[:, None], numbers(rows, series), series)
    _check_regressors(fit, fit.data()[0], rows)


def _check_regressors(fit: Fit, fitted: Array, rows: pd.DataFrame) -> None:
    encoding = Encoding(**fit.description["encoding"])
    try:
        given = encoding.apply(rows)
    except ValueError as error:
        raise _changed(encoding.inputs) from error
    _check_same(fitted, given.to_numpy(), list(given.columns))


def _check_same(fitted: Array, given: Array, names: list[str]) -> None:
    """A model may hide values, such as those that would not have been published yet."""
    if fitted.shape != given.shape:
        raise _changed(names)
    same = np.isnan(fitted) | (np.abs(fitted - given) <= 1e-9 * np.nanstd(fitted, axis=0))
    if not same.all():
        raise _changed([name for name, ok in zip(names, same.all(axis=0), strict=True) if not ok])


def _changed(series: list[str]) -> ValueError:
    return ValueError(
        f"The model is not fitted to the data's own values of {listing(series)}, up to the end of "
        "the window, so it cannot forecast the rows that follow. Make logs, differences, lags and "
        "trends columns of the data before bs.backtest, and leave scaling to the model."
    )


Outlook = Callable[[InferenceData, pd.DataFrame, pd.DataFrame, Generator, Levels], Scores]
OUTLOOKS: dict[str, Outlook] = {
    "var": _var,
    "regression": _regression,
    "quantile_regression": _quantile_regression,
    "tvp_regression": _tvp,
    "dynamic_averaging": _tvp,
}
"""By the ``model`` of a fit's description. Each takes the fit, its window, the rows ahead, and the
levels of the quantiles that are wanted."""
NO_OUTLOOK = {
    "factor_model": "A factor model has no dynamics to forecast with. Fit it inside your function, "
    "and return a bs.var of its bs.factor_scores.",
    "treatment_effect": "A treatment effect is not a forecast. Return a bs.regression that has the "
    "treatment in keep=.",
}
