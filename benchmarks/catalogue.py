"""Every prior at its defaults, beside NUTS and the exact published samplers.

python benchmarks/catalogue.py [prior ...]
"""

import sys

import cases
import race

import bayes_shrink as bs
from bayes_shrink.models.regression.algorithms import exact_algorithms
from bayes_shrink.priors.machinery.lookup import CATALOGUE

NAMES, NUTS_DRAWS = ["beta", "sigma"], 3000
DRAWS = {"diabetes": 20_000, "monograph": 3000}
OTHER_MODELS = ("minnesota", "multiplicative_gamma", "cumulative_shrinkage", "indian_buffet")


def main(priors: list[str]) -> None:
    race.begin()
    for prior in priors:
        for name, draws in DRAWS.items():
            model = bs.regression(*cases.load(name)[:2], prior=prior)
            samplers = {
                x: race.gibbs(model, NAMES, draws, algorithm=x) for x in exact_algorithms(model)
            }
            if not model.discrete_value_vars:
                samplers["nutpie"] = race.nuts(model, NAMES, NUTS_DRAWS)
            race.race(f"{prior}, {name}", samplers)


if __name__ == "__main__":
    main(sys.argv[1:] or [name for name in CATALOGUE if name not in OTHER_MODELS])
