"""A cold cache: helpers share the compiling, and an option that is off compiles nothing."""

import os
import subprocess
import sys

import numpy as np
import pytest

from bayes_shrink.engine.kernel import Kernel
from bayes_shrink.engine.sweep import Sampler, repeat
from tests.seeds import generator

PROGRAM = """
import sys
from numba.core.event import install_recorder
from bayes_shrink.blocks import stack
from bayes_shrink.engine import ahead

kernels = [*stack._READERS, *stack._WRITERS]
started, start = [], ahead._start
ahead._start = lambda *given: started.append(start(*given)) or started[-1]
sys.executable = {executable}
with install_recorder("numba:compile") as events:
    ahead.compile_together(lambda: [helper.wait() for helper in started], kernels, cores=2)
print(len(started), all(x.export.bound for x in kernels), bool(events.buffer))
"""


def compile_in(cache, executable="sys.executable"):
    """How many helpers started, whether all kernels are ready, and whether the caller compiled."""
    environment = os.environ | {"PYTENSOR_FLAGS": f"base_compiledir={cache}"}
    command = [sys.executable, "-c", PROGRAM.format(executable=executable)]
    return subprocess.check_output(command, env=environment, text=True).strip()


def test_the_caller_loads_what_a_helper_compiled_and_starts_none_when_warm(tmp_path):
    assert compile_in(tmp_path) == "1 True False"
    assert compile_in(tmp_path) == "0 True False"


@pytest.mark.skipif(sys.platform == "win32", reason="runs a shell script")
def test_the_caller_compiles_if_a_helper_dies_or_cannot_start(tmp_path):
    (failing := tmp_path / "failing").write_text("#!/bin/sh\nexit 1\n")
    failing.chmod(0o755)
    assert compile_in(tmp_path / "first", repr(str(failing))) == "1 True True"
    assert compile_in(tmp_path / "second", repr(str(tmp_path / "absent"))) == "0 True True"


def test_an_optional_loop_compiles_when_a_fit_first_enters_it():
    def double(x: float) -> float:
        return 2.0 * x

    doubling = Kernel(double, cached=False)

    def sweep(rng, state, data):
        def step(rng, state, data):
            return rng, {"x": doubling(state["x"])}

        return repeat(data["times"], step, rng, state, data, optional=True)[:2]

    def run(times):
        sampler = Sampler(sweep, {"times": np.asarray(times)}, ("x",))
        return sampler.run(generator(0), {"x": np.asarray(1.0)}, 1)[0]["x"]

    assert (run(0), doubling.export.bound) == (1.0, False)
    assert (run(3), doubling.export.bound) == (8.0, True)
