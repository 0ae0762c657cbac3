"""Each prior beside its definition in SciPy, written as its paper writes it.

A definition maps a generator, a shape (replicates, p) and the prior's unit of scale to the prior
standard deviations of the coefficients.
"""

import numpy as np
from scipy import stats

import bayes_shrink as bs

P = bs.priors


def scales(common, *local):
    """A product of factors. Each is a number, or maps (size, rng) to draws."""

    def draw(rng, shape, unit=1.0):
        result = np.ones(shape) * (common((shape[0], 1), rng) if callable(common) else common)
        for factor in local:
            result *= factor(shape, rng) if callable(factor) else factor
        return result

    return draw


def cauchy(scale):
    return stats.halfcauchy(scale=scale).rvs


def root(distribution):
    return lambda size, rng: np.sqrt(distribution.rvs(size, rng))


def gamma_of_gamma(shape, rate_shape, rate_rate):
    """The root of a gamma variance whose rate is itself gamma."""
    return lambda size, rng: np.sqrt(
        rng.gamma(shape, 1 / rng.gamma(rate_shape, 1 / rate_rate, size))
    )


LAPLACE = root(stats.expon(scale=2))
STUDENT = root(stats.invgamma(2, scale=2))  # 4 degrees of freedom
LEARNED = root(stats.invgamma(2, scale=0.6))


def shares(concentration):
    return lambda size, rng: rng.dirichlet(np.full(size[1], concentration), size[0])


def dirichlet_laplace(alpha):
    def draw(rng, shape, unit=1.0):
        total = stats.gamma(shape[1] * alpha, scale=2).rvs
        return scales(total, shares(alpha), LAPLACE)(rng, shape)

    return draw


def r2d2(rng, shape, unit=1.0):
    r2 = rng.beta(2, 3, (shape[0], 1))
    variance = r2 / (1 - r2) * shares(2 / shape[1])(shape, rng)
    return np.sqrt(variance / 2) * LAPLACE(shape, rng)


def triple_gamma(a, c):
    def draw(rng, shape, unit=1.0):
        kappa2 = 2 * rng.f(2 * a, 2 * c, (shape[0], 1))
        return 0.3 * np.sqrt(2 / kappa2 * rng.f(2 * a, 2 * c, shape))

    return draw


def regularized(common, slab):
    def draw(rng, shape, unit=1.0):
        plain, c = scales(common, cauchy(1))(rng, shape), scales(slab)(rng, shape)
        return c * plain / np.hypot(c, plain)

    return draw


def elastic_net(inverse_penalty, inverse_root_ridge, li_lin=False):
    """Draws coefficients from the density, and then a standard deviation that goes with each."""

    def draw(rng, shape, unit=1.0):
        first = 1 / scales(inverse_penalty)(rng, shape) / (2 * unit if li_lin else 1)
        second = scales(inverse_root_ridge)(rng, shape) ** -2
        bound = first / np.sqrt(second)
        size = (stats.truncnorm.rvs(bound, np.inf, random_state=rng) - bound) / np.sqrt(second)
        return 1 / np.sqrt(rng.wald(first / size, first**2) + second)

    return draw


def beta_binomial(a, b, nonnull=1.0):
    def draw(shape, rng):
        probability = rng.beta(a, b, (shape[0], 1)) * (rng.random((shape[0], 1)) < nonnull)
        return rng.random(shape) < probability

    return draw


def bernoulli(probability):
    return lambda shape, rng: rng.random(shape) < probability


def two_groups(indicators, spike, slab, common=1.0):
    def draw(rng, shape, unit=1.0):
        chosen = np.where(indicators(shape, rng), slab(rng, shape), spike(rng, shape))
        return chosen * scales(common)(rng, shape)

    return draw


ZERO, SLAB = scales(0.0), {"slab_variance_prior": (2, 0.6)}
FIRST = {
    "normal": (P.normal(sd=0.7), scales(0.7)),
    "ridge": (P.ridge(global_scale=0.4), scales(cauchy(0.4))),
    "lasso": (P.lasso(penalty2_prior=(2, 0.3)), scales(root(stats.invgamma(2, 0, 0.3)), LAPLACE)),
    "fixed lasso": (P.lasso(penalty=3.0), scales(1 / 3, LAPLACE)),
    "horseshoe": (P.horseshoe(global_scale=0.3), scales(cauchy(0.3), cauchy(1))),
    "fixed horseshoe": (P.horseshoe(global_scale=0.3, learn_global=False), scales(0.3, cauchy(1))),
}
PRIORS = FIRST | {
    "student_t": (P.student_t(df=4, global_scale=0.3), scales(cauchy(0.3), STUDENT)),
    "normal_jeffreys": (
        P.normal_jeffreys(epsilon=0.01),
        scales(1.0, root(stats.geninvgauss(0, 0.02))),
    ),
    "normal_gamma": (
        P.normal_gamma(concentration=0.2, global_scale=0.5),
        scales(cauchy(0.5), root(stats.gamma(0.2, scale=5))),
    ),
    "normal_gamma, tiny shape": (
        P.normal_gamma(concentration=0.01, global_scale=0.5, learn_global=False),
        scales(0.5, root(stats.gamma(0.01, scale=100))),
    ),
    "adaptive_lasso": (
        P.adaptive_lasso(tail=1.5, global_scale=0.4),
        scales(cauchy(0.4), lambda size, rng: LAPLACE(size, rng) / rng.gamma(1.5, 2, size) ** 0.5),
    ),
    "double_pareto": (
        P.double_pareto(tail=2, global_scale=0.2),
        scales(cauchy(0.2), LAPLACE, lambda size, rng: 1 / rng.gamma(2, 1 / 2, size)),
    ),
    "dirichlet_laplace": (P.dirichlet_laplace(concentration=0.3), dirichlet_laplace(0.3)),
    "dirichlet_laplace, tiny shape": (
        P.dirichlet_laplace(concentration=0.02),
        dirichlet_laplace(0.02),
    ),
    "three_parameter_beta": (
        P.three_parameter_beta(concentration=0.3, tail=0.8, global_scale=0.3),
        scales(cauchy(0.3), gamma_of_gamma(0.3, 0.8, 1.0)),
    ),
    "triple_gamma": (
        P.triple_gamma(concentration=0.4, tail=0.7, global_scale=0.3),
        triple_gamma(0.4, 0.7),
    ),
    "r2d2": (P.r2d2(r2_prior=(2, 3)), r2d2),
    "horseshoe_plus": (P.horseshoe_plus(global_scale=0.2), scales(cauchy(0.2), *[cauchy(1)] * 2)),
    "regularized_horseshoe": (
        P.regularized_horseshoe(global_scale=0.3, slab_scale=0.8),
        regularized(cauchy(0.3), root(stats.invgamma(2, scale=2 * 0.8**2))),
    ),
    "regularized_horseshoe, fixed slab": (
        P.regularized_horseshoe(global_scale=0.3, slab_scale=0.8, learn_slab=False),
        regularized(cauchy(0.3), 0.8),
    ),
    "elastic_net": (
        P.elastic_net(penalty2_prior=(2, 0.6), ridge_penalty_prior=(2, 0.6)),
        elastic_net(LEARNED, LEARNED),
    ),
    "elastic_net, Li-Lin": (
        P.elastic_net(form="li_lin", penalty2_prior=(2, 0.6), ridge_penalty_prior=(2, 0.6)),
        elastic_net(LEARNED, LEARNED, li_lin=True),
    ),
    "elastic_net, one fixed": (
        P.elastic_net(penalty=2, ridge_penalty_prior=(2, 0.6)),
        elastic_net(1 / 2, LEARNED),
    ),
    "elastic_net, fixed Li-Lin": (
        P.elastic_net(form="li_lin", penalty=3, ridge_penalty=0.5),
        elastic_net(1 / 3, 0.5**-0.5, li_lin=True),
    ),
    "spike_slab": (
        P.spike_slab(inclusion=(2, 3), **SLAB),
        two_groups(beta_binomial(2, 3), ZERO, scales(LEARNED)),
    ),
    "spike_slab, t": (
        P.spike_slab(slab="student_t", slab_df=4, inclusion=0.4, **SLAB),
        two_groups(bernoulli(0.4), ZERO, scales(LEARNED, STUDENT)),
    ),
    "spike_slab, Laplace, Carvalho": (
        P.spike_slab(
            slab="laplace",
            slab_scale=0.7,
            inclusion=P.inclusion.carvalho(nonnull=0.7, shapes=(3, 2)),
        ),
        two_groups(beta_binomial(3, 2, 0.7), ZERO, scales(0.7, LAPLACE)),
    ),
    "ssvs": (
        P.ssvs(spike_scale=0.15, inclusion=(2, 3), **SLAB),
        two_groups(beta_binomial(2, 3), scales(0.15), scales(LEARNED)),
    ),
    "ssvs, Ishwaran-Rao, Carvalho": (
        P.ssvs(
            settings="ishwaran_rao",
            n_obs=20,
            inclusion=P.inclusion.carvalho(nonnull=0.7, shapes=(3, 2)),
        ),
        two_groups(
            beta_binomial(3, 2, 0.7),
            scales((0.005 / 20) ** 0.5, root(stats.invgamma(5, scale=50))),
            scales(20**-0.5, root(stats.invgamma(5, scale=50))),
        ),
    ),
    "spike_slab_lasso 1": (
        P.spike_slab_lasso(spike="normal", spike_scale=0.1, inclusion=0.4, **SLAB),
        two_groups(bernoulli(0.4), scales(0.1), scales(LEARNED, LAPLACE)),
    ),
    "spike_slab_lasso 2": (
        P.spike_slab_lasso(spike="proportional", spike_scale=0.2, inclusion=(2, 3), **SLAB),
        two_groups(beta_binomial(2, 3), scales(0.2, LAPLACE), scales(1.0, LAPLACE), LEARNED),
    ),
    "spike_slab_lasso 3": (
        P.spike_slab_lasso(spike_scale=0.1, slab_scale=0.8, inclusion=0.4),
        two_groups(bernoulli(0.4), scales(0.1, LAPLACE), scales(0.8, LAPLACE)),
    ),
}
