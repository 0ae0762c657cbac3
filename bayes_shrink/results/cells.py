"""Single observed values: their labels, and their terms of a likelihood that joins several."""

import math
import zlib
from collections.abc import Iterable

import numpy as np
import xarray as xr

from bayes_shrink.data.calendar import spell
from bayes_shrink.data.memory import check_fits
from bayes_shrink.results.pooled import Array, PooledFit


def cell_labels(chosen: xr.DataArray) -> list[str]:
    """Label each true entry of ``chosen`` by its coordinates, row by row."""
    axes = [chosen[dim].to_numpy() for dim in chosen.dims]
    return [
        " ".join(spell(axis[k]) for axis, k in zip(axes, at, strict=True))
        for at in np.argwhere(chosen.to_numpy())
    ]


def by_value(fit: PooledFit, forecasts: Iterable[tuple[Array, Array]]) -> dict[str, xr.Dataset]:
    """The fit's groups, with the log-likelihood and the replicates of y made value by value.

    ``forecasts`` yields the error and the standard deviation of each value's normal forecast from
    the values before it, for a block of draws at a time. The terms then add up to the likelihood,
    and each replicate comes from the density of its own term, as LOO-PIT assumes.
    """
    groups = dict(fit.groups)
    wanted = [x for x in ("log_likelihood", "posterior_predictive") if "y" in groups.get(x, ())]
    if not wanted:
        return groups
    y = groups["observed_data"]["y"]
    check_fits(
        len(wanted) * fit.total * y.size,
        "The draws for each observed value",
        "Thin the fit with idata.sel(draw=slice(None, None, 10)).",
    )
    made, start = {name: np.empty((fit.total, *y.shape)) for name in wanted}, 0
    if "posterior_predictive" in made:  # the run's seed made these replicates, and they seed ours
        first = groups["posterior_predictive"]["y"].to_numpy().flat[: y.size]
        rng = np.random.default_rng(zlib.crc32(first.tobytes()))
    for errors, sd in forecasts:
        part = slice(start, start := start + len(errors))
        if "log_likelihood" in made:
            density = -0.5 * (errors / sd) ** 2 - np.log(math.sqrt(2 * math.pi) * sd)
            made["log_likelihood"][part] = density
        if "posterior_predictive" in made:
            noise = sd * rng.standard_normal(errors.shape)
            made["posterior_predictive"][part] = y.to_numpy() - errors + noise
    leading = {dim: fit.posterior[dim].to_numpy() for dim in ("chain", "draw")}
    for name, values in made.items():
        values = values.reshape(*map(len, leading.values()), *y.shape)
        own = xr.Dataset({"y": ((*leading, *y.dims), values)}, leading | dict(y.coords))
        others = groups[name].drop_vars("y")
        groups[name] = own.merge(others, join="left") if others else own
    return groups
