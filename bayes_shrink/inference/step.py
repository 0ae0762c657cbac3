"""The Gibbs sweep as a PyMC step method."""

from functools import cached_property
from typing import Any, cast

import numpy as np
import pymc as pm
from pymc.step_methods.compound import BlockedStep, StepMethodState
from pymc.step_methods.state import dataclass_state

from bayes_shrink.compose.plan import Plan
from bayes_shrink.compose.sampler import ComposedGibbs
from bayes_shrink.compose.transforms import transform_of
from bayes_shrink.data.options import checks_keywords
from bayes_shrink.engine.interrupts import plain_interrupts
from bayes_shrink.engine.sweep import Arrays, Sampler
from bayes_shrink.inference.blueprint import find_blueprint, set_up_gibbs
from bayes_shrink.inference.moved_data import warn_if_data_moved
from bayes_shrink.inference.plan import composed_plan

_COEFFICIENTS = (
    "beta_raw",
    "beta_kept_raw",
    "coef_raw",
    "intercept_raw",
    "state_raw",
    "loadings_raw",
    "outcome_beta_raw",
)


@checks_keywords
def gibbs_step(model: pm.Model | None = None, *, algorithm: str = "auto") -> Any:
    """Return the Gibbs sampler of a model, as a step method for ``pm.sample``.

    It takes the variables that `sampling_plan` gives to Gibbs or to slice steps. PyMC gives the
    others their usual step methods.

    Parameters
    ----------
    model
        A builder's model, or any other that uses ``bs.priors``. By default, the model of the
        enclosing ``with`` block.
    algorithm
        As in ``bs.sample``. The result of ``pm.sample`` does not record it, nor whether it is an
        approximation.

    Returns
    -------
    A step method
        Or an empty list of them, if Gibbs can take nothing.

    Examples
    --------
    >>> with bs.regression(X, y):
    ...     idata = pm.sample(step=bs.gibbs_step())
    """
    model = pm.modelcontext(model)
    warn_if_data_moved(model)
    return step_for(model, algorithm, composed_plan(model, algorithm))


def step_for(model: pm.Model, algorithm: str, plan: Plan | None) -> Any:
    """The step method that follows ``plan``, or that of a builder's own sweep if it is None."""
    if plan is None:
        built = find_blueprint(model).variables
        values = [model.rvs_to_values[rv] for rv in model.free_RVs if rv.name in built]
        return GibbsStep(values, model=model, algorithm=algorithm)
    values = [model.rvs_to_values[rv] for rv in plan.taken]
    return ComposedStep(values, model=model) if values else []


@dataclass_state
class GibbsStepState(StepMethodState):
    """The ``sampling_state`` of a `GibbsStep`: with a point, all that its next sweep depends on."""

    tune: bool
    state: Arrays | None


class GibbsStep(BlockedStep):
    """A PyMC step method that makes one Gibbs sweep a step. See `gibbs_step`."""

    name = "shrinkage_gibbs"
    _state_class = GibbsStepState

    def __init__(
        self, vars: list[Any], *, model: pm.Model, algorithm: str = "auto", blocked: bool = True
    ) -> None:
        self.algorithm = algorithm
        self.vars, self.model, self.blocked, self.tune = vars, model, blocked, True
        self.var_names = [value.name for value in vars]
        self.rng = np.random.default_rng()
        gibbs, state = self._start()
        gibbs.sampler.compile(state)  # before PyMC forks, so that each chain need not
        names = _scalars(gibbs.to_statistics(state))
        self.stats_dtypes_shapes: dict[str, Any] = {name: (np.float64, []) for name in names}
        self.stats_dtypes = [dict.fromkeys(names, np.float64)]
        self._gibbs: Any = None
        self.state: Arrays | None = None

    def set_rng(self, rng: Any) -> None:
        """Begin a chain, in PyMC 5."""
        self.rng, self._gibbs, self.state = np.random.default_rng(rng), None, None

    def reset_tuning(self) -> None:
        """Forget what was tuned, and tune again. A compound step calls this for each chain."""
        self.tune, self.state = True, None

    def setup_chain(self, rng: Any, tune: int, draws: int) -> None:
        """Begin a chain, in PyMC 6."""
        self.set_rng(rng)
        self.tune = tune > 0

    def step(self, point: dict[str, Any]) -> tuple[dict[str, Any], list[dict[str, Any]]]:
        gibbs, state = self._gibbs, self.state
        if gibbs is None or state is None:
            gibbs, untuned = self._start()
            state = state or untuned
        if self.state is None and self._at_zero(gibbs, point):
            state = gibbs.initial_state(self.rng)
        else:
            state = self._from_point(gibbs, point, state)
        with plain_interrupts():  # which PyMC answers with the draws so far
            state, _ = self._sampler(gibbs, point).run(self.rng, state, 1, tuning=self.tune)
        self._gibbs, self.state = gibbs, state
        moved = {k: np.asarray(x, point[k].dtype) for k, x in self._to_point(gibbs, state).items()}
        return point | moved, [_scalars(gibbs.to_statistics(state))]

    def _start(self) -> tuple[Any, Arrays]:
        gibbs = self._set_up()
        return gibbs, gibbs.initial_state(np.random.default_rng(0))

    def _set_up(self) -> Any:
        """Read the model anew for each chain: it may have changed since this step was made."""
        return set_up_gibbs(self.model, self.algorithm)

    def _at_zero(self, gibbs: Any, point: Arrays) -> bool:
        """Whether all coefficients are zero, where PyMC starts every chain. That can be a trap."""
        return not any(point[x.name].any() for x in self.vars if x.name in _COEFFICIENTS)

    def _sampler(self, gibbs: Any, point: Arrays) -> Sampler:
        return cast(Sampler, gibbs.sampler)

    def _from_point(self, gibbs: Any, point: Arrays, state: Arrays) -> Arrays:
        values = {name: own.backward(point[key]) for name, key, own in self._variables}
        return cast(Arrays, gibbs.from_variables(values, state))

    def _to_point(self, gibbs: Any, state: Arrays) -> Arrays:
        values = gibbs.to_variables(state)
        return {key: own.forward(values[name]) for name, key, own in self._variables}

    @cached_property
    def _variables(self) -> list[tuple[str, str, Any]]:
        """Each variable's name, its name in a PyMC point, and its transform."""
        pairs = ((self.model.values_to_rvs[value], value) for value in self.vars)
        return [(rv.name, value.name, transform_of(self.model, rv)) for rv, value in pairs]


class ComposedStep(GibbsStep):
    """The `GibbsStep` of a model that no builder's own sweep covers."""

    def _set_up(self) -> ComposedGibbs:
        plan = Plan.of(self.model)
        if {self.model.rvs_to_values[rv] for rv in plan.taken} != set(self.vars):
            raise ValueError(
                "The model has changed since its step was made. Call bs.gibbs_step again."
            )
        return ComposedGibbs(plan)

    def _at_zero(self, gibbs: ComposedGibbs, point: Arrays) -> bool:
        state = gibbs.from_point(point, {})
        return not state["unit"].any()

    def _sampler(self, gibbs: ComposedGibbs, point: Arrays) -> Sampler:
        return gibbs.sampler_at(point)

    def _from_point(self, gibbs: ComposedGibbs, point: Arrays, state: Arrays) -> Arrays:
        return gibbs.from_point(point, state)

    def _to_point(self, gibbs: ComposedGibbs, state: Arrays) -> Arrays:
        return gibbs.to_point(state)


def _scalars(statistics: Arrays) -> Arrays:
    """Keep the scalar statistics: PyMC stores one number a draw for each."""
    return {name: value for name, value in statistics.items() if np.ndim(value) == 0}
