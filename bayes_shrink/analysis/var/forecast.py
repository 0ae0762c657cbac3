"""``bs.forecast``."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.random import Generator

from bayes_shrink._compat import InferenceData
from bayes_shrink.analysis.var.fit import VarFit
from bayes_shrink.analysis.var.future import future_exog, read_conditions
from bayes_shrink.analysis.var.stability import screen, warn_of_overflow
from bayes_shrink.data.options import check_choice, check_count, check_flags, checks_keywords
from bayes_shrink.inference.settings import to_seed
from bayes_shrink.models.var.process import Array, Process, floored_sd, invert_factor


@checks_keywords
def forecast(
    idata: InferenceData,
    steps: int,
    *,
    conditions: Any = None,
    exog: Any = None,
    kind: str = "response",
    nowcast: bool = False,
    stable_only: bool = False,
    random_seed: Any = None,
) -> xr.DataArray:
    """Draw a path of all series into the future, one for each posterior draw.

    Parameters
    ----------
    idata
        A fit of ``bs.var``, fresh or read from a file.
    steps
        The number of dates after the last row of the data.
    conditions
        Paths that chosen series must follow: a dict such as ``{"rate": [2.0, None, 2.5]}``, in
        which a lone number holds at all steps, or a data frame on the future dates. A list begins
        after the last row of the data, and missing values are free.
        All shocks adjust (Waggoner and Zha 1999), and the parameters do not.
    exog
        The exogenous regressors at those dates, if the model has any.
    kind
        ``"response"`` draws new values, errors included. ``"mean"`` gives their expectation.
    nowcast
        Whether to begin at the ragged end of the data, with each draw's values of the unknowns
        there. ``steps`` may then be 0.
    stable_only
        Whether to leave out explosive draws. The rest then make one chain.
    random_seed
        The seed of the errors, and of their future volatility.

    Returns
    -------
    xarray.DataArray
        With dimensions (chain, draw, time, variable). Its attribute ``explosive_share`` is that of
        ``draws_checked`` evenly spaced draws.

    Examples
    --------
    >>> bs.forecast(idata, 8).quantile([0.05, 0.5, 0.95], dim=("chain", "draw"))
    >>> bs.forecast(idata, 8, conditions={"tbilrate": [0.25] * 4})
    """
    check_choice("kind", kind, ["response", "mean"])
    check_flags(nowcast=nowcast)
    fit, rng = VarFit(idata), np.random.default_rng(to_seed(random_seed))
    values = fit.panel.to_numpy()
    ragged = int(np.argmin(np.isnan(values).any(axis=1)[::-1])) if nowcast else 0
    steps = check_count("steps", steps, least=0 if ragged else 1)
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
    """(draw, step, equation): the standard deviations of the shocks to come."""
    if not fit.changing:
        return np.repeat(variables["shock_sd"][:, None], steps, axis=1)
    level, now = variables["volatility_level"], variables["log_variance"][:, -1]
    persistence = variables["volatility_persistence"] if fit.mean_reverting else 1.0
    logs = variables["volatility_scale"][:, None] * rng.standard_normal((len(now), steps, fit.n))
    for step in range(steps):
        now = logs[:, step] = level + persistence * (now - level) + logs[:, step]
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
