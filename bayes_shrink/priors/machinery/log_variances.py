"""Stochastic volatility as PyMC variables, and as the state of `update_volatility`."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import scipy  # loads scipy.ndimage at its first use
from numpy.random import Generator

from bayes_shrink.blocks.block import as_arrays
from bayes_shrink.blocks.volatility.update import FLOOR, LEVEL, PERSISTENCE, SCALE, VolatilityPrior
from bayes_shrink.engine.kernel import Matrix, Vector
from bayes_shrink.engine.sweep import Arrays
from bayes_shrink.priors.machinery.paths import build_paths

_STEP_SIZES = (0.05, 0.2, 0.2)


@dataclass(frozen=True)
class LogVariances:
    """The prior of log variances that change over time, from ``bs.priors.volatility``.

    The fields are plain JSON, and are saved in a fit. In the methods, ``unit`` is each series'
    typical shock, in the user's units.
    """

    persistence_prior: tuple[float, float] | None
    """The shapes of the beta prior on (1 + persistence) / 2, or None for a random walk."""
    scale_sd: float
    level_sd: float
    """The prior sd of the level. Zero fixes the level at the log of the squared unit."""

    def build(self, dims: tuple[str, ...], unit: Any, prefix: str = "") -> Any:
        """Add the variables, and return ``log_variance``. ``dims`` are time and any series."""
        series, name, level = dims[1:] or None, f"{prefix}volatility", 2 * np.log(unit)
        if self.level_sd:
            level = pm.Normal(f"{name}_level", level, self.level_sd, dims=series)
        scale = pm.HalfNormal(f"{name}_scale", np.float64(self.scale_sd), dims=series)
        persistence, first = pt.ones_like(scale), pt.ones_like(scale)
        if self.persistence_prior is not None:
            shapes = np.array(self.persistence_prior)
            share = pm.Beta(f"{name}_persistence_raw", *shapes, dims=series)
            persistence = pm.Deterministic(f"{name}_persistence", 2 * share - 1, dims=series)
            first = 4 * share * (1 - share)
        path = build_paths(f"{name}_raw", persistence, first, dims)
        return pm.Deterministic(f"{prefix}log_variance", level + scale * path, dims=dims)

    def gibbs_data(self) -> Arrays:
        """The fields of `VolatilityPrior`."""
        shapes = self.persistence_prior or (1.0, 1.0)
        return as_arrays(VolatilityPrior(self.level_sd, *shapes, self.scale_sd, np.ones(3)))

    def initial_state(self, rng: Generator, shocks: Matrix) -> Arrays:
        """Start near the local size of rough ``shocks`` (series, date), given in their units."""
        logs = np.log(scipy.ndimage.gaussian_filter1d(shocks**2, 2.0) + 0.01)
        level = logs.mean(axis=1) + rng.normal(0.0, 0.3, len(logs))
        level = level if self.level_sd else np.zeros(len(logs))
        scale = rng.uniform(0.4, 1.0, len(logs)) * self.scale_sd
        walks = self.persistence_prior is None
        persistence = np.ones(len(logs)) if walks else rng.uniform(0.7, 0.95, len(logs))
        return {
            "path": (logs - level[:, None]) / max(self.scale_sd, 0.5),
            "parameters": np.column_stack([level, persistence, scale]),
            "step_sizes": np.tile(_STEP_SIZES, (len(logs), 1)),
        }

    def to_variables(self, state: Arrays, unit: Vector) -> Arrays:
        """The values of the variables that `build` made."""
        own, path = state["parameters"], np.swapaxes(state["path"], -1, -2)
        level, scale = own[..., LEVEL] + 2 * np.log(unit), own[..., SCALE]
        values = {"volatility_level": level, "volatility_scale": scale, "volatility_raw": path}
        if self.persistence_prior is not None:
            values["volatility_persistence"] = own[..., PERSISTENCE]
            values["volatility_persistence_raw"] = (1 + own[..., PERSISTENCE]) / 2
        return values | {"log_variance": level[..., None, :] + scale[..., None, :] * path}

    def from_variables(self, values: Arrays, unit: Vector) -> Arrays:
        """Return the state of one draw, less the step sizes: the inverse of `to_variables`."""
        centre, scale = 2 * np.log(unit), values["volatility_scale"]
        level = values["volatility_level"] - centre if self.level_sd else np.zeros(scale.shape)
        persistence = 2 * values.get("volatility_persistence_raw", np.ones(level.size)) - 1
        parameters = np.column_stack([level, persistence, scale])
        return {"path": np.atleast_2d(values["volatility_raw"].T).copy(), "parameters": parameters}


ANY_VOLATILITY = LogVariances(None, 1.0, 1.0)
"""A stand-in under a constant variance, whose data let one compiled sweep serve both cases."""


def floored_sd(log_variance: Any, shock_unit: Any, xp: Any = np) -> Any:
    """The standard deviation of a shock, in NumPy or PyTensor."""
    return xp.sqrt(xp.exp(log_variance) + FLOOR * shock_unit**2)


def future_log_variances(
    rng: Generator, now: Any, level: Any, persistence: Any, scale: Any, steps: int
) -> Any:
    """Simulate log variances (draw, step, ...) from each draw's last value and parameters."""
    logs = scale[:, None] * rng.standard_normal((len(now), steps, *now.shape[1:]))
    for step in range(steps):
        now = logs[:, step] = level + persistence * (now - level) + logs[:, step]
    return logs
