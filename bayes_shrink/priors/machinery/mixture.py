"""A prior as the methods without MCMC read it: independent mixtures of normals.

Given the shared scale and the inclusion probability, each coefficient comes from the slab, or from
the spike if there is one.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bayes_shrink.engine.kernel import Vector
from bayes_shrink.numerics import laws
from bayes_shrink.priors.machinery.scales import Scale


@dataclass(frozen=True)
class Part:
    """A spike or a slab: a normal whose variance is ``variance`` times draws of two laws."""

    law: Vector
    mixing: Vector = field(default_factory=laws.fixed)
    variance: float = 1.0
    """The fixed factor in the variance. Zero makes a point mass."""
    scaled: bool = True
    """Whether the square of the shared scale multiplies the variance too."""

    @property
    def normal(self) -> bool:
        """Whether all coefficients have the same variance."""
        return not self.law.size and not self.mixing.size


@dataclass(frozen=True)
class Mixture:
    """A shared scale, a slab and perhaps a spike. Without one, all coefficients are in the slab."""

    scale: Scale
    slab: Part
    spike: Part | None = None
    odds: Vector | float = 0.0
    """The log prior odds of the slab, where they are fixed."""
    shapes: tuple[float, float] | None = None
    """The shapes of the beta prior on the slab's probability, where that is learned."""
    independent: bool = True
    """False if the inclusion prior ties the indicators in a way that these fields leave out."""


class Latent(NamedTuple):
    """Values of all that a `Mixture` has besides coefficients, with a leading axis of draws."""

    global_variance: NDArray[np.float64]
    """(draw,): the square of the shared scale."""
    log_local: NDArray[np.float64]
    """(draw, coefficient): the log of each draw of ``law``. May be empty under a spike."""
    log_mixing: NDArray[np.float64]
    """(draw, coefficient): the log of each draw of ``mixing``. May be empty under a spike."""
    included: NDArray[np.bool_]
    """(draw, coefficient): whether each coefficient is in the slab."""
    inclusion: NDArray[np.float64]
    """(draw,): the slab's probability."""
