"""Finished work survives what follows it, and the limits of the machine are heeded before it."""

import signal
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import psutil
import pymc as pm
import pytest
import xarray as xr
from pytensor.compile.ops import FromFunctionOp
from threadpoolctl import threadpool_info, threadpool_limits

import bayes_shrink as bs
from bayes_shrink._compat import LEGACY, from_groups, to_groups
from bayes_shrink.data import memory
from bayes_shrink.engine import threads
from bayes_shrink.inference import groups, nuts, sample
from bayes_shrink.inference.progress import ChainProgress
from bayes_shrink.models.factor.conditional import Conditional
from bayes_shrink.workflows.backtest.window import Window
from tests.builders import FACTOR, QUANTILE, REGRESSION, TVP, VAR, for_each, table
from tests.examples import fit
from tests.seeds import generator, shifted

DATA = table(30)
SHORT = {"draws": 20, "tune": 5, "cores": 1}


def posterior(idata):
    return to_groups(idata)["posterior"]


def raising(error):
    def fail(*arguments, **options):
        raise error

    return fail


def wrapped_interrupt():
    error = SystemError("returned a result with an exception set")
    error.__cause__ = KeyboardInterrupt()
    return error


@pytest.fixture
def ctrl_c():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda: signal.raise_signal(signal.SIGINT)
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


@for_each()
def test_ctrl_c_after_the_last_sweep_gives_the_whole_fit(builder, ctrl_c, monkeypatch):
    model = builder(DATA)
    whole = to_groups(fit(model, **SHORT))
    monkeypatch.setattr(ChainProgress, "__exit__", lambda *_: ctrl_c())
    with pytest.warns(UserWarning, match="interrupted as it finished"):
        kept = to_groups(fit(model, **SHORT))
    for name in ("posterior", "log_likelihood"):
        xr.testing.assert_equal(kept[name], whole[name])


def test_a_second_ctrl_c_skips_only_the_step_under_way(ctrl_c, monkeypatch):
    monkeypatch.setattr(
        groups, "_pointwise", lambda *_: (ctrl_c(), ctrl_c(), pytest.fail("not skipped"))
    )
    with pytest.warns(UserWarning, match="interrupted"):
        kept = to_groups(fit(REGRESSION(DATA), **SHORT))
    assert kept["posterior"].sizes["draw"] == 20
    assert "log_likelihood" not in kept


@pytest.mark.parametrize("method", ["gibbs", "exact", "cavi"])
@pytest.mark.parametrize("error", [KeyboardInterrupt(), wrapped_interrupt(), MemoryError()])
def test_draws_outlive_their_log_likelihood_and_checks(method, error, monkeypatch):
    model = REGRESSION(DATA, prior="normal" if method == "exact" else "horseshoe")
    options = SHORT | {"tune": 200}
    whole = posterior(fit(model, method, **options))
    monkeypatch.setattr(groups, "_pointwise", raising(error))
    monkeypatch.setattr(sample, "warn_if_unreliable", raising(error))
    with pytest.warns(UserWarning, match="draws are kept|interrupted") as caught:
        xr.testing.assert_equal(posterior(fit(model, method, **options)), whole)
    assert sum("not their log-likelihood" in str(x.message) for x in caught) == 1


def test_a_factor_fit_that_could_not_be_completed_is_still_read(monkeypatch):
    whole = fit(FACTOR(DATA), **SHORT)
    monkeypatch.setattr(Conditional, "factors", raising(MemoryError()))
    with pytest.warns(UserWarning, match="draws are kept.*MemoryError"):
        kept = fit(FACTOR(DATA), **SHORT)
    np.testing.assert_allclose(bs.covariance(kept), bs.covariance(whole))


def backtest(build, data=DATA, **options):
    short = {
        "start": DATA.index[26],
        "sample": SHORT,
        "random_seed": shifted(0),
        "progressbar": False,
    }
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        scores = bs.backtest(build, data, **short | options).scores
    return scores, " ".join(str(x.message) for x in caught)


@pytest.mark.parametrize(("bad", "threaded"), [(26, False), (28, False), (27, True)])
def test_a_window_that_fails_leaves_the_others(bad, threaded):
    def build(rows):
        return REGRESSION(rows.assign(x0=0.0) if len(rows) == bad else rows)

    with ThreadPoolExecutor(2) as pool:
        scores, said = backtest(build, executor=pool if threaded else None)
    whole = backtest(REGRESSION)[0]
    xr.testing.assert_equal(scores, whole.drop_isel(origin=bad - 26))
    assert "1 of 4 fits failed" in said
    assert str(DATA.index[bad - 1].date()) in said


def test_a_name_in_a_warning_does_not_end_a_backtest():
    data = DATA[["x0", "x1"]].set_axis(["sales", "hours_interrupted"], axis=1)
    data.iloc[20, 1] = np.nan
    scores, said = backtest(bs.var, data, start=DATA.index[28])
    assert "hours_interrupted" in said
    assert scores.sizes["origin"] == 2


def keys(build):
    return Window("m", "1997", build, DATA[:-1], DATA[-1:], {}, [1], True).keys()


def penalised(penalty):
    def build(rows):
        with REGRESSION(rows) as model:
            pm.Potential("penalty", -penalty(model["beta"]).sum())
        return model

    return build


def test_a_window_is_keyed_on_what_was_added_to_its_model():
    penalties = [abs, lambda b: b**2, lambda b: 2 * b**2, lambda b: 3 * b**2, lambda b: b[1:] ** 2]
    found = [key for x in penalties for key in keys(penalised(x))] + keys(REGRESSION)
    assert len(set(found)) == len(found) == 6
    assert keys(penalised(abs)) == found[:1]
    opaque = penalised(lambda b: FromFunctionOp(np.abs, [b.type], [b.type], None)(b))
    assert keys(opaque) != keys(opaque)


@for_each(REGRESSION, QUANTILE, TVP, VAR)
def test_a_window_is_keyed_on_the_inside_of_a_prior_function(builder):
    def with_width(width):
        def prior(name, *, dims, scale):
            raw = pm.Normal(f"{name}_raw", 0, width, dims=dims)
            return pm.Deterministic(name, scale * raw, dims=dims)

        return keys(lambda rows: builder(rows, prior=prior))[0]

    assert with_width(1.0) == with_width(1.0) != with_width(2.0)


def test_every_chain_of_a_compound_step_tunes():
    step = pm.CompoundStep([own := bs.gibbs_step(REGRESSION(DATA))])
    step.stop_tuning()
    assert not own.tune
    step.reset_tuning()
    assert own.tune


def test_a_step_goes_on_from_the_sampling_state_of_another():
    model = REGRESSION(DATA)
    first, second = bs.gibbs_step(model), bs.gibbs_step(model)
    first.set_rng(generator(0))
    point = {x.name: np.zeros(model.eval_rv_shapes()[x.name]) for x in first.vars}
    for _ in range(30):
        point, _ = first.step(point)
    first.stop_tuning()
    second.sampling_state = first.sampling_state
    assert not second.tune
    np.testing.assert_equal(second.state, first.state)
    np.testing.assert_equal(second.step(point), first.step(point))


@pytest.fixture
def fake_pymc(monkeypatch):
    """Stands in for ``pm.sample``: it records its calls, and its last chain was interrupted."""
    model = REGRESSION(DATA)
    calls, made = [], to_groups(fit(model, **SHORT)) | groups.data_groups(model)

    def run(draws, **options):
        calls.append(options)
        if options["nuts_sampler"] == "nutpie":
            raise ImportError("pymc requires nutpie>=99")
        drawn = made["posterior"]
        padded = drawn.where((drawn["chain"] == 0) | (drawn["draw"] < 15))
        return from_groups(made | {"posterior": padded, "sample_stats": padded[["sigma"]]})

    monkeypatch.setattr(pm, "sample", run)
    monkeypatch.setattr(nuts, "find_spec", lambda name: True)
    return calls


def test_nuts_falls_back_heeds_cores_and_drops_padding(fake_pymc, monkeypatch):
    monkeypatch.setattr(nuts.multiprocessing, "get_start_method", lambda *_: "spawn")
    with pytest.warns(UserWarning, match="nutpie|interrupted|reliable") as caught:
        kept = posterior(fit(REGRESSION(DATA), "nuts", **SHORT | {"cores": 2}))
    said = " ".join(str(x.message) for x in caught)
    assert "nutpie>=99" in said
    assert "cores=2 is not used" in said
    nutpie, own = fake_pymc
    assert (nutpie["nuts_sampler_kwargs"] if LEGACY else nutpie)["cores"] == 2
    assert (own["nuts_sampler"], own["cores"]) == ("pymc", 1)
    assert kept["beta"].shape[:2] == (2, 15)
    assert kept["beta"].notnull().all()


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def overlap(look):
    """What two living threads see inside the limit and after it, when the first in is first out."""
    with ThreadPoolExecutor(1) as a, ThreadPoolExecutor(1) as b:
        limits = {pool: threads.single_threaded_blas() for pool in (a, b)}
        for pool, limit in limits.items():
            pool.submit(limit.__enter__).result()
        inside = []
        for pool, limit in limits.items():
            inside.append(pool.submit(look).result())
            pool.submit(limit.__exit__, None, None, None).result()
        return inside, [pool.submit(look).result() for pool in limits]


def test_overlapping_limits_on_blas_are_lifted():
    def elsewhere(count):  # a thread that has ended has no claim on the limit
        with ThreadPoolExecutor(1) as pool:
            pool.submit(threadpool_limits, count, "blas").result()

    before = max(blas_threads())
    elsewhere(2)
    try:
        with ThreadPoolExecutor(1) as pool:
            usual = pool.submit(blas_threads).result()
        assert overlap(blas_threads) == ([{1}, {1}], [usual, usual])
    finally:
        elsewhere(before)


def test_a_limit_for_each_thread_is_set_and_lifted_in_each(monkeypatch):
    library, local = threads._controller().lib_controllers[0], threading.local()
    monkeypatch.setattr(library, "get_num_threads", lambda: getattr(local, "count", 8))
    monkeypatch.setattr(library, "set_num_threads", lambda count: setattr(local, "count", count))
    assert overlap(library.get_num_threads) == ([1, 1], [8, 8])


@pytest.mark.parametrize(
    ("line", "folder", "files", "statistic"),
    [
        ("0::/job/task", "job", ("memory.max", "memory.current"), "inactive_file"),
        (
            "4:memory:/job",
            "memory/job",
            ("memory.limit_in_bytes", "memory.usage_in_bytes"),
            "total_inactive_file",
        ),
    ],
)
def test_free_memory_is_what_a_container_has_left(
    line, folder, files, statistic, tmp_path, monkeypatch
):
    (tmp_path / folder).mkdir(parents=True)
    contents = dict(zip(files, ["9000\n", "7000\n"], strict=True))
    for name, text in (contents | {"memory.stat": f"{statistic} 500\n"}).items():
        (tmp_path / folder / name).write_text(text)
    (tmp_path / "cgroup").write_text(line)
    monkeypatch.setattr(memory, "_MEMBERSHIP", tmp_path / "cgroup")
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    assert memory.available_bytes() == 2500


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce the limit")
def test_an_address_limit_refuses_a_fit_before_its_sweeps(monkeypatch):
    model, limit = REGRESSION(DATA), psutil.Process().memory_info().vms + 2**28
    monkeypatch.setattr("resource.getrlimit", lambda kind: (limit, limit))
    monkeypatch.setattr(sample, "_run", None)
    with pytest.raises(MemoryError, match=r"would take.*log_likelihood=False"):
        bs.sample(model, draws=300_000)


@for_each()
def test_a_builder_refuses_data_that_it_has_no_room_for(builder, monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: 1000)
    with pytest.raises(MemoryError, match=r"30 rows.*would take.*fewer"):
        builder(DATA)


def test_an_interaction_is_counted_before_it_is_made(monkeypatch):
    rows = np.arange(2000)
    data = pd.DataFrame({"a": rows % 41, "b": rows % 31, "y": np.sin(rows)})
    monkeypatch.setattr(memory, "available_bytes", lambda: 2**24)
    with pytest.raises(MemoryError, match=r"1,271 columns"):
        bs.regression("y ~ C(a) * C(b)", data)
