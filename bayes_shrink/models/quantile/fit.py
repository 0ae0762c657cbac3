"""Inference data, read as the fit of a quantile regression."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from bayes_shrink._compat import InferenceData, from_groups
from bayes_shrink.data.options import listing
from bayes_shrink.families.asymmetric_laplace import Array, AsymmetricLaplace
from bayes_shrink.families.family import Likelihood
from bayes_shrink.models.quantile.prediction import predict_quantiles
from bayes_shrink.results.fit import Groups, fit_class
from bayes_shrink.results.linear import LinearFit

_MOST_SHOWN = 7  # levels in one chart


class QuantileFit(LinearFit):
    """The fit of a quantile regression.

    One level of it, as ``idata.sel(quantile=0.5)`` gives, reads like a regression.
    """

    part = "quantile"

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
        """A fit for each quantile level, in order."""
        return {level: QuantileFit(self.at(level)) for level in self.levels.tolist()}

    def parts(self) -> dict[float, "QuantileFit"]:
        return {} if self.single else self.each()

    def chart_parts(self, of_priors: bool) -> dict[str, "QuantileFit"]:
        if self.single:
            return {}
        shown = self.levels[np.linspace(0, self.levels.size - 1, _MOST_SHOWN).round().astype(int)]
        return {f"quantile {x:g}": QuantileFit(self.at(x)) for x in np.unique(shown)}

    @property
    def family(self) -> Likelihood:
        return AsymmetricLaplace(self.levels)

    def predict(self, X_new: Any, kind: str, noncrossing: Any, random_seed: Any) -> xr.DataArray:
        return predict_quantiles(self, self.new_rows(X_new), noncrossing)

    def by_level(self, name: str) -> xr.DataArray:
        """A variable as (chain, draw, quantile, ...), even if it is known or was selected from."""
        values = self.draws(name)
        if "quantile" not in values.dims:
            values = values.drop_vars("quantile", errors="ignore").expand_dims(quantile=self.levels)
        return values.sortby("quantile").transpose("chain", "draw", "quantile", ...)

    def response(self) -> Array:
        return np.asarray(np.atleast_2d(self.data()[1])[0])

    @classmethod
    def check_log_likelihood(cls, groups: Groups, subject: str) -> None:
        if "adjustment" in groups["posterior"].attrs:
            raise ValueError(
                f"{subject} is from bs.adjust_intervals. Compare the fit that it was given."
            )

    @classmethod
    def split_for_comparison(
        cls, fits: Mapping[Any, InferenceData]
    ) -> dict[float, dict[Any, InferenceData]]:
        read = {name: cls(idata) for name, idata in fits.items() if fit_class(idata) is cls}
        if others := [name for name in fits if name not in read]:
            raise ValueError(
                f"{next(iter(read))!r} has a working likelihood for each quantile, and "
                f"{others[0]!r} a density of y, so they cannot be ranked together. Compare their "
                "pinball losses with bs.backtest."
            )
        shared = sorted(set.intersection(*(set(fit.levels.tolist()) for fit in read.values())))
        if not shared:
            held = "; ".join(f"{name!r} has {listing(fit.levels)}" for name, fit in read.items())
            raise ValueError(f"Fits are compared level by level, and these share none: {held}.")
        if all(fit.single for fit in read.values()):
            return {}
        return {level: {name: fit.at(level) for name, fit in read.items()} for level in shared}
