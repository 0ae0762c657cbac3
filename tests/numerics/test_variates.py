"""The generators of variances, from ordinary parameters to far outside the range of floats."""

import numpy as np
import pytest
from numpy.random import Generator
from scipy import integrate, special, stats

from bayes_shrink.engine.kernel import Vector, kernel
from bayes_shrink.engine.sweep import Sampler
from bayes_shrink.numerics import laws, variates
from tests.harness import FALSE_ALARM
from tests.seeds import generator

pytestmark = pytest.mark.calibration
CASES = 150


@kernel
def log_gig(rng: Generator, given: Vector) -> tuple[Generator, float]:
    return rng, variates.log_gig_variate(rng, given[0], given[1], given[2])


@kernel
def log_of_law(rng: Generator, given: Vector) -> tuple[Generator, float]:
    t = laws.draw(rng, given)
    return rng, np.log(t) if t > 0.0 else laws.below_floor(rng, given)


def gig_sweep(rng, state, data):
    rng, x = log_gig(rng, data["given"])
    return rng, {"x": x}


def law_sweep(rng, state, data):
    rng, x = log_of_law(rng, data["given"])
    return rng, {"x": x}


def sample(sweep, given, size, rng):
    sampler = Sampler(sweep, {"given": np.array(given, float)}, ("x",))
    return sampler.run(rng, {"x": np.array(0.0)}, size)[1]["x"]


def p_value(x, log_density):
    """Kolmogorov-Smirnov, by quadrature between the draws and well beyond them."""
    assert np.isfinite(x).all()
    reach = 3 * np.ptp(x) * np.geomspace(1e-9, 1, 2000)
    even = np.linspace(x.min(), x.max(), 20_000)
    grid = np.unique(np.concatenate([x.min() - reach, x, even, x.max() + reach]))
    with np.errstate(over="ignore"):
        heights = log_density(grid)
    cdf = integrate.cumulative_trapezoid(np.exp(heights - heights.max()), grid, initial=0)
    return stats.kstest(np.interp(x, grid, cdf / cdf[-1]), "uniform").pvalue


def test_gig_variates_hold_at_random_extremes(effort):
    rng = generator(0)
    for _ in range(CASES):
        a = rng.choice([-1, 0, 1], p=[0.45, 0.1, 0.45]) * 10 ** rng.uniform(-4, 5)
        log_product = rng.choice([rng.uniform(-3000, -30), rng.uniform(-30, 35)])
        log_b = rng.uniform(-800, 800)
        x = sample(gig_sweep, [a, log_b, log_product - log_b], 2000 * effort, rng) + log_b
        p = p_value(x, lambda x, a=a, c=log_product: a * x - np.exp(x) - np.exp(c - x))
        assert p > FALSE_ALARM / CASES, (a, log_b, log_product)


@pytest.mark.parametrize(
    ("given", "reference"),
    [
        ([-0.49, np.log(0.15), np.log(0.15)], stats.geninvgauss(-0.49, 0.3)),
        ([2.5, np.log(2), -np.inf], stats.gamma(2.5, scale=0.5)),
        ([-0.7, -np.inf, np.log(3)], stats.invgamma(0.7, scale=3)),
    ],
)
def test_gig_variates_are_scipys(given, reference, effort):
    rng = generator(0)
    t = np.exp(sample(gig_sweep, given, 20_000 * effort, rng))
    assert stats.ks_2samp(t, reference.rvs(t.size, rng)).pvalue > FALSE_ALARM


def test_the_check_catches_a_wrong_order():
    x = sample(gig_sweep, [0.5, 0.0, 0.0], 2000, generator(0))
    assert p_value(x, lambda x: 0.0 * x - 2 * np.cosh(x)) < FALSE_ALARM / CASES


@pytest.mark.parametrize(
    ("law", "log_density"),
    [
        (laws.gamma(0.01, 0.01), lambda x: 0.01 * x - 0.01 * np.exp(x)),
        (laws.gamma(1e-4, 0.5, power=0.5), lambda x: 0.5e-4 * x - 0.5 * np.exp(x / 2)),
        (laws.inverse_gamma(0.3, 2, power=0.5), lambda x: -0.15 * x - 2 * np.exp(-x / 2)),
        (laws.beta_prime(0.005, 0.2), lambda x: 0.005 * x + 0.205 * special.log_expit(-x)),
        (laws.log_flat(1e-60), lambda x: -2e-60 * np.cosh(x)),
        (laws.tilted_exponential(), lambda x: x - 0.5 * np.exp(x) + 0.5 * special.log_expit(-x)),
    ],
    ids=["gamma", "root gamma", "root inverse gamma", "beta prime", "flat", "tilted"],
)
def test_a_law_keeps_its_mass_below_the_smallest_float(law, log_density, effort):
    x = sample(law_sweep, law, 20_000 * effort, generator(0))
    assert p_value(x, log_density) > FALSE_ALARM
