"""The numbers that define a regression's prior. The PyMC model and the sweep both read them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bayes_shrink.data.scaling import Moments
from bayes_shrink.priors.machinery.scales import RootInverseGamma

# Prior standard deviations on standardised data. Neither is multiplied by sigma.
INTERCEPT_SD = 10.0
KEPT_SD = 100.0

# Its scale is small enough to leave sigma alone up to an R-squared of about 0.9999.
DEFAULT_SIGMA2_PRIOR = (0.25, 1e-5)
DEFAULT_NU_PRIOR = (2.0, 0.1)  # Juárez and Steel (2010)


@dataclass(frozen=True)
class Specification:
    """A regression's scaling and priors, fixed when it is built, even under ``pm.set_data``."""

    x: Moments
    y: Moments
    kept: NDArray[np.bool_]
    intercept: bool
    standardize: bool
    conjugate: bool
    sigma_prior: RootInverseGamma | None
    """The prior of sigma, in y's units. None if sigma is known, or if the family has none."""
    family: str = "gaussian"
    """The family's name. All but "gaussian" hand the block newly weighted rows in every sweep."""
    nu_prior: tuple[float, float] | None = None
    """The shape and rate of nu's gamma prior. None if nu is known, or if the family has none."""
    overlap: NDArray[np.float64] | None = None
    """The slopes of each shrunk column on the kept ones, if the prior follows the design. The kept
    columns' wide prior is then on their coefficients in a regression without the others."""

    @property
    def y_unit(self) -> float:
        """One unit of y, as the priors see it."""
        return float(self.y.spread) if self.standardize else 1.0

    @property
    def shrunk_unit(self) -> NDArray[np.float64]:
        """One unit of each shrunk coefficient, as its prior sees it."""
        unit = self.y.spread / self.x.spread if self.standardize else np.ones(self.kept.size)
        return unit[~self.kept]

    @property
    def kept_unit(self) -> NDArray[np.float64]:
        """One unit of each kept coefficient. It is standardised always, so as to be wide always."""
        return np.asarray(self.y.spread / self.x.spread[self.kept])
