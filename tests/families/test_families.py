"""Student's t and logistic regression, as a user meets them."""

import json
import logging
import subprocess
import sys

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import special, stats

import bayes_shrink as bs
from bayes_shrink._compat import ess
from bayes_shrink.results.fit import read_fit
from tests.examples import draws, fit, mean, simulate
from tests.harness import critical_z
from tests.harness.diagnostics import rhat
from tests.seeds import shifted

X, Y = simulate(80, 3, noise=2.0)
X = X * [1, 100, 0.01] + 5
EVENT = Y > 1
ANSWER = EVENT.map({True: "yes", False: "no"})
RESPONSES = {"student_t": 1000 * Y, "logistic": EVENT}
FAST = {"mode": "FAST_COMPILE"}
both_families = pytest.mark.parametrize("family", RESPONSES)


def build(family, **options):
    return bs.regression(X, RESPONSES[family], family=family, **options)


def linear(idata):
    return draws(idata, "intercept")[..., None] + draws(idata, "beta") @ X.to_numpy().T


def description(model):
    return json.loads(model.coords["description"][0])


@pytest.mark.parametrize(
    ("family", "options", "learned"),
    [
        ("student_t", {}, {"sigma", "nu"}),
        ("student_t", {"nu": 3, "keep": "x1"}, {"sigma"}),
        ("student_t", {"sigma": 2000, "intercept": False}, {"nu"}),
        ("logistic", {"keep": "x1"}, set()),
    ],
)
def test_the_log_likelihood_is_pymcs(family, options, learned):
    model = build(family, **options)
    idata = fit(model, draws=5)
    assert {"sigma", "nu"}.intersection(idata.posterior.data_vars) == learned
    theirs = pm.compute_log_likelihood(
        idata, model=model, extend_inferencedata=False, progressbar=False, compile_kwargs=FAST
    )
    np.testing.assert_allclose(idata.log_likelihood["y"], theirs["y"], rtol=1e-8, atol=1e-15)
    assert np.isfinite(bs.predict(idata)).all()
    assert np.isfinite(bs.summary(idata)["mean"]).all()


def test_the_measures_of_fit():
    idata = fit(build("student_t"), draws=5)
    rms = np.sqrt(np.mean((linear(idata) - RESPONSES["student_t"].to_numpy()) ** 2, axis=-1))
    np.testing.assert_allclose(idata.sample_stats["residual_rms"], rms)
    many, y = simulate(3000, 2, noise=20.0)  # enough for a product over the rows to overflow
    idata = fit(bs.regression(many, y > 1, family="logistic"), draws=5, tune=5)
    deviance = -2 * idata.log_likelihood["y"].sum("obs")
    np.testing.assert_allclose(idata.sample_stats["deviance"], deviance)


def test_predictions_have_t_errors():
    idata = fit(build("student_t", nu_prior=(4, 2)))
    np.testing.assert_allclose(bs.predict(idata, X, "mean"), linear(idata))
    errors = bs.predict(idata, X, random_seed=shifted(0)).to_numpy() - linear(idata)
    sigma, nu = (draws(idata, name)[..., None] for name in ("sigma", "nu"))
    assert stats.kstest(stats.t.cdf(errors / sigma, nu).ravel(), "uniform").pvalue > 1e-4


def test_predictions_are_probabilities_or_outcomes():
    idata = fit(bs.regression(X, ANSWER, family="logistic"))
    chance, outcome = bs.predict(idata, X, "mean"), bs.predict(idata, X, random_seed=shifted(0))
    np.testing.assert_allclose(chance, special.expit(linear(idata)))
    assert chance.attrs["event"] == "yes"
    assert set(np.unique(outcome)) == {0, 1}
    for part in (chance < 0.5, chance >= 0.5):
        z = ((outcome - chance) * part).sum() / np.sqrt((chance * (1 - chance) * part).sum())
        assert abs(z) < critical_z(2)


def test_a_new_process_predicts_the_same(tmp_path):
    fits = {
        "learned": fit(build("student_t"), draws=5),
        "known": fit(build("student_t", nu=3), draws=5),
        "logistic": fit(
            bs.regression("outcome ~ .", X.assign(outcome=ANSWER), family="logistic"), draws=5
        ),
    }
    for name, idata in fits.items():
        idata.to_netcdf(tmp_path / name)
    code = (
        "import arviz as az, bayes_shrink as bs;"
        f"print([bs.predict(az.from_netcdf(name), {X.head(3).to_dict('list')}, kind,"
        f" random_seed={shifted(0)}).values.tolist()"
        f" for name in {list(fits)} for kind in ('mean', 'response')])"
    )
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path)
    expected = [
        bs.predict(idata, X.head(3), kind, random_seed=shifted(0))
        for idata in fits.values()
        for kind in ("mean", "response")
    ]
    np.testing.assert_allclose(json.loads(printed), expected, rtol=1e-12)


@both_families
def test_the_step_method_and_predictive_checks(family):
    with build(family):
        prior = pm.sample_prior_predictive(20, random_seed=shifted(0), compile_kwargs=FAST)
        options = {"progressbar": False, "random_seed": shifted(0), "compile_kwargs": FAST}
        idata = pm.sample(
            200,
            tune=50,
            chains=1,
            step=bs.gibbs_step(),
            compute_convergence_checks=False,
            **options,
        )
        pm.set_data({"X": X.head(4), "y_data": [0, 0, 0, 0]}, coords={"obs": range(4)})
        new = pm.sample_posterior_predictive(idata, **options).posterior_predictive["y"]
    assert new.shape == (1, 200, 4)
    for values in (new, prior.prior_predictive["y"]):
        assert np.isfinite(values).all()
        assert (np.unique(values).size == 2) == (family == "logistic")
    ours, theirs = (draws(x, "beta")[..., 0] for x in (idata, fit(build(family))))
    error = np.hypot(*(x.std() / np.sqrt(ess(x, "mean")) for x in (ours, theirs)))
    assert abs(ours.mean() - theirs.mean()) < critical_z(2) * error
    assert bs.predict(idata, X).shape == (1, 200, len(X))


def test_set_data_is_honoured_or_refused():
    model = build("logistic")
    pm.set_data({"y_data": ~EVENT.to_numpy()}, model=model)
    assert mean(fit(model), "beta")[0] < 0 < mean(fit(build("logistic")), "beta")[0]
    pm.set_data({"y_data": EVENT + 1}, model=model)
    with pytest.raises(ValueError, match="y_data holds 2"):
        fit(model)

    model = build("student_t", nu=30)
    pm.set_data({"nu": 2.0}, model=model)
    expected = fit(build("student_t", nu=2))
    np.testing.assert_array_equal(draws(fit(model), "sigma"), draws(expected, "sigma"))
    pm.set_data({"nu": -1.0}, model=model)
    with pytest.raises(ValueError, match="nu must be positive"):
        fit(model)


def test_sigma_and_nu_mix_on_diabetes():
    model = bs.regression("progression ~ .", bs.datasets.diabetes(), family="student_t")
    idata = bs.sample(model, random_seed=shifted(0), progressbar=False, log_likelihood=False)
    for name in ("sigma", "nu"):
        assert rhat(draws(idata, name)) <= 1.01
        assert ess(draws(idata, name)) > 400


@pytest.mark.parametrize("size", [1e3, 1e12, 1e100])
@pytest.mark.parametrize("intercept", [True, False])
def test_gross_outliers_leave_the_fit_alone(size, intercept):
    y = Y + 4
    options = {"family": "student_t", "nu": 4, "intercept": intercept}
    clean = fit(bs.regression(X[3:], y[3:], **options))
    dirty = fit(bs.regression(X, y.mask(y.index < 3, size), **options))
    for name in ("beta", "sigma"):
        gap = np.abs(mean(dirty, name) - mean(clean, name))
        assert (gap < 2 * draws(clean, name).std(axis=(0, 1))).all()


@pytest.mark.filterwarnings("ignore:LOO may be")
def test_compare_prefers_t_errors_when_there_are_outliers():
    y = Y.mask(Y.index < 3, 60.0)
    fits = {name: fit(bs.regression(X, y, family=name)) for name in ("gaussian", "student_t")}
    assert bs.compare(fits).index[0] == "student_t"


def test_compare_refuses_a_probability_beside_a_density():
    X, y = simulate()
    fits = {f: fit(bs.regression(X, 1.0 * (y > 1), family=f)) for f in ("gaussian", "logistic")}
    with pytest.raises(ValueError, match="'logistic' gives y a probability and 'gaussian'"):
        bs.compare(fits)


def test_t_errors_in_other_units_and_with_ties():
    small, large = (fit(bs.regression(X, y, family="student_t")) for y in (Y, 2.0**20 * Y))
    np.testing.assert_allclose(draws(large, "beta"), 2.0**20 * draws(small, "beta"))
    tied = fit(bs.regression(X, Y.where(Y.quantile(0.85) < Y, 0.0), family="student_t", nu=30))
    assert mean(tied, "sigma") > 0.1


@pytest.mark.filterwarnings("error")
def test_ties_that_could_swallow_the_t_fit_are_reported():
    tied = Y.where(Y.quantile(0.75) < Y, 0.0)
    for options in ({}, {"nu": 2.5}):
        with pytest.warns(UserWarning, match="75% of y equals 0.*nu well above 3"):
            bs.regression(X, tied, family="student_t", **options)
    bs.regression(X, tied, family="student_t", nu=4)


@pytest.mark.parametrize("prior", ["normal", "ridge", "lasso", "horseshoe"])
@pytest.mark.parametrize("p", [2, 60])
def test_separation_gives_finite_results(prior, p):
    wide, _ = simulate(40, p)
    idata = fit(bs.regression(wide, wide["x0"] > 0, family="logistic", prior=prior))
    assert np.isfinite(idata.log_likelihood["y"]).all()
    assert np.isfinite(draws(idata, "beta")).all()
    assert np.median(draws(idata, "beta"), axis=(0, 1)).argmax() == 0


def test_the_horseshoe_allows_for_the_information_in_a_row():
    wide, y = simulate(400, 25)
    for share, rows in ((0.5, 100), (0.1, 36)):
        model = bs.regression(wide, y > y.quantile(1 - share), family="logistic")
        assert f"global_scale={5 / 20 / rows**0.5}," in description(model)["prior"]


def test_scaling_has_no_effect_on_a_logistic_regression():
    first, second = (fit(build("logistic", scaling=x)) for x in ("conjugate", "independent"))
    np.testing.assert_array_equal(draws(first, "beta"), draws(second, "beta"))
    assert not read_fit(first).has("sigma")


@pytest.mark.parametrize(
    ("y", "levels"),
    [
        (EVENT, [False, True]),
        (EVENT.astype("boolean"), [False, True]),
        (EVENT.tolist(), [False, True]),
        (EVENT.astype("Int8"), [0, 1]),
        (EVENT.to_numpy(np.float32), [0, 1]),
        (ANSWER, ["no", "yes"]),
        (ANSWER.to_numpy(str), ["no", "yes"]),
        ((EVENT + 1).astype("category"), [1, 2]),
        (pd.Categorical(np.where(EVENT, "a", "b"), ["c", "b", "a"]), ["b", "a"]),
    ],
)
def test_a_binary_response(y, levels):
    for model in (
        bs.regression(X, y, family="logistic"),
        bs.regression("y ~ .", X.assign(y=y), family="logistic"),
    ):
        np.testing.assert_array_equal(model["y_data"].get_value(), EVENT)
        assert repr(description(model)["response_levels"]) == repr(levels)


@pytest.mark.parametrize("left", ["I(score > 1)", "I(answer == 'yes')", "C(answer)", "`a b`"])
def test_a_binary_response_in_a_formula(left):
    data = X.assign(score=Y, answer=ANSWER, **{"a b": ANSWER})
    model = bs.regression(f"{left} ~ x0", data, family="logistic")
    np.testing.assert_array_equal(model["y_data"].get_value(), EVENT)


def test_the_level_that_is_one_is_reported(caplog):
    with caplog.at_level(logging.INFO, "pymc"):
        bs.regression(X, ANSWER, family="logistic")
    assert "outcome is 'yes' rather than 'no'" in caplog.text


def test_missing_outcomes():
    y = ANSWER.mask(Y.index == 7)
    with pytest.raises(ValueError, match="1 missing value, in row 7"):
        bs.regression(X, y, family="logistic")
    with pytest.warns(UserWarning, match="Dropped 1 of 80"):
        model = bs.regression(X, y, family="logistic", missing="drop")
    np.testing.assert_array_equal(model["y_data"].get_value(), EVENT.drop(7))


@pytest.mark.parametrize(
    ("y", "complaint"),
    [
        (Y, r"two categories, but 'outcome' holds .* 75 more.*y > cutoff"),
        (EVENT + 1, r"holds 1, 2\. .*y == 2"),
        (2 * EVENT - 1, "holds -1, 1"),
        (ANSWER.mask(Y.index == 0, "n/a"), "'n/a'"),
        (EVENT | True, "in every row.*both outcomes"),
        (["no"] * len(X), "is 'no' in every row"),
        (EVENT.astype(float).mask(Y.index == 0, np.inf), "inf"),
        (pd.to_datetime(EVENT.astype(int)), "dates"),
        (np.column_stack([EVENT, ~EVENT]), "must be one column"),
    ],
)
def test_a_response_that_is_not_binary(y, complaint):
    with pytest.raises(ValueError, match=complaint):
        bs.regression(X, y, family="logistic")


@pytest.mark.parametrize(
    ("family", "options", "complaint"),
    [
        ("logistic", {"sigma": 1}, "has no sigma, so sigma= does not apply"),
        ("logistic", {"sigma2_prior": (1, 1)}, "has no sigma, so sigma2_prior="),
        ("logistic", {"nu": 4}, "has no nu.*family='student_t'"),
        ("gaussian", {"nu_prior": (2, 1)}, "has no nu, so nu_prior="),
        ("student_t", {"nu": 0}, "nu must be positive"),
        ("student_t", {"nu": np.inf}, "nu must be positive and finite"),
        ("student_t", {"nu_prior": (0, 1)}, "nu_prior must be positive"),
        ("student_t", {"nu": 4, "nu_prior": (2, 1)}, "not both"),
        ("student-t", {}, "Did you mean 'student_t'"),
        ("logit", {}, "Did you mean 'logistic'"),
    ],
)
def test_options_that_do_not_apply(family, options, complaint):
    with pytest.raises(ValueError, match=complaint):
        bs.regression(X, EVENT, family=family, **options)
