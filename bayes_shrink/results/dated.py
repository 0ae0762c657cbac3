"""Inference data, read as the fit of a model of time series."""

from abc import abstractmethod
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from bayes_shrink.data.calendar import Calendar
from bayes_shrink.results.pooled import WHOLE, PooledFit


def put_in_order(fit: PooledFit, *dims: str) -> None:
    """Undo any sorting of a fit along these dimensions of time. The user's object is unchanged."""

    def ordered(group: xr.Dataset) -> xr.Dataset:
        for dim in dims:
            index = group.indexes.get(dim)
            if index is None or (dim == "missing" and index.dtype.kind not in "Miuf"):
                continue
            if index.has_duplicates:
                raise ValueError(f"This fit repeats some of its dates along {dim!r}. {WHOLE}")
            if not index.is_monotonic_increasing:
                group = group.sortby(dim)
        return group

    fit.groups = {name: ordered(group) for name, group in fit.groups.items()}
    fit.posterior = ordered(fit.posterior)


class DatedFit(PooledFit):
    """The fit of a model of time series, whose dates follow a `Calendar`."""

    def __init__(self, idata: Any) -> None:
        super().__init__(idata)
        self.calendar = Calendar.read(self.description)
        put_in_order(self, "time", "later_time", "presample", "missing")

    @property
    @abstractmethod
    def panel(self) -> xr.DataArray:
        """The series as (time, variable)."""

    def future(self, steps: int) -> NDArray[Any]:
        """The dates that follow the data."""
        return self.calendar.after(self.panel["time"].to_numpy()[-1], steps)

    def ragged_end(self) -> int:
        """The number of last dates at which some value is unknown."""
        return int(np.argmin(self.panel.isnull().any("variable").to_numpy()[::-1]))
