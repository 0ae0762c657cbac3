"""``bs.regression``: the PyMC model."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayes_shrink.data.description import describe_model
from bayes_shrink.data.design import Design, build_design
from bayes_shrink.data.options import (
    check_choice,
    check_flags,
    check_pair,
    check_positive,
    checks_keywords,
)
from bayes_shrink.data.scaling import moments
from bayes_shrink.gibbs.blueprint import attach
from bayes_shrink.models.regression.families import FAMILIES
from bayes_shrink.models.regression.family import Family
from bayes_shrink.models.regression.specification import (
    DEFAULT_NU_PRIOR,
    DEFAULT_SIGMA2_PRIOR,
    Specification,
)
from bayes_shrink.models.regression.sweep import RegressionGibbs
from bayes_shrink.priors.base import Prior
from bayes_shrink.priors.lookup import resolve_prior
from bayes_shrink.priors.predictors import Predictors
from bayes_shrink.priors.scales import RootInverseGamma


@checks_keywords
def regression(
    X: Any,
    y: Any = None,
    *,
    data: Any = None,
    prior: str | Callable[..., Any] = "horseshoe",
    family: str = "gaussian",
    keep: Sequence[str] | None = None,
    intercept: bool = True,
    standardize: bool = True,
    scaling: str = "conjugate",
    sigma2_prior: tuple[float, float] | None = None,
    sigma: float | None = None,
    nu_prior: tuple[float, float] | None = None,
    nu: float | None = None,
    missing: str = "raise",
) -> pm.Model:
    """Build the regression of y on intercept + X beta, with a prior on beta.

    Parameters
    ----------
    X, y
        The predictors and the response, as data frames, arrays or lists. Or a formula such as
        ``"y ~ a + b * c"`` and the data frame that it refers to.
    data
        The data frame of a formula, if you prefer to name it.
    prior
        A name from `bayes_shrink.priors`, or a configured prior such as
        ``bs.priors.horseshoe(expected_nonzero=2)``. Or your own function
        ``prior(name, *, dims, scale)``, which runs under NUTS and ADVI.
    family
        ``"gaussian"`` for normal errors with standard deviation sigma. ``"student_t"`` for errors
        with scale sigma and nu degrees of freedom, which resists outliers in y. ``"logistic"`` for
        a y of 0 and 1, booleans or two categories, of which the later counts as 1. Its beta is in
        log odds, and it has no sigma.
    keep
        Columns or formula terms that are not shrunk, and do not count in the model size.
    intercept
        Whether to add an intercept. It is never shrunk.
    standardize
        Whether priors act on data of mean 0 and variance 1. Results are in your units either way.
        Student's t takes a robust centre and spread of y. Log odds are never rescaled.
    scaling
        ``"conjugate"`` multiplies the prior variance of beta by sigma^2, and ``"independent"``
        does not. It has no effect on a logistic regression.
    sigma2_prior
        The shape and scale of the inverse gamma prior on sigma^2. ``(0, 0)`` is Jeffreys' prior.
        The default is (0.25, 0.00001 times the variance of y).
    sigma
        A known error scale, in the units of y. By default it is learned.
    nu_prior
        The shape and rate of the gamma prior on the nu of Student's t. The default is (2, 0.1).
    nu
        Known degrees of freedom. By default they are learned.
    missing
        ``"raise"``, or ``"drop"`` to leave out rows with missing values.

    Returns
    -------
    pymc.Model
        With ``beta`` (predictor), ``intercept``, the family's ``sigma`` and ``nu``, the observed
        ``y`` (obs), and the data containers ``X`` and ``y_data``.

    Examples
    --------
    >>> model = bs.regression("progression ~ .", bs.datasets.diabetes(), keep=["age", "sex"])
    >>> idata = bs.sample(model, random_seed=1)
    """
    check_choice("family", family, FAMILIES)
    check_choice("scaling", scaling, ["conjugate", "independent"])
    check_flags(intercept=intercept, standardize=standardize)
    if data is not None and (y is not None or not isinstance(X, str)):
        raise TypeError(
            "data= goes with a formula alone, as in bs.regression('y ~ a + b', data=d)."
        )
    likelihood = FAMILIES[family]
    known = _check_known(family, "sigma", sigma, "sigma2_prior", sigma2_prior)
    known |= _check_known(family, "nu", nu, "nu_prior", nu_prior)
    learned = set(likelihood.parameters) - set(known)
    if sigma2_prior is not None:
        sigma2_prior = check_pair("sigma2_prior", sigma2_prior, "shape, scale", or_zero=True)
    if nu_prior is not None:
        nu_prior = check_pair("nu_prior", nu_prior, "shape, rate")
    if "sigma" not in likelihood.parameters:
        scaling = "independent"
    chosen = resolve_prior(prior)

    design = build_design(
        X,
        y if data is None else data,
        intercept=bool(intercept),
        missing=missing,
        binary=likelihood.binary,
    )
    likelihood.warn_if_unsuited(design.y, known)
    centred, kept = design.encoding.intercept, design.select(keep, "keep")
    spec = Specification(
        x=moments(design.X, centred),
        y=likelihood.moments(design.y, centred),
        kept=kept,
        intercept=centred,
        standardize=bool(standardize),
        conjugate=scaling == "conjugate",
        sigma_prior=None,
        family=family,
        nu_prior=(nu_prior or DEFAULT_NU_PRIOR) if "nu" in learned else None,
    )
    if "sigma" in learned:
        spec = replace(spec, sigma_prior=_sigma_prior(sigma2_prior, design.y, spec))
    if kept.all():
        chosen = resolve_prior("normal")  # of no coefficients
    if isinstance(chosen, Prior):
        chosen = chosen.for_predictors(_predictors(design, spec))
        chosen = chosen.for_size(int(np.sum(~kept)), likelihood.effective_rows(design.y))

    with pm.Model(coords=_coords(design, kept), model=None) as model:
        _add_variables(design, spec, chosen, known)
        describe_model(
            {
                "model": "regression",
                "family": family,
                "response": design.response,
                "response_levels": design.response_levels,
                "prior": repr(chosen) if isinstance(chosen, Prior) else "custom",
                "scale_mixture": isinstance(chosen, Prior) and chosen.scale_mixture,
                "scaling": scaling,
                "standardize": spec.standardize,
                "keep": [design.predictors[j] for j in np.flatnonzero(kept)],
                "n_predictors": len(design.predictors),
                "terms": design.terms,
                "encoding": asdict(design.encoding),
            }
        )
    if isinstance(chosen, Prior):
        attach(model, partial(RegressionGibbs, spec, chosen))
    else:
        attach(model, "A prior given as your own function has no Gibbs update.")
    if design.response_levels not in (None, [0, 1]):
        _report_levels(design)
    return model


def _check_known(family: str, name: str, value: Any, option: str, prior: Any) -> dict[str, float]:
    """Check the two options of a likelihood's parameter. Returns it by name if it is known."""
    if name not in FAMILIES[family].parameters and (value is not None or prior is not None):
        owners = [key for key, other in FAMILIES.items() if name in other.parameters]
        raise ValueError(
            f"family={family!r} has no {name}, so {option if value is None else name}= does not "
            f"apply. It goes with family={' or '.join(map(repr, owners))}."
        )
    if value is not None and prior is not None:
        raise ValueError(f"Give {name} (known) or {option} (learned), not both.")
    return {} if value is None else {name: check_positive(name, value)}


def _report_levels(design: Design) -> None:
    """Say which category is 1, among PyMC's own messages: it is no fault, so it is no warning."""
    logging.getLogger("pymc").info(
        "Modelling the probability that %s is %r rather than %r.",
        design.response,
        *reversed(design.response_levels or []),
    )


def _sigma_prior(
    given: tuple[float, float] | None, y: np.ndarray, spec: Specification
) -> RootInverseGamma:
    shape, scale = given or DEFAULT_SIGMA2_PRIOR
    # With no intercept the spread of y includes its level, which says nothing about sigma.
    unit = spec.y_unit if given else FAMILIES[spec.family].moments(y, centred=True).spread
    return RootInverseGamma(shape, float(scale * unit**2), typical=float(spec.y.spread))


def _predictors(design: Design, spec: Specification) -> Predictors:
    names, X = np.array(design.predictors), design.X[:, ~spec.kept]
    X -= spec.x.centre[~spec.kept]
    return Predictors(names[~spec.kept].tolist(), design.terms, names[spec.kept].tolist(), X)


def _coords(design: Design, kept: np.ndarray) -> dict[str, Any]:
    names = np.array(design.predictors)
    coords = {"obs": design.rows, "predictor": design.predictors}
    if kept.any():
        coords["kept_predictor"] = names[kept].tolist()
    if kept.any() and not kept.all():
        coords["shrunk_predictor"] = names[~kept].tolist()
    return coords


def _add_variables(
    design: Design, spec: Specification, prior: Callable[..., Any], known: dict[str, float]
) -> None:
    X = pm.Data("X", design.X, dims=("obs", "predictor"))
    y = pm.Data("y_data", design.y, dims="obs")
    family = FAMILIES[spec.family]
    given = {name: pm.Data(name, np.float64(value)) for name, value in known.items()}
    if spec.sigma_prior is not None:
        given["sigma"] = spec.sigma_prior.build("sigma")

    unit = given["sigma"] / spec.y_unit if spec.conjugate else 1.0
    beta = _add_coefficients(spec, family, prior, unit)
    linear = X @ beta
    if spec.intercept:
        raw = pm.Normal("intercept_raw", 0.0, family.intercept_sd)
        at_centre = spec.y.centre + spec.y.spread * raw
        linear += pm.Deterministic("intercept", at_centre - spec.x.centre @ beta)
    family.observe(spec, linear, given, observed=y, shape=X.shape[0], dims="obs")


def _add_coefficients(
    spec: Specification, family: Family, prior: Callable[..., Any], unit: Any
) -> Any:
    some_kept, scale = spec.kept.any(), unit * spec.shrunk_unit
    dims, parts = "shrunk_predictor" if some_kept else "predictor", []
    if some_kept:
        parts.append(
            spec.kept_unit * pm.Normal("beta_kept_raw", 0.0, family.kept_sd, dims="kept_predictor")
        )
    if not isinstance(prior, Prior):
        parts.append(prior("beta_shrunk" if some_kept else "beta", dims=dims, scale=scale))
        if getattr(parts[-1], "ndim", None) != 1:
            raise TypeError(
                "A prior function must return the coefficients, as a PyMC variable with its dims."
            )
    elif not spec.kept.all():
        parts.append(prior.build_in_units("beta", dims, None, unit) * scale)

    model = pm.modelcontext(None)
    if "beta" in model.named_vars:  # a user's function named it
        if parts[-1] is not model["beta"]:
            raise ValueError(
                "The prior function named one variable 'beta' and returned another. Give the first "
                "a name such as f'{name}_raw'."
            )
        return model["beta"]
    position = np.argsort(np.argsort(~spec.kept, kind="stable"))
    beta = pt.concatenate(parts)[position] if some_kept else parts[0]
    return pm.Deterministic("beta", beta, dims="predictor")
