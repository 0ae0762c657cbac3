"""Plain Gibbs runs that keep the state's own draws."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from bayes_shrink.engine.chains import Chain, Plan, run_chains
from bayes_shrink.engine.sweep import Arrays
from bayes_shrink.inference.settings import Settings
from bayes_shrink.models.regression.sampler import RegressionGibbs


def draw_states(
    gibbs: RegressionGibbs, settings: Settings, names: Sequence[str], draws: int
) -> Arrays:
    """Run Gibbs chains, and return the state's entries ``names`` as (chain, draw, ...)."""
    generators = [np.random.default_rng(seed) for seed in settings.seed.spawn(settings.chains)]
    chains = [Chain(rng, gibbs.initial_state(rng)) for rng in generators]
    chunks: list[list[Arrays]] = [[] for _ in chains]

    def receive(index: int, chunk: Arrays) -> None:
        chunks[index].append({name: chunk[name] for name in names})

    gibbs.sampler.compile(chains[0].state)
    with ThreadPoolExecutor(settings.cores) as pool:
        plan = Plan(settings.tune, draws, 1, 0.1)
        run_chains(gibbs.sampler, chains, plan, pool, receive, lambda index: None)
    return {k: np.array([np.concatenate([x[k] for x in own]) for own in chunks]) for k in names}
