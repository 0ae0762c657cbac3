"""Marginal posteriors by rotation.

Rotate the data so that predictor j enters one row alone. If the other coefficients have normal
priors, the other rows give a normal prediction of their part in that row. So what the data say of
coefficient j is one normal likelihood, its *cavity*, to which the true prior is then applied. One
factorisation gives the cavities of all j, so no rotation is ever formed.
"""

import math

import numpy as np
from numpy.random import Generator
from scipy import special

from bayes_shrink.engine.kernel import Matrix, Vector
from bayes_shrink.inference.ascent import Monitor
from bayes_shrink.models.regression.approximate.factors import first_odds
from bayes_shrink.models.regression.approximate.gaussian import Gaussian
from bayes_shrink.models.regression.approximate.grids import latent_at, nodes_of
from bayes_shrink.models.regression.approximate.marginals import tilt
from bayes_shrink.models.regression.view import Linear
from bayes_shrink.numerics import laws
from bayes_shrink.priors.machinery.mixture import Latent, Mixture, Part
from bayes_shrink.priors.machinery.scales import HalfCauchy

_SETTLED = 1e-3  # the largest change in a step: in standard errors, or in a log hyperparameter
_NARROWEST, _WIDEST = 1e-6, 30.0  # a stand-in's variance, in units of the cavity's
_DAMPING, _LEAST_DAMPING = 0.7, 0.02
_AS_A_START = 15  # steps


class Cavities:
    """Normal stand-ins for the priors, the cavities that they give, and the hyperparameters."""

    def __init__(self, linear: Linear) -> None:
        self.linear, self.noise = linear, linear.first_noise()
        norms = linear.norms[linear.unshrunk :]
        variance = float(linear.y @ linear.y / norms.sum())
        self.precisions, self.shifts = np.full(norms.size, 1.0 / variance), np.zeros(norms.size)
        self.plausible = linear.y @ linear.y / norms
        self._refresh()
        self.ridge = HalfCauchy(math.sqrt(variance / linear.unit(self.noise)))

    def fit(
        self, mixture: Mixture, monitor: Monitor, *, others: bool, most: float = math.inf
    ) -> tuple[list[float], bool]:
        """Fit the cavities and hyperparameters. Returns the trace, and whether it converged.

        The stand-ins begin as the ridge prior that suits the data best. If ``others``, they then
        follow ``mixture``.
        """
        self._assume(Mixture(self.ridge, Part(laws.fixed())))
        settled = self._iterate(monitor, others=True, most=_AS_A_START if others else most)[1]
        self._assume(mixture)
        trace, converged = self._iterate(
            monitor, others=False, most=_AS_A_START if others else most
        )
        if not others:
            return trace, converged and settled
        return self._iterate(monitor, others=True, most=most)

    def _assume(self, mixture: Mixture) -> None:
        self.mixture, self.nodes = mixture, nodes_of(mixture)
        slab = self.nodes.slab
        self.spread = self.nodes.variances[
            np.searchsorted(np.cumsum(np.exp(self.nodes.log_weights[slab])), 0.5)
        ]
        self.global_variance, self.odds = mixture.scale.typical**2, first_odds(mixture)
        self._tilt()

    def _refresh(self) -> None:
        """Find the cavities."""
        first, variances = self.linear.unshrunk, 1.0 / self.precisions
        self.normal = Gaussian(self.linear, variances, self.noise, self.shifts * variances)
        left, taken = self.normal.shares()
        self.used = float(taken.sum())
        left, taken = left[first:], np.maximum(taken[first:], 1e-14)
        self.information = self.precisions * taken / left
        self.scores = self.precisions * self.normal.mean[first:] / left - self.shifts

    def _tilt(self) -> None:
        """Apply the prior to the cavities."""
        nodes = self.nodes
        self.priors = (
            nodes.variances * self.global_variance**nodes.scaled * self.linear.unit(self.noise)
        )
        odds = np.multiply.outer(np.atleast_1d(self.mixture.odds + self.odds), nodes.slab)
        self.marginals = tilt(self.information, self.scores, self.priors, nodes.log_weights + odds)

    def _iterate(
        self, monitor: Monitor, *, others: bool, most: float = math.inf
    ) -> tuple[list[float], bool]:
        """Learn the hyperparameters. With ``others``, also sigma and the stand-ins.

        That is expectation propagation (Minka 2001), damped more whenever it swings.
        """
        trace: list[float] = []
        damping, before = _DAMPING, np.zeros(self.scores.size + 3)
        try:
            while monitor.running(len(trace)) and len(trace) < most:
                changes = self._learn(damping if others else 1.0, others)
                gaps = self._match(damping) if others else np.zeros(self.scores.size)
                self._tilt()
                now = np.append(gaps, changes)
                trace.append(float(np.abs(now).max()))
                if trace[-1] < _SETTLED:
                    return trace, True
                swings = now @ before < 0 or now @ now > before @ before
                damping = float(
                    np.clip(damping * (0.85 if swings else 1.05), _LEAST_DAMPING, _DAMPING)
                )
                before = now
        except KeyboardInterrupt:
            monitor.interrupted = True
        return trace, False

    def _match(self, damping: float) -> Vector:
        """Give each stand-in the moments of its marginal. Returns how far off the means were."""
        shares, means, variances = self.marginals
        mean, information = self.marginals.mean(), self.information
        variance = np.sum(shares * (variances + (means - mean[:, None]) ** 2), axis=1)
        gaps = (mean - self.normal.mean[self.linear.unshrunk :]) * np.sqrt(information)
        precisions = 1.0 / np.maximum(variance, _NARROWEST / information) - information
        # A heavy tail can ask for a negative precision. Near-duplicates then widen each other
        # without end, unless the data's own scale bounds them.
        typical = _WIDEST * self.global_variance * self.linear.unit(self.noise) * self.spread
        widest = np.minimum(_WIDEST / information, np.maximum(self.plausible, typical))
        precisions = np.maximum(precisions, 1.0 / widest)
        shifts = mean * (information + precisions) - self.scores
        # Variances are averaged, not precisions: one near-zero variance would swamp the rest.
        old, new = (1.0 - damping) / self.precisions, damping / precisions
        self.precisions = 1.0 / (old + new)
        self.shifts = (old * self.shifts + new * shifts) * self.precisions
        self._refresh()
        return np.asarray(gaps)

    def _learn(self, damping: float, others: bool) -> Vector:
        """Step towards the hyperparameters' mode, as MacKay (1992) does. Returns the full steps."""
        linear, nodes, (shares, means, variances) = self.linear, self.nodes, self.marginals
        squares = np.sum(shares * means**2, axis=0) / np.where(self.priors > 0, self.priors, 1.0)
        counts = self.information @ (shares * variances)
        steps = np.zeros(3)
        if (law := self.mixture.scale.law()).size:
            shifts = np.linspace(-2.0, 2.0, 41)
            x = math.log(self.global_variance) + shifts
            slope = squares @ nodes.scaled * np.exp(-shifts) - counts @ nodes.scaled
            slope += (laws.log_densities(law, x + 1e-5) - laws.log_densities(law, x - 1e-5)) / 1e-5
            steps[0] = np.interp(0.0, -slope, shifts)
        if others and not linear.known:
            shape, scale = linear.noise_prior
            top = (self.normal.rss + 2 * scale) / self.noise + linear.conjugate * squares.sum()
            bottom = linear.n_obs - self.used + 2 * shape + linear.conjugate * counts.sum()
            steps[1] = math.log(top / bottom)
            if linear.conjugate and law.size:  # sigma scales the prior too, so let it only trade
                steps[0] -= steps[1] * (counts @ nodes.scaled > 2)
        if self.mixture.shapes is not None:
            size = shares.sum(axis=0) @ nodes.slab
            a, b = np.add(self.mixture.shapes, [size, linear.shrunk - size])
            steps[2] = math.log(a / b) - self.odds
        self.global_variance *= math.exp(damping * steps[0])
        self.noise = linear.check_noise(self.noise * math.exp(damping * steps[1]))
        self.odds += damping * steps[2]
        return steps

    def draw(self, rng: Generator, count: int) -> tuple[Matrix, Vector, Latent]:
        """Draw from the marginals, ranked as the stand-ins' joint draws are: a normal copula."""
        linear, first = self.linear, self.linear.unshrunk
        rows, (nodes, values) = np.arange(linear.shrunk), self.marginals.draw(rng, count)
        coef = self.normal.draw(rng, count)
        order = np.empty_like(nodes)
        ranks, ranked = (np.argsort(np.ascontiguousarray(x.T)).T for x in (coef[:, first:], values))
        order[ranks, rows] = ranked
        shrunk = values[order, rows]
        # The unshrunk coefficients follow, as they would in a regression on the rest.
        fixed = linear.X[:, :first]
        slopes = np.linalg.solve(
            fixed.T @ fixed + self.noise * np.eye(first), fixed.T @ linear.X[:, first:]
        )
        coef[:, :first] += (coef[:, first:] - shrunk) @ slopes.T
        coef[:, first:] = shrunk

        shape = linear.noise_prior[0] + 0.5 * max(linear.n_obs - self.used, 1.0)
        noise = self.noise * (
            np.ones(count) if linear.known else shape / rng.gamma(shape, size=count)
        )
        shared = (np.full(count, x) for x in (self.global_variance, special.expit(self.odds)))
        return coef, noise, latent_at(rng, self.mixture, nodes[order, rows], *shared)
