"""The warning about unreliable draws, where most coefficients are zero in most draws."""

import tracemalloc
import warnings

import numpy as np
import pytest
import xarray as xr

from bayes_shrink.inference.convergence import warn_if_unreliable
from tests.harness.diagnostics import rhat
from tests.seeds import generator

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def sparse_posterior(fault=None, size=600):
    rng = generator(0)
    included = rng.random((4, 1000, size), np.float32) < 0.0005
    included[..., :3] = True
    included[..., 3] = rng.random((4, 1000)) < 0.4
    included[0, 100:130, 10:60] = True  # one long visit each
    included[1, 500:530, 2] = False
    if fault == "stuck":
        included[..., 321] = (np.arange(4) < 2)[:, None]
    if fault == "one chain":
        included[3, 700:, 321] = True
    if fault == "slow":
        included[..., 321] = np.arange(1000) // 50 % 5 == 0
    beta = np.zeros(included.shape)
    beta[included] = rng.normal(3, 1, included.sum())
    if fault == "value":
        beta[0, :, 1] += 1
    dims = ("chain", "draw", "j")
    variables = {"beta": (dims, beta), "beta_included": (dims, included.astype(np.int8))}
    return {"posterior": xr.Dataset(variables)}


def test_rare_visits_give_no_warning():
    groups = sparse_posterior()
    assert rhat(groups["posterior"]["beta"][..., 10].to_numpy()) > 1.01
    with warnings.catch_warnings(action="error"):
        warn_if_unreliable(groups, "gibbs")


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("stuck", r"R-hat is over 100 for beta_included\[321\]"),
        ("one chain", r"R-hat is 1\.\d+ for beta\w*\[321\]"),
        ("slow", r"ESS\) is \d+ for beta\w*\[321\]"),
        ("value", r"R-hat is 1\.\d+ for beta\[1\]"),
    ],
)
def test_rare_visits_hide_no_fault(fault, message):
    with pytest.warns(UserWarning, match=message) as caught:
        warn_if_unreliable(sparse_posterior(fault), "gibbs")
    assert len(caught) == 1
    assert "nan" not in str(caught[0].message)


def test_the_check_copies_little():
    warn_if_unreliable(sparse_posterior(), "gibbs")  # imports ArviZ
    groups = sparse_posterior(size=3000)
    tracemalloc.start()
    warn_if_unreliable(groups, "gibbs")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < groups["posterior"]["beta"].nbytes / 4


def test_divergences_name_the_prior_to_try():
    groups = sparse_posterior() | {"sample_stats": xr.Dataset({"diverging": ("draw", [True])})}
    with pytest.warns(UserWarning, match="1 divergences.*'regularized_horseshoe'"):
        warn_if_unreliable(groups, "nuts")
