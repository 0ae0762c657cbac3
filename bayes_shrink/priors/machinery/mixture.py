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
    """A normal whose variance is ``variance`` times draws of ``law`` and ``mixing``."""

    law: Vector
    mixing: Vector = field(default_factory=laws.fixed)
    variance: float = 1.0
    """Zero is a point mass."""
    scaled: bool = True
    """Whether the square of the shared scale multiplies it too."""

    @property
    def normal(self) -> bool:
        """Whether its variance is the same for all coefficients."""
        return not self.law.size and not self.mixing.size


@dataclass(frozen=True)
class Mixture:
    """Without a spike, every coefficient is in the slab."""

    scale: Scale
    slab: Part
    spike: Part | None = None
    odds: Vector | float = 0.0
    """The log prior odds of the slab, where they are fixed."""
    shapes: tuple[float, float] | None = None
    """Those of the beta prior on the slab's probability, where it is learned."""
    independent: bool = True
    """False if the inclusion prior ties the indicators in a way that these fields leave out."""


class Latent(NamedTuple):
    """Values of all that a `Mixture` has besides coefficients, with a leading axis of draws."""

    global_variance: NDArray[np.float64]
    """The square of the shared scale."""
    log_local: NDArray[np.float64]
    """The log of each coefficient's draw of ``law``."""
    log_mixing: NDArray[np.float64]
    included: NDArray[np.bool_]
    inclusion: NDArray[np.float64]
