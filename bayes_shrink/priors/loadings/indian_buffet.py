"""A spike and slab under the Indian buffet process, in its finite form."""

from dataclasses import dataclass
from typing import Any

from bayes_shrink.data.options import check_positive
from bayes_shrink.priors.loadings.matrix import FactorCountPrior, LoadingsPrior, MatrixSetting
from bayes_shrink.priors.loadings.tiled import Tiled
from bayes_shrink.priors.machinery.base import build_or_return
from bayes_shrink.priors.machinery.lookup import prior_function
from bayes_shrink.priors.machinery.scales import Fixed, RootInverseGamma
from bayes_shrink.priors.machinery.stored_names import stored_as
from bayes_shrink.priors.selection.components import Component
from bayes_shrink.priors.selection.indicators import LearnedInclusion
from bayes_shrink.priors.selection.spike_slab import SpikeSlab
from bayes_shrink.priors.selection.two_groups import slab_scale_prior


@prior_function
def indian_buffet(
    name: str | None = None,
    *,
    concentration: float = 1.0,
    slab_scale: float | None = None,
    slab_variance_prior: tuple[float, float] | None = None,
    dims: Any = None,
    shape: Any = None,
    scale: Any = None,
) -> Any:
    """For loadings: most are exactly zero, and so are most whole factors.

    Each of the k factors has a `spike_slab` of its own, whose inclusion probability is
    Beta(concentration / k, 1). As k grows, the pattern of zeros tends to the Indian buffet process,
    so a generous k changes little. See Knowles and Ghahramani (2011), Annals of Applied Statistics
    5. The variables are those of `spike_slab`, and NUTS and ADVI cannot move its indicators.

    Parameters
    ----------
    name, dims, shape, scale
        See `bayes_shrink.priors`. The shape is (series, factors).
    concentration
        alpha: about the number of factors that each series is expected to load on.
    slab_scale, slab_variance_prior
        As in `spike_slab`.

    Examples
    --------
    >>> idata = bs.sample(bs.factor_model(Y, n_factors=4, prior="indian_buffet"))
    >>> bs.n_factors(idata), bs.inclusion_probabilities(idata)
    """
    slab = slab_scale_prior(slab_scale, slab_variance_prior)
    prior = IndianBuffet(check_positive("concentration", concentration), slab)
    return build_or_return(prior, name, dims, shape, scale)


@stored_as("IndianBuffet")
@dataclass(frozen=True)
class IndianBuffet(FactorCountPrior):
    """The configured `indian_buffet` prior."""

    concentration: float
    slab_scale: Fixed | RootInverseGamma

    def for_matrix(self, setting: MatrixSetting) -> LoadingsPrior:
        inclusion = LearnedInclusion((self.concentration / len(setting.factors), 1.0))
        column = SpikeSlab(inclusion, Component("normal"), self.slab_scale)
        return Tiled(column, "factor", setting)
