"""The sweep, and the map between its state and the PyMC variables."""

import numpy as np
from numpy.random import Generator

from bayes_shrink.engine.kernel import Vector, kernel
from bayes_shrink.engine.sweep import Sampler
from bayes_shrink.results.scores import normal_log_density

SHAPE, SCALE = 3.0, 2.0


@kernel
def draw_both(
    rng: Generator, y: Vector, level_sd: float, variance: float
) -> tuple[Generator, float, float]:
    precision = y.size / variance + 1 / level_sd**2
    level = y.sum() / variance / precision + rng.standard_normal() / np.sqrt(precision)
    rate = SCALE + 0.5 * np.sum((y - level) ** 2)
    return rng, level, rate / rng.standard_gamma(SHAPE + 0.5 * y.size)


def sweep(rng, state, data):
    rng, level, variance = draw_both(rng, data["y"], data["level_sd"], state["variance"])
    return rng, {"level": level, "variance": variance}


class LevelGibbs:
    """See `GibbsModel`."""

    def __init__(self, level_sd, model, algorithm):
        self.y = model["y_data"].get_value()
        data = {"y": self.y, "level_sd": np.asarray(level_sd)}
        self.sampler = Sampler(sweep, data, record=("level", "variance"))

    def initial_state(self, rng):
        return {"level": np.asarray(0.0), "variance": np.asarray(rng.lognormal())}

    def to_variables(self, draws):
        return {"level": draws["level"], "sigma": np.sqrt(draws["variance"])}

    def to_statistics(self, draws):
        return {}

    def from_variables(self, values, state):
        return {"level": np.asarray(values["level"]), "variance": np.asarray(values["sigma"] ** 2)}

    def log_likelihood(self, variables):
        level, sigma = (np.asarray(variables[name])[..., None] for name in ("level", "sigma"))
        return normal_log_density(self.y, level, sigma)
