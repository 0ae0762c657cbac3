"""Inclusion probabilities, shrinkage factors and selection rules."""

import itertools
import json
from pathlib import Path

import arviz as az
import numpy as np
import pymc as pm
import pytest
import xarray as xr
from scipy import integrate, stats
from scipy.signal import lfilter

import bayes_shrink as bs
from bayes_shrink._compat import ess, from_groups, to_groups
from bayes_shrink.data.description import ATTRIBUTE
from bayes_shrink.inference.diagnostics import diagnose, ess_of_tails
from bayes_shrink.results.selection import two_means
from tests.examples import draws, fit, simulate
from tests.harness.diagnostics import rhat, tail_ess
from tests.seeds import generator, shifted

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

X, Y = simulate(60, 8, clean=True)
RULES = ["median", "two_means", "interval"]


@pytest.fixture(scope="module")
def sparse():
    return fit(bs.regression(X, Y, prior="spike_slab", keep=["x3"]))


@pytest.fixture(scope="module")
def horseshoe():
    return fit(bs.regression(X, Y, keep=["x3"]))


def changed(idata, description=(), **changes):
    """A fit with functions applied to its groups, and with other entries in its description."""
    groups = {k: changes.get(k, lambda x: x)(v) for k, v in to_groups(idata).items()}
    text = json.dumps(json.loads(groups["posterior"].attrs[ATTRIBUTE]) | dict(description))
    groups["posterior"] = groups["posterior"].assign_attrs({ATTRIBUTE: text})
    return from_groups({name: group for name, group in groups.items() if group is not None})


def test_inclusion_averages_the_stored_probabilities_by_name(sparse):
    ours = bs.inclusion_probabilities(sparse)
    stored = sparse.sample_stats["beta_included_probability"].astype(float).mean(("chain", "draw"))
    assert list(ours.index) == list(X.columns)
    assert ours["x3"] == 1
    np.testing.assert_allclose(ours.drop("x3"), stored)
    table = bs.summary(sparse)
    assert "shrinkage" not in table
    np.testing.assert_array_equal(table["inclusion"], [np.nan, *ours, np.nan])


@pytest.mark.parametrize(
    "change", [lambda x: None, lambda x: x.isel(draw=slice(50)), lambda x: x.isel(chain=0)]
)
def test_indicators_serve_where_the_probabilities_miss_some_draws(sparse, change):
    ours = bs.inclusion_probabilities(changed(sparse, sample_stats=change))
    np.testing.assert_allclose(ours.drop("x3"), draws(sparse, "beta_included").mean(axis=(0, 1)))


@pytest.mark.parametrize("cut", [{"chain": 1}, {"draw": slice(100, None, 3)}, {"draw": 7}])
def test_sliced_draws_use_their_own_probabilities(sparse, cut):
    stored = sparse.sample_stats["beta_included_probability"].sel(cut).to_numpy().astype(float)
    for idata in (sparse.sel(**cut), changed(sparse, posterior=lambda x: x.sel(cut))):
        ours = bs.inclusion_probabilities(idata)
        np.testing.assert_allclose(ours.drop("x3"), stored.reshape(-1, 7).mean(axis=0))
        assert all({"x0", "x1", "x3"} <= set(bs.select(idata, rule)) for rule in RULES)


@pytest.mark.parametrize("keep", [None, ["x3"]])
@pytest.mark.parametrize("prior", ["spike_slab", "horseshoe"])
def test_sliced_predictors_and_files_keep_their_rows(prior, keep, tmp_path):
    idata = fit(bs.regression(X, Y, prior=prior, keep=keep))
    whole = bs.summary(idata)
    idata.to_netcdf(tmp_path / "fit.nc")
    saved = az.from_netcdf(tmp_path / "fit.nc")
    np.testing.assert_allclose(bs.summary(saved), whole)
    for names in (["x5", "x3", "x0"], "x0", "x3"):
        part = saved.sel(predictor=names)
        table = bs.summary(part)
        assert list(table.index[1:-1]) == list(np.ravel(names))
        np.testing.assert_allclose(table, whole.loc[table.index])
        expected = [name for name in np.ravel(names) if name in bs.select(idata)]
        assert bs.select(part) == bs.select(part, "two_means") == expected


def test_a_fit_from_pm_sample_works():
    with bs.regression(X, Y, prior="spike_slab", keep=["x3"]):
        options = {"quiet": True, "compute_convergence_checks": False, "random_seed": shifted(0)}
        idata = pm.sample(60, tune=40, step=bs.gibbs_step(), chains=1, **options)
    shares = draws(idata, "beta_included").mean(axis=(0, 1))
    np.testing.assert_allclose(bs.summary(idata)["inclusion"].dropna().drop("x3"), shares)
    assert [bs.select(idata, rule) for rule in RULES] == [["x0", "x1", "x3"]] * 3


@pytest.mark.parametrize(
    "path", sorted(Path(__file__).parent.parent.glob("saved_fits/reg*t1_*.nc"))
)
def test_old_files_have_shrinkage_factors_and_selections(path):
    idata = az.from_netcdf(path)
    factors = bs.summary(idata)["shrinkage"].dropna()
    kept = [name for name in factors.index if name.startswith("region")]
    assert factors[kept].tolist() == [0, 0]
    assert factors.drop(kept).between(0, 1, inclusive="neither").tolist() == [True] * 3
    assert all(set(kept) <= set(bs.select(idata, rule)) for rule in RULES[1:])


@pytest.mark.parametrize("intercept", [True, False])
def test_shrinkage_under_a_normal_prior_is_the_closed_form(intercept):
    moved, prior = (X + 1) * np.geomspace(0.1, 10, 8), bs.priors.normal(sd=0.2)
    model = bs.regression(moved, Y, prior=prior, keep="x3", standardize=False, intercept=intercept)
    expected = 1 / (1 + 0.2**2 * ((moved - intercept * moved.mean()) ** 2).sum())
    expected["x3"] = 0
    np.testing.assert_allclose(bs.summary(fit(model))["shrinkage"].dropna(), expected)


def test_shrinkage_follows_the_information_of_each_family(horseshoe):
    variance = (
        draws(horseshoe, "beta")[..., X.columns != "x3"] / draws(horseshoe, "beta_raw")
    ) ** 2
    signal = variance * 60 * X.drop(columns="x3").var(ddof=0).to_numpy()

    def check(idata, information):
        ours = bs.summary(idata)["shrinkage"].dropna().drop("x3")
        np.testing.assert_allclose(ours, (1 / (1 + signal * information)).mean(axis=(0, 1)))

    precision = draws(horseshoe, "sigma")[..., None] ** -2
    check(horseshoe, precision)
    score = integrate.quad(lambda e: (5 * e / (4 + e**2)) ** 2 * stats.t.pdf(e, 4), -np.inf, np.inf)
    robust = changed(horseshoe, {"family": "student_t"}, constant_data=lambda x: x.assign(nu=4.0))
    check(robust, precision * score[0])
    assert bs.summary(robust).loc["nu", ["mean", "sd"]].tolist() == [4, 0]
    binary = changed(
        horseshoe,
        {"family": "logistic"},
        posterior=lambda x: x.drop_vars("sigma"),
        observed_data=lambda x: x.assign(y=("obs", np.arange(60) % 4 == 0)),
    )
    check(binary, 0.25 * 0.75)
    assert "log odds" in bs.plot.coefficients(binary).get_xlabel()


def test_a_prior_variance_of_zero_is_total_shrinkage(horseshoe):
    zeroed = changed(
        horseshoe, posterior=lambda x: x.assign(beta=0 * x.beta, beta_raw=0 * x.beta_raw)
    )
    assert bs.summary(zeroed)["shrinkage"].dropna().drop("x3").eq(1).all()
    assert bs.select(zeroed, "two_means") == bs.select(zeroed, "interval") == ["x3"]


def test_a_summary_leaves_out_what_it_cannot_know(horseshoe):
    assert "shrinkage" not in bs.summary(changed(horseshoe, {"scale_mixture": False}))
    assert "shrinkage" not in bs.summary(changed(horseshoe, constant_data=lambda x: None))
    for method, diagnosed in {"gibbs": True, "advi": False}.items():
        labels = {"approximate": 1, "method": method}
        rough = changed(horseshoe, posterior=lambda x, labels=labels: x.assign_attrs(labels))
        assert bs.summary(rough)["r_hat"].notna().all() == diagnosed


def test_coefficients_that_are_nearly_always_zero_break_nothing():
    table = bs.summary(fit(bs.regression(*simulate(60, 400), prior="spike_slab")))
    assert table.drop(["intercept", "sigma"]).loc[:, :"inclusion"].notna().all(axis=None)
    assert (table["sd"] == 0).any()
    assert table.loc[table["sd"] == 0, "r_hat"].isna().all()
    assert np.isfinite(table.loc[["x0", "x1"]]).all(axis=None)


@pytest.mark.each_stack
@pytest.mark.parametrize("shape", [(4, 300), (2, 101), (1, 203), (3, 8)])
def test_the_diagnostics_are_those_of_arviz(shape):
    noise = generator(0).standard_normal((6, *shape))
    values = np.vstack([lfilter([1], [1, -rho], noise) for rho in (-0.6, 0, 0.7, 0.99)])
    values = np.vstack([values, np.where(values > 1, values, 0), np.round(values)])
    values = values[np.ptp(values[..., -(shape[1] // 2) :], axis=(1, 2)) > 0]
    with np.errstate(all="ignore"):
        expected = np.array([(ess(x), rhat(x), tail_ess(x)) for x in values])
    sound = np.isfinite(expected) & (expected < 1e6)  # R-hat divides by zero on constant chains
    ours = np.column_stack([*diagnose(values), ess_of_tails(values)])
    np.testing.assert_allclose(ours[sound], expected[sound], rtol=1e-7)


@pytest.mark.parametrize("name", ["sparse", "horseshoe"])
def test_no_result_depends_on_units(name, request):
    idata = request.getfixturevalue(name)
    units = xr.DataArray(np.geomspace(1e6, 1e-6, 8), {"predictor": list(X.columns)})
    other = changed(
        idata,
        posterior=lambda x: x.assign(beta=1e3 * x.beta / units, sigma=1e3 * x.sigma),
        constant_data=lambda x: x.assign(X=(x.X + 400) * units),
    )
    np.testing.assert_allclose(bs.summary(other).iloc[:, 4], bs.summary(idata).iloc[:, 4])
    for rule in [None, *RULES[name == "horseshoe" :]]:
        assert bs.select(other, rule) == bs.select(idata, rule) == ["x0", "x1", "x3"]


def test_the_options_of_the_rules_act(horseshoe):
    """A quarter of the draws of x5 are made negative, so only a narrow interval excludes zero."""
    moved = xr.DataArray(1.0 * (X.columns == "x5"), {"predictor": list(X.columns)})
    moved = moved * horseshoe.posterior["beta"].sel(predictor="x5", drop=True).quantile(0.25).item()
    horseshoe = changed(horseshoe, posterior=lambda x: x.assign(beta=x.beta - moved))
    table = bs.summary(horseshoe, prob=0.2).loc[X.columns]
    expected = X.columns[(table["lower"] * table["upper"] > 0) | (X.columns == "x3")]
    assert bs.select(horseshoe, prob=0.2) == list(expected) != bs.select(horseshoe)
    assert bs.select(horseshoe, gap=100) == ["x3"]


def test_the_median_model_is_the_default_and_cuts_at_a_half(sparse):
    given = xr.DataArray([0.1, 0.5, 0.49, 0.51, 0, 1, 0.2], dims="shrunk_predictor")
    idata = changed(sparse, sample_stats=lambda x: 0 * x + given)
    assert bs.select(idata) == ["x1", "x3", "x4", "x6"]


def test_a_model_of_kept_columns_selects_them_all():
    idata = fit(bs.regression(X, Y, prior="spike_slab", keep=list(X.columns)))
    assert bs.inclusion_probabilities(idata).eq(1).all()
    assert all(bs.select(idata, rule) == list(X.columns) for rule in RULES)


def chosen(values, gap):
    beta = np.array(values, float, ndmin=3)
    return sorted(two_means(beta, np.arange(beta.shape[2]), np.ones(beta.shape[2]), gap))


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([0.1, -50, 0.3, 6, 0, -5, 0.2], [1, 3, 5]),  # one split would hide 6 and -5
        ([0.1, -0.5, 0.3], []),
        ([20, -21, 20.5], [0, 1, 2]),
        ([9], [0]),
        ([1], []),
        ([[9, 0, 0], [9, 0, 0], [9, 9, 9], [0, 9, 0]], [0]),  # the mode counts, not the mean
        ([[0, 0, 9], [0, 9, 0], [0, 0, 9], [9, 0, 0], [0, 0, 0]], [2]),  # all medians are zero
    ],
)
def test_two_means_on_known_cases(values, expected):
    assert chosen(values, gap=2) == expected


def test_two_means_agrees_with_a_search_over_all_partitions():
    def noise(values):
        masks = np.array(list(itertools.product([False, True], repeat=len(values))))[1:-1]
        splits = [sorted((values[x], values[~x]), key=np.mean) for x in masks]
        if not splits:
            return values
        low, high = min(splits, key=lambda pair: sum(len(x) * x.var() for x in pair))
        return noise(low) if high.mean() - low.mean() > 1 else values

    for values in np.abs(generator(0).standard_cauchy((20, 7))):
        values[0] = 0
        assert chosen(values, gap=1) == list(np.flatnonzero(~np.isin(values, noise(values))))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rule": "2means"}, "Did you mean 'two_means'"),
        ({"rule": "median"}, "no inclusion indicators.*spike_slab.*two_means"),
        ({"rule": "median", "prob": 0.9}, "prob= belongs to the rule 'interval'"),
        ({"prob": 0.9, "gap": 2}, "gap= belongs to the rule 'two_means'"),
        ({"prob": 95}, r"Did you mean 0\.95"),
        ({"gap": 0}, "gap must be positive"),
    ],
)
def test_bad_requests_are_refused(horseshoe, options, message):
    with pytest.raises(ValueError, match=message):
        bs.select(horseshoe, **options)
