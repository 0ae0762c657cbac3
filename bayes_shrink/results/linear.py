"""Inference data, read as the fit of a model with one vector of coefficients, ``beta``."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from bayes_shrink.data.encoding import Encoding
from bayes_shrink.data.frames import row_labels
from bayes_shrink.data.memory import check_fits
from bayes_shrink.data.options import listing
from bayes_shrink.families import FAMILIES
from bayes_shrink.families.family import Likelihood
from bayes_shrink.inference.settings import to_seed
from bayes_shrink.results.fit import Fit
from bayes_shrink.results.plots import look
from bayes_shrink.results.tabulate import blocks

# The second is what a user's own prior function makes beside keep=.
_INDICATORS = ("beta_included", "beta_shrunk_included")


class LinearFit(Fit):
    """A fit with a linear predictor, intercept + X beta, or with one in each of its `parts`."""

    part = ""
    """The name of what the fit's `parts` differ in, such as "quantile"."""

    @property
    def family(self) -> Likelihood:
        """The distribution of y, given the linear predictor."""
        return FAMILIES[self.description["family"]]

    def parts(self) -> Mapping[Any, "LinearFit"]:
        """Each vector of coefficients as a fit of its own, if there are several with priors."""
        return {}

    def separate_fits(self) -> Mapping[Any, "LinearFit"]:
        """The fit's `parts`, if they are models of their own that lie along a dimension."""
        return self.parts() if self.part in self.posterior.dims else {}

    def chart_parts(self, of_priors: bool) -> Mapping[str, "LinearFit"]:
        """The parts that a chart of ``beta``, or ``of_priors``, shows side by side, by label."""
        return self.parts() if of_priors else {}

    def by_part(self, values: Callable[["LinearFit"], pd.Series]) -> pd.Series | pd.DataFrame:
        """Apply ``values`` to the fit, or to its parts: a row a level, or else a column a part."""
        if not (parts := self.parts()):
            return values(self)
        table = pd.concat({k: values(x) for k, x in parts.items()}, axis=1, names=[self.part])
        return table.T if self.part in self.posterior.dims else table

    def summary(self, tail: float) -> pd.DataFrame:
        if separate := self.separate_fits():
            tables = {label: fit.summary(tail) for label, fit in separate.items()}
            return pd.concat(tables, names=[self.part, "term"])

        def scalar(name: str) -> pd.DataFrame:
            label = f"({name})" if name in self.predictors else name
            return self.describe(self.draws(name).to_numpy(), [label], tail)

        before, after = (
            [scalar(name) for name in names if self.has(name)]
            for names in (["effect", "intercept"], self.family.parameters)
        )
        coefficients = self.describe(self.draws("beta").to_numpy(), list(self.predictors), tail)
        table = pd.concat([*before, coefficients, *after])
        if self.point:
            table = table[["mean"]].rename(columns={"mean": "mode"})
        if self.has_indicators:
            table.insert(min(4, table.shape[1]), "inclusion", self.beta_inclusion())
        elif not self.point and self.has_scales and self._has_precisions:
            table.insert(4, "shrinkage", self.shrinkage())
        return table

    def predict(self, X_new: Any, kind: str, noncrossing: Any, random_seed: Any) -> xr.DataArray:
        """Draw the predictions that ``bs.predict`` returns, as (chain, draw, obs)."""
        if noncrossing is not None:
            raise ValueError("noncrossing= is for a fit of bs.quantile_regression.")
        if kind == "response":
            self.refuse_point("predictive draws", "kind='mean' gives its point predictions. ")
        frame, beta = self.new_rows(X_new), self.slopes()
        X, rows, names = frame.to_numpy(), row_labels(frame.index), frame.columns.to_numpy()
        chains, draws = beta.shape[:2]
        check_fits(
            chains * draws * len(X),
            "The predictions",
            "Predict fewer rows at a time, or thin the fit.",
        )

        values = beta.sel(predictor=names).to_numpy() @ X.T
        if self.description["encoding"]["intercept"]:
            values += self.draws("intercept").to_numpy()[..., None]
        family = self.family
        if kind == "response":
            rng = np.random.default_rng(to_seed(random_seed))
            parameters = {
                name: self.draws(name).to_numpy()[..., None] for name in family.parameters
            }
            for chain in range(chains):
                own = {name: x[chain] for name, x in parameters.items()}
                values[chain] = family.draw(rng, values[chain], own)
        else:
            values = family.expect(values)
        attrs = {"event": str(self.description["response_levels"][1])} if family.binary else {}
        coords = {"chain": beta["chain"].to_numpy(), "draw": beta["draw"].to_numpy(), "obs": rows}
        return xr.DataArray(values, coords, dims=list(coords), name="y", attrs=attrs)

    @property
    def prior_name(self) -> str | None:
        """The name of the prior's function in ``bs.priors``, if that was recorded."""
        recipe = self.description.get("recipe")
        return str(recipe["prior"]["call"]) if recipe else None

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

    def spreads(self, needed: bool) -> NDArray[np.float64]:
        """The standard deviation of each predictor. Unless ``needed``, ones may stand in."""
        return np.asarray(self.design().std(axis=0))

    def effect_label(self, standardized: bool) -> str:
        """What a coefficient measures, for the axis of a plot."""
        response = self.family.linear_name.format(look.brief(self.description["response"]))
        unit = "standard deviation" if standardized else "unit"
        return f"Change in {response} per {unit} of predictor"

    def regressors(self) -> pd.DataFrame:
        """All columns that were fitted, by name."""
        self.design()  # raises if there are none
        stored = self.groups["constant_data"]["X"]
        labels = (np.atleast_1d(stored[dim].to_numpy()) for dim in ("obs", "predictor"))
        return pd.DataFrame(stored.to_numpy(), *labels, copy=False)

    def new_rows(self, X_new: Any) -> pd.DataFrame:
        """The `regressors` that ``X_new`` gives, or those that were fitted if it is None."""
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
        means = {name: self.draws(name).mean().to_numpy() for name in self.family.parameters}
        densities = self.family.log_likelihood(self.at_means(), self.response(), means)
        return float(-2 * densities.sum())

    def response(self) -> NDArray[np.float64]:
        """The y that was fitted."""
        return self.data()[1]

    def check_all_predictors(self, result: str) -> None:
        """Raise if some predictors were left out by ``.sel``."""
        if (held := len(self.predictors)) != (needed := self.description["n_predictors"]):
            raise ValueError(
                f"This fit holds {held} of its {needed} coefficients, and {result} needs all of "
                "them. Pass the fit without selecting predictors."
            )

    def check_all_rows(self, result: str) -> None:
        """Raise if some rows were left out by ``.sel``, where the fit says how many it had."""
        held = len(self.design())
        if held != (needed := self.posterior.attrs.get("n_obs", held)):
            raise ValueError(
                f"This fit holds {held} of its {needed} rows, and {result} needs all of them. Pass "
                "the fit without selecting along 'obs'."
            )

    def whole_data(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The fit's `design` and y, for results that need every predictor."""
        self.check_all_predictors("this result")
        return self.design(), self.data()[1]

    @property
    def has_indicators(self) -> bool:
        """Whether the prior is a selection prior."""
        return any(name in self.posterior for name in _INDICATORS)

    def inclusion(self) -> pd.Series | pd.DataFrame:
        return self.by_part(lambda fit: fit.beta_inclusion())

    def beta_inclusion(self, subject: str = "This fit") -> pd.Series:
        """The inclusion probability of each of `predictors`."""
        probabilities = np.ones(len(self.predictors))
        if self.shrunk.any():
            values, columns = self.columns(self._least_noisy(self.indicator_draws(subject)))
            probabilities[self.shrunk] = values.mean(axis=(0, 1), dtype=float)[columns]
        return pd.Series(probabilities, index=self.predictors, name="inclusion")

    def indicator_draws(self, subject: str = "This fit") -> xr.DataArray:
        """The inclusion indicators' draws, or under a continuous spike the slab's probabilities."""
        if not self.has_indicators:
            raise ValueError(
                f"{subject} has no inclusion indicators ('beta_included'), which only a selection "
                "prior gives. Fit with prior='spike_slab' or 'ssvs', or choose predictors with "
                "bs.select(idata, 'two_means') or bs.select(idata, 'interval')."
            )
        return self.draws(next(name for name in _INDICATORS if name in self.posterior))

    def _least_noisy(self, indicators: xr.DataArray) -> xr.DataArray:
        """Stored probabilities, if there is one for each indicator, or else the indicators."""
        if (computed := self.computed("inclusion_probability")) is not None:
            return computed.expand_dims(["chain", "draw"])
        stored = self.statistic(f"{indicators.name}_probability")
        if stored is None:
            return indicators
        for dim in indicators.dims:
            if dim not in stored.coords or dim not in indicators.coords:
                return indicators
            if dim not in stored.dims:
                stored = stored.expand_dims(dim)
            held, wanted = stored.get_index(dim), indicators.get_index(dim)
            if not held.equals(wanted):
                if not held.is_unique or not wanted.isin(held).all():
                    return indicators
                stored = stored.sel({dim: wanted})
        return stored.transpose("chain", "draw", ...)

    @property
    def has_scales(self) -> bool:
        """Whether ``beta / beta_raw`` is each draw's prior standard deviation."""
        mixture = self.description.get("scale_mixture", self.description["prior"] != "custom")
        return bool(mixture) and ("beta_raw" in self.posterior or not self.shrunk.any())

    @property
    def _has_precisions(self) -> bool:
        """Whether the fit still holds all that `column_lengths` and `row_precision` read."""
        has_y = "observed_data" in self.groups or not self.family.binary
        return has_y and all(map(self.has, ["X", *self.family.parameters]))

    def column_lengths(self) -> NDArray[np.float64]:
        """The length of each column of X, centred if the model has an intercept."""
        X = self.design()
        return np.asarray(
            np.linalg.norm(
                X - X.mean(axis=0) if self.description["encoding"]["intercept"] else X, axis=0
            )
        )

    def row_precision(self) -> NDArray[np.float64]:
        """The Fisher information of one row about its linear predictor, by (chain, draw)."""
        values = {name: self.draws(name).to_numpy() for name in self.family.parameters}
        if self.family.binary:
            if "observed_data" not in self.groups:
                raise ValueError("This fit has no observed_data. Pass the whole fit.")
            values["mean"] = self.groups["observed_data"]["y"].mean().to_numpy()
        return np.broadcast_to(self.family.information(values), self.draws("beta").shape[:2])

    def shrinkage(self) -> pd.Series:
        """Each mean shrinkage factor, 1 / (1 + prior variance * data precision), or 0 if kept."""
        factors, shrunk = np.zeros(len(self.predictors)), np.flatnonzero(self.shrunk)
        if shrunk.size:
            beta, (raw, columns) = (
                self.draws("beta").to_numpy(),
                self.columns(self.draws("beta_raw")),
            )
            lengths, root_precision = (
                self.column_lengths(),
                np.sqrt(self.row_precision())[..., None],
            )
            for block in blocks(beta, shrunk.size):
                at, standard = shrunk[block], raw[..., columns[block]]
                effect = beta[..., at] * lengths[at] * root_precision
                with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
                    each = np.where(effect == 0, 1.0, 1 / (1 + (effect / standard) ** 2))
                factors[at] = each.mean(axis=(0, 1))
        return pd.Series(factors, index=self.predictors, name="shrinkage")
