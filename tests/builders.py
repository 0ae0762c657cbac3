"""Every builder behind one face, so that one test can try them all on the same table."""

from collections.abc import Callable
from dataclasses import dataclass, field

import pandas as pd
import pytest
import xarray as xr

import bayes_shrink as bs
from tests.seeds import generator, shifted


def table(rows=60, others=3, seed=0):
    """Quarterly columns x0, x1, ..., ``dose`` and ``outcome``, which share one factor."""
    rng = generator(seed)
    common = rng.standard_normal((rows, 1))
    X = common + rng.standard_normal((rows, others))
    dose = common[:, 0] + rng.standard_normal(rows)
    outcome = 1 + X[:, :1].sum(axis=1) + 0.8 * dose + 0.7 * rng.standard_normal(rows)
    index = pd.date_range("1990-01-01", periods=rows, freq="QS")
    return pd.DataFrame(X, index).add_prefix("x").assign(dose=dose, outcome=outcome)


@dataclass(frozen=True)
class Builder:
    function: Callable
    options: dict = field(default_factory=dict)
    has_response: bool = True
    dated: bool = False
    unknowns: bool = False
    """Whether it can treat gaps in ``outcome`` as unknowns."""

    @property
    def name(self):
        return self.function.__name__

    def split(self, data):
        return (data.drop(columns="outcome"), data["outcome"]) if self.has_response else (data,)

    def build(self, *arguments, **options):
        return self.function(*arguments, **self.options | options)

    def __call__(self, data, **options):
        return self.build(*self.split(data), **options)

    def ahead(self, idata, rows):
        """What the fit says of new rows. A VAR needs none, and forecasts as many."""
        if self.function is bs.factor_model:
            return xr.DataArray(bs.factor_scores(idata, rows))
        if self.dated:
            exog = rows.reset_index(drop=True) if self.has_response else None
            return bs.forecast(idata, len(rows), exog=exog, random_seed=shifted(0))
        return bs.predict(idata, rows, random_seed=shifted(0))

    def unit_free(self, idata, data):
        """Draws of the main variables for standardised data, in the order of their labels."""
        posterior, mean, sd = idata.posterior, data.mean(), data.std()

        def along(dim, values=sd):
            return xr.DataArray(values[posterior[dim].to_numpy()].rename_axis(dim))

        if self.function is bs.factor_model:
            spread = along("variable")
            found = {
                "covariance": bs.covariance(idata) / spread / spread.rename(variable="variable_"),
                "level": (posterior["intercept"] - along("variable", mean)) / spread,
            }
        elif self.function is bs.var:
            level = posterior["coef"].sum("lag").dot(along("variable", mean), dim="variable")
            level += posterior["intercept"] - along("equation", mean)
            found = {
                "coef": posterior["coef"] * along("variable") / along("equation"),
                "level": level / along("equation"),
                "sigma": posterior["sigma"] / along("equation"),
            }
        else:
            level = posterior["beta"].dot(along("predictor", mean), dim="predictor")
            level += posterior["intercept"] - mean["outcome"]
            found = {"beta": posterior["beta"] * along("predictor"), "sigma": posterior["sigma"]}
            if "effect" in posterior:
                found["effect"] = posterior["effect"] * sd["dose"]
                level += posterior["effect"] * mean["dose"]
            found = {name: x / sd["outcome"] for name, x in (found | {"level": level}).items()}
        result = xr.Dataset(found).isel(time=slice(None, None, 20), missing_dims="ignore")
        return result.sortby([dim for dim in result.dims if dim not in ("chain", "draw")])


REGRESSION = Builder(bs.regression)
QUANTILE = Builder(bs.quantile_regression, {"quantiles": [0.3, 0.5]})
TREATMENT = Builder(bs.treatment_effect, {"treatment": "dose"})
TVP = Builder(bs.tvp_regression, dated=True, unknowns=True)
VAR = Builder(bs.var, has_response=False, dated=True, unknowns=True)
FACTOR = Builder(bs.factor_model, {"n_factors": 1}, has_response=False, unknowns=True)
BUILDERS = [REGRESSION, QUANTILE, TREATMENT, TVP, VAR, FACTOR]


def for_each(*builders):
    """Parametrise a test by these builders, or by all."""
    return pytest.mark.parametrize("builder", builders or BUILDERS, ids=lambda x: x.name)


WITH_RESPONSE = for_each(REGRESSION, QUANTILE, TREATMENT, TVP)
