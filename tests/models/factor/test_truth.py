"""Factor models against maximum likelihood, importance sampling, SciPy, NUTS and known loadings."""

import numpy as np
import pymc as pm
import pytest
import xarray as xr
from scipy import stats
from sklearn.decomposition import PCA, FactorAnalysis
from statsmodels.multivariate.factor_rotation import rotate_factors

import bayes_shrink as bs
from bayes_shrink._compat import from_groups
from bayes_shrink.models.factor.alignment import RELABEL, VARIMAX, align
from tests.examples import COUNTING, draws, fit, mean, sparse_factors
from tests.harness import batches, critical_z
from tests.harness.diagnostics import rhat
from tests.harness.truth import Moments, check_truth, moments_of
from tests.seeds import generator, shifted

pytestmark = pytest.mark.filterwarnings(
    "ignore:Treating missing", "ignore:n_factors=", "ignore:Most draws reach"
)
P = bs.priors


def covariances(idata):
    return from_groups({"posterior": bs.covariance(idata).to_dataset()})


def dense_covariance(draw, row):
    """By the definition, for one draw."""
    own = draw.isel(obs=row)
    loadings = own["loadings"].to_numpy() * np.asarray(own.get("factor_sd", 1.0))
    return loadings @ loadings.T + np.diag(own["noise_sd"].to_numpy() ** 2)


@pytest.mark.parametrize("identification", ["aligned", "lower_triangular"])
def test_a_weak_prior_agrees_with_maximum_likelihood(identification):
    """The two differ by order 1 / T, and the posterior sd is of order 1 / sqrt(T)."""
    Y = sparse_factors(3000, 10)[0]
    options = {"prior": "normal", "sigma2_prior": (0.01, 0.01), "identification": identification}
    idata = fit(bs.factor_model(Y, n_factors=2, **options), draws=1000)
    peer = FactorAnalysis(2, tol=1e-8, svd_method="lapack").fit(Y)
    pairs = (
        (bs.covariance(idata).to_numpy(), peer.get_covariance()),
        (draws(idata, "noise_sd") ** 2, peer.noise_variance_),
    )
    for ours, theirs in pairs:
        assert np.abs((ours.mean(axis=(0, 1)) - theirs) / ours.std(axis=(0, 1))).max() < 0.25


def prior_draws(name, rng, count):
    """(count, 3 series, 2 factors), as the papers define them."""
    normals, columns = rng.standard_normal((count, 3, 2)), (count, 1, 2)
    if name == "multiplicative_gamma":
        tau = np.cumprod(rng.gamma([2.1, 3.1], size=columns), axis=-1)
        return normals / np.sqrt(tau * rng.gamma(1.5, 1 / 1.5, normals.shape))
    if name == "cumulative_shrinkage":
        sticks = rng.beta(1, 2, columns)
        weights = sticks * np.cumprod(1 - sticks, axis=-1) / (1 - sticks)
        spike = rng.random(columns) < np.cumsum(weights, axis=-1)
        return normals * np.sqrt(np.where(spike, 0.1**2, 1 / rng.gamma(2, size=columns)))
    if name == "indian_buffet":
        return normals * (rng.random(normals.shape) < rng.beta(2 / 2, 1, columns)) * 0.8
    loadings = normals * 0.5  # Lopes and West's, with the anchors s1 and s0
    loadings[:, 1, 0], loadings[:, 0, 1] = np.abs(rng.standard_normal((2, count)))
    loadings[:, 1, 1] = 0.0
    return loadings


DEFINED = {
    "multiplicative_gamma": {"prior": "multiplicative_gamma"},
    "cumulative_shrinkage": {
        "prior": P.cumulative_shrinkage(
            expected_factors=2, spike_scale=0.1, slab_variance_prior=(2, 1)
        )
    },
    "indian_buffet": {"prior": P.indian_buffet(concentration=2, slab_scale=0.8)},
    "anchors": {"prior": P.normal(sd=0.5), "anchors": ["s1", "s0"]},
}


@pytest.mark.calibration
@pytest.mark.parametrize("name", DEFINED)
def test_the_posterior_is_that_of_importance_sampling_from_the_definition(name, effort):
    Y, rng, count = sparse_factors(13, 3, 1)[0], generator(0), 300_000 * effort
    Y = (Y - Y.mean()) / Y.std(ddof=0)
    loadings, noise = prior_draws(name, rng, count), 1 / rng.gamma(3, size=(count, 3))
    covariance = loadings @ loadings.mT + noise[:, :, None] * np.eye(3)
    fits = np.einsum("kij,ij->k", np.linalg.inv(covariance), Y.T @ Y)
    logs = -0.5 * (len(Y) * np.linalg.slogdet(covariance)[1] + fits)
    weights = np.exp(logs - logs.max()) / np.exp(logs - logs.max()).sum()

    def moments(values):
        powers = np.array([values, values**2]).reshape(2, count, -1)
        value = weights @ powers
        return Moments(value, np.sqrt(weights**2 @ (powers - value[:, None]) ** 2))

    options = {"intercept": False, "sigma2_prior": (3, 1), **DEFINED[name]}
    idata = fit(bs.factor_model(Y, n_factors=2, **options), draws=4000 * effort)
    check_truth(covariances(idata), {"covariance": moments(covariance)})
    check_truth(idata, {"noise_sd": moments(np.sqrt(noise))})
    if name == "anchors":
        first = from_groups({"posterior": idata.posterior["loadings"][..., 0].to_dataset()})
        check_truth(first, {"loadings": moments(loadings[..., 0])})


@pytest.mark.calibration
@pytest.mark.parametrize("name", COUNTING)
def test_a_counting_prior_in_a_model_of_ones_own_is_as_defined(name):
    prior = DEFINED[name]["prior"]
    with pm.Model():
        built = (getattr(P, prior)() if isinstance(prior, str) else prior)(
            "L", shape=(3, 2), scale=2
        )
    ours = batches.draw(built, 3000, 0)
    theirs = 2 * prior_draws(name, generator(1), 60_000)
    for view in (lambda x: x[:, 0, 0], lambda x: x[:, 2, 1], lambda x: np.abs(x[:, :, 1]).sum(1)):
        assert stats.ks_2samp(view(ours), view(theirs)).pvalue > 1e-4 / 3


def test_the_density_of_cumulative_shrinkage_is_its_mixture():
    with pm.Model() as model:
        DEFINED["cumulative_shrinkage"]["prior"]("L", shape=(3, 2))
    loadings, sticks = np.array([[0.1, 0.5], [-0.2, 0.3], [0.05, -1.0]]), np.array([0.3, 0.6])
    spike = stats.norm(0, 0.1).pdf(loadings).prod(axis=0)
    slab = stats.multivariate_t(np.zeros(3), np.eye(3) / 2, df=4).pdf(loadings.T)
    active = np.cumprod(1 - sticks)
    logp = model.compile_logp([model["L_raw"]], mode="FAST_COMPILE")
    ours = logp({"L_raw": loadings, "L_stick_logodds__": np.log(sticks / (1 - sticks))})
    assert ours == pytest.approx(np.log(active * slab + (1 - active) * spike).sum())


VOLATILITIES = [{}, {"volatility": "stochastic"}, {"factor_volatility": "random_walk"}]


@pytest.mark.parametrize("gaps", [0.0, 0.15])
@pytest.mark.parametrize("options", VOLATILITIES)
def test_the_log_likelihood_is_the_normal_density_of_what_was_seen(options, gaps):
    Y = sparse_factors(12, 6, gaps=gaps)[0] * [1, 1e3, 1, 1e-2, 1, 1]
    model = bs.factor_model(Y, n_factors=2, **options)
    idata = fit(model, draws=2, tune=10)
    draw, expected = idata.posterior.isel(chain=1, draw=1), []
    for t, row in enumerate(Y.to_numpy()):
        seen, root = ~np.isnan(row), np.linalg.cholesky
        own = stats.Covariance.from_cholesky(root(dense_covariance(draw, t)[seen][:, seen]))
        expected.append(stats.multivariate_normal(draw["intercept"][seen], own).logpdf(row[seen]))
    np.testing.assert_allclose(idata.log_likelihood["y"][1, 1], expected, rtol=1e-8)

    # PyMC reads the free variables, which have followed the alignment.
    point = {rv: draw[rv.name].to_numpy() for rv in model.free_RVs}
    logp = pm.logp(model["y"], model["y_data"])
    logp = logp.eval(point, mode="FAST_COMPILE", on_unused_input="ignore")
    np.testing.assert_allclose(logp, expected, rtol=1e-8)


@pytest.mark.calibration
@pytest.mark.parametrize("options", VOLATILITIES[:2])
def test_factors_and_gaps_are_draws_given_the_aligned_parameters(options):
    Y = sparse_factors(25, 6)[0]
    Y.iloc[3, [0, 4]] = np.nan
    idata = fit(bs.factor_model(Y, n_factors=2, **options), draws=400, chains=1)
    row, whitened = Y.iloc[3].to_numpy(), []
    seen = ~np.isnan(row)
    for k in range(400):
        draw = idata.posterior.isel(chain=0, draw=k)
        prior = np.diag(np.ones(2) * np.asarray(draw.isel(obs=3).get("factor_sd", 1.0)) ** 2)
        cross = draw["loadings"].to_numpy() @ prior
        joint = np.block([[dense_covariance(draw, 3), cross], [cross.T, prior]])
        centre, given = np.r_[draw["intercept"], 0, 0], np.r_[seen, False, False]
        gain = np.linalg.solve(joint[given][:, given], joint[given][:, ~given]).T
        errors = np.r_[draw["y_missing"], draw["factors"][3]] - centre[~given]
        errors -= gain @ (row[seen] - centre[given])
        rest = joint[~given][:, ~given] - gain @ joint[given][:, ~given]
        whitened.append(np.linalg.solve(np.linalg.cholesky(rest), errors))
    whitened = np.array(whitened)
    assert np.abs(whitened.mean(axis=0)).max() < critical_z(20) / np.sqrt(400)
    assert np.abs(np.cov(whitened.T) - np.eye(4)).max() < critical_z(20) * np.sqrt(2 / 400)


# With far fewer rows, some of 150 series correlate by chance, and so make a fourth factor.
SHAPES = {"tall": (200, 30, 3), "wide": (120, 150, 3), "gaps": (200, 40, 3, 0.2)}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("prior", COUNTING)
def test_the_number_of_factors_and_the_zeros_are_recovered(prior, shape):
    Y, truth = sparse_factors(*SHAPES[shape])
    idata = fit(bs.factor_model(Y, n_factors=7, prior=prior), draws=300, log_likelihood=False)
    assert bs.n_factors(idata).idxmax() == 3
    if prior == "indian_buffet":
        found = bs.inclusion_probabilities(idata).to_numpy() > 0.5
        order = np.abs(mean(idata, "loadings").T @ truth).argmax(axis=0)
        assert sorted(order) == [0, 1, 2]
        assert np.mean(found[:, order] == (truth != 0)) > 0.95
        assert not found[:, 3:].any()


def test_independent_series_have_no_factors():
    Y = generator(0).standard_normal((200, 20))
    for prior in COUNTING:
        assert bs.n_factors(fit(bs.factor_model(Y, n_factors=3, prior=prior))).idxmax() == 0


def test_loo_prefers_the_true_number_to_fewer():
    Y = sparse_factors(150, 12, 3)[0]
    fits = {f"{k}": fit(bs.factor_model(Y, n_factors=k, prior="ridge")) for k in (1, 2, 3)}
    assert list(bs.compare(fits).index) == list(bs.compare(fits, "dic").index) == ["3", "2", "1"]


@pytest.mark.calibration
@pytest.mark.parametrize("prior", ["horseshoe", "normal", "spike_slab"])
def test_aligned_chains_agree_whatever_the_order_and_the_units(prior):
    """The factors differ in strength, so that their order is no matter of chance."""
    Y = sparse_factors(300, 18, 3)[0].drop(columns=["s2", "s5", "s8", "s1"])
    units = 10.0 ** (np.arange(14) - 6)
    first = fit(bs.factor_model(Y, n_factors=3, prior=prior), draws=1000, chains=4)
    other = (Y * units + 400 * units).iloc[:, ::-1]
    second = fit(
        bs.factor_model(other, n_factors=3, prior=prior), draws=1000, random_seed=shifted(1)
    )
    large = np.abs(mean(first, "loadings")) > 0.3
    assert max(rhat(x) for x in np.moveaxis(draws(first, "loadings")[..., large], -1, 0)) < 1.01

    def only_large(values):
        return from_groups(
            {"posterior": xr.Dataset({"x": (("chain", "draw", "k"), values[..., large])})}
        )

    back = draws(second, "loadings")[:, :, ::-1] / units[:, None]
    check_truth(only_large(back), {"x": moments_of(only_large(draws(first, "loadings")), "x")})


@pytest.mark.parametrize("sparse", [False, True])
def test_alignment_undoes_any_rotation_or_relabelling(sparse):
    truth, rng = sparse_factors(5, 12, 3)[1], generator(0)
    turns = stats.ortho_group(3).rvs(40, rng)
    if sparse:
        turns = np.array([rng.permutation(np.diag(rng.choice([-1.0, 1.0], 3))) for _ in turns])
    dims, turned = ("chain", "draw", "variable", "factor"), (truth @ turns).reshape(2, 20, 12, 3)
    posterior = xr.Dataset({"loadings": (dims, turned)})
    if sparse:
        posterior["loadings_included"] = dims, turned != 0
    align(posterior, RELABEL if sparse else VARIMAX, np.ones(12), 3)
    np.testing.assert_allclose(turned, np.broadcast_to(turned[0, 0], turned.shape), atol=1e-9)
    np.testing.assert_allclose(turned[0, 0] @ turned[0, 0].T, truth @ truth.T, atol=1e-9)
    assert np.all(np.diff(np.sum(turned[0, 0] ** 2, axis=0)) < 0)
    assert not sparse or np.array_equal(posterior["loadings_included"], turned != 0)


@pytest.mark.parametrize("rotation", ["varimax", "principal"])
def test_a_chosen_rotation_is_that_of_the_mean(rotation):
    """With 200 draws, all of them make the target."""
    Y = sparse_factors(100, 11, 3)[0]
    idata = fit(bs.factor_model(Y, n_factors=3, rotation=rotation), draws=100)
    ours = mean(idata, "loadings") / Y.std(ddof=0).to_numpy()[:, None]
    left, lengths, _ = np.linalg.svd(ours, full_matrices=False)
    theirs = rotate_factors(ours, "varimax")[0] if rotation == "varimax" else left * lengths
    np.testing.assert_allclose(np.abs(ours), np.abs(theirs), atol=1e-3)


def test_the_shortcut_is_labelled_and_has_scikit_learns_components():
    Y = sparse_factors(100, 20, 2)[0]
    idata = fit(bs.factor_model(Y, n_factors=2, prior="normal"), algorithm="principal_components")
    assert (idata.attrs["approximate"], idata.attrs["algorithm"]) == (1, "principal_components")
    scores = PCA(2).fit_transform((Y - Y.mean()) / Y.std())
    ours = bs.factor_scores(idata).to_numpy()
    np.testing.assert_allclose(np.abs(ours), np.abs(scores / scores.std(axis=0)), atol=1e-4)
    errors = (mean(idata, "loadings") - Y.T.to_numpy() @ ours / 100) / draws(idata, "loadings").std(
        (0, 1)
    )
    assert np.abs(errors).max() < critical_z(40) / np.sqrt(400)


@pytest.mark.parametrize("standardize", [True, False])
def test_the_shortcut_scores_new_rows_as_it_did_the_old(standardize):
    Y = sparse_factors(100, 20, 2, gaps=0.1)[0]
    model = bs.factor_model(Y, n_factors=2, prior="normal", standardize=standardize)
    idata = fit(model, algorithm="principal_components", draws=5)
    np.testing.assert_allclose(bs.factor_scores(idata, Y), bs.factor_scores(idata), atol=1e-4)
    with pytest.raises(ValueError, match="nothing of their number"):
        bs.n_factors(idata)


def test_stochastic_volatility_finds_a_turbulent_factor_and_a_noisy_series():
    rng, late = generator(0), np.arange(300)[:, None] >= 150
    noise = 0.5 * rng.standard_normal((300, 8)) * np.where(~late & (np.arange(8) == 0), 4, 1)
    Y = rng.standard_normal((300, 1)) * np.where(late, 4, 1) + noise
    idata = fit(bs.factor_model(Y, n_factors=1, volatility="stochastic"), chains=1, store="main")
    for name, ratios in (("factor_sd", [4]), ("noise_sd", [0.25, *[1] * 7])):
        sd = mean(idata, name)
        assert np.abs(np.log(sd[170:].mean(0) / sd[:130].mean(0) / ratios)).max() < np.log(1.5)


@pytest.mark.thorough
def test_nuts_agrees_on_data_with_gaps(effort):
    Y = sparse_factors(60, 7, gaps=0.05)[0]
    model = bs.factor_model(Y, n_factors=2, prior=P.normal(sd=0.7))
    gibbs, nuts = fit(model, draws=2000), fit(model, "nuts", draws=500 * effort, tune=400)
    assert {k: x.dims for k, x in nuts.posterior.items()} == {
        k: x.dims for k, x in gibbs.posterior.items()
    }
    assert nuts.log_likelihood["y"].dims == ("chain", "draw", "obs")
    check_truth(covariances(nuts), {"covariance": moments_of(covariances(gibbs), "covariance")})
    names = ["noise_sd", "y_missing"]
    check_truth(nuts, {name: moments_of(gibbs, name) for name in names})


def own_prior(name, *, dims, scale):
    return pm.Laplace(name, 0.0, scale, dims=dims)


@pytest.mark.filterwarnings("ignore:ADVI has not")
def test_a_function_of_ones_own_gets_its_factors_drawn():
    model = bs.factor_model(sparse_factors(20, 5)[0], n_factors=2, prior=own_prior)
    assert fit(model, "advi", draws=10).posterior["factors"].shape == (2, 10, 20, 2)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("advi", {"prior": own_prior}),
        ("advi", {"prior": "horseshoe"}),
        ("advi", {"prior": "cumulative_shrinkage"}),
        ("nuts", {"prior": "multiplicative_gamma"}),
        ("nuts", {"prior": "cumulative_shrinkage"}),
        ("nuts", {"prior": "ssvs", "anchors": ["s0", "s1"]}),
        ("nuts", {"prior": "ridge", "volatility": "stochastic"}),
    ],
)
def test_gradient_methods_find_the_correlations(method, options):
    Y = sparse_factors(150, 8)[0]
    tune = 8000 if method == "advi" else 300
    idata = fit(bs.factor_model(Y, n_factors=2, **options), method, tune=tune)
    implied = bs.covariance(idata, correlation=True).mean(("chain", "draw"))
    assert np.abs(implied - Y.corr().to_numpy()).max() < 3 / np.sqrt(150)
    assert idata.posterior["factors"].shape == (2, 200, 150, 2)
