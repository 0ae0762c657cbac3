"""Inference data, read as the fit of a factor model."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayes_shrink.data.dating import Dating, read_dating
from bayes_shrink.data.index import restore_index
from bayes_shrink.engine.kernel import Matrix
from bayes_shrink.models.factor.alignment import align, is_aligned
from bayes_shrink.models.factor.completion import ALIGNMENT, PARAMETERS, orient
from bayes_shrink.models.factor.conditional import Conditional
from bayes_shrink.models.factor.counting import typical_sd
from bayes_shrink.models.factor.sampler import COMPONENTS
from bayes_shrink.results.dated import put_in_order
from bayes_shrink.results.plots.bands import choose_labels
from bayes_shrink.results.pooled import WHOLE, Array, PooledFit

_ORDER = ("chain", "draw", "obs", "variable", "factor", ...)


class FactorFit(PooledFit):
    """The fit of a factor model. Results of ``pm.sample`` and joined fits are aligned in a copy."""

    def __init__(self, idata: Any) -> None:
        super().__init__(idata)
        self.series: list[str] = self.description["series"]
        self.dated = bool(self.description["volatility"] or self.description["factor_volatility"])
        if self.dated:
            put_in_order(self, "obs")
        self.posterior = self.posterior.transpose(*_ORDER, missing_dims="ignore")
        loadings, size = self.draws("loadings"), self.description["n_factors"]
        if loadings.shape[2:] != (len(self.series), size) or not np.array_equal(
            loadings["variable"], self.series
        ):
            raise ValueError(f"This fit lacks some of its series or factors. {WHOLE}")
        if ALIGNMENT not in self.posterior.attrs:
            rng = np.random.default_rng(0)
            self.posterior = orient(self.posterior.copy(deep=True), self.description, rng)
        elif (how := self.posterior.attrs[ALIGNMENT]) != "none":
            counts = self.posterior.get("n_factors", size)
            given = how, np.array(self.description["spread"]), int(np.median(counts))
            if not is_aligned(self.posterior, *given):
                self.posterior = self.posterior.copy(deep=True)
                align(self.posterior, *given)
        self.factors = [str(name) for name in loadings["factor"].to_numpy()]
        self.components = self.posterior.attrs.get("algorithm") == COMPONENTS

    @property
    def y(self) -> xr.DataArray:
        """The observed data, (obs, variable), with NaN in the gaps."""
        y = self.groups.get("observed_data", xr.Dataset()).get("y")
        if y is None or y.shape != (self.description["rows"], len(self.series)):
            raise ValueError(f"This fit lacks some of its observed_data. {WHOLE}")
        return y

    @property
    def labelled(self) -> bool:
        """Whether a factor means the same in every draw."""
        return self.description["identification"] != "none" or self.components

    def require_labels(self, what: str) -> None:
        """Raise unless the factors are `labelled`, without which ``what`` means nothing."""
        if not self.labelled:
            raise ValueError(
                f"Under identification='none' the factors change places between draws, so {what} "
                "would mean nothing. Fit with the default, 'aligned'."
            )

    def in_use(self) -> list[str]:
        """The names of the factors, less the spare ones if they are aligned, strongest first."""
        if self.description["identification"] != "aligned" or self.components:
            return self.factors
        return self.factors[: max(1, int(self.draws("n_factors").median()))]

    def typical_parameters(self) -> dict[str, Array]:
        """The parameters, with each changing variance at its mean over the rows."""
        held = {name: self.posterior[name] for name in PARAMETERS if name in self.posterior}
        return {name: typical_sd(x) for name, x in held.items()}

    def given(self, y: Matrix | None = None) -> Conditional:
        """The `Conditional` of new rows ``y``, or by default of the rows that were fitted."""
        if y is not None:
            return Conditional(y, self.typical_parameters())
        return Conditional(self.y.to_numpy(), self._parameters())

    def rows(self) -> tuple[Array, pd.Index]:
        held = self.typical_parameters()
        parts = [held[name][..., None] for name in ["intercept"] if name in held]
        parts += [held["loadings"]] * self.labelled + [held["noise_sd"][..., None]]
        terms = ["intercept"] * ("intercept" in held) + self.factors * self.labelled + ["noise_sd"]
        values = np.concatenate(parts, axis=-1).reshape(*parts[0].shape[:2], -1)
        return values, pd.MultiIndex.from_product([self.series, terms], names=["variable", "term"])

    def row_inclusion(self) -> pd.Series | None:
        if not (self.has("loadings_included") and self.labelled):
            return None
        index = pd.MultiIndex.from_product([self.series, self.factors])
        return pd.Series(self.inclusion().to_numpy().ravel(), index)

    def inclusion(self) -> pd.DataFrame:
        if not self.has("loadings_included"):
            raise ValueError(
                "This fit has no inclusion indicators ('loadings_included'), which only a "
                "selection prior gives. Fit with prior='spike_slab' or 'indian_buffet'."
            )
        self.require_labels("their inclusion probabilities")
        table = self.table(self.draws("loadings_included").mean(("chain", "draw"), dtype=float))
        for j, name in enumerate(self.description["anchors"]):  # where the prior may not act
            own = self.draws("loadings").to_numpy()[..., self.series.index(name), j:]
            table.loc[name, self.factors[j:]] = np.mean(own != 0, axis=(0, 1))
        return table

    def table(self, values: Any) -> pd.DataFrame:
        """Label a matrix like the loadings."""
        rows, columns = (
            pd.Index(self.series, name="variable"),
            pd.Index(self.factors, name="factor"),
        )
        return pd.DataFrame(np.array(values), rows, columns)

    def deviance_at_means(self) -> float:
        """The deviance at the means, which stand for the covariance only once draws are aligned."""
        self.require_labels("the mean loadings of a DIC")
        means = {name: x.mean(axis=(0, 1)) for name, x in self._parameters().items()}
        return float(-2 * Conditional(self.y.to_numpy(), means).log_likelihood().sum())

    def covariances(self, at: Any, variables: Any) -> xr.DataArray:
        names = choose_labels(xr.DataArray(self.series), variables, "variables")
        chosen = pd.Index(self.series).get_indexer(pd.Index(names))
        result = self.allocate((len(chosen),) * 2, "The covariances", "Or choose some variables=.")
        row = self._row(at)
        sd = {
            k: x[:, :, row] if x.ndim == 4 else x
            for k, x in self._parameters().items()
            if "sd" in k
        }
        loadings = self.draws("loadings").to_numpy()[:, :, chosen]
        if "factor_sd" in sd:
            loadings *= sd["factor_sd"][:, :, None]
        loadings = loadings.reshape(self.total, len(chosen), -1)
        np.matmul(loadings, loadings.mT, out=result)
        result[:, *np.diag_indices(len(chosen))] += (
            sd["noise_sd"][..., chosen].reshape(self.total, -1) ** 2
        )
        return self.label_covariances(result, names)

    def volatilities(self) -> xr.DataArray | None:
        """The changing standard deviations of the factors, and then those of the errors."""
        held = [self.posterior.get(name) for name in ("factor_sd", "noise_sd")]
        parts = [
            x.rename({"obs": "time", x.dims[-1]: "equation"})
            for x in held
            if x is not None and "obs" in x.dims
        ]
        return xr.concat(parts, "equation") if parts else None

    def main_volatilities(self) -> list[str] | None:
        return self.in_use() if self.has("factor_sd") else None

    def _parameters(self) -> dict[str, Array]:
        if "obs" in self.posterior.dims and self.posterior.sizes["obs"] != self.description["rows"]:
            raise ValueError(f"This fit lacks some of its rows. {WHOLE}")
        return {k: self.posterior[k].to_numpy() for k in PARAMETERS if k in self.posterior}

    def _row(self, at: Any) -> int:
        if at is None:
            return -1
        labels, about = self.y.get_index("obs"), self.description
        if self.dated and not pd.api.types.is_numeric_dtype(labels):
            labels = pd.DatetimeIndex(labels)  # dates that no file can hold are kept as text
        dating = Dating(**about.get("labels", {}))
        if "labels" not in about and about["index"]:
            dating = read_dating(restore_index(labels.to_numpy(), about["index"]), labels)
        if (rows := dating.find(labels, pd.Index([at]))[0]).size != 1:
            raise ValueError(
                f"at={at!r} does not name one row. They run from {dating.spell(labels[0])} to "
                f"{dating.spell(labels[-1])}."
            )
        return int(rows[0])
