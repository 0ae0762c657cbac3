"""The PyMC model of a quantile regression, from a checked design."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pymc as pm

from bayes_shrink.data.description import describe_model
from bayes_shrink.data.design import Design
from bayes_shrink.engine.kernel import Vector
from bayes_shrink.families.asymmetric_laplace import observe
from bayes_shrink.inference.blueprint import attach
from bayes_shrink.models.quantile.copies import PerLevel
from bayes_shrink.models.quantile.sampler import QuantileGibbs
from bayes_shrink.models.regression.assembly import (
    Options,
    describe_design,
    describe_prior,
    settle,
)
from bayes_shrink.models.regression.variables import (
    build_intercept,
    build_slopes,
    name_slopes,
    predictor_axes,
)
from bayes_shrink.priors.machinery.base import Prior
from bayes_shrink.priors.machinery.own import NO_GIBBS
from bayes_shrink.priors.machinery.recipe import spelt

MODEL, FAMILY = "quantile_regression", "asymmetric_laplace"


def assemble(
    design: Design, given: Callable[..., Any], levels: Vector, options: Options
) -> pm.Model:
    """Every level has the priors of the regression that ``options`` describe."""
    spec, chosen = settle(design, given, options)
    axes, coords = predictor_axes(design.predictors, spec.kept)
    axes = axes._replace(leading=("quantile",))
    about = {
        "model": MODEL,
        "family": FAMILY,
        "quantiles": levels.tolist(),
        "standardize": spec.standardize,
        "prior_call": spelt(given, isinstance(given, Prior)),
        "sigma2_prior": options.sigma2_prior,
    }
    with pm.Model(coords={"quantile": levels, "obs": design.rows} | coords, model=None) as model:
        X = pm.Data("X", design.X, dims=("obs", "predictor"))
        y = pm.Data("y_data", np.tile(design.y, (levels.size, 1)), dims=("quantile", "obs"))
        if spec.sigma_prior is None:
            sigma = pm.Data("sigma", np.float64(options.known["sigma"]))
        else:
            sigma = spec.sigma_prior.build("sigma", dims="quantile")[:, None]
        prior = PerLevel(chosen) if isinstance(chosen, Prior) else chosen
        beta = name_slopes("beta", build_slopes("beta", spec, prior, 1.0, axes), axes)
        linear = beta @ X.T
        if spec.intercept:
            intercept = build_intercept("intercept", spec, beta, axes)
            linear += pm.Deterministic("intercept", intercept, dims="quantile")[:, None]
        shape, dims = (levels.size, X.shape[0]), ("quantile", "obs")
        observe(linear, sigma, levels[:, None], observed=y, shape=shape, dims=dims)
        describe_model(about | describe_design(design, spec.kept) | describe_prior(chosen))
    if isinstance(chosen, Prior):
        attach(model, partial(QuantileGibbs, spec, chosen, levels))
    else:
        attach(model, NO_GIBBS)
    return model
