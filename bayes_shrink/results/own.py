"""Inference data, read as the fit of a model that a user wrote with ``bs.priors``.

Such a fit has no description. ``bs.sample`` lists its priors in an attribute. In a result of
``pm.sample`` they are known by name: ``beta`` has ``beta_global`` or the like beside it.
"""

import json
from itertools import product
from typing import Any, NoReturn

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from bayes_shrink._compat import InferenceData, to_groups
from bayes_shrink.data.calendar import spell
from bayes_shrink.data.description import is_described, read_description
from bayes_shrink.data.options import check_choice, listing
from bayes_shrink.inference.plan import PRIORS
from bayes_shrink.inference.settings import AUXILIARY
from bayes_shrink.results.fit import Fit, read_fit
from bayes_shrink.results.linear import LinearFit

_OWN = ("_raw", "_local", "_global", "_included")
_FEW = 20  # rows. A variable may have as many entries by chance.
_PRIORS_OWN = (*_OWN, "_inclusion", "_nonnull", "_slab")


def read_any(idata: InferenceData, var_name: str | None, kind: Any = Fit) -> Any:
    """Read a builder's fit as `read_fit` does, and any other, or a named prior, as an `OwnFit`."""
    groups = to_groups(idata)
    if is_described(groups) and var_name in (None, "beta"):
        return read_fit(idata, kind)
    if "posterior" not in groups:
        read_description(groups)  # which says so
    if not (var_name or _priors(groups["posterior"])):
        raise ValueError(
            "This fit does not come from a bayes_shrink model, and shows no prior from bs.priors. "
            "Name its coefficients with var_name=, or use ArviZ."
        )
    return OwnFit(groups, var_name)


def _priors(posterior: xr.Dataset) -> dict[str, list[str]]:
    """The own variables of each prior, by the name of its coefficients."""
    if PRIORS in posterior.attrs:
        recorded: dict[str, list[str]] = json.loads(posterior.attrs[PRIORS])
        return {name: own for name, own in recorded.items() if name in posterior}
    names = [str(x) for x in posterior if not str(x).endswith(AUXILIARY)]
    for endings in (_OWN[1:], _OWN[:1]):  # a user's non-centred effects may have a "_raw" too
        if found := [x for x in names if any(x + end in posterior for end in endings)]:
            return {name: [name + end for end in _PRIORS_OWN] for name in found}
    return {}


class OwnFit(LinearFit):
    """The fit of a user's own model. One prior's coefficients are read as ``beta``, flattened."""

    def __init__(self, groups: dict[str, xr.Dataset], var_name: str | None) -> None:
        self.groups, whole = groups, groups["posterior"]
        self.posterior = whole.expand_dims([x for x in ("chain", "draw") if x not in whole.dims])
        self.own = _priors(whole)
        self.priors = list(self.own)
        if var_name is not None:
            check_choice("var_name", var_name, [str(name) for name in self.posterior])
        self.chosen, self.description = var_name, {"keep": []}

    @property
    def name(self) -> str:
        """The variable that stands for ``beta``."""
        if self.chosen is None and len(self.priors) > 1:
            raise ValueError(
                f"This fit has several priors: {listing(self.priors)}. Pick one, as in "
                f"var_name={self.priors[0]!r}."
            )
        return self.chosen or self.priors[0]

    def draws(self, name: str) -> xr.DataArray:
        own = self.posterior[self.name + name.removeprefix("beta")].transpose("chain", "draw", ...)
        values = own.to_numpy().reshape(*own.shape[:2], -1)
        coords = {"chain": own["chain"], "draw": own["draw"], "predictor": self._labels(self.name)}
        return xr.DataArray(values, coords, list(coords), name=own.name)

    def summary(self, tail: float) -> pd.DataFrame:
        """Every variable but the priors' own and those with a value for each observation."""
        hidden = {*self.priors, *(x for own in self.own.values() for x in own)}
        hidden |= {f"{name}_included" for name in self.priors}
        others = [
            name
            for name in map(str, self.posterior)
            if name not in hidden and not name.endswith(AUXILIARY) and not self._follows_rows(name)
        ]
        coefficients = [self.chosen] if self.chosen else self.priors
        names = coefficients if self.chosen else [*coefficients, *others]
        taken = set(others) if len(coefficients) == 1 else None
        tables = []
        for name in names:
            values = self.posterior[name].transpose("chain", "draw", ...).to_numpy()
            labels = self._labels(name)
            if name not in coefficients or taken is None or taken & set(labels):
                labels = self._labels(name, full=True)
            tables.append(self.describe(values, labels, tail))
            if f"{name}_included" in self.posterior:
                tables[-1].insert(
                    4, "inclusion", OwnFit(self.groups, name).beta_inclusion().to_numpy()
                )
        return pd.concat(tables)[list(max(tables, key=lambda table: table.shape[1]))]

    @property
    def has_indicators(self) -> bool:
        return f"{self.name}_included" in self.posterior

    def beta_inclusion(self, subject: str = "This fit") -> pd.Series:
        if not self.has_indicators:
            raise ValueError(
                f"{subject} has no inclusion indicators ('{self.name}_included'), which only a "
                "selection prior gives. Use bs.priors.spike_slab or ssvs, or choose coefficients "
                "with bs.select(idata, 'interval')."
            )
        values = self._least_noisy(self.posterior[f"{self.name}_included"])
        means = values.mean(("chain", "draw"), dtype=float).to_numpy().ravel()
        return pd.Series(means, self.predictors, name="inclusion")

    def spreads(self, needed: bool) -> NDArray[np.float64]:
        if needed:
            self.design()
        return np.ones(len(self.predictors))

    def effect_label(self, standardized: bool) -> str:
        return self.name

    def design(self) -> NoReturn:
        raise ValueError(
            "This needs the predictors' units, which the fit of a model of your own does not hold. "
            "Leave out standardize=, and select by the rule 'interval' or 'median'."
        )

    def _follows_rows(self, name: str) -> bool:
        """Whether a variable has an entry for each row of some data, or for each of its gaps."""
        if name.endswith("_unobserved") or f"{name}_unobserved" in self.posterior:
            return True
        observed = [
            x for x in self.groups.get("observed_data", xr.Dataset()).values() if x.size > 1
        ]
        for dim, length in self.posterior[name].sizes.items():
            unnamed = str(dim).startswith(f"{name}_dim_")
            if any(dim == x.dims[0] or (unnamed and length == len(x) > _FEW) for x in observed):
                return True
        return False

    def _labels(self, name: str, full: bool = False) -> list[str]:
        """A label for each entry: its coordinates, inside ``name[...]`` if they are no names."""
        values = self.posterior[name].transpose("chain", "draw", ...)
        axes = [values[dim].to_numpy() for dim in values.dims[2:]]
        cells = [", ".join(map(spell, cell)) for cell in product(*axes)]
        if full or all(axis.dtype.kind in "iu" for axis in axes):
            return [f"{name}[{cell}]" if axes else name for cell in cells]
        return cells
