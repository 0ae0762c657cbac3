"""``bs.backtest``: its scores, its windows, its files, and a cluster."""

import json
import multiprocessing
import os
import shutil
import signal
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import integrate, stats
from statsmodels.tsa.api import VAR, AutoReg

import bayes_shrink as bs
from bayes_shrink.results.scores import score_benchmark, score_draws
from bayes_shrink.workflows.backtest.store import FORMAT_VERSION
from tests.examples import series, simulate
from tests.seeds import shifted, unshifted

pytestmark = pytest.mark.filterwarnings("ignore:.* fits gave warnings")

Y = series(44)
SAVED = Path(__file__).parents[2] / "saved_fits"
MODELS = {"wide": partial(bs.var, prior="normal"), "small": lambda rows: bs.var(rows[["a", "b"]])}
QUICK = {"draws": 100, "tune": 50, "chains": 1}


def backtest(models=MODELS, data=Y, **options):
    defaults = {
        "start": "2000",
        "steps": 2,
        "sample": QUICK,
        "random_seed": shifted(0),
        "progressbar": False,
    }
    return bs.backtest(models, data, **defaults | options)


@pytest.fixture(scope="module")
def serial():
    return backtest()


def test_windows_end_before_what_they_forecast():
    def spy(rows):
        seen.append((Y.index.get_loc(rows.index[0]), Y.index.get_loc(rows.index[-1])))
        return bs.var(rows)

    seen = []
    result = backtest(spy, every=2)
    assert seen == [(0, 39), (0, 41)]
    np.testing.assert_array_equal(result.scores["origin"], Y.index[[39, 41]])
    np.testing.assert_array_equal(result.scores["time"], Y.index[40:].to_numpy().reshape(2, 2))
    seen = []
    backtest(spy, window=20, every=3)
    assert seen == [(20, 39), (23, 42)]


def test_the_future_changes_no_forecast(serial):
    changed = Y.copy()
    changed.iloc[42:] *= 1000
    ours, theirs = (x.scores["mean"][:, :3] for x in (serial, backtest(data=changed)))
    xr.testing.assert_equal(ours, theirs)


def test_the_table_averages_the_scores(serial):
    table, scores = serial.table, serial.scores.sel(step=2, variable="b")
    error = Y["b"].to_numpy()[41:] - scores["mean"].to_numpy()[:, :3]
    rmse, row = np.sqrt(np.mean(error**2, axis=1)), table.loc["small", 2, "b"]
    assert list(scores["model"]) == ["wide", "small", "ar"]
    assert (row["count"], row["rmse"]) == (3, pytest.approx(rmse[1]))
    assert row["rmse_ratio"] == pytest.approx(rmse[1] / rmse[2])
    gains = scores["log_score"][1] - scores["log_score"][2]
    assert row["log_score_gain"] == pytest.approx(float(gains.mean()))
    assert ("small", 1, "c") not in table.index
    assert list(serial.scores["joint_log_score"][:, 0, 0].isnull()) == [False, True, False]
    assert (backtest(benchmark="wide").table.loc["wide", "crps_ratio"] == 1).all()


def test_one_step_scores_are_those_of_the_student_t_of_a_flat_prior():
    options = {"start": Y.index[-1], "steps": 1, "sample": {"draws": 10_000}}
    flat = partial(bs.var, prior=bs.priors.normal(sd=1e3), sigma2_prior=(1.0, 1e-6))
    ours = backtest(flat, **options).scores.sel(model="model").squeeze()
    ols, x = VAR(Y[:-1]).fit(1), np.append(1, Y.iloc[-2])
    freedom, X = ols.df_resid + 2, ols.endog_lagged
    shape = ols.sigma_u * ols.df_resid / freedom * (1 + x @ np.linalg.solve(X.T @ X, x))
    centre, actual = x @ ols.params, Y.iloc[-1]
    # Five Monte Carlo errors of 40,000 draws are about 0.02, for a density and for a unit error.
    joint = stats.multivariate_t(centre, shape, freedom).logpdf(actual)
    assert ours["joint_log_score"] == pytest.approx(joint, abs=0.02)
    laws = stats.t(freedom, centre, np.sqrt(np.diag(shape)))
    np.testing.assert_allclose(ours["log_score"], laws.logpdf(actual), atol=0.02)
    np.testing.assert_allclose(ours["mean"], centre, atol=0.02)
    crps = integrate.quad_vec(lambda z: (laws.cdf(z) - (z >= actual)) ** 2, -30, 30, epsabs=1e-4)[0]
    np.testing.assert_allclose(ours["crps"], crps, atol=0.02)


def test_with_many_dates_the_densities_further_ahead_are_those_of_statsmodels():
    long = series(20_000, 2).reset_index(drop=True)
    result = backtest(MODELS["wide"], long, start=19_997, every=3, steps=3)
    ols = VAR(long[:-3]).fit(1)
    laws = zip(ols.forecast(long.to_numpy()[:-3], 3), ols.mse(3), long.to_numpy()[-3:], strict=True)
    joint = [stats.multivariate_normal(mean, cov).logpdf(actual) for mean, cov, actual in laws]
    np.testing.assert_allclose(result.scores["joint_log_score"][0, 0], joint, atol=0.02)


def test_the_benchmarks_are_least_squares_with_normal_errors():
    past, actual = Y.to_numpy()[:40, :1], Y.to_numpy()[40:, :1]
    ar, ols = score_benchmark("ar", ["a"], past, actual), AutoReg(past, 1).fit()
    theirs = ols.get_prediction(40, 43)
    sd = theirs.se_mean * np.sqrt(39 / 37)
    np.testing.assert_allclose(ar.mean[:, 0], theirs.predicted_mean)
    np.testing.assert_allclose(
        ar.log_score[:, 0], stats.norm.logpdf(actual[:, 0], ar.mean[:, 0], sd)
    )
    grid = stats.norm.ppf((np.arange(4000) + 0.5) / 4000)[:, None, None] * sd[:, None] + ar.mean
    np.testing.assert_allclose(
        ar.crps, score_draws(["a"], actual, grid, grid, grid, grid).crps, 2e-3
    )
    ragged = np.append(past, [[np.nan]], axis=0)
    walk, late = (
        score_benchmark("random_walk", ["a"], *x) for x in [(past, actual), (ragged, actual[1:])]
    )
    assert (walk.mean == past[-1]).all()
    np.testing.assert_allclose(late.crps, walk.crps[1:])


def test_it_serves_a_regression_and_exogenous_regressors():
    X, y = simulate(60, noise=0.1)
    models = {
        "regression": partial(bs.regression, "outcome ~ x0 + x1"),
        "var": lambda rows: bs.var(rows["outcome"], exog=rows[["x0", "x1"]]),
    }
    table = backtest(models, X.assign(outcome=y), start=54).table.drop("ar")
    assert (table["rmse_ratio"] < 0.2).all()
    np.testing.assert_allclose(
        table.loc["regression", "log_score"], table.loc["var", "log_score"], atol=0.3
    )


@pytest.mark.parametrize(
    ("models", "options", "message"),
    [
        (lambda rows: bs.var(rows.diff().dropna()), {}, "not fitted to the data's own values"),
        (lambda rows: bs.var(Y), {}, "not fitted to the data's own values"),
        (lambda rows: bs.var(rows[["a", "b"]], exog=rows["c"].shift()), {}, "own values of 'c'"),
        (lambda rows: bs.regression(rows[["c"]].shift()[1:], rows["a"][1:]), {}, "values of 'c'"),
        (lambda rows: bs.var(rows, exog=np.arange(len(rows))), {}, "own values of 'x0'"),
        (lambda rows: None, {}, "must return a model"),
        ({"built": bs.var(Y)}, {}, "has seen the future"),
        (MODELS, {"start": "1950"}, "not among the dates"),
        (MODELS, {"window": 41}, "first window needs 41"),
        (MODELS, {"benchmark": "randomwalk"}, "Did you mean 'random_walk'"),
        (MODELS, {"sample": {"draw": 5}}, "Did you mean 'draws'"),
        (MODELS, {"data": Y[::-1]}, "descending"),
    ],
)
def test_bad_arguments_are_named(models, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        backtest(models, **options)


def test_a_model_may_hide_what_was_not_yet_published():
    def late(rows):
        rows.iloc[-1, 0] = np.nan
        return bs.var(rows)

    before = Y.copy()
    assert backtest(late).table.loc["model", 1, "a"]["count"] == 4
    pd.testing.assert_frame_equal(Y, before)


def test_the_warnings_of_all_fits_are_one():
    with pytest.warns(
        UserWarning, match="8 of 8 fits gave warnings.*may not be reliable"
    ) as caught:
        backtest(sample=QUICK | {"draws": 10})
    assert len(caught) == 1


def test_an_interrupted_run_resumes(serial, tmp_path):
    def interrupted(rows):
        if len(rows) == 42:
            raise KeyboardInterrupt
        return MODELS["small"](rows)

    with pytest.warns(UserWarning, match="interrupted. The result has 2 of 4 windows"):
        part = backtest(MODELS | {"small": interrupted}, folder=tmp_path)
    xr.testing.assert_equal(part.scores, serial.scores.isel(origin=[0, 1]))
    before = {path: path.stat().st_mtime_ns for path in tmp_path.iterdir()}
    assert len(before) == 5
    xr.testing.assert_equal(backtest(folder=tmp_path).scores, serial.scores)
    assert before == {path: path.stat().st_mtime_ns for path in before}
    assert len(list(tmp_path.iterdir())) == 8


@pytest.mark.parametrize(
    "change",
    [
        {"models": {"wide": partial(bs.var, prior=bs.priors.normal(sd=0.1))}},
        {"data": Y.assign(a=Y["a"].where(Y.index != Y.index[3], 0.0))},
        {"data": Y.assign(a=Y["a"].where(Y.index != Y.index[-1], 0.0))},
        {"random_seed": shifted(1)},
        {"sample": QUICK | {"draws": 101}},
    ],
)
def test_files_of_other_settings_are_neither_used_nor_lost(change, tmp_path):
    options = {"models": {"wide": MODELS["wide"]}, "start": Y.index[-1]}
    backtest(**options, folder=tmp_path)
    fresh = backtest(**options | change)
    xr.testing.assert_equal(backtest(**options | change, folder=tmp_path).scores, fresh.scores)
    assert len(list(tmp_path.iterdir())) == 2


def test_a_damaged_file_is_fitted_again_and_a_later_format_is_refused(serial, tmp_path):
    backtest(folder=tmp_path)
    first, second, *_ = sorted(tmp_path.iterdir())
    first.write_text(first.read_text()[:100])
    second.write_text(second.read_text().replace("0.", "1.", 1))
    with pytest.warns(UserWarning, match="is damaged") as caught:
        xr.testing.assert_equal(backtest(folder=tmp_path).scores, serial.scores)
    assert sum("damaged" in str(w.message) for w in caught) == 2
    first.write_text(json.dumps({"format_version": FORMAT_VERSION + 1}))
    with pytest.raises(ValueError, match="Upgrade bayes_shrink"):
        backtest(folder=tmp_path)


@pytest.mark.each_stack
@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_stored_window_is_found_and_read_whole(version, tmp_path):
    """Never replace these files. A change to a model's description must not orphan them."""
    (path,) = (SAVED / f"windows_format{version}").iterdir()
    copy = Path(shutil.copy(path, tmp_path))
    stored = json.loads(path.read_text())["scores"]
    scores = stored_backtest(tmp_path).scores.sel(model="model").squeeze("origin")
    assert list(tmp_path.iterdir()) == [copy]
    assert copy.read_bytes() == path.read_bytes()
    for name in ("mean", "crps", "log_score", "joint_log_score"):
        np.testing.assert_array_equal(scores[name], np.array(stored[name], float))


@pytest.mark.each_stack
def test_a_stored_window_of_quantiles_is_found_and_read_whole(tmp_path):
    (path,) = (SAVED / "windows_quantiles_format1").iterdir()
    copy = Path(shutil.copy(path, tmp_path))
    scores = stored_quantiles(tmp_path).scores.sel(model="model").squeeze("origin")
    assert list(tmp_path.iterdir()) == [copy]
    stored = json.loads(path.read_text())["scores"]["quantiles"]
    np.testing.assert_array_equal(scores["forecast"], stored)


@unshifted()
def stored_quantiles(folder):
    data = pd.DataFrame({"a": np.arange(20) ** 2 % 7, "b": np.arange(20) ** 3 % 11}, Y.index[:20])
    build = partial(bs.quantile_regression, "b ~ a", quantiles=[0.25, 0.5])
    return backtest(build, data, start=data.index[-2], every=2, folder=folder)


@unshifted()
def stored_backtest(folder):
    data = pd.DataFrame({"a": np.arange(20) ** 2 % 7, "b": np.arange(20) ** 3 % 11}, Y.index[:20])
    data = data.astype(float).mask((data.index == data.index[-1])[:, None] & [True, False])
    return backtest(bs.var, data, start=data.index[-2], every=2, folder=folder)


def test_spawned_processes_take_a_lambda(serial):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        xr.testing.assert_equal(backtest(executor=executor).scores, serial.scores)


def test_a_cluster_gives_the_same_numbers_though_a_worker_is_killed(serial, tmp_path):
    from distributed import Client, LocalCluster

    marker = tmp_path / "killed"

    def fatal_once(rows):
        if len(rows) == 42 and not marker.exists():
            marker.write_text(str(os.getpid()))
            os.kill(os.getpid(), signal.SIGKILL)
        return bs.var(rows[["a", "b"]])

    settings = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **settings) as cluster, Client(cluster) as client:
        whole = backtest(executor=client.get_executor())
        killed = backtest(MODELS | {"small": fatal_once}, executor=client.get_executor())
    assert int(marker.read_text()) != os.getpid()
    xr.testing.assert_equal(whole.scores, serial.scores)
    xr.testing.assert_equal(killed.scores, serial.scores)
