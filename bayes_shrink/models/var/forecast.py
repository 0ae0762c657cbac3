"""A VAR's forecasts: free, or conditional on paths that chosen series must follow."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.random import Generator
from numpy.typing import NDArray

from bayes_shrink.data.calendar import spell
from bayes_shrink.data.columns import to_numbers
from bayes_shrink.data.frames import is_labelled, keep_labels
from bayes_shrink.data.gaps import check_finite
from bayes_shrink.models.var.fit import VarFit
from bayes_shrink.models.var.process import Array, Process, invert_factor
from bayes_shrink.models.var.stability import screen, warn_of_overflow
from bayes_shrink.priors.machinery.log_variances import floored_sd, future_log_variances
from bayes_shrink.results.future import by_step, future_exog, read_paths


def forecast_var(
    fit: VarFit,
    steps: int,
    ragged: int,
    exog: Any,
    kind: str,
    rng: Generator,
    conditions: Any,
    stable_only: bool,
) -> xr.DataArray:
    """``bs.forecast`` of a VAR, which begins ``ragged`` dates before the end of the data."""
    values = fit.panel.to_numpy()
    dates = fit.future(steps)
    regressors = future_exog(fit, exog, dates) if steps else fit.exog[:0]
    wanted = read_conditions(fit, conditions, dates)
    attrs = screen(fit, stable_only)

    paths = fit.allocate((ragged + steps, fit.n), "The forecasts")
    fixed = int(np.sum(~np.isnan(wanted)))
    size = steps * fit.n * (1 + (fixed and fixed + fit.n)) + values.size * bool(
        np.isnan(values).any()
    )
    for part, variables, process in fit.blocks(size):
        past, sd = process.completed(values), future_sds(fit, variables, steps, rng)
        shocks = sd * rng.standard_normal(sd.shape) * (kind == "response")
        paths[part, :ragged] = past[:, len(values) - ragged :]
        if steps:
            paths[part, ragged:] = process.project(past, regressors, shocks)
        if fixed:
            shocks += _correction(process, sd, wanted - paths[part, ragged:], ~np.isnan(wanted))
            free = process.project(past, regressors, shocks)
            paths[part, ragged:] = np.where(np.isnan(wanted), free, wanted)
    warn_of_overflow(paths)
    times = np.append(fit.dates[fit.dates.size - ragged :], dates) if ragged else dates
    return fit.label(paths, {"time": times, "variable": fit.series}, "y", **attrs)


def future_sds(fit: VarFit, variables: Mapping[str, Array], steps: int, rng: Generator) -> Array:
    """Draw the standard deviations of the shocks to come, as (draw, step, equation)."""
    if not fit.changing:
        return np.repeat(variables["shock_sd"][:, None], steps, axis=1)
    level, now = variables["volatility_level"], variables["log_variance"][:, -1]
    persistence = variables["volatility_persistence"] if fit.mean_reverting else 1.0
    logs = future_log_variances(rng, now, level, persistence, variables["volatility_scale"], steps)
    return np.asarray(floored_sd(logs, fit.shock_unit))


def _correction(process: Process, sd: Array, gaps: Array, fixed: np.ndarray) -> Array:
    """The smallest change in the shocks that closes the gaps.

    Added to a free draw, it gives a draw of the conditional normal distribution.
    """
    count, steps, n = sd.shape
    responses = process.respond(invert_factor(process.factor), steps - 1)
    effects = np.zeros((count, fixed.sum(), steps, n))
    for k, (step, series) in enumerate(np.argwhere(fixed)):
        effects[:, k, : step + 1] = responses[:, step::-1, series] * sd[:, : step + 1]
    q, r = np.linalg.qr(effects.reshape(count, -1, steps * n).mT)
    lengths = np.linalg.norm(r, axis=1)[..., None]
    weights = np.linalg.solve(r.mT / lengths, gaps[:, fixed, None] / lengths)
    return np.asarray((q @ weights).reshape(sd.shape) * sd)


def read_conditions(fit: VarFit, conditions: Any, dates: NDArray[Any]) -> Array:
    """The paths that a forecast must follow, (date, series), with NaN wherever it is free."""
    paths = np.full((dates.size, fit.n), np.nan)
    if conditions is None:
        return paths
    if not is_labelled(keep_labels(conditions)):
        raise TypeError(
            "conditions must be a dict of paths by series, such as {'rate': [2.0, 2.25]}, or a "
            f"data frame, not {conditions!r}."
        )
    for name, path in read_paths(conditions, "conditions").items():
        column, (values, unused) = (
            fit.position(name, "conditions"),
            by_step(fit, path, dates, "conditions"),
        )
        if unused:
            if cause := fit.calendar.mismatch(np.append(fit.dates[-1:], dates), unused[0]):
                raise ValueError(
                    f"The date {spell(unused[0])!r} of the condition on {name!r} {cause}"
                )
            ends = [fit.calendar.spell(date) for date in (*dates[:1], *dates[-1:])]
            span = f" from {' to '.join(ends)}" if ends else ""
            raise ValueError(
                f"The condition on {name!r} at {spell(unused[0])} lies outside the {dates.size} "
                f"steps{span}. A value that is known for an earlier date belongs in the data."
            )
        paths[:, column] = to_numbers(values.rename(name))
    check_finite(pd.DataFrame(paths, dates, fit.series).fillna(0.0))
    return paths
