"""PG(1, z) against its Laplace transform, its moments and its density."""

import math

import numpy as np
import pytest
from numpy.random import Generator

from bayes_shrink.engine.kernel import Vector, kernel
from bayes_shrink.engine.sweep import Sampler
from bayes_shrink.numerics import polya_gamma
from tests.harness import critical_z
from tests.seeds import generator

SWITCH = 2 / 0.64  # where the envelope changes form
RANDOM = generator(0).lognormal(1, 3, 8) * np.resize([1, -1], 8)
ZS = [0.0, 5e-324, 1e-300, 1e-8, 1, SWITCH - 1e-9, SWITCH, -5, 40, 1e3, 1e8, *RANDOM]


@kernel
def many(rng: Generator, z: float, size: int) -> tuple[Generator, Vector]:
    values = np.empty(size)
    for i in range(size):
        values[i] = polya_gamma.draw(rng, z)
    return rng, values


def sweep(rng, state, data):
    rng, values = many(rng, data["z"], data["size"])
    return rng, {"values": values}


def draw(z, size):
    sampler = Sampler(sweep, {"z": np.asarray(float(z)), "size": np.asarray(size)}, ())
    return sampler.run(generator(0), {"values": np.empty(0)}, 1)[0]["values"]


def mean_and_variance(z):
    if (z := abs(z)) < 1e-4:
        return 1 / 4, 1 / 24
    sech2 = 4 * math.exp(-z) / (1 + math.exp(-z)) ** 2
    return math.tanh(z / 2) / (2 * z), (2 * math.tanh(z / 2) - z * sech2) / (4 * z**3)


def log_laplace(z, t):
    """log E exp(-t w) = log cosh(z / 2) - log cosh sqrt(z^2 / 4 + t / 2)."""
    near, far = abs(z) / 2, math.sqrt(z * z / 4 + t / 2)
    ends = math.log1p(math.exp(-2 * near)) - math.log1p(math.exp(-2 * far))
    return ends - t / 2 / (near + far)


@pytest.mark.calibration
@pytest.mark.parametrize("z", ZS, ids="{:.10g}".format)
def test_moments_and_laplace_transform(z, effort):
    w, (mean, variance) = draw(z, 400_000 * effort), mean_and_variance(z)
    assert (w > 0).all()
    ones = [w / mean, (w - mean) ** 2 / variance]
    for t in np.array([0.1, 0.5, 1.5]) / math.sqrt(variance):
        ones.append(np.exp(-t * w - log_laplace(z, t)))
    errors = [(x.mean() - 1) / x.std() * math.sqrt(x.size) for x in ones]
    assert np.abs(errors).max() < critical_z(len(ones) * len(ZS))


@pytest.mark.parametrize("z", [1e40, -1e160, 1e300])
def test_the_spread_vanishes_at_huge_z(z):
    np.testing.assert_allclose(draw(z, 1000), 0.5 / abs(z), rtol=1e-12)


def test_what_is_not_finite_ends():
    assert (draw(np.inf, 3) == 0).all()
    assert np.isnan(draw(np.nan, 3)).all()


@pytest.mark.parametrize("x", [0.2, 0.4, 0.64, 0.641, 1.0, 2.0])
def test_the_series_is_the_density(x):
    """The series rejects too few draws for moments to see. Each form is held to the other."""
    k = np.arange(50) + 0.5
    lower = np.pi * k * (2 / (np.pi * x)) ** 1.5 * np.exp(-2 * k**2 / x)
    upper = np.pi * k * np.exp(-((np.pi * k) ** 2) * x / 2)
    used, other = (lower, upper) if x <= 0.64 else (upper, lower)
    ratio = other @ (-1) ** np.arange(50) / used[0]
    assert ratio > polya_gamma._SQUEEZE
    assert polya_gamma.is_under_density.py_func(x, ratio - 1e-12)
    assert not polya_gamma.is_under_density.py_func(x, ratio + 1e-12)
