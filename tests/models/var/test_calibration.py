"""The VAR under the invariance harness: both forms, every kind of prior, and each move apart."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import bayes_shrink as bs
from bayes_shrink.numerics import laws
from tests.definitions import PRIORS
from tests.examples import series
from tests.harness import invariance

pytestmark = [pytest.mark.calibration, pytest.mark.filterwarnings("ignore:Treating missing")]

# An explosive draw from the prior soon leaves its errors below the rounding of its values.
check_invariance = partial(invariance.check_invariance, largest=1e6)

P = bs.priors
HORSESHOE = P.horseshoe(global_scale=0.1)
SLOPES = P.normal(sd=1.0)
AR1 = P.volatility.ar1(persistence_prior=(5, 2), scale_sd=0.7, level_sd=1.0)
WALK = P.volatility.random_walk(scale_sd=0.5, level_sd=1.0)


def var(dates=7, n=3, lags=1, prior=HORSESHOE, gaps=(), exog=False, **options):
    """Small, since a draw from the prior may well be explosive."""
    Y = series(dates + lags, n) * np.linspace(0.5, 2, n)
    for cell in gaps:
        Y.iloc[cell] = np.nan
    if "volatility" not in options:
        options.setdefault("sigma2_prior", (3.0, 1.5))
    if "volatility" in options or options.get("form") == "structural":
        options.setdefault("covariance_prior", SLOPES)
    regressors = np.cos(np.arange(len(Y))) if exog else None
    return bs.var(Y, lags=lags, prior=prior, exog=regressors, **options)


STRUCTURAL = {"form": "structural"}
TRIANGULAR_ALONE = {"coupled": 0, "shock_passes": 0.0}
ACROSS_ALONE = {"passes": 0}
SUBSET = {"lag_subset_draws": 2, "lag_subset_size": 2, "lag_joint_draws": 0.0, "lag_scans": 1}
MINNESOTA = P.minnesota(mean={"a": 0.5, "b": 0.9}, tightness=0.1)
RAGGED = [(-1, 0), (-1, 2), (-2, 2), (3, 1)]
CASES = {
    "reduced": ({"exog": True}, {}),
    "reduced, equations alone": ({"prior": P.normal(sd=0.4)}, TRIANGULAR_ALONE),
    "reduced, across equations alone": ({"prior": P.normal(sd=0.4)}, ACROSS_ALONE),
    "reduced, wide, ssvs": ({"dates": 4, "lags": 2, "prior": "ssvs", "share": "own_other"}, {}),
    "reduced, AR(1) volatility": ({"volatility": AR1, "share": "all", "n": 2, "lags": 2}, {}),
    "reduced, Minnesota, ragged": ({"prior": MINNESOTA, "lags": 2, "gaps": RAGGED}, {}),
    "structural": ({**STRUCTURAL, "covariance_prior": HORSESHOE}, SUBSET),
    "structural, conjugate Minnesota": (
        {**STRUCTURAL, "prior": MINNESOTA, "scaling": "conjugate", "share": ["equation", "lag"]},
        {},
    ),
    "structural, a random walk, ragged": ({**STRUCTURAL, "volatility": WALK, "gaps": RAGGED}, {}),
}
THOROUGH = {
    "reduced, a horseshoe across equations alone": ({"share": "all"}, ACROSS_ALONE),
    "structural, the subset with a factor for each local variance": (
        {**STRUCTURAL, "prior": PRIORS["horseshoe_plus"][0]},
        SUBSET,
    ),
    "structural, the subset under selection": (
        {**STRUCTURAL, "prior": "spike_slab", "dates": 3},
        {"lag_subset_draws": 1, "lag_subset_size": 2},
    ),
    "structural, wide": ({**STRUCTURAL, "dates": 4, "lags": 2}, {}),
    "structural, by lag": ({**STRUCTURAL, "share": "lag", "lags": 2, "n": 2}, {}),
    "structural, ragged": ({**STRUCTURAL, "prior": MINNESOTA, "lags": 2, "gaps": RAGGED}, {}),
    "structural, a point mass on the slopes": (
        {**STRUCTURAL, "covariance_prior": "spike_slab"},
        {},
    ),
    "structural, ssvs on the slopes": ({**STRUCTURAL, "covariance_prior": "ssvs"}, {}),
    "structural, conjugate elastic net": (
        {**STRUCTURAL, "prior": PRIORS["elastic_net"][0], "scaling": "conjugate", "share": "all"},
        {},
    ),
    "reduced, a horseshoe on the slopes": ({"covariance_prior": HORSESHOE, "volatility": AR1}, {}),
    "reduced, across equations, volatility": (
        {"prior": P.normal(sd=0.4), "volatility": AR1},
        ACROSS_ALONE,
    ),
    "reduced, a random walk, ragged": ({"volatility": WALK, "gaps": RAGGED, "lags": 2}, {}),
    "reduced, raw units, no intercept": ({"standardize": False, "intercept": False}, {}),
    "Minnesota with local scales": ({"prior": P.minnesota(mean=0.5, local="normal_gamma")}, {}),
    "Minnesota with a point mass": ({"prior": P.minnesota(mean="zero", local="spike_slab")}, {}),
    "groups by equation and kind": ({"share": ["equation", "own_other"]}, {}),
    "the group lasso by lag": ({"prior": "group_lasso", "share": "lag", "lags": 2, "n": 2}, {}),
    "one series": ({"n": 1, "lags": 2}, {}),
}
for name, (prior, _) in PRIORS.items():
    if not prior.needs_vector and name != "normal_jeffreys":  # whose draws overflow within 4 dates
        form = "reduced" if len(name) % 2 else "structural"
        THOROUGH[f"{name}, {form}"] = ({"prior": prior, "form": form, "dates": 4, "n": 2}, {})


@pytest.mark.parametrize("case", CASES)
def test_invariance(case, effort):
    options, overrides = CASES[case]
    check_invariance(var(**options), replicates=1500 * effort, overrides=overrides)


@pytest.mark.parametrize("case", THOROUGH)
@pytest.mark.thorough
def test_invariance_of_the_rest(case, effort):
    options, overrides = THOROUGH[case]
    check_invariance(var(**options), replicates=1000 * effort, overrides=overrides)


def test_the_harness_catches_a_wrong_prior_on_the_tightness():
    with pytest.raises(AssertionError, match="left the prior"):
        check_invariance(
            var(prior=MINNESOTA), replicates=600, overrides={"scale_law": laws.half_cauchy(0.2)}
        )


def test_the_harness_catches_a_wishart_with_one_shape_for_all_equations():
    def one_shape(sampler):
        same = np.tile(sampler.data["noise_laws"][0], (3, 1))
        return replace(sampler, data=sampler.data | {"noise_laws": same})

    with pytest.raises(AssertionError, match="left the prior"):
        check_invariance(var(dates=3, prior=SLOPES), replicates=600, tamper=one_shape)
