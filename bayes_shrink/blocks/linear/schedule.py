"""How much of each move goes into one sweep. It depends on the data alone, never on the clock."""

from typing import NamedTuple

import numpy as np

from bayes_shrink.blocks.problem import Problem

_CORE_SIZE = 12
_SMALL = 100  # coefficients, up to which a joint draw costs a few scans
_COLLINEAR = 0.01  # an eigenvalue of the correlations below which coordinate scans crawl
_SINGULAR = 1e-10


class SweepHints(NamedTuple):
    """What a prior says of the moves that it needs. It changes the speed, never the target."""

    dense: bool = False
    """Whether the prior can spread the fit over many coefficients, which then mimic the errors."""
    passes: int = 1
    """A multiple of the usual number of scans, for a global scale that mixes slowly."""


class Schedule(NamedTuple):
    """How often one sweep makes each move. A fraction is the chance of one more."""

    joint_draws: float
    walk_steps: float
    """Collapsed steps of the global or error variance, before each joint draw."""
    scans: int
    core_size: int = _CORE_SIZE
    core_rounds: int = 4
    keeps_total: bool = False


def choose_schedule(problem: Problem, local_moves: bool, hints: SweepHints) -> Schedule:
    """Choose the mix. Without ``local_moves``, the global variance depends on the walk."""
    size, rows = problem.norms.size, problem.columns.shape[1]
    if hints.dense and not problem.gram.size:
        scans = 2 * hints.passes if local_moves else 1
        return Schedule(1.0, walk_steps=6.0, scans=scans, keeps_total=True)
    seldom = min(1.0, 100 / size**2)
    if hints == SweepHints(dense=True) and size <= min(_SMALL, problem.n_obs / 2):
        # No variance is near zero, so the plain conditionals mix, and a walk is a safeguard.
        return Schedule(1.0, walk_steps=seldom, scans=0, core_size=0, core_rounds=0)
    if not local_moves:
        return Schedule(1.0, walk_steps=6.0 if 2 * size > problem.n_obs else 1.0, scans=0)
    if not problem.gram.size:
        # A joint draw costs as much as rows / 20 scans. It gets about a quarter of the time.
        return Schedule(joint_draws=min(1.0, 40 / rows), walk_steps=3.0, scans=6)
    eigenvalues = _eigenvalues(problem)
    if np.sum(eigenvalues < _COLLINEAR) > _CORE_SIZE or eigenvalues[0] < _SINGULAR:
        return Schedule(joint_draws=4.0, walk_steps=0.1, scans=0, core_rounds=8)
    # The core can hold what is collinear, so scans do the rest, and a joint draw is a safeguard.
    return Schedule(joint_draws=seldom, walk_steps=1.0, scans=2 * hints.passes)


def _eigenvalues(problem: Problem) -> np.ndarray:
    lengths = np.sqrt(np.where(problem.norms > 0, problem.norms, 1.0))
    correlations = problem.gram[:-1, :-1] / np.outer(lengths, lengths)
    return np.linalg.eigvalsh(correlations)
