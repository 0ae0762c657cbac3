"""Time-varying regressions under the invariance harness: each dynamics, and each kind of prior."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import bayes_shrink as bs
from bayes_shrink.numerics import laws
from tests.definitions import PRIORS
from tests.examples import drifting
from tests.harness import invariance

pytestmark = [pytest.mark.calibration, pytest.mark.filterwarnings("ignore:Treating missing")]

# A heavy tail can put the errors below the rounding of y.
check_invariance = partial(invariance.check_invariance, largest=1e6)

P, D = bs.priors, bs.priors.dynamics
HORSESHOE = P.horseshoe(global_scale=0.5)
AR1 = P.volatility.ar1(persistence_prior=(5, 2), scale_sd=0.7, level_sd=1.0)
WALK = P.volatility.random_walk(scale_sd=0.5, level_sd=1.0)
THRESHOLD = D.latent_threshold(persistence_prior=(5, 2), variance_prior=(3, 0.5), reach=2)
SWITCHING = D.spike_slab(inclusion=0.4, spike_scale=0.2, state_sd=0.5, persistence=0.8)
GAMMA_AR = D.normal_gamma_ar(
    concentration=0.3,
    relevance_persistence=0.8,
    variance_prior=(0.5, 0.5),
    persistence_prior=(4, 2),
)


def tvp(dates=6, p=2, gaps=(), **options):
    X, y, _ = drifting(dates, p)
    y.iloc[list(gaps)] = np.nan
    if "volatility" not in options:
        options.setdefault("sigma2_prior", (3.0, 0.6))
    return bs.tvp_regression(X + 1, y, **options)


NO_BLOCK = {"drift_joint_draws": 0.0, "drift_scans": 0, "drift_core_rounds": 0}
CASES = {
    "noncentered": ({"prior": HORSESHOE, "volatility": AR1, "gaps": [2, 5]}, {}),
    "noncentered, without the walks alone": (
        {"prior": PRIORS["fixed horseshoe"][0], "keep": ["x1"]},
        NO_BLOCK | {"likeness": 0.3 * (1 - np.eye(3)), "trades": 6},
    ),
    "random_walk": ({"dynamics": D.random_walk(variance_prior=(2, 0.2)), "prior": HORSESHOE}, {}),
    "increments": ({"dynamics": "increments", "prior": HORSESHOE, "gaps": [3]}, {}),
    "levels": ({"dynamics": "levels", "prior": HORSESHOE, "volatility": WALK}, {}),
    "latent_threshold": ({"dynamics": THRESHOLD, "gaps": [0]}, {}),
    "spike_slab": ({"dynamics": SWITCHING, "keep": ["x0"]}, {}),
    "normal_gamma_ar": ({"dynamics": GAMMA_AR, "dates": 9, "p": 1}, {}),
}
ACTIVE_SET = P.pmom(slab_scale=0.7, inclusion=0.5)
THOROUGH = {
    "noncentered, raw units": ({"prior": HORSESHOE, "standardize": False, "dates": 12}, {}),
    "noncentered, wide": ({"prior": HORSESHOE, "dates": 3, "p": 4, "intercept": False}, {}),
    "noncentered, all kept": ({"prior": HORSESHOE, "keep": ["x0", "x1"]}, {}),
    "noncentered, a non-local slab": ({"prior": ACTIVE_SET}, {}),
    "noncentered, groups": ({"prior": P.group_lasso(groups={"both": ["x0", "x1"]})}, {}),
    "noncentered, fused constants": (
        {"prior": "fused_lasso", "dynamics": D.noncentered(prior=HORSESHOE), "p": 3},
        {},
    ),
    "random_walk, volatility": ({"dynamics": "random_walk", "volatility": AR1, "gaps": [1]}, {}),
    "increments, volatility": ({"dynamics": "increments", "volatility": AR1, "dates": 9}, {}),
    "increments, groups": ({"dynamics": "increments", "prior": "group_lasso"}, {}),
    "levels, groups": ({"dynamics": "levels", "prior": "group_lasso", "intercept": False}, {}),
    "levels, constants": ({"dynamics": D.levels(constant=True), "keep": ["x0"], "gaps": [2]}, {}),
    "latent_threshold, long": ({"dynamics": THRESHOLD, "dates": 20, "p": 1, "volatility": AR1}, {}),
    "latent_threshold, no intercept": ({"dynamics": THRESHOLD, "intercept": False, "p": 3}, {}),
    "latent_threshold, defaults": ({"dynamics": "latent_threshold", "keep": ["x0"]}, {}),
    "spike_slab, volatility": ({"dynamics": SWITCHING, "volatility": AR1, "gaps": [0, 3]}, {}),
    "spike_slab, defaults": ({"dynamics": "spike_slab", "intercept": False, "dates": 12}, {}),
    "normal_gamma_ar, volatility": ({"dynamics": GAMMA_AR, "volatility": AR1, "gaps": [4]}, {}),
    "normal_gamma_ar, defaults": ({"dynamics": "normal_gamma_ar", "dates": 16, "p": 1}, {}),
}
for name, (prior, _) in PRIORS.items():
    if prior.conditionally_normal and not prior.needs_vector and name != "normal_jeffreys":
        for dynamics in ("noncentered", "increments", "levels"):
            own = {"prior": prior, "dynamics": dynamics, "dates": 4, "p": 3}
            THOROUGH[f"{dynamics}, {name}"] = (own, {})
for dynamics in ("noncentered", "increments"):
    CASES[f"{dynamics}, spike_slab"] = THOROUGH.pop(f"{dynamics}, spike_slab")
CASES["noncentered, below the floor"] = THOROUGH.pop("noncentered, normal_gamma, tiny shape")


@pytest.mark.parametrize("case", CASES)
def test_invariance(case, effort):
    options, overrides = CASES[case]
    check_invariance(tvp(**options), replicates=1500 * effort, overrides=overrides)


@pytest.mark.parametrize("case", THOROUGH)
@pytest.mark.thorough
def test_invariance_of_the_rest(case, effort):
    options, overrides = THOROUGH[case]
    check_invariance(tvp(**options), replicates=1000 * effort, overrides=overrides)


@pytest.mark.parametrize(
    ("case", "overrides"),
    [
        ("random_walk", {"law": laws.inverse_gamma(2.5, 1.2)}),
        ("latent_threshold", {"reach": 1.0}),
        ("normal_gamma_ar", {"concentration": 0.5}),
    ],
)
def test_the_harness_catches_a_wrong_hyperparameter(case, overrides):
    with pytest.raises(AssertionError, match="left the prior"):
        check_invariance(tvp(**CASES[case][0]), replicates=800, overrides=overrides)


def test_the_harness_catches_indicators_that_ignore_the_last_value():
    def independent(sampler):
        fixed = {"growth": np.zeros(()), "base": sampler.data["first_odds"]}
        return replace(sampler, data=sampler.data | fixed)

    with pytest.raises(AssertionError, match="left the prior"):
        check_invariance(tvp(dynamics=SWITCHING), replicates=800, tamper=independent)
