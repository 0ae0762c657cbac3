"""The marginal likelihood under Gaussian errors and any prior, by a ladder of tempered posteriors.

At rung t, the residual sum of squares RSS counts as t RSS + (1 - t) R, where R is its posterior
mean. That is an ordinary regression on rows times sqrt(t), so the prior's own Gibbs sampler draws
from it. At t = 0 the integral is known: beta follows its prior, and sigma^2 is inverse gamma.
Bridge sampling links each rung to the next.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np
from numpy.random import Generator
from scipy import special

from bayes_shrink.engine.kernel import Matrix, Vector
from bayes_shrink.engine.sweep import Arrays
from bayes_shrink.engine.threads import single_threaded_blas
from bayes_shrink.inference.progress import ChainProgress
from bayes_shrink.inference.settings import Settings
from bayes_shrink.models.regression.evidence.bridge import bridge, variance_of_mean
from bayes_shrink.models.regression.sampler import RegressionGibbs
from bayes_shrink.models.regression.view import Linear
from bayes_shrink.numerics import laws

_ZERO = 1e-100  # stands for t = 0, where columns would have no direction
_SETTLING, _PILOT = 100, 200  # sweeps at a rung
_SPREAD = 1.0  # of the log ratio of two neighbouring rungs
_LONGEST = 1.5  # step, in log t
_FAINT = 0.25  # the mean log ratio to the last rung at which one step is enough


class _Ladder:
    def __init__(self, gibbs: RegressionGibbs) -> None:
        self.gibbs, self.linear, self.typical = gibbs, Linear.of(gibbs), 0.0

    def rung(self, t: float) -> RegressionGibbs:
        problem, law = self.gibbs.problem, self.linear.noise_law
        if law.size:
            shape, scale = self.linear.noise_prior
            law = laws.inverse_gamma(shape, scale + 0.5 * (1.0 - t) * self.typical)
        scaled = problem._replace(
            columns=t**0.5 * problem.columns, norms=t * problem.norms, gram=t * problem.gram
        )
        return self.gibbs.gaussian(scaled, law)

    def visit(
        self, rung: RegressionGibbs, rng: Generator, state: Arrays, settling: int, draws: int
    ) -> tuple[Arrays, Arrays]:
        state = state | rung.family.state(rung.sampler.data, state["coef"], {})
        state, _ = rung.sampler.run(rng, state, 1, thin=settling, tuning=True)
        return rung.sampler.run(rng, state, draws)

    def rss(self, draws: Arrays) -> Vector:
        with np.errstate(over="ignore"):
            return np.sum((self.linear.y - draws["coef"] @ self.linear.X.T) ** 2, axis=-1)

    def energy(self, draws: Arrays) -> Vector:
        """Minus the slope of the log density in t."""
        return np.asarray(0.5 * (self.rss(draws) - self.typical) / draws["noise"])

    def log_integral_at_zero(self) -> float:
        n, known = self.linear.n_obs, self.linear.known
        if known:
            return -0.5 * (n * math.log(2 * math.pi * known) + self.typical / known)
        shape, scale = self.linear.noise_prior
        total = math.lgamma(shape + 0.5 * n) - (shape + 0.5 * n) * math.log(
            scale + 0.5 * self.typical
        )
        constant = np.nan_to_num(self.linear.noise_law[laws.CONSTANT])
        return float(total - constant - 0.5 * n * math.log(2 * math.pi))

    def explore(self, rng: Generator, tune: int) -> tuple[list[float], Arrays]:
        """Choose the rungs on the way down. Also returns a state at the bottom."""
        top = self.rung(1.0)
        state, draws = self.visit(top, rng, top.initial_state(rng), tune, _PILOT)
        self.typical, rungs = float(self.rss(draws).mean()), [1.0]
        while (t := rungs[-1]) > _ZERO:
            energy = t * self.energy(draws)
            if np.mean(np.minimum(np.abs(energy), 10.0)) < _FAINT:
                rungs.append(_ZERO)
            else:
                spread = np.subtract(*np.quantile(energy, special.ndtr([1.0, -1.0]))) / 2
                rungs.append(max(t * math.exp(-_SPREAD / max(spread, _SPREAD / _LONGEST)), _ZERO))
            state, draws = self.visit(self.rung(rungs[-1]), rng, state, _SETTLING, _PILOT)
        return rungs, state


def estimate(gibbs: RegressionGibbs, settings: Settings) -> tuple[float, float, Arrays]:
    """The log marginal likelihood, its variance, and posterior draws as (chain, draw, ...).

    Half of the chains climb down and half climb up. Where the sampler lags behind the ladder they
    disagree, and that raises the variance.
    """
    pilot, *generators = map(np.random.default_rng, settings.seed.spawn(1 + settings.chains))
    ladder, top = _Ladder(gibbs), {}
    with ChainProgress(1, None, enabled=settings.progressbar, label="Rungs") as bar:
        rungs, bottom = ladder.explore(pilot, settings.tune)
        last, posterior = len(rungs) - 1, ladder.rung(1.0)
        states = [bottom if k % 2 else posterior.initial_state(x) for k, x in enumerate(generators)]
        energies: Matrix = np.empty((len(rungs), settings.chains, settings.draws))

        @single_threaded_blas()
        def advance(chain: int, step: int, ends: list[RegressionGibbs]) -> None:
            at, settling = last - step if chain % 2 else step, _SETTLING if step else settings.tune
            states[chain], draws = ladder.visit(
                ends[chain % 2], generators[chain], states[chain], settling, settings.draws
            )
            energies[at, chain] = ladder.energy(draws)
            if at == 0:
                top[chain] = draws

        with ThreadPoolExecutor(settings.cores) as pool:
            for step in range(len(rungs)):
                ends = [ladder.rung(rungs[step]), ladder.rung(rungs[last - step])]
                for future in [pool.submit(advance, k, step, ends) for k in range(len(states))]:
                    future.result()
                bar.update(0, step + 1, f"of {len(rungs)}")

    total, errors = ladder.log_integral_at_zero(), np.zeros(energies.shape)
    for k, (high, low) in enumerate(pairwise(rungs)):
        change, below, above = bridge((low - high) * energies[k + 1], (low - high) * energies[k])
        total += change
        errors[k + 1] += below
        errors[k] += above
    draws = {name: np.array([top[k][name] for k in sorted(top)]) for name in ("coef", "noise")}
    return total, sum(map(variance_of_mean, errors)), draws
