import arviz as az
import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from scipy import stats

import bayes_shrink as bs
from tests.examples import draws, fit, mixed_frame, simulate
from tests.seeds import shifted

DATA = mixed_frame()
X = DATA.drop(columns="outcome")


@pytest.fixture(scope="module", params=["frame", "formula"])
def idata(request):
    inputs = (X, DATA["outcome"]) if request.param == "frame" else ("outcome ~ .", DATA)
    return fit(bs.regression(*inputs))


def test_the_mean_is_the_linear_predictor_and_the_response_adds_errors(idata):
    dummies = pd.get_dummies(X, drop_first=True).to_numpy(float)
    expected = draws(idata, "beta") @ dummies.T + draws(idata, "intercept")[..., None]
    np.testing.assert_allclose(bs.predict(idata, X, "mean"), expected)
    np.testing.assert_allclose(bs.predict(idata, kind="mean"), expected)
    response = bs.predict(idata, X, random_seed=shifted(0))
    assert response.dims == ("chain", "draw", "obs")
    z = (response.to_numpy() - expected) / draws(idata, "sigma")[..., None]
    assert stats.kstest(z.ravel(), "norm").pvalue > 1e-4


@pytest.mark.parametrize(
    "row",
    [
        X.iloc[[2], ::-1],
        DATA.iloc[[2]].assign(note="text"),
        X.iloc[2],
        X.iloc[2].to_dict(),
        [X.iloc[2, ::-1]],
        xr.DataArray(X.iloc[[2], ::-1]),
        X.iloc[2].tolist(),
        X.iloc[[2]].to_numpy(),
        X.iloc[[2]].astype({"region": "category"}),
        pl.from_pandas(X.iloc[[2], ::-1]),
    ],
)
def test_one_new_row_in_any_form(idata, row):
    expected = bs.predict(idata, kind="mean").isel(obs=[2])
    np.testing.assert_allclose(bs.predict(idata, row, "mean"), expected)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (X.drop(columns=["x1", "region"]), "lacks these columns: 'x1', 'region'"),
        (X.rename(columns={"region": "Region"}), "Did you mean 'Region'"),
        (X.assign(region="east"), "'region' has categories.*'east'"),
        (X.assign(x1=np.nan), "'x1' has 60 missing values, the first in row 0"),
        (X.assign(x1=np.inf), "'x1' has 60 infinite"),
        (X.assign(x1="1,5"), "'x1' holds text.*'1,5'"),
        (np.zeros((3, 2)), "2 columns without names.*needs 4"),
        (X.head(0), "no rows"),
    ],
)
def test_what_is_absent_or_unseen_is_named(idata, rows, message):
    with pytest.raises(ValueError, match=message):
        bs.predict(idata, rows)


@pytest.mark.parametrize(
    "terms",
    [
        "center(x0) + scale(x1):region",
        "poly(x0, 3) + bs(x1, df=4)",
        "cr(x0, df=3) + I(x1 ** 2) + np.exp(x2)",
        "C(code) * x0 + C(region, contr.sum)",
        "C(region, contr.treatment('west')) + I(x0 > 0) + C(text)",
        "np.abs(`net %`) + `net %` + scale - 1",
    ],
)
def test_a_saved_formula_remembers_what_it_learned(terms, tmp_path):
    extra = {
        "code": X.index % 4,
        "text": np.resize(["1", "2"], 60),
        "net %": X["x2"],
        "scale": X["x1"],
    }
    data = DATA.assign(**extra)
    idata = fit(bs.regression(f"outcome ~ {terms}", data))
    idata.to_netcdf(tmp_path / "fit.nc")
    ours = bs.predict(az.from_netcdf(tmp_path / "fit.nc"), data.iloc[[7]], "mean")
    np.testing.assert_allclose(ours, bs.predict(idata, kind="mean").isel(obs=[7]))


def test_a_code_that_a_formula_has_not_seen_is_named():
    idata = fit(bs.regression("outcome ~ C(code)", DATA.assign(code=X.index % 4)))
    with pytest.raises(ValueError, match=r"'code' has categories.*9"):
        bs.predict(idata, {"code": [1, 9]})


@pytest.mark.parametrize(
    ("index", "first"),
    [
        (pd.period_range("2000Q1", periods=60, freq="Q"), np.datetime64("2000-01-01")),
        (pd.date_range("2000-01-31", periods=60, freq="ME", tz="UTC"), np.datetime64("2000-01-31")),
        (pd.MultiIndex.from_product([list("abc"), range(20)]), "a, 0"),
        (pd.Index([f"é/{i}" for i in range(60)]), "é/0"),
        (pd.period_range("1500", periods=60, freq="Y"), "1500"),
        (pd.Index([5] * 60), 0),
    ],
)
def test_row_labels_survive_saving(index, first, tmp_path):
    X, y = (part.set_axis(index) for part in simulate())
    fit(bs.regression(X, y)).to_netcdf(tmp_path / "fit.nc")
    saved = az.from_netcdf(tmp_path / "fit.nc")
    assert saved.log_likelihood["obs"][0] == bs.predict(saved, X)["obs"][0] == first


def test_a_slice_of_a_fit_is_summarised_but_predicts_only_with_all_coefficients(idata):
    one_chain = bs.predict(idata.sel(chain=1), kind="mean")
    np.testing.assert_allclose(one_chain, bs.predict(idata, kind="mean")[[1]])
    assert list(bs.summary(idata.sel(predictor="x1")).index) == ["intercept", "x1", "sigma"]
    with pytest.raises(ValueError, match="holds 2 of its 5 coefficients"):
        bs.predict(idata.sel(predictor=["x0", "x1"]))


def test_too_many_predictions_are_refused(idata, monkeypatch):
    monkeypatch.setattr("bayes_shrink.data.memory.available_bytes", lambda: 10_000)
    with pytest.raises(MemoryError, match="fewer rows"):
        bs.predict(idata, X)
