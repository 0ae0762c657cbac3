"""Inference data, read as the fit of a quantile regression."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayes_shrink._compat import InferenceData, from_groups, to_groups
from bayes_shrink.data.description import is_described
from bayes_shrink.data.options import listing
from bayes_shrink.families.asymmetric_laplace import Array, log_density
from bayes_shrink.models.quantile.builder import MODEL
from bayes_shrink.results.fit import Fit, model_of


class QuantileFit(Fit):
    """One level of it, as ``idata.sel(quantile=0.5)`` gives, reads like a regression."""

    model, part = MODEL, "quantile"

    def __init__(self, idata: InferenceData) -> None:
        super().__init__(idata)
        if "quantile" not in self.posterior.coords:
            raise ValueError(
                "This fit has lost its 'quantile' coordinate. Select a level without drop=True."
            )
        self.levels: Array = np.sort(np.atleast_1d(self.posterior["quantile"].to_numpy()))
        self.single = "quantile" not in self.posterior.dims

    def at(self, level: float) -> InferenceData:
        """The inference data of one level."""
        return from_groups(
            {
                name: group.sel(quantile=level) if "quantile" in group.dims else group
                for name, group in self.groups.items()
            }
        )

    def each(self) -> dict[float, "QuantileFit"]:
        """Its levels, in order."""
        return {level: QuantileFit(self.at(level)) for level in self.levels.tolist()}

    def parts(self) -> dict[float, "QuantileFit"]:
        return {} if self.single else self.each()

    def tabulate(self, table: Callable[[Fit], pd.DataFrame]) -> pd.DataFrame:
        """A regression's ``table`` of each level, under an outer index of the levels."""
        if self.single:
            return table(self)
        tables = {level: table(fit) for level, fit in self.each().items()}
        return pd.concat(tables, names=["quantile", "term"])

    def by_level(self, name: str) -> xr.DataArray:
        """A variable as (chain, draw, quantile, ...), even if it is known or was selected from."""
        values = self.draws(name)
        if "quantile" not in values.dims:
            values = values.drop_vars("quantile", errors="ignore").expand_dims(quantile=self.levels)
        return values.sortby("quantile").transpose("chain", "draw", "quantile", ...)

    def response(self) -> Array:
        """The y that was fitted."""
        return np.asarray(np.atleast_2d(self.data()[1])[0])

    def deviance_at_means(self) -> float:
        sigma = float(self.draws("sigma").mean())
        return float(-2 * log_density(self.response() - self.at_means(), sigma, self.levels).sum())


def is_quantile(idata: InferenceData) -> bool:
    """Whether this is such a fit. It may be anyone's inference data."""
    return is_described(to_groups(idata)) and model_of(idata) == MODEL


def shared_levels(fits: Mapping[Any, InferenceData]) -> dict[float, dict[Any, InferenceData]]:
    """The fits by the levels that all have. It is empty if there is nothing to split."""
    read = {name: QuantileFit(idata) for name, idata in fits.items() if is_quantile(idata)}
    if not read:
        return {}
    if others := [name for name in fits if name not in read]:
        raise ValueError(
            f"{next(iter(read))!r} has a working likelihood for each quantile, and {others[0]!r} a "
            "density of y, so they cannot be ranked together. Compare their pinball losses with "
            "bs.backtest."
        )
    shared = sorted(set.intersection(*(set(fit.levels.tolist()) for fit in read.values())))
    if not shared:
        held = "; ".join(f"{name!r} has {listing(fit.levels)}" for name, fit in read.items())
        raise ValueError(f"Fits are compared level by level, and these share none: {held}.")
    if all(fit.single for fit in read.values()):
        return {}
    return {level: {name: fit.at(level) for name, fit in read.items()} for level in shared}
