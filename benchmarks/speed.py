"""The conjugate horseshoe beside nutpie and textbook NumPy, on the coefficients and sigma.

All three sample one posterior, with Jeffreys' prior on sigma^2 and a unit global scale. The wide
case has the scale for 5 expected signals. The collinear case regresses fat content on the
``modeldata::meats`` spectra. Tall, monograph and wide are simulated, with six signals.

The target is 10 times the speed of each peer, but 5 on the wide case and 1.5 on the collinear one.
Neither peer converges on the wide case, nor does nutpie on the collinear one. On diabetes, eight
single seeds give nutpie from 4 to 283 effective draws a second. On PyMC 5.28 and an AMD EPYC, the
ratio to the better peer is 7.9 on diabetes and 21 on the monograph case.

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
