"""``bs.quantile_regression``: its variables, its input and its errors."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import bayes_shrink as bs
from bayes_shrink.priors.machinery.lookup import CATALOGUE
from tests.examples import COUNTING, draws, fit, mean, mixed_frame, simulate, spreading
from tests.marks import thorough_except
from tests.seeds import generator, shifted

X, Y = spreading(60)
LEVELS = [0.1, 0.5]
REFUSED = {"g_prior": "needs Gaussian errors", "minnesota": "vector autoregression"}
REFUSED |= dict.fromkeys(COUNTING, "number of factors")


def model(x=X, y=Y, **options):
    return bs.quantile_regression(x, y, **({"quantiles": LEVELS} | options))


def test_the_variables_and_the_default_levels():
    idata = fit(bs.quantile_regression(X, Y), draws=20)
    assert idata.posterior["quantile"].values.tolist() == [0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95]
    assert idata.posterior["beta"].dims[2:] == ("quantile", "predictor")
    for name in ("intercept", "sigma", "beta_global"):
        assert idata.posterior[name].dims[2:] == ("quantile",)
    assert idata.log_likelihood["y"].dims[2:] == ("quantile", "obs")


@pytest.mark.parametrize(
    ("given", "levels"),
    [(0.9, [0.9]), ((0.9, 0.1 + 0.2), [0.3, 0.9]), (np.float32([0.1, 0.7]), [0.1, 0.7])],
)
def test_levels_are_sorted_and_can_be_looked_up(given, levels):
    assert list(model(quantiles=given).coords["quantile"]) == levels


@pytest.mark.parametrize("known", [None, 0.4])
def test_the_log_likelihood_is_scipys_and_pymcs(known):
    built = model(sigma=known)
    idata, level = fit(built, draws=5), np.array(LEVELS)[:, None]
    sigma = known or draws(idata, "sigma")[..., None]
    centre = draws(idata, "intercept")[..., None] + draws(idata, "beta") @ X.to_numpy().T
    kappa, scale = np.sqrt(level / (1 - level)), sigma / np.sqrt(level * (1 - level))
    expected = stats.laplace_asymmetric.logpdf(Y.to_numpy(), kappa, centre, scale)
    np.testing.assert_allclose(idata.log_likelihood["y"], expected)
    loss = np.mean((np.log(level * (1 - level) / sigma) - expected) * sigma, axis=(2, 3))
    np.testing.assert_allclose(idata.sample_stats["pinball_loss"], loss)
    theirs = pm.compute_log_likelihood(
        idata, model=built, extend_inferencedata=False, progressbar=False
    )
    np.testing.assert_allclose(theirs["y"], expected)


@pytest.mark.parametrize("name", CATALOGUE)
def test_every_prior_builds_or_is_refused(name):
    if name in REFUSED:
        with pytest.raises(ValueError, match=REFUSED[name]):
            model(prior=name)
        return
    built = model(mixed_frame().iloc[:, :-1], prior=name, keep="x1")
    assert built["beta"] in built.free_RVs + built.deterministics


SUITED = [name for name in CATALOGUE if name not in REFUSED]


@pytest.mark.parametrize("name", thorough_except(SUITED, "spike_slab", "fused_lasso", "r2d2"))
def test_a_fit_has_all_the_variables_of_its_prior(name):
    built = model(mixed_frame().iloc[:, :-1], prior=name, keep="x1")
    idata = fit(built, draws=20)
    assert set(idata.posterior) == {x.name for x in built.free_RVs + built.deterministics}
    assert np.isfinite(bs.summary(idata)["mean"]).all()


def test_each_level_has_its_own_shrinkage():
    """x0 widens y, and leaves its median alone: each row comes twice, with opposite errors."""
    rng = generator(0)
    x, errors = np.tile(rng.uniform(0, 2, (750, 3)), (2, 1)), rng.standard_normal(750)
    y = (0.2 + x[:, 0]) * np.append(errors, -errors)
    idata = fit(model(x, y, quantiles=[0.5, 0.9], prior="spike_slab"))
    assert bs.select(idata)[0.5] == []
    assert bs.inclusion_probabilities(idata).loc[0.9, "x0"] > 0.99


def test_units_do_not_matter():
    first = fit(model(), draws=3, tune=0)
    second = fit(model(X.assign(x0=1e6 * X["x0"] + 400), 1e-3 * Y), draws=3, tune=0)
    np.testing.assert_allclose(draws(second, "beta") * [1e9, 1e3, 1e3], draws(first, "beta"), 1e-4)


def test_a_seed_gives_the_same_draws_anywhere_and_levels_are_separate_tasks():
    class Counting(ThreadPoolExecutor):
        parts = frozenset()

        def submit(self, function, sampler, *rest):
            self.parts |= {tuple(sampler.data["parts"])}
            return super().submit(function, sampler, *rest)

    with Counting(2) as pool:
        spread = fit(model(), executor=pool)
    assert pool.parts == {(0,), (1,)}
    np.testing.assert_array_equal(draws(spread, "beta"), draws(fit(model(), cores=1), "beta"))


HARD = {
    "a perfect fit": (X, 1 + X["x0"]),
    "ties": (X.round(), Y.round()),
    "mostly zeros": (X, Y.where(Y.quantile(0.9) < Y, 0.0)),
    "an outlier": (X, Y.where(Y.index != 3, 1e9)),
    "duplicates": (X.assign(again=X["x0"]), Y),
    "p > n": simulate(15, 40),
    "one predictor": (X["x0"], Y),
}


@pytest.mark.parametrize("case", HARD)
@pytest.mark.filterwarnings("ignore:.* lie beyond", "ignore:.* continuous y", "ignore:.* too few")
@pytest.mark.filterwarnings("ignore:.* far outnumber")
def test_hard_data_stay_finite(case):
    idata = fit(model(*HARD[case], quantiles=[0.01, 0.5, 0.99]))
    for values in (*idata.posterior.values(), idata.log_likelihood["y"]):
        assert np.isfinite(values).all()
    assert np.isfinite(bs.predict(bs.adjust_intervals(idata), noncrossing="rodrigues_fan")).all()
    if case == "a perfect fit":
        np.testing.assert_allclose(mean(idata, "beta"), [[1, 0, 0]] * 3, atol=0.01)


def test_levels_inside_a_mass_of_ties_are_named():
    with pytest.warns(UserWarning, match=r"40% of 'outcome' equals .* levels 0\.1\.$"):
        model(y=Y.clip(lower=Y.sort_values().iloc[23]))


@pytest.mark.filterwarnings("error:.* far outnumber")
def test_tails_that_will_overfit_are_named_unless_sigma_is_fixed():
    with pytest.warns(UserWarning, match=r"20 predictors far outnumber .* levels 0\.1, so"):
        model(*simulate(60, 20))
    assert "sigma" not in {x.name for x in model(*simulate(60, 20), sigma=0.4).free_RVs}


def test_pymc_runs_the_same_sampler_and_predicts():
    with model():
        options = {"chains": 1, "tune": 100, "progressbar": False, "random_seed": shifted(0)}
        idata = pm.sample(300, step=bs.gibbs_step(), compute_convergence_checks=False, **options)
        new = pm.sample_posterior_predictive(idata, progressbar=False)
    assert new.posterior_predictive["y"].shape == (1, 300, 2, 60)
    theirs, ours = bs.summary(idata), bs.summary(fit(model(), draws=1000))
    assert (abs(theirs["mean"] - ours["mean"]) < ours["sd"]).all()


def test_new_data_are_followed_or_refused():
    built = model(prior="normal")
    pm.set_data({"y_data": np.tile(-Y, (2, 1))}, built)
    assert mean(fit(built), "beta")[1, 0] < 0
    built["y_data"].set_value(np.tile(Y, (3, 1)))
    with pytest.raises(ValueError, match="a copy of y for each level"):
        fit(built)


def test_a_users_own_prior_gets_both_dimensions():
    def laplace(name, *, dims, scale):
        return pm.Laplace(name, 0, scale, dims=dims)

    built = model(prior=laplace)
    assert built.named_vars_to_dims["beta"] == ("quantile", "predictor")
    with pytest.raises(ValueError, match="has no Gibbs update"):
        fit(built)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"quantiles": 50}, ValueError, "Did you mean 0.5"),
        ({"quantiles": [0.5, 0]}, ValueError, "must be positive"),
        ({"quantiles": [1.0]}, ValueError, "between 0 and 1"),
        ({"quantiles": [np.nan]}, ValueError, "finite"),
        ({"quantiles": []}, ValueError, "is empty"),
        ({"quantiles": "median"}, TypeError, "must be a number"),
        ({"quantiles": [0.5, 0.5]}, ValueError, "0.5 more than once"),
        ({"quantile": 0.5}, TypeError, "Did you mean 'quantiles'"),
        ({"sigma": 1, "sigma2_prior": (1, 1)}, ValueError, "not both"),
        ({"prior": "horseshoo"}, ValueError, "Did you mean 'horseshoe'"),
    ],
)
def test_a_bad_option_is_named(options, error, message):
    with pytest.raises(error, match=message):
        model(**options)


def test_methods_for_gaussian_errors_are_refused():
    with pytest.raises(ValueError, match="These methods can: 'gibbs', 'nuts', 'advi'"):
        fit(model(), "cavi")
    with pytest.raises(ValueError, match="'three_block'"):
        fit(model(), algorithm="makalic_schmidt")
