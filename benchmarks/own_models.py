"""Effective draws per second of models that are written by hand, at 250 rows and 200 coefficients.

The peer is nutpie on the same model, and the target is 10 times its least ESS a second over the
coefficients. Our time includes recognising the model. The last case is a copy of ``bs.regression``
written by hand, which should take at most twice the builder's time. The method is in ``race.py``.

    python benchmarks/own_models.py [case ...]
"""

import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm
import race

import bayes_shrink as bs

ROWS, SIZE, GROUPS = 250, 200, 20
DRAWS, NUTS_DRAWS = 4000, 1000
RNG = np.random.default_rng(0)
X, W = RNG.standard_normal((ROWS, SIZE)), RNG.standard_normal(ROWS)
GROUP, SIGNAL = RNG.integers(GROUPS, size=ROWS), X[:, ::40] @ [2.0, -1.5, 1.0, -0.7, 0.5]


def horseshoe(name: str, size: int = SIZE, **options: Any) -> Any:
    return bs.priors.horseshoe(name, shape=size, n_obs=ROWS, **options)


def groups(rng: np.random.Generator) -> list[str]:
    """Group intercepts, and a variance that depends on a covariate."""
    y = 1 + SIGNAL + rng.normal(size=GROUPS)[GROUP] + np.exp(0.5 * W) * rng.standard_normal(ROWS)
    level = pm.Normal("level", pm.Normal("a", 0, 5), pm.HalfNormal("spread"), shape=GROUPS)
    sigma = pm.math.exp(pm.Normal("c0") + pm.Normal("c1") * W)
    pm.Normal("y", level[GROUP] + X @ horseshoe("beta"), sigma, observed=y)
    return ["beta"]


def two_priors(rng: np.random.Generator) -> list[str]:
    """Two priors, a nonlinear term, and Student-t errors."""
    y, half = 1 + SIGNAL + 2 * np.tanh(1.5 * W) + rng.standard_t(4, ROWS), SIZE // 2
    curve = pm.Normal("height", 0, 3) * pm.math.tanh(pm.LogNormal("rate", 0, 0.5) * W)
    mu = X[:, :half] @ horseshoe("beta", half) + X[:, half:] @ bs.priors.lasso("gamma", shape=half)
    mu += pm.Normal("a", 0, 5) + curve
    pm.StudentT("y", nu=pm.Gamma("nu", 2, 0.1), mu=mu, sigma=pm.HalfNormal("sigma", 2), observed=y)
    return ["gamma", "beta"]


def counts(rng: np.random.Generator) -> list[str]:
    """Negative binomial counts."""
    y = rng.poisson(np.exp(1.5 + 0.3 * SIGNAL) * rng.gamma(5, 0.2, ROWS))
    mean = pm.math.exp(pm.Normal("a", 0, 5) + X @ horseshoe("beta"))
    pm.NegativeBinomial("y", mu=mean, alpha=pm.Exponential("alpha", 0.1), observed=y)
    return ["beta"]


def beside_nutpie(write: Callable[[np.random.Generator], list[str]]) -> None:
    with pm.Model() as model:
        names = write(np.random.default_rng(1))
    start = time.perf_counter()
    bs.sampling_plan(model)
    recognised, ours = time.perf_counter(), race.gibbs(model, names, DRAWS)
    ready, theirs = time.perf_counter(), race.nuts(model, names, NUTS_DRAWS)
    seconds = np.diff([start, recognised, ready, time.perf_counter()])
    race.race(write.__name__, {"bayes_shrink": ours, "nutpie": theirs})
    print("Seconds to recognise {:.2f}, to get ready {:.1f}, for nutpie to {:.1f}".format(*seconds))


def beside_the_builder() -> None:
    y = 1 + SIGNAL + np.random.default_rng(1).standard_normal(ROWS)
    with pm.Model() as model:
        sigma = pm.HalfCauchy("sigma", 2)
        pm.Normal(
            "y", pm.Normal("a", 0, 30) + X @ horseshoe("beta", scale=sigma), sigma, observed=y
        )
    models = {"by hand": model, "builder": bs.regression(X, y)}
    race.race("regression", {k: race.gibbs(x, ["beta", "sigma"], DRAWS) for k, x in models.items()})


def main(names: list[str]) -> None:
    race.begin()
    for write in (groups, two_priors, counts):
        if not names or write.__name__ in names:
            beside_nutpie(write)
    if not names or "regression" in names:
        beside_the_builder()


if __name__ == "__main__":
    main(sys.argv[1:])
