"""The builder ``bs.regression``, and the checks of its arguments."""

import logging
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pymc as pm

from bayes_shrink._warn import warn
from bayes_shrink.blocks.model_space import DEPENDENT
from bayes_shrink.data.design import Design, build_design, second_argument
from bayes_shrink.data.options import (
    check_choice,
    check_flags,
    check_pair,
    check_positive,
    checks_keywords,
    listing,
)
from bayes_shrink.data.scaling import moments
from bayes_shrink.families import FAMILIES
from bayes_shrink.families.specification import KEPT_SD
from bayes_shrink.models.regression.assembly import RegressionOptions, assemble
from bayes_shrink.priors.machinery.lookup import resolve_prior

_HARDLY_SHRUNK = 5.0  # a prior sd, in standard errors, that takes at most 4% off an estimate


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
    y = second_argument(X, y, data)
    likelihood = FAMILIES[family]
    known, sigma2_prior = check_sigma(sigma, sigma2_prior, family)
    known |= _check_known(family, "nu", nu, "nu_prior", nu_prior)
    if nu_prior is not None:
        nu_prior = check_pair("nu_prior", nu_prior, "shape, rate")
    if "sigma" not in likelihood.parameters:
        scaling = "independent"
    chosen = resolve_prior(prior)

    design = build_design(
        X,
        y,
        intercept=bool(intercept),
        missing=missing,
        binary=likelihood.binary,
    )
    likelihood.warn_if_unsuited(design.y, known)
    kept = design.select(keep, "keep")
    warn_if_kept_are_collinear(design, kept)
    options = RegressionOptions(
        family, kept, bool(standardize), scaling, sigma2_prior, nu_prior, known
    )
    model = assemble(design, chosen, options)
    if design.response_levels not in (None, [0, 1]):
        _report_levels(design)
    return model


def check_sigma(
    sigma: Any, sigma2_prior: Any, family: str = "gaussian"
) -> tuple[dict[str, float], tuple[float, float] | None]:
    """Return sigma by name if it is known, and its prior if that is given."""
    known = _check_known(family, "sigma", sigma, "sigma2_prior", sigma2_prior)
    if sigma2_prior is None:
        return known, None
    return known, check_pair("sigma2_prior", sigma2_prior, "shape, scale", or_zero=True)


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


def warn_if_kept_are_collinear(design: Design, kept: np.ndarray) -> None:
    """Warn if kept columns are so nearly collinear that their prior shrinks them.

    That prior is wide for each alone, but not along a direction that the data hardly span.
    """
    if kept.sum() < 2:
        return
    centre, spread = moments(design.X[:, kept], design.encoding.intercept)
    _, lengths, directions = np.linalg.svd((design.X[:, kept] - centre) / spread, False)
    weak = (lengths * KEPT_SD < _HARDLY_SHRUNK) & (lengths > DEPENDENT * lengths[0])
    if weak.any():
        names = np.array(design.predictors)[kept][np.abs(directions[weak]).max(axis=0) > 0.1]
        warn(
            f"The kept columns {listing(names)} are so nearly collinear that even their wide prior "
            "shrinks them. Centre a variable before taking its powers, or use poly(x, 3)."
        )


def _report_levels(design: Design) -> None:
    """Say which category is 1, among PyMC's own messages: it is no fault, so it is no warning."""
    logging.getLogger("pymc").info(
        "Modelling the probability that %s is %r rather than %r.",
        design.response,
        *reversed(design.response_levels or []),
    )
