"""Data that moved under a model, a sigma that collapsed, and fits that were joined or cast."""

import re
import warnings

import numpy as np
import pymc as pm
import pytest
import xarray as xr

import bayes_shrink as bs
from bayes_shrink._compat import from_groups, to_groups
from bayes_shrink.inference.moved_data import warn_if_data_moved
from bayes_shrink.models.regression.sampler import read_data
from bayes_shrink.models.var.collapse import unused_shares
from bayes_shrink.models.var.fit import VarFit
from bayes_shrink.results.collapse import sparser_prior
from tests.builders import FACTOR, TVP, VAR, for_each, table
from tests.examples import draws, fit, simulate, sparse_factors
from tests.harness import critical_z
from tests.seeds import generator

DATA = table()


@for_each()
@pytest.mark.parametrize(
    ("change", "words"), [(lambda y: y + 1000, "moved y_data by"), (lambda y: y / 100, "spread")]
)
def test_data_far_from_the_first_are_named(builder, change, words):
    model = builder(DATA)
    pm.set_data({"y_data": change(model["y_data"].get_value())}, model=model)
    with pytest.warns(UserWarning, match=f"pm.set_data has .*{words}.*Build the model again"):
        fit(model, draws=5, tune=5)


@for_each()
def test_another_sample_of_the_same_kind_is_not(builder):
    model, other = builder(DATA), builder(table(seed=1))
    pm.set_data({"y_data": other["y_data"].get_value()}, model=model)
    with warnings.catch_warnings(action="error"):
        warn_if_data_moved(model)


def test_the_step_method_warns_of_moved_predictors():
    model = bs.regression(*simulate())
    pm.set_data({"X": 1000 * model["X"].get_value()}, model=model)
    with pytest.warns(UserWarning, match="pm.set_data has .*X"):
        bs.gibbs_step(model)


def test_a_collapsed_sigma_is_named_with_a_prior_that_holds():
    """The lasso's penalty is so light that 300 coefficients pass through the 100 rows."""
    X, y = simulate(100, 300, noise=np.sqrt(3))
    with pytest.warns(UserWarning, match="sigma may have collapsed.*'spike_slab'"):
        collapsed = fit(bs.regression(X, y, prior=bs.priors.lasso(penalty=1.0)))
    assert np.quantile(draws(collapsed, "sigma"), 0.975) < np.sqrt(3)
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "sigma may have collapsed")
        sigma = draws(fit(bs.regression(X, y, prior="spike_slab"), draws=500), "sigma")
    assert abs(sigma.mean() - np.sqrt(3)) < critical_z(1) * sigma.std()


@pytest.mark.parametrize("prior", ["horseshoe", "normal"])
def test_factor_fits_that_were_joined_are_aligned_again(prior):
    idata = fit(bs.factor_model(sparse_factors()[0], n_factors=2, prior=prior))
    groups = to_groups(idata)
    other = groups["posterior"].isel(factor=[1, 0]).assign_coords(factor=["f1", "f2"], chain=[2, 3])
    for name in ("loadings", "loadings_raw", "factors"):
        other[name] = -other[name]
    both = xr.concat([groups["posterior"], other], "chain")
    joined = from_groups(groups | {"posterior": both})
    alone, together = bs.factor_scores(idata), bs.factor_scores(joined)
    assert np.abs(np.corrcoef(alone.T, together.T)[:2, 2:]).max(axis=1).min() > 0.99
    assert joined.posterior["loadings"].equals(both["loadings"]), "the user's fit was changed"


def test_a_factor_fit_in_single_precision_gives_the_same_scores():
    groups = to_groups(idata := fit(FACTOR(DATA)))
    single = from_groups({name: x.astype(np.float32) for name, x in groups.items()})
    for rows in (None, DATA.head()):
        expected = bs.factor_scores(idata, rows)
        np.testing.assert_allclose(bs.factor_scores(single, rows), expected, atol=1e-4)


@for_each(VAR, FACTOR)
def test_a_marginal_likelihood_names_the_model_that_has_none(builder):
    with pytest.raises(ValueError, match=rf"needs a model as bs.regression.*bs\.{builder.name}"):
        bs.marginal_likelihood(builder(DATA))


@for_each()
@pytest.mark.parametrize("method", ["gibbs", "nuts"])
def test_new_gaps_are_refused(builder, method):
    model = builder(DATA)
    y = model["y_data"].get_value()
    y.flat[7] = np.nan
    pm.set_data({"y_data": y}, model=model)
    with pytest.raises(ValueError, match=r"y_data has missing values \(NaN\) in 1 of"):
        fit(model, method)


def test_new_gaps_are_refused_where_no_sampler_runs():
    model = bs.regression(*simulate(), prior="normal")
    X = model["X"].get_value()
    X[3, 0] = np.nan
    pm.set_data({"X": X}, model=model)
    with pytest.raises(ValueError, match="NaN"):
        read_data(model)


@for_each(TVP, VAR, FACTOR)
@pytest.mark.filterwarnings("ignore:.*missing")
def test_the_gaps_that_a_model_was_built_with_may_be_set_again(builder):
    model = builder(DATA.assign(outcome=DATA["outcome"].mask(np.arange(len(DATA)) == 30)))
    expected = fit(model, draws=5, tune=5, chains=1)
    pm.set_data({"y_data": model["y_data"].get_value()}, model=model)
    xr.testing.assert_equal(
        *(to_groups(x)["posterior"] for x in (fit(model, draws=5, tune=5, chains=1), expected))
    )


def test_collapsed_shocks_are_named():
    """Each equation has 48 lag coefficients, for 30 rows and then for 200."""
    noise = generator(0).standard_normal((204, 12))
    with pytest.warns(UserWarning, match="shock_sd may have collapsed.*'spike_slab'") as caught:
        idata = fit(bs.var(noise[:34], lags=4), chains=1)
    assert not any("horseshoe" in str(x.message) for x in caught)
    assert np.quantile(draws(idata, "shock_sd"), 0.975, axis=(0, 1)).min() < 1
    assert unused_shares(VarFit(fit(bs.var(noise, lags=4), draws=50, chains=1))).min() > 0.5


def test_the_horseshoe_is_named_only_where_a_point_mass_cannot_be_sampled():
    assert "horseshoe" not in sparser_prior("lasso", "gibbs")
    assert re.search("spike_slab.*horseshoe", sparser_prior("lasso", "nuts"))
