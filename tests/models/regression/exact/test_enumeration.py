"""``method="exact"`` under the g-prior, against the R package BMS and against brute force."""

import tracemalloc

import numpy as np
import pytest
from scipy import special, stats

import bayes_shrink as bs
from bayes_shrink.inference.blueprint import set_up_gibbs
from bayes_shrink.models.regression.exact import averaging, tally
from tests.examples import draws, simulate, solve, us_crime
from tests.harness import FALSE_ALARM, critical_z
from tests.harness.evidence import all_models, g_covariance, log_evidence, unshrunk_covariance
from tests.harness.references import standardise

P = bs.priors
# From BMS 0.3.5, with mcmc="enumerate": ten-thousandths, in the order of the columns.
BMS = {
    ("unit_information", 0.5): (
        "8504 2307 9776 6655 4216 1567 1603 3302 6793 2083 5996 3125 9975 8963 3333"
    ),
    ("hyper_g", 0.5): "8429 2953 9670 6625 4655 2261 2279 3848 6862 2725 6075 3770 9946 8889 3815",
    ("empirical_bayes", 0.5): (
        "8541 2909 9725 6655 4600 2211 2233 3850 6999 2703 6209 3785 9958 8994 3871"
    ),
    ("bric", (1, 1)): "5774 1029 7925 6525 3790 0676 0887 1674 3446 0795 2978 1401 9827 5620 1258",
}
# Its rounding, and the most that a flat intercept could differ from ours: see `errors`.
TOLERANCE = 0.5e-4 + 1 / (4 * 200 * 47)


def crime(g="unit_information", inclusion=0.5, **options):
    prior = P.g_prior(g=g, inclusion=inclusion)
    model = bs.regression("y ~ .", us_crime(), prior=prior, sigma2_prior=(0, 0))
    return solve(model, "exact", **options)


@pytest.mark.parametrize(("g", "inclusion"), BMS)
def test_the_inclusion_probabilities_of_bms(g, inclusion):
    expected = np.array(BMS[g, inclusion].split(), float) / 1e4
    found = bs.inclusion_probabilities(crime(g, inclusion, draws=1, chains=1))
    np.testing.assert_allclose(found, expected, rtol=0, atol=TOLERANCE)


def test_the_best_models_the_size_and_the_predictions_of_bms():
    idata = crime(draws=10_000)
    best = bs.top_models(idata, 3)
    assert best["predictors"][0] == ["M", "Ed", "Po1", "NW", "U2", "Ineq", "Prob"]
    assert best["size"].tolist() == [7, 8, 7]
    weights = np.array([51485769338, 50008955666, 33896219170])
    np.testing.assert_allclose(
        best["probability"] / best["probability"][0], weights / weights[0], 1e-4
    )
    sizes = bs.model_size(idata)
    np.testing.assert_allclose(sizes @ sizes.index, 7.8198, atol=15 * TOLERANCE)
    averaged = bs.predict(idata, us_crime().head(3), "mean")
    error = averaged.std(("chain", "draw")) / np.sqrt(20_000)
    gaps = averaged.mean(("chain", "draw")) - np.array([6.6599889, 7.3095215, 6.1698935])
    assert np.all(np.abs(gaps) < critical_z(3) * error)


@pytest.mark.parametrize(
    ("options", "law", "sigma"),
    [
        ({"g": 6.0}, None, None),
        ({"g": 6.0, "power": 1.0}, None, 0.7),
        ({"g": "hyper_g", "a": 3.5}, stats.lomax(0.75), None),
        ({"g": "hyper_g", "a": 3.5}, stats.lomax(0.75), 0.7),
        ({"g": "zellner_siow", "power": -0.5}, stats.invgamma(0.5, scale=6), None),
    ],
)
def test_every_weight_against_the_covariance_of_y(options, law, sigma):
    X, y = standardise(*simulate(12, 4, rho=0.7))
    kept, odds = X[:, 3:], np.array([0.3, 0.5, 0.8])
    rest = X[:, :3] - kept @ np.linalg.lstsq(kept, X[:, :3])[0]
    gs = np.array([options["g"]]) if law is None else np.exp(np.arange(-22.0, 22.0, 0.4))
    log_g = 0.0 if law is None else law.logpdf(gs) + np.log(0.4 * gs)
    fixed, models = unshrunk_covariance(12, kept), all_models(3)
    priors, weights = [], []
    for row in models:
        relative = g_covariance(rest[:, row], options.get("power", -1.0))
        terms = [log_evidence(y, g * relative, fixed, (2, 1), sigma) for g in gs]
        unit = rest[:, row] / np.linalg.norm(rest[:, row], axis=0)
        priors.append(np.where(row, odds, 1 - odds).prod() * np.linalg.det(unit.T @ unit) ** 0.5)
        weights.append(special.logsumexp(np.add(terms, log_g)) if row.any() else terms[0])
    weights = np.log(priors / np.sum(priors)) + weights
    shares = special.softmax(weights)

    prior = P.g_prior(inclusion=P.inclusion.yuan_lin(list(odds)), **options)
    noise = {"sigma2_prior": (2, 1)} if sigma is None else {"sigma": sigma}
    idata = solve(bs.regression(X, y, prior=prior, keep="x3", **noise), "exact")
    np.testing.assert_allclose(bs.inclusion_probabilities(idata), [*shares @ models, 1], 1e-6)
    np.testing.assert_allclose(bs.top_models(idata)["probability"], np.sort(shares)[::-1], 1e-6)
    np.testing.assert_allclose(bs.model_size(idata), np.bincount(models.sum(axis=1), shares), 1e-6)
    found = bs.marginal_likelihood(idata)["log_marginal_likelihood"]
    np.testing.assert_allclose(found, special.logsumexp(weights), rtol=0, atol=1e-6)


@pytest.mark.parametrize("power", [-1.0, 0.0])
def test_short_runs_on_any_cores_give_what_one_long_run_gives(power, monkeypatch):
    X, y = simulate(9, 11, rho=0.6)
    model = bs.regression(X.assign(x10=X["x9"]), y, prior=P.g_prior(power=power, inclusion=0.4))
    whole = solve(model, "exact")
    monkeypatch.setattr(averaging, "RUN_BITS", 3)
    one, two = (solve(model, "exact", draws=10_000, cores=cores) for cores in (1, 2))
    np.testing.assert_array_equal(draws(one, "beta"), draws(two, "beta"))
    for name in (
        "inclusion_probability",
        "size_probability",
        "model_probability",
        "log_normalizer",
    ):
        np.testing.assert_allclose(one.sample_stats[name], whole.sample_stats[name], 1e-8)

    included = draws(one, "beta_included").reshape(-1, 11)
    for j, share in enumerate(bs.inclusion_probabilities(whole)):
        for half in np.split(included[:, j], 2):  # the order of the draws says nothing
            assert stats.binomtest(half.sum(), half.size, share).pvalue > FALSE_ALARM / 22


@pytest.mark.parametrize("g", ["hyper_g", "zellner_siow"])
@pytest.mark.parametrize(("n", "noise"), [(8, 1.0), (100_000, 300.0), (100_000, 1.0), (500, 1e-3)])
@pytest.mark.parametrize("known", [False, True])
def test_the_table_over_g_agrees_with_a_quadrature_for_each_model(g, n, noise, known):
    options = {"sigma": noise} if known else {"sigma2_prior": (0, 0)}
    model = bs.regression(*simulate(n, 6, noise=noise), prior=P.g_prior(g=g), **options)
    models = averaging.ModelSpace(set_up_gibbs(model))
    (run,) = models.runs(cores=1)
    expected = np.add(*models.weigh(tally.bits(np.arange(64), 6)))
    np.testing.assert_allclose(
        special.softmax(run.log_weights), special.softmax(expected), 0, 1e-6 + 1e-14 * n / noise**2
    )


@pytest.mark.calibration
def test_draws_of_g_follow_its_posterior():
    X, y = simulate(30, 2, noise=0.5)
    prior = P.g_prior(g="hyper_g", inclusion=1 - 1e-12)
    idata = solve(bs.regression(X, y, prior=prior, sigma2_prior=(0, 0)), "exact", draws=50_000)
    left = np.linalg.lstsq(X.assign(one=1), y)[1].item() / (30 * y.var(ddof=0))
    law = stats.betaprime(1.5, 13.0, scale=left / (1 - left))  # of 1 / (1 + g), cut off at 1
    shares = law.cdf(1 / (1 + draws(idata, "beta_g").ravel())) / law.cdf(1)
    assert stats.kstest(shares, "uniform").pvalue > FALSE_ALARM


def test_25_predictors_take_no_more_memory_than_19():
    peaks = []
    for p in (17, 19, 25):
        model = bs.regression(*simulate(80, p, clean=True), prior="g_prior")
        tracemalloc.start()
        idata = solve(model, "exact", cores=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.5 * peaks[1] < 2**25
    assert bs.select(idata) == ["x0", "x1"]
    assert idata.sample_stats.sizes["model"] == tally.BEST
    with pytest.warns(UserWarning, match="only the best 500"):
        assert len(bs.top_models(idata, 600)) == 500


def test_too_many_models_are_refused_at_once():
    X, y = simulate(80, 31)
    with pytest.raises(ValueError, match=r"2\^31 models.*up to 30.*These methods can: 'gibbs'"):
        bs.sample(bs.regression(X, y, prior="g_prior"), "exact")
    with pytest.raises(ValueError, match="up to 25"):
        bs.sample(bs.regression(X.iloc[:, :26], y, prior=P.g_prior(power=0)), "exact")
    kept = solve(bs.regression(X, y, prior="g_prior", keep=list(X.columns[4:])), "exact")
    assert len(bs.model_size(kept)) == 5


def test_units_and_order_change_nothing():
    X, y = simulate(40, 6, rho=0.5)
    prior = P.g_prior(g="hyper_g", power=0.5)
    plain = solve(bs.regression(X, y, prior=prior, keep="x2"), "exact")
    moved = (X * [1e6, 1e-3, 1e4, 1, 1, 1] + [0, 400, 0, 0, 0, 0]).iloc[:, ::-1]
    other = solve(bs.regression(moved, 1e5 * y, prior=prior, keep="x2"), "exact")
    expected = bs.inclusion_probabilities(plain)
    np.testing.assert_allclose(bs.inclusion_probabilities(other)[expected.index], expected, 1e-6)
    gap = plain.sample_stats["log_normalizer"] - other.sample_stats["log_normalizer"]
    np.testing.assert_allclose(gap, 40 * np.log(1e5))
