"""Non-local priors: a point mass at zero, and a slab that vanishes there."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import NDArray
from scipy import special

from bayes_shrink.blocks.active.moment_slab import MomentSlab
from bayes_shrink.blocks.active.non_local import sweep_nonlocal
from bayes_shrink.blocks.active.plan import SearchPlan
from bayes_shrink.blocks.block import Block, as_arrays, pick
from bayes_shrink.blocks.model_space import ModelPrior
from bayes_shrink.blocks.problem import LinearState, Problem
from bayes_shrink.data.options import check_count
from bayes_shrink.engine.kernel import Symbolic
from bayes_shrink.engine.sweep import Arrays, Symbols
from bayes_shrink.priors.inclusion import resolve_inclusion
from bayes_shrink.priors.machinery.base import build_or_return
from bayes_shrink.priors.machinery.lookup import prior_function
from bayes_shrink.priors.machinery.stored_names import stored_as
from bayes_shrink.priors.selection.active_set import ActiveSetPrior, ActiveSetSweep
from bayes_shrink.priors.selection.indicators import draw_inclusion
from bayes_shrink.priors.selection.two_groups import slab_scale_prior

# Johnson and Rossell's (2012) rule for the scale: an effect this small has this probability.
_NEGLIGIBLE, _RARELY = 0.2, 0.01


@prior_function
def pmom(
    name: str | None = None,
    *,
    order: int = 1,
    slab_scale: float | None = None,
    inclusion: Any = None,
    expected_nonzero: float | None = None,
    dims: Any = None,
    shape: Any = None,
    scale: Any = None,
) -> Any:
    """The product moment prior: a coefficient is exactly zero, or clearly not.

    beta_j = scale * gamma_j * tau * z_j, and z_j has the density z^(2 r) N(z; 0, 1) / (2 r - 1)!!.
    ``{name}_included`` is gamma, and ``{name}_raw`` is z, which the model builds from
    ``{name}_magnitude_raw`` and ``{name}_positive_raw``. NUTS and ADVI cannot move the indicators:
    use Gibbs, or ``pm.sample`` in a model of your own. See Johnson and Rossell (2012), JASA 107,
    whose tau is the square of this one.

    The tails are normal. So under conjugate scaling, effects of many times tau sigma inflate sigma:
    for a close fit use `hyper_pmom`, `pimom` or ``scaling="independent"``.

    Parameters
    ----------
    name, dims, shape, scale
        See `bayes_shrink.priors`.
    order
        The order r. A higher one keeps the slab further from zero.
    slab_scale
        The fixed tau. By default the slab gives probability 0.01 to effects below 0.2 times
        ``scale``: tau^2 = 0.348 at order 1. `hyper_pmom` learns it.
    inclusion, expected_nonzero
        The prior on gamma. See `bayes_shrink.priors.inclusion`.

    Examples
    --------
    >>> model = bs.regression(X, y, prior=bs.priors.pmom(order=2, expected_nonzero=3))
    """
    slab = Moment(check_count("order", order), inverse=False)
    tau = slab_scale_prior(slab.default_scale() if slab_scale is None else slab_scale, None)
    prior = NonLocal(resolve_inclusion(inclusion, expected_nonzero), tau, slab)
    return build_or_return(prior, name, dims, shape, scale)


@prior_function
def pimom(
    name: str | None = None,
    *,
    order: int = 1,
    slab_scale: float | None = None,
    inclusion: Any = None,
    expected_nonzero: float | None = None,
    dims: Any = None,
    shape: Any = None,
    scale: Any = None,
) -> Any:
    """The product inverse moment prior: emptier near zero than `pmom`, and with heavy tails.

    beta_j = scale * gamma_j * tau * z_j, where z_j has the density
    |z|^-(r + 1) exp(-1 / z^2) / Gamma(r / 2). The variables are those of `pmom`. See Johnson and
    Rossell (2012), JASA 107, whose tau is the square of this one.

    Parameters
    ----------
    name, dims, shape, scale
        See `bayes_shrink.priors`.
    order
        The order r. The tails are those of a Student-t with r degrees of freedom.
    slab_scale
        The fixed tau. By default the slab gives probability 0.01 to effects below 0.2 times
        ``scale``: tau^2 = 0.133 at order 1.
    inclusion, expected_nonzero
        The prior on gamma. See `bayes_shrink.priors.inclusion`.

    Examples
    --------
    >>> model = bs.regression(X, y, prior=bs.priors.pimom(slab_scale=0.25))
    """
    slab = Moment(check_count("order", order), inverse=True)
    tau = slab_scale_prior(slab.default_scale() if slab_scale is None else slab_scale, None)
    prior = NonLocal(resolve_inclusion(inclusion, expected_nonzero), tau, slab)
    return build_or_return(prior, name, dims, shape, scale)


@prior_function
def hyper_pmom(
    name: str | None = None,
    *,
    order: int = 1,
    slab_variance_prior: tuple[float, float] | None = None,
    inclusion: Any = None,
    expected_nonzero: float | None = None,
    dims: Any = None,
    shape: Any = None,
    scale: Any = None,
) -> Any:
    """`pmom` with its scale tau learned, as the variable ``{name}_global``.

    See Cao, Khare and Ghosh (2020), Bayesian Analysis 15.

    Parameters
    ----------
    name, dims, shape, scale
        See `bayes_shrink.priors`.
    order
        The order r.
    slab_variance_prior
        The shape and scale of the inverse gamma prior on tau^2. The default is (1/2, t^2 / 2),
        where t is the default scale of `pmom`. For the prior of Cao et al., give (1/2, n / 2). On
        standardised data it expects effects of about sqrt(n) times ``scale``, and so drops
        clear signals of ordinary size.
    inclusion, expected_nonzero
        The prior on gamma. See `bayes_shrink.priors.inclusion`.

    Examples
    --------
    >>> model = bs.regression(X, y, prior="hyper_pmom")
    """
    slab = Moment(check_count("order", order), inverse=False)
    if slab_variance_prior is None:
        slab_variance_prior = 0.5, 0.5 * slab.default_scale() ** 2
    tau = slab_scale_prior(None, slab_variance_prior)
    prior = NonLocal(resolve_inclusion(inclusion, expected_nonzero), tau, slab)
    return build_or_return(prior, name, dims, shape, scale)


@stored_as("Moment")
@dataclass(frozen=True)
class Moment:
    """The product moment density of order r, or the inverse one, at unit scale.

    With G a standard gamma, the square of a draw is 2 G of shape r + 1/2, or 1 / G of shape r / 2.
    """

    order: int
    inverse: bool

    @property
    def shape(self) -> float:
        """The shape of G."""
        return self.order / 2 if self.inverse else self.order + 0.5

    def default_scale(self) -> float:
        """The scale at which negligible effects are rare."""
        if self.inverse:
            return _NEGLIGIBLE * math.sqrt(special.gammainccinv(self.shape, _RARELY))
        return _NEGLIGIBLE / math.sqrt(2 * special.gammaincinv(self.shape, _RARELY))

    def density(self) -> MomentSlab:
        """The terms of the log density, as the Gibbs moves read them."""
        if self.inverse:
            return MomentSlab(-math.lgamma(self.shape), -self.shape - 0.5, 0.0, 1.0)
        constant = -math.lgamma(self.shape) - self.shape * math.log(2.0)
        return MomentSlab(constant, float(self.order), 1.0, 0.0)

    def build(self, name: str, **size: Any) -> Any:
        """Add ``{name}_raw``, as a magnitude and a sign: no gradient leads across zero."""
        magnitude = pm.CustomDist(
            f"{name}_magnitude_raw",
            *np.array(self.density()),
            class_name="NonLocalMagnitude",
            dist=_magnitude,
            logp=_logp,
            support_point=_start,
            default_transform=pm.distributions.transforms.log,
            **size,
        )
        positive = pm.Bernoulli(f"{name}_positive_raw", np.float64(0.5), **size)
        return pm.Deterministic(f"{name}_raw", (2 * positive - 1) * magnitude, dims=size["dims"])


@stored_as("NonLocal")
@dataclass(frozen=True)
class NonLocal(ActiveSetPrior):
    """The configured `pmom`, `pimom` or `hyper_pmom` prior."""

    slab: Moment

    def block(self) -> Block:
        return NonLocalSweep()

    def build(self, name: str, dims: Any, shape: Any) -> Any:
        return (
            self.inclusion.build_indicators(name, dims, shape)
            * self.slab_scale.build(f"{name}_global")
            * self.slab.build(name, dims=dims, shape=shape)
        )

    def gibbs_data(self) -> Arrays:
        return super().gibbs_data() | as_arrays(self.slab.density())

    def to_variables(self, state: Arrays, coef: NDArray[np.float64]) -> Arrays:
        values = self.shared_variables(state, coef)
        raw = np.where(state["included"], values["raw"], state["spare"])
        parts = {"magnitude_raw": np.abs(raw), "positive_raw": (raw > 0).astype(np.int8)}
        return values | parts | {"raw": raw}

    def from_variables(self, values: Arrays) -> tuple[Arrays, NDArray[np.float64]]:
        raw = (2.0 * values["positive_raw"] - 1.0) * values["magnitude_raw"]
        state, factor = self.shared_state(values, raw)
        return state, factor * raw


@dataclass(frozen=True)
class NonLocalSweep(ActiveSetSweep):
    """The `Block` that moves the model by `sweep_nonlocal`, and then the inclusion prior."""

    def __call__(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
        likelihood = pick(Problem, data), pick(LinearState, state), data["noise_law"]
        prior = (
            state["global_variance"],
            data["global_law"],
            state["included"],
            pick(MomentSlab, data),
        )
        search = pick(ModelPrior, data), pick(SearchPlan, data)
        rng, current, selection = sweep_nonlocal(rng, *likelihood, *prior, *search)
        state = state | current._asdict() | selection._asdict()
        rng, inclusion = draw_inclusion(rng, state, data)
        return rng, state | inclusion


def _magnitude(constant: Any, power: Any, tail: Any, gap: Any, size: Any) -> Any:
    gamma = pm.Gamma.dist(pt.abs(power + 0.5), 1.0, size=size)
    return pt.sqrt(pt.switch(gap > 0, 1 / gamma, 2 * gamma))


def _logp(value: Any, constant: Any, power: Any, tail: Any, gap: Any) -> Any:
    folded = np.log(2.0) + constant + 2 * power * pt.log(value)
    return pt.switch(value > 0, folded - tail * value**2 / 2 - gap / value**2, -np.inf)


def _start(variable: Any, size: Any, *terms: Any) -> Any:
    return pt.ones_like(variable)
