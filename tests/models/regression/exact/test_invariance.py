"""``method="exact"`` under the invariance harness, with one independent draw as its transition."""

from dataclasses import dataclass

import numpy as np
import pytest

import bayes_shrink as bs
from bayes_shrink.inference.blueprint import set_up_gibbs
from bayes_shrink.inference.settings import Settings
from bayes_shrink.models.regression import exact
from tests.examples import orthogonal, simulate
from tests.harness.invariance import check_invariance

pytestmark = pytest.mark.calibration

P = bs.priors
ONE_DRAW = Settings(1, 0, 1, 1, 1, None, False, False, "auto", None)
CARVALHO = P.inclusion.carvalho(nonnull=0.7, shapes=(3, 2))
CASES = {
    "normal": (simulate(9, 4, rho=0.8), {"prior": P.normal(sd=0.5), "keep": "x1"}),
    "normal, wide": (simulate(4, 6), {"prior": P.normal(sd=0.5)}),
    "hyper-g": (
        simulate(9, 4, rho=0.8),
        {"prior": P.g_prior(g="hyper_g", a=4, inclusion=CARVALHO), "keep": "x1"},
    ),
    "powered, wide": (simulate(4, 5), {"prior": P.g_prior(g=5, power=0.5, inclusion=0.4)}),
    "orthogonal": (
        orthogonal(9, (1.0, 0.0, 0.5)),
        {"prior": P.spike_slab(slab_scale=0.7, inclusion=(2, 3))},
    ),
}


@dataclass
class Independent:
    """Stands in for the sampler. ``power`` other than 1 plants an error in sigma."""

    model: object
    power: float = 1.0

    def run(self, rng, state, draws, **options):
        states = exact.solve(set_up_gibbs(self.model), rng, ONE_DRAW).states
        shapes = {name: np.shape(state.get(name, x[0])) for name, x in states.items()}
        state = state | {k: np.broadcast_to(x[0], shapes[k]) for k, x in states.items()}
        state["noise"] = state["noise"] ** self.power
        return state, {name: values[None] for name, values in state.items()}


def check(case, replicates, **planted):
    data, options = CASES[case]
    model = bs.regression(*data, sigma2_prior=(3.0, 1.5), **options)
    sampler = Independent(model, **planted)
    check_invariance(model, replicates=replicates, averaged=1, tamper=lambda _: sampler)


@pytest.mark.parametrize("case", CASES)
def test_invariance(case, effort):
    check(case, 1000 * effort)


def test_it_catches_a_wrong_sigma():
    with pytest.raises(AssertionError, match="left the prior"):
        check("normal", 1000, power=1.3)
