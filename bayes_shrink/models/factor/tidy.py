"""A factor model's part of ``bs.tidy``: each value given the earlier series in its row."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from bayes_shrink.models.factor.completion import PARAMETERS
from bayes_shrink.models.factor.fit import FactorFit
from bayes_shrink.results.cells import by_value
from bayes_shrink.results.pooled import Array

_BLOCK = 2**20  # numbers


def tidy_groups(fit: FactorFit) -> dict[str, xr.Dataset]:
    """The fit's groups, aligned, with each row's term of log-likelihood split among its series."""
    return by_value(fit, _forecasts(fit)) | {"posterior": fit.posterior}


def _forecasts(fit: FactorFit) -> Iterator[tuple[Array, Array]]:
    """Yield forecast errors and their sds, (draw, row, series), with the factors integrated out."""
    y = fit.y.to_numpy()
    held = {name: fit.posterior[name].to_numpy() for name in PARAMETERS if name in fit.posterior}
    held = {name: x.reshape(fit.total, *x.shape[2:]) for name, x in held.items()}
    width = max(1, _BLOCK // (y.size + len(y) * len(fit.factors) ** 2))
    for start in range(0, fit.total, width):
        yield _filter(y, {name: x[start : start + width] for name, x in held.items()})


def _filter(y: Array, draws: dict[str, Array]) -> tuple[Array, Array]:
    """Learn each row's factors from one series after another, as a Kalman filter does."""
    count, series, size = draws["loadings"].shape
    noise = draws["noise_sd"].reshape(count, -1, series) ** 2
    factor_sd = draws.get("factor_sd", np.ones((count, size))).reshape(count, -1, size)
    covariance = factor_sd[..., None] ** 2 * np.eye(size)  # one for all rows, until they differ
    mean = np.zeros((count, len(y), size))
    errors = y - draws.get("intercept", np.zeros((count, series)))[:, None]
    sd = np.empty(errors.shape)
    for i, seen in enumerate(~np.isnan(y.T)):
        loading = draws["loadings"][:, i]
        pull = np.einsum("dtjk,dk->dtj", covariance, loading)
        variance = np.maximum(np.einsum("dtj,dj->dt", pull, loading), 0.0) + noise[..., i]
        errors[..., i] -= np.einsum("dtj,dj->dt", mean, loading)
        sd[..., i] = np.sqrt(variance)
        gain = pull / variance[..., None] * (1.0 if seen.all() else seen[:, None])
        mean += gain * np.nan_to_num(errors[..., i, None])
        covariance = covariance - gain[..., :, None] * pull[..., None, :]
    return errors, sd
