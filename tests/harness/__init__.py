"""The three checks that every exact sampler must pass.

No tolerance here is chosen by eye. A correct sampler fails one check with probability FALSE_ALARM,
shared among that check's comparisons.
"""

from scipy import stats

FALSE_ALARM = 1e-4


def critical_z(comparisons):
    """How many Monte Carlo errors the worst of so many comparisons may be off."""
    return stats.norm.isf(FALSE_ALARM / (2 * comparisons))
