"""What holds of every method without MCMC."""

import arviz as az
import numpy as np
import pymc as pm
import pytest
import xarray as xr

import bayes_shrink as bs
from bayes_shrink._compat import from_groups, to_groups
from bayes_shrink.models.regression.approximate.gaussian import Gaussian
from tests.examples import draws, fit, mean, mixed_frame, simulate, solve

APPROXIMATIONS = ["cavi", "em", "rotation"]
PAIRS = [
    *(("exact", prior) for prior in ("normal", "g_prior")),
    *((method, prior) for method in APPROXIMATIONS for prior in ("lasso", "horseshoe", "ssvs")),
    *((method, "spike_slab") for method in ("cavi", "rotation")),
]


@pytest.mark.parametrize(("method", "prior"), PAIRS)
def test_the_result_is_a_fit_of_the_pymc_model(method, prior, tmp_path):
    frame = mixed_frame().rename(columns={"x0": "a/$b$"})
    X, y = frame.drop(columns="outcome"), frame["outcome"]
    model = bs.regression(X, y, prior=prior, keep="region")
    with model:
        pm.Deterministic("doubled", 2 * model["beta"], dims="predictor")
    idata, gibbs = solve(model, method, draws=6), fit(model, draws=6)
    assert {k: x.dims for k, x in idata.posterior.items()} == {
        k: x.dims for k, x in gibbs.posterior.items()
    }
    values = [idata.posterior[rv.name].to_numpy()[0, 0] for rv in model.free_RVs]
    derive = model.compile_fn(
        model.deterministics,
        inputs=model.free_RVs,
        point_fn=False,
        on_unused_input="ignore",
        mode="FAST_COMPILE",
    )
    for variable, value in zip(model.deterministics, derive(*values), strict=True):
        np.testing.assert_allclose(draws(idata, variable.name)[0, 0], value, 1e-7, 1e-12)

    idata.to_netcdf(tmp_path / "fit.nc")
    saved = az.from_netcdf(tmp_path / "fit.nc")
    assert bs.summary(saved).equals(bs.summary(idata))
    assert bs.select(saved) == bs.select(idata)
    assert ("log_likelihood" in saved) == (method != "em")
    np.testing.assert_array_equal(
        draws(solve(model, method, draws=6), "beta"), draws(idata, "beta")
    )


@pytest.mark.parametrize(("method", "prior"), PAIRS[2:])
def test_units_and_column_order_do_not_matter(method, prior):
    X, y = simulate(60, 6, rho=0.7)
    units = np.array([1e6, 1e-3, 1, 1, 5, 1])
    plain = solve(bs.regression(X, y, prior=prior), method, draws=10_000)
    moved = solve(
        bs.regression((X * units + 400).iloc[:, ::-1], y, prior=prior), method, draws=10_000
    )
    error = 1e-5 + 5 * draws(plain, "beta").std(axis=(0, 1)) / np.sqrt(10_000)
    assert np.all(np.abs(mean(moved, "beta")[::-1] * units - mean(plain, "beta")) < error)


@pytest.mark.parametrize(("method", "prior"), PAIRS)
@pytest.mark.parametrize("case", ["one predictor", "a perfect fit", "duplicates", "wide"])
def test_awkward_data(method, prior, case):
    n, p = {"one predictor": (40, 1), "wide": (14, 16)}.get(case, (40, 4))
    X, y = simulate(n, p, noise=0.0 if case == "a perfect fit" else 0.2)
    X = X.assign(twin=X["x0"]) if case == "duplicates" else X
    idata = solve(bs.regression(X, y, prior=prior), method, chains=1)
    assert all(np.isfinite(x).all() for x in idata.posterior.data_vars.values())
    fitted = bs.predict(idata, kind="mean").mean(("chain", "draw"))
    assert np.corrcoef(fitted, y)[0, 1] > 0.98


@pytest.mark.parametrize("method", APPROXIMATIONS)
@pytest.mark.parametrize("prior", ["horseshoe", "ssvs"])
def test_a_perfect_fit_under_jeffreys_prior_is_refused(method, prior):
    model = bs.regression(*simulate(noise=0.0), prior=prior, sigma2_prior=(0, 0))
    with pytest.raises(ValueError, match="sigma sinks to zero"):
        solve(model, method)


def test_a_mode_that_interpolates_warns():
    model = bs.regression(*simulate(30, 80), prior="lasso", scaling="independent")
    with pytest.warns(UserWarning, match="almost through every row"):
        solve(model, "em")


def test_fits_can_be_sliced_and_joined_by_chain():
    idata = solve(bs.regression(*simulate(), prior="g_prior"), "exact")
    joined = {
        name: xr.concat([x, x], "chain", data_vars="all") if "chain" in x.dims else x
        for name, x in to_groups(idata).items()
    }
    for part in (idata.sel(chain=0), idata.sel(draw=slice(10, None)), from_groups(joined)):
        assert bs.inclusion_probabilities(part).equals(bs.inclusion_probabilities(idata))
        assert bs.top_models(part).equals(bs.top_models(idata))


@pytest.mark.parametrize("method", APPROXIMATIONS)
def test_too_few_steps_are_reported(method):
    model = bs.regression(*simulate(40, 30, rho=0.9))
    with pytest.warns(UserWarning, match="has not converged in tune=4 steps"):
        idata = fit(model, method, tune=4)
    assert idata.attrs["converged"] == 0
    assert idata.sample_stats.sizes["step"] <= 4
    with pytest.raises(ValueError, match="too few"):
        fit(model, method, tune=0)


@pytest.mark.parametrize("method", APPROXIMATIONS)
def test_ctrl_c_returns_where_it_stood(method, monkeypatch):
    calls, original = iter(range(4)), Gaussian.__init__

    def interrupted(*arguments):
        if next(calls, None) == 3:
            raise KeyboardInterrupt
        original(*arguments)

    monkeypatch.setattr(Gaussian, "__init__", interrupted)
    with pytest.warns(UserWarning, match="interrupted"):
        idata = solve(bs.regression(*simulate(40, 30), prior="lasso"), method)
    assert idata.attrs["converged"] == 0
    assert np.isfinite(draws(idata, "beta")).all()


@pytest.mark.parametrize("method", ["exact", *APPROXIMATIONS])
def test_a_changed_model_is_honoured_or_refused(method, capsys):
    X, y = simulate()
    model = bs.regression(X, y, prior="normal")
    pm.set_data({"y_data": -y.to_numpy()}, model)
    assert mean(solve(model, method, progressbar=True), "beta")[0] < -1.5
    with model:
        pm.Potential("tilt", model["beta"].sum())
    with pytest.raises(ValueError, match=r"as bs.regression returned it.*'nuts', 'advi'\.$"):
        solve(model, method)


@pytest.mark.parametrize(
    ("prior", "arguments", "message"),
    [
        ("fused_lasso", {"method": "cavi"}, "independent mixtures of normals"),
        ("spike_slab", {"method": "em"}, r"prior='ssvs'.*'gibbs', 'cavi', 'rotation'"),
        ("spike_slab", {"method": "nuts"}, "can fit it: 'gibbs', 'cavi', 'rotation'"),
        (bs.priors.ssvs(inclusion="yuan_lin"), {"method": "rotation"}, "fixed or a beta"),
        ("lasso", {"method": "cavi", "algorithm": "ormerod"}, "is for prior='spike_slab'"),
        ("ssvs", {"method": "cavi", "algorithm": "joint_normal"}, "is for scale mixtures"),
        ("lasso", {"algorithm": "ormerod"}, "works with method='cavi'"),
        ("lasso", {"method": "van_den_boom"}, "with method='rotation'"),
        ("lasso", {"method": "cavy"}, "Did you mean 'cavi'"),
    ],
)
def test_refusals(prior, arguments, message):
    with pytest.raises(ValueError, match=message):
        bs.sample(bs.regression(*simulate(), prior=prior), **arguments)
