"""Time-varying regressions against statsmodels, importance sampling, SciPy, NUTS and the truth."""

import numpy as np
import pytest
from scipy import special, stats
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

import bayes_shrink as bs
from tests.examples import draws, drifting, fit, mean
from tests.harness import critical_z
from tests.harness.truth import Moments, check_truth
from tests.seeds import generator

pytestmark = pytest.mark.filterwarnings("ignore:Treating missing", "ignore:The draws may not")

P, D = bs.priors, bs.priors.dynamics
STEPS = np.array([0.3, 0.0, 0.1])


def kalman_smoother(X, y, start, start_variance, steps, noise):
    """statsmodels', from the moments of the state just before the first date."""
    size = X.shape[1]
    smoother = KalmanSmoother(1, size, nobs=len(y))
    smoother.bind(np.array(y))
    smoother["design"], smoother["obs_cov"] = X.T[None], np.reshape(noise, (1, 1, -1))
    smoother["transition"] = smoother["selection"] = np.eye(size)
    smoother["state_cov"] = np.diag(steps**2)
    smoother.initialize_known(start, np.diag(start_variance + steps**2))
    return smoother.smooth()


@pytest.mark.calibration
def test_with_fixed_variances_it_is_statsmodels_smoother(effort):
    X, y, _ = drifting(30, 3)
    y.iloc[[0, 11, 12, 29]] = np.nan
    options = {"intercept": False, "standardize": False, "sigma": 0.7, "prior": P.normal(sd=2.0)}
    model = bs.tvp_regression(X, y, dynamics=D.random_walk(state_sd=STEPS), **options)
    idata = fit(model, draws=5000 * effort, log_likelihood=False)
    theirs = kalman_smoother(X.to_numpy(), y, np.zeros(3), 4.0, STEPS, 0.49)
    means, covariances = theirs.smoothed_state.T, theirs.smoothed_state_cov
    line = np.sum(X.to_numpy() * means, axis=1)[y.isna()]
    spread = np.einsum("ti,ijt,tj->t", X, covariances, X)[y.isna()] + 0.49
    beta = Moments(np.array([means, means**2 + covariances.diagonal()]))
    check_truth(idata, {"beta": beta, "y_missing": Moments(np.array([line, line**2 + spread]))})


def test_the_log_likelihood_is_statsmodels_filter_at_each_draw():
    X, y, _ = drifting(30, 2)
    y.iloc[7] = np.nan
    idata = fit(bs.tvp_regression(X + 5, y, volatility="stochastic"), draws=3)
    one, ours = idata.posterior.isel(chain=1, draw=2), idata.log_likelihood["y"]
    constant = one["beta_constant"].to_numpy()
    start = np.r_[one["intercept_constant"] + constant @ (X + 5).mean(), constant]
    columns = np.column_stack([np.ones(30), X - X.mean()])
    steps, noise = one["state_sd"].to_numpy(), one["sigma"].to_numpy() ** 2
    theirs = kalman_smoother(columns, y, start, 0.0, steps, noise).llf_obs
    np.testing.assert_allclose(ours.isel(chain=1, draw=2), theirs[y.notna()], rtol=1e-6)
    assert list(ours["time"]) == list(y.dropna().index.as_unit("ns").to_numpy())
    assert "integrated out" in idata.log_likelihood.attrs["kind"]


def walks(rng, shape):
    return np.cumsum(rng.standard_normal(shape), axis=1)


def horseshoe(rng, shape):
    return 0.3 * np.abs(rng.standard_cauchy(shape)) * rng.standard_normal(shape)


def noncentered(rng, shape):
    one = (shape[0], 1, shape[2])
    return horseshoe(rng, one) + horseshoe(rng, one) / np.sqrt(shape[1]) * walks(rng, shape)


def random_walk(rng, shape):
    one = (shape[0], 1, shape[2])
    return rng.standard_normal(one) + np.sqrt(0.2 / rng.gamma(2.0, size=one)) * walks(rng, shape)


def latent_threshold(rng, shape):
    one = (shape[0], shape[2])
    level, phi = rng.standard_normal(one), 2 * rng.beta(5, 2, one) - 1
    step = np.sqrt(0.3 / rng.gamma(3.0, size=one))
    stationary = step / np.sqrt(1 - phi**2)
    threshold, now = rng.uniform(0, np.abs(level) + 2 * stationary), rng.normal(level, stationary)
    paths = [now := rng.normal(level + phi * (now - level), step) for _ in range(shape[1])]
    return np.stack([np.where(np.abs(x) >= threshold, x, 0.0) for x in paths], axis=1)


def slab_chance(previous):
    slab = 0.4 * stats.norm.pdf(previous, scale=0.5 / np.sqrt(1 - 0.8**2))
    return slab / (slab + 0.6 * stats.norm.pdf(previous, scale=0.15))


def spike_slab(rng, shape):
    one, paths = (shape[0], shape[2]), []
    now = rng.normal(0.0, np.where(rng.random(one) < 0.4, 0.5 / np.sqrt(1 - 0.8**2), 0.15))
    for _ in range(shape[1]):
        paths.append(now)
        slab = rng.random(one) < slab_chance(now)
        now = np.where(slab, rng.normal(0.8 * now, 0.5), rng.normal(0.0, 0.15, one))
    return np.stack(paths, axis=1)


def normal_gamma_ar(rng, shape):
    one, paths = (shape[0], shape[2]), []
    mu, phi = rng.gamma(2.0, 1 / 3.0, one), rng.beta(4, 2, one)
    psi = rng.gamma(0.7, mu / 0.7)
    now = rng.normal(0.0, np.sqrt(psi))
    for _ in range(shape[1]):
        paths.append(now)
        old, psi = psi, rng.gamma(0.7 + rng.poisson(0.8 * 0.7 * psi / (0.2 * mu)), 0.2 * mu / 0.7)
        now = rng.normal(np.sqrt(psi / old) * phi * now, np.sqrt((1 - phi**2) * psi))
    return np.stack(paths, axis=1)


FIXED = {"prior": P.horseshoe(global_scale=0.3, learn_global=False)}
SWITCHING = D.spike_slab(inclusion=0.4, spike_scale=0.15, state_sd=0.5, persistence=0.8)
GAMMA_AR = D.normal_gamma_ar(
    concentration=0.7, relevance_persistence=0.8, variance_prior=(2, 3), persistence_prior=(4, 2)
)
DEFINITIONS = {
    "noncentered": (FIXED, noncentered),
    "random_walk": (
        {"dynamics": D.random_walk(variance_prior=(2, 0.2)), "prior": P.normal(sd=1.0)},
        random_walk,
    ),
    "increments": (
        FIXED | {"dynamics": "increments"},
        lambda rng, shape: np.cumsum(horseshoe(rng, shape), axis=1),
    ),
    "levels": (FIXED | {"dynamics": "levels"}, horseshoe),
    "latent_threshold": (
        {
            "dynamics": D.latent_threshold(
                reach=2, persistence_prior=(5, 2), variance_prior=(3, 0.3)
            )
        },
        latent_threshold,
    ),
    "spike_slab": ({"dynamics": SWITCHING}, spike_slab),
    "normal_gamma_ar": ({"dynamics": GAMMA_AR}, normal_gamma_ar),
}
SMALL_X = np.array([[1.0, 0.6], [-1.2, -1.0], [0.7, -0.5], [1.4, 0.9], [-0.8, 1.1]])
SMALL_Y = np.array([0.1, -0.4, 1.2, 2.1, -1.5])


def small(name):
    plain = {"intercept": False, "standardize": False, "sigma": 0.8}
    return bs.tvp_regression(SMALL_X, SMALL_Y, **plain, **DEFINITIONS[name][0])


def importance_sampled(name, count):
    """The moments of beta, from its prior as the papers write it."""
    paths = DEFINITIONS[name][1](generator(0), (count, *SMALL_X.shape))
    weights = special.softmax(stats.norm.logpdf(SMALL_Y, np.sum(paths * SMALL_X, -1), 0.8).sum(1))
    powers = np.array([paths, paths**2]).reshape(2, count, -1)
    value = weights @ powers
    return {"beta": Moments(value, np.sqrt(weights**2 @ (powers - value[:, None]) ** 2))}


@pytest.mark.calibration
@pytest.mark.parametrize("name", DEFINITIONS)
def test_gibbs_agrees_with_importance_sampling(name, effort):
    idata = fit(small(name), draws=10_000 * effort, log_likelihood=False)
    check_truth(idata, importance_sampled(name, 400_000 * min(effort, 4)))


@pytest.mark.calibration
@pytest.mark.thorough
@pytest.mark.parametrize("name", ["random_walk", "spike_slab", "normal_gamma_ar"])
def test_nuts_agrees_with_importance_sampling(name):
    idata = fit(small(name), "nuts", draws=4000, tune=1000)
    check_truth(idata, importance_sampled(name, 400_000))


def density(model, name, value):
    function = model.compile_logp(model[name], jacobian=False, mode="FAST_COMPILE")
    return function(model.initial_point() | {name: value})


def test_the_density_of_the_dynamic_spike_and_slab():
    paths = generator(0).normal(0.0, 0.4, (5, 3))
    model = bs.tvp_regression(SMALL_X, SMALL_Y, dynamics=SWITCHING)
    before, after, stationary = paths[:-1], paths[1:], 0.5 / np.sqrt(1 - 0.8**2)
    chance = np.vstack([np.full(3, 0.4), slab_chance(before)])
    chance[:, 0] = 1.0  # the intercept
    slab = np.vstack(
        [stats.norm.pdf(paths[0], 0, stationary), stats.norm.pdf(after, 0.8 * before, 0.5)]
    )
    expected = np.log(chance * slab + (1 - chance) * stats.norm.pdf(paths, 0, 0.15)).sum()
    assert density(model, "state_raw", paths) == pytest.approx(expected)


def test_the_density_of_the_gamma_autoregression():
    logs, rate = generator(0).normal(0.0, 1.0, (5, 2)), 0.7 / 0.2
    values = np.exp(logs)
    steps = stats.ncx2.logpdf(values[1:], 1.4, 2 * 0.8 * rate * values[:-1], scale=0.5 / rate)
    expected = steps.sum() + stats.gamma.logpdf(values[0], 0.7, scale=1 / 0.7).sum() + logs.sum()
    assert density(small("normal_gamma_ar"), "state_relevance_raw", logs) == pytest.approx(expected)


@pytest.mark.parametrize("name", ["increments", "levels", "normal_gamma_ar"])
def test_the_log_likelihood_sums_to_the_normal_given_the_variances(name):
    idata = fit(small(name), draws=2)
    one, dates = idata.posterior.isel(chain=0, draw=1), np.arange(5)
    sd, line = one["state_sd"].to_numpy(), SMALL_X @ np.asarray(one.get("beta_constant", [0, 0]))
    if name == "increments":
        variances = np.cumsum(np.vstack([np.zeros(2), sd**2]), axis=0)
        states = variances[np.minimum.outer(dates, dates)]
    else:
        phi = np.asarray(one.get("state_persistence", [0, 0]))
        states = sd[:, None] * sd * phi ** np.abs(dates[:, None] - dates)[..., None]
    covariance = np.einsum("sj,stj,tj->st", SMALL_X, states, SMALL_X) + 0.64 * np.eye(5)
    ours = float(idata.log_likelihood["y"].isel(chain=0, draw=1).sum())
    assert ours == pytest.approx(stats.multivariate_normal(line, covariance).logpdf(SMALL_Y))


@pytest.mark.parametrize("name", ["latent_threshold", "spike_slab"])
def test_the_other_log_likelihoods_say_that_they_are_conditional(name):
    idata = fit(small(name), draws=5)
    expected = stats.norm.logpdf(SMALL_Y, np.sum(draws(idata, "beta") * SMALL_X, axis=-1), 0.8)
    np.testing.assert_allclose(idata.log_likelihood["y"], expected)
    assert idata.log_likelihood.attrs["kind"] == "conditional on the states"


@pytest.mark.calibration
def test_the_default_gives_the_right_verdicts_and_bands(effort):
    """The break is no random walk, so the level is held to the paths that are, or are constant."""
    covered, right = [], []
    for seed in range(10 * min(effort, 4)):
        X, y, truth = drifting(200, seed=seed)
        idata = fit(bs.tvp_regression(X, y), draws=400, chains=1, log_likelihood=False)
        lower, upper = np.quantile(draws(idata, "beta"), [0.05, 0.95], axis=(0, 1))
        covered.append(((lower <= truth) & (truth <= upper)).mean())
        right.append(bs.verdicts(idata)["verdict"] == ["drifting", "constant", "zero", "drifting"])
    assert np.mean(right, axis=0).min() >= 0.8
    covered = np.array(covered)
    errors = covered.std(axis=0, ddof=1) / np.sqrt(len(covered))
    limit = stats.t.isf(stats.norm.sf(critical_z(4)), len(covered) - 1)
    assert abs(covered[:, 0].mean() - 0.9) < limit * errors[0]
    assert (covered.mean(axis=0) > 0.9 - limit * errors).all()


def test_increments_date_a_break():
    """x3 is far from zero at every date, so that each says on which side of the break it lies."""
    X, y, truth = drifting(120)
    large = 2 * np.sign(X["x3"])
    X, y = X.assign(x3=large), y + (large - X["x3"]) * truth["x3"]
    idata = fit(bs.tvp_regression(X, y, dynamics="increments"), draws=500)
    changes = idata.posterior["state_change"].mean(("chain", "draw")).sel(term="x3").to_series()
    assert abs(X.index.get_loc(changes.idxmax()) - 60) <= 2
    assert changes.iloc[55:64].sum() == pytest.approx(1.5, abs=0.5)


def pocket(dates=160):
    """x0 matters in the second half alone, x1 always, and x2 never."""
    X, _, _ = drifting(dates, 3)
    late, errors = np.arange(dates) >= dates // 2, generator(1).normal(0.0, 0.5, dates)
    return X, late * X["x0"] - X["x1"] + errors


@pytest.mark.parametrize(
    ("dynamics", "method"),
    [("latent_threshold", "gibbs"), ("spike_slab", "gibbs"), ("spike_slab", "cavi")],
)
def test_a_pocket_of_predictability_is_found(dynamics, method):
    model = bs.tvp_regression(*pocket(), dynamics=dynamics)
    included = bs.inclusion_probabilities(fit(model, method, tune=None, draws=300)) > 0.5
    assert included["x0"].iloc[:70].mean() < 0.5 < included["x0"].iloc[90:].mean()
    assert included["x2"].mean() < 0.5 < included["x1"].mean()


@pytest.mark.parametrize("volatility", ["constant", "stochastic"])
def test_variational_selection_is_labelled_and_near_gibbs(volatility):
    X, y = pocket()
    y.iloc[20] = np.nan
    model = bs.tvp_regression(X, y, dynamics="spike_slab", volatility=volatility, keep=["x1"])
    cavi, gibbs = fit(model, "cavi", tune=None), fit(model, draws=400)
    assert (cavi.attrs["approximate"], cavi.attrs["converged"]) == (1, 1)
    assert cavi.attrs["algorithm"] == "koop_korobilis"
    for name in ("beta", "intercept", "sigma", "y_missing"):  # within a posterior sd, on the whole
        spread = draws(gibbs, name).std(axis=(0, 1))
        assert np.mean(np.abs(mean(cavi, name) - mean(gibbs, name)) / spread) < 1, name
    assert np.isfinite(bs.forecast(cavi, 2, exog=X.iloc[:2].to_numpy())).all()


@pytest.mark.thorough
@pytest.mark.calibration
@pytest.mark.filterwarnings("ignore:ADVI has not")
@pytest.mark.parametrize("dynamics", [name for name in DEFINITIONS if name != "latent_threshold"])
def test_advi_runs_on_each_continuous_model(dynamics):
    X, y, _ = drifting(40, 2)
    dynamics = D.levels(constant=True) if dynamics == "levels" else dynamics
    idata = fit(bs.tvp_regression(X, y, dynamics=dynamics), "advi", tune=5000)
    assert idata.attrs["approximate"]
    assert np.isfinite(idata.log_likelihood["y"]).all()
    assert mean(idata, "beta")[:, 0].mean() > mean(idata, "beta")[:, 1].mean()
