"""How much of each move goes into one sweep of a VAR. It depends on the data alone."""

import numpy as np

from bayes_shrink.gibbs import laws
from bayes_shrink.gibbs.block import as_arrays
from bayes_shrink.gibbs.compress import compress
from bayes_shrink.gibbs.linear import LinearSweep
from bayes_shrink.gibbs.prior import PriorUpdate
from bayes_shrink.gibbs.problem import Problem
from bayes_shrink.gibbs.stack import Stack, with_prefix
from bayes_shrink.gibbs.sweep import Arrays
from bayes_shrink.models.var.group_scales import Groups
from bayes_shrink.models.var.specification import Specification
from bayes_shrink.models.var.system import System
from bayes_shrink.priors.base import Prior
from bayes_shrink.priors.copies import Copies


def plan_lags(prior: Prior, spec: Specification, system: System) -> Arrays:
    """The block's plan for the last equation, which serves for all."""
    size, first = spec.known.shape[1], spec.unshrunk
    earlier = size + np.arange(0 if spec.reduced else spec.n - 1)
    order = np.r_[:first, earlier, first:size, size + spec.n - 1]
    columns = system.columns[order]
    gram = system.gram[np.ix_(order, order)] if order.size - 1 <= system.n_obs else np.empty((0, 0))
    norms = np.einsum("ij,ij->i", columns[:-1], columns[:-1])
    problem = Problem(columns, system.extent[order], norms, gram, system.n_obs, spec.conjugate)
    return prior.block().plan(problem, first + earlier.size)


def plan_slopes(copies: Copies, spec: Specification) -> tuple[Stack, Arrays]:
    """The data of the slopes' block, for each equation. They are few, so one plan suits any."""
    size = max(copies.sizes)
    problem = compress(lambda rows: np.eye(4 * size, size + 1)[rows], 4 * size, size, False)
    shared = copies.prior.block().plan(problem, 0) | {"noise_law": laws.fixed()}
    if isinstance(copies.prior.block(), LinearSweep):
        shared |= {"joint_draws": np.asarray(1.0), "core_size": np.asarray(0)}
    rows = [prior.gibbs_data() for prior in copies.each]
    stack = Stack.like("row_data_", rows[0])
    shared |= {name: x for name, x in rows[0].items() if x.ndim == 2}
    return stack, with_prefix("rows_", shared) | stack.pack([rows[0], *rows][: spec.n])


def plan_system(prior: Prior, spec: Specification) -> Arrays:
    """Which moves the model has, and how often they are made."""
    sharing, errors = spec.sharing, spec.errors
    groups = Groups(laws.fixed(), False, np.zeros(1))
    if sharing is not None:
        cuts = np.array([1e100, sharing.scale.typical**2, 0.0])
        groups = Groups(sharing.scale.law(), sharing.pooled, cuts)
    assert isinstance(errors.prior, Copies)
    slopes = errors.prior.prior
    fixed = (
        slopes.block() == LinearSweep(PriorUpdate()) and not slopes.gibbs_data()["common_law"].size
    )
    coupled = spec.reduced and spec.n > 1
    counts = {
        "passes": 1,
        "regressor_passes": 1.0 * coupled,
        "shock_passes": 1.0 * coupled,
        "grouped": int(sharing is not None),
        "moves_slopes": int(spec.n > 1 and (spec.reduced or not fixed)),
        "moves_variances": int(spec.reduced and errors.volatility is None),
        "moves_volatility": int(errors.volatility is not None),
        "ragged": int(spec.absent.any()),
        "local_laws": np.zeros((1, 1)),
    }
    return as_arrays(groups) | {name: np.asarray(value) for name, value in counts.items()}
