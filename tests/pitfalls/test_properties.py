"""On seeded random tables: units and column order change nothing, and neither does saving."""

from types import SimpleNamespace

import arviz as az
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayes_shrink as bs
from bayes_shrink._compat import to_groups
from tests.builders import VAR, for_each, table
from tests.examples import fit
from tests.harness.truth import check_truth, moments_of
from tests.marks import thorough_except
from tests.seeds import generator

SEEDS = pytest.mark.parametrize("seed", thorough_except(range(3), 0))
NAMES = ["a$b$", "_x", "in/out", "<b>", "größe", "2", "a b", "价格"]


def random_table(rng):
    return table(rng.integers(40, 80), rng.integers(3, 6), rng)


def results(builder, data, rng, **options):
    """Unit-free draws, and the log-likelihood as it would be for standardised data."""
    idata = fit(builder(data, **options), draws=1500, tune=300, random_seed=rng)
    pointwise = idata.log_likelihood["y"]
    observed = data[["outcome"]] if builder.has_response else data
    total = (pointwise + np.log(observed.std()).sum()).mean(pointwise.dims[2:])
    found = builder.unit_free(idata, data).assign(log_likelihood=total)
    return SimpleNamespace(posterior=found.transpose("chain", "draw", ...))


def check_same(first, second):
    check_truth(first, {name: moments_of(second, name) for name in second.posterior})


@for_each()
@SEEDS
def test_other_units_give_the_same_fit_rescaled(builder, seed):
    rng = generator([1, seed])
    data = random_table(rng)
    scales = 10 ** rng.uniform(-6, 6, data.shape[1])
    other = (data + rng.normal(0, 100, scales.size)) * scales
    tiny = rng.choice(data.columns)
    other[tiny] = 400 + 1e-4 * data[tiny]
    check_same(results(builder, data, rng), results(builder, other, rng))


@for_each()
@SEEDS
def test_reordering_the_columns_reorders_the_results(builder, seed):
    rng = generator([2, seed])
    data = random_table(rng)
    shuffled = data[rng.permutation(data.columns)]
    check_same(results(builder, data, rng), results(builder, shuffled, rng))


@for_each()
def test_the_comparison_sees_a_prior_that_depends_on_units(builder):
    rng, data = generator(3), table()
    options = {"prior": bs.priors.normal(sd=0.5), "standardize": False}
    other = data.assign(x0=data["x0"] / 100, x1=data["x1"] * 100)
    with pytest.raises(AssertionError, match="Monte Carlo errors"):
        check_same(results(builder, data, rng, **options), results(builder, other, rng, **options))


@SEEDS
def test_a_cholesky_order_follows_the_labels(seed):
    rng = generator([4, seed])
    data = random_table(rng)
    order, responses = list(rng.permutation(data.columns)), []
    for columns, given in ((data.columns, order), (order, None)):
        idata = fit(VAR(data[columns]), draws=1500, random_seed=rng)
        own = bs.irf(idata, 1, order=given).sel(response=order, shock=order)
        impact, lower = own.sel(horizon=0).to_numpy(), np.tri(len(order), dtype=bool)
        np.testing.assert_allclose(impact[..., ~lower], 0, atol=1e-12)  # rounding
        found = {"impact": xr.DataArray(impact[..., lower]), "next": own.sel(horizon=1)}
        responses.append(SimpleNamespace(posterior=found))
    check_same(*responses)


@for_each()
@pytest.mark.parametrize("seed", [pytest.param(0, marks=pytest.mark.each_stack), 1, 2])
def test_a_saved_fit_opens_whole_and_gives_the_same_results(builder, seed, tmp_path):
    rng = generator([5, seed])
    data = random_table(rng)
    data.columns = [*rng.permutation(NAMES)[: data.shape[1] - 2], "dose", "outcome"]
    data.index = [data.index, data.index.to_period(), pd.RangeIndex(len(data))][seed]
    options = {"prior": ["horseshoe", "spike_slab", "normal"][seed]}
    if builder.unknowns and rng.random() < 0.7:
        data.iloc[rng.integers(5, 30), -1] = np.nan
    if builder.has_response and rng.random() < 0.7:
        options["keep"] = data.columns[0]
    idata = fit(builder(data, **options), draws=30, chains=rng.integers(1, 4), random_seed=rng)
    idata.to_netcdf(tmp_path / "fit.nc")
    saved = az.from_netcdf(tmp_path / "fit.nc")

    for name, group in to_groups(idata).items():
        for variable, values in group.items():
            xr.testing.assert_equal(to_groups(saved)[name][variable], values)
    pd.testing.assert_frame_equal(bs.summary(saved), bs.summary(idata))
    rows = data.tail(2)
    xr.testing.assert_equal(builder.ahead(saved, rows), builder.ahead(idata, rows))
    np.testing.assert_allclose(bs.waic(saved)["elpd"], bs.waic(idata)["elpd"], rtol=1e-12)
