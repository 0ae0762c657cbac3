"""The PyMC model of a treatment effect, from a checked design whose first column is the treatment.

The outcome's equation is a regression in which the treatment is a kept column.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pymc as pm

from bayes_shrink.data.description import describe_model
from bayes_shrink.data.design import Design
from bayes_shrink.data.scaling import moments
from bayes_shrink.families.specification import Specification
from bayes_shrink.inference.blueprint import Traits, attach
from bayes_shrink.models.regression.assembly import (
    Options,
    describe_design,
    describe_prior,
    settle,
)
from bayes_shrink.models.regression.variables import (
    Axes,
    build_intercept,
    build_slopes,
    name_slopes,
    predictor_axes,
)
from bayes_shrink.models.treatment import antonelli
from bayes_shrink.models.treatment.sampler import OneEquation, TwoEquations, log_likelihood
from bayes_shrink.priors.machinery.base import Prior
from bayes_shrink.priors.machinery.own import NO_GIBBS
from bayes_shrink.priors.machinery.recipe import spelt

MODEL = "treatment_effect"

# Of the treatment's error variance, as a share of its whole. When p > n, a vaguer prior lets the
# controls fit the treatment exactly, which leaves nothing to measure the effect with.
_OWN_VARIANCE_PRIOR = (0.25, 0.01)

Equation = tuple[Specification, Any]
"""With its settled prior."""


class Approach(NamedTuple):
    """The arguments that a regression does not have."""

    name: str
    treatment: str
    weight: float | None


def assemble(
    design: Design, given: Callable[..., Any], options: Options, approach: Approach
) -> pm.Model:
    """Build the model, with its description and its Gibbs side."""
    controls = replace(design, X=design.X[:, 1:], predictors=design.predictors[1:])
    (spec, chosen), kept = settle(design, given, options), options.kept[1:]
    about = {
        "model": MODEL,
        "family": "gaussian",
        "approach": approach.name,
        "treatment": approach.treatment,
        "treatment_column": design.predictors[0],
        "scaling": options.scaling,
        "standardize": spec.standardize,
        "prior_call": spelt(given, isinstance(given, Prior)),
        "sigma2_prior": options.sigma2_prior,
    }
    selection: Equation | None = None
    if approach.name == "hahn":
        selection = _settle_selection(replace(controls, y=design.X[:, 0]), given, kept, spec)
    elif approach.name == "antonelli" and not kept.all():
        known = {name: np.asarray(value) for name, value in options.known.items()}
        chosen, found = antonelli.weigh(design, spec, given, chosen, known, approach.weight)
        about |= found

    axes, coords = predictor_axes(controls.predictors, kept)
    coords["unshrunk_column"] = np.array(design.predictors)[spec.kept].tolist()
    with pm.Model(coords={"obs": design.rows} | coords, model=None) as model:
        _add_variables(design, (spec, chosen), selection, options.known, axes)
        describe_model(about | describe_design(controls, kept) | describe_prior(chosen))
    traits = Traits(log_likelihood=log_likelihood)
    if not isinstance(chosen, Prior):
        attach(model, NO_GIBBS, traits)
    elif selection is None:
        attach(model, partial(OneEquation, spec, chosen), traits)
    else:
        attach(model, partial(TwoEquations, spec, chosen, *selection), traits)
    return model


def _settle_selection(
    design: Design, given: Any, kept: np.ndarray, spec: Specification
) -> Equation:
    """``design`` has the treatment as its response, and ``spec`` is the outcome's."""
    shape, share = _OWN_VARIANCE_PRIOR
    unit = moments(design.y, spec.intercept).spread if spec.standardize else 1.0
    prior = shape, float(share * design.y.var() / unit**2)
    return settle(
        design, given, Options("gaussian", kept, spec.standardize, "independent", prior, None, {})
    )


def _add_variables(
    design: Design,
    outcome: Equation,
    selection: Equation | None,
    known: dict[str, float],
    axes: Axes,
) -> None:
    X = pm.Data("X", np.ascontiguousarray(design.X[:, 1:]), dims=("obs", "predictor"))
    y = pm.Data("y_data", design.y, dims="obs")
    treatment = pm.Data("treatment_data", design.X[:, 0].copy(), dims="obs")
    (spec, prior), prefix = outcome, "" if selection is None else "outcome_"
    if spec.sigma_prior is None:
        sigma = pm.Data("sigma", np.float64(known["sigma"]))
    else:
        sigma = spec.sigma_prior.build("sigma")

    unit = sigma / spec.y_unit if spec.conjugate else 1.0
    slopes = build_slopes(f"{prefix}beta", spec, prior, unit, axes._replace(kept="unshrunk_column"))
    effect, beta = pm.Deterministic("effect", slopes[0]), slopes[1:]
    intercept = build_intercept(f"{prefix}intercept", spec, slopes, axes) if spec.intercept else 0.0
    if selection is not None:
        links, level = _add_selection(*selection, X, treatment, axes)
        beta = pm.Deterministic("outcome_beta", beta, dims="predictor") - effect * links
        intercept = intercept - effect * level
    linear = effect * treatment + X @ pm.Deterministic("beta", beta, dims="predictor")
    if spec.intercept:
        linear += pm.Deterministic("intercept", intercept)
    pm.Normal("y", linear, sigma, observed=y, shape=X.shape[0], dims="obs")


def _add_selection(
    spec: Specification, prior: Any, X: Any, treatment: Any, axes: Axes
) -> tuple[Any, Any]:
    """Add the treatment's equation. Returns its slopes, and its intercept less the centre."""
    assert spec.sigma_prior is not None
    sigma, intercept = spec.sigma_prior.build("treatment_sigma"), 0.0
    links = name_slopes(
        "treatment_beta", build_slopes("treatment_beta", spec, prior, 1.0, axes), axes
    )
    if spec.intercept:
        name = "treatment_intercept"
        intercept = pm.Deterministic(name, build_intercept(name, spec, links, axes))
    linear = intercept + X @ links
    pm.Normal("treatment", linear, sigma, observed=treatment, shape=X.shape[0], dims="obs")
    return links, intercept - spec.y.centre
