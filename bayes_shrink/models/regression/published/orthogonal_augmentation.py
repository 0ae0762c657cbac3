"""Rows are added that make the columns orthogonal, so that each indicator can be judged alone.

Ghosh and Clyde (2011), "Rao-Blackwellization for Bayesian variable selection and model averaging in
linear and binary regression: a novel data augmentation approach", JASA 106.

Scale the shrunk columns to unit length, and let X'X = V'S^2 V, with largest eigenvalue d. The added
rows are the root of d I - X'X, which is sqrt(d) I - V'(sqrt(d) - sqrt(d - S^2))V. In that form they
take no more room than X, even if p > n.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.block import as_arrays, pick, unpack
from bayes_shrink.blocks.model_space import ModelPrior, count
from bayes_shrink.blocks.problem import (
    LinearState,
    Problem,
    Scales,
    dot_column,
    prior_unit,
    residual_of,
)
from bayes_shrink.blocks.selection.active import expand, restrict
from bayes_shrink.blocks.selection.choice import Choice, SelectionUpdate, chosen_variances
from bayes_shrink.blocks.single_site import draw_coefficient
from bayes_shrink.engine.kernel import Mask, Matrix, Symbolic, Vector, kernel
from bayes_shrink.engine.sweep import Arrays, Symbols
from bayes_shrink.models.regression.published.base import Published
from bayes_shrink.models.regression.published.indicators import begin, draw_indicator, warm_up
from bayes_shrink.models.regression.published.marginal import draw_with_noise
from bayes_shrink.numerics.linalg import add_multiple, dot


class _AddedRows(NamedTuple):
    """The added rows, in the form of the module's docstring. ``largest`` is d."""

    largest: float
    axes: Matrix  # (rank, shrunk)
    """V."""
    shortfalls: Vector  # (rank,)
    """sqrt(d) - sqrt(d - S^2)."""


class OrthogonalAugmentation(Published):
    """Draws sigma and the added responses given the model, then the model and its coefficients."""

    def plan(self, problem: Problem, unshrunk: int) -> Arrays:
        lengths = np.sqrt(problem.norms[unshrunk:])
        directions = problem.columns[unshrunk:-1] / np.where(lengths > 0, lengths, 1.0)[:, None]
        _, roots, axes = np.linalg.svd(directions.T, full_matrices=False)
        shortfalls = roots[0] - np.sqrt((roots[0] - roots) * (roots[0] + roots))
        return as_arrays(_AddedRows(roots[0] ** 2, np.ascontiguousarray(axes), shortfalls))

    def __call__(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
        assert isinstance(self.prior, SelectionUpdate)
        rng, state = warm_up(self.prior, rng, state, data)
        rng, state = begin(self.prior, rng, state, data)

        # The added responses are drawn by way of the coefficients, which are then dropped.
        problem, before, scales = unpack(state, data)
        part, local, places = restrict(problem, scales.local)
        part_scales = Scales(scales.global_variance, local)
        rng, current = draw_with_noise(rng, part, before, part_scales, data["noise_law"])
        current = current._replace(coef=expand(current.coef, places, before.coef))
        rng, scores = _complete(rng, problem, current, pick(_AddedRows, data))

        rng, choice = self.prior.choice(rng, state, data)
        rng, current, included, probability = _select(
            rng, problem, current, scores, data["largest"], choice, pick(ModelPrior, data)
        )
        state |= current._asdict() | {"included": included, "probability": probability}
        state["local"] = chosen_variances(choice._replace(included=included))
        return self.draw_prior(rng, state, data)


@kernel
def _complete(
    rng: Generator, problem: Problem, current: LinearState, added: _AddedRows
) -> tuple[Generator, Vector]:
    """Draw the added responses. Returns each column's product with y and them, over sigma^2."""
    errors, scores = np.empty(added.axes.shape[1]), np.zeros(added.axes.shape[1])
    for k in range(errors.size):
        errors[k] = math.sqrt(current.noise) * rng.standard_normal()
    add_multiple(scores, math.sqrt(added.largest), errors)
    for i in range(added.shortfalls.size):
        add_multiple(scores, -added.shortfalls[i] * dot(added.axes[i], errors), added.axes[i])
    for k in range(scores.size):
        j = current.coef.size - scores.size + k
        product = added.largest * problem.norms[j] * current.coef[j]
        product += (
            dot_column(problem, j, current.residual) + math.sqrt(problem.norms[j]) * scores[k]
        )
        scores[k] = product / current.noise
    return rng, scores


@kernel
def _select(
    rng: Generator,
    problem: Problem,
    current: LinearState,
    scores: Vector,
    largest: float,
    choice: Choice,
    models: ModelPrior,
) -> tuple[Generator, LinearState, Mask, Vector]:
    coef, included = current.coef.copy(), choice.included.copy()
    size, probability = count(included), np.empty(included.size)
    for k in range(included.size):
        j = coef.size - included.size + k
        precision = largest * problem.norms[j] / current.noise
        variance = choice.slab[k] * prior_unit(problem, current.noise)
        gain = scores[k] ** 2 / (precision + 1.0 / variance) - math.log1p(precision * variance)
        size, probability[k] = draw_indicator(rng, models, included, size, k, 0.5 * gain)
        coef[j] = draw_coefficient(rng, precision, scores[k], variance) if included[k] else 0.0
    return rng, LinearState(coef, residual_of(problem, coef), current.noise), included, probability
