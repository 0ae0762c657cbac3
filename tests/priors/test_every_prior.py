"""What the manual promises of each function in ``bs.priors``, at its defaults."""

import inspect
import re
from pathlib import Path

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest

import bayes_shrink as bs
from bayes_shrink.inference.methods import check_continuous
from bayes_shrink.models.regression.algorithms import exact_algorithms
from bayes_shrink.priors.machinery.lookup import CATALOGUE
from tests.examples import COUNTING, draws, fit, mean, simulate
from tests.harness import batches
from tests.harness.diagnostics import rhat
from tests.harness.truth import check_truth, moments_of
from tests.seeds import generator, shifted

P, NAMES = bs.priors, sorted(set(CATALOGUE) - {"minnesota", *COUNTING})  # for regressions
PAGE = (Path(__file__).parents[2] / "docs" / "priors.md").read_text(encoding="utf-8")
ROW = r"^\| `(\w+)` \|[^|]+\| (yes|no) \| (\d+) \|$"
TABLE = {
    name: dict(zip(["selects", "published"], cells, strict=True))
    for name, *cells in re.findall(ROW, PAGE, re.M)
}
FREE_OF_X = [name for name in NAMES if name != "g_prior"]
POINT_MASSES = re.findall(
    r"^\| `(\w+)`", PAGE.partition("**A point mass**")[2].partition("##")[0], re.M
)
CONTINUOUS = [name for name in TABLE if name not in POINT_MASSES]


def test_the_table_has_every_prior():
    assert sorted(TABLE) == NAMES


@pytest.mark.parametrize("name", NAMES)
def test_the_table_is_true(name):
    model = bs.regression(*simulate(), prior=name)
    idata = fit(model, draws=20)
    found = {"gibbs": np.isfinite(draws(idata, "beta")).all()}
    found["selects"] = "beta_included" in idata.posterior
    for method in ("nuts", "advi"):
        try:
            check_continuous(model, method)
        except ValueError:
            found[method] = False
            with pytest.raises(ValueError, match=r"follows gradients.*point mass.*'gibbs'"):
                bs.sample(model, method)
        else:
            found[method] = found["nuts"] if method == "advi" else has_gradient(model)
    assert found["gibbs"]
    assert found["nuts"] == found["advi"] == (name in CONTINUOUS)
    selects, published = "yes" if found["selects"] else "no", len(exact_algorithms(model)) - 1
    assert {"selects": selects, "published": str(published)} == TABLE[name]


def has_gradient(model):
    values = {x: np.zeros((1, *shape)) for x, shape in shapes_of_values(model)}
    slopes = batches.evaluate(pt.grad(model.logp(), model.value_vars), values, 1)
    return all(np.isfinite(x).all() for x in slopes)


def shapes_of_values(model):
    drawn = batches.draw(model.free_RVs, 1, 0)
    return [
        (model.rvs_to_values[rv], x.shape[1:]) for rv, x in zip(model.free_RVs, drawn, strict=True)
    ]


@pytest.mark.calibration
@pytest.mark.parametrize("name", CONTINUOUS)
@pytest.mark.thorough
def test_nuts_and_advi_find_the_gibbs_posterior(name):
    X, y = simulate(40, 2, rho=0.3)
    model = bs.regression(X, y, prior=name)
    gibbs = fit(model, draws=20_000, log_likelihood=False)
    nuts = fit(model, "nuts", draws=4000, tune=1000, log_likelihood=False)
    check_truth(gibbs, {x: moments_of(nuts, x) for x in ("beta", "intercept", "sigma")})
    advi = fit(model, "advi", tune=None, log_likelihood=False)
    error = (mean(advi, "beta") - mean(gibbs, "beta")) / draws(gibbs, "beta").std(axis=(0, 1))
    assert np.abs(error).max() < 2, "ADVI's mean is outside the exact 95% interval"


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.filterwarnings("error:The draws may not be reliable")
def test_a_default_run_converges_on_diabetes(name):
    data = bs.datasets.diabetes(quadratic=True)
    model = bs.regression(data.drop(columns="progression"), data["progression"], prior=name)
    idata = bs.sample(model, random_seed=shifted(0), progressbar=False, log_likelihood=False)
    columns = [draws(idata, "sigma"), *np.moveaxis(draws(idata, "beta"), 2, 0)]
    assert max(rhat(column) for column in columns if np.ptp(column) > 0) <= 1.01


@pytest.mark.parametrize("name", NAMES)
def test_six_signals_are_found_among_300_predictors_in_100_rows(name):
    rng = generator(0)
    X, signals = rng.standard_normal((100, 300)), np.array([1.5, -1.5, 2, -2, 2.5, -2.5])
    signals *= np.sqrt(12 / (signals @ signals))
    y = X[:, :6] @ signals + rng.normal(0, np.sqrt(3), 100)
    estimate = mean(fit(bs.regression(X, y, prior=name), draws=500, tune=500), "beta")
    np.testing.assert_array_equal(np.sign(estimate[:6]), np.sign(signals))
    if name not in ("normal", "ridge"):  # with one variance for all, noise stays as large
        largest_twentieth = np.argsort(-np.abs(estimate))[:15]
        assert set(range(6)) <= set(largest_twentieth)


@pytest.mark.parametrize(
    "prior", [P.dirichlet_laplace(concentration=1 / 300), P.normal_gamma(concentration=0.01)]
)
@pytest.mark.parametrize("scaling", ["conjugate", "independent"])
def test_small_shapes_leave_every_variable_finite(prior, scaling):
    idata = fit(bs.regression(*simulate(100, 300), prior=prior, scaling=scaling), draws=500)
    for group in (idata.posterior, idata.log_likelihood):
        assert all(np.isfinite(variable).all() for variable in group.data_vars.values())
    np.testing.assert_allclose(mean(idata, "beta")[:3], [2, -1, 0], atol=4 / np.sqrt(100))


@pytest.mark.parametrize("name", FREE_OF_X)
@pytest.mark.parametrize("size", [{"dims": ("lag", "series")}, {"shape": (2, 3)}])
def test_a_matrix_in_a_users_own_model(name, size):
    scale = np.array([[1.0], [0.25]])
    with pm.Model(coords={"lag": [1, 2], "series": list("abc")}) as model:
        plain = getattr(P, name)("coef", **size)
    with pm.Model(coords=model.coords):
        scaled = getattr(P, name)()("coef", scale=scale, **size)
    first, second = (pm.draw(x, 20, shifted(1), mode="FAST_COMPILE") for x in (plain, scaled))
    assert first.shape == (20, 2, 3)
    assert first.any()
    np.testing.assert_allclose(second, first * scale)
    assert model.named_vars_to_dims.get("coef") == size.get("dims")
    assert all(variable.startswith("coef") for variable in model.named_vars)


@pytest.mark.calibration
@pytest.mark.parametrize("name", NAMES)
@pytest.mark.thorough
def test_pymc_fits_a_users_own_model(name):
    X, y = simulate(100, 3, noise=0.5)
    with pm.Model(coords={"predictor": X.columns}):
        beta = getattr(P, name)("beta", dims="predictor", **({} if name in FREE_OF_X else {"X": X}))
        pm.StudentT("y", nu=5, mu=1 + X.to_numpy() @ beta, sigma=0.5, observed=y)
        idata = pm.sample(500, chains=1, random_seed=shifted(0), progressbar=False)
    np.testing.assert_allclose(mean(idata, "beta"), [2, -1, 0], atol=4 * 0.5 / np.sqrt(100))


HYPERPARAMETERS = [
    (name, argument)
    for name in NAMES
    for argument in inspect.signature(getattr(P, name)).parameters
    if argument not in ("name", "dims", "shape", "scale", "groups")
]


@pytest.mark.parametrize("value", [-1.0, np.nan, "large"])
def test_a_bad_hyperparameter_is_refused_by_name(value):
    for name, argument in HYPERPARAMETERS:
        with pytest.raises((TypeError, ValueError), match=argument):
            getattr(P, name)(**{argument: 10 * value if argument == "power" else value})
