"""Effective draws per second of a treatment effect beside nutpie, at 200 rows and 100 controls.

The data are the first of ``models/confounding_study.py``, and the method is that of ``speed.py``.
Building the model is not timed. The target is 10 times the speed of nutpie.

    python benchmarks/treatment.py
"""

import sys
import warnings
from pathlib import Path

import race

import bayes_shrink as bs


def main() -> None:
    sys.path.append(str(Path(__file__).parent.parent / "models"))
    from confounding_study import APPROACHES, simulate

    warnings.filterwarnings("ignore", "The draws may not be reliable")
    X, y, treatment = simulate(200, 100, seed=0)
    for approach in APPROACHES:
        model = bs.treatment_effect(X, y, treatment=treatment, approach=approach)
        samplers = {
            "bayes_shrink": race.gibbs(model, ["effect"], 20_000),
            "nutpie": race.nuts(model, ["effect"], 2000),
        }
        race.race(approach, samplers)


if __name__ == "__main__":
    main()
