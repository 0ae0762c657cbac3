"""``bs.compare`` names the rows that LOO cannot be trusted on, whatever the observed name is."""

import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayes_shrink as bs
from bayes_shrink._compat import from_groups, to_groups
from tests.builders import QUANTILE, table
from tests.examples import fit
from tests.seeds import generator

pytestmark = pytest.mark.each_stack
DATES = pd.date_range("2000-01-01", periods=10, freq="QS")


def terms(shape, bad):
    """Log-likelihoods whose importance ratios have a tail of shape 3 in the ``bad`` rows alone."""
    values = -generator(0).uniform(1, 1.1, shape)
    values[..., bad] = -3 * generator(1).exponential(size=values[..., bad].shape)
    return values


def by_hand(names=("sales",), bad=()):
    sampled, dates = {"chain": [0, 1], "draw": range(500)}, {"date": DATES}
    pointwise = (*sampled, "date"), terms((2, 500, 10), list(bad))
    return from_groups(
        {
            "posterior": xr.Dataset(
                {"b": (list(sampled), generator(2).normal(size=(2, 500)))}, sampled
            ),
            "observed_data": xr.Dataset(dict.fromkeys(names, ("date", np.arange(10.0))), dates),
            "log_likelihood": xr.Dataset(dict.fromkeys(names, pointwise), sampled | dates),
        }
    )


def compared(fits):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = bs.compare(fits)
    return result, [str(x.message) for x in caught if x.category in (UserWarning, RuntimeWarning)]


def test_one_warning_names_the_fits_and_the_rows():
    fits = {"sound": by_hand(), "one": by_hand(bad=[2]), "many": by_hand(bad=range(7))}
    result, (message,) = compared(fits)
    assert "for 'one' in row 2000-07-01; 'many' in rows 2000-01-01, 2000-04-01," in message
    assert "2001-01-01 and 2 more." in message
    assert "sound" not in message
    assert result["warning"].to_dict() == {"sound": False, "one": True, "many": True}
    assert not compared({"sound": by_hand()})[1]


def test_quantile_regressions_give_one_warning_for_all_levels():
    groups = to_groups(fit(QUANTILE(table()), draws=500))
    pointwise = groups["log_likelihood"]["y"]
    groups["log_likelihood"] = pointwise.copy(data=terms(pointwise.shape, [0])).to_dataset()
    _, (message,) = compared({"a": from_groups(groups)})
    assert "'a' at quantile 0.3 in row 1990-01-01; 'a' at quantile 0.5 in row" in message


@pytest.mark.parametrize("ic", ["loo", "waic"])
def test_the_observed_variable_may_have_any_name(ic):
    result = bs.compare({"y": by_hand(["y"]), "sales": by_hand()}, ic)
    assert result.loc["sales", "elpd"] == result.loc["y", "elpd"] == pytest.approx(-10.5, abs=0.05)


def test_several_observed_variables_are_refused():
    with pytest.raises(ValueError, match="'two' has log-likelihoods of 'sales', 'price'"):
        bs.compare({"two": by_hand(["sales", "price"])})
