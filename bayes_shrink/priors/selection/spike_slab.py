"""The spike-and-slab prior with a point mass at zero."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayes_shrink.data.options import check_choice, check_positive
from bayes_shrink.engine.sweep import Arrays
from bayes_shrink.priors.inclusion import resolve_inclusion
from bayes_shrink.priors.machinery.base import build_or_return
from bayes_shrink.priors.machinery.lookup import prior_function
from bayes_shrink.priors.machinery.stored_names import stored_as
from bayes_shrink.priors.selection.components import KINDS, Component
from bayes_shrink.priors.selection.two_groups import TwoGroups, slab_scale_prior

_DEFAULT_DF = 3.0


@prior_function
def spike_slab(
    name: str | None = None,
    *,
    slab: str = "normal",
    slab_df: float | None = None,
    slab_scale: float | None = None,
    slab_variance_prior: tuple[float, float] | None = None,
    inclusion: Any = None,
    expected_nonzero: float | None = None,
    dims: Any = None,
    shape: Any = None,
    scale: Any = None,
) -> Any:
    """Each coefficient is exactly zero, or a draw from a wide slab.

    beta_j = scale * gamma_j * tau * z_j, the form of Kuo and Mallick (1998) for the prior of
    Mitchell and Beauchamp (1988). The variables ``{name}_included``, ``{name}_global`` and
    ``{name}_raw`` are gamma, tau and z. NUTS and ADVI cannot move the indicators: use Gibbs, or in
    a model of your own ``pm.sample``, which gives them a Metropolis step.

    Parameters
    ----------
    name, dims, shape, scale
        See `bayes_shrink.priors`.
    slab
        The distribution of z: ``"normal"``, ``"student_t"`` or ``"laplace"``.
    slab_df
        The degrees of freedom of a Student-t slab: 3 by default.
    slab_scale
        A fixed tau. By default it is learned.
    slab_variance_prior
        The shape and scale of the inverse gamma prior on tau^2. The default, (1/2, 1/2), makes a
        normal slab Cauchy.
    inclusion, expected_nonzero
        The prior on gamma. See `bayes_shrink.priors.inclusion`.

    Examples
    --------
    >>> prior = bs.priors.spike_slab(expected_nonzero=3)
    >>> bs.inclusion_probabilities(bs.sample(bs.regression(X, y, prior=prior)))
    """
    check_choice("slab", slab, KINDS)
    if slab == "student_t":
        slab_df = _DEFAULT_DF if slab_df is None else check_positive("slab_df", slab_df)
    elif slab_df is not None:
        raise ValueError(f"slab_df goes with slab='student_t', not {slab!r}.")
    prior = SpikeSlab(
        resolve_inclusion(inclusion, expected_nonzero),
        Component(slab, slab_df),
        slab_scale_prior(slab_scale, slab_variance_prior),
    )
    return build_or_return(prior, name, dims, shape, scale)


@stored_as("SpikeSlab")
@dataclass(frozen=True)
class SpikeSlab(TwoGroups):
    """The configured `spike_slab` prior."""

    def build(self, name: str, dims: Any, shape: Any) -> Any:
        return (
            self.inclusion.build_indicators(name, dims, shape)
            * self.slab_scale.build(f"{name}_global")
            * self.slab.build(f"{name}_raw", dims=dims, shape=shape)
        )

    def to_variables(self, state: Arrays, coef: NDArray[np.float64]) -> Arrays:
        return self.inclusion.to_variables(state) | self._global(state) | {"raw": state["raw"]}

    def from_variables(self, values: Arrays) -> tuple[Arrays, NDArray[np.float64]]:
        scale, raw = values.get("global", self.slab_scale.typical), values["raw"]
        state = self._state(self.inclusion.from_variables(values), scale, raw)
        return state, values["included"] * scale * raw
