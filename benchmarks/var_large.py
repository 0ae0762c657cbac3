"""Time, memory and ESS of the largest VAR: all complete FRED-MD series, with 13 lags.

The fit is one structural horseshoe chain on two cores, over 1960 to 2022. A draw takes 1.4 MB.

    python benchmarks/var_large.py fred_md.csv
"""

import resource
import sys
import time

import numpy as np
from race import sizes
from var import fred_panels

import bayes_shrink as bs

DRAWS, TUNE, SAMPLED = 500, 300, 5000


def main(path: str) -> None:
    Y = fred_panels.monthly(path)
    bs.sample(bs.var(Y.iloc[:, :2], form="structural"), progressbar=False)  # compiles
    start = time.perf_counter()
    model = bs.var(Y, lags=13, form="structural")
    idata = bs.sample(
        model,
        draws=DRAWS,
        tune=TUNE,
        chains=1,
        cores=2,
        store="main",
        random_seed=1,
        progressbar=False,
    )
    seconds = {"fit": time.perf_counter() - start}
    for name, call in {
        "forecast, 12 steps": lambda: bs.forecast(idata, 12),
        "responses to one shock, 24 steps": lambda: bs.irf(idata, 24, shocks="FEDFUNDS"),
    }.items():
        start = time.perf_counter()
        call()
        seconds[name] = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20

    coef, sigma = (idata.posterior[name].to_numpy()[0] for name in ("coef", "sigma"))
    chosen = np.random.default_rng(0).choice(coef[0].size, SAMPLED, replace=False)
    print(f"{Y.shape[1]} series, {len(Y)} months, {coef[0].size:,} coefficients, {DRAWS} draws")
    print(*(f"{name}: {value:.0f} s" for name, value in seconds.items()), sep="\n")
    print(f"peak memory: {peak:.2f} GiB")
    for name, draws in {
        f"{SAMPLED} coefficients at random": coef.reshape(DRAWS, -1)[:, chosen],
        "own first lags": coef[:, 0].diagonal(0, 1, 2),
        "sigma": sigma,
    }.items():
        print(
            f"ESS of {name} (least, 5%, median):",
            np.quantile(sizes([draws]), [0, 0.05, 0.5]).round(),
        )


if __name__ == "__main__":
    main(sys.argv[1])
