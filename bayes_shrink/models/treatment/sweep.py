"""The joint sweep of the equations of Hahn, Carvalho, Puelz and He (2018), Bayesian Analysis 13.

    t = X c + e,    y = a (t - X c) + X d + v

Given c, the second is a regression with one changed column. Given a and d, both speak of c through
the same X, so they merge into one regression with a changed response. All of this happens in the
rotated rows of `compress`, so a sweep costs nothing in n.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.block import Block, pick, unpack
from bayes_shrink.blocks.linear.conditionals import draw_noise
from bayes_shrink.blocks.outside import follow_coefficients, prior_variances
from bayes_shrink.blocks.problem import Fit, Problem, add_column, dot_column
from bayes_shrink.blocks.stack import with_prefix, within
from bayes_shrink.engine.kernel import Symbolic, Vector, kernel
from bayes_shrink.engine.native import compiled
from bayes_shrink.engine.sweep import Symbols
from bayes_shrink.families.gaussian import GaussianSweep
from bayes_shrink.numerics.linalg import add_multiple, dot

SELECTION = "treatment_"


class Link(NamedTuple):
    """How the outcome's columns lie to those of the treatment's equation."""

    place: int
    """That of the treatment among them."""
    ratios: Vector
    """Each control's column over the same one there, and last the treatment's."""


@dataclass(frozen=True)
class JointSweep:
    """The treatment's block, its error variance, the outcome's block, and a shear of both."""

    outcome: Block
    selection: Block

    def __call__(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
        own, given = within(SELECTION, state), within(SELECTION, data) | {"tuning": data["tuning"]}
        link = pick(Link, data)
        rng, own, residual = self._select(rng, own, given, pick(Fit, state), link)

        problem = _with_own_part(pick(Problem, data), own["residual"], link)
        rng, state = GaussianSweep(self.outcome)(
            rng, state | {"residual": residual}, data | problem._asdict()
        )

        variances = (
            prior_variances(self.selection, own, given),
            prior_variances(self.outcome, state, data),
        )
        rng, fit, coef = _shear(
            rng, pick(Problem, given), pick(Fit, own), state["coef"], *variances, link
        )
        rng, own = follow_coefficients(self.selection, rng, own | fit._asdict(), given)
        rng, state = follow_coefficients(self.outcome, rng, state | {"coef": coef}, data)
        return rng, state | with_prefix(SELECTION, own)

    def _select(
        self, rng: Symbolic, own: Symbols, given: Symbols, outcome: Fit, link: Link
    ) -> tuple[Symbolic, Symbols, Symbolic]:
        """Also returns the outcome's residual."""
        problem, before = pick(Problem, given), pick(Fit, own)
        merged, start, no_law = _merge(problem, before, outcome, link)
        known = given | merged._asdict() | {"noise_law": no_law}
        rng, own = self.selection(rng, own | start._asdict(), known)
        residuals = _part(before.residual, start.residual, own["residual"], outcome, link)
        own = own | {"residual": residuals[0], "noise": before.noise}
        _, fit, scales = unpack(own, given)
        rng, noise, _ = draw_noise(rng, problem, fit, given["noise_law"], scales, no_law)
        return rng, own | {"noise": noise}, residuals[1]


@kernel
def _merge(problem: Problem, own: Fit, outcome: Fit, link: Link) -> tuple[Problem, Fit, Vector]:
    """The one regression that is left for c, its fit, and the law of its error variance: fixed."""
    slope = -outcome.coef[link.place] * link.ratios[-1]
    noise = 1.0 / (1.0 / own.noise + slope * slope / outcome.noise)
    residual = np.zeros(own.residual.size)
    add_multiple(residual, noise / own.noise, own.residual)
    add_multiple(residual, noise * slope / outcome.noise, outcome.residual)
    response = problem.columns[-1].copy()
    add_multiple(response, -1.0, own.residual)
    add_multiple(response, 1.0, residual)
    merged = _replace_column(problem, own.coef.size, response)
    return merged, Fit(own.coef.copy(), residual, noise), np.empty(0)


@kernel
def _part(
    own: Vector, before: Vector, after: Vector, outcome: Fit, link: Link
) -> tuple[Vector, Vector]:
    """Both equations' residuals, once the merged one has gone from ``before`` to ``after``."""
    first, second, change = own.copy(), outcome.residual.copy(), after.copy()
    add_multiple(change, -1.0, before)
    add_multiple(first, 1.0, change)
    add_multiple(second, -outcome.coef[link.place] * link.ratios[-1], change)
    return first, second


@kernel
def _with_own_part(problem: Problem, residual: Vector, link: Link) -> Problem:
    """The outcome's regression on what the controls leave of the treatment."""
    column = np.zeros(residual.size)
    add_multiple(column, link.ratios[-1], residual)
    return _replace_column(problem, link.place, column)


@compiled
def _replace_column(problem: Problem, j: int, column: Vector) -> Problem:
    columns, extent = problem.columns.copy(), problem.extent.copy()
    norms, gram = problem.norms.copy(), problem.gram.copy()
    extent[j] = column.size
    for i in range(column.size):
        columns[j, i] = column[i]
    if j < norms.size:
        norms[j] = dot(column, column)
    for k in range(gram.shape[0]):
        gram[j, k] = gram[k, j] = dot(columns[k, : extent[k]], column)
    return Problem(columns, extent, norms, gram, problem.n_obs, problem.conjugate)


@kernel
def _shear(
    rng: Generator,
    problem: Problem,
    own: Fit,
    outcome: Vector,
    own_variances: Vector,
    variances: Vector,
    link: Link,
) -> tuple[Generator, Fit, Vector]:
    """Move each c_j with d_j in tow, so that the fit of y stays as it is.

    Where the treatment explains most of y, each of the two pins the other.
    """
    coef, residual, other = own.coef.copy(), own.residual.copy(), outcome.copy()
    for j in range(coef.size):
        k = j + (j >= link.place)
        if own_variances[j] > 0.0 and variances[k] > 0.0:
            tow = outcome[link.place] * link.ratios[-1] / link.ratios[j]
            precision = problem.norms[j] / own.noise + 1.0 / own_variances[j]
            precision += tow * tow / variances[k]
            score = dot_column(problem, j, residual) / own.noise - coef[j] / own_variances[j]
            score -= tow * other[k] / variances[k]
            step = score / precision + rng.standard_normal() / math.sqrt(precision)
            coef[j] += step
            other[k] += tow * step
            add_column(residual, -step, problem, j)
    return rng, Fit(coef, residual, own.noise), other
