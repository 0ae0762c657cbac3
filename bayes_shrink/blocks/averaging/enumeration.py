"""Kernels for ``method="exact"``: the weights of many models, and draws given the model."""

import math

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.averaging.factorisation import draw_raw, factorise, g_of, log_prior
from bayes_shrink.blocks.averaging.g_table import look_up
from bayes_shrink.blocks.averaging.score import (
    Noise,
    Space,
    log_over_g,
    log_zellner,
    move_g,
    shrunk_squares,
    sum_over_g,
)
from bayes_shrink.blocks.model_space import DEPENDENT, ModelPrior, log_odds
from bayes_shrink.engine.kernel import Matrix, Vector, kernel
from bayes_shrink.engine.native import inner
from bayes_shrink.numerics.laws import Law

# Each draw of g starts at a node of a rough quadrature, which slice steps then mend.
_ROUGH, _SLICE_STEPS = 2.5, 3


@kernel
def weigh_run(
    space: Space, models: ModelPrior, noise: Noise, g: float, over_g: Matrix, first: int, count: int
) -> tuple[Vector, Vector]:
    """The log priors and log likelihoods of the models numbered from ``first``, at a power of -1.

    Bit j of a model's number includes candidate j, and ``first`` is a multiple of ``count``, a
    power of 2. A model is its parent, which lacks its lowest bit, after one step of Gaussian
    elimination on the candidates below that bit. So a model costs O(1) on average, and nothing is
    ever undone. ``over_g`` is from `tabulate_over_g`, or empty.
    """
    p = space.scores.size
    # Level j has y and then the candidates below j, with all included ones from j up swept out.
    levels = np.empty((p + 1, p + 1, p + 1))
    sizes, odds = np.zeros(p + 1, np.int64), np.zeros(p + 1)
    levels[p, 0, 0] = 0.0
    for i in range(p):
        levels[p, i + 1, 0] = space.scores[i]
        for k in range(i + 1):
            levels[p, i + 1, k + 1] = space.correlations[i, k]
    j = p
    for bit in range(p - 1, -1, -1):
        if first >> bit & 1:
            _descend(space, models, levels, sizes, odds, j, bit)
            j = bit

    priors, likelihoods = np.empty(count), np.zeros(count)
    for index in range(count):
        if index:
            number, j = first + index, 0
            while not number >> j & 1:
                j += 1
            parent = j + 1
            while parent < p and not number >> parent & 1:
                parent += 1
            _descend(space, models, levels, sizes, odds, parent, j)
        priors[index], explained = odds[j], -levels[j, 0, 0]
        if odds[j] == -math.inf:
            continue
        if over_g.size:
            likelihoods[index] = look_up(over_g[sizes[j]], noise, explained)
        else:
            likelihoods[index] = log_zellner(space, noise, g, sizes[j], explained)
    return priors, likelihoods


@inner
def _descend(
    space: Space,
    models: ModelPrior,
    levels: np.ndarray,
    sizes: np.ndarray,
    odds: Vector,
    parent: int,
    j: int,
) -> None:
    pivot, sizes[j], odds[j] = levels[parent, j + 1, j + 1], sizes[parent] + 1, -math.inf
    if odds[parent] == -math.inf or pivot < DEPENDENT or sizes[j] > space.freedom:
        return
    odds[j] = odds[parent] + log_odds(models, j, sizes[parent])
    if models.dilution:
        odds[j] += models.dilution * math.log(pivot)
    for i in range(j + 1):
        factor = levels[parent, j + 1, i] / pivot
        for k in range(i + 1):
            levels[j, i, k] = levels[parent, i, k] - factor * levels[parent, j + 1, k]


@kernel
def weigh_each(
    space: Space, models: ModelPrior, noise: Noise, g: float, law: Law, rows: Matrix
) -> tuple[Vector, Vector]:
    """The log priors and log likelihoods, at any power, of the models with indicators ``rows``."""
    priors, likelihoods = np.empty(len(rows)), np.zeros(len(rows))
    included = np.empty(rows.shape[1], np.bool_)
    for index in range(len(rows)):
        _read(rows[index], included)
        factor = factorise(space, included)
        priors[index] = log_prior(models, factor)
        if priors[index] > -math.inf:
            likelihoods[index] = log_over_g(noise, factor.spectrum, g_of(space, factor, g), law)
    return priors, likelihoods


@kernel
def draw_given_models(
    rng: Generator, space: Space, noise: Noise, start: float, law: Law, rows: Matrix
) -> tuple[Generator, Vector, Vector, Matrix, Matrix]:
    """Draw g for each model in ``rows``. Also returns `shrunk_squares` and `draw_raw`'s parts."""
    gs, squares = np.empty(len(rows)), np.empty(len(rows))
    centres, deviations = np.empty(rows.shape), np.empty(rows.shape)
    included = np.empty(rows.shape[1], np.bool_)
    for index in range(len(rows)):
        _read(rows[index], included)
        factor = factorise(space, included)
        model, g = factor.spectrum, g_of(space, factor, start)
        if law.size and model.size:
            total = sum_over_g(noise, model, start, law, _ROUGH, math.inf)[0]
            g = sum_over_g(noise, model, start, law, _ROUGH, total - rng.standard_exponential())[1]
        for _ in range(_SLICE_STEPS if law.size else 0):
            g = move_g(rng, noise, model, g, law)
        gs[index], squares[index] = g, shrunk_squares(noise, model, g)
        draw_raw(rng, space, factor, g, centres[index], deviations[index])
    return rng, gs, squares, centres, deviations


@inner
def _read(row: Vector, included: np.ndarray) -> None:
    for j in range(row.size):
        included[j] = row[j] != 0.0
