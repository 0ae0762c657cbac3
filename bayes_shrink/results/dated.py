"""Inference data, read as the fit of a model of time series."""

from abc import abstractmethod
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from bayes_shrink.data.calendar import Calendar
from bayes_shrink.results.pooled import PooledFit


class DatedFit(PooledFit):
    """The fit of a model of time series, whose dates follow a `Calendar`."""

    def __init__(self, idata: Any) -> None:
        super().__init__(idata)
        self.calendar = Calendar(**self.description["calendar"])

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
