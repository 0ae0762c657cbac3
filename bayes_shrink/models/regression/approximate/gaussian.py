"""The posterior of all coefficients under independent normal priors, for any shape of X."""

import numpy as np
from numpy.random import Generator
from scipy.linalg import blas, lapack, solve_triangular

from bayes_shrink.engine.kernel import Matrix, Vector
from bayes_shrink.models.regression.view import Linear


class Gaussian:
    """The normal posterior of all coefficients, given the error variance ``noise``.

    ``variances`` and ``centres`` are the prior's, for the shrunk coefficients.
    """

    def __init__(
        self, linear: Linear, variances: Vector, noise: float, centres: Vector | None = None
    ) -> None:
        self.linear, self.noise, self.tall = linear, noise, bool(linear.gram.size)
        self.sds = np.sqrt(np.concatenate([np.ones(linear.unshrunk), variances]))
        self.weights = self.sds / np.sqrt(noise)
        # In the smaller dimension, root root' = I + the inner products of the weighted X.
        if self.tall:
            product = linear.gram * self.weights * self.weights[:, None]
        else:
            self.weighted = linear.X * self.weights
            product = self.weighted @ self.weighted.T
        product.flat[:: len(product) + 1] += 1.0
        self.root, failed = lapack.dpotrf(product, lower=True)
        if failed or np.min(np.diag(self.root) ** 2 / np.diag(product)) < 1e-7:
            rows = linear.X * self.weights if self.tall else self.weighted.T
            self.root = np.linalg.qr(np.vstack([rows, np.eye(len(product))]), mode="r").T

        self.mean = np.zeros(self.sds.size)
        if centres is not None:
            self.mean[linear.unshrunk :] = centres
        self.mean += self.sds * self._solve((linear.y - linear.X @ self.mean) / np.sqrt(noise))
        self.rss = float(np.sum((linear.y - linear.X @ self.mean) ** 2))

    def shares(self) -> tuple[Vector, Vector]:
        """How much of each prior variance is left, and how much the data take away."""
        inverse = lapack.dtrtri(self.root, lower=True)[0]
        if self.tall:
            left = np.einsum("ij,ij->j", inverse, inverse)
            return left, 1.0 - left
        whitened = blas.dtrmm(1.0, inverse, self.weighted, lower=True)
        taken = np.einsum("ij,ij->j", whitened, whitened)
        return np.maximum(1.0 - taken, 1e-16), taken

    def standard_covariance(self, chosen: np.ndarray) -> Matrix:
        """The posterior covariance of the ``chosen`` coefficients, each over its prior sd."""
        if not self.tall:
            whitened = solve_triangular(self.root, self.weighted[:, chosen], lower=True)
            return np.asarray(np.eye(chosen.size) - whitened.T @ whitened)
        inverse = solve_triangular(self.root, np.eye(self.sds.size)[:, chosen], lower=True)
        return np.asarray(inverse.T @ inverse)

    def entropy(self) -> float:
        """The entropy of the posterior, in nats."""
        volume = np.log(self.sds).sum() - np.log(np.abs(np.diag(self.root))).sum()
        return float(volume + 0.5 * self.sds.size * (1 + np.log(2 * np.pi)))

    def draw(self, rng: Generator, count: int) -> Matrix:
        """Draw ``count`` rows: by Rue (2001) if X is tall, or else Bhattacharya et al. (2016)."""
        draws = rng.standard_normal((self.sds.size, count)).T  # laid out as `draw_each_row` is
        if self.tall:
            draws = solve_triangular(self.root, draws.T, trans="T", lower=True).T
        else:
            errors = rng.standard_normal((count, len(self.root)))
            draws -= self._solve(self.weighted @ draws.T + errors.T).T
        draws *= self.sds
        draws += self.mean
        return draws

    def _solve(self, target: np.ndarray) -> np.ndarray:
        """The ridge estimate on the weighted X."""
        if self.tall:
            return lapack.dpotrs(self.root, self.weights * (target @ self.linear.X), lower=True)[0]
        return self.weighted.T @ lapack.dpotrs(self.root, target, lower=True)[0]
