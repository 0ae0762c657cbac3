"""The marginal likelihood of a family that is not Gaussian.

`tempering` finds that of a weighted Gaussian regression with the same prior and nearly the same
posterior. One more bridge leads from there, and on it the prior cancels.
"""

import numpy as np
from scipy import stats

from bayes_shrink.blocks.compress import compress
from bayes_shrink.engine.kernel import Matrix
from bayes_shrink.engine.sweep import Arrays
from bayes_shrink.inference.settings import Settings
from bayes_shrink.models.regression.evidence import tempering
from bayes_shrink.models.regression.evidence.bridge import bridge, variance_of_mean
from bayes_shrink.models.regression.evidence.runs import draw_states
from bayes_shrink.models.regression.sampler import RegressionGibbs

_FOR_WEIGHTS = 200  # draws
_BLOCK = 2**20  # numbers


def estimate(gibbs: RegressionGibbs, settings: Settings) -> tuple[float, float]:
    """The log marginal likelihood, and its variance."""
    family, data = gibbs.family, gibbs.sampler.data
    columns, y = data["obs_columns"], data["obs_y"]
    drawn = draw_states(gibbs, settings, ["coef", "noise", *family.record], settings.draws)
    true = {"coef": drawn["coef"], "sigma": np.sqrt(drawn["noise"])} | family.to_variables(drawn)

    some = _rows(true, slice(None, None, -(-true["sigma"].size // _FOR_WEIGHTS)))
    weights, response = family.gaussian_stand_in(some["coef"] @ columns, y, some)
    rows = np.sqrt(weights)[:, None] * np.column_stack([columns.T, response])
    problem = compress(lambda at: rows[at].copy(), len(y), len(columns), gibbs.spec.conjugate)
    log_value, variance, drawn = tempering.estimate(
        gibbs.gaussian(problem, data["noise_law"]), settings
    )
    near = true | {"coef": drawn["coef"], "sigma": np.sqrt(drawn["noise"])}
    if (shapes := gibbs.spec.nu_prior) is not None:  # the stand-in gives nu a lognormal
        logs = np.log(true["nu"])
        proposal = stats.lognorm(logs.std(), scale=np.exp(logs.mean()))
        near["nu"] = proposal.rvs(logs.shape, np.random.default_rng(settings.seed.spawn(1)[0]))

    def log_ratio(draws: Arrays) -> Matrix:
        parts, step = [], max(1, _BLOCK // len(y))
        for start in range(0, draws["sigma"].size, step):
            values = _rows(draws, slice(start, start + step))
            linear, sigma = values["coef"] @ columns, values["sigma"]
            normal = stats.norm.logpdf(np.sqrt(weights) * (response - linear), scale=sigma)
            parts.append(np.sum(family.log_likelihood(linear, y, values) - normal, axis=1))
        ratio = np.concatenate(parts).reshape(draws["sigma"].shape)
        if shapes is not None:
            ratio += stats.gamma.logpdf(draws["nu"], shapes[0], scale=1 / shapes[1])
            ratio -= proposal.logpdf(draws["nu"])
        return ratio

    change, *errors = bridge(log_ratio(near), log_ratio(true))
    return log_value + change, variance + sum(map(variance_of_mean, errors))


def _rows(draws: Arrays, rows: slice) -> Arrays:
    """Pool the chains' draws into one row for each, and take these ``rows``."""
    return {name: x.reshape(x.shape[0] * x.shape[1], -1)[rows] for name, x in draws.items()}
