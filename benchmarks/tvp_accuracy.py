"""How well time-varying regressions at their defaults mix and recover the truth, at 250 x 10.

``default`` judges the verdicts and the 90% bands on 20 data sets. ``dynamics`` gives the ESS and
R-hat of the coefficients and sigma, and the coverage of the three coefficients that change.
``approximations`` gives the errors of means, in posterior standard deviations, and of inclusion
probabilities, both averaged over dates and predictors.

    python benchmarks/tvp_accuracy.py [default | dynamics | approximations ...]
"""

import sys
import time
import warnings
from typing import Any

import numpy as np
import pandas as pd
from tvp_cases import KINDS, simulate

import bayes_shrink as bs
from bayes_shrink.inference.diagnostics import diagnose

REPLICATIONS = 20


def fit(seed: int, dynamics: str = "noncentered", method: str = "gibbs", rho: float = 0.0) -> Any:
    """The default fit of one data set, and its true coefficients."""
    X, y, truth = simulate(seed=seed, rho=rho)
    model = bs.tvp_regression(X, y, dynamics=dynamics, volatility="stochastic")
    return bs.sample(model, method, random_seed=seed, progressbar=False), truth


def mixing(*variables: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The bulk ESS and R-hat of each entry that is away from zero in a twentieth of the draws."""
    draws = np.concatenate([x.reshape(*x.shape[:2], -1) for x in variables], axis=-1)
    draws = np.ascontiguousarray(np.moveaxis(draws, -1, 0))
    sizes, r_hat = diagnose(draws[(draws != 0).mean(axis=(1, 2)) > 0.05])
    return sizes, r_hat


def accuracy(idata: Any, truth: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By predictor: the squared error of the posterior mean, and the share inside 90% bands."""
    beta = idata.posterior["beta"].to_numpy()
    lower, upper = np.quantile(beta, [0.05, 0.95], axis=(0, 1))
    inside = (lower <= truth) & (truth <= upper)
    return np.mean((beta.mean(axis=(0, 1)) - truth) ** 2, axis=0), inside.mean(axis=0)


def default() -> None:
    """Verdicts, coverage and convergence over many data sets."""
    for rho in (0.0, 0.9):
        rows, worst = [], []
        for seed in range(REPLICATIONS):
            idata, truth = fit(seed, rho=rho)
            right = bs.verdicts(idata)["verdict"] == np.char.replace(KINDS, "breaking", "drifting")
            rows.append(
                pd.DataFrame(
                    {"right": right.to_numpy(), "covered": accuracy(idata, truth)[1]}, KINDS
                )
            )
            names = "beta_constant", "intercept_constant", "state_sd"
            sizes, r_hat = mixing(*(idata.posterior[name].to_numpy() for name in names))
            worst.append({"least ESS": sizes.min(), "highest R-hat": r_hat.max()})
        print(f"\nPredictors' autocorrelation {rho}")
        print(pd.concat(rows).groupby(level=0, sort=False).mean().round(3))
        table = pd.DataFrame(worst)
        passed = (table["least ESS"] >= 400) & (table["highest R-hat"] <= 1.01)
        print(table.describe().loc[["min", "50%", "max"]].round(4))
        print(f"ESS of 400 and R-hat of 1.01 in {passed.sum()} of {REPLICATIONS}", flush=True)


def dynamics() -> None:
    """Each at its defaults, as the median over three data sets."""
    rows = []
    for name in bs.priors.dynamics.__all__:
        X, y, _ = simulate(20)
        bs.sample(bs.tvp_regression(X, y, dynamics=name), draws=20, tune=0, progressbar=False)
        for seed in range(3):
            start = time.perf_counter()
            idata, truth = fit(seed, name)
            seconds, (errors, covered) = time.perf_counter() - start, accuracy(idata, truth)
            sizes, r_hat = mixing(
                *(idata.posterior[k].to_numpy()[:, :, ::5] for k in ("beta", "sigma"))
            )
            own = {"least ESS": sizes.min(), "median ESS": np.median(sizes), "R-hat": r_hat.max()}
            own |= {"RMSE": errors.mean() ** 0.5, "covered": covered[:3].mean()}
            rows.append({"dynamics": name, "seconds": seconds} | own)
    print(pd.DataFrame(rows).groupby("dynamics").median().round(3).to_string(), flush=True)


def approximations() -> None:
    """Against Gibbs on the same model, as the median over three data sets."""
    rows = []
    for name, method in (("spike_slab", "cavi"), ("noncentered", "advi")):
        for seed in range(3):
            (exact, truth), (rough, _) = fit(seed, name), fit(seed, name, method)
            theirs, ours = (x.posterior["beta"].to_numpy() for x in (exact, rough))
            sd, (errors, covered) = theirs.std(axis=(0, 1)), accuracy(rough, truth)
            gap = np.abs(ours.mean(axis=(0, 1)) - theirs.mean(axis=(0, 1))) / sd
            chances = bs.inclusion_probabilities(rough) - bs.inclusion_probabilities(exact)
            own = {"mean error": gap.mean(), "sd ratio": np.median(ours.std(axis=(0, 1)) / sd)}
            own |= {"inclusion error": chances.abs().mean(axis=None), "RMSE": errors.mean() ** 0.5}
            own |= {"covered": covered[:3].mean(), "seconds": rough.attrs["sampling_time"]}
            rows.append({"method": method} | own)
    print(pd.DataFrame(rows).groupby("method").median().round(3).to_string(), flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    parts = {part.__name__: part for part in (default, dynamics, approximations)}
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
