"""What the published samplers of selection priors share.

They draw one indicator at a time, with any shared inclusion probability integrated out.
"""

import math

from numpy.random import Generator

from bayes_shrink.blocks.block import pick, unpack
from bayes_shrink.blocks.linear.sweep import in_prior_units
from bayes_shrink.blocks.model_space import ModelPrior, admits, log_odds
from bayes_shrink.blocks.prior_update import PriorUpdate
from bayes_shrink.blocks.selection.choice import SelectionUpdate, chosen_variances
from bayes_shrink.blocks.selection.scan import scan
from bayes_shrink.engine.kernel import Mask, Symbolic
from bayes_shrink.engine.native import inner
from bayes_shrink.engine.sweep import Symbols, repeat


def begin(
    prior: PriorUpdate, rng: Symbolic, state: Symbols, data: Symbols
) -> tuple[Symbolic, Symbols]:
    """Draw what the PyMC model sums out, given the coefficients."""
    assert isinstance(prior, SelectionUpdate)
    rng, changes = prior.begin(rng, state, data, in_prior_units(*unpack(state, data)))
    return rng, state | changes


def warm_up(
    prior: PriorUpdate, rng: Symbolic, state: Symbols, data: Symbols
) -> tuple[Symbolic, Symbols]:
    """While tuning, also visit each indicator with its coefficient integrated out.

    Chains start at the empty model. Without this they can all stay there, and agree.
    """
    assert isinstance(prior, SelectionUpdate)

    def visit(rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
        rng, state = begin(prior, rng, state, data)
        problem, current, scales = unpack(state, data)
        rng, choice = prior.choice(rng, state, data)
        models = pick(ModelPrior, data)
        rng, current, included, _ = scan(
            rng, problem, current, scales.global_variance, choice, models
        )
        local = chosen_variances(choice._replace(included=included))
        return rng, state | current._asdict() | {"included": included, "local": local}

    return repeat(data["tuning"], visit, rng, state, data)[:2]


@inner
def draw_indicator(
    rng: Generator, models: ModelPrior, included: Mask, size: int, k: int, gain: float
) -> tuple[int, float]:
    """Draw indicator k in place, where ``gain`` is the log likelihood ratio in its favour.

    Returns the new size of the model, and an unbiased estimate of the indicator's probability.
    """
    others = size - included[k]
    probability = 1.0 / (1.0 + math.exp(-gain - log_odds(models, k, others)))
    if (rng.random() < probability) != included[k] and admits(rng, models, included, k, k):
        included[k] = not included[k]
    return others + included[k], probability if models.dilution == 0.0 else 1.0 * included[k]
