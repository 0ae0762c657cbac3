"""A Minnesota VAR of seven FRED-QD series with four lags, beside impulso. It needs that installed.

Both use a fixed tightness of 0.2, a cross factor of 0.5, harmonic decay and a random-walk mean, on
log levels. Their priors on the intercepts and the covariance differ. impulso's conjugate VAR has
another prior, with no cross factor, and independent draws. The metric is that of ``var.py``.

Our prior on the covariance is an inverse Wishart. The time of NUTS in impulso 0.1.3 includes the
compiling that each of its fits does.

    python benchmarks/var_impulso.py fred_qd.csv
"""

import sys
import warnings
from functools import partial
from typing import Any

import impulso
import numpy as np
import race
from cases import Array
from race import TUNE
from var import LAGS, NAMES, SHARE, fred_panels

import bayes_shrink as bs

DRAWS = {"bayes_shrink": 10_000, "impulso, NUTS": 1000, "impulso, conjugate": 10_000}


def main(path: str) -> None:
    warnings.simplefilter("ignore")
    Y = bs.read_fred(path, transform=False).loc["1960":"2019", fred_panels.SEVEN]
    Y = Y.apply(lambda column: column if column.name == "FEDFUNDS" else 100 * np.log(column))
    Y = (Y - Y.mean()) / Y.std()  # which impulso's prior on the intercepts expects
    data = impulso.VARData.from_df(Y, endog=list(Y))

    def ours(draws: int, seed: int) -> tuple[Array, Array]:
        model = bs.var(Y, lags=LAGS, prior=bs.priors.minnesota(learn_tightness=False))
        run = partial(bs.sample, chains=1, progressbar=False, log_likelihood=False)
        posterior = run(model, draws=draws, tune=TUNE, random_seed=seed).posterior
        return posterior["coef"].to_numpy()[0], posterior["sigma"].to_numpy()[0]

    def theirs(fitted: Any) -> tuple[Array, Array]:
        sigma = np.sqrt(np.diagonal(fitted.sigma()[0], axis1=1, axis2=2))
        return fitted.idata.posterior["B"].to_numpy()[0], sigma

    def nuts(draws: int, seed: int) -> tuple[Array, Array]:
        sampler = impulso.NUTSSampler(
            draws=draws, tune=TUNE, chains=1, cores=1, random_seed=seed, progressbar=False
        )
        prior = impulso.MinnesotaPrior(tightness=0.2)
        return theirs(impulso.VAR(lags=LAGS, prior=prior).fit(data, sampler=sampler))

    def conjugate(draws: int, seed: int) -> tuple[Array, Array]:
        prior = impulso.NIWPrior(tightness=0.2)
        return theirs(
            impulso.ConjugateVAR(lags=LAGS, prior=prior, draws=draws, seed=seed).fit(data)
        )

    samplers = {}
    for (name, draws), run in zip(DRAWS.items(), (ours, nuts, conjugate), strict=True):
        run(10, 0)  # compiles
        samplers[name] = race.timed(partial(run, draws), NAMES)
    race.race("Seven series", samplers, share=SHARE)


if __name__ == "__main__":
    main(sys.argv[1])
