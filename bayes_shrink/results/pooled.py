"""Inference data, read as the fit of a model with more than one vector of coefficients."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from bayes_shrink.data.memory import check_fits
from bayes_shrink.results.fit import Fit

Array = NDArray[np.float64]
WHOLE = "Pass the whole fit, or select along 'chain' and 'draw' alone."


class PooledFit(Fit, ABC):
    """A fit whose draws are pooled over the chains. ``kept`` lists the draws still in use."""

    def __init__(self, idata: Any) -> None:
        super().__init__(idata)
        self.total = self.posterior.sizes["chain"] * self.posterior.sizes["draw"]
        self.kept = np.arange(self.total)

    @abstractmethod
    def rows(self) -> tuple[Array, pd.Index]:
        """The draws that ``bs.summary`` tabulates, as (chain, draw, row), and the rows' labels."""

    def row_inclusion(self) -> pd.Series | None:
        """The inclusion probabilities of the summary's `rows`, if they have any."""
        return None

    def summary(self, tail: float) -> pd.DataFrame:
        table = self.describe(*self.rows(), tail)
        if (chances := self.row_inclusion()) is not None:
            table.insert(4, "inclusion", chances)
        return table

    def allocate(self, shape: tuple[int, ...], what: str, remedy: str = "") -> Array:
        """Allocate an array of shape (kept draw, *shape), after checking that it fits in memory."""
        thin = "Thin the fit with idata.sel(draw=slice(None, None, 10))."
        check_fits(self.kept.size * int(np.prod(shape)), what, f"{thin} {remedy}".strip())
        return np.empty((self.kept.size, *shape))

    def label(
        self, values: Array, coords: Mapping[str, Any], name: str, **attrs: Any
    ) -> xr.DataArray:
        """Give a result its chains back. If draws were left out, the rest make one chain."""
        leading = {dim: self.posterior[dim].to_numpy() for dim in ("chain", "draw")}
        if self.kept.size < self.total:
            leading = {"chain": np.zeros(1, int), "draw": self.kept}
        coords = leading | dict(coords)
        shape = [len(labels) for labels in coords.values()]
        return xr.DataArray(values.reshape(shape), coords, list(coords), name, attrs)

    def label_covariances(self, values: Array, names: list[str]) -> xr.DataArray:
        """Label covariance matrices of the shape (draw, series, series), as `label` does."""
        return self.label(values, {"variable": names, "variable_": names}, "covariance")
