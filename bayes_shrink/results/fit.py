"""Inference data, read as the fit of one of our models."""

from collections.abc import Callable, Mapping
from functools import cached_property
from itertools import product
from typing import Any, TypeVar, overload

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from bayes_shrink._compat import InferenceData, to_groups
from bayes_shrink.data.calendar import spell
from bayes_shrink.data.description import is_described, read_description
from bayes_shrink.inference.registry import MODELS, ModelEntry, either
from bayes_shrink.results.tabulate import describe_draws

Groups = Mapping[str, xr.Dataset]


class Fit:
    """The groups of a fit, with its description. Each shared verb is a method here.

    A model's subclass overrides what it can do better, and the rest give a plain result or refuse.
    """

    def __init__(self, idata: InferenceData) -> None:
        self.groups = to_groups(idata)
        self.description = read_description(self.groups)
        self.entry = _entry_for(self.description["model"], type(self))
        posterior = self.groups["posterior"]
        selected = [dim for dim in ("chain", "draw") if dim not in posterior.dims]  # by .sel
        self.posterior = posterior.expand_dims(selected)
        if "beta" in posterior and "predictor" not in posterior.dims:
            self.posterior = self.posterior.drop_vars("predictor").assign(
                beta=self.posterior["beta"].expand_dims("predictor")
            )

    def summary(self, tail: float) -> pd.DataFrame:
        """The table of ``bs.summary``. By default, each entry of a main variable has a row."""
        tables = []
        for name in filter(self.has, self.entry.main_variables):
            values = self.draws(name)
            cells = product(*(values[dim].to_numpy() for dim in values.dims[2:]))
            labels = [f"{name}[{', '.join(map(spell, x))}]" if x else name for x in cells]
            tables.append(self.describe(values.to_numpy(), labels, tail))
        return pd.concat(tables)

    def describe(
        self, values: NDArray[np.float64], labels: list[str] | pd.Index, tail: float
    ) -> pd.DataFrame:
        """Rows of `summary` for draws of the shape (chain, draw, ...)."""
        columns = values.reshape(*values.shape[:2], -1)
        return describe_draws(self.posterior.attrs, columns, labels, tail)

    def inclusion(self) -> pd.Series | pd.DataFrame:
        """The inclusion probabilities that ``bs.inclusion_probabilities`` returns."""
        raise self._lacks("inclusion")

    def deviance_at_means(self) -> float:
        """Minus twice the log-likelihood at the posterior means, for the DIC."""
        raise self._lacks("deviance_at_means")

    def candidates(self) -> set[str]:
        """The predictors among which the model selects, for the extended BIC."""
        raise self._lacks("candidates")

    def maximum_likelihood(self, subject: str) -> tuple[float, int, int]:
        """The highest log-likelihood, its number of parameters, and how many were selected."""
        raise self._lacks("maximum_likelihood")

    def covariances(self, at: Any, variables: Any) -> xr.DataArray:
        """The draws of the covariance matrix that ``bs.covariance`` returns."""
        raise self._lacks("covariances")

    def volatilities(self) -> xr.DataArray | None:
        """Each series' sigma along ``time`` and ``equation``, or None if it is constant."""
        raise self._lacks("volatilities")

    def main_volatilities(self) -> list[str] | None:
        """The labels of `volatilities` that a plot shows by default, if not all."""
        return None

    @classmethod
    def check_log_likelihood(cls, groups: Groups, subject: str) -> None:
        """Raise if LOO, WAIC and the DIC make no sense for this fit."""

    @classmethod
    def likelihood_flatters(cls, groups: Groups) -> bool:
        """Whether each term of the log-likelihood is conditional on parameters of its own."""
        return False

    @classmethod
    def split_for_comparison(
        cls, fits: Mapping[Any, InferenceData]
    ) -> dict[float, dict[Any, InferenceData]]:
        """Group ``fits`` by the quantile at which they are compared. Empty if they stay whole."""
        return {}

    def _lacks(self, method: str) -> ValueError:
        plain = getattr(Fit, method)
        return refusal(self.entry.name, lambda entry: getattr(entry.fit, method) is not plain)

    def has(self, name: str) -> bool:
        """Whether the model has this variable, learned or known."""
        return name in self.posterior or name in self.groups.get("constant_data", ())

    def statistic(self, name: str) -> xr.DataArray | None:
        """A variable of ``sample_stats``, if it is there."""
        return self.groups.get("sample_stats", xr.Dataset()).get(name)

    def computed(self, name: str) -> xr.DataArray | None:
        """A `statistic` computed without draws, once, though joining fits may have repeated it."""
        if (found := self.statistic(name)) is None:
            return None
        return found.isel(chain=0, draw=0, missing_dims="ignore")

    @property
    def point(self) -> bool:
        """Whether the posterior is a mode alone."""
        return bool(self.posterior.attrs.get("point"))

    def refuse_point(self, wanted: str, remedy: str = "") -> None:
        """Raise if the posterior is a mode alone, which cannot give what is ``wanted``."""
        if self.point:
            raise point_error("This fit", wanted, remedy)

    def draws(self, name: str) -> xr.DataArray:
        """A variable with dimensions (chain, draw, ...). A known value is repeated."""
        if name in self.posterior:
            return self.posterior[name].transpose("chain", "draw", ...)
        if not self.has(name):
            raise ValueError(f"This fit has no draws of {name!r}.")
        known = self.groups["constant_data"][name]
        if known.size == 1 and "predictor" not in known.dims:
            known = known.squeeze(drop=True)  # ArviZ 0.23 stores a scalar as a vector
        return known.expand_dims(chain=self.posterior["chain"], draw=self.posterior["draw"])

    @cached_property
    def predictors(self) -> pd.Index:
        """The names of the coefficients that the fit holds."""
        return pd.Index(map(str, self.draws("beta")["predictor"].to_numpy()), name="predictor")

    def has_data(self) -> bool:
        """Whether the fit still holds X and y."""
        return self.has("X") and "y" in self.groups.get("observed_data", ())

    def data(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """X and y as they are stored."""
        if not self.has_data():
            raise ValueError("This fit lacks its constant_data or observed_data. Pass it whole.")
        X, y = self.groups["constant_data"]["X"], self.groups["observed_data"]["y"]
        return X.to_numpy(), y.to_numpy()


F = TypeVar("F", bound=Fit)


@overload
def read_fit(idata: InferenceData) -> Fit: ...
@overload
def read_fit(idata: InferenceData, kind: Callable[[InferenceData], F]) -> F: ...
def read_fit(idata: InferenceData, kind: Any = Fit) -> Any:
    """Read a fit with its model's own class, which must be a subclass of ``kind``."""
    return _entry_for(model_of(idata), kind).fit(idata)


def fit_class(idata: InferenceData) -> type[Fit]:
    """The class that reads ``idata``, which may be anyone's inference data."""
    entry = MODELS.get(model_of(idata)) if is_described(to_groups(idata)) else None
    return entry.fit if entry else Fit


def own_plot(idata: InferenceData, name: str) -> Callable[..., Any] | None:
    """The version of a shared plot that the fit's model has registered, if it has."""
    return _entry_for(model_of(idata), Fit).plots.get(name)


def _entry_for(name: str, kind: type[Fit]) -> ModelEntry:
    if name not in MODELS or not issubclass(MODELS[name].fit, kind):
        raise refusal(name, lambda entry: issubclass(entry.fit, kind))
    return MODELS[name]


def refusal(name: str, suits: Callable[[ModelEntry], bool]) -> ValueError:
    """The error for a fit of the model ``name``, listing the models that the function ``suits``."""
    wanted = either(f"bs.{x.name}" for x in MODELS.values() if suits(x) and not x.fits_itself)
    return ValueError(
        f"This function is for a fit of {wanted}, and this one is from bs.{name}. "
        + (MODELS[name].uses if name in MODELS else "Upgrade bayes_shrink.")
    )


def model_of(idata: InferenceData) -> str:
    """The builder that a fit comes from."""
    return str(read_description(to_groups(idata))["model"])


def point_error(subject: str, wanted: str, remedy: str = "") -> ValueError:
    """The refusal to report uncertainty from a mode."""
    return ValueError(
        f"{subject} is a posterior mode, a single point, so it has no {wanted}. {remedy}For a "
        "distribution, fit with method='gibbs' or 'cavi'."
    )
