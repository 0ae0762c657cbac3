"""``bs.treatment_effect``: its arguments, checked."""

from collections.abc import Callable, Sequence
from typing import Any

import pymc as pm

from bayes_shrink.data.design import second_argument
from bayes_shrink.data.options import check_choice, check_flags, check_positive, checks_keywords
from bayes_shrink.models.regression.assembly import Options
from bayes_shrink.models.regression.builder import check_sigma, warn_if_kept_are_collinear
from bayes_shrink.models.treatment import antonelli
from bayes_shrink.models.treatment.assembly import Approach, assemble
from bayes_shrink.models.treatment.design import build_treated_design
from bayes_shrink.priors.machinery.base import Prior
from bayes_shrink.priors.machinery.lookup import resolve_prior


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
        chosen: Callable[..., Any] = antonelli.check_prior(prior)
    else:
        chosen = resolve_prior("horseshoe" if prior is None else prior)
    if approach == "hahn" and isinstance(chosen, Prior) and chosen.follows_design:
        raise ValueError(
            "This prior is a multiple of the covariance of least squares in one equation, and "
            "approach='hahn' ties two together. Use prior='spike_slab', or approach='naive'."
        )

    y = second_argument(X, y, data)
    design, name = build_treated_design(X, y, treatment, intercept=bool(intercept), missing=missing)
    kept = design.select(keep, "keep")
    kept[0] = True
    warn_if_kept_are_collinear(design, kept)
    options = Options("gaussian", kept, bool(standardize), scaling, sigma2_prior, None, known)
    return assemble(design, chosen, options, Approach(approach, name, weight))
