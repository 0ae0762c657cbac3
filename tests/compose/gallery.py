"""A dozen models of the kinds that PyMC's and Bambi's users write, each with simulated data."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

import bayes_shrink as bs
from tests.seeds import generator

N = 48
GROUP, SEASON, DOSE = np.arange(N) % 6, np.arange(N) // 12, np.linspace(0.1, 4, N)
LASSO = bs.priors.lasso(penalty2_prior=(2, 1))
GALLERY = {}
"""The function that builds each model, and the names of the variables to compare."""


def example(names):
    """Enter a function of a generator, the true X beta, and the model's X beta."""

    def enter(write):
        def build():
            rng = generator(0)
            X = 1 + rng.standard_normal((N, 3)) + 0.7 * rng.standard_normal((N, 1))
            with pm.Model() as model:
                write(rng, X @ [0.6, -0.4, 0.0], X @ LASSO("beta", shape=3))
            return model

        GALLERY[write.__name__] = build, f"beta beta_global {names}"
        return write

    return enter


def group_effects(name, index):
    spread = pm.HalfNormal(f"{name}_sd", 1.0)
    return (spread * pm.Normal(f"{name}_z", shape=len(set(index))))[index]


@example("a county_sd sigma")
def varying_intercepts(rng, truth, fitted):
    y = 2 + truth + rng.normal(0, 0.8, 6)[GROUP] + rng.normal(size=N)
    mu = pm.Normal("a", 0, 5) + group_effects("county", GROUP) + fitted
    pm.Normal("y", mu, pm.Exponential("sigma", 1), observed=y)


@example("a slope level_sd slope_sd sigma")
def varying_slopes(rng, truth, fitted):
    y = truth + (1 + rng.normal(0, 0.4, 6))[GROUP] * DOSE + rng.normal(size=N)
    slope = pm.Normal("slope", 0, 2) + group_effects("slope", GROUP)
    mu = pm.StudentT("a", nu=3, sigma=3) + group_effects("level", GROUP) + slope * DOSE + fitted
    pm.Normal("y", mu, pm.HalfStudentT("sigma", nu=4, sigma=2), observed=y)


@example("a c0 c1")
def changing_variance(rng, truth, fitted):
    y = truth + np.exp(0.4 * DOSE - 1) * rng.normal(size=N)
    sigma = pt.exp(pm.Normal("c0") + pm.Normal("c1") * DOSE)
    pm.Normal("y", pm.Flat("a") + fitted, sigma, observed=y)


@example("a sigma nu")
def robust(rng, truth, fitted):
    nu, sigma = pm.Gamma("nu", 2, 0.2), pm.HalfCauchy("sigma", 1)
    mu = pm.Normal("a", 0, 5) + fitted
    pm.StudentT("y", nu=nu, mu=mu, sigma=sigma, observed=truth + rng.standard_t(2, N))


@example("top half sigma")
def saturation(rng, truth, fitted):
    y = truth + 3 * DOSE / (1 + DOSE) + rng.normal(0, 0.4, N)
    curve = pm.Normal("top", 2, 2) * DOSE / (pm.LogNormal("half", 0, 0.5) + DOSE)
    pm.Normal("y", curve + fitted, pm.HalfNormal("sigma"), observed=y)


@example("a sigma")
def wages(rng, truth, fitted):
    y = np.exp(2 + truth + rng.normal(0, 0.5, N))
    pm.LogNormal("y", pm.Normal("a", 0, 5) + fitted, pm.HalfNormal("sigma"), observed=y)


@example("a rate")
def upper_quartile(rng, truth, fitted):
    mu, rate = pm.Normal("a", 0, 5) + fitted, pm.HalfNormal("rate", 3)
    pm.AsymmetricLaplace("y", mu=mu, b=rate, q=0.75, observed=truth + rng.normal(size=N))


@example("a person_sd item_sd")
def crossed_answers(rng, truth, fitted):
    y = rng.logistic(size=N) < truth + rng.normal(size=6)[GROUP] + rng.normal(size=4)[SEASON]
    effects = group_effects("person", GROUP) + group_effects("item", SEASON)
    pm.Bernoulli("y", logit_p=pm.Normal("a", 0, 2) + effects + fitted, observed=y)


@example("a potency")
def bioassay(rng, truth, fitted):
    y = np.sum(rng.normal(size=(5, N)) < truth + np.log(DOSE), axis=0)
    index = pm.Normal("a", 0, 2) + pm.HalfNormal("potency", 2) * np.log(DOSE) + fitted
    pm.Binomial("y", 5, pm.math.invprobit(index), observed=y)


@example("a region_sd")
def claims(rng, truth, fitted):
    y = rng.poisson(DOSE * np.exp(truth - 0.5 + rng.normal(0, 0.5, 6)[GROUP]))
    log_rate = pm.Normal("a", 0, 2) + group_effects("region", GROUP) + fitted
    pm.Poisson("y", DOSE * pt.exp(log_rate), observed=y)


@example("a alpha")
def absences(rng, truth, fitted):
    y = rng.poisson(np.exp(2 + truth) * rng.gamma(2, 0.5, N))
    mean = pt.exp(pm.Normal("a", 0, 5) + fitted)
    pm.NegativeBinomial("y", mu=mean, alpha=pm.Exponential("alpha", 0.2), observed=y)


@example("a loading sigma")
def two_outcomes(rng, truth, fitted):
    first, second = 1 + truth + rng.normal(size=N), rng.logistic(size=N) < 1.5 * truth
    pm.Normal("y", pm.Normal("a", 0, 5) + fitted, pm.HalfNormal("sigma"), observed=first)
    pm.Bernoulli("z", logit_p=pm.Normal("loading", 1, 1) * fitted, observed=second)
