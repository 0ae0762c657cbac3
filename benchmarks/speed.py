"""The conjugate horseshoe beside nutpie and textbook NumPy, on the coefficients and sigma.

python benchmarks/speed.py [case ...]
"""

import sys

import cases
import race
import textbook

import bayes_shrink as bs

NAMES = ["beta", "sigma"]
DRAWS = {  # bayes_shrink, textbook, nutpie
    "diabetes": (60_000, 60_000, 3000),
    "tall": (20_000, 20_000, 1000),
    "monograph": (10_000, 30_000, 2000),
    "wide": (3000, 6000, 500),
    "collinear": (40_000, 100_000, 500),
}


def samplers(case: cases.Case, ours: int, numpy: int, nuts: int) -> dict[str, race.Sampler]:
    """The three samplers of one posterior, with these numbers of draws."""
    prior = bs.priors.horseshoe(global_scale=case.global_scale)
    model = bs.regression(case.X, case.y, prior=prior, sigma2_prior=(0, 0))
    return {
        "bayes_shrink": race.gibbs(model, NAMES, ours),
        "textbook": race.timed(
            lambda seed: textbook.sample(*case, draws=numpy, tune=race.TUNE, seed=seed), NAMES
        ),
        "nutpie": race.nuts(model, NAMES, nuts),
    }


if __name__ == "__main__":
    race.begin()
    for name in sys.argv[1:] or cases.NAMES:
        race.race(name, samplers(cases.load(name), *DRAWS[name]))
