"""Priors on a standard deviation, each as a PyMC variable and as a law for the Gibbs kernels."""

import math
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.shape_utils import rv_size_is_none

from bayes_shrink.engine.kernel import Vector
from bayes_shrink.numerics import laws
from bayes_shrink.priors.machinery.stored_names import stored_as


class Scale(Protocol):
    """The distribution of a standard deviation."""

    @property
    def typical(self) -> float:
        """A typical value of the standard deviation, to start a chain from."""

    def build(self, name: str, **size: Any) -> Any:
        """Add the variable to the current model, and return it."""

    def law(self) -> Vector:
        """The distribution of the variance, coded as in `laws`."""


@stored_as("Fixed")
@dataclass(frozen=True)
class Fixed:
    """A known standard deviation, which adds no variable to the model."""

    typical: float

    def build(self, name: str, **size: Any) -> Any:
        return self.typical

    def law(self) -> Vector:
        return laws.fixed()


@stored_as("HalfCauchy")
@dataclass(frozen=True)
class HalfCauchy:
    """A half-Cauchy standard deviation with median ``typical``."""

    typical: float

    def build(self, name: str, **size: Any) -> Any:
        return pm.HalfCauchy(name, np.float64(self.typical), **size)

    def law(self) -> Vector:
        return laws.half_cauchy(self.typical)


@stored_as("Rayleigh")
@dataclass(frozen=True)
class Rayleigh:
    """The root of an exponential with mean 2. Times a standard normal, it is standard Laplace."""

    typical: float = 1.0

    def build(self, name: str, **size: Any) -> Any:
        return pm.Weibull(name, 2.0, np.float64(math.sqrt(2.0)), **size)

    def law(self) -> Vector:
        return laws.gamma(1.0, 0.5)


@stored_as("RootInverseGamma")
@dataclass(frozen=True)
class RootInverseGamma:
    """The root of an inverse gamma. It is improper if ``shape`` or ``scale`` is zero.

    For a vector of them, all three fields are vectors.
    """

    shape: Any
    scale: Any
    typical: Any

    def build(self, name: str, **size: Any) -> Any:
        proper = np.all(self.shape > 0) and np.all(self.scale > 0)
        return pm.CustomDist(
            name,
            *np.array([self.shape, self.scale, self.typical]),
            class_name="RootInverseGamma" if proper else "ImproperRootInverseGamma",
            logp=_proper_logp if proper else _kernel_logp,
            support_point=_start,
            default_transform=pm.distributions.transforms.log,
            **({"dist": _root_inverse_gamma} if proper else {"random": _refuse_to_draw}),
            **size,
        )

    def law(self) -> Vector:
        return laws.inverse_gamma(self.shape, self.scale)


def half_cauchy_or_fixed(typical: float | None, learn: bool) -> Scale:
    """The usual prior of a global scale: half-Cauchy with this median, or else fixed there."""
    assert typical is not None, "for_size comes first"
    return HalfCauchy(typical) if learn else Fixed(typical)


def _root_inverse_gamma(shape: Any, scale: Any, typical: Any, size: Any) -> Any:
    return pt.sqrt(scale / pm.Gamma.dist(shape, 1.0, size=size))


def _kernel_logp(value: Any, shape: Any, scale: Any, typical: Any) -> Any:
    return pt.switch(value > 0, -(2 * shape + 1) * pt.log(value) - scale / value**2, -np.inf)


def _proper_logp(value: Any, shape: Any, scale: Any, typical: Any) -> Any:
    constant = np.log(2.0) + shape * pt.log(scale) - pt.gammaln(shape)
    return constant + _kernel_logp(value, shape, scale, typical)


def _start(variable: Any, size: Any, shape: Any, scale: Any, typical: Any) -> Any:
    """Return the starting value without reading ``variable``, which may be impossible to draw."""
    return typical if rv_size_is_none(size) else pt.full(size, typical)


def _refuse_to_draw(*_: Any, **__: Any) -> Any:
    raise ValueError(
        "An improper prior cannot be drawn from. Give sigma2_prior two positive numbers, or leave "
        "it at its default."
    )
