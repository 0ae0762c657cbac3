"""A regression's PyMC model and its description, from a checked design."""

import zlib
from dataclasses import asdict, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pymc as pm

from bayes_shrink._compat import new_model
from bayes_shrink.blocks.model_space import DEPENDENT
from bayes_shrink.data.description import describe_model
from bayes_shrink.data.design import Design
from bayes_shrink.data.scaling import moments, robust_moments
from bayes_shrink.families import FAMILIES
from bayes_shrink.families.specification import (
    DEFAULT_NU_PRIOR,
    DEFAULT_SIGMA2_PRIOR,
    Specification,
)
from bayes_shrink.inference.blueprint import attach
from bayes_shrink.models.regression.sampler import RegressionGibbs
from bayes_shrink.models.regression.variables import (
    Axes,
    build_intercept,
    build_slopes,
    name_slopes,
    predictor_axes,
)
from bayes_shrink.priors.machinery.base import Prior
from bayes_shrink.priors.machinery.lookup import resolve_prior
from bayes_shrink.priors.machinery.predictors import Predictors
from bayes_shrink.priors.machinery.recipe import recipe_of
from bayes_shrink.priors.machinery.scales import RootInverseGamma

Pair = tuple[float, float] | None


class RegressionOptions(NamedTuple):
    """The arguments of ``bs.regression``, checked."""

    family: str
    kept: np.ndarray
    """(predictor,): whether each column is left unshrunk."""
    standardize: bool
    scaling: str
    sigma2_prior: tuple[float, float] | None
    nu_prior: tuple[float, float] | None
    known: dict[str, Any]
    """The family's parameters that are not learned."""
    robust: bool = False
    """Whether the priors are scaled to a robust spread of y, whatever the family."""


def assemble(design: Design, chosen: Prior, options: RegressionOptions) -> pm.Model:
    """Build the model, with its description and its Gibbs side."""
    recipe = write_recipe(design, chosen, options.sigma2_prior, options.nu_prior)
    spec, chosen = specify(design, chosen, options)
    axes, coords = predictor_axes(design.predictors, spec.kept)
    about = {
        "model": "regression",
        "family": options.family,
        "response_levels": design.response_levels,
        "scaling": options.scaling,
        "standardize": spec.standardize,
        "recipe": recipe,
    }
    with new_model({"obs": design.rows} | coords) as model:
        _add_variables(design, spec, chosen, options.known, axes)
        describe_model(about | describe_design(design, spec.kept) | describe_prior(chosen))
    attach(model, chosen.obstacle or partial(RegressionGibbs.of, spec, chosen))
    return model


def specify(
    design: Design, chosen: Prior, options: RegressionOptions
) -> tuple[Specification, Prior]:
    """Scale the priors to the data, and fill in the defaults of the ``chosen`` one."""
    likelihood = FAMILIES[options.family]
    learned = set(likelihood.parameters) - set(options.known)
    centred, kept = design.encoding.intercept, options.kept
    spec = Specification(
        x=moments(design.X, centred),
        y=(robust_moments if options.robust else likelihood.moments)(design.y, centred),
        kept=kept,
        intercept=centred,
        standardize=options.standardize,
        conjugate=options.scaling == "conjugate",
        sigma_prior=None,
        family=options.family,
        nu_prior=(options.nu_prior or DEFAULT_NU_PRIOR) if "nu" in learned else None,
    )
    if "sigma" in learned:
        spec = replace(spec, sigma_prior=_sigma_prior(options.sigma2_prior, design.y, spec))
    if kept.all():
        chosen = resolve_prior("normal")  # of no coefficients
    spec, predictors = _predictors_for_prior(design, spec, chosen)
    chosen = chosen.for_predictors(predictors)
    return spec, chosen.for_size(int(np.sum(~kept)), likelihood.effective_rows(design.y))


def describe_design(design: Design, kept: np.ndarray) -> dict[str, Any]:
    """What the description of a fit says of its columns."""
    return {
        "response": design.response,
        "keep": [design.predictors[j] for j in np.flatnonzero(kept)],
        "n_predictors": len(design.predictors),
        "terms": design.terms,
        "encoding": asdict(design.encoding),
    }


def describe_prior(chosen: Prior) -> dict[str, Any]:
    """What the description of a fit says of its settled prior."""
    return {"prior": chosen.stored_text, "scale_mixture": chosen.scale_mixture}


def _sigma_prior(
    given: tuple[float, float] | None, y: np.ndarray, spec: Specification
) -> RootInverseGamma:
    shape, scale = given or DEFAULT_SIGMA2_PRIOR
    # With no intercept the spread of y includes its level, which says nothing about sigma.
    unit = spec.y_unit if given else FAMILIES[spec.family].moments(y, centred=True).spread
    return RootInverseGamma(shape, float(scale * unit**2), typical=float(spec.y.spread))


def _add_variables(
    design: Design,
    spec: Specification,
    prior: Prior,
    known: dict[str, float],
    axes: Axes,
) -> None:
    X = pm.Data("X", design.X, dims=("obs", "predictor"))
    y = pm.Data("y_data", design.y, dims="obs")
    given = {name: pm.Data(name, np.float64(value)) for name, value in known.items()}
    if spec.sigma_prior is not None:
        given["sigma"] = spec.sigma_prior.build("sigma")

    unit = given["sigma"] / spec.y_unit if spec.conjugate else 1.0
    beta = name_slopes("beta", build_slopes("beta", spec, prior, unit, axes), axes)
    linear = X @ beta
    if spec.intercept:
        linear += pm.Deterministic("intercept", build_intercept("intercept", spec, beta, axes))
    FAMILIES[spec.family].observe(spec, linear, given, observed=y, shape=X.shape[0], dims="obs")


def _predictors_for_prior(
    design: Design, spec: Specification, prior: Prior
) -> tuple[Specification, Predictors]:
    """Return ``spec``, with its ``overlap`` if the prior needs that, and what the prior may see."""
    names, X, y = np.array(design.predictors), design.X[:, ~spec.kept], design.y - spec.y.centre
    X -= spec.x.centre[~spec.kept]
    unshrunk = int(spec.intercept)
    if prior.follows_design:
        _check_conjugate(spec)
    if prior.follows_design and spec.kept.any():
        spread, before = spec.x.spread[spec.kept], np.linalg.norm(X, axis=0)
        kept = (design.X[:, spec.kept] - spec.x.centre[spec.kept]) / spread
        slopes, _, rank, _ = np.linalg.lstsq(kept, np.column_stack([X, y]), rcond=DEPENDENT)
        X, y, unshrunk = X - kept @ slopes[:, :-1], y - kept @ slopes[:, -1], unshrunk + int(rank)
        X[:, np.linalg.norm(X, axis=0) ** 2 < DEPENDENT * before**2] = 0.0
        spec = replace(spec, overlap=slopes[:, :-1] / spread[:, None])
    X *= spec.shrunk_unit / spec.y_unit
    shrunk, others = names[~spec.kept].tolist(), names[spec.kept].tolist()
    return spec, Predictors(shrunk, design.terms, others, X, y, unshrunk)


def _check_conjugate(spec: Specification) -> None:
    if spec.family != "gaussian" or not spec.conjugate:
        fault = "scaling='independent'" if spec.family == "gaussian" else f"family={spec.family!r}"
        raise ValueError(
            "This prior is a multiple of the covariance of least squares, so it needs Gaussian "
            f"errors and conjugate scaling. With {fault}, use prior='spike_slab'."
        )


def write_recipe(
    design: Design, prior: Prior, sigma2_prior: Pair, nu_prior: Pair
) -> dict[str, Any] | None:
    """What rebuilding the model takes beyond its description. None if the prior has no recipe."""
    if (call := recipe_of(prior)) is None:
        return None
    pairs = {"sigma2_prior": sigma2_prior, "nu_prior": nu_prior}
    return {"prior": call, **pairs, "checksum": checksum(design.X, design.y)}


def checksum(X: np.ndarray, y: np.ndarray) -> int:
    """A checksum that shows whether a fit still holds the data that its priors were scaled to."""
    first, second = (np.ascontiguousarray(values, "<f8").data for values in (X, y))
    return zlib.crc32(second, zlib.crc32(first))
