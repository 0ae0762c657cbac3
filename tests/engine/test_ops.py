"""Kernels are PyTensor Ops: its own backends run them, and give the draws of our linker."""

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from numpy.random import Generator
from pytensor.tensor.random.type import random_generator_type

import bayes_shrink as bs
from bayes_shrink.engine.direct import call
from bayes_shrink.engine.kernel import Matrix, Vector, kernel
from bayes_shrink.inference.blueprint import set_up_gibbs
from tests.examples import simulate
from tests.seeds import generator

pytestmark = pytest.mark.filterwarnings("error:Numba will use object mode")


@kernel
def jitter(rng: Generator, x: Matrix, sd: float) -> tuple[Generator, Vector, int]:
    row = np.empty(x.shape[1])
    for j in range(row.size):
        row[j] = x[0, j] + sd * rng.standard_normal()
    return rng, row, row.size


@kernel
def twice(x: float) -> float:
    return 2.0 * x


@pytest.mark.parametrize("mode", ["NUMBA", "FAST_COMPILE"])
def test_a_kernel_stands_among_other_ops_and_leaves_its_inputs_alone(mode):
    rng, x, sd = random_generator_type(), pt.dmatrix(), pt.dscalar()
    after, row, size = jitter(rng, x.T, twice(sd))
    function = pytensor.function([rng, x, sd], [after, row + size], mode=mode)

    values, given, ours = np.arange(6.0).reshape(3, 2), *map(np.random.default_rng, (4, 4))
    expected = call(jitter, ours, values.T, 0.5)[0] + 3
    for _ in range(2):
        advanced, result = function(given, values, 0.25)
        np.testing.assert_array_equal(result, expected)
        assert advanced.bit_generator.state == ours.bit_generator.state


@pytest.mark.parametrize("prior", ["normal", pytest.param("horseshoe", marks=pytest.mark.thorough)])
def test_a_sweep_gives_the_same_draws_through_pytensors_numba_backend(prior):
    gibbs = set_up_gibbs(bs.regression(*simulate(), prior=prior))
    sampler, state = gibbs.sampler, gibbs.initial_state(generator(1))
    function = pytensor.function(*sampler.graph(state), mode="NUMBA", on_unused_input="ignore")

    theirs = function(*sampler.arguments(generator(2), state, 20, thin=2, tuning=True))
    last, draws = sampler.run(generator(2), state, 20, thin=2, tuning=True)
    assert np.ptp(draws["coef"], axis=0).all()
    for one, other in zip(theirs, [*last.values(), *draws.values()], strict=True):
        np.testing.assert_array_equal(one, other)
