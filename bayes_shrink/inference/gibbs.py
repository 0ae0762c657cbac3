"""``method="gibbs"``: run a model's compiled Gibbs sampler, and collect the draws."""

import json
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace

import numpy as np
import pymc as pm
import xarray as xr

from bayes_shrink._warn import warn_cut_short
from bayes_shrink.compose.likelihood import log_likelihoods
from bayes_shrink.compose.plan import NUTS
from bayes_shrink.compose.plan import Plan as ComposedPlan
from bayes_shrink.compose.sampler import ComposedGibbs
from bayes_shrink.engine.chains import Chain, Plan, run_chains
from bayes_shrink.engine.interrupts import hold_interrupts, plain_interrupts
from bayes_shrink.engine.sweep import Arrays
from bayes_shrink.engine.threads import single_threaded_blas
from bayes_shrink.inference import nuts
from bayes_shrink.inference.blueprint import (
    GibbsModel,
    added_random_variables,
    builders_variables,
    set_up_gibbs,
)
from bayes_shrink.inference.groups import (
    attempt_log_likelihood,
    data_groups,
    largest_rectangle,
    sampled_groups,
    to_dataset,
)
from bayes_shrink.inference.plan import ATTRIBUTE as PLAN
from bayes_shrink.inference.plan import composed_plan, steps_of
from bayes_shrink.inference.progress import ChainProgress
from bayes_shrink.inference.settings import Settings
from bayes_shrink.inference.step import step_for


def run(model: pm.Model, settings: Settings) -> dict[str, xr.Dataset]:
    """Run the compiled loop, or PyMC's loop if some variables need its steps."""
    plan = composed_plan(model, settings.algorithm)
    steps = steps_of(model, plan)
    labels = {PLAN: json.dumps(steps)}
    left = [rv.name for rv in plan.left] if plan else added_random_variables(model)
    if left and settings.executor is not None:
        raise ValueError(
            f"executor= cannot be used where PyMC samples some random variables ({left[0]!r}). Use "
            "cores= instead."
        )
    if plan and not plan.taken:
        groups, labels["method"] = nuts.run(model, settings), "nuts"
    elif left:
        options = nuts.step_options(settings) if NUTS in (x for x, _ in steps.values()) else {}
        step = step_for(model, settings.algorithm, plan)
        groups = nuts.run_pymc(model, settings, step=step, **options)
    else:
        with single_threaded_blas():
            groups = _run_composed(plan, settings) if plan else _run_built(model, settings)
    groups["posterior"].attrs |= labels
    return groups


def _run_built(model: pm.Model, settings: Settings) -> dict[str, xr.Dataset]:
    gibbs = set_up_gibbs(model, settings.algorithm)
    everything = replace(settings, store="all")  # what a user derives may need any variable
    variables, statistics, chains = _draw(gibbs, settings if derives_nothing(model) else everything)
    groups = sampled_groups(model, gibbs, variables, settings.log_likelihood)
    return _with_statistics(model, groups, statistics, chains)


def _run_composed(plan: ComposedPlan, settings: Settings) -> dict[str, xr.Dataset]:
    graph, model = plan.part.graph, plan.part.graph.model
    variables, statistics, chains = _draw(ComposedGibbs(plan), replace(settings, store="all"))
    groups = {"posterior": to_dataset(model, variables, sampled=True), **data_groups(model)}
    if settings.log_likelihood and model.observed_RVs:
        values = attempt_log_likelihood(lambda: log_likelihoods(graph, variables))
        groups |= {"log_likelihood": to_dataset(model, values, sampled=True)} if values else {}
    return _with_statistics(model, groups, statistics, chains)


def _with_statistics(
    model: pm.Model, groups: dict[str, xr.Dataset], statistics: Arrays, chains: list[int]
) -> dict[str, xr.Dataset]:
    if statistics:
        groups["sample_stats"] = to_dataset(model, statistics, sampled=True)
    return {k: x.assign_coords(chain=chains) if "chain" in x.dims else x for k, x in groups.items()}


def derives_nothing(model: pm.Model) -> bool:
    """Whether all of the model's deterministic variables are its builder's."""
    return all(x.name in builders_variables(model) for x in model.deterministics)


def _draw(
    gibbs: GibbsModel | ComposedGibbs, settings: Settings
) -> tuple[Arrays, Arrays, list[int]]:
    """Return the variables and the statistics, with axes (chain, draw, ...), and the chains."""
    generators = [
        np.random.Generator(np.random.SFC64(s)) for s in settings.seed.spawn(settings.chains)
    ]
    chains = [Chain(rng, gibbs.initial_state(rng)) for rng in generators]
    # An outside executor may have to send the data with every chunk, so its chunks are longer.
    plan = Plan(settings.tune, settings.draws, settings.thin, 1.0 if settings.executor else 0.1)
    converters = gibbs.to_variables, gibbs.to_statistics
    variables, statistics = (
        {
            k: np.empty((len(chains), plan.draws, *x.shape), x.dtype)
            for k, x in first.items()
            if settings.stores(k)
        }
        for first in (convert(chains[0].state) for convert in converters)
    )
    sweeps = plan.tune + plan.draws * plan.thin
    progress = ChainProgress(len(chains), sweeps, enabled=settings.progressbar)

    def receive(index: int, draws: Arrays) -> None:
        start = chains[index].drawn
        for store, convert in zip((variables, statistics), converters, strict=True):
            for name, values in convert(draws).items():
                if name in store:
                    store[name][index, start : start + len(values)] = values

    def report(index: int) -> None:
        done = chains[index].tuned + chains[index].drawn * plan.thin
        phase = "tuning" if done < plan.tune else "sampling" if done < sweeps else "done"
        progress.update(index, done, phase)

    kept = list(range(len(chains)))
    try:
        with plain_interrupts(), progress, ExitStack() as stack:
            executor = settings.executor
            if executor is None:
                gibbs.sampler.compile(chains[0].state, settings.cores)  # where Ctrl-C can stop it
                executor = stack.enter_context(ThreadPoolExecutor(settings.cores))
            try:
                run_chains(gibbs.sampler, chains, plan, executor, receive, report)
            finally:
                if any(chain.drawn for chain in chains):
                    hold_interrupts()
    except (KeyboardInterrupt, SystemError, MemoryError, BrokenExecutor) as error:
        if not any(chain.drawn for chain in chains):
            raise
        kept, length = largest_rectangle([chain.drawn for chain in chains])
        cause = "" if isinstance(error, KeyboardInterrupt) else f" by {error!r}"
        warn_cut_short(
            f"Sampling was interrupted{cause}. The result has {length} of the {plan.draws} draws, "
            f"from {len(kept)} of the {len(chains)} chains.",
            error,
        )
        variables, statistics = (
            {name: _cut(values, kept, length) for name, values in store.items()}
            for store in (variables, statistics)
        )
    return variables, statistics, kept


def _cut(values: np.ndarray, kept: list[int], length: int) -> np.ndarray:
    """The first draws of the ``kept`` chains: a copy, or a view if there is no room for one."""
    try:
        return values[kept, :length]
    except MemoryError:
        for place, chain in enumerate(kept):
            values[place, :length] = values[chain, :length]
        return values[: len(kept), :length]
