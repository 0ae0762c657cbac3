import os
import sys

os.environ["MPLBACKEND"] = "agg"

import pytest

pytest.register_assert_rewrite("tests.harness")


def pytest_addoption(parser):
    parser.addoption("--effort", type=int, default=1, help="multiplies calibration sample sizes")


def pytest_configure(config):
    config.addinivalue_line("markers", "calibration: a statistical check that --effort sharpens")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture
def effort(request):
    return request.config.getoption("--effort")


@pytest.fixture
def thorough(effort):
    if effort == 1:
        pytest.skip("runs under make calibrate")
