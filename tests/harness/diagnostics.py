"""ArviZ's diagnostics of an array of shape (chain, draw), as a check on the package's own."""

from bayes_shrink._compat import LEGACY

if LEGACY:
    import arviz as statistics
else:
    from arviz_stats.base import array_stats as statistics


def tail_ess(draws):
    return float(statistics.ess(draws, method="tail", prob=(0.05, 0.95)))


def rhat(draws):
    """A lone chain is cut in two."""
    if len(draws) == 1:
        draws = draws[0, draws.shape[1] % 2 :].reshape(2, -1)
    return float(statistics.rhat(draws))
