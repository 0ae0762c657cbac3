"""The best variational factors of a shared variance, and of the inclusion probability."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import special

from bayes_shrink.engine.kernel import Vector
from bayes_shrink.models.regression.view import Linear
from bayes_shrink.numerics import laws
from bayes_shrink.priors.machinery.mixture import Mixture


class VarianceFactor:
    """The variational factor of a variance v: its prior times v^(-count/2) exp(-squares / (2 v)).

    ``log_integral`` is the log of its normaliser, which is also all that the ELBO has of v.
    ``precision`` and ``log_mean`` are the means of 1 / v and log v.
    """

    def __init__(self, law: Vector, fixed: float, count: Any, squares: Any) -> None:
        self.gamma, self.step = None, 0.0
        if not law.size:
            self.x, self.weights = np.log([fixed]), np.ones(1)
            self.log_integral = -0.5 * (count * math.log(fixed) + squares / fixed)
        elif law[1] == law[3] == 0:
            shape, scale = self.gamma = 0.5 * count - law[0], law[2] + 0.5 * squares
            self.precision, self.log_mean = shape / scale, np.log(scale) - special.digamma(shape)
            self.log_integral = math.lgamma(shape) - shape * np.log(scale)
            self.log_integral -= np.nan_to_num(law[laws.CONSTANT])  # an improper law has none
            return
        else:
            self.step, centre = min(0.25, 0.8 / math.sqrt(count + 4.0)), np.log(squares / count)
            reach = 10.0 + 200.0 / count
            self.x = centre + np.arange(-6.0, reach, self.step)
            terms = laws.log_densities(law, self.x) - 0.5 * (
                count * self.x + squares * np.exp(-self.x)
            )
            self.weights = np.exp(terms - terms.max())
            self.log_integral = terms.max() + np.log(self.step * self.weights.sum())
            self.weights /= self.weights.sum()
        self.precision, self.log_mean = self.weights @ np.exp(-self.x), self.weights @ self.x

    def draw(self, rng: Generator, count: int) -> Vector:
        """Draw ``count`` variances from the factor."""
        if self.gamma is not None:
            return np.asarray(self.gamma[1] / rng.standard_gamma(self.gamma[0], count))
        nodes = rng.choice(self.x, count, p=self.weights)
        return np.exp(nodes + self.step * rng.uniform(-0.5, 0.5, count))


def scale_factor(mixture: Mixture, count: Any, squares: Any) -> VarianceFactor:
    """The variational factor of the square of the prior's shared scale."""
    return VarianceFactor(mixture.scale.law(), mixture.scale.typical**2, count, squares)


class InclusionFactor:
    """The variational factor of the inclusion probability, given each coefficient's slab share.

    ``odds`` is the mean of the log odds.
    """

    def __init__(self, mixture: Mixture, included: Vector) -> None:
        self.shapes, self.odds, self.log_integral = None, 0.0, 0.0
        if mixture.shapes is not None:
            self.shapes = np.add(mixture.shapes, [included.sum(), (1.0 - included).sum()])
            self.odds = float(np.subtract(*special.digamma(self.shapes)))
            self.log_integral = special.betaln(*self.shapes) - special.betaln(*mixture.shapes)
        elif mixture.spike is not None:
            odds = np.asarray(mixture.odds)
            self.log_integral = float(np.sum(included * odds + special.log_expit(-odds)))

    def draw(self, rng: Generator, count: int) -> Vector:
        """Draw ``count`` inclusion probabilities from the factor."""
        if self.shapes is None:
            return np.full(count, 0.5)
        return rng.beta(self.shapes[0], self.shapes[1], count)


def first_odds(mixture: Mixture) -> float:
    """The shared log odds to start from."""
    return 0.0 if mixture.shapes is None else math.log(mixture.shapes[0] / mixture.shapes[1])


def hasten(
    linear: Linear,
    mixture: Mixture,
    steps: Vector,
    scaled: Sequence[Any],
    others: Sequence[Any] = (0.0, 0.0),
) -> Vector:
    """What to add to the steps in the logs of the global variance and of sigma^2.

    Coefficients that only follow their prior hold both back, so this is the step without them.
    ``scaled`` counts the coefficients under the global variance, and how many of them the data
    determine. ``others`` counts the rest alike.
    """
    learned = mixture.scale.law().size > 0
    rows = linear.n_obs + linear.conjugate * (scaled[0] + others[0])
    noise = (
        steps[1]
        * rows
        / (linear.n_obs + linear.conjugate * (others[1] + scaled[1] * (not learned)))
    )
    global_variance = (
        steps[0] * (2 + scaled[0]) / (2 + scaled[1]) - learned * linear.conjugate * noise
    )
    return np.asarray(np.clip([global_variance, noise], -1.0, 1.0) - steps)
