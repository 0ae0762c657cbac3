"""CAVI for a point mass and a normal slab, by factorisation (C) of Ormerod, You and Müller (2017).

The model is y = X (gamma * theta) + error. One normal holds all of theta, and each indicator has a
factor of its own. A step costs O(p^3).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import special
from scipy.linalg import lapack

from bayes_shrink.engine.kernel import Matrix, Vector
from bayes_shrink.inference.ascent import Step
from bayes_shrink.models.regression.approximate.factors import (
    InclusionFactor,
    VarianceFactor,
    first_odds,
    scale_factor,
)
from bayes_shrink.models.regression.approximate.grids import LOG_TWO_PI
from bayes_shrink.models.regression.view import Linear
from bayes_shrink.priors.machinery.mixture import Latent, Mixture


class Factors(NamedTuple):
    """The variational factors of `Ormerod`. theta has the covariance root' root."""

    mean: Vector
    root: Matrix
    included: Vector
    inclusion: InclusionFactor
    global_variance: VarianceFactor
    noise: VarianceFactor


class Ormerod:
    """CAVI by factorisation (C), as a step from one point to the next.

    A point holds the inclusion probabilities, the shared log odds, and the logs of the harmonic
    means of the slab's variance and of sigma^2.
    """

    def __init__(self, linear: Linear, mixture: Mixture) -> None:
        self.linear, self.mixture = linear, mixture
        self.gram, self.scores = linear.X.T @ linear.X, linear.y @ linear.X
        strength = (np.abs(self.scores) / np.sqrt(linear.norms))[linear.unshrunk :]
        self.order = np.argsort(strength, kind="stable")  # the weakest may leave first

    def start(self, included: Vector, noise: float) -> Vector:
        """The starting point at these inclusion probabilities and this sigma^2."""
        shared = np.log([self.mixture.scale.typical**2, noise])
        return np.hstack([included, first_odds(self.mixture), shared])

    def step(self, point: Vector) -> Step[Factors]:
        """Update theta, each indicator, and what they share."""
        linear, first, p = self.linear, self.linear.unshrunk, self.linear.shrunk
        chances = np.concatenate([np.ones(first), np.clip(point[:-3], 0.0, 1.0)])
        global_variance, noise = np.exp(point[-2:])
        unit = linear.unit(linear.check_noise(noise))
        precision = self.gram * chances * chances[:, None] / noise
        prior = np.repeat([1.0, 1.0 / (global_variance * unit)], [first, p])
        np.fill_diagonal(precision, linear.norms * chances / noise + prior)
        root = lapack.dtrtri(np.linalg.cholesky(precision), lower=True)[0]
        covariance = root.T @ root
        mean = covariance @ (chances * self.scores) / noise

        products = self.gram * (covariance + np.outer(mean, mean))
        gains = (mean * self.scores - 0.5 * np.diag(products)) / noise
        gains[first:] += self.mixture.odds + point[-3]
        np.fill_diagonal(products, 0.0)
        for j in first + self.order:
            chances[j] = 0.5 + 0.5 * math.tanh(0.5 * (gains[j] - products[j] @ chances / noise))

        included, squares = chances[first:], mean**2 + np.diag(covariance)
        total = np.sum((linear.y - linear.X @ (chances * mean)) ** 2)
        total += chances @ (self.gram * covariance) @ chances
        total += (linear.norms * chances * (1.0 - chances)) @ squares
        shared = scale_factor(self.mixture, p, squares[first:].sum() / unit)
        tied = linear.conjugate * squares[first:].sum() * shared.precision
        rows = linear.n_obs + linear.conjugate * p
        errors = VarianceFactor(linear.noise_law, linear.known, rows, total + tied)
        inclusion = InclusionFactor(self.mixture, included)

        elbo = np.log(np.diag(root)).sum() + 0.5 * (mean.size - squares[:first].sum())
        elbo += np.sum(special.entr(included) + special.entr(1.0 - included))
        elbo += shared.log_integral + errors.log_integral + inclusion.log_integral
        elbo += 0.5 * (tied / unit - linear.n_obs * LOG_TWO_PI)
        variances = -np.log([shared.precision, errors.precision])
        following = np.hstack([included, inclusion.odds, variances])
        return Step(
            following, float(elbo), Factors(mean, root, included, inclusion, shared, errors)
        )

    def draw(self, rng: Generator, factors: Factors, count: int) -> tuple[Matrix, Latent]:
        """Draw all coefficients and the prior's latent variables from the factors."""
        coef = factors.mean + rng.standard_normal((count, factors.mean.size)) @ factors.root
        included = rng.random((count, factors.included.size)) < factors.included
        coef[:, self.linear.unshrunk :] *= included
        global_variance, none = factors.global_variance.draw(rng, count), np.empty(0)
        return coef, Latent(
            global_variance, none, none, included, factors.inclusion.draw(rng, count)
        )
