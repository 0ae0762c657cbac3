"""Which block ``algorithm=`` names."""

from bayes_shrink.data.options import check_choice
from bayes_shrink.gibbs.block import Block
from bayes_shrink.models.regression.specification import Specification
from bayes_shrink.priors.base import Prior


def choose_block(algorithm: str, prior: Prior, spec: Specification) -> Block:
    """Return the block, or raise if the algorithm does not apply to this model."""
    check_choice("algorithm", algorithm, ["auto"])
    return prior.block()
