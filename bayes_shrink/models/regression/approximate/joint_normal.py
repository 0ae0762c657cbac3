"""CAVI for a scale mixture: one normal for all coefficients, and a factor for each variance.

Each local variance has one factor, with no auxiliary variables, which for the horseshoe is what
Neville, Ormerod and Wand (2014) advise.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayes_shrink.engine.kernel import Matrix, Vector
from bayes_shrink.inference.ascent import Step
from bayes_shrink.models.regression.approximate.densities import Density
from bayes_shrink.models.regression.approximate.factors import VarianceFactor, hasten, scale_factor
from bayes_shrink.models.regression.approximate.gaussian import Gaussian
from bayes_shrink.models.regression.approximate.grids import LOG_TWO_PI, Grid, latent_at
from bayes_shrink.models.regression.view import Linear
from bayes_shrink.numerics.categorical import draw_each_row
from bayes_shrink.priors.machinery.mixture import Latent, Mixture


class Factors(NamedTuple):
    """The variational factors of `JointNormal`.

    ``squares`` are the coefficients' mean squares at unit scale, which define the local factors.
    """

    coefficients: Gaussian
    squares: Vector
    global_variance: VarianceFactor
    noise: VarianceFactor

    @property
    def mean(self) -> Vector:
        """The posterior mean of all coefficients."""
        return self.coefficients.mean


class JointNormal:
    """CAVI with one normal for all coefficients, as a step from one point to the next.

    A point holds logs of harmonic means: of each local variance, the global one, and sigma^2.
    """

    def __init__(self, linear: Linear, mixture: Mixture) -> None:
        self.linear, self.mixture, self.density = linear, mixture, Density(mixture.slab)

    def start(self) -> Vector:
        """A start where the prior could explain all of y. A tighter one may settle at no effect."""
        linear, scale = self.linear, self.mixture.scale
        noise = linear.first_noise()
        each = 10 * (linear.y @ linear.y) / linear.norms[linear.unshrunk :] / linear.unit(noise)
        each /= linear.shrunk
        global_variance = float(np.median(each)) if scale.law().size else scale.typical**2
        return np.log([*(each / global_variance), global_variance, noise])

    def step(self, point: Vector) -> Step[Factors]:
        """Update the coefficients, the local variances, the global one, and sigma^2, in turn."""
        linear, values, p = self.linear, np.exp(point), self.linear.shrunk
        global_variance, noise, unit = (
            values[-2],
            linear.check_noise(values[-1]),
            linear.unit(values[-1]),
        )
        normal = Gaussian(linear, values[:-2] * global_variance * unit, noise)
        left, taken = normal.shares()
        unshrunk, squares = np.split(normal.mean**2 + left * normal.sds**2, [linear.unshrunk])

        scaled = squares / (global_variance * unit)
        local = self.density(scaled)
        weighted = float(squares @ local.precision)
        shared = scale_factor(self.mixture, p, weighted / unit)
        tied = linear.conjugate * weighted * shared.precision
        residual = normal.rss + noise * taken.sum()
        errors = VarianceFactor(
            linear.noise_law, linear.known, linear.n_obs + linear.conjugate * p, residual + tied
        )
        elbo = normal.entropy() + local.log_density.sum() + 0.5 * scaled @ local.precision
        elbo += shared.log_integral + errors.log_integral + 0.5 * tied / unit
        elbo -= 0.5 * (unshrunk.sum() + (linear.n_obs + linear.unshrunk) * LOG_TWO_PI)
        following = -np.log(np.append(local.precision, [shared.precision, errors.precision]))
        tally = p, taken[linear.unshrunk :].sum()
        extra = hasten(linear, self.mixture, (following - point)[-2:], tally)
        shortcut = following + np.append(np.zeros(p), extra)
        return Step(following, float(elbo), Factors(normal, scaled, shared, errors), shortcut)

    def draw(self, rng: Generator, factors: Factors, count: int) -> tuple[Matrix, Latent]:
        """Draw all coefficients and the prior's latent variables from the factors."""
        shares = Grid(self.mixture.slab).posterior(factors.squares)[1]
        nodes = draw_each_row(rng, shares, count)
        global_variance = factors.global_variance.draw(rng, count)
        latent = latent_at(rng, self.mixture, nodes, global_variance, np.ones(count))
        return factors.coefficients.draw(rng, count), latent
