"""``bs.tidy`` gives ArviZ one term and one replicate for each observed value, of any model."""

import subprocess
import sys
from functools import cache
from pathlib import Path

import arviz as az
import numpy as np
import pytest
import xarray as xr
from scipy import stats

import bayes_shrink as bs
from bayes_shrink._compat import from_groups, to_groups
from tests.builders import (
    BUILDERS,
    FACTOR,
    QUANTILE,
    REGRESSION,
    TREATMENT,
    TVP,
    VAR,
    for_each,
    table,
)
from tests.examples import fit
from tests.seeds import generator

pytestmark = pytest.mark.filterwarnings("ignore:Treating missing values")
TESTS = Path(__file__).parent.parent
SAMPLED = ("chain", "draw")
GROUPS = ("observed_data", "log_likelihood", "posterior_predictive")


@cache
def fitted(name):
    """A builder's fit, with gaps if it takes them. Time series wander, so that lags matter."""
    builder, data = next(x for x in BUILDERS if x.name == name), table(50, 1)
    data = data.cumsum() if builder.dated else data
    if builder.unknowns:
        data.iloc[[5, -1], 2] = np.nan
    if not builder.has_response:
        data.iloc[9] = data.iloc[12, 0] = np.nan
    return fit(builder(data), draws=100, posterior_predictive=True, log_prior=True)


@pytest.mark.each_stack
def test_a_whole_workflow_runs_in_a_process_that_never_imported_us(tmp_path):
    paths = [str(tmp_path / f"{builder.name}.nc") for builder in BUILDERS]
    for builder, path in zip(BUILDERS, paths, strict=True):
        bs.tidy(fitted(builder.name)).to_netcdf(path)
    command = [sys.executable, "-P", str(TESTS / "arviz_workflow.py"), *paths]
    run = subprocess.run(command, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr


@for_each()
def test_each_observed_value_has_one_term_and_the_terms_add_up(builder):
    idata = fitted(builder.name)
    before = {name: group.copy(deep=True) for name, group in to_groups(idata).items()}
    groups = to_groups(bs.tidy(idata))
    y, given = groups["observed_data"]["y"], idata.observed_data["y"].to_numpy()
    np.testing.assert_array_equal(y.to_numpy().ravel(), given[~np.isnan(given)])
    for name in GROUPS:
        assert list(groups[name]) == ["y"]
        own = groups[name]["y"].isel(chain=0, draw=0, missing_dims="ignore", drop=True)
        xr.testing.assert_equal(own.coords.to_dataset(), y.coords.to_dataset())
    totals = [x["log_likelihood"]["y"].to_numpy().reshape(200, -1).sum(1) for x in (groups, before)]
    np.testing.assert_allclose(*totals)
    assert not {"variable", "quantile"} & {dim for x in groups.values() for dim in x.dims}
    assert not [name for name in groups["posterior"] if name.endswith(("_raw", "_local"))]
    assert "y_missing_raw" not in before["log_prior"]

    for group in groups.values():
        for values in group.values():
            values.data[...] = 0
    for name, group in to_groups(idata).items():
        xr.testing.assert_identical(group, before[name])


@for_each(REGRESSION, TREATMENT, TVP, VAR, FACTOR)
def test_each_replicate_comes_from_the_density_of_its_term(builder):
    """Both give each value's predictive density, which is nearly normal.

    From n replicates, the log of that density at a typical value has an error near 1 / sqrt(n).
    """
    tidy = bs.tidy(fitted(builder.name))
    y, replicates = tidy.observed_data["y"], tidy.posterior_predictive["y"]
    estimate = stats.norm.logpdf(y, replicates.mean(SAMPLED), replicates.std(SAMPLED))
    exact = np.log(np.exp(tidy.log_likelihood["y"]).mean(SAMPLED))
    assert np.median(abs(estimate - exact)) < 2 / np.sqrt(200)


def test_a_factor_models_terms_are_conditional_on_the_earlier_series():
    idata = fitted(FACTOR.name)
    draw = idata.posterior.isel(chain=1, draw=7)
    loadings, row = draw["loadings"].to_numpy(), idata.observed_data["y"].to_numpy()[0]
    covariance = loadings @ loadings.T + np.diag(draw["noise_sd"].to_numpy() ** 2)
    errors = row - draw["intercept"].to_numpy()
    joint = [
        stats.multivariate_normal.logpdf(errors[:k], cov=covariance[:k, :k]) for k in (1, 2, 3)
    ]
    terms = bs.tidy(idata).log_likelihood["y"][1, 7, :3]
    np.testing.assert_allclose(terms.cumsum(), joint)
    assert terms["y_observed"][1] == "1990-01-01 dose"


def test_paths_are_cut_unless_they_are_named():
    idata = fitted(TVP.name)
    xr.testing.assert_equal(
        bs.tidy(idata).posterior["beta"], idata.posterior["beta"][:, :, [0, 25, 49]]
    )
    named = bs.tidy(idata, var_names="beta").posterior
    assert list(named.data_vars) == ["beta"]
    xr.testing.assert_equal(named["beta"], idata.posterior["beta"])


def test_the_copy_is_the_same_each_time_and_is_already_tidy():
    once = bs.tidy(fitted(VAR.name))
    for again in (bs.tidy(fitted(VAR.name)), bs.tidy(once)):
        for name, group in to_groups(once).items():
            xr.testing.assert_equal(to_groups(again)[name], group)


def test_one_level_and_one_chain_can_be_selected_first():
    tidy = bs.tidy(fitted(QUANTILE.name).sel(quantile=0.5, chain=0))
    assert tidy.log_likelihood["y"].dims == ("chain", "draw", "obs")
    assert tidy.posterior["level"] == 0.5


def by_hand():
    rng, leading = generator(0), (2, 50)
    posterior = {
        name: ((*SAMPLED, "variable"), rng.normal(size=(*leading, 2)))
        for name in ("b", "b_raw", "b_local")
    }
    posterior["b_included"] = (*SAMPLED, "variable"), rng.binomial(1, [1, 0.5], (*leading, 2))
    posterior["series"] = posterior["series_log__"] = SAMPLED, rng.normal(size=leading)
    observed = {"sales": ("row", [1.0, np.nan, 3.0]), "price": ("row", [4.0, 5.0, 6.0])}
    terms = {name: ((*SAMPLED, "row"), rng.normal(size=(*leading, 3))) for name in observed}
    groups = {"posterior": posterior, "observed_data": observed, "log_likelihood": terms}
    groups["log_prior"] = dict.fromkeys(("series", "cost_unobserved"), posterior["series"])
    datasets = {name: xr.Dataset(variables) for name, variables in groups.items()}
    return from_groups(
        {k: x.assign_coords({d: range(n) for d, n in x.sizes.items()}) for k, x in datasets.items()}
    )


@pytest.mark.each_stack
def test_a_fit_without_our_description_loses_its_auxiliary_variables_and_gaps():
    idata = by_hand()
    tidy = bs.tidy(idata)
    assert list(tidy.posterior.data_vars) == ["b", "b_included", "series"]
    assert tidy.posterior["b"].dims == (*SAMPLED, "series_")
    assert list(tidy.log_prior.data_vars) == ["series"]
    terms = idata.log_likelihood
    np.testing.assert_array_equal(tidy.log_likelihood["sales"], terms["sales"][..., [0, 2]])
    np.testing.assert_array_equal(tidy.log_likelihood["price"], terms["price"])
    az.plot_rank(tidy, var_names="b_included")  # of which one entry is always 1


@pytest.mark.parametrize(
    ("names", "error", "message"),
    [("b_rw", ValueError, "Did you mean 'b_raw'"), ([], TypeError, "a name or a list of names")],
)
def test_bad_names_are_refused(names, error, message):
    with pytest.raises(error, match=message):
        bs.tidy(by_hand(), var_names=names)


def test_what_is_no_fit_is_refused():
    with pytest.raises(TypeError, match="Expected the result of"):
        bs.tidy("fit.nc")
    with pytest.raises(ValueError, match="no posterior group"):
        bs.tidy(from_groups({"prior": to_groups(by_hand())["posterior"]}))
