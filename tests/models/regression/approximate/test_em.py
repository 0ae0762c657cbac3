"""``method="em"``: modes, the EMVS path, and what may not be read from a point."""

import arviz as az
import numpy as np
import pytest
from scipy import optimize, special, stats
from sklearn.linear_model import Lasso, Ridge

import bayes_shrink as bs
from tests.examples import fit, mean, simulate, solve
from tests.harness.references import standardise

P = bs.priors


def data(case):
    if case == "wide":
        return standardise(*simulate(40, 120, rho=0.7))
    frame = bs.datasets.diabetes(quadratic=True)
    return standardise(frame.drop(columns="progression"), frame["progression"])


@pytest.mark.parametrize("case", ["diabetes", "wide"])
@pytest.mark.parametrize("penalty", [1.0, 20.0, 5000.0])
@pytest.mark.parametrize("options", [{"sigma": 0.7, "scaling": "independent"}, {}])
@pytest.mark.filterwarnings("error:The fit has not converged", "error::RuntimeWarning")
def test_the_lasso_is_scikit_learns(case, penalty, options):
    X, y = data(case)
    idata = solve(bs.regression(X, y, prior=P.lasso(penalty=penalty), **options), "em")
    alpha = penalty * (0.7**2 if options else mean(idata, "sigma")) / len(y)
    expected = Lasso(alpha, tol=1e-13, max_iter=10**6, precompute=True).fit(X, y).coef_
    np.testing.assert_allclose(mean(idata, "beta"), expected, rtol=0, atol=1e-5)
    np.testing.assert_array_equal(mean(idata, "beta") == 0, expected == 0)
    assert len(bs.select(idata)) == np.count_nonzero(expected)


def test_the_normal_prior_gives_ridge_in_the_users_units():
    X, y = simulate(30, 5)
    X = X * [1, 10, 0.1, 2, 3] + 5
    idata = solve(bs.regression(X, y, prior=P.normal(sd=0.5), standardize=False), "em")
    np.testing.assert_allclose(mean(idata, "beta"), Ridge(4.0).fit(X, y).coef_)
    np.testing.assert_allclose(
        bs.predict(idata, kind="mean")[0, 0], Ridge(4.0).fit(X, y).predict(X)
    )


@pytest.mark.parametrize("scaling", ["conjugate", "independent"])
@pytest.mark.parametrize("prior", ["student_t", "ssvs"])
def test_no_optimiser_improves_on_the_mode(prior, scaling):
    X, y = standardise(*simulate(50, 5, rho=0.5))
    chosen = {
        "student_t": P.student_t(df=2, global_scale=0.1, learn_global=False),
        "ssvs": P.ssvs(spike_scale=0.05, slab_variance_prior=(2, 1), inclusion=(2, 3)),
    }[prior]
    options = {"intercept": False, "scaling": scaling, "sigma2_prior": (2, 1)}
    idata = solve(bs.regression(X, y, prior=chosen, **options), "em")

    def log_posterior(x):
        beta, sigma, slab, share = x[:5], *np.exp(x[5:7]), special.expit(x[7])
        unit = sigma if scaling == "conjugate" else 1.0
        total = stats.norm.logpdf(y, X @ beta, sigma).sum()
        total += stats.invgamma.logpdf(sigma**2, 2) + 2 * x[5]
        total += 5 * np.log(unit)
        if prior == "student_t":
            return total + stats.t.logpdf(beta, 2, scale=0.1 * unit).sum()
        parts = [stats.norm.pdf(beta, scale=unit * scale) for scale in (0.05, slab)]
        total += np.log((1 - share) * parts[0] + share * parts[1]).sum()
        total += stats.invgamma.logpdf(slab**2, 2) + 2 * x[6]
        return total + stats.beta.logpdf(share, 2, 3) + np.log(share * (1 - share))

    shared = [0.0, 0.0]
    if prior == "ssvs":
        shared = [np.log(mean(idata, "beta_global")), special.logit(mean(idata, "beta_inclusion"))]
    found = np.hstack([mean(idata, "beta"), np.log(mean(idata, "sigma")), shared])
    trace = idata.sample_stats["log_posterior"].to_numpy()
    np.testing.assert_allclose(trace[-1], log_posterior(found))
    assert np.all(np.diff(trace) >= 0)
    for start in (found, np.zeros(8), np.append(np.linalg.lstsq(X, y)[0], [-1, 0, 0])):
        assert -optimize.minimize(lambda x: -log_posterior(x), start).fun < trace[-1] + 1e-8


@pytest.mark.parametrize("prior", ["horseshoe", "double_pareto", "normal_gamma", "lasso"])
def test_sparse_modes_have_exact_zeros(prior):
    idata = solve(bs.regression(*simulate(80, 40, noise=0.5), prior=prior), "em")
    assert np.diff(idata.sample_stats["log_posterior"]).min() >= 0
    assert {"x0", "x1"} <= set(bs.select(idata))
    assert len(bs.select(idata)) < 30
    np.testing.assert_allclose(mean(idata, "beta")[:2], [2, -1], atol=4 * 0.5 / np.sqrt(80))


@pytest.mark.parametrize(
    ("prior", "scaling"), [("ssvs", "conjugate"), ("spike_slab_lasso", "independent")]
)
def test_emvs_finds_three_signals_among_a_thousand(prior, scaling):
    X, y = simulate(100, 1000, rho=0.6, clean=True)
    y += X.iloc[:, :3] @ [1.0, 3.0, 1.0]  # which makes the coefficients 3, 2 and 1
    idata = solve(bs.regression(X, y, prior=prior, keep="x9", scaling=scaling), "em")
    assert bs.select(idata) == ["x0", "x1", "x2", "x9"]
    path = idata.sample_stats
    assert np.all(np.diff(path["spike_scale"]) < 0)
    np.testing.assert_allclose(path["spike_scale"][-1], 0.01)
    np.testing.assert_array_equal(path["path_beta"][-1], mean(idata, "beta"))
    np.testing.assert_allclose(path["path_inclusion"][-1], mean(idata, "beta_included"))

    ax = bs.plot.regularization_path(idata)
    assert [text.get_text() for text in ax.get_legend().get_texts()][:3] == ["x0", "x1", "x2"]
    np.testing.assert_allclose(ax.lines[-1].get_xdata(), path["spike_scale"])


def test_nothing_reports_uncertainty_from_a_saved_mode(tmp_path):
    model = bs.regression(*simulate(), prior="lasso")
    solve(model, "em").to_netcdf(tmp_path / "mode.nc")
    mode, gibbs = az.from_netcdf(tmp_path / "mode.nc"), fit(model)
    assert mode.posterior.attrs["point"] == mode.posterior.attrs["approximate"] == 1
    assert mode.posterior["beta"].shape == (1, 1, 4)
    assert list(bs.summary(mode)) == ["mode"]
    ax = bs.plot.coefficients(mode)
    assert "posterior mode" in ax.get_xlabel()
    assert not any(len(line) for lines in ax.collections for line in lines.get_segments())
    for call in (
        lambda: bs.waic(mode),
        lambda: bs.compare({"mode": mode, "gibbs": gibbs}),
        lambda: bs.compare({"mode": mode}, "dic"),
        lambda: bs.predict(mode),
        lambda: bs.select(mode, "interval"),
        lambda: bs.select(mode, "two_means"),
        lambda: bs.top_models(mode),
    ):
        with pytest.raises(ValueError, match="posterior mode, a single point"):
            call()
    with pytest.raises((TypeError, KeyError), match=r"log.likelihood"):
        az.loo(mode)
    with pytest.raises(ValueError, match="no regularisation path"):
        bs.plot.regularization_path(mode)
