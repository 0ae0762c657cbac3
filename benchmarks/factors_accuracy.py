"""How often the number of factors and the zeros are found, and the error of the approximations.

There are 4 true factors, all strong, and the bound is 10. The defaults of ``cumulative_shrinkage``
were set on simulations of this kind, with other seeds. The approximations are compared with Gibbs
under a normal prior, on the covariance of the first 25 series.

    python benchmarks/factors_accuracy.py
"""

import warnings
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from factor_cases import personality, simulate

import bayes_shrink as bs

DATA_SETS, BOUND = 10, 10
SHAPES = [(200, 40, 4, 0.0), (60, 200, 4, 0.0), (200, 40, 4, 0.2), (60, 200, 4, 0.2)]
PRIORS = ["indian_buffet", "cumulative_shrinkage", "multiplicative_gamma"]

sample = partial(bs.sample, random_seed=1, progressbar=False, log_likelihood=False)


def recover(shape: tuple[int, int, int, float], prior: str, seed: int) -> dict[str, float]:
    """Zeros are judged on the factor that is nearest to each true one."""
    values, truth = simulate(*shape, seed=100 + seed)
    idata = sample(bs.factor_model(values, n_factors=BOUND, prior=prior), chains=2, draws=500)
    chances = bs.n_factors(idata)
    found = {"mode is right": chances.idxmax() == shape[2], "probability": chances[shape[2]]}
    if prior == "indian_buffet":
        order = np.abs(idata.posterior["loadings"].to_numpy().mean((0, 1)).T @ truth).argmax(0)
        chosen = bs.inclusion_probabilities(idata).to_numpy()[:, order] > 0.5
        found |= {
            "loadings found": chosen[truth != 0].mean(),
            "zeros": 1 - chosen[truth == 0].mean(),
        }
    return found


def errors(approximate: Any, exact: Any) -> dict[str, float]:
    """Of the implied covariance, in units of the exact posterior standard deviations."""
    ours, truth = (
        bs.covariance(x, variables=x.posterior["variable"][:25]).to_numpy()
        for x in (approximate, exact)
    )
    sd = truth.std(axis=(0, 1))
    off = np.abs(ours.mean(axis=(0, 1)) - truth.mean(axis=(0, 1))) / sd
    return {
        "median error": np.median(off),
        "largest": off.max(),
        "sd ratio": np.median(ours.std((0, 1)) / sd),
    }


def main() -> None:
    warnings.simplefilter("ignore", UserWarning)
    rows = [
        {"shape": shape, "prior": prior, **recover(shape, prior, seed)}
        for shape in SHAPES
        for prior in PRIORS
        for seed in range(DATA_SETS)
    ]
    print(pd.DataFrame(rows).groupby(["shape", "prior"], sort=False).mean().round(3).to_string())

    table = {}
    for name, (Y, size) in {
        "bfi": (personality().dropna(), 5),
        "200 x 200": (simulate(200, 200, 4)[0], 4),
    }.items():
        model = bs.factor_model(Y, n_factors=size, prior=bs.priors.normal(sd=1))
        exact = sample(model)
        table[name, "components"] = errors(sample(model, algorithm="principal_components"), exact)
        table[name, "ADVI"] = errors(sample(model, "advi"), exact)
    print(pd.DataFrame(table).T.round(2))


if __name__ == "__main__":
    main()
