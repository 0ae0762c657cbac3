"""The Gibbs sweep as a PyMC step method."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
from pymc.step_methods.compound import BlockedStep, StepMethodState
from pymc.step_methods.state import dataclass_state
from scipy import special

from bayes_shrink.data.options import checks_keywords
from bayes_shrink.engine.interrupts import plain_interrupts
from bayes_shrink.engine.sweep import Arrays
from bayes_shrink.inference.blueprint import GibbsModel, find_blueprint, set_up_gibbs
from bayes_shrink.inference.moved_data import warn_if_data_moved
from bayes_shrink.priors.machinery.log_scales import squeeze, unsqueeze


class _Transform(NamedTuple):
    forward: Callable[[Any], Any]
    backward: Callable[[Any], Any]


_TRANSFORMS = {
    None: _Transform(np.asarray, np.asarray),
    "log": _Transform(np.log, np.exp),
    "logodds": _Transform(special.logit, special.expit),
    "squeezed": _Transform(squeeze, unsqueeze),
}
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
def gibbs_step(model: pm.Model | None = None, *, algorithm: str = "auto") -> "GibbsStep":
    """Return the Gibbs sampler of a builder's model, as a step method for ``pm.sample``.

    PyMC gives any variables that you have added their own step methods. They may not depend on the
    builder's variables.

    Parameters
    ----------
    model
        By default, the model of the enclosing ``with`` block.
    algorithm
        As in ``bs.sample``. The result of ``pm.sample`` does not record it, nor whether it is an
        approximation.

    Examples
    --------
    >>> with bs.regression(X, y):
    ...     idata = pm.sample(step=bs.gibbs_step())
    """
    model = pm.modelcontext(model)
    built = find_blueprint(model).variables
    warn_if_data_moved(model)
    values = [model.rvs_to_values[rv] for rv in model.free_RVs if rv.name in built]
    return GibbsStep(values, model=model, algorithm=algorithm)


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
        self._variables = [_describe(model, value) for value in vars]
        gibbs, state = self._start()
        gibbs.sampler.compile(state)  # before PyMC forks, so that each chain need not
        names = _scalars(gibbs.to_statistics(state))
        self.stats_dtypes_shapes: dict[str, Any] = {name: (np.float64, []) for name in names}
        self.stats_dtypes = [dict.fromkeys(names, np.float64)]
        self._gibbs: GibbsModel | None = None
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
        values = {
            name: _TRANSFORMS[transform].backward(point[key])
            for name, key, transform in self._variables
        }
        # PyMC starts every chain with all coefficients at zero, which can be a trap.
        at_zero = not any(x.any() for name, x in values.items() if name in _COEFFICIENTS)
        if self.state is None and at_zero:
            state = gibbs.initial_state(self.rng)
        else:
            state = gibbs.from_variables(values, state)
        with plain_interrupts():  # which PyMC answers with the draws so far
            state, _ = gibbs.sampler.run(self.rng, state, 1, tuning=self.tune)
        self._gibbs, self.state = gibbs, state
        values = gibbs.to_variables(state)
        moved = {
            key: np.asarray(_TRANSFORMS[transform].forward(values[name]), point[key].dtype)
            for name, key, transform in self._variables
        }
        return point | moved, [_scalars(gibbs.to_statistics(state))]

    def _start(self) -> tuple[GibbsModel, Arrays]:
        """Read the model anew for each chain: it may have changed since this step was made."""
        gibbs = set_up_gibbs(self.model, self.algorithm)
        return gibbs, gibbs.initial_state(np.random.default_rng(0))


def _describe(model: pm.Model, value: Any) -> tuple[str, str, str | None]:
    """A variable's name, its name in a PyMC point, and the name of its transform there."""
    rv = model.values_to_rvs[value]
    transform = getattr(model.rvs_to_transforms[rv], "name", None)
    if transform not in _TRANSFORMS:
        raise NotImplementedError(f"{rv.name} has a {transform} transform.")
    return rv.name, value.name, transform


def _scalars(statistics: Arrays) -> Arrays:
    """Keep the scalar statistics: PyMC stores one number a draw for each."""
    return {name: value for name, value in statistics.items() if np.ndim(value) == 0}
