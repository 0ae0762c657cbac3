"""Every plot, with 200 predictors or series whose names are long or hold markup."""

from functools import cache
from itertools import pairwise

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.text import Text

import bayes_shrink as bs
from tests.builders import FACTOR, QUANTILE, REGRESSION, TREATMENT, TVP, VAR, for_each, table
from tests.examples import fit

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(rows beyond|explosive|hardly visits)", "error:.*constrained_layout"
)

MARKUP = r"$\frac$_a/<b>"  # Matplotlib would raise if it read this as mathematics
LONG = "Real gross private domestic investment, {}, billions of chained dollars".format
DATA = table(60, 199).rename(columns={"x0": MARKUP} | {f"x{j}": LONG(j) for j in range(2, 199)})
FITS = {
    "regression": (REGRESSION, {"prior": "spike_slab"}),
    "mode": (REGRESSION, {"prior": "ssvs"}),
    "quantile": (QUANTILE, {"prior": "spike_slab"}),
    "treatment": (TREATMENT, {"prior": "spike_slab"}),
    "tvp": (TVP, {"volatility": "stochastic"}),
    "var": (
        VAR,
        {"form": "structural", "volatility": "stochastic", "covariance_prior": "horseshoe"},
    ),
    "factor": (FACTOR, {"prior": "indian_buffet", "n_factors": 4}),
}
PLOTS = [
    *[("coefficients", name) for name in ("regression", "mode", "quantile", "treatment")],
    *[("inclusion_probabilities", x) for x in ("regression", "quantile", "treatment", "tvp")],
    *[("inclusion_probabilities", "factor"), ("model_size", "regression")],
    *[("top_models", "regression"), ("regularization_path", "mode")],
    *[("quantile_coefficients", "quantile"), ("quantile_fan", "quantile")],
    *[("effects", "treatment"), ("confounding", "treatment")],
    *[("paths", "tvp"), ("volatility", "tvp")],
    *[(plot, "var") for plot in ("heat_map", "forecast", "volatility", "irf")],
    *[(plot, "factor") for plot in ("loadings", "factors", "n_factors")],
    *[("prior_densities", None), ("shrinkage_profiles", None)],
]


@cache
def fitted(name):
    builder, options = FITS[name]
    run = {"method": "em", "tune": None} if name == "mode" else {"draws": 25, "tune": 25}
    return fit(builder(DATA, **options), **run, chains=1, log_likelihood=False)


def draw(plot, name):
    if name is None:
        return getattr(bs.plot, plot)({MARKUP: "horseshoe"}, predictors=200)
    some = (
        {"responses": [MARKUP, LONG(2)], "shocks": [LONG(2), LONG(3), "x1"]}
        if plot == "irf"
        else {}
    )
    return getattr(bs.plot, plot)(fitted(name), **some)


def test_every_plot_is_tried():
    assert {plot for plot, _ in PLOTS} == set(bs.plot.__all__)


@pytest.mark.parametrize(("plot", "name"), PLOTS)
def test_a_plot_is_labelled_and_can_be_read(plot, name):
    settings = dict(plt.rcParams)
    axes = np.ravel(draw(plot, name))
    figure = axes[0].figure
    figure.draw_without_rendering()
    assert dict(plt.rcParams) == settings
    assert max(figure.get_size_inches()) <= 15
    assert figure.get_supxlabel() or axes[-1].get_xlabel()
    assert figure.get_supylabel() or axes[0].get_ylabel()
    titles = [ax.title.get_window_extent() for ax in axes if ax.get_title()]
    assert not any(a.overlaps(b) for a, b in pairwise(titles))
    assert sum(ax.get_position().width for ax in axes) > 0.3
    for ax in axes:
        names = [x.get_text() for x in ax.get_yticklabels()]
        assert len(set(names)) == len(names)
        assert ax.spines["top"].get_visible() == bool(ax.images)
        for axis in (ax.xaxis, ax.yaxis):
            low, high = sorted(axis.get_view_interval())
            ticks = zip(axis.get_ticklocs(), axis.get_ticklabels(), strict=False)
            assert not any(x.get_text() for x in axis.get_minorticklabels())
            boxes = [x.get_window_extent() for at, x in ticks if low <= at <= high and x.get_text()]
            assert not any(a.padded(-0.5).overlaps(b.padded(-0.5)) for a, b in pairwise(boxes))
    texts = [x for x in figure.findobj(Text) if x.get_visible() and x.get_text()]
    assert min(x.get_fontsize() for x in texts) >= 6.5
    assert not any(x.get_parse_math() for x in texts if MARKUP in x.get_text())


def test_rows_can_be_chosen_by_name():
    for ax in (
        bs.plot.coefficients(fitted("regression"), predictors=["x1", MARKUP]),
        bs.plot.inclusion_probabilities(fitted("tvp"), predictors=["x1", MARKUP]),
        bs.plot.loadings(fitted("factor"), variables=["x1", MARKUP]),
    ):
        assert [x.get_text() for x in ax.get_yticklabels()] == ["x1", MARKUP]
    with pytest.raises(ValueError, match="Did you mean 'dose'"):
        bs.plot.coefficients(fitted("regression"), predictors="dosee")


@for_each()
def test_markup_in_a_name_stays_text_in_a_table(builder):
    summary = bs.summary(fit(builder(table().rename(columns={"x0": MARKUP})), draws=10))
    assert MARKUP in summary.index.to_frame().to_numpy()
    assert "<b>" not in summary._repr_html_()
