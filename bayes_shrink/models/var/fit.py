"""Inference data, read as the fit of a vector autoregression."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from bayes_shrink.data.options import listing, suggestion
from bayes_shrink.models.var.process import Array, Process
from bayes_shrink.results.dated import DatedFit
from bayes_shrink.results.plots.bands import choose_labels
from bayes_shrink.results.pooled import WHOLE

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


class VarFit(DatedFit):
    """The fit of a VAR. Inclusion is that of each lag coefficient, in the model's own form."""

    def __init__(self, idata: Any) -> None:
        super().__init__(idata)
        self.series: list[str] = self.description["series"]
        self.n, self.lags = len(self.series), int(self.description["lags"])
        self.changing = self.description["volatility"] is not None
        self.mean_reverting = self.changing and self.description["volatility"]["persistence_prior"]
        self.shock_unit = np.array(self.description["shock_unit"])

    @cached_property
    def variables(self) -> dict[str, Array]:
        """The variables that define the process, with one leading axis of draws."""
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
            raise ValueError(f"This fit has no draws of {listing(lacking)}. {WHOLE}")
        labels = {"equation": self.series, "variable": self.series, "lag": range(1, self.lags + 1)}
        sizes = {"pair": self.n * (self.n - 1) // 2, "missing": about["unknowns"]}
        sizes["time"] = about["dates"]
        for dim in {*labels, *sizes} & set(posterior.coords):
            held = np.atleast_1d(posterior[dim]).tolist()
            whole = held == list(labels[dim]) if dim in labels else len(held) == sizes[dim]
            if not whole or dim not in posterior.dims:
                raise ValueError(f"This fit has been cut or reordered along {dim!r}. {WHOLE}")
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
            raise ValueError(f"This fit lacks its constant_data or observed_data. {WHOLE}")
        known, y = self.groups["constant_data"], self.groups["observed_data"]["y"]
        first, dates = known["y_presample"], self.description["dates"]
        shapes = first.shape, y.shape, known.get("exog", y).shape[:1]
        if shapes != ((self.lags, self.n), (dates, self.n), (dates,)):
            raise ValueError(f"This fit's data have been cut. {WHOLE}")
        return xr.concat([first.rename(presample="time"), y], "time")

    @property
    def dates(self) -> NDArray[Any]:
        """The dates that were fitted, which follow the first ``lags`` rows."""
        return self.panel["time"].to_numpy()[self.lags :]

    @property
    def exog(self) -> Array:
        """The exogenous regressors at the fitted dates, (date, regressor)."""
        if self.description["encoding"] is None:
            return np.empty((self.dates.size, 0))
        return self.groups["constant_data"]["exog"].to_numpy()

    def date_index(self, at: Any) -> int:
        """Where ``at`` stands in `Process.shock_sd`. None is the last date."""
        position = -1 if at is None else self.calendar.locate(self.dates, at, "at")
        return position if self.changing else -1

    def covariances(self, at: Any, variables: Any) -> xr.DataArray:
        names = choose_labels(xr.DataArray(self.series), variables, "variables")
        chosen = pd.Index(self.series).get_indexer(pd.Index(names))
        date, result = self.date_index(at), self.allocate((len(chosen),) * 2, "The covariances")
        for part, _, process in self.blocks(0):
            root = process.root(date)[:, 0, chosen]
            result[part] = root @ root.mT
        return self.label_covariances(result, names)

    def position(self, name: Any, option: str) -> int:
        """The position of a series that the user names in ``option``."""
        if str(name) not in self.series:
            raise ValueError(
                f"{option} names {name!r}, which is not a series.{suggestion(name, self.series)} "
                f"The series are {listing(self.series)}."
            )
        return self.series.index(str(name))

    def blocks(
        self, size: int, which: Any = None
    ) -> Iterator[tuple[slice, dict[str, Array], Process]]:
        """Yield the kept draws, or ``which``, in blocks. A draw needs about ``size`` numbers."""
        which = self.kept if which is None else which
        width = max(1, _BLOCK // (size + self.lags * self.n**2))
        for start in range(0, which.size, width):
            part = slice(start, start + width)
            variables = {name: x[which[part]] for name, x in self.variables.items()}
            yield part, variables, Process.of(variables, self.shock_unit)

    def rows(self) -> tuple[Array, pd.MultiIndex]:
        coef = self.variables["coef"]
        parts = (
            {"intercept": self.variables["intercept"][..., None]} if self.has("intercept") else {}
        )
        names = list(parts) + self._lag_names()
        parts["coef"] = coef.transpose(0, 2, 1, 3).reshape(self.total, self.n, -1)
        if self.has("exog_coef"):
            parts["exog_coef"] = self.variables["exog_coef"]
            exogenous = map(str, self.posterior["exogenous"].to_numpy())
            names += [f"({name})" if name in [*names, "sigma"] else name for name in exogenous]
        if not self.changing:
            parts["sigma"] = self.draws("sigma").to_numpy().reshape(self.total, self.n, 1)
            names.append("sigma")
        values = np.concatenate(list(parts.values()), axis=-1)
        shape = self.posterior.sizes["chain"], self.posterior.sizes["draw"], -1
        return values.reshape(shape), self._index(names)

    def row_inclusion(self) -> pd.Series | None:
        reduced = self.description["form"] == "reduced"
        return self.inclusion() if reduced and self.has("coef_included") else None

    def inclusion(self) -> pd.Series:
        if not self.has("coef_included"):
            raise ValueError(
                "This fit has no inclusion indicators ('coef_included'), which only a selection "
                "prior gives. Fit with prior='spike_slab' or 'ssvs'."
            )
        indicators, stored = (
            self.draws("coef_included"),
            self.statistic("coef_included_probability"),
        )
        if stored is not None and stored.sizes == indicators.sizes:
            indicators = stored
        means = indicators.mean(("chain", "draw"), dtype=float).transpose(
            "equation", "lag", "variable"
        )
        if means.shape != (self.n, self.lags, self.n):
            raise ValueError("This fit has been cut. Select from the result instead.")
        return pd.Series(means.to_numpy().ravel(), self._index(self._lag_names()), name="inclusion")

    def deviance_at_means(self) -> float:
        means = {name: x.mean(axis=0, keepdims=True) for name, x in self.variables.items()}
        process = Process.of(means, self.shock_unit)
        return float(-2 * process.log_likelihood(self.panel.to_numpy(), self.exog).sum())

    def volatilities(self) -> xr.DataArray | None:
        return self.draws("sigma") if self.changing else None

    def _lag_names(self) -> list[str]:
        return [f"L{lag}.{name}" for lag in range(1, self.lags + 1) for name in self.series]

    def _index(self, names: list[str]) -> pd.MultiIndex:
        """Index rows by (equation, term), with levels in order so that pandas gives no warning."""
        codes = np.indices((self.n, len(names))).reshape(2, -1)
        return pd.MultiIndex([self.series, names], codes, names=["equation", "term"])
