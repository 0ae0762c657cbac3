"""Check 3. Posterior moments agree with an outside source, within Monte Carlo error."""

from typing import NamedTuple

import numpy as np
from scipy import special

from bayes_shrink._compat import ess
from tests.harness import critical_z


class Moments(NamedTuple):
    """The first two raw moments, along axis 0, with their Monte Carlo errors."""

    value: np.ndarray
    error: np.ndarray = 0.0


def moments_of(idata, name):
    """The moments of a sampled variable."""
    draws = idata.posterior[name].to_numpy()
    powers = np.array([draws, draws**2]).reshape(2, *draws.shape[:2], -1).transpose(0, 3, 1, 2)
    error = [[x.std() / np.sqrt(ess(x, "mean")) for x in power] for power in powers]
    return Moments(powers.mean(axis=(2, 3)), np.array(error))


def weighted_moments(log_weight, **variables):
    """Those of an importance sample, by name."""
    weight = special.softmax(log_weight)[:, None]
    assert 1 / np.sum(weight**2) > 1000, "too few effective draws to trust their error"
    result = {}
    for name, x in variables.items():
        powers = np.array([x, x**2]).reshape(2, len(x), -1)
        value = (weight * powers).sum(axis=1)
        error = np.sqrt(((weight * (powers - value[:, None])) ** 2).sum(axis=1))
        result[name] = Moments(value, error)
    return result


def check_truth(idata, truth):
    """``truth`` maps variable names to `Moments`."""
    ours = {name: moments_of(idata, name) for name in truth}
    limit = critical_z(sum(moments.value.size for moments in ours.values()))
    worst = {}
    for name, (value, error) in ours.items():
        theirs = truth[name]
        gap = value - np.reshape(theirs.value, value.shape)
        z = gap / np.where(gap == 0, 1.0, np.hypot(error, theirs.error))  # both may be certain
        worst[name] = np.abs(z).max()
    for name in sorted(worst, key=worst.get, reverse=True):  # so that a failure shows its margin
        assert worst[name] < limit, f"{name} is off by {worst[name]:.1f} Monte Carlo errors"
