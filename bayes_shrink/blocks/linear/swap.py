"""Trade local variances between near-duplicate predictors.

A sparse prior lets one of two near-duplicates carry their joint effect. Passing it to the other by
single changes leads through a state in which both are large, which that prior makes rare.
"""

import math

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.problem import (
    LinearState,
    Problem,
    Scales,
    add_column,
    cross,
    dot_column,
    prior_unit,
)
from bayes_shrink.blocks.single_site import draw_coefficient
from bayes_shrink.engine.kernel import Indices, Matrix, Vector, kernel
from bayes_shrink.engine.native import inner
from bayes_shrink.numerics.laws import Law, factor

_NEAR = 0.8  # the absolute correlation from which two columns are paired
_BLOCK = 512


def find_pairs(columns: Matrix) -> Indices:
    """Pair each row of ``columns`` with its nearest, if near. Returns (j, k, j, k, ...).

    To stay linear in their number, rows are compared within blocks. They are sorted by one fixed
    projection first, which puts duplicates in the same block wherever they stood.
    """
    lengths = np.sqrt(np.einsum("ij,ij->i", columns, columns))
    lengths[lengths == 0] = 1.0
    direction = np.random.default_rng(0).standard_normal(columns.shape[1])
    ranked = np.argsort(np.abs(columns @ direction) / lengths)
    pairs = [np.empty((0, 2), np.int64)]
    for start in range(0, ranked.size, _BLOCK):
        block = ranked[start : start + _BLOCK + _BLOCK // 8]
        unit = columns[block] / lengths[block, None]
        similarity = np.abs(unit @ unit.T)
        np.fill_diagonal(similarity, 0.0)
        nearest = np.column_stack([block, block[similarity.argmax(axis=1)]])
        pairs.append(nearest[similarity.max(axis=1) > _NEAR])
    return np.unique(np.sort(np.concatenate(pairs), axis=1), axis=0).ravel()


@kernel
def swap(
    rng: Generator, problem: Problem, current: LinearState, scales: Scales, law: Law, pairs: Indices
) -> tuple[Generator, LinearState, Vector]:
    """Propose each pair's swap with both coefficients integrated out, and then draw both.

    ``pairs`` counts shrunk coefficients. The local variances must be independent draws of ``law``.
    """
    coef, residual, local = current.coef.copy(), current.residual.copy(), scales.local.copy()
    unshrunk = coef.size - local.size
    global_variance = prior_unit(problem, current.noise) * scales.global_variance
    weight = 1.0 / current.noise
    for pair in range(0, pairs.size, 2):
        a, b = pairs[pair], pairs[pair + 1]
        j, k = unshrunk + a, unshrunk + b
        qj, qk = problem.norms[j] * weight, problem.norms[k] * weight
        qjk = cross(problem, j, k) * weight
        sj = dot_column(problem, j, residual) * weight + qj * coef[j] + qjk * coef[k]
        sk = dot_column(problem, k, residual) * weight + qk * coef[k] + qjk * coef[j]

        vj, vk = global_variance * local[a], global_variance * local[b]
        ratio = factor(law, a) / factor(law, b)
        gain = _log_marginal(qj, qk, qjk, sj, sk, vk * ratio, vj / ratio)
        gain -= _log_marginal(qj, qk, qjk, sj, sk, vj, vk)
        # Barker's rule: exact duplicates would otherwise swap at every sweep, and with an even
        # thinning never be seen to.
        if rng.random() * (1.0 + math.exp(-gain)) < 1.0:
            local[a], local[b] = local[b] * ratio, local[a] / ratio
            vj, vk = vk * ratio, vj / ratio
        precision, score = _marginal(qj, qk, qjk, sj, sk, vk)
        new_j = draw_coefficient(rng, precision, score, vj)
        new_k = draw_coefficient(rng, qk, sk - qjk * new_j, vk)
        add_column(residual, coef[j] - new_j, problem, j)
        add_column(residual, coef[k] - new_k, problem, k)
        coef[j], coef[k] = new_j, new_k
    return rng, LinearState(coef, residual, current.noise), local


@inner
def _marginal(
    qj: float, qk: float, qjk: float, sj: float, sk: float, vk: float
) -> tuple[float, float]:
    """The precision and score of coefficient j, with k integrated out."""
    slope, kept = qjk / qk, 1.0 / (1.0 + qk * vk)
    apart = max(qj - slope * qjk, 0.0)  # below zero only by rounding, for exact duplicates
    return apart + kept * slope * qjk, sj - slope * sk + kept * slope * sk


@inner
def _log_marginal(
    qj: float, qk: float, qjk: float, sj: float, sk: float, vj: float, vk: float
) -> float:
    """The log marginal likelihood of the pair's prior variances, up to a constant."""
    precision, score = _marginal(qj, qk, qjk, sj, sk, vk)
    first, second = 1.0 + qk * vk, 1.0 + precision * vj
    return 0.5 * (sk * sk * vk / first + score * score * vj / second - math.log(first * second))
