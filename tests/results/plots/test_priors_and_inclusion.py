"""The pictures of priors and of inclusion probabilities, read back from their lines."""

import matplotlib.pyplot as plt
import numpy as np
import pymc as pm
import pytest
from scipy import special, stats

import bayes_shrink as bs
from bayes_shrink.priors.machinery.lookup import CATALOGUE
from bayes_shrink.results.plots import prior_curves
from bayes_shrink.results.plots import priors as prior_plots
from bayes_shrink.results.plots.priors import labelled_priors
from tests.examples import COUNTING, fit, simulate
from tests.seeds import generator

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

DRAWS = prior_curves._VALUES
MANY = 5000  # predictors, which makes the draws quicker
SLAB = bs.priors.spike_slab(inclusion=0.3, slab_scale=2)


def curve(ax, index=0):
    return [line for line in ax.lines if len(line.get_xdata()) > 2][index].get_data()


def arrows(ax):
    return [(x.get_xdata()[1], x.get_ydata()[1]) for x in ax.lines if x.get_marker() == "^"]


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def distance(x, ours, truth):
    """The largest gap between two densities' integrals. For draws, its scale is 1 / sqrt(DRAWS)."""
    return np.abs(np.cumsum((ours - truth) * np.gradient(x))).max()


LIMIT = 2 * stats.kstwobign.isf(1e-4) / np.sqrt(DRAWS)  # an integral has two ends


def test_scale_mixtures_have_their_densities():
    priors = [bs.priors.normal(sd=2), bs.priors.lasso(penalty=0.5)]
    given = plt.subplots(1, 2)[1]
    axes = bs.plot.prior_densities(priors, predictors=MANY, ax=given)
    assert list(axes) == list(given)
    for ax in axes:
        x, normal = curve(ax, 0)
        np.testing.assert_allclose(normal, stats.norm.pdf(x, scale=2))
        assert distance(*curve(ax, 1), stats.laplace.pdf(x, scale=2)) < LIMIT
    assert axes[1].get_yscale() == "log"


def test_names_are_put_on_one_scale_with_the_global_scale_held():
    for ax in bs.plot.prior_densities(["normal", "ridge"], predictors=MANY):
        np.testing.assert_allclose(curve(ax, 0), curve(ax, 1), rtol=1e-6)
    x, density = curve(bs.plot.prior_densities("ridge", predictors=MANY)[0])
    assert distance(x, density, stats.norm.pdf(x)) < LIMIT


def test_a_point_mass_is_an_arrow_beside_its_slab():
    centre, tails = bs.plot.prior_densities(SLAB, predictors=MANY)
    x, density = curve(centre)
    assert distance(x, density, stats.norm.pdf(x, scale=2)) < LIMIT
    assert arrows(centre) == [(0, pytest.approx(0.7, abs=4 * np.sqrt(0.21 * 3 / DRAWS)))]
    assert legend(tails) == ["spike_slab, inclusion=0.3, slab_scale=2\n(70% at zero)"]


def test_a_lopsided_prior_of_your_own_keeps_its_shape_inside_another_model():
    def positive(name, *, dims, scale):
        return pm.Gamma(name, 4.0, 2.0 / scale, dims=dims)

    with pm.Model() as model:
        centre, tails = bs.plot.prior_densities(positive, predictors=MANY)
    x, density = curve(centre)
    assert distance(x, density, stats.gamma.pdf(x, 4, scale=0.5)) < LIMIT
    assert legend(tails) == ["positive"]
    assert not model.named_vars


def test_the_horseshoe_has_its_profile_and_the_normal_a_point():
    priors = [bs.priors.horseshoe(learn_global=False), bs.priors.normal(sd=2)]
    ax = bs.plot.shrinkage_profiles(priors, predictors=MANY)
    kappa, density = curve(ax)
    assert distance(kappa, density, stats.beta.pdf(kappa, 0.5, 0.5)) < LIMIT
    np.testing.assert_allclose(arrows(ax), [(0.2, 1)])
    assert legend(ax) == ["horseshoe, learn_global=False", "normal, sd=2 (100% at 0.2)"]


def test_a_narrow_spike_shows_as_total_shrinkage():
    prior = bs.priors.ssvs(inclusion=0.25, spike_scale=0.001, slab_scale=100)
    ax = bs.plot.shrinkage_profiles(prior, predictors=MANY)
    assert dict(arrows(ax))[1.0] == pytest.approx(0.75, abs=4 * np.sqrt(0.19 / DRAWS))


def test_posterior_means_are_the_closed_forms():
    priors = [bs.priors.normal(sd=2), SLAB]
    ax = bs.plot.shrinkage_profiles(priors, "posterior_mean", predictors=MANY)
    y, normal = curve(ax, 0)
    np.testing.assert_allclose(normal, 0.8 * y, atol=1e-9)
    odds = np.log(3 / 7) + stats.norm.logpdf(y, scale=np.sqrt(5)) - stats.norm.logpdf(y)
    # The error of importance sampling at the last y, where the slab has the fewest draws to offer.
    slab = generator(0).normal(0, 2, DRAWS)
    weights = special.softmax(stats.norm.logpdf(y[-1] - slab))
    error = np.sqrt(weights**2 @ (slab - 0.8 * y[-1]) ** 2)
    np.testing.assert_allclose(curve(ax, 1)[1], special.expit(odds) * 0.8 * y, atol=4 * error)


@pytest.mark.parametrize("name", sorted(set(CATALOGUE) - {"g_prior", "minnesota", *COUNTING}))
def test_every_prior_has_its_pictures(name, monkeypatch):
    monkeypatch.setattr(prior_curves, "_VALUES", 1000)
    draws = prior_curves.draw_prior(getattr(bs.priors, name)(), list(map(str, range(100))))
    monkeypatch.setattr(prior_plots, "draw_prior", lambda *_: draws)  # once, for three pictures
    centre, tails, factor, mean = plt.subplots(1, 4)[1]
    bs.plot.prior_densities(name, ax=[centre, tails])
    bs.plot.shrinkage_profiles(name, ax=factor)
    bs.plot.shrinkage_profiles(name, "posterior_mean", ax=mean)
    assert all(np.isfinite(curve(ax)[1]).all() for ax in (centre, tails, mean))
    assert curve(centre)[1].max() > 0.1
    assert arrows(factor) or np.isfinite(curve(factor)[1]).all()
    assert np.all(np.diff(curve(mean)[1]) > -1e-9)  # true of any prior


def test_pictures_repeat_and_leave_the_global_generator_alone():
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    first, second = (curve(bs.plot.shrinkage_profiles("lasso", predictors=MANY)) for _ in "ab")
    np.testing.assert_array_equal(first, second)
    np.testing.assert_array_equal(before, np.random.get_state()[1])  # noqa: NPY002


def test_a_label_tells_carvalhos_prior_from_a_fixed_probability():
    priors = [
        bs.priors.spike_slab(inclusion="carvalho"),
        bs.priors.spike_slab(slab="student_t", slab_df=5),
    ]
    assert labelled_priors(priors)[0] == [
        "spike_slab, inclusion=carvalho(0.5)",
        "spike_slab, slab=student_t (df=5)",
    ]


def test_configured_priors_are_told_apart_and_labels_stay_text():
    priors = [bs.priors.normal(sd=1), bs.priors.normal(sd=2.5), "lasso"]
    ax = bs.plot.prior_densities(priors, predictors=MANY, rescale=False)[1]
    assert legend(ax) == ["normal, sd=1", "normal, sd=2.5", "lasso"]
    ax = bs.plot.prior_densities({"_$x^$": "normal"}, predictors=MANY)[1]
    ax.figure.canvas.draw()  # read as mathematics, the label would raise
    assert legend(ax) == ["_$x^$"]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"priors": "horshoe"}, ValueError, "Did you mean 'horseshoe'"),
        ({"priors": []}, ValueError, "no priors"),
        ({"priors": [3]}, TypeError, "prior must be a name"),
        ({"predictors": 0}, ValueError, "at least 1"),
        ({"rescale": "no"}, TypeError, "True or False"),
        ({"ax": [1, 2, 3]}, ValueError, "ax must be"),
    ],
)
@pytest.mark.parametrize("plot", [bs.plot.prior_densities, bs.plot.shrinkage_profiles])
def test_bad_arguments_are_refused(plot, options, error, message):
    with pytest.raises(error, match=message):
        plot(**options)


def test_the_inclusion_plot_shows_the_most_probable_of_each_fit():
    X, y = simulate(60, 40, clean=True)
    X = X.rename(columns={"x1": "$a_$"})
    first = fit(bs.regression(X, y, prior="spike_slab", keep=["x9"]))
    second = fit(bs.regression(X.drop(columns="x0"), y, prior="spike_slab", keep=["x9"]))
    ax = plt.subplots()[1]
    assert bs.plot.inclusion_probabilities({"$b^$": first, "_c": second}, top=5, ax=ax) is ax
    ax.figure.canvas.draw()
    labels = [label.get_text() for label in ax.get_yticklabels()]
    assert set(labels[:3]) == {"x0", "$a_$", "x9 (kept)"}
    assert legend(ax) == ["$b^$", "_c"]
    names = [label.removesuffix(" (kept)") for label in labels]
    for index, idata in enumerate([first, second]):
        expected = bs.inclusion_probabilities(idata).reindex(names)
        np.testing.assert_allclose(curve(ax, index)[0], expected)
    with pytest.raises(ValueError, match="The fit 'b' has no inclusion indicators"):
        bs.plot.inclusion_probabilities({"a": first, "b": fit(bs.regression(X, y))})
    with pytest.raises(TypeError, match="takes priors"):
        bs.plot.prior_densities(first)
