"""Gibbs takes what is proved to fit, and its conditional is the model's own density."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest

import bayes_shrink as bs
from bayes_shrink.compose import tape, working
from bayes_shrink.compose.plan import Plan
from bayes_shrink.compose.sampler import ComposedGibbs
from bayes_shrink.engine.direct import call
from tests.harness import batches
from tests.harness.composed import points_of
from tests.seeds import generator

pytestmark = pytest.mark.each_stack

N, P = 6, 4
X, W = generator(0).normal(0, 0.5, (N, P)), np.linspace(-1, 1, N)
GROUP, Y = np.arange(N) % 3, np.array([1, 1, 0, 1, 0, 1])


def positive(name):
    return pm.Gamma(name, 4.0, 4.0)


LINEAR = {
    "matmul": lambda b: X @ b,
    "dot": lambda b: pt.dot(pm.Data("X", X), b),
    "from the left": lambda b: b @ X.T,
    "sum": lambda b: (X * b).sum(-1),
    "mean": lambda b: (b[:, None] * X.T).mean(0),
    "einsum": lambda b: pt.einsum("ij,j->i", X, b),
    "index": lambda b: b[GROUP] * W - b[-1],
    "slices": lambda b: X[:, :2] @ b[:2] - X[:, 2:] @ b[:1:-1] / 2,
    "matrix": lambda b: (X[:3, :2] @ b.reshape((2, 2))).T.ravel(),
    "joined": lambda b: pt.concatenate([b + 1, [0.5], b[:1]]),
    "set": lambda b: pt.zeros(N)[1:5].set(b) + pt.ones_like(b).sum(),
    "named": lambda b: pm.Deterministic("mu", X @ pm.Deterministic("twice", 2 * b)),
    "moving design": lambda b: pt.exp(pm.Normal("rate", 0, 0.5) * X) @ b,
    "multiplier": lambda b: pm.Normal("times") * (X @ (b * positive("again"))),
    "threshold": lambda b: pt.switch(pm.Uniform("cut", -1, 1) < W, X @ b, b[0]),
}
NONLINEAR = {
    "product": lambda b: b[0] * b[1] * W,
    "square": lambda b: X @ b**2,
    "divisor": lambda b: W / (3 + b[0]),
    "size": lambda b: X @ abs(b),
    "sign": lambda b: pt.switch(b[0] > 0, X @ b, 0),
    "largest": lambda b: (X * b).max(-1),
    "rounded": lambda b: X @ b.astype("int64"),
    "quadratic form": lambda b: (b @ b) * W,
}
BESIDE = {
    "intercept": lambda: pm.Normal("a"),
    "heavy intercept": lambda: pm.Laplace("a", 0.2, 1),
    "centred": lambda: pm.Normal("level", pm.Normal("m"), positive("spread"), shape=3)[GROUP],
    "non-centred": lambda: positive("spread") * pm.Normal("z", shape=3)[GROUP],
    "crossed": lambda: pm.Normal("u", shape=3)[GROUP] + pm.Normal("v", shape=2)[np.arange(N) // 3],
    "curve": lambda: pm.Normal("height") * pt.sin(pm.Beta("pace", 2, 2) * W) ** 2,
    "walk": lambda: pm.Normal("steps", 0, 0.3, shape=N).cumsum(),
    "discrete": lambda: pm.Bernoulli("on", 0.5) * W,
    "another prior": lambda: X[::-1] @ bs.priors.spike_slab("other", shape=P, slab_scale=0.5),
}
KNOWN = {
    "normal": lambda mu: pm.Normal("y", mu, tau=positive("tau"), observed=W),
    "by row": lambda mu: pm.Normal("y", mu, pt.exp(pm.Normal("c") * W), observed=W),
    "replicated": lambda mu: pm.Normal("y", mu, positive("s"), observed=np.outer(range(9), W)),
    "t": lambda mu: pm.StudentT("y", nu=positive("nu"), mu=mu, sigma=positive("s"), observed=W),
    "cauchy": lambda mu: pm.Cauchy("y", mu, positive("s"), observed=W),
    "lognormal": lambda mu: pm.LogNormal("y", mu, positive("s"), observed=W + 2),
    "laplace": lambda mu: pm.Laplace("y", mu, positive("s"), observed=W),
    "asymmetric": lambda mu: pm.AsymmetricLaplace("y", mu=mu, b=2, kappa=positive("k"), observed=W),
    "logit": lambda mu: pm.Bernoulli("y", 1 / (1 + pt.exp(-mu)), observed=Y),
    "failure": lambda mu: pm.Binomial("y", 3, 1 - pm.math.sigmoid(mu), observed=2 * Y),
    "probit": lambda mu: pm.Binomial("y", 2, pm.math.invprobit(mu), observed=Y),
    "erf": lambda mu: pm.Bernoulli("y", (1 + pt.erf(mu / 2**0.5)) / 2, observed=Y),
    "poisson": lambda mu: pm.Poisson("y", positive("r") * pt.exp(mu) / (2 + W), observed=3 * Y),
    "counts": lambda mu: pm.NegativeBinomial("y", mu=pt.exp(mu), alpha=positive("k"), observed=Y),
}
UNKNOWN = {
    "truncated": lambda mu: pm.TruncatedNormal("y", mu, 1, lower=-2, observed=W),
    "censored": lambda mu: pm.Censored("y", pm.Normal.dist(mu, 1), -1, 1, observed=W),
    "mixture": lambda mu: pm.NormalMixture("y", [0.5, 0.5], pt.stack([mu, -mu], 1), 1, observed=W),
    "potential": lambda mu: (pm.Normal("y", mu, observed=W), pm.Potential("tilt", mu.sum())),
    "spread": lambda mu: pm.Normal("y", mu, pt.exp(mu), observed=W),
    "cloglog": lambda mu: pm.Bernoulli("y", 1 - pt.exp(-pt.exp(mu)), observed=Y),
    "guessing": lambda mu: pm.Bernoulli("y", 0.1 + 0.9 * pm.math.sigmoid(mu), observed=Y),
    "softplus": lambda mu: pm.Poisson("y", pt.softplus(mu), observed=Y),
    "sum of rates": lambda mu: pm.Poisson("y", 1 + pt.exp(mu), observed=Y),
    "gamma": lambda mu: pm.Gamma("y", 2, pt.exp(mu), observed=W + 2),
}


def random_model(seed):
    """A model, and whether Gibbs may take its prior. The first seeds cover every part."""
    rng, (round_, k) = generator(seed), divmod(seed, len(LINEAR) + len(NONLINEAR) + len(UNKNOWN))
    way, family = [*LINEAR][seed % len(LINEAR)], [*KNOWN][seed % len(KNOWN)]
    way, family = (rng.choice([*LINEAR]), rng.choice([*KNOWN])) if round_ else (way, family)
    fault = [None] * len(LINEAR) + [*NONLINEAR, *UNKNOWN]
    with pm.Model() as model:
        scale = positive("scale") if rng.random() < 0.5 else None
        beta = bs.priors.lasso("beta", shape=P, scale=scale, penalty2_prior=(9, 1))
        beside = [*BESIDE.values()][rng.integers(len(BESIDE)) if round_ else seed % len(BESIDE)]
        mu = NONLINEAR.get(fault[k], LINEAR[way])(beta) + beside()
        UNKNOWN.get(fault[k], KNOWN[family])(mu / 3)  # PyMC's probit loses digits in its tails
    return model, fault[k] is None


def conditional(gibbs, point):
    """The log density that the sweep works with, without the priors' own."""
    numbers, state = gibbs.numbers, gibbs.from_point(point, {})
    memory, rows = gibbs.sampler_at(point).data["memory"], numbers.system.rows
    (memory,) = call(tape.evaluate, numbers.tape, memory, numbers.reach.cells, state["scalars"])
    b = state["unit"] * memory[numbers.system.slopes.scale]
    _, effects, slopes = numbers.system
    linear = memory[rows.offset] + slopes.fixed @ b
    np.add.at(linear, slopes.row, slopes.coefficient * memory[slopes.at] * b[slopes.column])
    own = effects.coefficient * memory[effects.at] * state["effects"][effects.column]
    np.add.at(linear, np.repeat(np.arange(linear.size), np.diff(effects.start)), own)
    total = memory[numbers.reach.log_prior]
    for i, family in enumerate(rows.family):
        y, *rest = (np.array([[memory[at[i]]]]) for at in (rows.response, rows.first, rows.second))
        here = call(working.pointwise, family, y, np.array([[linear[i]]]), *rest)[0].item()
        extra = rows.stands_for[i] - 1  # a compressed row stands for more normal constants
        total += here - (extra * np.log(rest[0].item()) if extra else 0)
    return total


ROUND = len(LINEAR) + len(NONLINEAR) + len(UNKNOWN)


@pytest.mark.parametrize(
    "seed",
    [*range(ROUND), *(pytest.param(k, marks=pytest.mark.thorough) for k in range(ROUND, 300))],
)
def test_the_conditional_is_the_models_own_density(seed):
    model, fits = random_model(seed)
    plan = Plan.of(model)
    assert plan.steps()["beta"][0] == ("Gibbs" if fits else "NUTS")
    if not plan.taken:
        return
    drawn = dict(zip(model.free_RVs, batches.draw(model.free_RVs, 3, seed), strict=True))
    points = points_of(model, drawn | {rv: drawn[rv][[0, 0, 0]] for rv in plan.left}, 3)
    own = {rv for x in plan.part.priors for rv in x.own}
    others = [x for x in (*model.basic_RVs, *model.potentials) if x not in own]
    density = model.compile_fn(
        model.logp(others), inputs=model.value_vars, on_unused_input="ignore"
    )
    gibbs = ComposedGibbs(plan)
    gaps = [conditional(gibbs, point) - density(point) for point in points]
    assert np.ptp(gaps) < 1e-6  # PyMC holds some constants in single precision


def steps(model):
    return bs.sampling_plan(model)["step"].to_dict()


def test_a_refusal_of_one_prior_leaves_the_other():
    with pm.Model() as model:
        first, second = (bs.priors.horseshoe(name, shape=P) for name in ("first", "second"))
        pm.Potential("tilt", -model["second_global"])
        pm.Normal("y", X @ first + X @ second + pm.Flat("a"), positive("sigma"), observed=W)
    plan = bs.sampling_plan(model)
    assert list(plan["step"][["first", "second", "a", "sigma"]]) == [
        "Gibbs",
        "NUTS",
        "Gibbs",
        "slice",
    ]
    assert "second_global" in plan.loc["second", "reason"]


@pytest.mark.parametrize(
    ("change", "step"),
    [
        (lambda model: model.copy(), "Gibbs"),
        (lambda model: pm.do(model, {"sigma": 1.0}), "Gibbs"),
        (lambda model: pm.do(model, {"beta_global": 0.1}), "Gibbs"),
        (lambda model: pm.observe(model, {"beta_global": 0.1}), "Gibbs"),
        (lambda model: pm.do(model, {"beta_local": np.ones(P)}), "NUTS"),
        (lambda model: pm.do(model, {"beta_global": model["sigma"] * 2}), "NUTS"),
    ],
)
def test_a_changed_regression_keeps_gibbs_where_that_still_applies(change, step):
    assert steps(change(bs.regression(X, W)))["beta"] == step


@pytest.mark.parametrize(
    ("likelihood", "message"),
    [
        (lambda mu: pm.Bernoulli("y", logit_p=mu, observed=2 * Y), "'y' holds 2"),
        (lambda mu: pm.LogNormal("y", mu, observed=W), "'y' holds -1"),
        (lambda mu: pm.Normal("y", mu * np.where(Y, 1, np.nan), observed=W), "in 2 of its rows"),
        (
            lambda mu: pm.Normal("y", mu, pm.Normal("s", -1), observed=W),
            "not positive at the start",
        ),
        (lambda mu: pm.Normal("y", mu + pm.Flat("a") + pm.Flat("b"), observed=W), "cannot tell"),
    ],
)
def test_a_model_that_has_no_posterior_is_refused_with_the_cause(likelihood, message):
    with pm.Model(), pytest.raises(ValueError, match=message):  # noqa: PT012
        likelihood(X @ bs.priors.horseshoe("beta", shape=P))
        bs.sample()
