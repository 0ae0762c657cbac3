"""The normal prior with a fixed variance, through one singular value decomposition."""

import numpy as np
from numpy.random import Generator

from bayes_shrink.engine.kernel import Matrix, Vector
from bayes_shrink.models.regression.exact.errors import ErrorPosterior
from bayes_shrink.models.regression.sampler import RegressionGibbs
from bayes_shrink.models.regression.view import Linear, Outcome
from bayes_shrink.priors.machinery.mixture import Mixture


def applies(mixture: Mixture) -> bool:
    """Whether ``mixture`` is a normal prior with a fixed variance."""
    return mixture.spike is None and mixture.slab.normal and not mixture.scale.law().size


class NormalPosterior:
    """The posterior under a normal prior with a fixed variance.

    Given sigma and the unshrunk coefficients, the others are independent along `right`.
    """

    def __init__(self, linear: Linear, mixture: Mixture) -> None:
        self.linear, self.fixed = linear, linear.X[:, : linear.unshrunk]
        self.ratio = mixture.scale.typical**2 / (1.0 if linear.conjugate else linear.known or 1.0)
        """The prior variance over sigma^2."""
        self.left, self.values, self.right = np.linalg.svd(
            linear.X[:, linear.unshrunk :], full_matrices=False
        )
        self.growth = 1.0 + self.ratio * self.values**2
        both = np.column_stack([self.fixed, linear.y])
        along = self.left.T @ both
        whitened = np.vstack([both - self.left @ along, along / np.sqrt(self.growth)[:, None]])
        self.errors = ErrorPosterior(linear, whitened[:, :-1], whitened[:, -1])

    def log_evidence(self) -> float:
        """The log marginal likelihood."""
        return self.errors.log_evidence(self.errors.base) - 0.5 * float(np.log(self.growth).sum())

    def shrunk_mean(self, targets: Matrix) -> Matrix:
        """The ridge estimate for each row of ``targets``, taken as y."""
        return (targets @ self.left * (self.ratio * self.values / self.growth)) @ self.right

    def draw(self, rng: Generator, count: int) -> tuple[Matrix, Vector]:
        """Draw all coefficients, (draw, coefficient), and sigma^2, (draw,)."""
        noise = self.errors.draw_variance(rng, np.full(count, self.errors.base))
        unshrunk = self.errors.draw_unshrunk(rng, noise)
        shrunk = rng.standard_normal((count, self.linear.shrunk))
        shrunk += (shrunk @ self.right.T * (self.growth**-0.5 - 1.0)) @ self.right
        shrunk *= np.sqrt(self.ratio * noise)[:, None]
        shrunk += self.shrunk_mean(self.linear.y) - unshrunk @ self.shrunk_mean(self.fixed.T)
        return np.hstack([unshrunk, shrunk]), noise

    def predictive(self, rows: Matrix) -> tuple[Vector, Vector]:
        """The mean of new y, and its variance over sigma^2, if the unshrunk are taken as flat."""
        errors, shrunk = self.errors, rows[:, self.linear.unshrunk :]
        net = rows[:, : self.linear.unshrunk] - shrunk @ self.shrunk_mean(self.fixed.T).T
        standard, along = net @ errors.directions.T / errors.values, shrunk @ self.right.T
        own = np.sum((shrunk - along @ self.right) ** 2, axis=1) + along**2 @ (1.0 / self.growth)
        mean = shrunk @ self.shrunk_mean(self.linear.y) + standard @ errors.targets
        return mean, 1.0 + self.ratio * own + np.sum(standard**2, axis=1)


def solve(
    gibbs: RegressionGibbs, mixture: Mixture, rng: Generator, count: int
) -> tuple[Outcome, float]:
    """Independent draws, and the log marginal likelihood."""
    posterior = NormalPosterior(Linear.of(gibbs), mixture)
    coef, noise = posterior.draw(rng, count)
    scales = {
        "global_variance": np.full(count, mixture.scale.typical**2),
        "local": np.ones(gibbs.shrunk),
    }
    return Outcome({"coef": coef, "noise": noise} | scales), posterior.log_evidence()
