"""Run chains a chunk at a time on any executor.

A chunk is a pure task: a state and a generator go in, and come out advanced. So the draws do not
depend on where chunks run or how long they are, and a cluster may safely run one again. If a
model falls into independent parts, each chunk is a task for each part.
"""

import copy
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future
from contextlib import suppress
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayes_shrink.engine.sweep import Arrays, Sampler
from bayes_shrink.engine.threads import single_threaded_blas

_CHUNK_BYTES = 2**21


@dataclass
class Chain:
    """One chain's current state, and its counts of tuning sweeps and of draws so far."""

    rng: Generator
    """The chain's random generator, as it was at the start."""
    state: Arrays
    tuned: int = 0
    drawn: int = 0


@dataclass(frozen=True)
class Plan:
    """How long each chain runs."""

    tune: int
    draws: int
    thin: int
    chunk_seconds: float
    """How long a chunk should take: the delay of the progress bar and of Ctrl-C."""


def run_chains(
    sampler: Sampler,
    chains: Sequence[Chain],
    plan: Plan,
    executor: Executor,
    receive: Callable[[int, Arrays], None],
    report: Callable[[int], None],
) -> None:
    """Advance ``chains`` in turns, so that an interruption finds them about equally long.

    ``receive(chain, draws)`` is called with each chunk of draws before the chain counts it, and
    ``report(chain)`` after that. Both run in the calling thread. On any exception, waiting chunks
    are cancelled and running ones end by themselves.
    """
    finished: SimpleQueue[Future] = SimpleQueue()
    running: dict[Future, int] = {}
    chunks: dict[int, _Chunk] = {}
    parts = len(sampler.split(chains[0].state))
    generators = [chain.rng.spawn(parts) if parts > 1 else [chain.rng] for chain in chains]
    draw_bytes = sum(chains[0].state[name].nbytes for name in sampler.record) / min(parts, 8)
    longest = max(1, int(_CHUNK_BYTES * plan.chunk_seconds / 0.1 / draw_bytes))

    def submit(index: int, sweeps: float) -> None:
        chain = chains[index]
        tuning = chain.tuned < plan.tune
        thin = 1 if tuning else plan.thin
        left = plan.tune - chain.tuned if tuning else plan.draws - chain.drawn
        if count := min(left, longest, max(1, int(sweeps / thin))):
            chunks[index] = _Chunk(count, [])
            for (part, state), rng in zip(
                sampler.split(chain.state), generators[index], strict=True
            ):
                future = executor.submit(_advance, part, rng, state, count, thin, tuning)
                running[future] = index
                chunks[index].futures.append(future)
                future.add_done_callback(finished.put)

    try:
        for index in range(len(chains)):
            submit(index, sweeps=10)
        while running:
            future = next_finished(finished)
            index = running.pop(future)
            future.result()
            if index in running.values():
                continue
            chain, (count, futures) = chains[index], chunks.pop(index)
            rngs, states, draws, seconds = zip(*(part.result() for part in futures), strict=True)
            generators[index], chain.state = list(rngs), _join(states, axis=0)
            if chain.tuned < plan.tune:
                chain.tuned += count
            else:
                receive(index, _join(draws, axis=1))
                chain.drawn += count
            report(index)
            submit(index, sweeps=plan.chunk_seconds * parts / sum(seconds))
    finally:
        for future in running:
            future.cancel()


def next_finished(finished: SimpleQueue[Future]) -> Future:
    """Wait in short spells, for Windows sees no Ctrl-C in an endless one."""
    while True:
        with suppress(Empty):
            return finished.get(timeout=0.2)


class _Chunk(NamedTuple):
    length: int
    futures: list[Future]
    """The chunk's tasks, one for each independent part of the chain."""


def _join(parts: Sequence[Arrays], axis: int) -> Arrays:
    if len(parts) == 1:
        return parts[0]
    return {name: np.concatenate([part[name] for part in parts], axis) for name in parts[0]}


def _advance(
    sampler: Sampler, rng: Generator, state: Arrays, count: int, thin: int, tuning: bool
) -> tuple[Generator, Arrays, Arrays, float]:
    rng = copy.deepcopy(rng)
    sampler.compile(state)
    with single_threaded_blas():
        start = time.perf_counter()
        state, draws = sampler.run(rng, state, count, thin=thin, tuning=tuning)
        seconds = time.perf_counter() - start
    return rng, state, {} if tuning else draws, max(seconds, 1e-6) / (count * thin)
