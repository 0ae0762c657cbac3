"""A block takes new observation weights in every sweep."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
import xarray as xr

import bayes_shrink as bs
from bayes_shrink.blocks.weighted import weigh_and_compress
from bayes_shrink.inference.blueprint import set_up_gibbs
from tests.examples import simulate
from tests.harness.truth import Moments, check_truth
from tests.seeds import generator

pytestmark = pytest.mark.calibration


@dataclass(frozen=True)
class Weighted:
    """Sets the weights anew in each sweep, as a model with latent weights would."""

    sweep: object

    def __call__(self, rng, state, data):
        given = (data[name] for name in ("rows", "response", "weights", "conjugate"))
        problem, residual = weigh_and_compress(*given, state["coef"])
        return self.sweep(rng, state | {"residual": residual}, data | problem._asdict())


@pytest.mark.parametrize(("n", "p"), [(20, 3), (5, 8)])
def test_observation_weights_give_generalised_least_squares(n, p, effort):
    X, y = (np.asarray(part) for part in simulate(n, p))
    weights = np.geomspace(0.1, 10, n)
    options = {"intercept": False, "standardize": False, "sigma": 1.0}
    gibbs = set_up_gibbs(bs.regression(X, y, prior=bs.priors.normal(sd=1), **options))
    data = gibbs.sampler.data | {"rows": X.T, "response": y, "weights": weights}
    sampler = replace(gibbs.sampler, sweep=Weighted(gibbs.sampler.sweep), data=data)
    rng = generator(0)
    _, history = sampler.run(rng, gibbs.initial_state(rng), 10_000 * effort)

    covariance = np.linalg.inv(X.T * weights @ X + np.eye(p))
    mean = covariance @ (X.T * weights) @ y
    posterior = xr.Dataset({"beta": (("chain", "draw", "j"), history["coef"][None])})
    truth = Moments(np.array([mean, mean**2 + np.diag(covariance)]))
    check_truth(xr.DataTree.from_dict({"posterior": posterior}), {"beta": truth})
