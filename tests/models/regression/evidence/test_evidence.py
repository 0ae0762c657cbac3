"""Marginal likelihoods by simulation, Bayes factors and Savage-Dickey ratios."""

import json

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import special, stats

import bayes_shrink as bs
from bayes_shrink.models.regression.evidence.marginal_likelihood import read_factor
from bayes_shrink.priors.machinery.recipe import follow, recipe_of
from tests.definitions import PRIORS
from tests.examples import fit, mixed_frame, orthogonal, simulate, solve, us_crime
from tests.harness import critical_z
from tests.harness.references import standardise
from tests.marks import thorough_except
from tests.seeds import generator, shifted

P, VALUE = bs.priors, "log_marginal_likelihood"


def evidence(source, method="auto", **options):
    return bs.marginal_likelihood(
        source, method, **({"random_seed": shifted(0), "progressbar": False} | options)
    )


def check(found, expected, error=0.0):
    assert found["method"] == "simulation"
    assert 0 < found["error"] < 0.5
    assert abs(found[VALUE] - expected) < critical_z(1) * np.hypot(found["error"], error)


def average(log_likelihoods):
    """Plain Monte Carlo over the prior, with its error."""
    shares = special.softmax(log_likelihoods)
    return special.logsumexp(log_likelihoods) - np.log(shares.size), np.sqrt(shares @ shares)


@pytest.mark.calibration
@pytest.mark.parametrize(
    "make",
    [
        lambda: bs.regression(*simulate(60, 8, rho=0.7), prior="normal", keep="x2"),
        lambda: bs.regression(*simulate(15, 30), prior=P.normal(sd=0.5)),
        lambda: bs.regression(*simulate(), prior="normal", sigma=1.0, intercept=False),
        lambda: bs.regression(*simulate(noise=0.001), prior="normal"),
        lambda: bs.regression(*orthogonal(), prior="spike_slab"),
        lambda: bs.regression(*orthogonal(), prior="ssvs", scaling="independent"),
        lambda: bs.regression("y ~ .", us_crime(), prior=P.g_prior(g="hyper_g")),
        lambda: bs.regression(
            *simulate(9, 14), prior=P.g_prior(inclusion=P.inclusion.yuan_lin(0.3))
        ),
    ],
    ids=["normal", "wide", "known", "close", "spike_slab", "ssvs", "g", "g, wide and diluted"],
)
def test_simulation_matches_the_closed_form(make, effort):
    model = make()
    check(evidence(model, "simulation", draws=500 * effort), evidence(model, "exact")[VALUE])


@pytest.mark.calibration
@pytest.mark.parametrize("prior", ["normal", "g_prior"])
def test_the_stated_error_is_the_true_one(prior):
    model = bs.regression(*simulate(25, 3 if prior == "normal" else 14, noise=3.0), prior=prior)
    runs = pd.DataFrame(
        [evidence(model, "simulation", draws=200, random_seed=shifted(k)) for k in range(16)]
    )
    squares = np.sum(((runs[VALUE] - evidence(model)[VALUE]) / runs["error"]) ** 2)
    assert 1e-4 < stats.chi2.cdf(squares, 16) < 1 - 1e-4


@pytest.mark.calibration
@pytest.mark.parametrize(
    "name", thorough_except(PRIORS, "lasso", "horseshoe", "dirichlet_laplace", "elastic_net")
)
def test_every_prior_against_monte_carlo_over_its_definition(name):
    prior, draw_sds = PRIORS[name]
    X, y = standardise(*simulate(8, 3, rho=0.5))
    rng = generator(0)
    sigma = np.sqrt(stats.invgamma(3, scale=1.5).rvs((400_000, 1), rng))
    beta = rng.normal(0, sigma * draw_sds(rng, (400_000, 3), sigma))
    with np.errstate(over="ignore"):
        expected = average(stats.norm.logpdf(y, beta @ X.T, sigma).sum(axis=1))
    model = bs.regression(X, y, prior=prior, intercept=False, sigma2_prior=(3, 1.5))
    check(evidence(model, "simulation"), *expected)


@pytest.mark.calibration
@pytest.mark.parametrize("family", ["student_t", "logistic"])
def test_other_families_against_monte_carlo(family):
    X, y = standardise(*simulate(25, 2, rho=0.5, noise=2.0))
    rng, count = generator(0), 400_000
    linear = rng.laplace(0, 1 / 1.5, (count, 2)) @ X.T
    if family == "logistic":
        y, options = y > 0, {}
        terms = special.log_expit((2 * y - 1) * (linear + rng.normal(0, 5, (count, 1))))
    else:
        y[0] += 5
        options = {"intercept": False, "standardize": False, "sigma2_prior": (3, 1.5)}
        sigma = np.sqrt(stats.invgamma(3, scale=1.5).rvs((count, 1), rng))
        terms = stats.t.logpdf(y, rng.gamma(2, 10, (count, 1)), sigma * linear, sigma)
    model = bs.regression(X, y, prior=P.lasso(penalty=1.5), family=family, **options)
    check(evidence(fit(model, draws=20)), *average(terms.sum(axis=1)))


def test_a_saved_fit_gives_what_its_model_gives(tmp_path):
    prior = P.spike_slab(inclusion={"region": 0.7}, slab_variance_prior=(2, 1))
    model = bs.regression("outcome ~ .", mixed_frame(), prior=prior, keep="x1", sigma=1.2)
    solve(model, "cavi").to_netcdf(tmp_path / "fit.nc")
    assert evidence(az.from_netcdf(tmp_path / "fit.nc"), draws=50).equals(evidence(model, draws=50))


@pytest.mark.parametrize(
    "prior",
    [
        *(prior for prior, _ in PRIORS.values()),
        P.group_lasso(groups={"first": ["x0", "x1"]}),
        P.ssvs(inclusion=pd.Series({"x0": 0.2})),
        P.pmom(inclusion=P.inclusion.yuan_lin(np.array([0.1, 0.2, 0.3]))),
        P.spike_slab(inclusion=P.inclusion.carvalho, slab_scale=np.float32(2)),
    ],
)
def test_a_recipe_survives_json(prior):
    assert follow(json.loads(json.dumps(recipe_of(prior)))) == prior


@pytest.mark.filterwarnings("ignore:ADVI has not")
def test_refusals():
    X, y = simulate()
    with pytest.raises(ValueError, match="improper prior"):
        evidence(solve(bs.regression(X, y, prior="normal", sigma2_prior=(0, 0)), "exact"))
    with pytest.raises(ValueError, match="takes g from y"):
        evidence(bs.regression(X, y, prior=P.g_prior(g="empirical_bayes")))
    with pytest.raises(ValueError, match="no closed form"):
        evidence(bs.regression(X, y), "exact")
    model = bs.regression(X, y, prior="normal")
    with pytest.raises(ValueError, match="it was sliced"):
        evidence(fit(model).sel(predictor=["x0", "x1"]))
    pm.set_data({"y_data": 2 * y.to_numpy()}, model)
    with pytest.raises(ValueError, match=r"pm.set_data changed them.*pass that instead"):
        evidence(fit(model))
    with model:
        pm.Potential("tilt", model["beta"].sum())
    with pytest.raises(ValueError, match=r"as bs\.regression returned it"):
        evidence(model)
    with pytest.raises(ValueError, match="changed after it was built"):
        evidence(fit(model, "advi", draws=10, chains=1, log_likelihood=False))


def test_a_bayes_factor_is_the_ratio_with_its_reading():
    X, y = simulate(clean=True)
    small, large = (bs.regression(x, y, prior="normal") for x in (X[["x0", "x1"]], X))
    found = bs.bayes_factor(fit(large), solve(small, "exact"))
    expected = evidence(large)[VALUE] - evidence(small)[VALUE]
    np.testing.assert_allclose([np.log(found["bayes_factor"]), found["log_bayes_factor"]], expected)
    assert found[["error", "favours", "evidence"]].tolist() == [0, "second", "decisive"]
    readings = [read_factor(np.log(x), 0, "a", "b")["evidence"] for x in (3, 1 / 4, 11, 99, 101)]
    assert readings == [readings[0], "substantial", "strong", "strong", "decisive"]
    assert "bare mention" in readings[0]

    with pytest.raises(ValueError, match="different data"):
        bs.bayes_factor(small, bs.regression(X, np.log(y + 10), prior="normal"))
    with pytest.raises(ValueError, match="probability and 'first' gives it a density"):
        bs.bayes_factor(
            *(bs.regression(X, 1 * (y > 1), family=x) for x in ("gaussian", "logistic"))
        )


def test_jeffreys_prior_cancels_only_if_both_models_have_it():
    X, y = simulate()

    def model(columns, size):
        return bs.regression(X[columns], y, prior="normal", sigma2_prior=(size, size))

    limit, near = (bs.bayes_factor(model(["x0"], x), model(["x1"], x)) for x in (0, 1e-10))
    np.testing.assert_allclose(limit["log_bayes_factor"], near["log_bayes_factor"])
    with pytest.raises(ValueError, match="second model has an improper prior"):
        bs.bayes_factor(model(["x0"], 1), model(["x1"], 0))


@pytest.mark.calibration
@pytest.mark.parametrize("shape", [(50, 5), (12, 16)])
def test_savage_dickey_is_the_ratio_of_closed_forms(shape):
    X, y = simulate(*shape, rho=0.6, noise=2.0)
    X *= np.linspace(0.5, 3, shape[1])

    def model(columns=X.columns, y=y, keep=("x2",)):
        kept = [name for name in keep if name in columns]
        return bs.regression(X[columns], y, prior=P.normal(sd=0.4), keep=kept)

    idata, whole = solve(model(), "exact", draws=2000), evidence(model())[VALUE]
    with pytest.warns(UserWarning, match="kept 'x2' is so wide"):
        each = bs.savage_dickey(idata)
    rows = {(name,): each.loc[name] for name in ("x1", "x2", "x4")}
    rows["x1", "x3"] = bs.savage_dickey(idata, ["x1", "x3"]).loc["x1 = 0, x3 = 0"]
    for names, row in rows.items():
        expected = evidence(model(X.columns.drop(list(names))))[VALUE] - whole
        assert abs(row["log_bayes_factor"] - expected) < critical_z(4) * row["error"]
        assert row["favours"] == ("restricted" if expected > 0 else "unrestricted")


def test_savage_dickey_at_a_value_other_than_zero():
    X, y = simulate(30, 3, rho=0.5)
    options = {"intercept": False, "standardize": False, "sigma": 1.3, "prior": P.normal(sd=0.8)}
    whole = bs.regression(X, y, **options)
    rest = bs.regression(X[["x1", "x2"]], y - 1.7 * X["x0"], **options)
    found = bs.savage_dickey(solve(whole, "exact", draws=10), {"x0": 1.7})["log_bayes_factor"]
    np.testing.assert_allclose(found, evidence(rest)[VALUE] - evidence(whole)[VALUE])


@pytest.mark.calibration
def test_savage_dickey_under_the_horseshoe():
    X, y = simulate(40, 3, rho=0.5, clean=True)
    prior = P.horseshoe(global_scale=0.3)
    whole, rest = (bs.regression(x, y, prior=prior) for x in (X, X[["x0", "x1"]]))
    table = bs.savage_dickey(fit(whole, draws=2000))
    expected = bs.bayes_factor(rest, whole, draws=4000, random_seed=shifted(0), progressbar=False)
    error = np.hypot(table.loc["x2", "error"], expected["error"])
    gap = table.loc["x2", "log_bayes_factor"] - expected["log_bayes_factor"]
    assert abs(gap) < critical_z(1) * error
    assert table.loc["x0", ["evidence", "warning"]].tolist() == ["decisive", True]
    assert not table.loc["x2", "warning"]


@pytest.mark.parametrize(
    ("options", "method", "restriction", "message"),
    [
        ({"prior": "ssvs"}, "gibbs", None, "inclusion_probabilities"),
        ({"family": "student_t"}, "gibbs", None, "bayes_factor instead"),
        ({}, "cavi", None, "needs exact draws"),
        ({}, "gibbs", "x9", "not a predictor"),
        ({}, "gibbs", {"x0": "one"}, "finite number"),
        ({}, "gibbs", [], "names no predictor"),
    ],
)
def test_savage_dickey_refusals(options, method, restriction, message):
    with pytest.raises(ValueError, match=message):
        bs.savage_dickey(fit(bs.regression(*simulate(), **options), method), restriction)
