"""The PyMC model: level ~ N(0, level_sd^2), sigma^2 ~ IG(3, 2), and y ~ N(level, sigma^2)."""

from functools import partial

import pymc as pm

from bayes_shrink.data.description import describe_model
from bayes_shrink.inference.blueprint import attach
from bayes_shrink.priors.machinery.scales import RootInverseGamma
from tests.toy_model.sampler import SCALE, SHAPE, LevelGibbs

NAME = "level"


def level(y, *, level_sd=3.0):
    with pm.Model(coords={"obs": range(len(y))}) as model:
        data = pm.Data("y_data", y.to_numpy(float), dims="obs")
        sigma = RootInverseGamma(SHAPE, SCALE, typical=1.0).build("sigma")
        pm.Normal("y", pm.Normal("level", 0, level_sd), sigma, observed=data, dims="obs")
        describe_model({"model": NAME, "response": y.name, "level_sd": level_sd})
    attach(model, partial(LevelGibbs, level_sd))
    return model
