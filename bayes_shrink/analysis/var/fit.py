"""Inference data, read as the fit of a vector autoregression."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from bayes_shrink.analysis.fit import Fit
from bayes_shrink.data.calendar import Calendar
from bayes_shrink.data.memory import check_fits
from bayes_shrink.data.options import listing, suggestion
from bayes_shrink.models.var.process import Array, Process

_BLOCK = 2**20  # numbers
_DIMS = {
    "coef": ("lag", "equation", "variable"),
    "intercept": ("equation",),
    "exog_coef": ("equation", "exogenous"),
    "contemporaneous": ("pair",),
    "shock_sd": ("equation",),
    "log_variance": ("time", "equation"),
    "volatility_level": ("equation",),
    "volatility_persistence": ("equation",),
    "volatility_scale": ("equation",),
    "y_missing": ("missing",),
}
_WHOLE = "Pass the whole fit, or select along 'chain' and 'draw' alone."


class VarFit(Fit):
    """Its draws are pooled over the chains, and ``kept`` lists those that are still in use."""

    model = "var"

    def __init__(self, idata: Any) -> None:
        super().__init__(idata)
        self.series: list[str] = self.description["series"]
        self.n, self.lags = len(self.series), int(self.description["lags"])
        self.changing = self.description["volatility"] is not None
        self.mean_reverting = self.changing and self.description["volatility"]["persistence_prior"]
        self.calendar = Calendar(**self.description["calendar"])
        self.shock_unit = np.array(self.description["shock_unit"])
        self.total = self.posterior.sizes["chain"] * self.posterior.sizes["draw"]
        self.kept = np.arange(self.total)

    @cached_property
    def variables(self) -> dict[str, Array]:
        """Those that define the process, with one leading axis of draws."""
        about, posterior = self.description, self.posterior
        needed = {
            "coef": True,
            "intercept": about["intercept"],
            "exog_coef": about["encoding"],
            "contemporaneous": self.n > 1,
            "log_variance" if self.changing else "shock_sd": True,
            "volatility_level": self.changing,
            "volatility_scale": self.changing,
            "volatility_persistence": self.mean_reverting,
            "y_missing": about["unknowns"],
        }
        if lacking := [name for name, wanted in needed.items() if wanted and name not in posterior]:
            raise ValueError(f"This fit has no draws of {listing(lacking)}. {_WHOLE}")
        labels = {"equation": self.series, "variable": self.series, "lag": range(1, self.lags + 1)}
        sizes = {"pair": self.n * (self.n - 1) // 2, "missing": about["unknowns"]}
        sizes["time"] = about["dates"]
        for dim in {*labels, *sizes} & set(posterior.coords):
            held = np.atleast_1d(posterior[dim]).tolist()
            whole = held == list(labels[dim]) if dim in labels else len(held) == sizes[dim]
            if not whole or dim not in posterior.dims:
                raise ValueError(f"This fit has been cut or reordered along {dim!r}. {_WHOLE}")
        arrays = {
            name: posterior[name].transpose("chain", "draw", *dims).to_numpy()
            for name, dims in _DIMS.items()
            if name in posterior
        }
        return {name: x.reshape(self.total, *x.shape[2:]) for name, x in arrays.items()}

    @cached_property
    def panel(self) -> xr.DataArray:
        """The series as (time, variable), from the first of the rows that were conditioned on."""
        if not self.has("y_presample") or "y" not in self.groups.get("observed_data", ()):
            raise ValueError(f"This fit lacks its constant_data or observed_data. {_WHOLE}")
        first = self.groups["constant_data"]["y_presample"].rename(presample="time")
        panel = xr.concat([first, self.groups["observed_data"]["y"]], "time")
        if panel.shape != (self.lags + self.description["dates"], self.n):
            raise ValueError(f"This fit's data have been cut. {_WHOLE}")
        return panel

    @property
    def dates(self) -> NDArray[Any]:
        """Those that were fitted."""
        return self.panel["time"].to_numpy()[self.lags :]

    @property
    def exog(self) -> Array:
        """The exogenous regressors at those dates."""
        if self.description["encoding"] is None:
            return np.empty((self.dates.size, 0))
        return self.groups["constant_data"]["exog"].to_numpy()

    def future(self, steps: int) -> NDArray[Any]:
        """The dates that follow the data."""
        return self.calendar.after(self.dates[-1], steps)

    def date_index(self, at: Any) -> int:
        """Where ``at`` stands in `Process.shock_sd`. None is the last date."""
        position = -1 if at is None else self.calendar.locate(self.dates, at, "at")
        return position if self.changing else -1

    def position(self, name: Any, option: str) -> int:
        """That of a series that the user names."""
        if str(name) not in self.series:
            raise ValueError(
                f"{option} names {name!r}, which is not a series.{suggestion(name, self.series)} "
                f"The series are {listing(self.series)}."
            )
        return self.series.index(str(name))

    def blocks(
        self, size: int, which: Any = None
    ) -> Iterator[tuple[slice, dict[str, Array], Process]]:
        """The kept draws, or ``which``, a few at a time. Each will need about ``size`` numbers."""
        which = self.kept if which is None else which
        width = max(1, _BLOCK // (size + self.lags * self.n**2))
        for start in range(0, which.size, width):
            part = slice(start, start + width)
            variables = {name: x[which[part]] for name, x in self.variables.items()}
            yield part, variables, Process.of(variables, self.shock_unit)

    def allocate(self, shape: tuple[int, ...], what: str, remedy: str = "") -> Array:
        """Room for a result of this shape from each kept draw."""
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
