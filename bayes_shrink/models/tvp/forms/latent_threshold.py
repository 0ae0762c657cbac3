"""``dynamics="latent_threshold"``: AR(1) paths that count as zero within a threshold."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.random import Generator

from bayes_shrink.blocks.block import as_arrays, pick
from bayes_shrink.engine.kernel import Matrix, Symbolic, Vector
from bayes_shrink.engine.sweep import Arrays, Symbols
from bayes_shrink.models.tvp.form import Form, Moves, Past, Projection, Setting
from bayes_shrink.models.tvp.moves.noise import noise_of
from bayes_shrink.models.tvp.moves.threshold import (
    ThresholdPrior,
    draw_active,
    scan_thresholded,
    threshold_residual,
)
from bayes_shrink.models.tvp.terms import Array
from bayes_shrink.priors.machinery.paths import build_paths
from bayes_shrink.priors.machinery.scales import RootInverseGamma


class LatentThreshold(Form):
    """The latent threshold form. ``state["own"]`` has a row of `PathParameters` for each term."""

    default_prior, selects = None, True
    jumps = "a coefficient jumps to zero at its threshold"

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self.shrunk, self.unit = self.terms.shrunk, self.terms.unit
        self.mean_sd = np.where(self.shrunk, self.options["mean_sd"], self.terms.wide)

    def build(self) -> Any:
        (shape, scale), size = self.options["variance_prior"], self.shape[1]
        mean = self.mean_sd * pm.Normal("state_mean_raw", dims="term")
        half = pm.Beta(
            "state_persistence_raw", *np.array(self.options["persistence_prior"]), dims="term"
        )
        step = RootInverseGamma(
            np.full(size, shape), scale * self.unit**2, (scale / shape) ** 0.5 * self.unit
        ).build("state_sd", dims="term")
        share = pm.Beta("threshold_raw", 1.0, 1.0, dims=self.terms.shrunk_dim)
        standard = build_paths("state_raw", 2 * half - 1, 4 * half * (1 - half), ("time", "term"))
        own = (
            mean,
            2 * half - 1,
            step / self.unit,
            pt.zeros(size)[np.flatnonzero(self.shrunk)].set(share),
        )
        paths, values = self._derived(mean + own[2] * standard, *own, pt)
        dims = {"threshold": self.terms.shrunk_dim, "state_latent": ("time", "term")}
        dims["beta_included"] = ("time", "predictor")
        for name, value in values.items():
            pm.Deterministic(name, value, dims=dims.get(name, "term"))
        return paths

    def _derived(
        self, latent: Any, mean: Any, persistence: Any, step: Any, share: Any, xp: Any
    ) -> tuple[Any, dict[str, Any]]:
        """The coefficients and the deterministic variables, in NumPy or PyTensor."""
        bound = xp.abs(mean) + self.options["reach"] * step / xp.sqrt(1 - persistence**2)
        threshold = share * bound * self.shrunk
        active = xp.abs(latent) >= threshold[..., None, :]
        return latent * active, {
            "state_mean": mean * self.unit,
            "state_persistence": persistence,
            "state_latent": latent * self.unit,
            "threshold": (threshold * self.unit)[..., np.flatnonzero(self.shrunk)],
            "beta_included": active[..., self.terms.first :].astype("int8"),
        }

    def moves(self) -> Moves:
        return _moves

    def data(self, x: Matrix, y: Vector) -> Arrays:
        shapes = np.array(self.options["persistence_prior"])
        variance = self.options["variance_prior"]
        prior = ThresholdPrior(
            self.mean_sd, self.shrunk, shapes, variance[0], variance[1], self.options["reach"]
        )
        return as_arrays(prior) | {"x": x}

    def initial_state(self, rng: Generator, variance: float) -> Arrays:
        """A random state with low thresholds, so that the data can move every path."""
        size, (shape, scale) = self.shape[1], self.options["variance_prior"]
        mean = rng.normal(0.0, (variance / size) ** 0.5, size)
        step = np.sqrt(scale / shape * rng.lognormal(size=size))
        own = np.column_stack([mean, rng.uniform(0.8, 0.98, size), step, rng.uniform(0, 0.1, size)])
        return {"own": own, "latent": mean + step * rng.standard_normal(self.shape)}

    def record(self) -> list[str]:
        return ["own", "latent"]

    def to_variables(self, draws: Arrays) -> tuple[Array, Arrays]:
        mean, persistence, step, share = np.moveaxis(draws["own"], -1, 0)
        paths, values = self._derived(draws["latent"], mean, persistence, step, share, np)
        return paths, values | {
            "state_mean_raw": mean / self.mean_sd,
            "state_persistence_raw": (1 + persistence) / 2,
            "state_sd": step * self.unit,
            "threshold_raw": share[..., self.shrunk],
            "state_raw": (draws["latent"] - mean[..., None, :]) / step[..., None, :],
        }

    def from_variables(self, values: Arrays) -> Arrays:
        mean, step = self.mean_sd * values["state_mean_raw"], values["state_sd"] / self.unit
        share = np.full(mean.size, 0.5)
        share[self.shrunk] = values["threshold_raw"]
        own = np.column_stack([mean, 2 * values["state_persistence_raw"] - 1, step, share])
        return {"own": own, "latent": mean + step * values["state_raw"]}

    @staticmethod
    def project(rng: Generator, past: Past, steps: int) -> Projection:
        mean, now = past.values["state_mean"], past.values["state_latent"][:, -1]
        paths, threshold = np.empty((len(now), steps, now.shape[1])), np.zeros(now.shape)
        threshold[:, past.terms.shrunk] = past.values["threshold"]
        for step in range(steps):
            now = mean + past.values["state_persistence"] * (now - mean)
            now += past.values["state_sd"] * rng.standard_normal(now.shape)
            paths[:, step] = now * (np.abs(now) >= threshold)
        return Projection(paths, paths, np.zeros(paths.shape))


def _moves(rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols, Symbolic]:
    given, prior = (data["x"], data["y"], noise_of(state, data)), pick(ThresholdPrior, data)
    rng, latent, own = scan_thresholded(rng, *given, state["latent"], state["own"], prior)
    rng, latent, own = draw_active(rng, *given, latent, own, prior)
    residual = threshold_residual(data["x"], data["y"], latent, own, prior)
    return rng, state | {"latent": latent, "own": own}, residual
