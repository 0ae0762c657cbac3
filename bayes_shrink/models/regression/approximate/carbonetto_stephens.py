"""CAVI with a factor for each coefficient together with its variance or indicator.

This is factorisation (B), of Carbonetto and Stephens (2012), for any mixture of normals. A step
costs O(n p), and forms no matrix.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayes_shrink.engine.direct import call
from bayes_shrink.engine.kernel import Indices, Mask, Matrix, Vector, kernel
from bayes_shrink.inference.ascent import Step
from bayes_shrink.models.regression.approximate.factors import (
    InclusionFactor,
    VarianceFactor,
    first_odds,
    hasten,
    scale_factor,
)
from bayes_shrink.models.regression.approximate.grids import LOG_TWO_PI, latent_at, nodes_of
from bayes_shrink.models.regression.approximate.marginals import tilt
from bayes_shrink.models.regression.view import Linear
from bayes_shrink.numerics.linalg import add_multiple, dot
from bayes_shrink.priors.machinery.mixture import Latent, Mixture


class Normals(NamedTuple):
    """The prior as the coefficients' factors see it: a normal at each of `Nodes`."""

    variances: Vector
    weights: Vector
    slab: Mask
    odds: Vector
    """The odds that multiply the slab's weights, (coefficient,)."""


class Sums(NamedTuple):
    """What a scan leaves of each coefficient's factor, and its totals for each normal."""

    scores: Vector
    """The scores, (coefficient,). A factor is prior * exp(score b - information b^2 / 2)."""
    means: Vector
    scatter: Vector
    included: Vector
    residual: Vector
    counts: Vector
    squares: Vector
    determined: Vector
    """Each normal's count, times the share of its prior variance that the data take away."""
    log_total: float
    """The sum of the logs of the factors' normalisers, less their means of score b / 2."""


class Factors(NamedTuple):
    """The variational factors of `CarbonettoStephens`.

    ``spread`` has the unshrunk coefficients' variances, along the axes of their Gram matrix.
    """

    normals: Normals
    scores: Vector
    information: Vector
    mean: Vector
    spread: Vector
    included: Vector
    inclusion: InclusionFactor
    global_variance: VarianceFactor
    noise: VarianceFactor


class CarbonettoStephens:
    """CAVI by factorisation (B), as a step from one point to the next.

    A point holds the mean coefficients, in standard errors, and then the shared log odds, and -log
    E[1 / v] and E[log v] for the global variance and for sigma^2.
    """

    def __init__(self, linear: Linear, mixture: Mixture) -> None:
        self.linear, self.mixture, self.nodes = linear, mixture, nodes_of(mixture)
        self.fixed, self.norms = linear.X[:, : linear.unshrunk], linear.norms[linear.unshrunk :]
        self.columns = np.ascontiguousarray(linear.X[:, linear.unshrunk :].T)
        self.heights, self.axes = np.linalg.eigh(self.fixed.T @ self.fixed)
        self.errors = np.sqrt(linear.first_noise() / self.norms)
        # The strongest go first, so that the result does not depend on the order of the columns.
        self.order = np.argsort(-np.abs(self.columns @ linear.y) * self.errors, kind="stable")

    def start(self, means: Vector | None = None) -> Vector:
        """The starting point at these mean coefficients, which are zero by default."""
        means = np.zeros(self.norms.size) if means is None else means
        shared = np.log([self.mixture.scale.typical**2, self.linear.first_noise()])
        return np.hstack([means / self.errors, first_odds(self.mixture), np.repeat(shared, 2)])

    def step(self, point: Vector) -> Step[Factors]:
        """Update the unshrunk coefficients, each of the others, and what they share."""
        linear, nodes, wide = self.linear, self.nodes, self.nodes.variances > 0
        odds, log_global, mean_log_global, log_noise, mean_log_noise = point[-5:]
        means, noise = point[:-5] * self.errors, linear.check_noise(math.exp(log_noise))
        residual = linear.y - means @ self.columns
        spread = 1.0 / (1.0 + np.maximum(self.heights, 0.0) / noise)
        unshrunk = self.axes @ (spread * (residual @ self.fixed @ self.axes)) / noise

        unit = linear.unit(noise)
        log_units = nodes.scaled * log_global + math.log(unit)
        gap = log_units - nodes.scaled * mean_log_global - linear.conjugate * mean_log_noise
        own_odds = np.broadcast_to(self.mixture.odds + odds, self.norms.shape)
        weights = np.exp(nodes.log_weights + 0.5 * wide * gap)
        normals = Normals(
            nodes.variances * np.exp(log_units), weights, nodes.slab, np.exp(own_odds)
        )
        data = self.columns, self.norms, self.order, residual - self.fixed @ unshrunk
        sums = Sums(*call(_scan, *data, means, noise, normals))

        counts, squares = sums.counts * wide, sums.squares / np.where(wide, nodes.variances, 1.0)
        global_variance = scale_factor(
            self.mixture, counts @ nodes.scaled, squares @ nodes.scaled / unit
        )
        under_scale, others = (
            squares @ nodes.scaled * global_variance.precision,
            squares @ ~nodes.scaled,
        )
        total = sums.residual @ sums.residual + self.norms @ sums.scatter + self.heights @ spread
        total += linear.conjugate * (under_scale + others)
        rows = linear.n_obs + linear.conjugate * counts.sum()
        errors = VarianceFactor(linear.noise_law, linear.known, rows, total)
        inclusion = InclusionFactor(self.mixture, sums.included)

        elbo = sums.log_total - sums.included @ own_odds + 0.5 * counts @ (1.0 + log_units - gap)
        elbo += inclusion.log_integral + global_variance.log_integral + errors.log_integral
        elbo += 0.5 * (under_scale / unit if linear.conjugate else -others)
        elbo += 0.5 * (np.sum(1.0 + np.log(spread) - spread) - unshrunk @ unshrunk)
        elbo -= 0.5 * linear.n_obs * LOG_TWO_PI
        shared = [(-math.log(x.precision), x.log_mean) for x in (global_variance, errors)]
        following = np.hstack([sums.means / self.errors, inclusion.odds, *shared])
        parts = (
            normals,
            sums.scores,
            self.norms / noise,
            np.append(unshrunk, sums.means),
            spread,
            sums.included,
        )
        factors = Factors(*parts, inclusion, global_variance, errors)
        tallies = (
            [x @ mask for x in (counts, sums.determined)] for mask in (nodes.scaled, ~nodes.scaled)
        )
        extra = hasten(linear, self.mixture, (following - point)[[-4, -2]], *tallies)
        shortcut = following + np.append(np.zeros(point.size - 4), np.repeat(extra, 2))
        return Step(following, float(elbo), factors, shortcut)

    def draw(self, rng: Generator, factors: Factors, count: int) -> tuple[Matrix, Latent]:
        """Draw all coefficients and the prior's latent variables from the factors."""
        normals = factors.normals
        marginals = tilt(
            factors.information,
            factors.scores,
            normals.variances,
            np.log(normals.weights) + np.multiply.outer(np.log(normals.odds), normals.slab),
        )
        nodes, shrunk = marginals.draw(rng, count)
        turned = rng.normal(0.0, np.sqrt(factors.spread), (count, factors.spread.size))
        shared = factors.global_variance.draw(rng, count), factors.inclusion.draw(rng, count)
        coef = np.hstack([factors.mean[: self.linear.unshrunk] + turned @ self.axes.T, shrunk])
        return coef, latent_at(rng, self.mixture, nodes, *shared)


@kernel
def _scan(
    columns: Matrix,
    norms: Vector,
    order: Indices,
    before: Vector,
    start: Vector,
    noise: float,
    normals: Normals,
) -> Sums:
    """Update each coefficient's factor in turn."""
    p, priors, residual, widest = start.size, normals.variances, before.copy(), 0.0
    scores, means, scatter, included = np.empty(p), np.empty(p), np.empty(p), np.empty(p)
    counts, squares, determined = (
        np.zeros(priors.size),
        np.zeros(priors.size),
        np.zeros(priors.size),
    )
    shares, variances, log_total = np.empty(priors.size), np.empty(priors.size), 0.0
    for k in range(priors.size):
        widest = max(widest, priors[k])
    for j in order:
        score, information = (
            (dot(columns[j], residual) + norms[j] * start[j]) / noise,
            norms[j] / noise,
        )
        least, rate, total = 1.0 / (1.0 + information * widest), 0.5 * score**2 / information, 0.0
        for k in range(priors.size):
            left = 1.0 / (1.0 + information * priors[k])
            variances[k] = priors[k] * left
            shares[k] = math.sqrt(left) * math.exp(rate * min(least - left, 0.0))
            shares[k] *= normals.weights[k] * (normals.odds[j] if normals.slab[k] else 1.0)
            total += shares[k]
        variance, spread, slab = dot(shares, variances) / total, 0.0, 0.0
        for k in range(priors.size):
            share = shares[k] / total
            spread += share * (variances[k] - variance) ** 2
            slab += share * normals.slab[k]
            counts[k] += share
            squares[k] += share * variances[k] * (1.0 + variances[k] * score**2)
            determined[k] += share * variances[k] * information
        scores[j], means[j], included[j] = score, variance * score, min(slab, 1.0)
        scatter[j] = variance + spread * score**2
        log_total += math.log(total) + 0.5 * score**2 * (widest * least - variance)
        add_multiple(residual, start[j] - means[j], columns[j])
    return Sums(scores, means, scatter, included, residual, counts, squares, determined, log_total)
