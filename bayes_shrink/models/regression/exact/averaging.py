"""Every model under a g-prior, a run at a time, in memory that does not grow with their number."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.averaging import enumeration
from bayes_shrink.blocks.averaging.g_table import tabulate_over_g
from bayes_shrink.blocks.averaging.score import PERFECT, Space
from bayes_shrink.blocks.block import pick
from bayes_shrink.blocks.model_space import ModelPrior
from bayes_shrink.engine.direct import call
from bayes_shrink.engine.kernel import Vector
from bayes_shrink.engine.threads import single_threaded_blas
from bayes_shrink.inference.progress import ChainProgress
from bayes_shrink.inference.settings import Settings
from bayes_shrink.models.regression.exact.errors import ErrorPosterior
from bayes_shrink.models.regression.exact.tally import RUN_BITS, Run, Tally, bits, summarise
from bayes_shrink.models.regression.sampler import RegressionGibbs
from bayes_shrink.models.regression.view import Linear, Outcome

MOST_PREDICTORS, MOST_IF_POWERED = 30, 25


def obstacle(gibbs: RegressionGibbs) -> str | None:
    """Why the models cannot be enumerated, if there are too many, or else None."""
    most = MOST_PREDICTORS if gibbs.sampler.data["power"] == -1 else MOST_IF_POWERED
    if gibbs.shrunk <= most:
        return None
    return (
        f"{gibbs.shrunk} predictors make 2^{gibbs.shrunk} models, and it enumerates those of up to "
        f"{most}. Predictors in keep= do not count"
    )


class ModelSpace:
    """Weighs the models under a g-prior. Their priors are odds against the empty model."""

    def __init__(self, gibbs: RegressionGibbs) -> None:
        data, linear = gibbs.sampler.data, Linear.of(gibbs)
        self.space: Space = pick(Space, data)
        self.models: ModelPrior = pick(ModelPrior, data)
        self.law, self.size = data["global_law"], gibbs.shrunk
        self.g = float(
            gibbs.prior.initial_state(np.random.default_rng(0), self.size)["global_variance"]
        )
        self.errors = ErrorPosterior(linear, linear.X[:, : linear.unshrunk], linear.y)
        explained = self.errors.base
        if self.size < self.space.freedom:
            columns = self.space.candidates[:, : linear.y.size].T
            explained = np.linalg.lstsq(columns, linear.y)[0] @ self.space.scores
        self.least = max(self.errors.base - explained, PERFECT * self.errors.base)
        self.noise, self.log_constant = self.errors.for_kernels(self.least)

    def weigh(self, included: np.ndarray) -> tuple[Vector, Vector]:
        """The log prior odds and the log likelihood of each row, less ``log_constant``."""
        shared = self.space, self.models, self.noise, self.g, self.law
        priors, likelihoods = call(enumeration.weigh_each, *shared, included.astype(float))
        return priors, likelihoods

    def runs(self, cores: int) -> Iterator[Run]:
        """Yield all models in order, a `Run` at a time. Threads work a few runs ahead."""
        low, table = min(self.size, RUN_BITS), np.empty((0, 0))
        if self.law.size and self.space.power == -1:
            largest = min(self.size, int(self.space.freedom))
            table = tabulate_over_g(self.noise, self.law, largest, self.least)

        @single_threaded_blas()
        def run(first: int) -> Run:
            if self.space.power != -1:
                weights = self.weigh(bits(first + np.arange(1 << low), self.size))
            else:
                shared = self.space, self.models, self.noise, self.g, table
                weights = call(enumeration.weigh_run, *shared, first, 1 << low)
            return summarise(first, self.size, *weights)

        yield run(0)  # compiles in this thread, where Ctrl-C can stop it
        waiting: deque[Future[Run]] = deque()
        with ThreadPoolExecutor(cores) as pool:
            for first in range(1 << low, 1 << self.size, 1 << low):
                waiting.append(pool.submit(run, first))
                if len(waiting) > cores:
                    yield waiting.popleft().result()
            yield from (future.result() for future in waiting)


def solve(gibbs: RegressionGibbs, rng: Generator, settings: Settings) -> tuple[Outcome, float]:
    """Independent draws with the models' probabilities, and the log marginal likelihood."""
    models, count = ModelSpace(gibbs), settings.chains * settings.draws
    tally = Tally(models.size, count)
    with ChainProgress(1, 1 << models.size, enabled=settings.progressbar, label="Models") as bar:
        for run in models.runs(settings.cores):
            tally.add(rng, run)
            bar.update(0, done := run.first + run.weights.size, "enumerating")
        bar.update(0, done, "done")

    included = bits(tally.drawn, models.size)
    shared = models.space, models.noise, models.g, models.law
    g, squares, centre, raw = call(
        enumeration.draw_given_models, rng, *shared, included.astype(float)
    )
    noise = models.errors.draw_variance(rng, squares)
    raw += centre / np.sqrt(noise)[:, None]
    shrunk = np.sqrt(g * noise)[:, None] * included * raw / models.space.lengths
    coef = np.hstack([models.errors.draw_unshrunk(rng, noise), shrunk])
    states = {"coef": coef, "noise": noise, "global_variance": g, "raw": raw, "included": included}
    states |= _draw_inclusion(rng, included, gibbs.sampler.data["inclusion_law"])
    return Outcome(states, tally.statistics()), tally.log_evidence() + models.log_constant


def _draw_inclusion(rng: Generator, included: np.ndarray, law: Vector) -> dict[str, np.ndarray]:
    """Draw the inclusion probability given each model, as `draw_inclusion` does in a sweep."""
    if not law.size:
        return {}
    size = included.sum(axis=1)
    nonnull = (size > 0) | (rng.random(size.size) < law[2])
    inclusion = rng.beta(law[0] + size, law[1] + nonnull * (included.shape[1] - size))
    return {"inclusion": inclusion, "nonnull": nonnull}
