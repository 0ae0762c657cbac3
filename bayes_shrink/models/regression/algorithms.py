"""Which block ``algorithm=`` names, and the models that each one applies to.

``"auto"`` is the prior's own block. Where all prior variances are fixed and sigma can be integrated
out it is ``"two_block"``, whose draws are then as good as independent.
"""

from dataclasses import dataclass
from importlib import import_module
from typing import Any

import pymc as pm

from bayes_shrink.blocks.block import Block
from bayes_shrink.data.options import check_choice
from bayes_shrink.families.specification import Specification
from bayes_shrink.inference.blueprint import set_up_gibbs
from bayes_shrink.priors.continuous.horseshoe import Horseshoe
from bayes_shrink.priors.continuous.lasso import Lasso
from bayes_shrink.priors.machinery.base import Prior
from bayes_shrink.priors.selection.continuous_spike import ContinuousSpike
from bayes_shrink.priors.selection.spike_slab import SpikeSlab
from bayes_shrink.priors.selection.ssvs import SSVS


@dataclass(frozen=True)
class _Algorithm:
    """What an algorithm needs. ``a_name`` is the class ``AName`` in ``published/a_name.py``."""

    prior: tuple[str, type[Prior]] | None = None
    """The one prior that the algorithm is for. None is any scale mixture, in any family."""
    integrates_sigma: bool = False
    exact: bool = True

    def obstacle(self, prior: Prior, spec: Specification) -> str | None:
        """Why the algorithm does not apply to this model, or None if it does."""
        if self.prior is not None and spec.family != "gaussian":
            return f"it is for Gaussian errors, and this model has family={spec.family!r}"
        if self.prior is not None and spec.kept.all():
            return f"it is for prior={self.prior[0]!r}, and keep= leaves no column under a prior"
        if self.prior is not None and type(prior) is not self.prior[1]:
            return f"it is for prior={self.prior[0]!r}"
        mixture = prior.block().plain_mixture or isinstance(prior, ContinuousSpike)
        if self.prior is None and not mixture:
            return (
                "it needs a prior that is a plain scale mixture of independent normals, with no "
                "point mass and no cap on the variances"
            )
        if self.integrates_sigma and not spec.conjugate and spec.sigma_prior is not None:
            return (
                "it draws sigma with the coefficients integrated out, which needs "
                "scaling='conjugate' or a known sigma"
            )
        return None


_LASSO, _HORSESHOE = ("lasso", Lasso), ("horseshoe", Horseshoe)
_SPIKE_SLAB = ("spike_slab", SpikeSlab)
_PUBLISHED = {
    "three_block": _Algorithm(),
    "two_block": _Algorithm(integrates_sigma=True),
    "park_casella": _Algorithm(_LASSO),
    "hans": _Algorithm(_LASSO),
    "mallick_yi": _Algorithm(_LASSO),
    "makalic_schmidt": _Algorithm(_HORSESHOE),
    "slice": _Algorithm(_HORSESHOE),
    "johndrow": _Algorithm(_HORSESHOE, integrates_sigma=True),
    "johndrow_thresholded": _Algorithm(_HORSESHOE, integrates_sigma=True, exact=False),
    "kuo_mallick": _Algorithm(_SPIKE_SLAB),
    "orthogonal_augmentation": _Algorithm(_SPIKE_SLAB, integrates_sigma=True),
    "skinny": _Algorithm(("ssvs", SSVS), exact=False),
}
ALGORITHMS = ("auto", *_PUBLISHED)
APPROXIMATE = tuple(name for name, algorithm in _PUBLISHED.items() if not algorithm.exact)


def choose_block(algorithm: str, prior: Prior, spec: Specification) -> Block:
    """Return the block, or raise if the algorithm does not apply to this model."""
    check_choice("algorithm", algorithm, ALGORITHMS)
    if algorithm == "auto":
        if not _draws_independently(prior, spec):
            return prior.block()
        algorithm = "two_block"
    if reason := _PUBLISHED[algorithm].obstacle(prior, spec):
        others = ", ".join(
            repr(name) + (" (approximate)" if name in APPROXIMATE else "")
            for name in _applicable(prior, spec)
        )
        raise ValueError(
            f"algorithm={algorithm!r} cannot sample this model: {reason}. These algorithms can: "
            f"{others}."
        )
    module = import_module(f"{__package__}.published.{algorithm}")
    block: Block = getattr(module, algorithm.title().replace("_", "")).for_prior(prior)
    return block


def exact_algorithms(model: pm.Model) -> list[str]:
    """The exact algorithms that can sample a model from ``bs.regression``, ``"auto"`` first."""
    gibbs: Any = set_up_gibbs(model)
    return [name for name in _applicable(gibbs.prior, gibbs.spec) if name not in APPROXIMATE]


def _draws_independently(prior: Prior, spec: Specification) -> bool:
    """Whether the first of the two blocks is the whole posterior, which no other move can beat."""
    return (
        spec.family == "gaussian"
        and prior.block().has_fixed_locals()
        and not prior.gibbs_data()["global_law"].size
        and not _PUBLISHED["two_block"].obstacle(prior, spec)
    )


def _applicable(prior: Prior, spec: Specification) -> list[str]:
    return ["auto", *(name for name, x in _PUBLISHED.items() if not x.obstacle(prior, spec))]
