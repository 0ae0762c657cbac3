"""``bs.sample``: its result, seeds, executors and refusals."""

import multiprocessing
import pickle
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from scipy.signal import lfilter

import bayes_shrink as bs
from bayes_shrink._compat import to_groups
from bayes_shrink.engine import sweep
from bayes_shrink.inference import nuts
from bayes_shrink.inference.convergence import warn_if_unreliable
from tests.examples import draws, fit, mean, simulate
from tests.marks import thorough
from tests.seeds import generator, shifted

X, Y = simulate()
MODEL = bs.regression(X, Y)


@pytest.mark.compiled
@pytest.mark.each_stack
@pytest.mark.parametrize("method", ["gibbs", "nuts", "advi"])
def test_every_method_gives_the_same_labelled_groups(method, tmp_path):
    dates = pd.date_range("2000", periods=60, freq="QS")
    model = bs.regression(X.set_axis(dates), Y.set_axis(dates), prior="ridge")
    idata = fit(model, method, tune=10_000 if method == "advi" else 500, thin=2)
    groups = to_groups(idata)
    assert set(groups) == {
        "posterior",
        "sample_stats",
        "observed_data",
        "constant_data",
        "log_likelihood",
    }
    assert set(idata.posterior.data_vars) == {x.name for x in model.unobserved_RVs}
    assert dict(idata.posterior["beta"].sizes) == {"chain": 2, "draw": 200, "predictor": 4}
    assert list(idata.posterior["predictor"].to_numpy()) == list(X)
    assert idata.log_likelihood["y"].dims == ("chain", "draw", "obs")
    np.testing.assert_array_equal(idata.log_likelihood["obs"], dates)
    assert (idata.attrs["method"], idata.attrs["approximate"]) == (method, method == "advi")
    assert bs.summary(idata)["r_hat"].isna().all() == (method == "advi")
    least_squares = np.linalg.lstsq(X.assign(one=1), Y)[0][:4]
    np.testing.assert_allclose(mean(idata, "beta"), least_squares, atol=1 / np.sqrt(60))
    idata.to_netcdf(tmp_path / "fit.nc")


def test_nuts_without_nutpie_reports_divergences_on_a_horseshoe(monkeypatch):
    monkeypatch.setattr(nuts, "find_spec", lambda name: None)
    monkeypatch.setattr(nuts, "_TARGET_ACCEPT", 0.05)  # steps that are far too long
    with pytest.warns(UserWarning, match=r"\d+ divergences.*gibbs.*regularised horseshoe"):
        fit(MODEL, "nuts", tune=300, log_likelihood=False)


def test_advi_warns_if_it_has_not_converged():
    model = bs.regression(*simulate(noise=0.1), prior="ridge")
    with pytest.warns(UserWarning, match="ADVI has not converged"):
        idata = fit(model, "advi", tune=100, log_likelihood=False)
    assert idata.sample_stats["elbo"].size == 100


@pytest.mark.parametrize("shape", [thorough((60, 4)), (20, 50)])
def test_a_seed_gives_the_same_draws_anywhere(shape):
    from distributed import Client

    model = bs.regression(*simulate(*shape))
    expected = draws(fit(model, chains=3, cores=1), "beta")
    assert len({chain.tobytes() for chain in expected}) == 3
    assert not np.array_equal(expected, draws(fit(model, chains=3, random_seed=shifted(1)), "beta"))
    np.testing.assert_array_equal(draws(fit(model, chains=3, cores=3), "beta"), expected)
    spawn = multiprocessing.get_context("spawn")
    with (
        ThreadPoolExecutor(2) as threads,
        ProcessPoolExecutor(1, spawn) as processes,
        Client(n_workers=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster,
    ):
        for executor in (threads, processes, cluster.get_executor()):
            ours = draws(fit(model, chains=3, executor=executor), "beta")
            np.testing.assert_array_equal(ours, expected)


def test_global_random_state_is_untouched():
    before = pickle.dumps(np.random.get_state())  # noqa: NPY002
    bs.predict(fit(bs.regression(X, Y), random_seed=None))
    assert pickle.dumps(np.random.get_state()) == before  # noqa: NPY002


def test_thinning_keeps_every_kth_draw_of_the_same_chain():
    full, thinned = fit(MODEL, draws=90), fit(MODEL, draws=30, thin=3)
    np.testing.assert_array_equal(draws(thinned, "beta"), draws(full, "beta")[:, 2::3])


def test_sample_stats_hold_each_draws_residual():
    idata = fit(MODEL, log_likelihood=False)
    residual = Y.to_numpy() - bs.predict(idata, kind="mean")
    np.testing.assert_allclose(idata.sample_stats["residual_rms"], (residual**2).mean("obs") ** 0.5)
    assert "log_likelihood" not in to_groups(idata)


def test_other_data_options_and_hyperparameters_compile_nothing(monkeypatch):
    from numba.core.event import install_recorder

    fit(MODEL)
    monkeypatch.setattr(sweep, "link", None)
    other = {"scaling": "independent", "keep": ["x1"], "intercept": False, "sigma": 2.0}
    with install_recorder("numba:compile") as compiles:
        fit(bs.regression(*simulate(15, 70)), thin=2)
        fit(bs.regression(*simulate(300, 9), prior=bs.priors.horseshoe(global_scale=2), **other))
    assert not compiles.buffer


def test_the_progress_bar_shows_compiling_and_can_be_silenced(capsys, monkeypatch):
    fit(MODEL)
    assert capsys.readouterr() == ("", "")
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    fit(MODEL, progressbar=True)
    shown = capsys.readouterr().err
    assert all(text in shown for text in ("compiling", "Chain 1", "300/300", "done"))


def posterior_with(fault):
    values = generator(0).standard_normal((4, 3000, 500))
    if fault == "location":
        values[0, :, 321] += 0.6
    if fault == "spread":
        values[0, :, 321] *= 0.3
    if fault == "slow":
        values[:, :, 321] = lfilter([0.2], [1, -0.98], values[:, :, 321])
    values[:, :, 5] = 1.0
    return {"posterior": xr.Dataset({"beta": (("chain", "draw", "j"), values)})}


@pytest.mark.parametrize(
    ("fault", "message"), [("location", "R-hat"), ("spread", "R-hat"), ("slow", "ESS")]
)
def test_one_bad_parameter_among_many_gives_one_warning(fault, message):
    with pytest.warns(UserWarning, match=rf"{message}.*beta\[321\].*Run longer") as caught:
        warn_if_unreliable(posterior_with(fault), "gibbs")
    assert len(caught) == 1


def test_good_draws_give_no_warning_and_too_few_do():
    with warnings.catch_warnings(action="error"):
        warn_if_unreliable(posterior_with(None), "gibbs")
    with pytest.warns(UserWarning, match="too few"):
        fit(MODEL, draws=1, tune=0)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"method": "gibs"}, ValueError, "Did you mean 'gibbs'"),
        ({"algorithm": "fast"}, ValueError, "choices are 'auto'"),
        ({"draw": 10}, TypeError, "Did you mean 'draws'"),
        ({"draws": 0}, ValueError, "draws must be at least 1"),
        ({"chains": 1.5}, TypeError, "whole number"),
        ({"tune": -1}, ValueError, "tune must be at least 0"),
        ({"random_seed": "one"}, ValueError, "random_seed must be"),
        ({"executor": 4}, TypeError, "Executor"),
        ({"method": "nuts", "executor": ThreadPoolExecutor()}, ValueError, "works with.*gibbs"),
        ({"draws": 10**11}, MemoryError, r"GiB.*thin=.*log_likelihood=False would save 79%"),
    ],
)
def test_bad_arguments_are_refused_before_compiling(options, error, message, monkeypatch):
    monkeypatch.setattr(sweep.Sampler, "compile", None)
    monkeypatch.setattr(pm, "sample", None)
    with pytest.raises(error, match=message):
        bs.sample(MODEL, **options)
