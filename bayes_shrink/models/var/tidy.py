"""A VAR's part of ``bs.tidy``: each value given the earlier dates and the earlier series."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from bayes_shrink.models.var.fit import VarFit
from bayes_shrink.models.var.process import Array, invert_factor
from bayes_shrink.results.cells import by_value


def tidy_groups(fit: VarFit) -> dict[str, xr.Dataset]:
    """The fit's groups, with each date's term of log-likelihood split among its series."""
    return by_value(fit, _forecasts(fit))


def _forecasts(fit: VarFit) -> Iterator[tuple[Array, Array]]:
    """Yield forecast errors and their sds, (draw, date, series). In a full row they are shocks."""
    values = fit.panel.to_numpy()
    seen = ~np.isnan(values[fit.lags :])
    for _, _, process in fit.blocks(values.size * fit.lags):
        errors = process.errors(values, fit.exog)
        shocks = errors @ process.factor.mT
        sd = np.broadcast_to(process.shock_sd, shocks.shape).copy()
        inverse = invert_factor(process.factor)
        for t in np.flatnonzero(seen.any(axis=1) & ~seen.all(axis=1)):
            root = np.linalg.qr((inverse[:, seen[t]] * sd[:, t, None]).mT, mode="r").mT
            pivots = np.diagonal(root, axis1=1, axis2=2)
            standard = np.linalg.solve(root, errors[:, t, seen[t], None])[..., 0]
            shocks[:, t, seen[t]], sd[:, t, seen[t]] = pivots * standard, np.abs(pivots)
        yield shocks, sd
