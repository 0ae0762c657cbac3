"""The transforms of the priors' own variables, in NumPy, by their names in PyMC."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
from scipy import special

from bayes_shrink.priors.machinery.log_scales import squeeze, unsqueeze


class Transform(NamedTuple):
    """A map from a variable to its value in a PyMC point, and back."""

    forward: Callable[[Any], Any]
    backward: Callable[[Any], Any]


_TRANSFORMS = {
    None: Transform(np.asarray, np.asarray),
    "log": Transform(np.log, np.exp),
    "logodds": Transform(special.logit, special.expit),
    "squeezed": Transform(squeeze, unsqueeze),
}


def transform_of(model: pm.Model, rv: Any) -> Transform | None:
    """The transform of a free variable, or None if it is not one that a prior gives."""
    return _TRANSFORMS.get(getattr(model.rvs_to_transforms[rv], "name", None))
