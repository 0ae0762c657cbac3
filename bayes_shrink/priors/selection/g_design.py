"""The columns that a g-prior is built on, and the block that samples under it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayes_shrink.blocks.averaging.score import PERFECT, Space
from bayes_shrink.blocks.averaging.sweep import AveragingSweep
from bayes_shrink.blocks.block import as_arrays
from bayes_shrink.blocks.problem import Problem
from bayes_shrink.data.options import listing
from bayes_shrink.engine.kernel import Matrix, Symbolic, Vector
from bayes_shrink.engine.sweep import Arrays, Symbols
from bayes_shrink.priors.machinery.predictors import Predictors
from bayes_shrink.priors.selection.dilution import unit_directions
from bayes_shrink.priors.selection.indicators import draw_inclusion

_MOST_STORED = 2000  # candidates whose correlations are stored: 31 MiB
_VISITS, _POWERED_VISITS, _MOST_PASSES = 800, 100, 20
_AGREE = 1e-6


@dataclass(frozen=True, eq=False)
class Candidates:
    """The columns that a g-prior selects among, as they were when the model was built."""

    directions: Matrix
    """(candidate, at most p): the columns' `unit_directions`."""
    lengths: Vector
    """(candidate,): the Euclidean length of each column."""
    rows: int
    freedom: int
    scores: Vector
    """(candidate,): the correlations with y. Empty in a user's own model."""

    @classmethod
    def given(cls, X: Any) -> "Candidates":
        """Check the table X that a user gives in a model of their own."""
        try:
            X = np.array(X, dtype=float)
        except (TypeError, ValueError):
            X = np.empty(0)
        if X.ndim != 2 or not np.isfinite(X).all() or not X.any(axis=0).all():
            raise ValueError("X must be a table of finite numbers, with no column of zeros.")
        return cls(unit_directions(X), np.linalg.norm(X, axis=0), len(X), len(X), np.empty(0))

    @classmethod
    def of(cls, predictors: Predictors) -> "Candidates":
        """Take the columns and the response that a builder gives."""
        X, y = predictors.X, predictors.y
        assert X is not None
        assert y is not None
        lengths = np.linalg.norm(X, axis=0)
        if not lengths.all():
            names = np.array(predictors.names)[lengths == 0]
            raise ValueError(
                f"The intercept and the kept columns explain all of {listing(names)}, so a g-prior "
                "has nothing to select there. Drop it from X, or keep fewer columns."
            )
        scores = y @ X / lengths / (np.linalg.norm(y) or 1.0)
        return cls(unit_directions(X), lengths, len(X), len(X) - predictors.unshrunk, scores)

    def empirical_g(self, included: NDArray[np.bool_]) -> float:
        """The model's F statistic less 1, or zero."""
        if not (size := included.sum()):
            return 0.0
        chosen, scores = self.directions[included], self.scores[included]
        r2 = float(scores @ np.linalg.lstsq(chosen @ chosen.T, scores)[0])
        return max(float(r2 * (self.freedom - size) / max(1 - r2, PERFECT) / size - 1), 0.0)


@dataclass(frozen=True)
class GBlock(AveragingSweep):
    """The g-prior's `Block`. Its plan is part of its target, so rows cannot be weighted."""

    built_on: Candidates = field(compare=False)
    power: float = field(compare=False)
    empirical: bool = field(compare=False)

    def __call__(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
        rng, state = super().__call__(rng, state, data)
        rng, inclusion = draw_inclusion(rng, state, data)
        return rng, state | inclusion

    def plan(self, problem: Problem, unshrunk: int) -> Arrays:
        fixed, y = problem.columns[:unshrunk].T, problem.columns[-1]
        residual = y - fixed @ np.linalg.lstsq(fixed, y)[0]
        lengths = np.sqrt(problem.norms[unshrunk:])
        candidates = problem.columns[unshrunk:-1] / lengths[:, None]
        stored = candidates if len(candidates) <= _MOST_STORED else np.empty((0, 0))
        space = Space(
            candidates,
            stored @ stored.T,
            lengths,
            candidates @ residual,
            residual @ residual,
            self.built_on.freedom,
            self.power,
            self.empirical,
        )
        self._check_unchanged(space, fixed, problem.n_obs)
        passes = (_POWERED_VISITS if self.powered else _VISITS) // lengths.size
        return as_arrays(space) | {"passes": np.clip(np.asarray(passes), 1, _MOST_PASSES)}

    def _check_unchanged(self, space: Space, fixed: Matrix, rows: int) -> None:
        """Raise if the data differ from those that the prior was built on.

        The correlations are compared by their product with an irregular vector.
        """
        old, probe = self.built_on, np.sin(np.arange(1.0, space.scores.size + 1) ** 2)
        now, before = (x @ (probe @ x) for x in (space.candidates, old.directions))
        overlap = space.candidates @ fixed / np.linalg.norm(fixed, axis=0)
        gaps = [now - before, space.lengths / old.lengths - 1, overlap.ravel()]
        if self.empirical:
            gaps.append(space.scores / (np.sqrt(space.total) or 1.0) - old.scores)
        if rows != old.rows or not np.abs(np.hstack(gaps)).max() < _AGREE:
            raise ValueError(
                f"The g-prior is built on {'X and y' if self.empirical else 'X'}, which "
                "pm.set_data has changed since. Build a new model on the new data."
            )
