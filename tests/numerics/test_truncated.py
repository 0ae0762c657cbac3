"""The truncated generators against SciPy, at ordinary, random and extreme parameters."""

import numpy as np
import pytest
from numpy.random import Generator
from scipy import integrate, stats

from bayes_shrink.engine.kernel import Vector, kernel
from bayes_shrink.engine.sweep import Sampler
from bayes_shrink.numerics import truncated
from tests.harness import FALSE_ALARM
from tests.seeds import generator, shifted

pytestmark = pytest.mark.calibration

INF = np.inf
KINDS = ["exponential", "normal", "gamma"]
MOST_NUMBERS = 10  # from the bit generator for each draw, on average


@kernel
def _draw(rng: Generator, kind: int, x: Vector) -> tuple[Generator, float]:
    if kind == 0:
        return rng, truncated.exponential(rng, x[0], x[1], x[2])
    if kind == 1:
        return rng, truncated.normal(rng, x[0], x[1], x[2], x[3])
    return rng, truncated.gamma(rng, x[0], x[1], x[2], x[3])


def _sweep(rng, state, data):
    rng, value = _draw(rng, data["kind"], data["parameters"])
    return rng, {"value": value}


def draw(kind, parameters, size, seed=0):
    """The draws, and how many random numbers each took, which SFC64 counts."""
    rng = np.random.Generator(np.random.SFC64(shifted(seed)))
    data = {"kind": np.asarray(KINDS.index(kind)), "parameters": np.array(parameters, float)}
    before = int(rng.bit_generator.state["state"]["state"][3])
    _, draws = Sampler(_sweep, data, ("value",)).run(rng, {"value": np.asarray(0.0)}, size)
    return draws["value"], (int(rng.bit_generator.state["state"]["state"][3]) - before) / size


def by_quadrature(kind, parameters, values):
    """The distribution function, from the density relative to that at the median draw.

    The grid reaches the bounds, or else four times the draws' own range beyond them.
    """
    *head, lower, upper = parameters
    middle = np.median(values)

    def offset(x):
        if kind != "gamma":
            return x - middle
        with np.errstate(divide="ignore"):
            return np.where(x > middle / 2, np.log1p((x - middle) / middle), np.log(x / middle))

    at, span = offset(values), np.ptp(offset(values))
    first = max(offset(np.float64(lower)), at.min() - 4 * span)
    t = np.linspace(first, min(offset(np.float64(upper)), at.max() + 4 * span), 50_001)
    if kind == "exponential":
        log_density = -head[0] * t
    elif kind == "normal":
        log_density = -t * (t + 2 * (middle - head[0])) / (2 * head[1] ** 2)
    else:
        log_density = head[0] * t - head[1] * middle * np.expm1(np.minimum(t, 700))
    mass = integrate.cumulative_trapezoid(np.exp(log_density - log_density.max()), t, initial=0)
    return np.interp(at, t, mass / mass[-1])


def check(kind, parameters, size, comparisons, seed=0, cdf=None):
    values, cost = draw(kind, parameters, size, seed)
    assert np.all((parameters[-2] <= values) & (values <= parameters[-1])), parameters
    assert cost < MOST_NUMBERS, parameters
    uniform = cdf(values) if cdf else by_quadrature(kind, parameters, values)
    assert stats.kstest(uniform, "uniform").pvalue > FALSE_ALARM / comparisons, parameters


def between(distribution, lower, upper):
    below, above = distribution.cdf([lower, upper])
    return lambda x: (distribution.cdf(x) - below) / (above - below)


@pytest.mark.parametrize(
    ("kind", "parameters", "distribution"),
    [
        ("exponential", (2, 0.5, 1.5), stats.expon(scale=0.5)),
        ("exponential", (2, 0.5, INF), stats.expon(scale=0.5)),
        ("exponential", (0, -1, 3), stats.uniform(-1, 4)),
        ("normal", (1, 2, -INF, INF), stats.norm(1, 2)),
        ("normal", (1, 2, -1, 4), stats.norm(1, 2)),
        ("normal", (1, 2, 0, 7), stats.norm(1, 2)),
        ("normal", (1, 2, 1, INF), stats.norm(1, 2)),
        ("normal", (1, 2, -4, -1), stats.norm(1, 2)),
        ("normal", (0, 1, 40, INF), stats.truncnorm(40, INF)),
        ("normal", (0, 1, -40.03, -40), stats.truncnorm(-40.03, -40)),
        ("gamma", (3, 2, 0, INF), stats.gamma(3, scale=0.5)),
        ("gamma", (3, 2, 0, 0.7), stats.gamma(3, scale=0.5)),
        ("gamma", (3, 2, 4, INF), stats.gamma(3, scale=0.5)),
        ("gamma", (0.3, 2, 0.001, 1), stats.gamma(0.3, scale=0.5)),
        ("gamma", (0.05, 1, 0, INF), stats.gamma(0.05)),
        ("gamma", (2.5, 0, 0, 3), stats.powerlaw(2.5, scale=3)),
    ],
)
def test_against_scipy(kind, parameters, distribution, effort):
    check(kind, parameters, 50_000 * effort, 1, cdf=between(distribution, *parameters[-2:]))


@pytest.mark.parametrize(
    ("kind", "parameters"),
    [
        ("exponential", (1e-300, 0, 1)),
        ("exponential", (1e300, 0, 1)),
        ("exponential", (-1e6, -INF, 0)),
        ("exponential", (1, 1e6, INF)),
        ("exponential", (1e12, 0, 1e-12)),
        ("normal", (-1e6, 1, 0, INF)),
        ("normal", (1e6, 1, -INF, 0)),
        ("normal", (-1e6, 1, 0, 1e-12)),
        ("normal", (-1e150, 1, 0, INF)),
        ("normal", (40, 1, -1e-12, 0)),
        ("normal", (0, 1, -5e-13, 5e-13)),
        ("normal", (0, 1, 1, 1 + 1e-12)),
        ("normal", (0, 1e-100, -1, 1)),
        ("gamma", (1e-12, 1, 1e-200, INF)),
        ("gamma", (1e-3, 1, 1e-100, 1e-50)),
        ("gamma", (1e-6, 1, 1e6, INF)),
        ("gamma", (1e12, 1, 0, INF)),
        ("gamma", (1e12, 1, 0, 1e12 - 4e7)),
        ("gamma", (1e12, 1, 1e12 + 4e7, INF)),
        ("gamma", (1e6, 1, 0, 1e-6)),
        ("gamma", (1e6, 1, 1e9, INF)),
        ("gamma", (5, 1, 0, 1e-200)),
        ("gamma", (5, 1e-200, 0, 1)),
        ("gamma", (2, 1, 1, 1 + 1e-12)),
        ("gamma", (0.5, 1e12, 1e-12, 2e-12)),
    ],
)
def test_at_extremes(kind, parameters, effort):
    check(kind, parameters, 20_000 * effort, 1)


def random_case(kind, rng):
    """One bound lies at zero or near 1, so that doubles can tell the draws apart."""

    def size(least, most):
        return 10 ** rng.uniform(least, most)

    sign, width = rng.choice([-1, 1]), size(-12, 3) if rng.random() < 0.7 else INF
    bounds = (0, width) if sign > 0 else (-width, 0)
    if kind == "exponential":
        return sign * size(-12, 12), *bounds
    if kind == "normal":
        return rng.choice([-1, 1]) * size(-3, 6), size(-1, 2), *bounds
    shape = size(-8, 8)
    rate = shape * np.exp(rng.normal() * min(size(-1, 2) / np.sqrt(shape), 1)) + size(-3, 3)
    return shape, rate, *((0, 1) if sign < 0 and shape > 0.1 else (1, 1 + width))


@pytest.mark.parametrize("kind", KINDS)
def test_at_random_parameters(kind, effort):
    rng, cases = generator(0), 100 * effort
    for seed in range(cases):
        check(kind, random_case(kind, rng), 3000, cases, seed)


def test_the_quadrature_catches_another_distribution():
    values, _ = draw("normal", (-1e6, 1, 0, INF), 20_000)
    uniform = by_quadrature("normal", (-1.1e6, 1, 0, INF), values)
    assert stats.kstest(uniform, "uniform").pvalue < FALSE_ALARM


@pytest.mark.parametrize("kind", ["normal", "gamma"])
def test_nan_ends_the_loop(kind):
    assert draw(kind, (np.nan, np.nan, 0, 1), 10)[1] < MOST_NUMBERS
