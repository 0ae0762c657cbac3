"""A copy of the prior for each level, as PyMC variables whose first dimension is ``quantile``."""

from dataclasses import dataclass
from typing import Any

import pymc as pm
import pytensor.tensor as pt

from bayes_shrink.blocks.stack import within
from bayes_shrink.priors.machinery.base import Prior, full_shape
from bayes_shrink.priors.machinery.copies import Copies


def level_prefix(index: int) -> str:
    """What the variables of one level begin with, under a prior that is built for each apart."""
    return f"level{index}_"


@dataclass(frozen=True)
class PerLevel:
    """It stands in for a prior in `build_slopes`."""

    prior: Prior

    def build_in_units(self, name: str, dims: tuple[str, str], shape: None, unit: Any) -> Any:
        """See `Prior.build_in_units`."""
        count, size = full_shape(dims, shape)
        if self.prior.copies_at_once:
            return Copies(self.prior, [size] * count).build(name, dims, dims[0])
        model, prefixes = pm.modelcontext(None), [level_prefix(k) for k in range(count)]
        rows = [self.prior.build_in_units(x + name, dims[1], None, unit) for x in prefixes]
        for own in within(prefixes[0], model.named_vars):
            stacked = pt.stack([model[x + own] for x in prefixes])
            labels = model.named_vars_to_dims.get(prefixes[0] + own, [None] * (stacked.ndim - 1))
            pm.Deterministic(own, stacked, dims=(dims[0], *(x or dims[1] for x in labels)))
        return pt.stack(rows)
