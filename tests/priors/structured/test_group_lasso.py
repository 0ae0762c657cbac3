"""The group lasso: its groups, its density and its sampler."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats

import bayes_shrink as bs
from tests.examples import draws, fit, mixed_frame, simulate
from tests.harness.definition import check_definition
from tests.harness.invariance import check_invariance
from tests.harness.references import standardise, weighted_posterior
from tests.harness.truth import check_truth

group_lasso = bs.priors.group_lasso
SIGMA2_PRIOR, PENALTY2_PRIOR = (3.0, 1.5), (2.0, 0.3)
GROUPS = {"apart": ["x0", "x2", "x3"]}


def groups_of(model):
    """Find which coefficients share a scale, by setting each scale to its position."""
    names = model.coords["beta_group"]
    point = {x: np.ones(x.shape.eval(mode="FAST_COMPILE")) for x in model.free_RVs}
    ones = model["beta"].eval(point, mode="FAST_COMPILE", on_unused_input="ignore")
    point[model["beta_local"]] = np.arange(len(names), dtype=float)
    ranks = model["beta"].eval(point, mode="FAST_COMPILE", on_unused_input="ignore") / ones
    return [names[round(rank)] for rank in ranks.ravel()]


@pytest.mark.parametrize(
    ("groups", "expected"),
    [
        (None, ["x0", "x1", "x2", "region", "region"]),
        ({"a": ["x2", "x0"]}, ["a", "x1", "a", "region", "region"]),
        ({"a": ["x1", "region"], 7: "x2"}, ["x0", "a", "7", "a", "a"]),
        ({"a": ["x0", "region[T.west]"]}, ["a", "x1", "x2", "region", "a"]),
        (["u", "v", "u", "v", "w"], ["u", "v", "u", "v", "w"]),
        (np.array([2, 2, 1, 1, 2]), ["2", "2", "1", "1", "2"]),
        (["u", None, "u", None, None], ["u", "x1", "u", "region", "region"]),
        (pd.Series({"x2": "u", "region": "v", "x0": "v"}), ["v", "x1", "u", "v", "v"]),
    ],
)
def test_the_ways_to_give_groups(groups, expected):
    X = mixed_frame()
    assert (
        groups_of(bs.regression(X, X.pop("outcome"), prior=group_lasso(groups=groups))) == expected
    )


def test_a_formula_term_is_a_group_and_kept_predictors_are_in_none():
    prior = group_lasso(groups={"a": ["x1", "x2"], "gone": "x2"})
    formula = "outcome ~ poly(x0, 2) + x1 + x2 + region + x1:region"
    idata = fit(bs.regression(formula, mixed_frame(), prior=prior, keep=["x2"]))
    local = idata.posterior["beta_local"]
    assert local.dims == ("chain", "draw", "beta_group")
    assert set(local["beta_group"].values) == {"poly(x0, 2)", "a", "region", "x1:region"}
    assert len(bs.summary(idata)) >= 8


def test_in_a_model_of_the_users_own():
    with pm.Model(coords={"row": ["a", "b", "c"], "column": [1, 2]}) as named:
        group_lasso("beta", groups={"ends": ["a", "c"]}, dims="row")
    assert groups_of(named) == ["ends", "b", "ends"]
    labels = np.array([["p", "q"]] * 3)
    with pm.Model() as matrix:
        group_lasso("beta", groups=labels, shape=(3, 2))
        with pytest.raises(ValueError, match=r"shape \(3, 2\), but .* \(2, 3\)"):
            group_lasso("other", groups=labels, shape=(2, 3))
    assert groups_of(matrix) == ["p", "q"] * 3


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"groups": {"a": ["x0", "x1"], "b": ["x1"]}}, ValueError, "'x1' is in two groups"),
        ({"groups": {"a": "region", "b": "region[T.west]"}}, ValueError, "may not overlap"),
        ({"groups": {"a": ["regoin"]}}, ValueError, "not a predictor. Did you mean 'region'"),
        ({"groups": {"a": []}}, ValueError, "'a' is empty"),
        ({"groups": {1: "x0", "1": "x1"}}, ValueError, "must differ"),
        ({"groups": {"x0": ["x1", "x2"]}}, ValueError, "'x0' is not in it"),
        ({"groups": ["a", "b"]}, ValueError, "2 labels, but there are 5"),
        ({"groups": [["x0", "x1"], ["x2"]]}, TypeError, "must be a dict"),
        ({"groups": "region"}, TypeError, "must be a dict"),
        ({"groups": 3}, TypeError, "must be a dict"),
        ({"penalty": 0}, ValueError, "penalty must be positive"),
        ({"penalty": 1, "penalty2_prior": (1, 1)}, ValueError, "not both"),
    ],
)
def test_bad_input(options, error, message):
    X = mixed_frame()
    with pytest.raises(error, match=message):
        bs.regression(X, X.pop("outcome"), prior=group_lasso(**options))


def test_the_log_density():
    with pm.Model() as model:
        group_lasso("b", groups=[0, 1, 0, 0], penalty=2.0, shape=4)
    local, raw = np.array([0.7, 2.2]), np.array([0.3, -1.0, 2.0, 0.1])
    logp = model.compile_logp(jacobian=False, mode="FAST_COMPILE")
    expected = stats.chi([4, 2]).logpdf(local).sum() + stats.norm.logpdf(raw).sum()
    assert logp({"b_local_log__": np.log(local), "b_raw": raw}) == pytest.approx(expected)


@pytest.mark.calibration
def test_definition(effort):
    def definition(rng, shape):
        """Under exp(-lambda |b|), the direction is uniform and the length is gamma."""
        b = rng.standard_normal(shape)
        for group in ([0, 2, 3], [1]):
            length = rng.gamma(len(group), size=shape[0])
            b[:, group] *= (length / np.linalg.norm(b[:, group], axis=1))[:, None]
        return b / np.sqrt(rng.gamma(2.0, 1 / 0.3, (shape[0], 1)))

    prior = group_lasso(groups=[0, 1, 0, 0], penalty2_prior=PENALTY2_PRIOR)
    check_definition(prior, definition, replicates=2000 * effort)


@pytest.mark.calibration
@pytest.mark.parametrize(
    ("n", "p", "prior", "options"),
    [
        (12, 4, {}, {}),
        (12, 5, {}, {"scaling": "independent", "keep": ["x2"]}),
        (4, 6, {}, {}),
        (4, 6, {"penalty2_prior": None, "penalty": 3.0}, {"scaling": "independent"}),
        (6, 1, {"groups": None}, {}),
    ],
)
def test_invariance(n, p, prior, options, effort):
    prior = group_lasso(**({"groups": GROUPS, "penalty2_prior": PENALTY2_PRIOR} | prior))
    model = bs.regression(*simulate(n, p, 0.9), prior=prior, sigma2_prior=SIGMA2_PRIOR, **options)
    check_invariance(model, replicates=800 * effort)


@pytest.mark.calibration
@pytest.mark.parametrize("scaling", ["conjugate", "independent"])
def test_outside_truth(scaling, effort):
    def draw_sds(rng, shape, unit):
        variances = rng.gamma([1.5, 1.0], 2.0, (shape[0], 2))[:, [0, 1, 0]]
        return np.sqrt(variances / rng.gamma(2.0, 1 / 0.3, (shape[0], 1)))

    X, y = standardise(*simulate(15, 3, rho=0.85))
    prior = group_lasso(groups=["a", "b", "a"], penalty2_prior=PENALTY2_PRIOR)
    model = bs.regression(X, y, prior=prior, scaling=scaling, sigma2_prior=SIGMA2_PRIOR)
    conjugate, samples = scaling == "conjugate", 200_000 * effort
    truth = weighted_posterior(X, y, draw_sds, conjugate, *SIGMA2_PRIOR, samples)
    check_truth(fit(model, draws=10_000 * effort, log_likelihood=False), truth)


def test_with_no_groups_the_default_is_the_lasso():
    X, y = simulate()
    ours, lasso = (bs.regression(X, y, prior=name) for name in ("group_lasso", "lasso"))
    point = {name: x + 0.3 for name, x in lasso.initial_point().items()}
    logps = [model.compile_logp(mode="FAST_COMPILE")(point) for model in (ours, lasso)]
    assert logps[0] == pytest.approx(logps[1])


def test_a_group_of_signals_stands_out_among_more_predictors_than_rows():
    X, y = simulate(40, 80)
    idata = fit(bs.regression(X, y, prior=group_lasso(groups=np.arange(80) // 2)))
    assert draws(idata, "beta_local").mean(axis=(0, 1)).argmax() == 0
