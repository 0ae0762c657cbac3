"""The best models, the posterior of model size, and their pictures."""

import numpy as np
import pytest

import bayes_shrink as bs
from tests.builders import QUANTILE, TREATMENT, table
from tests.examples import draws, fit, orthogonal, simulate, solve, us_crime


@pytest.fixture(scope="module")
def crime():
    model = bs.regression("y ~ .", us_crime(), prior=bs.priors.g_prior(inclusion=0.5), keep="So")
    return solve(model, "exact"), fit(model, draws=5000)


def test_a_search_ranks_models_by_their_exact_weights(crime):
    exact, search = (bs.top_models(idata, 20) for idata in crime)
    assert search["predictors"].equals(exact["predictors"])
    ratios = search["probability"] / exact["probability"]
    np.testing.assert_allclose(ratios, ratios[0])
    np.testing.assert_allclose(ratios[0], 1, atol=4 * np.sqrt(2 / 10_000))
    assert not any("So" in names for names in search["predictors"])
    np.testing.assert_allclose(*map(bs.model_size, crime), atol=4 * 0.5 / np.sqrt(10_000))


@pytest.mark.parametrize("prior", ["spike_slab", "ssvs"])
def test_other_selection_priors_give_shares_of_the_draws(prior):
    idata = fit(bs.regression(*orthogonal(), prior=prior), draws=5000)
    best, included = bs.top_models(idata, 32), draws(idata, "beta_included")
    np.testing.assert_allclose(best["probability"].sum(), 1)
    row = np.isin(idata.posterior["predictor"], best["predictors"][0])
    expected = np.where(row, included, 1 - included).prod(axis=2).mean()
    np.testing.assert_allclose(best["probability"][0], expected, atol=4 * 0.5 / np.sqrt(10_000))
    by_size = best.groupby("size")["probability"].sum()
    np.testing.assert_allclose(bs.model_size(idata)[by_size.index], by_size)


def test_a_search_that_never_returns_says_so():
    prior = bs.priors.g_prior(g=2, inclusion=0.5)
    idata = fit(bs.regression(*simulate(100, 60, noise=30.0), prior=prior), draws=50)
    with pytest.warns(UserWarning, match="hardly visits a model twice"):
        assert np.all(np.diff(bs.top_models(idata)["probability"]) < 0)


def test_the_picture_of_the_top_models(crime):
    ax, best = bs.plot.top_models(crime[0], models=7), bs.top_models(crime[0], 7)
    labels = [label.get_text() for label in ax.get_yticklabels()]
    assert labels[:2] == ["So (kept)", "Ineq"]
    mesh = ax.collections[0]
    signs = dict(zip(labels, mesh.get_array().reshape(15, 7), strict=True))
    assert set(signs["Ineq"]) == {1}
    assert set(signs["Prob"]) == {-1}
    assert list(signs["Time"] != 0) == ["Time" in names for names in best["predictors"]]
    np.testing.assert_allclose(np.diff(mesh.get_coordinates()[0, :, 0]), best["probability"])


def test_the_picture_of_model_size(crime):
    ax = bs.plot.model_size({"exact": crime[0], "_search": crime[1]})
    heights = [bar.get_height() for bar in ax.containers[0]]
    np.testing.assert_allclose(heights, bs.model_size(crime[0])[: len(heights)])
    assert sum(heights) > 0.999
    assert ax.get_legend().get_texts()[1].get_text() == "_search"


def test_refusals(crime):
    with pytest.raises(ValueError, match="no inclusion indicators"):
        bs.top_models(fit(bs.regression(*simulate())))
    with pytest.raises(ValueError, match="without selecting"):
        bs.top_models(crime[0].sel(predictor=["M", "Ed"]))
    with pytest.raises(ValueError, match="models must be at least 1"):
        bs.top_models(crime[0], 0)


def test_levels_and_equations_each_have_their_sizes_and_models():
    levels, equations = (fit(x(table(), prior="spike_slab")) for x in (QUANTILE, TREATMENT))
    sizes = draws(levels, "beta_included").sum(axis=-1).mean(axis=(0, 1))
    np.testing.assert_allclose(bs.model_size(levels) @ np.arange(5), sizes)
    size = draws(equations, "outcome_beta_included").sum(axis=-1).mean()
    assert bs.model_size(equations)["outcome"] @ np.arange(4) == pytest.approx(size)
    assert {"x0", "dose"} <= set(bs.top_models(levels, 1).loc[(0.5, 0), "predictors"])
    assert bs.top_models(equations, 2).index.names == ["equation", "rank"]
