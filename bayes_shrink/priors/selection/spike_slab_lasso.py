"""The spike-and-slab lasso."""

from dataclasses import dataclass
from typing import Any

from bayes_shrink.data.options import check_choice, check_count, check_positive
from bayes_shrink.priors.inclusion import resolve_inclusion
from bayes_shrink.priors.machinery.base import build_or_return
from bayes_shrink.priors.machinery.lookup import prior_function
from bayes_shrink.priors.machinery.stored_names import stored_as
from bayes_shrink.priors.selection.components import Component
from bayes_shrink.priors.selection.continuous_spike import ContinuousSpike
from bayes_shrink.priors.selection.two_groups import slab_scale_prior


@prior_function
def spike_slab_lasso(
    name: str | None = None,
    *,
    spike: str = "laplace",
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
    """Each coefficient comes from a narrow spike or from a Laplace slab.

    The slab is Laplace(0, scale / lambda_1). The indicators are summed out, so NUTS and ADVI apply:
    ``{name}_included`` is the probability of the slab given beta, and ``{name}_global`` a learned
    1 / lambda_1. See Rockova and George (2018), JASA 113.

    Parameters
    ----------
    name, dims, shape, scale
        See `bayes_shrink.priors`.
    spike
        Korobilis and Shimizu's variants 1, 2 and 3 are, in this order:

        - ``"normal"``: normal with variance c_1, the square of ``spike_scale``.
        - ``"proportional"``: the slab, narrowed by the factor sqrt(c_2) = ``spike_scale``.
        - ``"laplace"``: Laplace with scale 1 / lambda_0 = ``spike_scale``.
    spike_scale
        By default a tenth of a standard error, 0.1 / sqrt(n_obs).
    slab_scale
        A fixed 1 / lambda_1. By default it is learned.
    slab_variance_prior
        The shape r_1 and the rate delta_1 of the gamma prior on lambda_1^2: by default (1/2, 1/2).
    inclusion, expected_nonzero
        The prior on the indicators. See `bayes_shrink.priors.inclusion`.
    n_obs
        The number of rows, which a builder fills in. Without it, it counts as 100.

    Examples
    --------
    >>> prior = bs.priors.spike_slab_lasso(spike_scale=1 / 20, slab_scale=1)
    """
    check_choice("spike", spike, ["normal", "proportional", "laplace"])
    prior = SpikeSlabLasso(
        resolve_inclusion(inclusion, expected_nonzero),
        Component("laplace"),
        slab_scale_prior(slab_scale, slab_variance_prior),
        Component("normal" if spike == "normal" else "laplace"),
        None if spike_scale is None else check_positive("spike_scale", spike_scale),
        None if n_obs is None else check_count("n_obs", n_obs),
        tied=spike == "proportional",
    )
    return build_or_return(prior, name, dims, shape, scale)


@stored_as("SpikeSlabLasso")
@dataclass(frozen=True)
class SpikeSlabLasso(ContinuousSpike):
    """The configured `spike_slab_lasso` prior."""
