"""A model in one new folder gets sampling, summaries, comparison and backtests."""

import importlib
import sys

import arviz as az
import numpy as np
import pandas as pd
import pytest

import bayes_shrink as bs
from bayes_shrink.inference.registry import MODELS
from tests.examples import fit
from tests.harness.invariance import check_invariance
from tests.seeds import shifted

# Its mean is 3, and its variance is near 1.
Y = pd.Series(
    3 + np.tile([-1.0, 1.0], 20), pd.period_range("2000Q1", periods=40, freq="Q"), name="y"
)


@pytest.fixture(scope="module")
def level():
    """The one export. The model is then forgotten, since messages list all that are known."""
    yield importlib.import_module("tests.toy_model").level
    del MODELS["level"], sys.modules["tests.toy_model"]


def test_it_passes_the_harness(level):
    check_invariance(level(Y[:4]), replicates=2000)


def test_its_saved_fit_is_summarised(level, tmp_path):
    fit(level(Y), draws=1000).to_netcdf(tmp_path / "fit.nc")
    table = bs.summary(az.from_netcdf(tmp_path / "fit.nc"))
    assert list(table.index) == ["level", "sigma"]
    assert (table["lower"] < [3, 1]).all()
    assert (table["upper"] > [3, 1]).all()
    assert (table["upper"] - table["lower"] < 1).all()


@pytest.mark.parametrize("ic", ["loo", "waic", "dic"])
def test_its_fits_are_compared(level, ic):
    fits = {"held at zero": fit(level(Y, level_sd=0.01)), "free": fit(level(Y))}
    assert list(bs.compare(fits, ic).index) == ["free", "held at zero"]


def test_it_is_backtested(level):
    options = {
        "sample": {"draws": 200, "tune": 20},
        "random_seed": shifted(0),
        "progressbar": False,
    }
    result = bs.backtest(lambda rows: level(rows["y"]), Y.to_frame(), start="2009Q3", **options)
    means = result.scores["mean"].sel(model="model")
    assert means.size == 2
    np.testing.assert_allclose(means, 3, atol=0.2)  # over a posterior standard deviation


def test_what_it_does_not_offer_is_refused_with_advice(level):
    with pytest.raises(ValueError, match=r"from bs\.level\. Use bs\.summary\.$"):
        bs.predict(fit(level(Y)))
    with pytest.raises(ValueError, match=r"it is for bs\.regression\. .* 'gibbs', 'nuts', 'advi'"):
        fit(level(Y), "exact")
