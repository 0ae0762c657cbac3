"""CAVI with a factor for each coefficient together with its variance or indicator.

This is factorisation (B), of Carbonetto and Stephens (2012), for any mixture of normals. A step
costs O(n p), and forms no matrix.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayes_shrink.gibbs.direct import call
from bayes_shrink.gibbs.kernel import Indices, Mask, Matrix, Vector, kernel
from bayes_shrink.gibbs.linalg import add_multiple, dot
from bayes_shrink.inference.approximate.ascent import Step
from bayes_shrink.inference.approximate.factors import (
    InclusionFactor,
    VarianceFactor,
    first_odds,
    scale_factor,
)
from bayes_shrink.inference.approximate.grids import LOG_TWO_PI, latent_at, nodes_of, normalise
from bayes_shrink.inference.categorical import draw_from_rows
from bayes_shrink.inference.regression_view import Linear
from bayes_shrink.priors.mixture import Latent, Mixture


class Factors(NamedTuple):
    """``shares``, ``means`` and ``variances`` have a row for each coefficient's normals."""

    shares: Matrix
    means: Matrix
    variances: Matrix
    unshrunk: Vector
    spread: Vector
    """The variances of the unshrunk coefficients, along the axes of their Gram matrix."""
    included: Vector
    inclusion: InclusionFactor
    common: VarianceFactor
    noise: VarianceFactor


class CarbonettoStephens:
    """A point holds the mean coefficients, in standard errors, and then the shared log odds, and
    -log E[1 / v] and E[log v] for the common variance and for sigma^2."""

    def __init__(self, linear: Linear, mixture: Mixture) -> None:
        self.linear, self.mixture, self.nodes = linear, mixture, nodes_of(mixture)
        self.fixed, self.norms = linear.X[:, : linear.unshrunk], linear.norms[linear.unshrunk :]
        self.columns = np.ascontiguousarray(linear.X[:, linear.unshrunk :].T)
        self.heights, self.axes = np.linalg.eigh(self.fixed.T @ self.fixed)
        self.errors = np.sqrt(linear.first_noise() / self.norms)
        # The strongest go first, so that the result does not depend on the order of the columns.
        self.order = np.argsort(-np.abs(self.columns @ linear.y) * self.errors, kind="stable")

    def start(self, means: Vector | None = None, noise: float | None = None) -> Vector:
        """By default from zero."""
        means = np.zeros(self.norms.size) if means is None else means
        shared = np.log([self.mixture.scale.typical**2, noise or self.linear.first_noise()])
        return np.hstack([means / self.errors, first_odds(self.mixture), np.repeat(shared, 2)])

    def step(self, point: Vector) -> Step[Factors]:
        """Update the unshrunk coefficients, each of the others, and what they share."""
        linear, nodes, spread_out = self.linear, self.nodes, self.nodes.variances > 0
        odds, log_common, mean_log_common, log_noise, mean_log_noise = point[-5:]
        means, noise, unit = point[:-5] * self.errors, math.exp(log_noise), 1.0
        if linear.conjugate:
            unit, mean_log_unit = noise, mean_log_noise
        else:
            mean_log_unit = 0.0
        residual = linear.y - means @ self.columns
        spread = 1.0 / (1.0 + np.maximum(self.heights, 0.0) / noise)
        unshrunk = self.axes @ (spread * (residual @ self.fixed @ self.axes)) / noise
        residual -= self.fixed @ unshrunk

        priors = nodes.variances * np.exp(nodes.scaled * log_common) * unit
        gap = nodes.scaled * (log_common - mean_log_common) + math.log(unit) - mean_log_unit
        weights = nodes.log_weights + 0.5 * spread_out * gap
        own_odds = np.broadcast_to(self.mixture.odds + odds, self.norms.shape)
        data = self.columns, self.norms, self.order, residual, means, noise
        scores, terms = call(_scan, *data, priors, weights, nodes.slab, own_odds)
        shares = normalise(terms)[1]
        growth = 1.0 + np.multiply.outer(self.norms / noise, priors)
        variances = priors / growth
        centres = variances * scores[:, None]
        moved, squares = np.sum(shares * centres, axis=1), shares * (centres**2 + variances)
        residual -= (moved - means) @ self.columns

        by_node, counts = squares.sum(axis=0), shares.sum(axis=0) * spread_out
        by_node /= np.where(spread_out, nodes.variances, 1.0)
        common = scale_factor(self.mixture, counts @ nodes.scaled, by_node @ nodes.scaled / unit)
        under_scale, others = by_node @ nodes.scaled * common.precision, by_node @ ~nodes.scaled
        scatter = np.sum(shares * ((centres - moved[:, None]) ** 2 + variances), axis=1)
        total = residual @ residual + self.norms @ scatter + self.heights @ spread
        total += linear.conjugate * (under_scale + others)
        rows = linear.n_obs + linear.conjugate * counts.sum()
        errors = VarianceFactor(linear.noise_law, linear.known, rows, total)
        included = shares @ nodes.slab
        inclusion = InclusionFactor(self.mixture, included)

        log_ratios = nodes.scaled * log_common + math.log(unit) - np.log(growth)
        entropy = nodes.log_weights - np.log(shares) + 0.5 * spread_out * (1.0 + log_ratios)
        elbo = np.sum(shares * entropy) + inclusion.log_integral - 0.5 * linear.n_obs * LOG_TWO_PI
        elbo += common.log_integral + errors.log_integral
        elbo += 0.5 * (under_scale / unit if linear.conjugate else -others)
        elbo += 0.5 * (np.sum(1.0 + np.log(spread) - spread) - unshrunk @ unshrunk)
        shared = [(-math.log(x.precision), x.log_mean) for x in (common, errors)]
        following = np.hstack([moved / self.errors, inclusion.odds, *shared])
        parts = shares, centres, variances, unshrunk, spread, included
        return Step(following, float(elbo), Factors(*parts, inclusion, common, errors))

    def draw(self, rng: Generator, factors: Factors, count: int) -> tuple[Matrix, Latent]:
        """All coefficients, and the prior's variables."""
        rows = np.tile(np.arange(self.norms.size), (count, 1))
        nodes = draw_from_rows(rng, factors.shares, rows)
        shrunk = rng.normal(factors.means[rows, nodes], np.sqrt(factors.variances)[rows, nodes])
        turned = rng.normal(0.0, np.sqrt(factors.spread), (count, factors.spread.size))
        shared = factors.common.draw(rng, count), factors.inclusion.draw(rng, count)
        coef = np.hstack([factors.unshrunk + turned @ self.axes.T, shrunk])
        return coef, latent_at(rng, self.mixture, nodes, *shared)


@kernel
def _scan(
    columns: Matrix,
    norms: Vector,
    order: Indices,
    before: Vector,
    means: Vector,
    noise: float,
    priors: Vector,
    weights: Vector,
    slab: Mask,
    odds: Vector,
) -> tuple[Vector, Matrix]:
    """Update each coefficient in turn. Returns its score, and the log weights of its normals."""
    residual, scores = before.copy(), np.empty(means.size)
    terms, centres = np.empty((means.size, priors.size)), np.empty(priors.size)
    for j in order:
        scores[j], top = (dot(columns[j], residual) + norms[j] * means[j]) / noise, -math.inf
        for k in range(priors.size):
            growth = 1.0 + norms[j] * priors[k] / noise
            centres[k] = priors[k] * scores[j] / growth
            terms[j, k] = weights[k] + 0.5 * (centres[k] * scores[j] - math.log(growth))
            terms[j, k] += odds[j] if slab[k] else 0.0
            top = max(top, terms[j, k])
        total = mean = 0.0
        for k in range(priors.size):
            share = math.exp(terms[j, k] - top)
            total, mean = total + share, mean + share * centres[k]
        add_multiple(residual, means[j] - mean / total, columns[j])
    return scores, terms
