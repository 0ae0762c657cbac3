"""The Minnesota prior in a model of one's own. Its part in ``bs.var`` is tested there."""

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import bayes_shrink as bs
from tests.examples import simulate
from tests.harness import batches
from tests.seeds import generator

DIMS = ("lag", "equation", "variable")


@pytest.mark.parametrize("local", [None, "horseshoe"])
def test_its_draws_follow_the_definition(local):
    scale, rng = np.array([[1.0, 4.0], [0.25, 1.0]]), generator(0)
    with pm.Model(coords={"lag": [1, 2], "equation": ["a", "b"], "variable": ["a", "b"]}):
        options = {"mean": {"b": 0.9}, "tightness": 0.3, "cross": 0.1, "decay": 2, "local": local}
        coef = bs.priors.minnesota("coef", dims=DIMS, scale=scale, **options)
    ours = batches.draw(coef, 3000, 1)
    for lag, i, j in np.ndindex(2, 2, 2):
        sd = stats.halfcauchy.rvs(0, 0.3, 3000, random_state=rng) * scale[i, j] / (lag + 1) ** 2
        sd *= (1.0 if i == j else 0.1) * (
            stats.halfcauchy.rvs(0, 1, 3000, random_state=rng) if local else 1.0
        )
        theirs = rng.normal(0.9 * ((lag, i, j) == (0, 1, 1)), sd)
        assert stats.ks_2samp(ours[:, lag, i, j], theirs).pvalue > 1e-4 / 8


def test_it_needs_the_coefficients_of_a_var():
    with pytest.raises(ValueError, match=r"Use bs\.var"):
        bs.regression(*simulate(), prior="minnesota")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mean": "random walk"}, "Did you mean 'random_walk'"),
        ({"mean": [1, 0]}, "a dict by series"),
        ({"tightness": 0}, "tightness must be positive"),
        ({"decay": -1}, "decay must be zero or positive"),
        ({"local": "pmom"}, "mixture of independent normals"),
    ],
)
def test_bad_hyperparameters_are_named(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        bs.priors.minnesota(**options)
