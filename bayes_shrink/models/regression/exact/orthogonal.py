"""Spike and slab under an orthogonal design (Clyde 1999).

Given sigma, the slab's scale and the inclusion probability, the coefficients are independent, and
each has a closed form. Whichever of those three are learned are integrated by `Quadrature`.
"""

from itertools import product

import numpy as np
from numpy.random import Generator
from scipy import special

from bayes_shrink.engine.kernel import Matrix, Vector
from bayes_shrink.models.regression.exact.errors import ErrorPosterior
from bayes_shrink.models.regression.exact.quadrature import Quadrature
from bayes_shrink.models.regression.sampler import RegressionGibbs
from bayes_shrink.models.regression.view import Linear, Outcome, to_states
from bayes_shrink.numerics import laws
from bayes_shrink.priors.machinery.mixture import Latent, Mixture

_ORTHOGONAL = 1e-8  # the largest correlation that counts as none
_BLOCK = 2**17  # numbers
_FARTHEST = 150.0  # in a log variance


def obstacle(linear: Linear, mixture: Mixture) -> str | None:
    """Why the closed form does not hold, if it does not."""
    assert mixture.spike is not None
    if not (mixture.slab.normal and mixture.spike.normal and mixture.independent):
        return "a spike and slab must have normal parts, and a fixed or beta inclusion prior"
    worst = np.inf
    if linear.gram.size:
        lengths = np.sqrt(linear.norms)
        correlations = linear.gram / lengths / lengths[:, None] - np.eye(lengths.size)
        worst = np.abs(correlations[linear.unshrunk :]).max()
    if worst <= _ORTHOGONAL:
        return None
    found = f"two have a correlation of {worst:.2g}" if worst < np.inf else "p exceeds n"
    return (
        f"a spike and slab has a closed form only if the predictors are orthogonal, and {found}. "
        "prior='g_prior' can be enumerated on any design"
    )


class _Posterior:
    """The posterior of a point: log sigma^2, the log slab variance and the log odds, if learned."""

    def __init__(self, linear: Linear, mixture: Mixture) -> None:
        self.linear, self.mixture = linear, mixture
        self.errors = ErrorPosterior(linear, linear.X[:, : linear.unshrunk], linear.y)
        self.norms = linear.norms[linear.unshrunk :]
        self.scores = linear.y @ linear.X[:, linear.unshrunk :]
        self.law = mixture.scale.law()
        self.learned = np.array([not linear.known, self.law.size > 0, mixture.shapes is not None])
        self.typical = np.log([linear.first_noise(), mixture.scale.typical**2, 1.0])

    def starts(self) -> Matrix:
        """A coarse grid of points from which to search for the mode."""
        shifts = [np.arange(-24.0, 2.0), np.arange(-6.0, 25.0, 2.0), np.arange(-6.0, 4.0, 2.0)]
        chosen = [self.typical[k] + shifts[k] for k in np.flatnonzero(self.learned)]
        return np.array(list(product(*chosen)))

    def complete(self, points: Matrix) -> Matrix:
        """Fill in the fixed hyperparameters, and return all three as (3, point, 1)."""
        full = np.tile(self.typical, (len(points), 1))
        full[:, self.learned] = np.clip(points, -_FARTHEST, _FARTHEST)
        return full.T[..., None]

    def given(self, points: Matrix) -> tuple[list[Matrix], list[Matrix]]:
        """For the spike and the slab: the log weight of each coefficient, and its variance."""
        log_noise, log_global, odds = self.complete(points)
        noise, odds = np.exp(log_noise), odds + self.mixture.odds
        weights, variances = [], []
        for sign, part in ((-1, self.mixture.spike), (1, self.mixture.slab)):
            assert part is not None
            prior = part.variance * np.exp(part.scaled * log_global) * self.linear.unit(noise)
            growth = 1.0 + self.norms * prior / noise
            variances.append(prior / growth)
            gain = variances[-1] * (self.scores / noise) ** 2 - np.log(growth)
            weights.append(special.log_expit(sign * odds) + 0.5 * gain)
        return weights, variances

    def log_density(self, points: Matrix) -> Vector:
        """The joint log density of y and each point."""
        total = np.hstack([np.logaddexp(*self.given(x)[0]).sum(axis=1) for x in self.cut(points)])
        log_noise, log_global, odds = self.complete(points)[..., 0]
        total += self.errors.log_density(np.exp(log_noise), self.errors.base)
        if self.law.size:
            total += laws.log_densities(self.law, log_global)
        if self.mixture.shapes is not None:
            a, b = self.mixture.shapes
            total += a * special.log_expit(odds) + b * special.log_expit(-odds)
            total -= special.betaln(a, b)
        return np.asarray(total)

    def inclusion(self, points: Matrix) -> Matrix:
        """The probability of the slab, as (point, coefficient)."""
        spike, slab = self.given(points)[0]
        return np.asarray(special.expit(slab - spike))

    def cut(self, values: np.ndarray) -> list[np.ndarray]:
        """Cut ``values`` into blocks of rows, so that temporaries stay small."""
        return np.array_split(values, 1 + len(values) * self.norms.size // _BLOCK)


def solve(
    gibbs: RegressionGibbs, mixture: Mixture, rng: Generator, count: int
) -> tuple[Outcome, float]:
    """Independent draws with the inclusion probabilities, and the log marginal likelihood."""
    posterior = _Posterior(Linear.of(gibbs), mixture)
    quadrature = Quadrature(posterior.log_density, posterior.starts())
    blocks = zip(*map(posterior.cut, quadrature.nodes()), strict=True)
    probability = sum(weights @ posterior.inclusion(nodes) for nodes, weights in blocks)

    points = quadrature.draw(rng, count)
    log_noise, log_global, odds = posterior.complete(points)[..., 0]
    included = rng.random((count, gibbs.shrunk)) < posterior.inclusion(points)
    noise, variance = np.exp(log_noise), np.where(included, *posterior.given(points)[1][::-1])
    shrunk = rng.normal(variance * posterior.scores / noise[:, None], np.sqrt(variance))
    coef = np.hstack([posterior.errors.draw_unshrunk(rng, noise), shrunk])
    zeros = np.zeros(shrunk.shape)
    latent = Latent(np.exp(log_global), zeros, zeros, included, special.expit(odds))
    outcome = Outcome(to_states(gibbs, rng, coef, noise, latent))
    outcome.statistics["inclusion_probability"] = ("shrunk",), np.minimum(probability, 1.0)
    return outcome, quadrature.log_integral
