"""The linker."""

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from pytensor.tensor.random.type import random_generator_type

from bayes_shrink.engine.link import link
from bayes_shrink.engine.sweep import repeat
from tests.seeds import generator


@pytest.mark.parametrize("linker", ["ours", "NUMBA", "FAST_COMPILE"])
def test_every_linker_runs_loops_of_ordinary_ops(linker):
    def step(rng, state, data):
        a, b, x = state["a"], state["b"], state["x"]
        return rng, {"a": b, "b": a, "x": pt.sin(x.T).T * a + data["shift"]}

    rng, times = random_generator_type(), pt.lscalar()
    state, data = {"a": pt.dscalar(), "b": pt.dscalar(), "x": pt.dmatrix()}, {"shift": pt.dscalar()}
    _, last, history = repeat(times, step, rng, state, data, record=["x", "a"])
    inputs = [times, rng, *state.values(), *data.values()]
    outputs = [*last.values(), *history.values()]
    values = (5, generator(0), 2.0, 3.0, np.arange(6.0).reshape(2, 3), 0.5)
    (a, b, x), xs, all_a = values[2:5], [], []
    for _ in range(5):
        a, b, x = b, a, np.sin(x) * a + 0.5
        xs.append(x)
        all_a.append(a)
    expected = a, b, x, xs, all_a
    function = (
        link(inputs, outputs) if linker == "ours" else pytensor.function(inputs, outputs, linker)
    )
    for ours, theirs in zip(function(*values), expected, strict=True):
        np.testing.assert_allclose(ours, theirs)
