"""sigma^2 and the unshrunk coefficients, once the others are integrated out.

What is left is a sum of squares S, and a regression on the unshrunk columns. If their prior were
flat, sigma^2 would be inverse gamma. It is wide but proper, which multiplies that density by a
nearly constant `ErrorPosterior.log_factor`. Its mean is found by quadrature, and draws by
rejection.
"""

import math
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import special

from bayes_shrink.blocks.averaging.score import STEP, Noise
from bayes_shrink.blocks.model_space import DEPENDENT
from bayes_shrink.engine.kernel import Matrix, Vector
from bayes_shrink.models.regression.view import Linear

_NEGLIGIBLE = 1e-18  # a tail of the gamma distribution
_ROUNDS = 2000


class ErrorPosterior:
    """The posterior of sigma^2 and the unshrunk coefficients. The data may have been whitened."""

    def __init__(self, linear: Linear, columns: Matrix, y: Vector) -> None:
        left, values, right = np.linalg.svd(columns, full_matrices=False)
        used = values > DEPENDENT * values.max(initial=0.0)
        self.values, self.directions = values[used], right[used]
        self.targets = y @ left[:, used]
        self.base = float(np.sum((y - left[:, used] @ self.targets) ** 2))
        self.known, self.freedom = linear.known, linear.n_obs - self.values.size
        shape, self.scale = linear.noise_prior
        self.shape = shape + 0.5 * self.freedom
        if not self.known and (self.shape == 0 or self.scale + self.base == 0):
            raise ValueError(
                "The intercept and the kept columns fit y perfectly, so the posterior of sigma is "
                "improper. Give sigma2_prior two positive numbers."
            )
        self.log_constant = -0.5 * linear.n_obs * math.log(2 * math.pi)
        if shape and self.scale:
            self.log_constant += shape * math.log(self.scale) - math.lgamma(shape)

    def log_factor(self, variance: Any) -> Any:
        """The log density of y along the unshrunk directions."""
        spread = np.asarray(variance)[..., None] + self.values**2
        return -0.5 * np.sum(np.log(spread) + self.targets**2 / spread, axis=-1)

    def log_density(self, variance: Any, squares: Any) -> Any:
        """The joint log density of y, and of log sigma^2 if that is learned."""
        power = self.shape * np.log(variance) + (self.scale + 0.5 * squares) / variance
        return self.log_constant + self.log_factor(variance) - power

    def log_evidence(self, squares: float) -> float:
        """The log marginal likelihood: `log_density`, integrated over log sigma^2."""
        if self.known:
            return float(self.log_density(self.known, squares))
        level = self.scale + 0.5 * squares
        return float(self._log_mean_factor(np.array([level]))[0] - self.shape * math.log(level))

    def for_kernels(self, least: float) -> tuple[Noise, float]:
        """`log_evidence` from ``least`` to ``base``, and the constant that `log_noise` omits."""
        if self.known:
            return Noise(self.base, 0.0, 0.0, self.known, np.empty(0), 0.0), self.log_evidence(0.0)
        top, bottom = (math.log(self.scale + 0.5 * squares) for squares in (self.base, least))
        levels = np.exp(top - STEP * np.arange(4 + int((top - bottom) / STEP)))
        return Noise(
            self.base, self.shape, self.scale, 0.0, self._log_mean_factor(levels), top
        ), 0.0

    def draw_variance(self, rng: Generator, squares: Vector) -> Vector:
        """Draw one sigma^2 for each sum of squares, by rejection."""
        if self.known:
            return np.full(squares.size, self.known)
        levels, (low, high) = self.scale + 0.5 * squares, self._gamma_range()
        ends = (levels[:, None] / end + self.values**2 for end in (high, low))
        best = np.clip(self.targets**2, *ends)
        bound = -0.5 * np.sum(np.log(best) + self.targets**2 / best, axis=1)
        variance, waiting = np.empty(squares.size), np.arange(squares.size)
        for _ in range(_ROUNDS):
            variance[waiting] = levels[waiting] / rng.standard_gamma(self.shape, waiting.size)
            short = bound[waiting] - self.log_factor(variance[waiting])
            if not (waiting := waiting[short > rng.standard_exponential(waiting.size)]).size:
                return variance
        raise _conflict()

    def draw_unshrunk(self, rng: Generator, variance: Vector) -> Matrix:
        """Draw one vector of unshrunk coefficients for each sigma^2."""
        draws = rng.standard_normal((variance.size, self.directions.shape[1]))
        spread = variance[:, None] + self.values**2
        change = (np.sqrt(variance[:, None] / spread) - 1) * (draws @ self.directions.T)
        return np.asarray(draws + (self.values * self.targets / spread + change) @ self.directions)

    def _gamma_range(self) -> tuple[float, float]:
        low = special.gammaincinv(self.shape, _NEGLIGIBLE)
        return max(low, 1e-200), special.gammainccinv(self.shape, _NEGLIGIBLE)

    def _log_mean_factor(self, levels: Vector) -> Vector:
        """The log integral over sigma^2 of the factor, with the gamma function and the constant.

        It uses the trapezoid rule in log sigma^2.
        """
        step = min(0.25, 0.6 / math.sqrt(self.shape))
        low, high = np.log(self._gamma_range())
        x = np.arange(low, high + step, step)
        terms = self.shape * x - np.exp(x) + self.log_factor(levels[:, None] * np.exp(-x))
        top = terms.max(axis=1)
        if terms[0, [0, -1]].max() > top[0] + 0.5 * math.log(_NEGLIGIBLE):
            raise _conflict()
        return np.asarray(
            self.log_constant + top + np.log(step * np.exp(terms.T - top).sum(axis=0))
        )


def _conflict() -> ValueError:
    return ValueError(
        "The intercept or a kept coefficient lies far outside its wide prior, as when kept columns "
        "are nearly collinear, and no closed form holds. Keep fewer, or centre a variable before "
        "taking its powers."
    )
