"""Forecasts from coefficients that go on changing."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.random import Generator

from bayes_shrink.models.tvp.fit import TvpFit
from bayes_shrink.models.tvp.forgetting.average import run
from bayes_shrink.models.tvp.form import Past
from bayes_shrink.models.tvp.forms import FORMS
from bayes_shrink.models.tvp.likelihood import regression_line
from bayes_shrink.priors.machinery.log_variances import floored_sd, future_log_variances
from bayes_shrink.results.future import future_exog
from bayes_shrink.results.pooled import Array


class Future(NamedTuple):
    """Draws of a time-varying regression at the dates to come. Each field is (draw, step)."""

    line: Array
    """The regression line, at drawn coefficients."""
    sigma: Array
    mean: Array
    sd: Array
    """With ``mean``, y's normal law once the coefficients' normal part is integrated out."""

    def draw(self, rng: Generator) -> Array:
        """Draw new values of y, as (draw, step)."""
        return rng.normal(self.line, self.sigma)


def forecast_tvp(
    fit: TvpFit,
    steps: int,
    ragged: int,
    exog: Any,
    kind: str,
    rng: Generator,
    conditions: Any,
    stable_only: bool,
) -> xr.DataArray:
    """``bs.forecast`` of a time-varying regression, from ``ragged`` dates before the data end."""
    if conditions is not None or stable_only:
        raise ValueError(
            f"{'stable_only' if conditions is None else 'conditions'}= is for a VAR. Give the "
            "future predictors of a regression as exog=."
        )
    dates, values, X = fit.future(steps), fit.variables, fit.data()[0]
    paths = fit.allocate((ragged + steps, 1), "The forecasts")
    if ragged:
        last = {k: values[k][:, -ragged:] for k in ("beta", "intercept") if k in values}
        paths[:, :ragged, 0] = line = regression_line(X[-ragged:], last)
        if kind == "response":
            own = rng.normal(line, values["sigma"][:, -ragged:])
            paths[:, :ragged, 0] = values.get("y_missing", own)[:, -ragged:]
    if steps:
        future = look_ahead(fit, future_exog(fit, exog, dates), rng)
        paths[:, ragged:, 0] = future.draw(rng) if kind == "response" else future.line
    times = np.append(fit.dates[fit.dates.size - ragged :], dates) if ragged else dates
    return fit.label(paths, {"time": times, "variable": [fit.response]}, "y")


def look_ahead(fit: TvpFit, X: Array, rng: Generator) -> Future:
    """Draw the `Future` at the dates that follow the data, where the predictors are X."""
    terms, values, about, steps = fit.terms, fit.variables, fit.description, len(X)
    if fit.filtered:
        return _filter_on(fit, X, rng)
    fit.allocate((steps, 6 * len(terms.names)), "The future coefficients")
    last = terms.joined(values["beta"][:, -1], values["intercept"][:, -1] if terms.first else None)
    past = Past(values, last, terms, about["options"])
    ahead, columns = FORMS[about["dynamics"]].project(rng, past, steps), terms.columns(X)
    line, mean = (terms.y_centre + np.sum(x * columns, axis=-1) for x in ahead[:2])
    sigma = _future_sigma(fit, steps, rng)
    return Future(line, sigma, mean, np.sqrt(sigma**2 + np.sum(ahead.variance * columns**2, -1)))


def _future_sigma(fit: TvpFit, steps: int, rng: Generator) -> Array:
    """Draw sigma, (draw, step). CAVI's discounted variance has no law of motion, so it stays."""
    values, prior = fit.variables, fit.description["volatility"]
    if prior is None or fit.posterior.attrs.get("method") == "cavi":
        return np.repeat(values["sigma"][:, -1:], steps, axis=1)
    persistence = values["volatility_persistence"] if prior["persistence_prior"] else 1.0
    now, level = values["log_variance"][:, -1], values["volatility_level"]
    logs = future_log_variances(rng, now, level, persistence, values["volatility_scale"], steps)
    return np.asarray(floored_sd(logs, fit.description["shock_unit"]))


def _filter_on(fit: TvpFit, X: Array, rng: Generator) -> Future:
    """Draw the `Future` of dynamic averaging, by filtering on through a gap at the end of y."""
    (before, y), steps = fit.data(), len(X)
    longer = np.vstack([before, X]), np.append(y, np.full(steps, np.nan))
    drawn = run(fit.terms, *longer, fit.description["options"], fit.total, rng)[0]
    values = {name: x[:, -steps:] for name, x in drawn.items()}
    line = regression_line(X, values)
    return Future(line, values["sigma"], line, values["sigma"])
