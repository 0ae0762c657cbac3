"""The g-prior's PyMC model, and its Gibbs search under the harness."""

import numpy as np
import pymc as pm
import pytest
from scipy import special, stats

import bayes_shrink as bs
from bayes_shrink._compat import ess
from bayes_shrink.numerics import laws
from tests.examples import draws, fit, mean, simulate, solve, us_crime
from tests.harness import FALSE_ALARM, batches, critical_z, evidence
from tests.harness.invariance import check_invariance
from tests.harness.references import standardise
from tests.harness.truth import Moments, check_truth, moments_of
from tests.seeds import shifted

P = bs.priors
CASES = {
    "a number": (P.g_prior(g=4, inclusion=0.4), {}),
    "hyper-g, kept columns": (
        P.g_prior(g="hyper_g", a=4, inclusion=(2, 3)),
        {"keep": ["x1", "x3"]},
    ),
    "Zellner-Siow, Carvalho": (
        P.g_prior(g="zellner_siow", inclusion=P.inclusion.carvalho(nonnull=0.7, shapes=(3, 2))),
        {"standardize": False},
    ),
    "Yuan-Lin, known sigma": (
        P.g_prior(inclusion=P.inclusion.yuan_lin([0.3, 0.5, 0.6, 0.7, 0.5])),
        {"sigma": 0.8, "intercept": False},
    ),
    "powered": (P.g_prior(g="hyper_g", power=0.7, inclusion=P.inclusion.yuan_lin(0.5)), {}),
    "wide": (P.g_prior(g=5, inclusion=0.4), {"n": 4, "p": 6}),
    "wide, powered": (P.g_prior(g=5, power=0.0, inclusion=0.4), {"n": 4, "p": 6}),
    "duplicates": (P.g_prior(g=5, inclusion=0.4), {"duplicate": True}),
}


def build(prior, n=9, p=5, duplicate=False, **options):
    X, y = simulate(n, p, rho=0.8)
    X = X * np.linspace(0.5, 2, p) + 1
    if duplicate:
        X["x2"] = 3 * X["x0"]
    noise = {} if "sigma" in options else {"sigma2_prior": (3.0, 1.5)}
    return bs.regression(X, y, prior=prior, **noise, **options)


@pytest.mark.calibration
@pytest.mark.parametrize("case", CASES)
def test_invariance(case, effort):
    prior, options = CASES[case]
    check_invariance(build(prior, **options), replicates=1500 * effort, overrides={"passes": 1})


@pytest.mark.calibration
def test_sigma_agrees_with_the_covariance_of_y(effort):
    """Enumeration shares its draw of sigma with the search, so it cannot vouch for that."""
    X, y = standardise(*simulate(9, 3, rho=0.8))
    model = bs.regression(X, y, prior=P.g_prior(g=4, inclusion=0.5), sigma2_prior=(3, 1.5))
    given = [
        (y, 4 * evidence.g_covariance(X[:, m]), evidence.unshrunk_covariance(9))
        for m in evidence.all_models(3)
    ]
    # A prior whose shape is less by k weighs each sigma by sigma^(2 k), up to a constant.
    shapes = np.array([3.0, 2.5, 2.0])
    totals = np.array(
        [sum(np.exp(evidence.log_evidence(*x, (a, 1.5))) for x in given) for a in shapes]
    )
    totals *= special.gamma(shapes) / 1.5**shapes
    idata = fit(model, draws=2000 * effort, log_likelihood=False)
    check_truth(idata, {"sigma": Moments(totals[1:] / totals[0])})


@pytest.mark.calibration
def test_invariance_catches_another_law_of_g():
    with pytest.raises(AssertionError, match="left the prior"):
        check_invariance(
            build(P.g_prior(g="hyper_g", inclusion=0.5)),
            replicates=2000,
            overrides={"global_law": laws.beta_prime(1.0, 1.0)},
        )


@pytest.mark.calibration
@pytest.mark.parametrize("case", [*CASES, "empirical Bayes"])
def test_the_search_agrees_with_enumeration(case, effort):
    prior, options = CASES.get(case, (P.g_prior(g="empirical_bayes"), {"keep": "x4"}))
    model = build(prior, **options)
    run = {"draws": 5000 * effort, "log_likelihood": False}
    exact, search = solve(model, "exact", **run), fit(model, **run)
    names = ["beta_included", "beta_raw"] + (["beta_inclusion"] if "Carvalho" in case else [])
    if "wide" not in case:  # where beta has too few moments
        names += ["beta", *(x for x in ("sigma", "intercept") if x in exact.posterior)]
    for idata in (exact, search):
        if "beta_g" in idata.posterior:
            idata.posterior["shrinkage"] = 1 / (1 + idata.posterior["beta_g"])
    names += ["shrinkage"] if "beta_g" in exact.posterior else []
    check_truth(search, {name: moments_of(exact, name) for name in names})

    averaged = search.sample_stats["beta_included_probability"].to_numpy().astype(float)
    truth = exact.sample_stats["inclusion_probability"].to_numpy()
    for each, expected in zip(np.moveaxis(averaged, 2, 0), truth, strict=True):
        error = each.std() / np.sqrt(ess(each, "mean")) + np.finfo(np.float32).eps
        assert abs(each.mean() - expected) < critical_z(truth.size) * error


@pytest.mark.parametrize("power", [-1.0, 0.5])
def test_the_prior_is_as_defined(power):
    X = simulate(12, 3, rho=0.8)[0].to_numpy() * [1, 5, 0.2]
    with pm.Model() as model:
        beta = P.g_prior("beta", X=X, shape=3, g=7, power=power, inclusion=0.6, scale=2.0)
    included, values = batches.draw([model["beta_included"], beta], 3000, 0)
    assert not values[included == 0].any()
    assert stats.binomtest(included.sum(), included.size, 0.6).pvalue > FALSE_ALARM

    chosen = X[:, [0, 2]]
    lengths = np.linalg.norm(chosen, axis=0)
    heights, axes = np.linalg.eigh(chosen.T @ chosen / np.outer(lengths, lengths))
    powered = (axes * heights**power) @ axes.T
    covariance = 7 * 2.0**2 * powered / np.outer(lengths, lengths)
    if power == -1:
        np.testing.assert_allclose(covariance, 28 * np.linalg.inv(chosen.T @ chosen))
    rows = values[(included == [1, 0, 1]).all(axis=1)][:, [0, 2]]
    distances = np.sum(rows @ np.linalg.inv(covariance) * rows, axis=1)
    assert stats.kstest(distances, stats.chi2(2).cdf).pvalue > FALSE_ALARM

    point = {"beta_included": np.array([1, 0, 1]), "beta_raw": np.array([0.3, -1.0, 2.0])}
    expected = stats.multivariate_normal(cov=powered).logpdf([0.3, 2.0]) + stats.norm.logpdf(-1)
    logp = model.compile_logp(mode="FAST_COMPILE")(point)
    np.testing.assert_allclose(logp, expected + np.log(0.6 * 0.4 * 0.6))


@pytest.mark.parametrize(
    ("options", "law"),
    [
        ({"g": "hyper_g", "a": 3.5}, stats.lomax(0.75)),
        ({"g": "zellner_siow"}, stats.invgamma(0.5, scale=4.5)),
    ],
)
def test_the_law_of_g(options, law):
    g = build(P.g_prior(**options))["beta_g"]
    assert stats.kstest(batches.draw(g, 2000, 0), law.cdf).pvalue > FALSE_ALARM
    np.testing.assert_allclose(pm.logp(g, 3.0).eval(mode="FAST_COMPILE"), law.logpdf(3.0))


@pytest.mark.parametrize(("rule", "g"), [("unit_information", 30), ("ric", 16), ("bric", 30)])
def test_a_rule_counts_rows_and_candidates(rule, g):
    named, number = (
        solve(build(P.g_prior(g=x), 30, 6, keep=["x0", "x5"]), "exact") for x in (rule, g)
    )
    np.testing.assert_array_equal(draws(named, "beta"), draws(number, "beta"))


def test_empirical_bayes_takes_the_f_statistic_in_both_forms_of_the_model():
    X, y = simulate(30, 4)
    model = bs.regression(X, y, prior=P.g_prior(g="empirical_bayes", inclusion=0.5))
    posterior = fit(model, draws=10, chains=1).posterior
    for included, g in zip(posterior["beta_included"][0], posterior["beta_g"][0], strict=True):
        chosen = X.loc[:, included.to_numpy() == 1].assign(one=1)
        rss, size = np.linalg.lstsq(chosen, y)[1].item(), chosen.shape[1] - 1
        np.testing.assert_allclose(g, (30 * y.var(ddof=0) / rss - 1) * (29 - size) / size - 1)
    again = pm.compute_deterministics(
        posterior.to_dataset() if hasattr(posterior, "children") else posterior,
        model=model,
        progressbar=False,
        compile_kwargs={"mode": "FAST_COMPILE"},
    )
    for name in ("beta_g", "beta", "intercept"):
        np.testing.assert_allclose(again[name], posterior[name])


def test_a_singular_model_has_no_density_and_is_never_visited():
    model = build(P.g_prior(inclusion=0.5), 20, duplicate=True)
    point = model.initial_point() | {"beta_included": np.array([1, 0, 1, 0, 0])}
    assert model.compile_logp(mode="FAST_COMPILE")(point) == -np.inf
    for idata in (fit(model), solve(model, "exact")):
        included = draws(idata, "beta_included")
        assert not (included[..., 0] & included[..., 2]).any()
    twins = bs.inclusion_probabilities(idata)[["x0", "x2"]]
    np.testing.assert_allclose(twins, twins.mean())


def test_the_search_finds_signals_among_more_predictors_than_rows():
    X, y = simulate(50, 2500, noise=0.5, clean=True)
    idata = fit(bs.regression(X, y, prior=P.g_prior(g="ric")))
    assert bs.select(idata) == ["x0", "x1"] == bs.top_models(idata)["predictors"][0]
    saturated = fit(bs.regression(X.iloc[:8, :40], y[:8], prior=P.g_prior(inclusion=0.9)))
    assert draws(saturated, "beta_included").sum(axis=2).max() == 7
    assert np.isfinite(draws(saturated, "beta")).all()


@pytest.mark.parametrize("method", ["gibbs", "exact"])
@pytest.mark.parametrize("g", ["unit_information", "hyper_g", "empirical_bayes"])
def test_a_perfect_fit_and_one_predictor(method, g):
    X, y = simulate(30, 4, noise=0.0)
    idata = fit(bs.regression(X, y, prior=P.g_prior(g=g), sigma2_prior=(0, 0)), method)
    assert bs.select(idata) == ["x0", "x1"]
    shrinkage = 30 / 31 if g == "unit_information" else 1
    np.testing.assert_allclose(mean(idata, "beta"), shrinkage * np.array([2, -1, 0, 0]), atol=0.05)
    assert bs.select(fit(bs.regression(X[["x0"]], y, prior=P.g_prior(g=g)), method)) == ["x0"]


def test_the_step_method_and_pymcs_predictions():
    data = us_crime()
    with bs.regression("y ~ .", data, prior=P.g_prior(g="hyper_g"), keep="So"):
        idata = pm.sample(
            200, step=bs.gibbs_step(), tune=20, chains=1, random_seed=shifted(0), progressbar=False
        )
        again = pm.sample_posterior_predictive(idata, progressbar=False, random_seed=shifted(0))
    assert {"Ineq", "So"} <= set(bs.select(idata))
    predicted = again.posterior_predictive["y"].mean(("chain", "draw"))
    assert np.corrcoef(predicted, data["y"])[0, 1] > 0.8


def test_new_data_are_honoured_or_refused():
    X, y = simulate(30, 4, clean=True)
    model = bs.regression(X, y, prior="g_prior")
    pm.set_data({"y_data": (y - X @ [2, -1, 0, -4]).to_numpy()}, model)
    assert bs.select(solve(model, "exact")) == bs.select(fit(model)) == ["x3"]
    pm.set_data({"X": X.to_numpy()[:, ::-1]}, model)
    with pytest.raises(ValueError, match=r"built on X, which pm.set_data has changed"):
        fit(model)
    model = bs.regression(X, y, prior=P.g_prior(g="empirical_bayes"))
    pm.set_data({"y_data": y.to_numpy()[::-1]}, model)
    with pytest.raises(ValueError, match="built on X and y"):
        solve(model, "exact")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda X, y: P.g_prior(g="hyperg"), "Did you mean 'hyper_g'"),
        (lambda X, y: P.g_prior(g="UIP"), "name for g='unit_information'"),
        (lambda X, y: P.g_prior(g=0), "g must be positive"),
        (lambda X, y: P.g_prior(g="hyper_g", a=2), "a must be above 2"),
        (lambda X, y: P.g_prior(a=3), "a= goes with g='hyper_g'"),
        (lambda X, y: P.g_prior(g="empirical_bayes", power=0), "needs power=-1"),
        (lambda X, y: bs.regression(X, y, prior=P.g_prior(X=X)), "Leave out X="),
        (lambda X, y: bs.regression(X, y, prior="g_prior", scaling="independent"), "conjugate"),
        (lambda X, y: bs.regression(X, y > 1, prior="g_prior", family="logistic"), "Gaussian"),
        (
            lambda X, y: bs.regression(X.assign(z=2 * X["x0"]), y, prior="g_prior", keep="x0"),
            "explain all of 'z'",
        ),
        (lambda X, y: bs.plot.prior_densities("g_prior"), "give them as X="),
    ],
)
def test_refusals(make, message):
    with pytest.raises(ValueError, match=message):
        make(*simulate())
