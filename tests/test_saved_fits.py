"""Saved fits open in a new process, under either ArviZ, and in every later release.

``saved_fits/`` holds files for each format version and ArviZ version, with the results that
were had before saving. Never replace one: after raising the format version, add the new
files by running ``python -m tests.test_saved_fits`` on each stack.
"""

import json
import subprocess
import sys
from functools import partial
from pathlib import Path

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytest

import bayes_shrink as bs
from bayes_shrink._compat import from_groups, to_groups
from bayes_shrink.data.description import ATTRIBUTE, FORMAT_VERSION
from tests.examples import drifting, fit, mixed_frame, series, sparse_factors
from tests.seeds import shifted

pytestmark = pytest.mark.each_stack
FOLDER = Path(__file__).parent / "saved_fits"
NEW_ROWS = {"x0": [0.5, -1.0], "x1": [0.1, 2.0], "x2": [1.0, 0.0], "region": ["west", "north"]}


def save(path):
    model = bs.regression(
        "outcome ~ poly(x0, 2) + center(x1) + region", mixed_frame(12), keep="region"
    )
    idata = fit(model, draws=20)
    idata.to_netcdf(path)
    return bs.predict(idata, NEW_ROWS, "mean").to_numpy()


def save_selection(path):
    frame = mixed_frame(16)
    frame["outcome"] = np.where(frame["outcome"] > frame["outcome"].median(), "yes", "no")
    model = bs.regression("outcome ~ .", frame, family="logistic", prior="spike_slab", keep="x2")
    idata = fit(model, draws=20)
    idata.to_netcdf(path)
    return selection_results(idata)


def selection_results(idata):
    chances = bs.predict(idata, NEW_ROWS, "mean").mean(("chain", "draw"))
    return np.hstack([chances, bs.inclusion_probabilities(idata)])


def save_averaging(path):
    prior = bs.priors.g_prior(g="hyper_g", inclusion=bs.priors.inclusion.carvalho(shapes=(1, 2)))
    model = bs.regression("outcome ~ .", mixed_frame(16), prior=prior, keep="x2")
    idata = fit(model, "exact", draws=20)
    idata.to_netcdf(path)
    return averaging_results(idata)


def averaging_results(idata):
    """The last is computed anew, from the model that the fit describes."""
    tables = (
        bs.inclusion_probabilities(idata),
        bs.model_size(idata),
        bs.top_models(idata)["probability"],
    )
    stored = bs.marginal_likelihood(idata)["log_marginal_likelihood"]
    groups = to_groups(idata)
    del groups["sample_stats"]
    again = bs.marginal_likelihood(from_groups(groups), progressbar=False)
    return np.hstack([*tables, stored, again["log_marginal_likelihood"]])


def save_mode(path):
    idata = fit(bs.regression("outcome ~ .", mixed_frame(16), prior="ssvs"), "em", tune=None)
    idata.to_netcdf(path)
    return mode_results(idata)


def mode_results(idata):
    path = [line.get_ydata() for line in bs.plot.regularization_path(idata).lines]
    return np.hstack([bs.summary(idata)["mode"], np.sort(np.hstack(path))])


def save_var(path, **options):
    Y = series(16, 2)
    Y.iloc[-1, 0] = np.nan
    idata = fit(bs.var(Y, lags=2, exog={"oil": np.arange(16) % 3}, **options), draws=8)
    idata.to_netcdf(path)
    return var_results(idata)


def var_results(idata):
    paths = bs.forecast(idata, 2, exog={"oil": [1, 2]}, kind="mean", nowcast=True)
    results = (
        paths,
        paths["time"].dt.month,
        bs.irf(idata, 2, "long_run"),
        bs.historical_decomposition(idata)["contribution"][0, 0],
        bs.summary(idata)["mean"],
        bs.compare({"a": idata}, "dic")["dic"],
    )
    return np.hstack([np.ravel(result) for result in results])


def save_tvp(path, dynamics):
    X, y, _ = drifting(6, 2)
    y.iloc[-1] = np.nan
    if dynamics == "averaging":
        idata = bs.dynamic_averaging(X, y, keep="x0", draws=8, random_seed=shifted(0))
    else:
        model = bs.tvp_regression(X, y, dynamics=dynamics, volatility="stochastic", keep="x0")
        idata = fit(model, draws=4, store="main")
    idata.to_netcdf(path)
    return tvp_results(idata)


def tvp_results(idata):
    """Of a forecast, only the nowcast and the dates are free of new random numbers."""
    paths = bs.forecast(idata, 2, exog={"x0": [1, 2], "x1": 0.5}, kind="mean", nowcast=True)
    results = [paths[:, :, 0], np.isfinite(paths), paths["time"].dt.month]
    results += [bs.summary(idata)["mean"], bs.inclusion_probabilities(idata)]
    if "log_likelihood" in to_groups(idata):
        results += [bs.verdicts(idata)["drifting"], bs.compare({"a": idata}, "dic")["dic"]]
    return np.hstack([np.ravel(result) for result in results])


def save_factors(path, prior, **options):
    Y = sparse_factors(12, 5, gaps=0.05)[0].set_axis(
        pd.period_range("2000Q1", periods=12, freq="Q")
    )
    idata = fit(bs.factor_model(Y, n_factors=2, prior=prior, **options), draws=4, store="main")
    idata.to_netcdf(path)
    return factor_results(idata)


def factor_results(idata):
    scores, new = bs.factor_scores(idata), [[0.0, 1.0, np.nan, 2.0, 5.0]]
    results = [scores, scores.index.quarter, bs.factor_scores(idata, new), bs.n_factors(idata)]
    results += [bs.covariance(idata, at="2001Q2"), bs.variance_explained(idata)]
    results += [bs.summary(idata)["mean"], bs.compare({"a": idata}, "dic")["dic"]]
    return np.hstack([np.ravel(result) for result in results])


def save_quantiles(path, adjust):
    model = bs.quantile_regression(
        "outcome ~ .", mixed_frame(16), quantiles=[0.4, 0.5], prior="ssvs", keep="x2"
    )
    idata = fit(model, draws=30, store="main")
    idata = bs.adjust_intervals(idata) if adjust else idata
    idata.to_netcdf(path)
    return quantile_results(idata)


def quantile_results(idata):
    quantiles = bs.predict(idata, NEW_ROWS, noncrossing="rearrange")
    results = [quantiles[0, :2], quantiles["quantile"], bs.inclusion_probabilities(idata)]
    if "adjustment" not in idata.posterior.attrs:
        results.append(bs.compare({"a": idata}, "dic")["dic"])
        idata = bs.adjust_intervals(idata)
    return np.hstack([np.ravel(result) for result in (*results, bs.summary(idata)["sd"])])


def save_treatment(path, approach):
    frame = mixed_frame(40)
    frame["arm"] = np.where(frame["x0"] + np.cos(np.arange(40)) > 0, "yes", "no")
    model = bs.treatment_effect("outcome ~ .", frame, treatment="arm", approach=approach, keep="x2")
    idata = fit(model, draws=8, store="main")
    idata.to_netcdf(path)
    return treatment_results(idata)


def treatment_results(idata):
    results = [bs.effects(idata).iloc[:, :4], bs.summary(idata)["mean"]]
    results.append(bs.predict(idata, NEW_ROWS | {"arm": ["yes", "no"]}, "mean"))
    results += [
        bs.plot.confounding(idata, top=1).texts[0].xy,
        bs.compare({"a": idata}, "dic")["dic"],
    ]
    return np.hstack([np.ravel(result) for result in results])


def save_by_hand(path):
    frame = mixed_frame(16)
    with pm.Model(coords={"predictor": ["x0", "x1", "x2"]}) as model:
        beta = bs.priors.spike_slab("slopes", dims="predictor")
        mu = pm.Normal("a", 0, 5) + frame.iloc[:, :3].to_numpy() @ beta
        pm.Normal("outcome", mu, pm.HalfNormal("sigma", 2), observed=frame["outcome"])
    idata = fit(model, draws=20)
    idata.to_netcdf(path)
    return by_hand_results(idata)


def by_hand_results(idata):
    steps = json.loads(idata.posterior.attrs["sampling_plan"])
    results = [bs.summary(idata)["mean"], bs.inclusion_probabilities(idata), len(bs.select(idata))]
    return np.hstack([*results, steps["slopes"][0] == "Gibbs"])


APPROACHES = ["hahn", "antonelli", "naive"]
FACTORS = {
    "factors_buffet": {"prior": "indian_buffet"},
    "factors_cumulative": {"prior": "cumulative_shrinkage"},
    "factors_volatility": {
        "prior": "horseshoe",
        "volatility": "stochastic",
        "anchors": ["s1", "s0"],
    },
}
CHANGING = [*bs.priors.dynamics.__all__, "averaging"]
READERS = {"averaging": averaging_results, "mode": mode_results, "by_hand": by_hand_results}
READERS |= {"var": var_results, "volatility": var_results}
READERS |= {f"tvp_{name}": tvp_results for name in CHANGING}
READERS |= dict.fromkeys(FACTORS, factor_results)
READERS |= dict.fromkeys(["quantiles", "quantiles_adjusted"], quantile_results)
READERS |= {f"treatment_{name}": treatment_results for name in APPROACHES}


@pytest.mark.filterwarnings("ignore:.* are explosive", "ignore:.* lie beyond")
@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
@pytest.mark.parametrize("arviz", [0, 1])
@pytest.mark.parametrize(("name", "read"), READERS.items())
def test_a_stored_fit_gives_the_results_that_it_gave(version, arviz, name, read):
    path = FOLDER / f"{name}_format{version}_arviz{arviz}.nc"
    expected = json.loads(path.with_suffix(".json").read_text())
    np.testing.assert_allclose(read(az.from_netcdf(path)), expected, rtol=1e-7, atol=1e-12)


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
@pytest.mark.parametrize("arviz", [0, 1])
def test_a_stored_logistic_selection_opens_whole(version, arviz):
    path = FOLDER / f"selection_format{version}_arviz{arviz}.nc"
    idata = az.from_netcdf(path)
    expected = json.loads(path.with_suffix(".json").read_text())
    np.testing.assert_allclose(selection_results(idata), expected, rtol=1e-10)
    assert bs.predict(idata, NEW_ROWS, "mean").attrs["event"] == "yes"
    assert "x2" in bs.select(idata)


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
@pytest.mark.parametrize("arviz", [0, 1])
@pytest.mark.filterwarnings("ignore:WAIC may be unreliable")
def test_every_stored_format_opens_whole(version, arviz):
    path = FOLDER / f"regression_format{version}_arviz{arviz}.nc"
    idata = az.from_netcdf(path)
    expected = json.loads(path.with_suffix(".json").read_text())
    np.testing.assert_allclose(bs.predict(idata, NEW_ROWS, "mean"), expected, rtol=1e-10)
    assert bs.summary(idata).shape[0] == 7
    assert np.isfinite(bs.waic(idata)["elpd"])
    assert len(bs.plot.coefficients(idata).get_yticks()) == 5
    assert np.isfinite(bs.compare({"a": idata}, "dic")["dic"]).all()


def test_a_new_process_predicts_the_same(tmp_path):
    expected = save(tmp_path / "fit.nc")
    code = (
        "import arviz as az, bayes_shrink as bs;"
        f"print(bs.predict(az.from_netcdf('fit.nc'), {NEW_ROWS}, 'mean').values.tolist())"
    )
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path)
    np.testing.assert_allclose(json.loads(printed), expected, rtol=1e-12)


def altered(**changes):
    idata = az.from_netcdf(FOLDER / "regression_format1_arviz1.nc")
    description = json.loads(idata.posterior.attrs[ATTRIBUTE])
    description["encoding"] |= changes.pop("encoding", {})
    idata.posterior.attrs[ATTRIBUTE] = json.dumps(description | changes)
    return idata


def test_a_later_format_asks_for_an_upgrade():
    with pytest.raises(ValueError, match="Upgrade bayes_shrink"):
        bs.summary(altered(format_version=FORMAT_VERSION + 1))


def test_a_formula_in_a_file_cannot_run_code(tmp_path):
    formula = f"outcome ~ I(open({str(tmp_path / 'touched')!r}, 'w'))"
    with pytest.raises(ValueError, match="not supported"):
        bs.predict(altered(encoding={"formula": formula}), NEW_ROWS)
    assert not (tmp_path / "touched").exists()


if __name__ == "__main__":
    writers = {"regression": save, "selection": save_selection, "var": save_var}
    writers["by_hand"] = save_by_hand
    writers["volatility"] = partial(save_var, volatility="stochastic", prior="minnesota")
    writers |= {f"tvp_{name}": partial(save_tvp, dynamics=name) for name in CHANGING}
    writers |= {name: partial(save_factors, **options) for name, options in FACTORS.items()}
    writers["quantiles"] = partial(save_quantiles, adjust=False)
    writers["quantiles_adjusted"] = partial(save_quantiles, adjust=True)
    writers |= {f"treatment_{name}": partial(save_treatment, approach=name) for name in APPROACHES}
    for name, write in (writers | {"averaging": save_averaging, "mode": save_mode}).items():
        target = FOLDER / f"{name}_format{FORMAT_VERSION}_arviz{az.__version__[0]}.nc"
        if not target.exists():
            target.with_suffix(".json").write_text(json.dumps(write(target).tolist()))
