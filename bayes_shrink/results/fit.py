"""Inference data, read as the fit of one of our models."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from bayes_shrink._compat import InferenceData, to_groups
from bayes_shrink.data.description import read_description
from bayes_shrink.data.encoding import Encoding
from bayes_shrink.data.options import listing
from bayes_shrink.families import FAMILIES

_BLOCK = 2**18  # numbers
_USES = {
    "regression": "Use bs.predict, bs.summary or bs.plot.coefficients.",
    "quantile_regression": "Use bs.predict, bs.summary or bs.plot.quantile_coefficients.",
    "treatment_effect": "Use bs.effects, bs.summary or bs.plot.confounding.",
    "var": "Use bs.forecast, bs.irf, bs.summary or bs.plot.heat_map.",
    "tvp_regression": "Use bs.forecast, bs.verdicts, bs.summary or bs.plot.paths.",
    "factor_model": "Use bs.factor_scores, bs.covariance, bs.summary or bs.plot.loadings.",
    "dynamic_averaging": "Use bs.inclusion_probabilities, bs.forecast or its sample_stats.",
}


class Fit:
    """The groups of a fit, with its description."""

    model = "regression"
    """The builder whose fits this class reads."""
    also: tuple[str, ...] = ()
    """Others whose fits have the same form."""
    part = ""
    """What tells its `parts` apart."""

    def __init__(self, idata: InferenceData) -> None:
        self.groups = to_groups(idata)
        self.description = read_description(self.groups)
        if self.description["model"] not in (self.model, *self.also):
            raise self.refusal(f"bs.{self.model}")
        posterior = self.groups["posterior"]
        selected = [dim for dim in ("chain", "draw") if dim not in posterior.dims]  # by .sel
        self.posterior = posterior.expand_dims(selected)
        if "beta" in posterior and "predictor" not in posterior.dims:
            self.posterior = self.posterior.drop_vars("predictor").assign(
                beta=self.posterior["beta"].expand_dims("predictor")
            )

    def refusal(self, wanted: str) -> ValueError:
        """The error of a function that is for the fits of other builders."""
        found = self.description["model"]
        return ValueError(
            f"This function is for a fit of {wanted}, and this one is from bs.{found}. "
            + _USES.get(found, "Upgrade bayes_shrink.")
        )

    def parts(self) -> Mapping[Any, "Fit"]:
        """If several vectors of coefficients each have a prior, each as a fit of its own."""
        return {}

    def has(self, name: str) -> bool:
        """Whether the model has this variable, learned or known."""
        return name in self.posterior or name in self.groups.get("constant_data", ())

    def statistic(self, name: str) -> xr.DataArray | None:
        """A variable of ``sample_stats``, if it is there."""
        return self.groups.get("sample_stats", xr.Dataset()).get(name)

    def computed(self, name: str) -> xr.DataArray | None:
        """A `statistic` that took no draws. Joining fits may have repeated it along them."""
        if (found := self.statistic(name)) is None:
            return None
        return found.isel(chain=0, draw=0, missing_dims="ignore")

    @property
    def point(self) -> bool:
        """Whether the posterior is a mode alone."""
        return bool(self.posterior.attrs.get("point"))

    def refuse_point(self, wanted: str, remedy: str = "") -> None:
        """Raise if it is."""
        if self.point:
            raise point_error("This fit", wanted, remedy)

    @property
    def prior_name(self) -> str | None:
        """Its function in ``bs.priors``, if that was recorded."""
        recipe = self.description.get("recipe")
        return str(recipe["prior"]["call"]) if recipe else None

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

    @property
    def shrunk(self) -> NDArray[np.bool_]:
        """Which of `predictors` are under the prior, and not kept."""
        return ~self.predictors.isin(self.description["keep"])

    def columns(self, variable: xr.DataArray) -> tuple[NDArray[np.float64], NDArray[np.intp]]:
        """A prior's variable as (chain, draw, column), and the column of each shrunk predictor."""
        values = variable.to_numpy().reshape(*variable.shape[:2], -1)
        dim = "shrunk_predictor" if "shrunk_predictor" in variable.coords else "predictor"
        labels = variable[dim].to_numpy() if dim in variable.coords else self.predictors
        wanted = self.predictors[self.shrunk]
        positions = pd.Index(map(str, np.atleast_1d(labels))).get_indexer(wanted)
        if np.any(positions < 0):
            raise ValueError(
                f"This fit has no {variable.name!r} for {listing(wanted[positions < 0])}. Select "
                "along 'predictor', and leave 'shrunk_predictor' whole."
            )
        return values, positions

    def design(self) -> NDArray[np.float64]:
        """The columns of X that belong to `predictors`."""
        if "X" not in self.groups.get("constant_data", ()):
            raise ValueError("This fit has no 'X' in its constant_data. Pass the whole fit.")
        X = self.groups["constant_data"]["X"]
        if "predictor" not in X.dims:
            X = X.expand_dims("predictor")
        return np.atleast_2d(X.sel(predictor=self.predictors).transpose(..., "predictor"))

    def regressors(self) -> pd.DataFrame:
        """All columns that were fitted, by name."""
        self.design()  # raises if there are none
        stored = self.groups["constant_data"]["X"]
        labels = (np.atleast_1d(stored[dim].to_numpy()) for dim in ("obs", "predictor"))
        return pd.DataFrame(stored.to_numpy(), *labels, copy=False)

    def new_rows(self, X_new: Any) -> pd.DataFrame:
        """`regressors` of ``X_new``, or if that is None of the rows that were fitted."""
        if X_new is None:
            return self.regressors()
        return Encoding(**self.description["encoding"]).apply(X_new)

    def slopes(self) -> xr.DataArray:
        """The coefficients of `regressors`."""
        return self.draws("beta")

    def at_means(self) -> NDArray[np.float64]:
        """The fitted linear predictor, at the posterior means."""
        self.check_all_predictors("this result")
        rows = self.regressors()
        slopes = self.slopes().mean(("chain", "draw")).sel(predictor=rows.columns.to_numpy())
        intercept = float(self.draws("intercept").mean()) if self.has("intercept") else 0.0
        return np.asarray(rows.to_numpy() @ slopes.to_numpy() + intercept)

    def deviance_at_means(self) -> float:
        """Minus twice the log-likelihood at the posterior means."""
        family = FAMILIES[self.description["family"]]
        means = {name: self.draws(name).mean().to_numpy() for name in family.parameters}
        return float(-2 * family.log_likelihood(self.at_means(), self.data()[1], means).sum())

    def has_data(self) -> bool:
        """Whether the fit still holds X and y."""
        return self.has("X") and "y" in self.groups.get("observed_data", ())

    def data(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """X and y as they are stored."""
        if not self.has_data():
            raise ValueError("This fit lacks its constant_data or observed_data. Pass it whole.")
        X, y = self.groups["constant_data"]["X"], self.groups["observed_data"]["y"]
        return X.to_numpy(), y.to_numpy()

    def check_all_predictors(self, result: str) -> None:
        """Raise if some were left out by ``.sel``."""
        if (held := len(self.predictors)) != (needed := self.description["n_predictors"]):
            raise ValueError(
                f"This fit holds {held} of its {needed} coefficients, and {result} needs all of "
                "them. Pass the fit without selecting predictors."
            )

    def check_all_rows(self, result: str) -> None:
        """Raise if some were left out by ``.sel``, where the fit says how many it had."""
        held = len(self.design())
        if held != (needed := self.posterior.attrs.get("n_obs", held)):
            raise ValueError(
                f"This fit holds {held} of its {needed} rows, and {result} needs all of them. Pass "
                "the fit without selecting along 'obs'."
            )

    def whole_data(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """`design` and y, for results that need every predictor."""
        self.check_all_predictors("this result")
        return self.design(), self.data()[1]


def model_of(idata: InferenceData) -> str:
    """The builder that a fit comes from."""
    return str(read_description(to_groups(idata))["model"])


def point_error(subject: str, wanted: str, remedy: str = "") -> ValueError:
    """The refusal to report uncertainty from a mode."""
    return ValueError(
        f"{subject} is a posterior mode, a single point, so it has no {wanted}. {remedy}For a "
        "distribution, fit with method='gibbs' or 'cavi'."
    )


def blocks(values: NDArray[np.float64], count: int | None = None) -> list[slice]:
    """Cut the columns of (chain, draw, column), or ``count`` of them, so that copies stay small."""
    width = max(1, _BLOCK // (values.shape[0] * values.shape[1]))
    stop = values.shape[2] if count is None else count
    return [slice(start, start + width) for start in range(0, stop, width)]
