"""``dynamics="spike_slab"``: paths that switch between a spike and an autoregressive slab."""

from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.random import Generator
from scipy import special

from bayes_shrink.blocks.block import as_arrays, pick
from bayes_shrink.engine.kernel import Matrix, Symbolic, Vector
from bayes_shrink.engine.sweep import Arrays, Symbols
from bayes_shrink.models.tvp.constants import Constants
from bayes_shrink.models.tvp.form import Form, Moves, Past, Projection, Setting, at_zero
from bayes_shrink.models.tvp.moves.noise import noise_of
from bayes_shrink.models.tvp.moves.switching import (
    Switching,
    draw_steady,
    move_slabs,
    scan_switching,
    switching,
    switching_residual,
)
from bayes_shrink.models.tvp.terms import Array


class SpikeSlab(Form):
    """The dynamic spike-and-slab form, with its indicators summed out.

    ``beta_included`` is their probability given the paths.
    """

    default_prior, selects = None, True

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self.constants, self.prior = (
            Constants(setting),
            switching(self.terms.shrunk, **self.options),
        )

    def build(self) -> Any:
        paths = pm.CustomDist(
            "state_raw",
            np.zeros(self.shape),
            class_name="DynamicSpikeAndSlab",
            signature="(t,n)->(t,n)",
            random=partial(_draw, self.prior),
            logp=partial(_logp, self.prior),
            support_point=at_zero,
            dims=("time", "term"),
        )
        spike, slab, _ = _densities(self.prior, paths, pt)
        included = self.included(pt.sigmoid(slab - spike))
        pm.Deterministic("beta_included", included, dims=("time", "predictor"))
        return self.constants.build() + paths

    def included(self, chances: Any) -> Any:
        """The predictors' inclusion probabilities. A kept predictor is always in."""
        return (chances * self.terms.shrunk + ~self.terms.shrunk)[..., self.terms.first :]

    def moves(self) -> Moves:
        return _moves

    def data(self, x: Matrix, y: Vector) -> Arrays:
        own = {"x": x, "places": self.constants.places, "variances": self.constants.sd**2}
        windows = {"short_window": np.asarray(8), "long_window": np.asarray(32)}
        return own | windows | as_arrays(self.prior)

    def initial_state(self, rng: Generator, variance: float) -> Arrays:
        """A state in the slab, which is easier to leave than to find."""
        size = self.shape[1]
        level = rng.choice([-1, 1], size) * (
            4 * self.options["spike_sd"] + self.options["state_sd"]
        )
        return {"paths": np.tile(level, (self.shape[0], 1)), "constant": np.zeros(size)}

    def record(self) -> list[str]:
        return ["paths", "constant"]

    def to_variables(self, draws: Arrays) -> tuple[Array, Arrays]:
        spike, slab, _ = _densities(self.prior, draws["paths"], np)
        own = {
            "state_raw": draws["paths"],
            "beta_included": self.included(special.expit(slab - spike)),
        }
        values = own | self.constants.unshrunk_variables(draws["constant"])
        return draws["constant"][..., None, :] + draws["paths"], values

    def from_variables(self, values: Arrays) -> Arrays:
        return {"paths": values["state_raw"], "constant": self.constants.read(values)}

    @staticmethod
    def project(rng: Generator, past: Past, steps: int) -> Projection:
        constant, unit = past.constant[:, None], past.terms.unit
        start = (past.last - past.constant) / unit
        paths, mean, variance = _run(
            switching(past.terms.shrunk, **past.options), rng, start, steps
        )
        return Projection(constant + paths * unit, constant + mean * unit, variance * unit**2)


def _moves(rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols, Symbolic]:
    given, prior = (data["x"], data["y"], noise_of(state, data)), pick(Switching, data)
    constants = data["places"], data["variances"]
    rng, paths, constant = draw_steady(rng, *given, state["paths"], *constants, prior)
    rng, paths = move_slabs(rng, *given, paths, constant, prior, data["short_window"])
    rng, paths = scan_switching(rng, *given, paths, constant, prior)
    rng, paths = move_slabs(rng, *given, paths, constant, prior, data["long_window"])
    residual = switching_residual(data["x"], data["y"], paths, constant)
    return rng, state | {"paths": paths, "constant": constant}, residual


def _densities(prior: Switching, paths: Any, xp: Any) -> tuple[Any, Any, Any]:
    """The log densities of the spike and of the slab times its odds, and those log odds."""
    previous = xp.concatenate([0 * paths[..., :1, :], paths[..., :-1, :]], axis=-2)
    first = xp.arange(paths.shape[-2])[:, None] < 1
    odds = xp.where(first, prior.first_odds, prior.base + prior.growth * previous**2)
    wide = prior.step_variance / (1 - first * np.float64(prior.slab_persistence**2))
    spike = paths**2 / prior.spike_variance + np.log(2 * np.pi * prior.spike_variance)
    slab = (paths - prior.slab_persistence * previous) ** 2 / wide + xp.log(2 * np.pi * wide)
    return -0.5 * spike, odds - 0.5 * slab, odds


def _logp(prior: Switching, paths: Any, zeros: Any) -> Any:
    spike, slab, odds = _densities(prior, paths, pt)
    either = pt.maximum(spike, slab) + pt.softplus(-pt.abs(spike - slab)) - pt.softplus(odds)
    return pt.sum(pt.where(prior.switches, either, slab - odds))


def _run(prior: Switching, rng: Generator, now: Array, steps: int) -> Projection:
    ahead = Projection(*np.empty((3, len(now), steps, now.shape[1])))
    for step in range(steps):
        slab = rng.random(now.shape) < special.expit(prior.base + prior.growth * now**2)
        slab |= ~prior.switches
        ahead.mean[:, step] = mean = slab * prior.slab_persistence * now
        ahead.variance[:, step] = variance = np.where(
            slab, prior.step_variance, prior.spike_variance
        )
        ahead.paths[:, step] = now = rng.normal(mean, np.sqrt(variance))
    return ahead


def _draw(prior: Switching, zeros: Any, rng: Any = None, size: Any = None) -> Array:
    """Draw paths from the prior. It is stationary, so they may start a date before the first."""
    dates, terms = zeros.shape[-2:]
    shape = (int(np.prod(size or ())), terms)
    wide = prior.step_variance / (1 - prior.slab_persistence**2)
    slab = (rng.random(shape) < special.expit(prior.first_odds)) | ~prior.switches
    start = rng.normal(0.0, np.sqrt(np.where(slab, wide, prior.spike_variance)))
    return _run(prior, rng, start, dates).paths.reshape(*(size or ()), dates, terms)
