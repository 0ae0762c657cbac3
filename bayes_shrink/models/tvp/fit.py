"""Inference data, read as the fit of coefficients that change over time."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayes_shrink.data.options import listing
from bayes_shrink.models.tvp.forgetting.function import AVERAGING
from bayes_shrink.models.tvp.forms import FORMS
from bayes_shrink.models.tvp.likelihood import INTEGRATED, conditional, pointwise
from bayes_shrink.models.tvp.terms import Terms
from bayes_shrink.results.dated import DatedFit
from bayes_shrink.results.fit import Groups
from bayes_shrink.results.pooled import WHOLE, Array

_BLOCK = 2**21  # numbers
_BY_TERM = ("state_sd", "state_global", "state_mean", "state_persistence", "threshold")
_OF_ERRORS = ("volatility_level", "volatility_persistence", "volatility_scale")


class _Variables(dict[str, Array]):
    def __missing__(self, name: str) -> Array:
        raise ValueError(f"This fit has no draws of {name!r}. {WHOLE}")


class TvpFit(DatedFit):
    """The fit of ``bs.tvp_regression`` or, if ``filtered``, of ``bs.dynamic_averaging``."""

    def __init__(self, idata: Any) -> None:
        super().__init__(idata)
        self.terms, self.response = (
            Terms.read(self.description["units"]),
            self.description["response"],
        )
        self.filtered = self.description["model"] == AVERAGING

    @cached_property
    def variables(self) -> Mapping[str, Array]:
        """The posterior's variables, with one leading axis of draws. A cut fit is refused."""
        labels = {"predictor": self.terms.names[self.terms.first :], "term": self.terms.names}
        for dim in {*labels, "time"} & set(self.posterior.coords):
            held = np.atleast_1d(self.posterior[dim])
            whole = (
                held.tolist() == labels[dim] if dim in labels else np.array_equal(held, self.dates)
            )
            if not whole or dim not in self.posterior.dims:
                raise ValueError(f"This fit has been cut or reordered along {dim!r}. {WHOLE}")
        needed = ["beta", "sigma", *["intercept"] * self.terms.intercept]
        if lacking := [name for name in needed if name not in self.posterior]:
            raise ValueError(f"This fit has no draws of {listing(lacking)}. {WHOLE}")
        arrays = {name: self.draws(name).to_numpy() for name in map(str, self.posterior)}
        pooled = _Variables({k: x.reshape(self.total, *x.shape[2:]) for k, x in arrays.items()})
        if (known := self.groups["constant_data"].get("state_sd")) is not None:
            pooled["state_sd"] = np.tile(known.to_numpy(), (self.total, 1))
        return pooled

    def blocks(self) -> Iterator[Mapping[str, Array]]:
        """Yield `variables`, a few draws at a time."""
        width = max(1, _BLOCK // (self.dates.size * len(self.terms.names)))
        for start in range(0, self.total, width):
            yield _Variables({k: x[start : start + width] for k, x in self.variables.items()})

    @cached_property
    def panel(self) -> xr.DataArray:
        if any(x.shape[:1] != (self.description["dates"],) for x in self.data()):
            raise ValueError(f"This fit's data have been cut. {WHOLE}")
        return self.groups["observed_data"]["y"].expand_dims(variable=[self.response], axis=1)

    @property
    def dates(self) -> np.ndarray:
        """The dates that were fitted."""
        return self.panel["time"].to_numpy()

    @property
    def resolution(self) -> float:
        """The smallest effect, in error standard deviations, that pays BIC's price for a term."""
        seen = int(self.panel.notnull().sum())
        return float(np.sqrt(np.log(seen) / seen))

    def centred(self) -> Array:
        """The predictors, (date, predictor), about their means if there is an intercept."""
        X = self.data()[0]
        return np.asarray(X - self.terms.intercept * X.mean(axis=0))

    def information(self) -> Array:
        """The weight of a squared coefficient in its mean square effect, (date, predictor).

        It uses sigma's posterior mean. A draw's own sigma can be tiny at a date that it fits.
        """
        seen, sigma = self.panel.notnull().to_numpy(), self.variables["sigma"].mean(axis=0)
        return np.asarray((self.centred() / sigma[:, None]) ** 2 * seen / seen.sum())

    @property
    def path_names(self) -> list[str]:
        """The names of the paths: the intercept, if there is one, and the terms."""
        intercept = "(intercept)" if "intercept" in self.terms.names else "intercept"
        return [intercept] * self.terms.first + self.terms.names

    def path(self, name: str) -> Array:
        """The draws of one of `path_names`, as (draw, date)."""
        values, position = self.variables, self.path_names.index(name) - 2 * self.terms.first
        if position >= 0:
            return values["beta"][..., position]
        baseline = position == -1
        return values["intercept"] + (values["beta"] @ self.terms.centre if baseline else 0.0)

    def rows(self) -> tuple[Array, pd.Index]:
        values = self.variables
        named = {name: self.path(name) for name in self.path_names}
        named["(sigma)" if "sigma" in named else "sigma"] = values["sigma"]
        parts = {} if self.filtered else {("average", k): x.mean(axis=1) for k, x in named.items()}
        parts |= {("last", name): x[:, -1] for name, x in named.items()}
        for name in _BY_TERM:
            if name in self.posterior and values[name].ndim == 2:
                labels = self.posterior[self.draws(name).dims[-1]].to_numpy()
                parts |= {(name, str(k)): x for k, x in zip(labels, values[name].T, strict=True)}
        parts |= {("errors", name): values[name] for name in _OF_ERRORS if name in values}
        shape = self.posterior.sizes["chain"], self.posterior.sizes["draw"], -1
        return np.stack(list(parts.values()), axis=-1).reshape(shape), _index(list(parts))

    @property
    def selects(self) -> bool:
        """Whether the model has an indicator for each date."""
        return self.has("beta_included")

    def inclusion(self) -> pd.DataFrame:
        shrunk, values = self.terms.shrunk[self.terms.first :], self.variables
        chances = np.ones(values["beta"].shape[1:])
        if (exact := self.computed("inclusion_probability")) is not None:
            chances = exact.transpose("time", "predictor").to_numpy()
        elif self.selects:
            own = values["beta_included"].mean(axis=0, dtype=float)
            chances[:, shrunk] = own[:, shrunk] if own.shape == chances.shape else own
        else:
            least = self.resolution / np.sqrt(self.information().sum(axis=0))
            count = sum((np.abs(part["beta"]) > least).sum(axis=0) for part in self.blocks())
            chances[:, shrunk] = np.asarray(count / self.total)[:, shrunk]
        return pd.DataFrame(chances, pd.Index(self.dates, name="time"), self.predictors)

    def deviance_at_means(self) -> float:
        means = {k: x.mean(axis=0, keepdims=True) for k, x in self.variables.items()}
        if not self.description["integrates"]:
            return float(-2 * conditional(*self.data(), means).sum())
        form = FORMS[self.description["dynamics"]]
        return float(-2 * pointwise(form, self.terms, *self.data(), means).sum())

    def volatilities(self) -> xr.DataArray | None:
        changing = self.filtered or self.description["volatility"] is not None
        return self.draws("sigma").expand_dims(equation=[self.response]) if changing else None

    @classmethod
    def check_log_likelihood(cls, groups: Groups, subject: str) -> None:
        if groups["posterior"].attrs.get("method") == AVERAGING:
            raise ValueError(
                f"{subject} is from bs.dynamic_averaging, which has no log-likelihood. Use the "
                "'log_score' in its sample_stats, or bs.backtest."
            )

    @classmethod
    def likelihood_flatters(cls, groups: Groups) -> bool:
        return bool(groups["log_likelihood"].attrs.get("kind") != INTEGRATED)


def _index(pairs: list[tuple[str, str]]) -> pd.MultiIndex:
    """Index rows by (quantity, term), with levels in order so that pandas gives no warning."""
    codes, levels = zip(*(pd.factorize(np.array(x)) for x in zip(*pairs, strict=True)), strict=True)
    return pd.MultiIndex(levels, codes, names=["quantity", "term"])
