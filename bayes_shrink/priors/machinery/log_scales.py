"""Any law of a variance as a PyMC variable: the variance, its log, or its root."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.random import Generator
from pymc.distributions.transforms import Transform

from bayes_shrink.engine.kernel import Vector
from bayes_shrink.numerics import laws

_SMALL_SHAPE = 0.15


class Squeezed(Transform):
    """A transform that leaves a positive x alone, and takes a negative one to -log(1 - x).

    At a small shape a, the log of a gamma variable has a tail of length 1 / a on the left and a
    wall on the right. No step size suits both, and NUTS stands still. This evens them out.
    """

    name = "squeezed"

    def forward(self, value: Any, *inputs: Any) -> Any:
        return squeeze(value, pt)

    def backward(self, value: Any, *inputs: Any) -> Any:
        return unsqueeze(value, pt)

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        return pt.maximum(-value, 0.0)


def squeeze(x: Any, library: Any = np) -> Any:
    """Apply the `Squeezed` transform, in NumPy or PyTensor."""
    return library.maximum(x, 0.0) - library.log1p(library.maximum(-x, 0.0))


def unsqueeze(z: Any, library: Any = np) -> Any:
    """The inverse of `squeeze`."""
    return z + library.maximum(-z, 0.0) - library.expm1(library.maximum(-z, 0.0))


def build_log_variance(name: str, law: Vector, **size: Any) -> Any:
    """Add the log of a variance. Unlike the variance, it cannot underflow at a small shape."""
    flat = law[1] != 0 and law[2] != 0
    lopsided = law[1] != 0 and 0 < law[0] < _SMALL_SHAPE
    return pm.CustomDist(
        name,
        class_name=f"Log{_law_name(law)}",
        logp=partial(_logp, law),
        support_point=partial(_constant, _start(law)),
        default_transform=Squeezed() if lopsided else None,
        **({"random": partial(_draw_flat, law)} if flat else {"dist": partial(_log_dist, law)}),
        **size,
    )


def build_variance(name: str, law: Vector, start: float) -> Any:
    """Add a variance with this law to the model. Samplers begin at ``start``."""
    return pm.CustomDist(
        name,
        class_name=_law_name(law),
        logp=partial(_variance_logp, law),
        dist=partial(_variance_dist, law),
        support_point=partial(_constant, start),
        default_transform=pm.distributions.transforms.log,
    )


@dataclass(frozen=True)
class RootBetaPrime:
    """A `Scale` that is ``typical`` times the root of a ratio of two gamma variables."""

    first: float
    second: float
    typical: float

    def build(self, name: str, **size: Any) -> Any:
        return pm.CustomDist(
            name,
            class_name="RootBetaPrime",
            logp=partial(_root_logp, self.law()),
            dist=partial(_root_dist, self.law()),
            support_point=partial(_constant, self.typical),
            default_transform=pm.distributions.transforms.log,
            **size,
        )

    def law(self) -> Vector:
        return laws.beta_prime(self.first, self.second, self.typical**2)


def _law_name(law: Vector) -> str:
    """The name of the variance's distribution, for printed models and their graphs."""
    _, rate, inverse_rate, tail, _, power, *_ = law
    if tail:
        return "BetaPrime"
    if rate and inverse_rate:
        return "GeneralizedInverseGaussian"
    name = "Gamma" if rate else "InverseGamma"
    return name if power == 1 else f"Generalized{name}"


def _logp(law: Vector, x: Any) -> Any:
    a, b, c, d, s, power, _, constant = law
    value = a * x - constant
    value -= b * pt.exp(power * x) if b else 0.0
    value -= c * pt.exp(-power * x) if c else 0.0
    return value - d * pt.softplus(x - np.log(s)) if d else value


def _variance_logp(law: Vector, variance: Any) -> Any:
    return pt.switch(variance > 0, _logp(law, pt.log(variance)) - pt.log(variance), -np.inf)


def _root_logp(law: Vector, root: Any) -> Any:
    return pt.switch(root > 0, _logp(law, 2 * pt.log(root)) + pt.log(2 / root), -np.inf)


def _log_dist(law: Vector, size: Any) -> Any:
    def log_gamma(shape: float) -> Any:
        boosted = pm.Gamma.dist(shape + 1.0, 1.0, size=size)
        return pt.log(boosted) - pm.Exponential.dist(1.0, size=size) / shape

    a, b, c, d, s, power = law[: laws.CEILING]
    if d:
        return np.log(s) + log_gamma(a) - log_gamma(d - a)
    return (log_gamma(a / power) - np.log(b) if b else np.log(c) - log_gamma(-a / power)) / power


def _variance_dist(law: Vector, size: Any) -> Any:
    return pt.exp(_log_dist(law, size))


def _root_dist(law: Vector, size: Any) -> Any:
    return pt.exp(0.5 * _log_dist(law, size))


def _draw_flat(law: Vector, rng: Generator, size: Any) -> Vector:
    """Draw a log variance under `laws.log_flat`, by rejection from a uniform.

    The uniform ends where the density has fallen below exp(-1000).
    """
    end = np.arccosh(1.0 + 500.0 / law[1])
    x, waiting = np.empty(size or ()), np.ones(size or (), bool)
    while count := waiting.sum():
        x[waiting] = new = rng.uniform(-end, end, count)
        waiting[waiting.copy()] = 2 * law[1] * (np.cosh(new) - 1) > rng.standard_exponential(count)
    return x


def _start(law: Vector) -> float:
    """A starting log variance: near the mode, but not so wide that the prior starts flat."""
    a, b, c, _, _, power = law[: laws.CEILING]
    if b and c:
        return -4.0
    return float(np.log(a / power / b if b else c * power / -a if c else 1.0) / power)


def _constant(value: float, variable: Any, size: Any) -> Any:
    return pt.full_like(variable, value)
