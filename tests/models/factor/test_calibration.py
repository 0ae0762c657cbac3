"""Factor models under the invariance harness: each prior, identification and volatility."""

from functools import partial

import numpy as np
import pytest

import bayes_shrink as bs
from bayes_shrink.blocks.loadings.tiles import BY_FACTOR, Layout, Tiles
from bayes_shrink.engine.direct import call
from bayes_shrink.models.factor.moves.expansion import expand
from bayes_shrink.models.factor.moves.rows import Weights, arrange
from bayes_shrink.numerics import laws
from tests.definitions import PRIORS
from tests.examples import sparse_factors
from tests.harness import critical_z, invariance
from tests.seeds import generator

pytestmark = [
    pytest.mark.calibration,
    pytest.mark.filterwarnings("ignore:Treating missing", "ignore:n_factors="),
]

# A heavy tail can put the errors below the rounding of y.
check_invariance = partial(invariance.check_invariance, largest=1e4, sweeps=4)

P = bs.priors
HORSESHOE = P.horseshoe(global_scale=0.5)
AR1 = P.volatility.ar1(persistence_prior=(5, 2), scale_sd=0.7, level_sd=1.0)
WALK = P.volatility.random_walk(scale_sd=0.5, level_sd=1.0)
CUMULATIVE = P.cumulative_shrinkage(expected_factors=2, spike_scale=0.2, slab_variance_prior=(2, 1))
BUFFET = P.indian_buffet(concentration=2, slab_variance_prior=(3, 2))
GAPS = [(0, 1), (1, 0), (1, 3)]


def factors(rows=18, series=4, n_factors=2, gaps=(), **options):
    """With 18 rows and few gaps, the plain rows are shortened."""
    Y = 2 * sparse_factors(rows, series)[0]
    for row, column in gaps:
        Y.iloc[row, column] = np.nan
    if "volatility" not in options:
        options.setdefault("sigma2_prior", (3.0, 2.0))
    return bs.factor_model(Y, n_factors=n_factors, **options)


COUNTING = {"multiplicative_gamma": "multiplicative_gamma", "cumulative_shrinkage": CUMULATIVE}
COUNTING["indian_buffet"] = BUFFET
CASES = {
    "by factor, gaps": {"prior": HORSESHOE, "gaps": GAPS},
    "by variable, wide": {"prior": HORSESHOE, "share": "variable", "rows": 3, "intercept": False},
    "overall, anchors": {"prior": HORSESHOE, "share": "all", "anchors": ["s2", "s0"]},
    "by factor, anchors, raw units": {
        "prior": HORSESHOE,
        "anchors": ["s3", "s1"],
        "standardize": False,
    },
    "normal, lower triangular": {"prior": P.normal(sd=1), "identification": "lower_triangular"},
    "spike_slab, anchors": {"prior": BUFFET, "anchors": ["s1", "s0"], "gaps": GAPS},
    "volatility": {"prior": HORSESHOE, "volatility": AR1, "rows": 6, "gaps": GAPS},
    **{name: {"prior": prior, "n_factors": 3} for name, prior in COUNTING.items()},
}
THOROUGH = {
    "one factor": {"prior": "multiplicative_gamma", "n_factors": 1},
    "an empty row": {"prior": HORSESHOE, "gaps": [(2, i) for i in range(4)]},
    "many rows": {"prior": HORSESHOE, "rows": 200, "series": 6, "gaps": GAPS},
    "default noise": {"prior": HORSESHOE, "sigma2_prior": None},
    "factor volatility": {"prior": HORSESHOE, "factor_volatility": WALK, "anchors": ["s0", "s1"]},
    "error volatility": {"prior": CUMULATIVE, "volatility": WALK, "factor_volatility": "constant"},
    "volatility, buffet": {"prior": BUFFET, "volatility": AR1, "rows": 6},
    "groups": {"prior": P.group_lasso(groups={"first": ["s0", "s1"]})},
    "groups, overall": {"prior": "group_lasso", "share": "all"},
}
for name in ("multiplicative_gamma", "cumulative_shrinkage"):
    THOROUGH[f"{name}, anchors"] = {"prior": COUNTING[name], "anchors": ["s2", "s0"], "gaps": GAPS}
for name, (prior, _) in PRIORS.items():
    if prior.conditionally_normal and not prior.needs_vector and name != "normal_jeffreys":
        THOROUGH[name] = {"prior": prior, "series": 3, "rows": 12}
        THOROUGH[f"{name}, anchors"] = THOROUGH[name] | {"anchors": ["s1", "s2"], "share": "all"}


@pytest.mark.parametrize("case", CASES)
def test_invariance(case, effort):
    check_invariance(factors(**CASES[case]), replicates=1500 * effort)


@pytest.mark.parametrize("case", THOROUGH)
@pytest.mark.thorough
def test_invariance_of_the_rest(case, effort):
    check_invariance(factors(**THOROUGH[case]), replicates=1000 * effort)


@pytest.mark.parametrize("corner", [0.3, 0.0], ids=["free", "anchored"])
def test_the_expansion_alone_keeps_the_prior(corner, effort):
    """It leaves the fit as it is, so it needs no data. In a sweep, later draws hide its errors."""
    rng, count = generator(0), 3000 * effort
    variances = np.array([[1.0, 0.5], [corner, 2.0], [1.5, 1.0]])  # the last row is the intercepts'
    rows, weights = arrange(np.zeros((3, 2)), True)[0], Weights(*np.ones((2, 2, 1)))
    none, no_rows = np.empty(0), np.empty((0, 0))
    prior = Tiles(none, no_rows, none, none, *[no_rows] * 5), Layout(BY_FACTOR, variances)
    coef = np.sqrt(variances) * rng.standard_normal((count, *variances.shape))
    scores = rng.standard_normal((count, 3, 3))
    scores[:, -1] = rows.ones
    moved = [
        call(expand, rng, rows, weights, *x, *prior, True) for x in zip(coef, scores, strict=True)
    ]
    new_coef, new_scores = map(np.array, zip(*moved, strict=True))
    np.testing.assert_allclose(new_coef.mT @ new_scores, coef.mT @ scores, atol=1e-9)
    sizes = {
        "loadings": np.stack([coef, new_coef], 1)[:, :, :-1],
        "intercepts": np.stack([coef, new_coef], 1)[:, :, -1:],
        "factors": np.stack([scores, new_scores], 1)[:, :, :-1],
    }
    for name, x in sizes.items():
        for moment, z in invariance.paired_z(np.sum(x**2, axis=(2, 3))).items():
            assert abs(z) < critical_z(2 * len(sizes)), f"the {moment} of the {name}: z = {z:.1f}"


@pytest.mark.parametrize(
    ("case", "overrides"),
    [
        ("overall, anchors", {"n_null": 10}),
        ("overall, anchors", {"spread": 0.8}),
        ("multiplicative_gamma", {"delta_shapes": [2.1, 2.6, 2.6]}),
        ("cumulative_shrinkage", {"slab_law": laws.inverse_gamma(2, 2)}),
    ],
)
def test_the_harness_catches_a_planted_error(case, overrides):
    with pytest.raises(AssertionError, match="left the prior"):
        check_invariance(factors(**CASES[case]), replicates=1500, overrides=overrides)
