"""``method="cavi"`` for ``dynamics="spike_slab"``: Koop and Korobilis' dynamic selection.

A random walk and a static spike and slab combine into one transition, which a smoother can take.
Each round sets the indicators' probabilities from the smoothed means, and the error variance from
the smoothed errors, discounted if it is stochastic. The hyperparameters are those at which the two
transitions match the model's spike and slab. The rounds climb no bound, so there is no ELBO.
"""

import math

import numpy as np
import pymc as pm
import xarray as xr
from numpy.random import Generator
from scipy import special

from bayes_shrink._warn import warn, warn_cut_short
from bayes_shrink.blocks.statespace import kalman
from bayes_shrink.engine.direct import call
from bayes_shrink.engine.kernel import Matrix, Vector, kernel
from bayes_shrink.engine.sweep import Arrays
from bayes_shrink.inference.ascent import Monitor
from bayes_shrink.inference.groups import sampled_groups
from bayes_shrink.inference.settings import Settings
from bayes_shrink.models.tvp.forms.spike_slab import SpikeSlab
from bayes_shrink.models.tvp.likelihood import regression_line
from bayes_shrink.models.tvp.sampler import TvpGibbs
from bayes_shrink.numerics.linalg import add_multiple, dot

_DISCOUNT = 0.9
_DAMPING = 0.5  # whole steps can leave a probability alternating for ever
_TOLERANCE = 1e-4  # the largest change in a probability, or in a log variance
_SETTLING = 10  # rounds in which only the error variance moves


def obstacle(gibbs: TvpGibbs, algorithm: str) -> str | None:
    """Why dynamic selection does not apply to this model, or None if it does."""
    if not isinstance(gibbs.form, SpikeSlab):
        return "it is for bs.regression or dynamics='spike_slab'"
    return None if algorithm == "auto" else f"algorithm={algorithm!r} is for bs.regression"


def run(model: pm.Model, gibbs: TvpGibbs, settings: Settings) -> dict[str, xr.Dataset]:
    """Iterate from the slab at every date, and draw from the factors."""
    selection, changes, converged = _Selection(gibbs), list[float](), False
    with Monitor(settings) as monitor:
        try:
            while not converged and monitor.running(len(changes)):
                changes.append(selection.improve(selects=len(changes) >= _SETTLING))
                converged = len(changes) > _SETTLING and changes[-1] < _TOLERANCE
        except KeyboardInterrupt:
            warn_cut_short(
                "The fit was interrupted, and has not converged. This is where it stood."
            )
        else:
            if not converged:
                warn(
                    f"The fit has not converged in tune={settings.tune} steps: see 'change' in its "
                    "sample_stats. Raise tune, or use method='gibbs'."
                )
    shape = settings.chains, settings.draws
    drawn = selection.draw(np.random.default_rng(settings.seed), math.prod(shape))
    variables = {name: x.reshape(*shape, *x.shape[1:]) for name, x in drawn.items()}
    groups = sampled_groups(model, gibbs, variables, settings.log_likelihood)
    groups["posterior"].attrs.update(algorithm="koop_korobilis", converged=int(converged))
    sampled = {dim: groups["posterior"][dim] for dim in ("chain", "draw")}  # ArviZ expects them
    groups["sample_stats"] = xr.Dataset({"change": ("step", changes)}, sampled)
    return groups


class _Selection:
    """The variational factors of dynamic selection, in scaled units.

    Each date's error precision is gamma, with mean 1 / ``noise``.
    """

    def __init__(self, gibbs: TvpGibbs) -> None:
        assert isinstance(gibbs.form, SpikeSlab)
        self.gibbs, self.form, self.spec = gibbs, gibbs.form, gibbs.spec
        self.x, self.y = gibbs.inside
        sigma = gibbs.known.get("shock_sd", self.spec.shock_unit) / self.spec.terms.y_unit
        self.chance, self.noise = np.ones(self.x.shape), np.full(self.y.size, sigma**2)
        self.shape = np.ones(1)

    def system(self) -> kalman.StateSpace:
        prior, constants = self.form.prior, self.form.constants
        keep, step = prior.slab_persistence, prior.step_variance
        static = (1 - self.chance) ** 2 * prior.spike_variance
        static += self.chance**2 * step / (1 - keep)
        persistence = static / (static + step / keep)
        variance = persistence * step / keep
        variance[0] /= 1 - persistence[0] ** 2
        ones, first = np.ones((self.y.size, constants.sd.size)), np.arange(self.y.size)[:, None] < 1
        return kalman.StateSpace(
            np.hstack([self.x, self.x[:, constants.places]]),
            np.hstack([persistence, ones]),
            np.hstack([variance, first * constants.sd**2]),
            np.where(self.spec.seen, self.noise, np.inf),
        )

    def improve(self, selects: bool) -> float:
        """Make one round, and return the largest change."""
        prior, (means, squares) = self.form.prior, call(_smooth, self.system(), self.y)
        chance, noise = self.chance, self.noise
        if selects:
            odds = prior.base + prior.growth * means[:, : self.x.shape[1]] ** 2
            self.chance = chance + _DAMPING * (
                np.where(prior.switches, special.expit(odds), 1.0) - chance
            )
        if (sigma := self.spec.sigma_prior) is not None:
            self.shape = np.full(1, sigma.shape + 0.5 * self.spec.seen.sum())
            scale = sigma.scale / self.spec.terms.y_unit**2 + 0.5 * squares.sum()
            self.noise = np.full(self.y.size, scale / self.shape[0])
        elif self.spec.volatility is not None:
            self._discount(squares)
        return float(
            max(np.abs(self.chance - chance).max(), np.abs(np.log(self.noise / noise)).max())
        )

    def _discount(self, squares: Vector) -> None:
        """Smooth the error variance by discounting, forwards then back (West and Harrison 1997).

        A gap holds the mean square.
        """
        usual = squares.sum() / self.spec.seen.sum()
        self.shape = np.full(self.y.size, 0.5 / (1 - _DISCOUNT))
        filtered = _average(np.where(self.spec.seen, squares, usual), usual)
        self.noise = 1 / _average(1 / filtered[::-1], 1 / filtered[-1])[::-1]

    def draw(self, rng: Generator, count: int) -> Arrays:
        terms, size, system = self.spec.terms, self.x.shape[1], self.system()
        paths, constant = np.empty((count, *self.x.shape)), np.zeros((count, size))
        for k in range(count):
            (drawn,) = call(_draw, rng, system, self.y)
            constant[k, self.form.constants.places] = drawn[0, size:]
            paths[k] = drawn[:, :size] + constant[k]
        values, noise = terms.named(paths) | terms.named(constant, "_constant"), self.noise
        if "shock_sd" not in self.gibbs.known:
            noise = noise * self.shape / rng.standard_gamma(self.shape, (count, self.shape.size))
            values["shock_sd"] = terms.y_unit * np.sqrt(noise[:, 0])
        values["sigma"] = sigma = terms.y_unit * np.sqrt(noise) * np.ones((count, 1))
        values["beta_included"] = np.tile(self.form.included(self.chance), (count, 1, 1))
        gaps = ~self.spec.seen
        values["y_missing"] = rng.normal(
            regression_line(self.gibbs.X, values)[:, gaps], sigma[:, gaps]
        )
        return {name: x for name, x in values.items() if name in self.gibbs.shapes}


def _average(values: Vector, start: float) -> Vector:
    """The exponentially weighted average at each date."""
    from scipy import signal  # which is slow to import

    weights = [1 - _DISCOUNT], [1, -_DISCOUNT]
    return np.asarray(signal.lfilter(*weights, values, zi=[_DISCOUNT * start])[0])


@kernel
def _draw(rng: Generator, system: kalman.StateSpace, y: Vector) -> tuple[Generator, Matrix]:
    return rng, kalman.draw_paths(rng, system, y)


@kernel
def _smooth(system: kalman.StateSpace, y: Vector) -> tuple[Matrix, Vector]:
    """The states' means, and each error's expected square, by the disturbance smoother."""
    gains, size = kalman.find_gains(system), system.x.shape[1]
    means = kalman.paths_of(system, kalman.mean_shocks(system, gains, y))
    later, pull, squares = np.zeros((size, size)), np.empty(size), np.zeros(y.size)
    for t in range(y.size - 1, -1, -1):
        x, noise, keep = system.x[t], system.noise[t], system.persistence[t]
        for i in range(size):
            pull[i] = dot(later[i], gains.gain[t])
        precision = gains.precision[t] + dot(gains.gain[t], pull)
        if noise < math.inf:
            squares[t] = (y[t] - dot(x, means[t])) ** 2 + max(
                noise * (1.0 - noise * precision), 0.0
            )
        for i in range(size):
            add_multiple(later[i], precision * x[i] - pull[i], x)
            add_multiple(later[i], -x[i], pull)
            for j in range(size):
                later[i, j] *= keep[i] * keep[j]
    return means, squares
