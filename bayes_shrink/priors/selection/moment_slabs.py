"""The non-local slabs, each as PyMC variables and as a `MomentSlab` for the Gibbs moves."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import special

from bayes_shrink.blocks.active.moment_slab import MomentSlab
from bayes_shrink.priors.machinery.stored_names import stored_as

# Johnson and Rossell's (2012) rule for the scale: an effect this small has this probability.
_NEGLIGIBLE, _RARELY = 0.2, 0.01


@stored_as("Moment")
@dataclass(frozen=True)
class Moment:
    """The product moment density of order r, or the inverse one, at unit scale.

    With G a standard gamma, the square of a draw is 2 G of shape r + 1/2, or 1 / G of shape r / 2.
    """

    order: int
    inverse: bool

    @property
    def shape(self) -> float:
        """The shape of G."""
        return self.order / 2 if self.inverse else self.order + 0.5

    def default_scale(self) -> float:
        """The scale at which negligible effects are rare."""
        if self.inverse:
            return _NEGLIGIBLE * math.sqrt(special.gammainccinv(self.shape, _RARELY))
        return _NEGLIGIBLE / math.sqrt(2 * special.gammaincinv(self.shape, _RARELY))

    def density(self) -> MomentSlab:
        """The terms of the log density."""
        if self.inverse:
            return MomentSlab(-math.lgamma(self.shape), -self.shape - 0.5, 0.0, 1.0)
        constant = -math.lgamma(self.shape) - self.shape * math.log(2.0)
        return MomentSlab(constant, float(self.order), 1.0, 0.0)

    def build(self, name: str, **size: Any) -> Any:
        """Add ``{name}_raw``, as a magnitude and a sign: no gradient leads across zero."""
        magnitude = pm.CustomDist(
            f"{name}_magnitude_raw",
            *np.array(self.density()),
            dist=_magnitude,
            logp=_logp,
            support_point=_start,
            default_transform=pm.distributions.transforms.log,
            **size,
        )
        positive = pm.Bernoulli(f"{name}_positive_raw", np.float64(0.5), **size)
        return pm.Deterministic(f"{name}_raw", (2 * positive - 1) * magnitude, dims=size["dims"])


def _magnitude(constant: Any, power: Any, tail: Any, gap: Any, size: Any) -> Any:
    gamma = pm.Gamma.dist(pt.abs(power + 0.5), 1.0, size=size)
    return pt.sqrt(pt.switch(gap > 0, 1 / gamma, 2 * gamma))


def _logp(value: Any, constant: Any, power: Any, tail: Any, gap: Any) -> Any:
    folded = np.log(2.0) + constant + 2 * power * pt.log(value)
    return pt.switch(value > 0, folded - tail * value**2 / 2 - gap / value**2, -np.inf)


def _start(variable: Any, size: Any, *terms: Any) -> Any:
    return pt.ones_like(variable)
