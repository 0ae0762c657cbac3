"""The tables, predictions and plots of a treatment effect."""

import numpy as np
import pytest
from scipy import stats

import bayes_shrink as bs
from tests.examples import confounded, draws, fit, mean

DATA = confounded(200)


def fitted(data=DATA, **options):
    return fit(bs.treatment_effect("outcome ~ .", data, treatment="dose", **options))


@pytest.fixture(scope="module")
def fits():
    return {name: fitted(approach=name, keep="x5") for name in ("hahn", "antonelli", "naive")}


def test_the_table_has_each_approach_and_the_reference(fits):
    table = bs.effects(fits, prob=0.9)
    assert list(table.index) == [*fits, "double selection"]
    assert table.equals(bs.effects(list(fits.values()), prob=0.9))
    effect = draws(fits["hahn"], "effect")
    expected = [effect.mean(), effect.std(), *np.quantile(effect, [0.05, 0.95])]
    np.testing.assert_allclose(table.loc["hahn"][:4], expected)
    own = bs.double_selection("outcome ~ .", DATA, treatment="dose", keep="x5", prob=0.9)
    np.testing.assert_allclose(table.iloc[-1, :4], own[:4].astype(float))
    assert list(bs.effects(fits["naive"], reference=False).index) == ["naive"]


def test_a_reference_needs_one_data_set_with_rows_to_spare(fits):
    with pytest.raises(ValueError, match="Pass reference=False"):
        bs.effects({"all": fits["hahn"], "half": fitted(DATA[:100])})
    with pytest.raises(ValueError, match="holds 30 of its 200 rows"):
        bs.effects(fits["hahn"].sel(obs=slice(29)))
    with pytest.raises(ValueError, match="Name them, in a dict"):
        bs.effects([fits["hahn"]] * 2)
    with pytest.raises(ValueError, match=r"for a fit of bs\.treatment_effect"):
        bs.effects(fit(bs.regression("outcome ~ .", DATA)))
    with pytest.warns(UserWarning, match="The reference is left out"):
        assert len(bs.effects(fitted(confounded(8, 9), keep=[f"x{j}" for j in range(6)]))) == 1


@pytest.mark.parametrize("name", ["hahn", "antonelli", "naive"])
def test_the_tools_of_a_regression_count_the_treatment(fits, name):
    idata = fits[name]
    assert list(bs.summary(idata).index[:3]) == ["effect", "intercept", "x0"]
    treated, untreated = (bs.predict(idata, DATA.assign(dose=x), "mean") for x in (1, 0))
    np.testing.assert_allclose((treated - untreated)[..., 3], draws(idata, "effect"))
    np.testing.assert_allclose(bs.predict(idata, kind="mean"), bs.predict(idata, DATA, "mean"))
    assert {"x0", "x2", "x5"} <= set(bs.select(idata))
    dic = bs.compare({name: idata}, "dic").loc[name]
    centre = bs.predict(idata, kind="mean").mean(("chain", "draw"))
    density = stats.norm.logpdf(DATA["outcome"], centre, mean(idata, "sigma"))
    assert dic["dic"] - 2 * dic["p"] == pytest.approx(-2 * density.sum())
    assert len(bs.plot.coefficients(idata).get_yticks()) == 6


def test_inclusion_is_by_equation():
    idata = fitted(prior="spike_slab")
    table = bs.inclusion_probabilities(idata)
    for equation in ("treatment", "outcome"):
        stored = idata.sample_stats[f"{equation}_beta_included_probability"]
        np.testing.assert_allclose(table[equation], stored.mean(("chain", "draw")), 1e-5)
    assert table.loc["x2", "treatment"] < 0.5 < table.loc["x2", "outcome"]
    with pytest.raises(ValueError, match="each of its two equations"):
        bs.select(idata, "median")
    for plot in (bs.plot.inclusion_probabilities, bs.plot.model_size):
        assert [x.get_text() for x in plot(idata).get_legend().get_texts()] == list(table)


def test_the_plot_of_effects_draws_the_table(fits):
    ax, table = bs.plot.effects(fits), bs.effects(fits)
    assert [label.get_text() for label in ax.get_yticklabels()] == list(table.index)
    np.testing.assert_allclose([line.get_xdata()[0] for line in ax.lines[1:]], table["estimate"])
    ends = [lines.get_segments()[0][:, 0] for lines in ax.collections]
    np.testing.assert_allclose(ends, table[["lower", "upper"]])


@pytest.mark.parametrize("name", ["hahn", "antonelli", "naive"])
def test_the_plot_of_links_puts_each_control_where_it_belongs(fits, name):
    points = {text.get_text(): text.xy for text in bs.plot.confounding(fits[name], top=3).texts}
    units = DATA[["dose", "outcome"]].std().to_numpy()
    assert set(points) == {"x0", "x1", "x2"}
    for control, slopes in {"x0": (1, 1), "x1": (1, 0), "x2": (0, -1)}.items():
        # Each slope has a standard error of at most 0.1.
        np.testing.assert_allclose(points[control] * units, slopes, atol=0.4)


def test_a_backtest_refuses_it():
    with pytest.raises(TypeError, match="not a forecast"):
        bs.backtest(lambda rows: bs.treatment_effect("outcome ~ .", rows, treatment="dose"), DATA)
