"""The options and markers of the tests, and the settings that keep them quick.

Options
    ``--seed-shift N`` moves every seed, of data and of samplers: ``make test SEED=N``. A test takes
    its seeds from ``tests/seeds.py``, and must pass under any shift. So it builds the situation
    that it needs, or takes its tolerance from the Monte Carlo error.
    ``--effort N`` multiplies the sample sizes of the statistical checks.
    ``--thorough`` adds the cases that are deselected otherwise.
    ``make calibrate`` runs what is marked ``calibration`` or ``thorough``, at an effort of 10.

Markers
    See `MARKERS`. ``tests/marks.py`` marks single cases of a parametrised test as thorough.

What a new test costs
    Each distinct sweep, which is one model with one kind of prior, compiles for 2 to 25 seconds.
    A test that does not care takes the default prior, ``"normal"`` or ``"spike_slab"``.
    A NUTS or ADVI fit compiles for as long. Compare with a stored run: ``tests/harness/nuts.py``.
    Draw many times from a PyMC graph with ``tests/harness/batches.py``, not with ``pm.draw``.
"""

import gc
import os
import sys
from pathlib import Path

os.environ["MPLBACKEND"] = "agg"
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads would spin on busy cores

import pytensor
import pytest

pytest.register_assert_rewrite("tests.harness")

from bayes_shrink.engine import link  # noqa: E402
from tests import seeds  # noqa: E402

MARKERS = {
    "calibration": "a statistical check, which make calibrate runs again with more draws",
    "thorough": "runs under make calibrate alone",
    "each_stack": "can differ between PyMC 5 and 6, so make test-stack runs it, as it does engine/",
    "compiled": "needs PyTensor's default mode, where other tests evaluate its graphs in Python",
}
ENGINE = Path(__file__).with_name("engine")


def pytest_addoption(parser):
    parser.addoption("--seed-shift", type=int, default=0, help="moves every seed of the tests")
    parser.addoption("--effort", type=int, default=1, help="multiplies calibration sample sizes")
    parser.addoption("--thorough", action="store_true", help="adds the tests marked thorough")


def pytest_configure(config):
    for name, meaning in MARKERS.items():
        config.addinivalue_line("markers", f"{name}: {meaning}")
    if config.option.seed_shift < 0:
        raise pytest.UsageError("--seed-shift must be zero or positive.")
    os.environ[seeds.VARIABLE] = str(config.option.seed_shift)
    if hasattr(config, "workerinput"):
        share_compiling(backwards=int(config.workerinput["workerid"].removeprefix("gw")) % 2)


def share_compiling(backwards):
    """Keep a worker from starting helpers, since the other workers hold the other cores.

    Two that need the same kernels take them from opposite ends, and find half in the disk cache.
    """
    together = link.compile_together

    def alone(first, kernels, cores):
        together(first, kernels[::-1] if backwards else kernels, 1)

    link.compile_together = alone


def pytest_report_header(config):
    return f"seed shift: {config.option.seed_shift}, effort: {config.option.effort}"


@pytest.hookimpl(tryfirst=True)  # before -m reads the markers
def pytest_collection_modifyitems(config, items):
    for item in items:
        if item.path.is_relative_to(ENGINE):
            item.add_marker("each_stack")
    if not config.option.thorough:
        config.hook.pytest_deselected(items=[x for x in items if x.get_closest_marker("thorough")])
        items[:] = [x for x in items if not x.get_closest_marker("thorough")]


def pytest_collection_finish():
    """Spare the garbage collector from walking through all that is imported, time and again."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    """Most graphs are evaluated too seldom to repay compiling them, to C or by Numba."""
    if item.get_closest_marker("compiled") or item.get_closest_marker("thorough"):
        return (yield)
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        return (yield)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture
def effort(request):
    return request.config.getoption("--effort")
