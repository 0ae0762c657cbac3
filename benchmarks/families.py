"""The horseshoe with t errors and with a binary y, beside nutpie.

The binary y says whether the case's y is above its median. With t errors, nu counts in the metric.

    python benchmarks/families.py [diabetes] [monograph]
"""

import sys

import cases
import numpy as np
import race

import bayes_shrink as bs

DRAWS = {"diabetes": (5000, 1000), "monograph": (3000, 500)}  # bayes_shrink, nutpie
VARIABLES = {"student_t": ["beta", "nu", "sigma"], "logistic": ["beta"]}


def main(names: list[str]) -> None:
    race.begin()
    for name in names:
        case, (ours, theirs) = cases.load(name), DRAWS[name]
        for family, variables in VARIABLES.items():
            y = case.y > np.median(case.y) if family == "logistic" else case.y
            model = bs.regression(case.X, y, family=family)
            samplers = {
                "bayes_shrink": race.gibbs(model, variables, ours),
                "nutpie": race.nuts(model, variables, theirs),
            }
            race.race(f"{name}, {family}", samplers)


if __name__ == "__main__":
    main(sys.argv[1:] or list(DRAWS))
