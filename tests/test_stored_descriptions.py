"""What a fit says of itself, and the key of a backtest's window, are stored formats.

``saved_fits/descriptions_format1.json`` holds both as the first release wrote them. Never replace
an entry. ``python -m tests.test_stored_descriptions`` adds those of new cases.
"""

import json
import re
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pymc as pm
import pytest

import bayes_shrink as bs
from bayes_shrink.data.description import DIMENSION
from bayes_shrink.priors.machinery.lookup import CATALOGUE
from bayes_shrink.workflows.backtest.window import Window
from tests.builders import FACTOR, QUANTILE, REGRESSION, TREATMENT, TVP, VAR

pytestmark = pytest.mark.each_stack
PINNED = Path(__file__).parent / "saved_fits" / "descriptions_format1.json"
NUMBER = re.compile(r"(-?\d+\.\d+(?:e[-+]\d+)?)")
P = bs.priors


def own_prior(name, *, dims, scale):
    return pm.Deterministic(name, scale * pm.Laplace(f"{name}_raw", 0, 1, dims=dims), dims=dims)


def update(rng, b, v):
    return (2.0 + b * b / 2) / rng.standard_gamma(2.5)


def custom():
    return P.custom(variance=pm.InverseGamma.dist(2.0, 2.0), update=update)


def unrecorded(prior):
    """A prior whose call could not be stored, so that its text is all that a description has."""
    vars(prior).pop("recipe")
    return prior


OF_LOADINGS = ["cumulative_shrinkage", "indian_buffet", "multiplicative_gamma"]
OF_VECTORS = [name for name in CATALOGUE if name not in (*OF_LOADINGS, "minnesota")]
VARIANTS = {
    "own function": lambda: own_prior,
    "fixed inclusion": lambda: P.spike_slab(inclusion=0.3, slab="student_t", slab_scale=2.0),
    "carvalho": lambda: P.ssvs(inclusion=P.inclusion.carvalho(nonnull=0.7, shapes=(3, 2))),
    "named groups": lambda: P.group_lasso(groups={"pair": ["x0", "x1"]}),
    "labelled groups": lambda: P.group_lasso(groups=[0, 0, 1, 1]),
    "custom": custom,
}
CASES = {f"regression, {x}": partial(REGRESSION, prior=x) for x in OF_VECTORS}
CASES |= {
    f"regression, {name}": lambda rows, prior=prior: REGRESSION(rows, prior=prior())
    for name, prior in VARIANTS.items()
}
CASES |= {
    f"{builder.name}, {name}": partial(builder, prior=prior)
    for builder in (QUANTILE, TREATMENT, TVP, VAR, FACTOR)
    for name, prior in {"horseshoe": "horseshoe", "own function": own_prior}.items()
}
CASES |= {f"tvp_regression, {x}": partial(TVP, dynamics=x) for x in P.dynamics.__all__}
CASES |= {
    f"{builder.name}, unrecorded {name}": lambda rows, builder=builder, name=name: builder(
        rows, prior=unrecorded(getattr(P, name)())
    )
    for builder, name in [*((FACTOR, x) for x in OF_LOADINGS), (VAR, "minnesota"), (TVP, "lasso")]
}
CASES |= {
    "regression, formula": partial(bs.regression, "outcome ~ poly(x0, 2) + dose", keep="dose"),
    "regression, student_t errors": partial(REGRESSION, family="student_t"),
    "treatment_effect, naive": partial(TREATMENT, approach="naive", prior="spike_slab_lasso"),
    "tvp_regression, volatility": partial(TVP, volatility="random_walk"),
    "var, volatility": partial(VAR, prior="minnesota", volatility="stochastic"),
    "var, wishart": partial(VAR, covariance_prior="inverse_wishart"),
    "factor_model, volatility": partial(FACTOR, volatility="stochastic"),
}


def stored(name):
    """The description of a case, and its key if it can be backtested. The data are exact."""
    t = np.arange(24)
    columns = {
        "x0": t**2 % 7,
        "x1": t**3 % 11,
        "x2": t % 5,
        "dose": t**2 % 13,
        "outcome": t**3 % 17,
    }
    data = pd.DataFrame(columns, pd.date_range("1990-01-01", periods=24, freq="QS"), dtype=float)
    window = Window("m", "1995-07-01", CASES[name], data[:-1], data[-1:], {}, [1, 2, 3, 4], True)
    with warnings.catch_warnings(action="ignore"):
        found = {"description": json.loads(CASES[name](data[:-1]).coords[DIMENSION][0])}
    return found if name.startswith(("factor", "treatment")) else found | {"key": window.key()}


def words_and_numbers(entry):
    parts = NUMBER.split(json.dumps(entry["description"], sort_keys=True))
    return parts[::2], list(map(float, parts[1::2]))


@pytest.mark.parametrize("name", CASES)
def test_a_description_and_a_key_are_those_of_format_1(name):
    now, then = stored(name), json.loads(PINNED.read_text())[name]
    (words, numbers), (old_words, old_numbers) = map(words_and_numbers, (now, then))
    assert words == old_words
    np.testing.assert_allclose(numbers, old_numbers, rtol=1e-9, atol=1e-12)  # sums may be reordered
    if numbers == old_numbers:
        assert now.get("key") == then.get("key")


def renamed(value):
    """A copy in which every dataclass has another name."""
    if not hasattr(value, "__dataclass_fields__"):
        return value
    copy = object.__new__(type("Renamed", (type(value),), {}))
    vars(copy).update({name: renamed(x) for name, x in vars(value).items()})
    return copy


@pytest.mark.parametrize("name", CATALOGUE)
def test_no_class_lends_its_own_name_to_a_description(name):
    prior = getattr(P, name)()
    assert repr(renamed(prior)) == repr(prior)


if __name__ == "__main__":
    pinned = json.loads(PINNED.read_text()) if PINNED.exists() else {}
    pinned |= {name: stored(name) for name in CASES if name not in pinned}
    lines = (f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in pinned.items())
    PINNED.write_text("{\n" + ",\n".join(lines) + "\n}\n")
