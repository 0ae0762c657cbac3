"""What ``bs.factor_model`` accepts and refuses, and how it runs."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import polars as pl
import pymc as pm
import pytest

import bayes_shrink as bs
from bayes_shrink.priors.machinery.lookup import CATALOGUE
from tests.examples import COUNTING, draws, fit, series, simulate, sparse_factors
from tests.harness import critical_z
from tests.marks import thorough
from tests.seeds import shifted

pytestmark = pytest.mark.filterwarnings(
    "ignore:Treating missing", "ignore:n_factors=", "ignore:Most draws reach"
)
P = bs.priors
UNSUITED = ["fused_lasso", "g_prior", "dirichlet_process_spike_slab", "minnesota"]
UNSUITED += ["pmom", "pimom", "hyper_pmom"]
Y, TRUTH = sparse_factors(150, 10)
GAPPY = Y.assign(s7=Y["s7"].mask(Y.index.isin([4, 90])))
DATES = pd.date_range("2000-01-01", periods=150, freq="MS")


def build(data=Y, n_factors=2, **options):
    return bs.factor_model(data, n_factors=n_factors, **options)


def explains(idata, data=Y, errors=3):
    """Whether the implied correlations are within so many standard errors of the sample's."""
    implied = bs.covariance(idata, correlation=True).mean(("chain", "draw")).to_numpy()
    return np.abs(implied - pd.DataFrame(data).corr().to_numpy()).max() < errors / np.sqrt(
        len(data)
    )


SUITED = sorted(set(CATALOGUE) - set(UNSUITED))
# Each of these would compile a sweep that no other test of a factor model needs.
COSTLY = ["elastic_net", "regularized_horseshoe", "group_lasso", "lasso"]


@pytest.mark.parametrize("prior", [thorough(x) if x in COSTLY else x for x in SUITED])
def test_every_suitable_prior_fits_in_every_way(prior):
    for share in [None] if prior in COUNTING else ["factor", "variable", "all"]:
        idata = fit(build(prior=prior, share=share), draws=50, tune=50)
        assert explains(idata), share
        assert idata.posterior["loadings"].dims == ("chain", "draw", "variable", "factor")
        assert idata.posterior["factors"].dims == ("chain", "draw", "obs", "factor")
        assert idata.posterior["noise_sd"].dims == ("chain", "draw", "variable")


@pytest.mark.parametrize("prior", UNSUITED)
def test_the_other_priors_are_refused_with_a_reason(prior):
    with pytest.raises(ValueError, match=r"does not suit loadings: it|is for the lags"):
        build(prior=prior)


@pytest.mark.parametrize("prior", COUNTING)
def test_other_models_refuse_the_priors_that_count(prior):
    for other in (
        bs.regression,
        bs.tvp_regression,
        lambda *_, prior: bs.var(series(), prior=prior),
    ):
        with pytest.raises(ValueError, match=r"loadings of bs\.factor_model"):
            other(*simulate(), prior=prior)
    with pm.Model(), pytest.raises(ValueError, match="is for a matrix"):
        getattr(P, prior)("beta", shape=5)


@pytest.mark.parametrize(
    ("share", "dims"), [("factor", ("factor",)), ("variable", ("variable",)), ("all", ())]
)
def test_share_says_what_has_a_global_scale(share, dims):
    assert fit(build(share=share), draws=5).posterior["loadings_global"].dims[2:] == dims


@pytest.mark.parametrize("share", ["factor", "all"])
def test_a_prior_can_name_a_series(share):
    prior = P.spike_slab(inclusion={"s3": 1 - 1e-9})
    chances = bs.inclusion_probabilities(fit(build(prior=prior, share=share)))
    assert list(chances.index[chances.min(axis=1) == 1].intersection(["s2", "s3"])) == ["s3"]


@pytest.mark.parametrize("prior", ["horseshoe", "spike_slab", "multiplicative_gamma"])
def test_anchors_make_the_loadings_triangular_with_a_positive_diagonal(prior):
    idata = fit(build(n_factors=3, prior=prior, anchors=["s5", "s2", "s0"]))
    block = idata.posterior["loadings"].sel(variable=["s5", "s2", "s0"]).to_numpy()
    assert not np.triu(block, 1).any()
    assert np.all(np.diagonal(block, axis1=2, axis2=3) > 0)
    assert explains(idata)
    if prior == "spike_slab":
        assert bs.inclusion_probabilities(idata).loc["s5"].tolist() == [1, 0, 0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_factors": 0}, "n_factors must be"),
        ({"n_factors": 2.5}, "n_factors must be"),
        ({"prior": "indian_bufet"}, "indian_buffet"),
        ({"share": "factors"}, "Did you mean 'factor'"),
        ({"share": "all", "prior": "indian_buffet"}, "sets its own scales"),
        ({"identification": "triangular"}, "lower_triangular"),
        ({"anchors": ["s0", "s10"]}, "'s10', which is not a series"),
        ({"anchors": ["s0", "s0"]}, "2 different series"),
        ({"anchors": "s0"}, "2 different series"),
        ({"anchors": ["s0", "s1"], "identification": "none"}, "goes with 'lower_triangular'"),
        ({"n_factors": 11, "identification": "lower_triangular"}, "10 series for n_factors=11"),
        ({"rotation": "promax"}, "'varimax', 'principal'"),
        ({"rotation": "varimax", "prior": "ssvs"}, "would fill the zeros"),
        ({"rotation": "varimax", "anchors": ["s0", "s1"]}, "goes with 'aligned'"),
        ({"sigma2_prior": (0, 0)}, "improper"),
        ({"sigma2_prior": (1, 1), "volatility": "stochastic"}, "constant variance"),
        ({"factor_volatility": "garch"}, "factor_volatility"),
        ({"missing": "fill"}, "missing"),
        ({"prior": P.cumulative_shrinkage(spike_scale=5)}, "narrower than the slab"),
        ({"data": Y[["s0"]]}, "at least two series"),
        ({"data": Y.head(2)}, "3 usable rows, and Y has 2"),
        ({"data": Y.assign(one=1.0)}, "constant: 'one'"),
        ({"data": Y.assign(once=[1.0] + [np.nan] * 149)}, "constant: 'once'"),
        ({"data": Y.assign(empty=np.nan)}, "no values: 'empty'"),
        ({"data": Y.assign(s3=np.inf)}, "'s3' has 150 infinite"),
        ({"data": Y.assign(share="12%")}, "'share' holds text"),
        ({"data": Y.assign(kind=pd.Categorical([1, 2] * 75))}, "'kind' is categorical"),
        ({"data": Y.assign(rownames=np.arange(150))}, "labels of the rows"),
        ({"data": Y.assign(when=DATES)}, "'when' holds dates"),
        ({"data": Y.assign(firm_id=np.arange(150))}, "looks like an ID"),
        ({"data": Y.rename(columns={"s1": "s0"})}, "more than one column named 's0'"),
        ({"data": GAPPY, "missing": "raise"}, "'s7' has 2 missing"),
        ({"data": Y.set_axis(DATES)[::-1], "volatility": "stochastic"}, "descending"),
        ({"data": Y.set_axis(DATES).drop(DATES[9]), "volatility": "stochastic"}, "2000-09"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        build(**options)


def test_too_many_factors_give_a_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        build(n_factors=6)
    with pytest.warns(UserWarning, match="10 series and 150 rows identify at most 6"):
        build(n_factors=7)
    with pytest.warns(UserWarning, match="is typically 2"):
        fit(build(n_factors=4))
    with pytest.warns(UserWarning, match="may be too low"):
        fit(build(prior="indian_buffet"))


def test_a_poor_r_hat_comes_with_advice_on_the_anchors():
    with pytest.warns(UserWarning, match="name others in anchors="):
        fit(build(anchors=["s0", "s2"]), draws=20, tune=0, chains=4)


def test_factors_are_not_named_like_series():
    assert list(build(Y.rename(columns={"s4": "f2"})).coords["factor"]) == ["f1_", "f2_"]


def test_gaps_are_unknowns_or_are_dropped():
    gappy = Y.copy()
    gappy.iloc[0, 1] = gappy.iloc[7] = np.nan
    with pytest.warns(UserWarning, match="unknowns: 11 in 's1'"):
        idata = fit(build(gappy))
    assert idata.posterior["missing"].to_numpy()[:2].tolist() == ["s1 at 0", "s0 at 7"]
    assert 7 not in idata.log_likelihood["obs"]
    assert np.isfinite(bs.compare({"a": idata})["elpd"]).all()
    with pytest.warns(UserWarning, match="Dropped 2 of 150"):
        assert len(build(gappy, missing="drop").coords["obs"]) == 148
    with pytest.warns(UserWarning, match="Dropped 1 of 150"):
        assert len(build(gappy.set_axis(DATES), missing="drop").coords["missing"]) == 10
    assert gappy.isna().sum().sum() == 11


def test_other_kinds_of_table_give_the_same_fit():
    whole = (10 * Y).round()
    expected = draws(fit(build(whole), draws=5), "loadings")
    dated = pl.from_pandas(whole.assign(date=DATES))
    for data in (whole.to_numpy(), whole.to_numpy().tolist(), whole.astype("Int64"), dated):
        np.testing.assert_array_equal(draws(fit(build(data), draws=5), "loadings"), expected)


@pytest.mark.parametrize(
    "data",
    [
        Y.assign(twin=Y["s0"]),
        pd.DataFrame(Y[["s0", "s1"]].to_numpy() @ TRUTH.T),
        Y.assign(s0=400 + 1e-6 * Y["s0"], s1=1e6 * Y["s1"]),
    ],
    ids=["a duplicate", "a perfect fit", "other units"],
)
def test_hard_data_fit(data):
    assert explains(fit(build(data, n_factors=3)), data)


def test_the_smallest_data_fit():
    for prior in ("horseshoe", "indian_buffet"):
        idata = fit(build(Y.iloc[:3, :2], n_factors=3, prior=prior), chains=1)
        assert np.isfinite(idata.log_likelihood["y"]).all()


def test_zeros_an_outlier_and_holidays_under_stochastic_volatility():
    days = pd.bdate_range("2020-01-01", periods=152).delete([10, 50])
    data = (Y - Y.mean()).set_axis(days)
    data.iloc[20:40, 0], data.iloc[70, 3] = 0.0, 500.0
    idata = fit(build(data, volatility="stochastic"), draws=50, chains=1)
    assert np.isfinite(idata.log_likelihood["y"]).all()
    usual, then = (bs.covariance(idata, at=days[t]).median("draw")[0, 3, 3] for t in (5, 70))
    assert then > 100 * usual  # whether the series' own noise or a factor takes the outlier


def test_a_seed_gives_the_same_draws_however_they_are_run():
    model = build(GAPPY)
    with ThreadPoolExecutor(2) as pool:
        runs = [fit(model, draws=30, **how) for how in ({"cores": 1}, {}, {"executor": pool})]
    for name in ("loadings", "factors", "y_missing"):
        assert all(np.array_equal(draws(runs[0], name), draws(other, name)) for other in runs)
        assert not np.array_equal(*draws(runs[0], name))


def test_storing_less_changes_no_draw():
    whole, main = (fit(build(), draws=30, store=store) for store in ("all", "main"))
    assert "loadings_local" not in main.posterior
    np.testing.assert_array_equal(draws(whole, "loadings"), draws(main, "loadings"))


def test_a_result_too_large_is_refused_for_its_factors():
    with pytest.raises(MemoryError, match="The result would take"):
        bs.sample(build(sparse_factors(100_000, 6)[0]), draws=100_000, log_likelihood=False)


def test_pymcs_own_tools_work():
    with build(prior="spike_slab") as model:
        stepped = pm.sample(
            150,
            tune=50,
            chains=2,
            cores=1,
            step=bs.gibbs_step(),
            random_seed=shifted(0),
            progressbar=False,
        )
        before = draws(stepped, "loadings").copy()
        quick = {"compile_kwargs": {"mode": "FAST_COMPILE"}, "random_seed": shifted(0)}
        new = pm.sample_posterior_predictive(stepped, progressbar=False, **quick)
    ours = bs.factor_scores(fit(model))
    assert np.diag(np.abs(bs.factor_scores(stepped).T @ ours) / (ours.T @ ours)).min() > 0.95
    np.testing.assert_array_equal(draws(stepped, "loadings"), before)
    replicate = new.posterior_predictive["y"][0, 0].to_numpy()  # off by its draw, and by its sample
    assert explains(stepped, replicate, errors=np.sqrt(2) * critical_z(45))


def test_gibbs_follows_new_data_or_refuses():
    model = build()
    flipped = Y.assign(s0=2 * Y["s0"].mean() - Y["s0"])
    pm.set_data({"y_data": flipped.to_numpy()}, model)
    assert explains(fit(model), flipped)
    model["y_data"].set_value(GAPPY.to_numpy())
    with pytest.raises(ValueError, match="keep their shape and their gaps"):
        fit(model)


@pytest.mark.parametrize(
    ("options", "how", "message"),
    [
        ({}, {"method": "cavi"}, "These methods can: 'gibbs', 'nuts', 'advi'"),
        ({"prior": "indian_buffet"}, {"method": "nuts"}, "These methods can fit it: 'gibbs'"),
        ({}, {"algorithm": "hans"}, "'principal_components' \\(approximate\\)"),
        ({"anchors": ["s0", "s1"]}, {"algorithm": "principal_components"}, "take no anchors"),
        ({"rotation": "varimax"}, {"algorithm": "principal_components"}, "no other rotation"),
        ({"prior": "indian_buffet"}, {"algorithm": "principal_components"}, "choose their number"),
        ({"n_factors": 10}, {"algorithm": "principal_components"}, "below 10"),
    ],
)
def test_what_cannot_fit_says_what_can(options, how, message):
    with pytest.raises(ValueError, match=message):
        bs.sample(build(**options), **how)


def test_the_shortcut_is_for_factor_models_alone():
    for model in (bs.regression(*simulate()), bs.var(series())):
        with pytest.raises(ValueError, match="principal_components"):
            bs.sample(model, algorithm="principal_components")
