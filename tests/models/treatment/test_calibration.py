"""The three approaches under the harness, and against outside truth."""

import json
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from scipy import special, stats

import bayes_shrink as bs
from bayes_shrink.inference.blueprint import set_up_gibbs
from bayes_shrink.models.treatment import builder
from bayes_shrink.models.treatment.sampler import OneEquation
from bayes_shrink.numerics import laws
from bayes_shrink.priors.machinery.scales import RootInverseGamma
from tests import definitions
from tests.examples import confounded, fit, orthogonal
from tests.harness import invariance
from tests.harness.truth import check_truth, weighted_moments
from tests.seeds import generator, unshifted

pytestmark = pytest.mark.calibration

P = bs.priors
HORSESHOE, NORMAL = P.horseshoe(global_scale=0.5), P.normal(sd=0.7)
LASSO = P.spike_slab_lasso(spike_scale=0.1, slab_scale=1.0, inclusion=(2, 4))
ANTONELLI = {"approach": "antonelli", "prior": LASSO, "weight": 0.3}
SIGMA2_PRIOR = (3.0, 1.5)


@pytest.fixture
def tame(monkeypatch):
    """The default priors of the effect and of the treatment's noise span orders of magnitude.

    Under narrow ones, both equations matter to every move.
    """

    def specify(design, chosen, options, original=builder.specify):
        spec, chosen = original(design, chosen, options)
        if design.predictors[0] != "dose":
            return replace(spec, sigma_prior=RootInverseGamma(3.0, 2.0, 1.0)), chosen
        wider = spec.x.spread * np.where(np.arange(spec.kept.size) == 0, 100, 1)
        return replace(spec, x=spec.x._replace(spread=wider)), chosen

    monkeypatch.setattr(builder, "specify", specify)


def effect_model(n=10, p=3, prior=HORSESHOE, **options):
    data = confounded(n, p) * np.linspace(0.5, 2, p + 2) + 1
    options = ({} if "sigma" in options else {"sigma2_prior": SIGMA2_PRIOR}) | options
    return bs.treatment_effect(
        data.iloc[:, :-1], data["outcome"], treatment="dose", prior=prior, **options
    )


def observe(model, truth, drawn):
    """PyMC drew y at the treatment that the model holds."""
    y, treatment = drawn
    if not hasattr(model, "first_treatment"):
        model.first_treatment = model["treatment_data"].get_value()
    model["treatment_data"].set_value(treatment)
    return y + truth["effect"] * (treatment - model.first_treatment)


def own_log_likelihood(gibbs, variables, original=OneEquation.log_likelihood):
    """It reads the model's containers, which hold a later replicate's data when the harness asks.

    Of all the statistics, this one alone sees whether a draw still fits its own y.
    """
    gibbs.model["y_data"].set_value(gibbs.outcome.y)
    gibbs.model["treatment_data"].set_value(gibbs.outcome.X[:, 0])
    return original(gibbs, variables)


def check_invariance(model, **options):
    with mock.patch.object(OneEquation, "log_likelihood", own_log_likelihood):
        invariance.check_invariance(model, observe=observe, **options)


CASES = {
    "hahn": {},
    "hahn, normal, independent": {"prior": NORMAL, "scaling": "independent"},
    "hahn, wide, kept controls": {"n": 6, "p": 7, "keep": ["x3", "x1"]},
    "hahn, raw units, known sigma": {"standardize": False, "sigma": 0.8, "keep": "x0"},
    "hahn, no intercept": {"intercept": False},
    "hahn, spike and slab": {"prior": definitions.PRIORS["spike_slab"][0]},
    "antonelli": ANTONELLI | {"n": 30, "p": 4},
    "naive": {"approach": "naive", "keep": "x1"},
}
# Under a small sigma the outcome's fit and its prior pin each control, and steer the shear.
SHEARED, SHEARED_REPLICATES = {"prior": NORMAL, "sigma": 0.2}, 400
OTHERS = {name: prior for name, (prior, _) in definitions.PRIORS.items()} | {
    "group_lasso": P.group_lasso(groups=[0, 0, 1, 1], penalty2_prior=(2, 1)),
    "fused_lasso": P.fused_lasso(penalty2_prior=(2, 1)),
    "pmom": P.pmom(slab_scale=0.4, inclusion=0.5),
    "pimom": P.pimom(slab_scale=0.4, inclusion=0.5),
    "hyper_pmom": P.hyper_pmom(slab_variance_prior=(3, 1), inclusion=0.5),
    "clusters": P.dirichlet_process_spike_slab(slab_scale=0.8, inclusion=0.5),
}


def description(model):
    return json.loads(model.coords["description"][0])


@pytest.mark.usefixtures("tame")
@pytest.mark.parametrize("case", CASES)
def test_invariance(case, effort):
    model = effect_model(**CASES[case])
    assert case != "antonelli" or 0 < len(description(model)["favoured"]) < 4
    check_invariance(model, replicates=1500 * effort)


@pytest.mark.usefixtures("tame")
def test_invariance_where_the_shear_matters(effort):
    check_invariance(effect_model(**SHEARED), replicates=SHEARED_REPLICATES * effort)


@pytest.mark.thorough
@pytest.mark.usefixtures("tame")
@pytest.mark.parametrize("name", OTHERS)
def test_invariance_under_every_prior(name, effort):
    check_invariance(effect_model(p=4, prior=OTHERS[name]), replicates=400 * effort)


def test_invariance_at_the_default_widths(effort):
    check_invariance(effect_model(), replicates=800 * effort, largest=1e5)


@pytest.mark.usefixtures("tame")
@pytest.mark.parametrize("wrong", ["ratios", "treatment_noise_law", "theta_powers"])
def test_the_harness_catches_a_planted_error(wrong):
    def tamper(sampler):
        now = sampler.data[wrong]
        if wrong == "ratios":
            now = np.append(-now[:-1], now[-1])
        else:
            now = np.ones(now.size) if wrong == "theta_powers" else laws.inverse_gamma(4.0, now[2])
        return replace(sampler, data=sampler.data | {wrong: now})

    options, replicates = {
        "ratios": (SHEARED, SHEARED_REPLICATES),
        "treatment_noise_law": ({"prior": NORMAL}, 1500),
        "theta_powers": (CASES["antonelli"], 1500),
    }[wrong]
    with pytest.raises(AssertionError, match="left the prior"):
        check_invariance(effect_model(**options), replicates=replicates, tamper=tamper)


@pytest.mark.parametrize("shape", [{}, {"n": 6, "p": 7}], ids=["tall", "wide"])
def test_the_sweep_keeps_both_residuals_true(shape):
    """This is exact, where the harness would miss a small error in the link of the equations."""
    gibbs = set_up_gibbs(effect_model(**shape, standardize=False, keep="x1"))
    rng = generator(0)
    state, _ = gibbs.sampler.run(rng, gibbs.initial_state(rng), 5)
    anew = gibbs.from_variables(gibbs.to_variables(state), state)
    for name in ("residual", "treatment_residual"):
        np.testing.assert_allclose(state[name], anew[name], atol=1e-8)


def standardised(n, p):
    data = confounded(n, p)
    data = (data - data.mean()) / data.std(ddof=0)
    return data.iloc[:, :p].to_numpy(), data["dose"].to_numpy(), data["outcome"].to_numpy()


def draw_given(rng, columns, variances, y, noise):
    """The log evidence of each normal prior, and a draw of the coefficients under it."""
    precision = columns.mT @ columns / noise[:, None, None]
    precision = precision + np.eye(variances.shape[1]) / variances[:, None]
    root, score = np.linalg.cholesky(precision), y @ columns / noise[:, None]
    white = np.linalg.solve(root, score[..., None])
    coef = np.linalg.solve(root.mT, white + rng.standard_normal(white.shape))[..., 0]
    evidence = np.sum(white[..., 0] ** 2 - np.log(variances * root.diagonal(0, 1, 2) ** 2), axis=1)
    return 0.5 * (evidence - y.size * np.log(noise) - y @ y / noise), coef


def test_hahns_equations_agree_with_importance_sampling(effort):
    """Each equation's coefficients are drawn given its variances, the treatment's first."""
    with unshifted():  # the proposals below are made for these data
        X, t, y = standardised(12, 3)
    rng, size = generator(1), 200_000 * effort
    ones, wide = np.ones((12, 1)), np.ones((size, 1))

    def horseshoe():
        return (0.5 * rng.standard_cauchy((size, 1)) * rng.standard_cauchy((size, 3))) ** 2

    proposal = stats.invgamma(2, scale=0.8)
    own, noise = proposal.rvs(size, rng), stats.invgamma(3, scale=1.5).rvs(size, rng)
    log_weight = stats.invgamma(0.25, scale=0.01).logpdf(own) - proposal.logpdf(own)
    controls = np.hstack([ones, X])
    first, c = draw_given(rng, controls, np.hstack([100 * wide, horseshoe()]), t, own)
    columns = np.dstack([t - c @ controls.T, np.broadcast_to(controls, (size, 12, 4))])
    variances = np.hstack([1e4 * wide, 100 * wide, noise[:, None] * horseshoe()])
    second, d = draw_given(rng, columns, variances, y, noise)
    plain = d[:, 1:] - d[:, :1] * c
    truth = weighted_moments(
        log_weight + first + second,
        effect=d[:, 0],
        intercept=plain[:, 0],
        beta=plain[:, 1:],
        treatment_beta=c[:, 1:],
        sigma=np.sqrt(noise),
        treatment_sigma=np.sqrt(own),
    )
    model = bs.treatment_effect(X, y, treatment=t, prior=HORSESHOE, sigma2_prior=SIGMA2_PRIOR)
    check_truth(fit(model, draws=10_000 * effort, log_likelihood=False), truth)


def test_the_weighted_lasso_agrees_with_importance_sampling(effort):
    rng, size, (X, t, y) = generator(1), 200_000 * effort, standardised(30, 4)
    model = bs.treatment_effect(X, y, treatment=t, sigma2_prior=SIGMA2_PRIOR, **ANTONELLI)
    weights = np.where(np.isin(["x0", "x1", "x2", "x3"], description(model)["favoured"]), 0.3, 1)
    theta, noise = rng.beta(2, 4, size), stats.invgamma(3, scale=1.5).rvs(size, rng)
    scales = np.where(rng.random((size, 4)) < theta[:, None] ** weights, 1.0, 0.1)
    shrunk = noise[:, None] * scales**2 * rng.exponential(2, (size, 4))
    variances = np.hstack([np.tile([1e4, 100], (size, 1)), shrunk])
    log_weight, coef = draw_given(rng, np.column_stack([t, np.ones(30), X]), variances, y, noise)
    truth = weighted_moments(log_weight, effect=coef[:, 0], beta=coef[:, 2:], beta_inclusion=theta)
    check_truth(fit(model, draws=10_000 * effort, log_likelihood=False), truth)


def test_the_spike_maximises_the_marginal_likelihood():
    """Orthogonal columns and a known sigma give it by quadrature.

    It must be within half a unit of the log maximum: one standard error.
    """
    n, rng = 100, generator(0)
    X, y = orthogonal(n, [0.0, *rng.laplace(0, 0.12, 60)])
    options = {"sigma": 1.0, "standardize": False, "approach": "antonelli", "weight": 1.0}
    model = bs.treatment_effect(X[:, 1:], y, treatment=X[:, 0], **options)
    estimates, grid = y @ X[:, 1:] / n, np.linspace(-2, 2, 8001)
    kernel = stats.norm(0, n**-0.5).pdf(estimates[:, None] - grid) * (grid[1] - grid[0])
    thetas = stats.beta(1, 6).ppf(np.linspace(0.0005, 0.9995, 1000))[:, None]

    def evidence(spike):
        narrow, wide = (kernel @ stats.laplace(0, x).pdf(grid) for x in (spike, 10))
        return special.logsumexp(np.log((1 - thetas) * narrow + thetas * wide).sum(axis=1))

    heights = [evidence(spike) for spike in np.geomspace(0.01, 1, 100)]
    assert evidence(description(model)["spike_scale"]) > max(heights) - 0.5
    assert heights[0] < max(heights) - 5


@pytest.mark.thorough
@pytest.mark.parametrize("approach", ["hahn", "antonelli", "naive"])
def test_advi_finds_the_effect_within_a_standard_deviation(approach):
    model = bs.treatment_effect("outcome ~ .", confounded(), treatment="dose", approach=approach)
    table = bs.effects({"gibbs": fit(model), "advi": fit(model, "advi", tune=None)})
    assert abs(table["estimate"].diff()["advi"]) < table.loc["gibbs", "sd"]
