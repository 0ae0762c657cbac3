"""``bs.sampling_plan``: the step that each variable of a model gets under ``method="gibbs"``."""

import json

import pandas as pd
import pymc as pm
from pytensor.graph.traversal import ancestors

from bayes_shrink.compose.graph import op_of
from bayes_shrink.compose.plan import GIBBS, Plan, Steps, pymcs_step
from bayes_shrink.inference.blueprint import find_blueprint, has_own_sweep, is_as_built
from bayes_shrink.priors.machinery.marks import PriorMark

ATTRIBUTE = "sampling_plan"
"""The attribute of a posterior that holds its `Steps`, as JSON."""
PRIORS = "shrinkage_priors"
"""That which holds `describe_priors`, if the model is not a builder's."""


def sampling_plan(model: pm.Model | None = None) -> pd.DataFrame:
    """Say which step each variable gets from `sample` and `gibbs_step`, and why.

    Parameters
    ----------
    model
        Any PyMC model. By default, the model of the enclosing ``with`` block.

    Returns
    -------
    pandas.DataFrame
        A row for each free variable, and one for each prior's coefficients. The ``step`` is
        ``"Gibbs"``, ``"slice"``, ``"NUTS"`` or ``"Metropolis"``, and ``reason`` says why. The first
        two run in one compiled loop, and the others are PyMC's.

    Examples
    --------
    >>> bs.sampling_plan(bs.regression(X, y))
    """
    model = check_model(model)
    steps = steps_of(model, composed_plan(model) if has_own_sweep(model) else Plan.of(model))
    table = pd.DataFrame.from_dict(steps, "index", columns=["step", "reason"])
    return table.rename_axis("variable")


def check_model(model: pm.Model | None) -> pm.Model:
    """Return ``model``, or that of the enclosing ``with`` block."""
    model = pm.Model.get_context(error_if_none=False) if model is None else model
    if not isinstance(model, pm.Model):
        raise TypeError(
            f"model must be a PyMC model, such as bs.regression(X, y), not {type(model).__name__}."
        )
    return model


def composed_plan(model: pm.Model, algorithm: str = "auto") -> Plan | None:
    """The plan of a model, or None if it is a builder's whose own sweep still applies."""
    if is_as_built(model) and (has_own_sweep(model) or not Plan.of(model).taken):
        return None  # without a sweep, the builder's model says why
    if algorithm != "auto":
        raise ValueError(
            f"algorithm={algorithm!r} needs a model as its builder returned it. This one was "
            "written by hand, copied or changed, so leave out algorithm=."
        )
    return Plan.of(model)


def steps_of(model: pm.Model, plan: Plan | None) -> Steps:
    """The step and the reason of each variable, given the model's `composed_plan`."""
    if plan is not None:
        return plan.steps()
    built = find_blueprint(model).variables
    return {
        rv.name: (GIBBS, "the builder's own sweep moves it")
        if rv.name in built
        else (pymcs_step(rv), "it was added, and does not depend on the builder's variables")
        for rv in model.free_RVs
    }


def describe_priors(model: pm.Model) -> dict[str, str]:
    """The attribute that lists each prior's coefficients with its own variables, if it has any."""
    roots = [*(x for rv in model.basic_RVs for x in rv.owner.inputs), *model.deterministics]
    marks = [x.owner.op for x in ancestors(roots) if isinstance(op_of(x), PriorMark)]
    order = list(model.named_vars)
    priors = {x.name: x.variables for x in marks if x.name in order}
    return {PRIORS: json.dumps({x: priors[x] for x in order if x in priors})} if priors else {}
