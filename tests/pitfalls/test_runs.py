"""Seeds, workers, interruptions and limits, on every builder."""

import multiprocessing
import pickle
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy import optimize
from threadpoolctl import threadpool_info, threadpool_limits

import bayes_shrink as bs
from bayes_shrink._compat import to_groups
from bayes_shrink.engine import sweep
from bayes_shrink.inference import nuts
from bayes_shrink.inference.progress import ChainProgress
from tests.builders import BUILDERS, REGRESSION, VAR, for_each, table
from tests.examples import fit

DATA = table()


def posterior(idata):
    return to_groups(idata)["posterior"]


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        yield pool


@for_each()
def test_a_seed_gives_the_same_draws_anywhere(builder, processes):
    model, before = builder(DATA), pickle.dumps(np.random.get_state())  # noqa: NPY002
    first = posterior(fit(model, draws=30, cores=1))
    for options in ({"cores": 3}, {"executor": processes}):
        xr.testing.assert_equal(posterior(fit(model, draws=30, **options)), first)
    assert (first["intercept"][0] != first["intercept"][1]).all()
    assert pickle.dumps(np.random.get_state()) == before  # noqa: NPY002


@for_each()
def test_blas_is_capped_while_chains_run(builder, monkeypatch):
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    seen, run = set(), sweep.Sampler.run
    monkeypatch.setattr(
        sweep.Sampler, "run", lambda *a, **k: seen.update(threads()) or run(*a, **k)
    )
    with threadpool_limits(2):
        fit(builder(DATA), draws=10, tune=10)
        assert (seen, threads()) == ({1}, {2})


def test_a_script_needs_no_main_guard_where_processes_are_spawned(tmp_path):
    (script := tmp_path / "script.py").write_text(
        "import multiprocessing, sys\n"
        f"sys.path.insert(0, {str(Path(__file__).parents[2])!r})\n"
        "from tests import builders, examples\n"
        "multiprocessing.set_start_method('spawn')\n"
        "for builder in builders.BUILDERS:\n"
        "    print(examples.fit(builder(builders.table()), cores=2).posterior.sizes['chain'])\n"
    )
    result = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert result.stdout == "2\n" * len(BUILDERS)


@for_each()
def test_ctrl_c_returns_the_draws_so_far_and_leaves_no_worker(builder, monkeypatch):
    def interrupt(self, chain, sweeps, phase):
        if sweeps > 150:
            raise KeyboardInterrupt

    model, threads = builder(DATA), set(threading.enumerate())
    monkeypatch.setattr(ChainProgress, "update", interrupt)
    with pytest.warns(UserWarning, match="Sampling was interrupted"):
        idata = fit(model, draws=40_000, thin=5)
    assert set(threading.enumerate()) <= threads
    assert 10 <= idata.posterior.sizes["draw"] == idata.log_likelihood.sizes["draw"] < 40_000
    assert np.isfinite(bs.summary(idata)["mean"]).all()


@for_each()
def test_a_result_too_large_is_refused_before_compiling(builder, monkeypatch):
    monkeypatch.setattr(sweep.Sampler, "compile", None)
    with pytest.raises(MemoryError, match=r"would take [\d,.]+ GiB.*thin=.*log_likelihood=False"):
        bs.sample(builder(DATA), draws=10**11)


def test_too_many_models_are_refused_with_the_way_out():
    data = table(others=45)
    with pytest.raises(ValueError, match=r"46 .*'gibbs'"):
        bs.sample(REGRESSION(data, prior="g_prior"), "exact")
    with pytest.raises(ValueError, match=r"46 .*keep="):
        bs.dynamic_averaging(*REGRESSION.split(data))


@pytest.mark.thorough
@for_each()
def test_nuts_on_a_horseshoe_reports_divergences_with_advice(builder, monkeypatch):
    monkeypatch.setattr(nuts, "_TARGET_ACCEPT", 0.05)  # steps that are far too long
    with pytest.warns(UserWarning, match=r"(?s)diverge.*'gibbs'.*regularized_horseshoe"):
        fit(builder(table(30)), "nuts", draws=200, tune=200, log_likelihood=False)


def test_explosive_draws_are_counted_and_history_adds_up_all_the_same():
    """The growth of a series is chosen so that least squares gives it a root of exactly 1."""

    def boom(size):
        return size * 1.05 ** np.arange(60) + DATA["x2"].to_numpy()

    size = optimize.brentq(lambda x: np.polyfit(boom(x)[:-1], boom(x)[1:], 1)[0] - 1, 0, 100)
    data = DATA[["x0", "x1"]].assign(boom=boom(size))
    idata = fit(VAR(data))
    roots = bs.stability(idata)
    assert 0 < roots.attrs["explosive_share"] == (roots >= 1).mean() < 1
    with pytest.warns(UserWarning, match="explosive"):
        parts = bs.historical_decomposition(idata)
    total = parts["baseline"] + parts["contribution"].sum("shock")
    np.testing.assert_allclose(total, np.broadcast_to(data[1:], total.shape), atol=1e-9)
    assert bs.forecast(idata, 4, stable_only=True).sizes["draw"] == (roots < 1).sum()
