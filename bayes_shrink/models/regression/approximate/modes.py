"""One step of EM towards a posterior mode.

Local variances and indicators are integrated out. sigma^2, a slab's variance and the inclusion
probability are maximised over, on the log and the logit scale. Under conjugate scaling the density
is that of beta / sigma. In that of beta, each coefficient would count as a row fitted without
error, which pulls sigma to zero when p > n (Moran, Rockova and George 2019).
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import special
from scipy.linalg import lapack

from bayes_shrink.engine.direct import call
from bayes_shrink.engine.kernel import Matrix, Vector, kernel
from bayes_shrink.inference.ascent import Step
from bayes_shrink.models.regression.approximate.densities import Density
from bayes_shrink.models.regression.approximate.gaussian import Gaussian
from bayes_shrink.models.regression.approximate.grids import LOG_TWO_PI
from bayes_shrink.models.regression.view import Linear
from bayes_shrink.numerics import laws
from bayes_shrink.numerics.linalg import add_multiple, dot
from bayes_shrink.priors.machinery.mixture import Mixture

_PASSES = 5


class Point(NamedTuple):
    """A point of EM: all coefficients, sigma^2, the global variance and the shared log odds."""

    coef: Vector
    noise: float
    global_variance: float
    odds: float


class Expectation(NamedTuple):
    """The prior at a point. Arrays have a row for the slab, and one for any spike."""

    log_density: Vector
    shares: Matrix
    precisions: Matrix
    """The precisions of the normals that touch each part's density from below."""
    variances: Matrix
    """The variance of each part, (part, 1)."""


class Modes:
    """EM's step and objective. A variance all coefficients share is held, as its mode may be 0."""

    def __init__(self, linear: Linear, mixture: Mixture) -> None:
        self.linear, self.mixture = linear, mixture
        self.parts = list(filter(None, (mixture.slab, mixture.spike)))
        self.densities = [Density(part) for part in self.parts]
        self.laplace = np.array([density.laplace for density in self.densities])
        self.law = laws.fixed() if self.parts[-1].scaled else mixture.scale.law()
        self.columns = np.ascontiguousarray(linear.X.T)
        self.errors = np.sqrt(linear.first_noise() / linear.norms)

    def flatten(self, point: Point) -> Vector:
        """Write a point as one vector, with the coefficients in standard errors."""
        shared = math.log(point.noise), math.log(point.global_variance), point.odds
        return np.append(point.coef / self.errors, shared)

    def expect(self, point: Point, values: Vector | None = None) -> Expectation:
        """The E step: evaluate the prior at the point's shrunk coefficients, or at ``values``."""
        values = point.coef[self.linear.unshrunk :] if values is None else values
        unit, odds = self.linear.unit(point.noise), self.mixture.odds + point.odds
        variances = np.array(
            [[x.variance * point.global_variance**x.scaled * unit] for x in self.parts]
        )
        terms = [
            density(values**2 / v) for density, v in zip(self.densities, variances, strict=True)
        ]
        logs, precisions = np.swapaxes(terms, 0, 1)
        logs -= 0.5 * np.log(variances)
        if len(self.parts) > 1:
            logs[0] += special.log_expit(odds)
            logs[1] += special.log_expit(-odds)
        total = np.logaddexp.reduce(logs)
        return Expectation(total, np.exp(logs - total), precisions / variances, variances)

    def step(self, flat: Vector) -> Step[Point]:
        """Update the coefficients, and then what they share."""
        point = Point(flat[:-3] * self.errors, math.exp(flat[-3]), math.exp(flat[-2]), flat[-1])
        point = point._replace(coef=self._coefficients(point))
        if len(self.parts) > 1:
            point = point._replace(coef=self._change_part(point))
        point = self._shared(point)
        return Step(self.flatten(point), self.log_posterior(point), point)

    def log_posterior(self, point: Point) -> float:
        """The log density of y and the point."""
        linear, unshrunk = self.linear, point.coef[: self.linear.unshrunk]
        total: Any = self.expect(point).log_density.sum()
        total -= 0.5 * (self._rss(point) / point.noise + linear.n_obs * math.log(point.noise))
        total -= 0.5 * (unshrunk @ unshrunk + (linear.n_obs + unshrunk.size) * LOG_TWO_PI)
        total += 0.5 * linear.shrunk * math.log(linear.unit(point.noise))
        for law, variance in ((linear.noise_law, point.noise), (self.law, point.global_variance)):
            total += laws.log_densities(law, np.log(variance)) if law.size else 0.0
        if (shapes := self.mixture.shapes) is not None:
            total += special.log_expit([point.odds, -point.odds]) @ shapes - special.betaln(*shapes)
        return float(total)

    def _rss(self, point: Point) -> float:
        return float(np.sum((self.linear.y - point.coef @ self.columns) ** 2))

    def _penalties(self, prior: Expectation) -> tuple[Matrix, Matrix]:
        """Each part's penalties: the weights of half a coefficient's square and of its size."""
        laplace = self.laplace[:, None]
        return prior.precisions * ~laplace, laplace / np.sqrt(prior.variances)

    def _coefficients(self, point: Point) -> Vector:
        """The M step: ridge, which cannot reach or leave zero, then thresholding if Laplace."""
        linear, prior = self.linear, self.expect(point)
        variances = 1.0 / np.sum(prior.shares * prior.precisions, axis=0)
        moves = variances * self.information(point) > 1e-30
        live = np.append(np.ones(linear.unshrunk, bool), moves)
        coef = np.zeros(live.size)
        if live.any():
            X = linear.X[:, live]
            gram = X.T @ X if X.shape[1] <= len(X) else np.empty((0, 0))
            reduced = replace(linear, X=X, norms=linear.norms[live], gram=gram)
            coef[live] = Gaussian(reduced, variances[moves], point.noise).mean
        if not self.laplace.any():
            return coef
        square, absolute = (np.sum(prior.shares * x, axis=0) for x in self._penalties(prior))
        square = point.noise * np.append(np.ones(linear.unshrunk), square)
        absolute = point.noise * np.append(np.zeros(linear.unshrunk), absolute)
        data = self.columns, linear.norms, linear.y - coef @ self.columns
        return _hold_signs(
            linear, call(_threshold, *data, coef, square, absolute)[0], square, absolute
        )

    def information(self, point: Point) -> Vector:
        """The data's precision about each shrunk coefficient, given the others."""
        return self.linear.norms[self.linear.unshrunk :] / point.noise

    def _change_part(self, point: Point) -> Vector:
        """Make the one jump between spike and slab that gains most. EM alone seldom crosses."""
        first, coef, information = self.linear.unshrunk, point.coef.copy(), self.information(point)
        residual = self.linear.y - coef @ self.columns
        free = coef[first:] + self.columns[first:] @ residual / self.linear.norms[first:]
        square, absolute = self._penalties(self.expect(point, free))
        pull = np.maximum(information * np.abs(free) - absolute, 0.0)
        options = np.vstack([coef[first:], np.sign(free) * pull / (information + square)])
        heights = np.array([self.expect(point, values).log_density for values in options])
        heights -= 0.5 * information * (options - free) ** 2
        option, j = np.unravel_index(np.argmax(heights - heights[0]), heights.shape)
        coef[first + j] = options[option, j]
        return coef

    def _shared(self, point: Point) -> Point:
        linear, prior = self.linear, self.expect(point)
        squares = (prior.shares * prior.precisions) @ point.coef[linear.unshrunk :] ** 2
        counts, (_, noise, global_variance, odds) = prior.shares.sum(axis=1), point
        if self.law.size:
            global_variance = (2 * self.law[2] + global_variance * squares[0]) / (
                counts[0] - 2 * self.law[0]
            )
            squares[0] *= point.global_variance / global_variance
        if not linear.known:
            shape, scale = linear.noise_prior
            total = self._rss(point) + 2 * scale + linear.conjugate * noise * squares.sum()
            noise = total / (linear.n_obs + 2 * shape)
        if self.mixture.shapes is not None:
            odds = math.log(np.divide(*(self.mixture.shapes + counts)))
        return Point(point.coef, linear.check_noise(noise), global_variance, odds)


def _hold_signs(linear: Linear, coef: Vector, square: Vector, absolute: Vector) -> Vector:
    """Minimise the elastic net with signs held, a quadratic, stopping where one turns zero.

    Correlated columns need this, for thresholding creeps along them.
    """
    for _ in range(_PASSES):
        if not 0 < (live := np.flatnonzero(coef)).size <= linear.y.size:
            break
        X, values = linear.X[:, live], coef[live]
        slope = (
            (linear.y - X @ values) @ X - square[live] * values - absolute[live] * np.sign(values)
        )
        root, failed = lapack.dpotrf(X.T @ X + np.diag(square[live]))
        if failed or np.min(np.diag(root) ** 2 / linear.norms[live]) < 1e-12:
            break
        move = lapack.dpotrs(root, slope)[0]
        crossed = np.where(absolute[live] > 0, -move / values, 0.0)
        coef[live] += move / max(crossed.max(), 1.0)
        if crossed.max() <= 1.0:
            break
        coef[live[crossed.argmax()]] = 0.0
    return coef


@kernel
def _threshold(
    columns: Matrix, norms: Vector, before: Vector, start: Vector, square: Vector, absolute: Vector
) -> Vector:
    """Coordinate descent on an elastic net with penalties of its own for each coefficient."""
    coef, residual = start.copy(), before.copy()
    for _ in range(_PASSES):
        for j in range(coef.size):
            score = dot(columns[j], residual) + norms[j] * coef[j]
            new = math.copysign(max(abs(score) - absolute[j], 0.0), score) / (norms[j] + square[j])
            if new != coef[j]:
                add_multiple(residual, coef[j] - new, columns[j])
            coef[j] = new
    return coef
