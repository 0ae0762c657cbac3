"""What the model means, and whether its defaults can be trusted."""

import arviz as az
import numpy as np
import pymc as pm
import pytensor
import pytest
from scipy import stats

import bayes_shrink as bs
from benchmarks.cases import NOISE_SD, simulated
from tests.examples import PRIORS, draws, fit, mean, mixed_frame, simulate
from tests.harness import critical_z
from tests.harness.truth import Moments, check_truth, moments_of
from tests.seeds import shifted

X, Y = simulate()


def highest_rhat(idata, names):
    rhat = az.rhat(idata, var_names=names)
    return max(float(rhat[name].max()) for name in names)


def by_default(X, y, seed, **options):
    return bs.sample(bs.regression(X, y, **options), random_seed=shifted(seed), progressbar=False)


@pytest.mark.calibration
def test_the_defaults_find_six_signals_among_2000(effort):
    X, y, beta = simulated(200, 2000, rho=0.5)
    for seed in range(1 + effort // 5):
        idata = by_default(X, y, seed)
        lower, upper = np.quantile(draws(idata, "beta"), [0.025, 0.975], axis=(0, 1))
        np.testing.assert_array_equal((lower > 0) * 1 - (upper < 0), np.sign(beta))
        assert mean(idata, "sigma") == pytest.approx(NOISE_SD, rel=0.2)
        assert highest_rhat(idata, ["beta", "intercept", "sigma", "beta_global"]) <= 1.05


@pytest.mark.calibration
@pytest.mark.parametrize("prior", PRIORS)
@pytest.mark.parametrize("quadratic", [False, True])
@pytest.mark.filterwarnings("error:The draws may not be reliable")
def test_the_defaults_converge_on_diabetes(prior, quadratic, effort):
    data = bs.datasets.diabetes(quadratic)
    y = data.pop("progression")
    for seed in range(effort):
        idata = by_default(data, y, seed, prior=prior)
        assert highest_rhat(idata, list(idata.posterior.data_vars)) <= 1.01


@pytest.mark.parametrize("prior", PRIORS)
@pytest.mark.parametrize("scaling", ["conjugate", "independent"])
def test_sigma_is_not_inflated_at_an_r_squared_of_0_999(prior, scaling):
    X, y = simulate(200, 10, noise=np.sqrt(5 / 999))
    rss = np.linalg.lstsq(X.assign(one=1), y)[1].item()
    sigma = mean(fit(bs.regression(X, y, prior=prior, scaling=scaling), draws=1000), "sigma")
    standard_error = 1 / np.sqrt(2 * 189)
    assert sigma == pytest.approx(np.sqrt(rss / 189), rel=standard_error)


@pytest.mark.parametrize("prior", PRIORS)
def test_other_units_give_the_same_fit_rescaled(prior):
    factor, shift = np.array([1e6, 1e-6, 1e-5, -1.0]), np.array([0, 0, 400, 0])
    plain = fit(bs.regression(X, Y, prior=prior, keep=["x1"]), draws=4000)
    other = fit(
        bs.regression(X * factor + shift, 1e4 * Y - 7, prior=prior, keep=["x1"]), draws=4000
    )
    back = other.copy()
    back.posterior["beta"] = other.posterior["beta"] * factor / 1e4
    back.posterior["sigma"] = other.posterior["sigma"] / 1e4
    check_truth(back, {name: moments_of(plain, name) for name in ("beta", "sigma")})
    residual = (1e4 * Y - 7).to_numpy() - bs.predict(other, kind="mean")
    expected = stats.norm.logpdf(residual, scale=draws(other, "sigma")[..., None])
    np.testing.assert_allclose(other.log_likelihood["y"], expected, rtol=1e-5)


@pytest.mark.parametrize("prior", ["ridge", "lasso", "horseshoe"])
@pytest.mark.parametrize("scaling", ["conjugate", "independent"])
def test_a_prior_far_too_tight_for_the_units_does_not_trap_the_chains(prior, scaling):
    """The signal is worth some 300 in log-likelihood, and the prior's tail costs about 14."""
    X, y = simulate(200, 10, noise=0.5)
    idata = fit(bs.regression(X * 1e-6, y, prior=prior, scaling=scaling, standardize=False))
    np.testing.assert_allclose(draws(idata, "sigma").mean(axis=1), 0.5, rtol=4 / np.sqrt(2 * 200))


def test_the_horseshoe_finds_one_column_in_tiny_units():
    X, y = simulate(200, 10, noise=0.5)
    idata = fit(bs.regression(X.assign(x1=X["x1"] * 1e-6), y, standardize=False))
    assert mean(idata, "beta")[1] == pytest.approx(-1e6, rel=4 * 0.5 / np.sqrt(200))


def test_the_level_of_y_does_not_inflate_sigma_without_an_intercept():
    data = mixed_frame(200).assign(outcome=400 + simulate(200, 3)[1] / 100)
    idata = fit(bs.regression("outcome ~ region + x0 + x1 - 1", data, keep="region"))
    assert mean(idata, "sigma") == pytest.approx(0.01, rel=4 / np.sqrt(2 * 200))


def test_a_column_that_is_the_sum_of_two_does_not_trap_the_horseshoe():
    X, y = simulate(200, 30)
    X["x2"] = X["x0"] + X["x1"]
    idata = by_default(X, y + 3 * X["x0"] + 6 * X["x1"], seed=0)
    assert highest_rhat(idata, ["beta"]) <= 1.05


def test_a_prior_function_must_return_the_variable_that_it_names():
    def forgetful(name, *, dims, scale):
        return scale * pm.Normal(name, dims=dims)

    with pytest.raises(ValueError, match="named one variable 'beta' and returned another"):
        bs.regression(X, Y, prior=forgetful)


def test_the_order_of_columns_does_not_matter():
    plain = fit(bs.regression(X, Y, keep=["x3"]), draws=4000)
    turned = fit(bs.regression(X.iloc[:, ::-1], Y, keep=["x3"]), draws=4000)
    check_truth(turned, {"beta": Moments(*(part[:, ::-1] for part in moments_of(plain, "beta")))})


def test_kept_columns_are_not_shrunk_while_the_rest_vanish():
    data = mixed_frame()
    tight = bs.priors.normal(sd=1e-8)
    model = bs.regression("outcome ~ .", data, prior=tight, keep=["region", "x1"])
    beta = moments_of(fit(model, draws=4000), "beta")
    kept = np.column_stack([np.ones(60), model["X"].get_value()[:, [1, 3, 4]]])
    least_squares = np.insert(np.linalg.lstsq(kept, data["outcome"])[0][1:], [0, 1], 0)
    assert np.all(np.abs(beta.value[0] - least_squares) < critical_z(5) * beta.error[0] + 1e-7)


@pytest.mark.parametrize("prior", PRIORS)
@pytest.mark.parametrize("n", [60, 8])
def test_duplicates_and_full_sets_of_dummies_fit(prior, n):
    X, y = simulate(n, 6, noise=0.2)
    X = X.assign(twin=X["x0"], odd=X.index % 2, even=1 - X.index % 2)
    idata = fit(bs.regression(X, y, prior=prior), draws=4000)
    gap = idata.posterior["beta"].sel(predictor="x0") - idata.posterior["beta"].sel(
        predictor="twin"
    )
    idata.posterior["larger"] = (gap > 0) * 1.0
    check_truth(idata, {"larger": Moments(np.array([0.5, 0.5]))})


@pytest.mark.parametrize("prior", PRIORS)
@pytest.mark.parametrize("sigma2_prior", [None, (0, 0)])
def test_a_perfect_fit_is_found(prior, sigma2_prior):
    X, y = simulate(noise=0.0)
    model = bs.regression(X, y, prior=prior, sigma2_prior=sigma2_prior, scaling="independent")
    idata = fit(model, tune=500)
    assert all(np.isfinite(values).all() for values in idata.posterior.data_vars.values())
    np.testing.assert_allclose(mean(idata, "beta"), [2, -1, 0, 0], atol=1e-3)


@pytest.mark.parametrize("prior", ["ridge", "lasso", "horseshoe"])
def test_a_perfect_fit_with_duplicates_under_conjugate_scaling(prior):
    X, y = simulate(5000, 3, noise=0.0)
    idata = fit(bs.regression(X.assign(twin=X["x0"]), y, prior=prior), tune=500)
    np.testing.assert_allclose(bs.predict(idata, kind="mean").mean(("chain", "draw")), y, atol=1e-3)


def test_one_predictor_one_chain_and_one_new_row():
    X, y = simulate(400, 1)
    idata = fit(bs.regression(X["x0"].to_numpy(), y), chains=1)
    assert bs.predict(idata, [[1.0]], "mean").mean() == pytest.approx(3, abs=4 * np.sqrt(2 / 400))
    table = bs.summary(idata)
    assert table.drop(columns="shrinkage").notna().all(axis=None)
    assert table["shrinkage"].notna().tolist() == [False, True, False]  # only beta has one


@pytest.mark.parametrize("prior", PRIORS)
def test_pymcs_predictive_tools_work_on_the_model_and_on_gibbs_draws(prior):
    model = bs.regression(X, Y, prior=prior, keep=["x2"])
    idata = fit(model)
    ours = idata.log_likelihood["y"].to_numpy()
    with model, pytensor.config.change_flags(mode="FAST_COMPILE"):
        before = pm.sample_prior_predictive(200, random_seed=shifted(0))
        theirs = pm.compute_log_likelihood(idata, extend_inferencedata=False)
        pm.set_data({"X": X[:7] + 1}, coords={"obs": range(7)})
        after = pm.sample_posterior_predictive(idata, predictions=True, random_seed=shifted(0))
    assert np.isfinite(before.prior_predictive["y"]).all()
    np.testing.assert_allclose(ours, theirs["y"])
    errors = after.predictions["y"] - bs.predict(idata, X[:7] + 1, "mean")
    z = (errors / idata.posterior["sigma"]).to_numpy().ravel()
    assert stats.kstest(z, "norm").pvalue > 1e-4


def test_an_improper_prior_says_why_it_cannot_be_drawn_from():
    model = bs.regression(X, Y, sigma2_prior=(0, 0))
    with pytest.raises(ValueError, match="improper prior cannot be drawn from"):
        pm.draw(model["y"], mode="FAST_COMPILE")


@pytest.mark.parametrize("keep", [None, ["x1"]])
def test_a_users_prior_function_gets_the_scale_of_a_built_in_one(keep):
    def mine(name, *, dims, scale):
        return pm.Deterministic(name, 0.5 * scale * pm.Normal("beta_raw", dims=dims), dims=dims)

    model = bs.regression(X * 3, Y, prior=mine, keep=keep)
    built_in = bs.regression(X * 3, Y, prior=bs.priors.normal(sd=0.5), keep=keep)
    point = {name: value + 0.3 for name, value in model.initial_point().items()}
    ours, theirs = (m.compile_logp(mode="FAST_COMPILE")(point) for m in (model, built_in))
    assert ours == pytest.approx(theirs)
    with pytest.raises(ValueError, match=r"no Gibbs update.*'nuts', 'advi'"):
        bs.sample(model)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"prior": "horshoe"}, ValueError, "Did you mean 'horseshoe'"),
        ({"prior": 3}, TypeError, "prior must be a name"),
        ({"prior": bs.priors.horseshoe(expected_nonzero=4)}, ValueError, "less than.*4"),
        ({"family": "gausian"}, ValueError, "Did you mean 'gaussian'"),
        ({"scaling": "indepedent"}, ValueError, "Did you mean 'independent'"),
        ({"missing": "dropna"}, ValueError, "Did you mean 'drop'"),
        ({"keep": ["X1"]}, ValueError, "Did you mean 'x1'"),
        ({"standardise": True}, TypeError, "Did you mean 'standardize'"),
        ({"intercept": "no"}, TypeError, "True or False"),
        ({"sigma2_prior": (-1, 1)}, ValueError, "zero or positive"),
        ({"sigma": 0}, ValueError, "sigma must be positive"),
        ({"sigma": 1, "sigma2_prior": (1, 1)}, ValueError, "not both"),
    ],
)
def test_bad_options_are_refused_with_the_nearest_choice(options, error, message):
    with pytest.raises(error, match=message):
        bs.regression(X, Y, **options)


def test_keep_may_be_an_iterator():
    model = bs.regression(*simulate(), keep=iter(["x1", "x3"]))
    assert model.coords["kept_predictor"] == ("x1", "x3")
