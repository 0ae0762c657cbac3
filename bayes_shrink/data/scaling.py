"""The location and spread of data, which priors are scaled to."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

_NORMAL_QUARTILE = 1.1503493803760079  # the upper quartile of |z|


class Moments(NamedTuple):
    """The centre and spread of one column, or of each column of a matrix."""

    centre: Any
    spread: Any


def moments(values: NDArray[np.float64], centred: bool) -> Moments:
    """The mean and standard deviation (divisor n), or zero and the root mean square.

    A model with no intercept must not be centred: that would put an intercept in.
    """
    centre = values.mean(axis=0) if centred else np.zeros(values.shape[1:])
    deviations = values - centre
    return Moments(
        centre, np.sqrt(np.einsum("i...,i...->...", deviations, deviations) / len(values))
    )


def robust_moments(values: NDArray[np.float64], centred: bool) -> Moments:
    """Estimate one normal column's `moments`, when up to a quarter of its values are outliers.

    These are the median, and the scaled upper quartile of the distances from it. Their median would
    bear more outliers, but would also take the smaller of two real groups for outliers. Distances
    of zero are left out, so that ties cannot make the spread zero.
    """
    centre = np.median(values) if centred else np.float64(0.0)
    distances = np.abs(values - centre)
    quartile = np.quantile(distances[distances > 0], 0.75, method="lower")
    return Moments(centre, quartile / _NORMAL_QUARTILE)
