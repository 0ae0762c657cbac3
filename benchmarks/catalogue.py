"""Every prior at its defaults, beside NUTS and the exact published samplers.

The targets for ``algorithm="auto"`` are 5 times the speed of nutpie, and that of the fastest
published sampler. Under ``normal``, ``auto`` is ``two_block`` itself and makes the same draws, so
their ratio shows the noise of the timings. For the ridge and the lassos on tall data the plain
samplers already mix well, and the difference is within that noise.

At 100 x 300, sigma mixes worst under ``normal_gamma`` and ``student_t``, as their coefficients can
stand in for the errors. Its ESS varies with the seed: under ``normal_gamma`` it is 290 here, and
from 520 to 850 on ten other seeds. Other mixes of the sweep's moves gain at most 1.6 times on this
case, and nothing at 200 x 2,000.

The whole catalogue takes 40 minutes.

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
