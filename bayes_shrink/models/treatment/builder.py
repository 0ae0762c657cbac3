"""The builder ``bs.treatment_effect``: the checks of its arguments, and its PyMC model.

The design's first column is the treatment. The outcome's equation is a regression in which the
treatment is a kept column.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pymc as pm

from bayes_shrink._compat import new_model
from bayes_shrink.data.description import describe_model
from bayes_shrink.data.design import Design, second_argument
from bayes_shrink.data.options import check_choice, check_flags, check_positive, checks_keywords
from bayes_shrink.data.scaling import moments
from bayes_shrink.families.specification import Specification
from bayes_shrink.inference.blueprint import Traits, attach
from bayes_shrink.models.regression.assembly import (
    RegressionOptions,
    describe_design,
    describe_prior,
    specify,
)
from bayes_shrink.models.regression.builder import check_sigma, warn_if_kept_are_collinear
from bayes_shrink.models.regression.variables import (
    Axes,
    build_intercept,
    build_slopes,
    name_slopes,
    predictor_axes,
)
from bayes_shrink.models.treatment import antonelli
from bayes_shrink.models.treatment.design import build_treated_design
from bayes_shrink.models.treatment.sampler import OneEquation, TwoEquations, log_likelihood
from bayes_shrink.priors.machinery.base import Prior
from bayes_shrink.priors.machinery.lookup import resolve_prior

MODEL = "treatment_effect"

# Of the treatment's error variance, as a share of its whole. When p > n, a vaguer prior lets the
# controls fit the treatment exactly, which leaves nothing to measure the effect with.
_OWN_VARIANCE_PRIOR = (0.25, 0.01)

Equation = tuple[Specification, Prior]
"""The specification of one regression, with its settled prior."""


@checks_keywords
def treatment_effect(
    X: Any,
    y: Any = None,
    *,
    treatment: Any,
    data: Any = None,
    approach: str = "hahn",
    prior: str | Callable[..., Any] | None = None,
    weight: float | None = None,
    keep: Sequence[str] | None = None,
    intercept: bool = True,
    standardize: bool = True,
    scaling: str = "conjugate",
    sigma2_prior: tuple[float, float] | None = None,
    sigma: float | None = None,
    missing: str = "raise",
) -> pm.Model:
    """Build y = intercept + effect * treatment + X beta + N(0, sigma^2), with many controls X.

    The effect is never shrunk. It is causal only if the controls hold every common cause of the
    treatment and y, and nothing that the treatment changes: see docs/treatment.md.

    Parameters
    ----------
    X, y, data
        The controls and the outcome, or a formula and its data, as in `regression`.
    treatment
        The name of a column, which is then no control, or the values themselves. They are numbers,
        booleans or two categories, of which the later counts as treated.
    approach
        ``"hahn"``: a second equation explains the treatment by the controls, and y is regressed on
        what that leaves of it. Both are sampled together.

        ``"antonelli"``: a spike-and-slab lasso that favours the controls which a first lasso finds
        to predict the treatment. Building it runs a short sampler, to set the spike's width.

        ``"naive"``: the one equation. Shrinking a control that predicts the treatment then biases
        the effect, so use it for comparison.
    prior
        As in `regression`, and by default the horseshoe. Under ``"hahn"`` each equation has its own
        copy. ``"antonelli"`` takes a ``bs.priors.spike_slab_lasso``, by default with
        ``slab_scale=10`` and ``inclusion=(1, p / 10)``. Its ``spike_scale`` maximises the marginal
        likelihood, unless you give it.
    weight
        Under ``"antonelli"``, a favoured control's prior probability of the slab is the others' to
        this power, which is at most 1. By default it is the least at which a coefficient of zero
        has that probability at 0.1.
    keep
        Controls that are shrunk in no equation.
    intercept, standardize, missing
        As in `regression`.
    scaling, sigma2_prior, sigma
        As in `regression`, for the equation of y. That of the treatment has independent scaling,
        and an inverse gamma (0.25, 0.01 times the treatment's variance) on its error variance.

    Returns
    -------
    pymc.Model
        With ``effect``, ``beta`` (predictor), ``intercept``, ``sigma``, the observed ``y`` (obs),
        and the data containers ``X``, ``y_data`` and ``treatment_data``. ``"hahn"`` also observes
        ``treatment``. Its priors are on ``treatment_beta``, and on ``outcome_beta``, which is
        beta + effect * treatment_beta.

    Examples
    --------
    >>> model = bs.treatment_effect("growth ~ .", bs.datasets.growth(), treatment="GDP60")
    >>> bs.effects(bs.sample(model, random_seed=1))
    """
    check_choice("approach", approach, ["hahn", "antonelli", "naive"])
    check_choice("scaling", scaling, ["conjugate", "independent"])
    check_flags(intercept=intercept, standardize=standardize)
    known, sigma2_prior = check_sigma(sigma, sigma2_prior)
    if weight is not None and approach != "antonelli":
        raise ValueError(f"weight= goes with approach='antonelli', not {approach!r}.")
    if weight is not None and (weight := check_positive("weight", weight)) > 1:
        raise ValueError(f"weight must be above 0 and at most 1, not {weight:g}.")
    if approach == "antonelli":
        chosen: Prior = antonelli.check_prior(prior)
    else:
        chosen = resolve_prior("horseshoe" if prior is None else prior)
    if approach == "hahn" and chosen.follows_design:
        raise ValueError(
            "This prior is a multiple of the covariance of least squares in one equation, and "
            "approach='hahn' ties two together. Use prior='spike_slab', or approach='naive'."
        )

    y = second_argument(X, y, data)
    design, name = build_treated_design(X, y, treatment, intercept=bool(intercept), missing=missing)
    kept = design.select(keep, "keep")
    kept[0] = True
    warn_if_kept_are_collinear(design, kept)
    options = RegressionOptions(
        "gaussian", kept, bool(standardize), scaling, sigma2_prior, None, known
    )
    return assemble(design, chosen, options, Approach(approach, name, weight))


class Approach(NamedTuple):
    """The arguments that a regression does not have."""

    name: str
    treatment: str
    weight: float | None


def assemble(
    design: Design, given: Prior, options: RegressionOptions, approach: Approach
) -> pm.Model:
    """Build the model, with its description and its Gibbs side."""
    controls = replace(design, X=design.X[:, 1:], predictors=design.predictors[1:])
    (spec, chosen), kept = specify(design, given, options), options.kept[1:]
    about = {
        "model": MODEL,
        "family": "gaussian",
        "approach": approach.name,
        "treatment": approach.treatment,
        "treatment_column": design.predictors[0],
        "scaling": options.scaling,
        "standardize": spec.standardize,
        "prior_call": given.description,
        "sigma2_prior": options.sigma2_prior,
    }
    selection: Equation | None = None
    if approach.name == "hahn":
        selection = _specify_selection(replace(controls, y=design.X[:, 0]), given, kept, spec)
    elif approach.name == "antonelli" and not kept.all():
        known = {name: np.asarray(value) for name, value in options.known.items()}
        chosen, found = antonelli.weigh(design, spec, given, chosen, known, approach.weight)
        about |= found

    axes, coords = predictor_axes(controls.predictors, kept)
    coords["unshrunk_column"] = np.array(design.predictors)[spec.kept].tolist()
    with new_model({"obs": design.rows} | coords) as model:
        _add_variables(design, (spec, chosen), selection, options.known, axes)
        describe_model(about | describe_design(controls, kept) | describe_prior(chosen))
    gibbs = OneEquation if selection is None else TwoEquations
    set_up = partial(gibbs, spec, chosen, *(selection or ()))
    attach(model, chosen.obstacle or set_up, Traits(log_likelihood=log_likelihood))
    return model


def _specify_selection(
    design: Design, given: Prior, kept: np.ndarray, spec: Specification
) -> Equation:
    """Specify the treatment's equation, whose data are ``design``. ``spec`` is the outcome's."""
    shape, share = _OWN_VARIANCE_PRIOR
    unit = moments(design.y, spec.intercept).spread if spec.standardize else 1.0
    prior = shape, float(share * design.y.var() / unit**2)
    return specify(
        design,
        given,
        RegressionOptions("gaussian", kept, spec.standardize, "independent", prior, None, {}),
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
    spec: Specification, prior: Prior, X: Any, treatment: Any, axes: Axes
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
