"""A time-varying regression's part of ``bs.tidy``: each value given the earlier dates."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from bayes_shrink.blocks.statespace.kalman import StateSpace, find_gains, forecast_errors
from bayes_shrink.engine.direct import call
from bayes_shrink.engine.kernel import Vector, kernel
from bayes_shrink.models.tvp.fit import TvpFit
from bayes_shrink.models.tvp.forms import FORMS
from bayes_shrink.models.tvp.likelihood import filter_inputs
from bayes_shrink.results.cells import by_value
from bayes_shrink.results.pooled import Array


def tidy_groups(fit: TvpFit) -> dict[str, xr.Dataset]:
    """The fit's groups. Where the log-likelihood looks one step ahead, the replicates do too."""
    if fit.filtered or not fit.description["integrates"]:
        return dict(fit.groups)
    return by_value(fit, _forecasts(fit))


def _forecasts(fit: TvpFit) -> Iterator[tuple[Array, Array]]:
    """Yield forecast errors and their sds, (draw, date), with the states integrated out."""
    form, (X, y) = FORMS[fit.description["dynamics"]], fit.data()
    for values in fit.blocks():
        inputs = filter_inputs(form, fit.terms, X, y, values)
        errors, precision = np.swapaxes([call(_one_step, *each) for each in inputs], 0, 1)
        yield errors, np.where(np.isnan(y), np.nan, precision) ** -0.5


@kernel
def _one_step(system: StateSpace, y: Vector) -> tuple[Vector, Vector]:
    """The error and the precision of each date's forecast."""
    gains = find_gains(system)
    return forecast_errors(system, gains, y), gains.precision
