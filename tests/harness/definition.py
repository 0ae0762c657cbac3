"""Check 2. The prior is the named one: PyMC's draws against SciPy's, from the definition."""

import numpy as np
import pymc as pm
from scipy import special, stats

from bayes_shrink.priors.machinery.log_scales import squeeze
from tests.harness import FALSE_ALARM, batches, critical_z
from tests.seeds import generator

SIZE, SCALE = 4, 2.0
_FORWARD = {None: np.asarray, "log": np.log, "logodds": special.logit, "squeezed": squeeze}
_TINY = 1e-30  # keeps zeros in the comparison


def check_definition(prior, definition, *, replicates, seed=0):
    """``definition(rng, shape)`` draws coefficients, with one row for each replicate."""
    rng = generator(seed)
    with pm.Model():
        beta = prior("beta", shape=SIZE, scale=SCALE)
    ours = batches.draw(beta, replicates, rng)
    theirs = SCALE * definition(rng, (20 * replicates, SIZE))
    views = {
        "a coefficient": lambda b: b[:, 0] * (np.abs(b[:, 0]) > _TINY),
        "its size": lambda b: _log_sizes(b)[:, 0],
        "the ratio of two, which is free of the global scale": lambda b: np.diff(_log_sizes(b))[
            :, 0
        ],
        "the size of all": lambda b: np.sort(_log_sizes(b)).sum(axis=1),
    }
    for name, view in views.items():
        p = stats.ks_2samp(view(ours), view(theirs)).pvalue
        assert p > FALSE_ALARM / len(views), f"{name} is not as defined: p = {p:.1g}"


def _log_sizes(beta):
    return np.log(np.maximum(np.abs(beta), _TINY))


def check_density(prior, *, replicates, seed=0):
    """The log density that NUTS reads is that of the draws.

    By Stein's identity, f(z) d log p / dz + f'(z) has mean zero for each free variable z.
    """
    with pm.Model() as model:
        prior("beta", shape=SIZE, scale=SCALE)
    draws = batches.draw(model.free_RVs, replicates, seed)
    points = {}
    for rv, values in zip(model.free_RVs, draws, strict=True):
        forward = _FORWARD[getattr(model.rvs_to_transforms[rv], "name", None)]
        points[model.rvs_to_values[rv].name] = forward(values)
    graph = model.compile_dlogp(mode="FAST_COMPILE").f.maker.fgraph
    given = {x: points[x.name] for x in graph.inputs if x.name in points}
    (slopes,) = batches.evaluate(graph.outputs, given, replicates)

    names = [value.name for value in model.continuous_value_vars]
    sizes = [points[name][0].size for name in names]
    for name, own in zip(names, np.split(slopes, np.cumsum(sizes)[:-1], axis=1), strict=True):
        z = points[name].reshape(own.shape)
        width = stats.iqr(z)
        u = np.arctan((z - np.median(z)) / width)
        tests = (np.cos(u), -np.sin(u)), (np.sin(2 * u), 2 * np.cos(2 * u))  # fade in the tails
        for f, derivative in tests:
            terms = (f * own + derivative * np.cos(u) ** 2 / width).sum(axis=1)
            score = terms.sum() / np.sqrt(terms @ terms)
            assert abs(score) < critical_z(2 * len(names)), (
                f"the density of {name}: z = {score:.1f}"
            )
