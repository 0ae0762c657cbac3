"""Stochastic search variable selection."""

import math
from dataclasses import dataclass, replace
from typing import Any

from scipy import special

from bayes_shrink.data.options import check_choice, check_count, check_positive
from bayes_shrink.priors.inclusion import resolve_inclusion
from bayes_shrink.priors.machinery.base import Prior, build_or_return
from bayes_shrink.priors.machinery.lookup import prior_function
from bayes_shrink.priors.machinery.predictors import Predictors
from bayes_shrink.priors.machinery.scales import Fixed
from bayes_shrink.priors.machinery.stored_names import stored_as
from bayes_shrink.priors.selection.components import Component
from bayes_shrink.priors.selection.continuous_spike import ContinuousSpike
from bayes_shrink.priors.selection.two_groups import slab_scale_prior

_SETTINGS = ("george_mcculloch", "narisetty_he", "ishwaran_rao")
_RAO_DF, _RAO_VARIANCE, _RAO_RATIO = 10.0, 10.0, 0.005  # precisions are Gamma(5, 50)


@prior_function
def ssvs(
    name: str | None = None,
    *,
    settings: str = "george_mcculloch",
    spike_scale: float | None = None,
    slab_scale: float | None = None,
    slab_variance_prior: tuple[float, float] | None = None,
    inclusion: Any = None,
    expected_nonzero: float | None = None,
    n_obs: int | None = None,
    dims: Any = None,
    shape: Any = None,
    scale: Any = None,
) -> Any:
    """Each coefficient comes from a narrow normal or from a wide one.

    beta_j / scale ~ (1 - gamma_j) N(0, tau_0^2) + gamma_j N(0, tau_1^2). The indicators are summed
    out, so NUTS and ADVI apply: ``{name}_included`` is the probability of the slab given beta, and
    ``{name}_global`` a learned tau_1. See George and McCulloch (1993), JASA 88.

    Parameters
    ----------
    name, dims, shape, scale
        See `bayes_shrink.priors`.
    settings
        Sets whatever you leave out, for standardised data with n rows and p predictors.

        - ``"george_mcculloch"``: tau_0 is a tenth of a standard error, 0.1 / sqrt(n), and tau_1
          is learned.
        - ``"narisetty_he"`` (2014): tau_0^2 = 1 / (10 n), tau_1^2 = max(p^2.1 / (100 n), log n),
          and a fixed probability at which one model in ten has over max(10, log n) predictors, or
          a half if that is less.
        - ``"ishwaran_rao"`` (2005): each coefficient has an inverse gamma variance of its own, so
          both parts are Student-t with 10 degrees of freedom. tau_1^2 = 10 / n and
          tau_0^2 = 0.005 tau_1^2.
    spike_scale, slab_scale
        A fixed tau_0 and tau_1.
    slab_variance_prior
        The shape and scale of the inverse gamma prior on tau_1^2: by default (1/2, 1/2).
    inclusion, expected_nonzero
        The prior on gamma. See `bayes_shrink.priors.inclusion`.
    n_obs
        The number of rows, which a builder fills in. The first settings take 100 without it, and
        the others need it.

    Examples
    --------
    >>> model = bs.regression(X, y, prior=bs.priors.ssvs(spike_scale=0.01, slab_scale=1))
    """
    check_choice("settings", settings, _SETTINGS)
    component = (
        Component("student_t", _RAO_DF) if settings == "ishwaran_rao" else Component("normal")
    )
    prior = SSVS(
        resolve_inclusion(inclusion, expected_nonzero),
        component,
        slab_scale_prior(slab_scale, slab_variance_prior),
        component,
        None if spike_scale is None else check_positive("spike_scale", spike_scale),
        None if n_obs is None else check_count("n_obs", n_obs, least=2),
        settings=settings,
        sets_slab=slab_scale is None and slab_variance_prior is None,
        sets_inclusion=inclusion is None and expected_nonzero is None,
    )
    return build_or_return(prior, name, dims, shape, scale)


@stored_as("SSVS")
@dataclass(frozen=True)
class SSVS(ContinuousSpike):
    """The configured `ssvs` prior."""

    settings: str = "george_mcculloch"
    sets_slab: bool = False
    sets_inclusion: bool = False

    def for_size(self, size: int, n_obs: int | None) -> Prior:
        if self.settings == "george_mcculloch":
            return super().for_size(size, n_obs)
        if (n := self.n_obs or n_obs) is None:
            raise ValueError(
                f"settings={self.settings!r} depend on the number of rows. Give n_obs."
            )
        inclusion, narisetty = self.inclusion, self.settings == "narisetty_he"
        variance = max(size**2.1 / (100 * n), math.log(n)) if narisetty else _RAO_VARIANCE / n
        slab = Fixed(math.sqrt(variance)) if self.sets_slab else self.slab_scale
        spike = math.sqrt(0.1 / n) if narisetty else math.sqrt(_RAO_RATIO) * slab.typical
        if narisetty and self.sets_inclusion:
            most = math.floor(max(10.0, math.log(n)))
            probability = special.betaincinv(most + 1, size - most, 0.1) if size > most else 0.5
            inclusion = resolve_inclusion(min(probability, 0.5), None)
            inclusion = inclusion.for_predictors(Predictors([str(j) for j in range(size)]))
        settled = replace(
            self, inclusion=inclusion, slab_scale=slab, spike_scale=self.spike_scale or spike
        )
        return ContinuousSpike.for_size(settled, size, n)
