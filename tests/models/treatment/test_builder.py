"""``bs.treatment_effect`` and ``bs.double_selection``: variables, input and faults."""

import json

import numpy as np
import pandas as pd
import polars as pl
import pymc as pm
import pytest
import statsmodels.api as sm
from scipy import stats

import bayes_shrink as bs
from bayes_shrink.priors.machinery.lookup import CATALOGUE
from tests.examples import COUNTING, confounded, draws, fit, mean
from tests.marks import thorough_except
from tests.seeds import shifted

DATA = confounded()
X, T, Y = DATA.iloc[:, :-2], DATA["dose"], DATA["outcome"]
APPROACHES = ["hahn", "antonelli", "naive"]


def model(data=DATA, **options):
    return bs.treatment_effect("outcome ~ .", data, **({"treatment": "dose"} | options))


def description(built):
    return json.loads(built.coords["description"][0])


@pytest.mark.parametrize("approach", APPROACHES)
@pytest.mark.parametrize("shape", [{}, {"binary": True}, {"n": 60, "p": 90}], ids=str)
def test_every_approach_has_the_same_variables_and_finds_the_effect(approach, shape):
    data = confounded(**shape, effect=2.0)
    built = model(data, approach=approach, keep="x0")
    idata = fit(built, draws=300, tune=300)
    assert set(idata.posterior) == {x.name for x in built.free_RVs + built.deterministics}
    assert idata.posterior["predictor"].values.tolist() == list(data)[:-2]
    effect = draws(idata, "effect")
    assert abs(effect.mean() - 2) < 4 * effect.std() < 2
    centre = draws(idata, "beta") @ data.iloc[:, :-2].to_numpy().T
    centre += draws(idata, "intercept")[..., None] + effect[..., None] * data["dose"].to_numpy()
    expected = stats.norm.logpdf(data["outcome"], centre, draws(idata, "sigma")[..., None])
    np.testing.assert_allclose(idata.log_likelihood["y"], expected)


def test_the_naive_approach_is_a_regression_that_keeps_the_treatment():
    ours = fit(model(approach="naive"), draws=5, tune=0)
    plain = fit(bs.regression(X.assign(dose=T), Y, keep="dose"), draws=5, tune=0)
    np.testing.assert_allclose(draws(ours, "effect"), draws(plain, "beta")[..., -1], 1e-6)


@pytest.mark.parametrize("approach", ["hahn", "naive"])
def test_no_prior_shrinks_the_effect_or_a_kept_control(approach):
    tight = bs.priors.normal(sd=1e-6)
    idata = fit(model(prior=tight, keep=["x0", "x2"], approach=approach), draws=2000)
    ols = sm.OLS(Y, sm.add_constant(DATA[["dose", "x0", "x2"]])).fit()
    found = np.append(mean(idata, "effect"), mean(idata, "beta")[[0, 2]])
    assert np.all(abs(found - ols.params[1:]) < 0.1 * ols.bse[1:])  # 6 Monte Carlo errors


FORMS = {
    "a name": lambda: bs.treatment_effect(DATA.iloc[:, :-1], Y, treatment="dose"),
    "a series": lambda: bs.treatment_effect(X, Y, treatment=T),
    "arrays": lambda: bs.treatment_effect(X.to_numpy(), Y.to_numpy(), treatment=T.to_numpy()),
    "arrays and a labelled y": lambda: bs.treatment_effect(
        X.to_numpy(), Y.set_axis(Y.index + 5), treatment=T.tolist()
    ),
    "polars": lambda: bs.treatment_effect(pl.from_pandas(X), Y, treatment=pl.Series("d", T)),
    "a formula without it": lambda: bs.treatment_effect(
        "outcome ~ . - dose", data=DATA, treatment="dose"
    ),
    "a formula and a series": lambda: model(treatment=T),
    "an odd name": lambda: model(DATA.rename(columns={"dose": "a $"}), treatment="a $"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_way_to_give_the_treatment_is_the_same_model(form):
    built = FORMS[form]()
    for name, expected in {"X": X, "treatment_data": T, "y_data": Y}.items():
        np.testing.assert_array_equal(built[name].get_value(), expected)


@pytest.mark.parametrize("values", [[False, True], ["no", "yes"]])
def test_the_later_of_two_values_is_treated(values):
    data = DATA.assign(dose=np.where(T > 1, values[1], values[0]))
    np.testing.assert_array_equal(model(data)["treatment_data"].get_value(), T > 1)


def test_a_contrast_that_the_alphabet_chose_is_named():
    arms = np.where(T > 1, "drug", "placebo")
    with pytest.warns(UserWarning, match="being 'placebo' rather than 'drug'"):
        built = model(DATA.assign(dose=arms))
    assert bs.effects(fit(built)).columns.name == "effect of dose[T.placebo]"
    declared = model(DATA.assign(dose=pd.Categorical(arms, ["placebo", "drug"])))
    np.testing.assert_array_equal(declared["treatment_data"].get_value(), T > 1)


def test_double_selection_warns_if_few_rows_are_treated():
    with pytest.warns(UserWarning, match="about 3 of the 120 rows"):
        bs.double_selection(X, Y, treatment=T.index < 3)


def test_rows_without_a_treatment_are_named_or_dropped():
    data = DATA.assign(dose=T.where(T.index != 7))
    with pytest.raises(ValueError, match=r"'dose' has 1 missing value, in row 7"):
        model(data)
    with pytest.warns(UserWarning, match="Dropped 1 of 120"):
        assert len(model(data, missing="drop").coords["obs"]) == 119


def test_gaps_in_a_column_that_the_formula_leaves_out_do_not_matter():
    data = DATA.assign(dose=T > 1, hours=T.where(T > 1))
    built = bs.treatment_effect("outcome ~ x0 + x1", data, treatment="dose", missing="drop")
    assert len(built.coords["obs"]) == len(data)


WIDE = confounded(30, 60)
FAULTS = {
    "constant": (lambda: model(DATA.assign(dose=1)), "treatment 'dose' is constant"),
    "constant text": (lambda: model(DATA.assign(dose="a")), "treatment 'dose' is constant"),
    "in X": (
        lambda: bs.treatment_effect(X.assign(dose=T), Y, treatment=T),
        "'dose' is still among the controls",
    ),
    "in X, unnamed": (
        lambda: bs.treatment_effect(X.assign(d=T), Y, treatment=T.to_numpy()),
        "still among the controls, as 'd'",
    ),
    "in other units": (lambda: model(DATA.assign(mg=1 - 1e3 * T)), "among the controls, as 'mg'"),
    "in a term": (
        lambda: bs.treatment_effect("outcome ~ x0 * dose", DATA, treatment="dose"),
        "still among the controls, inside 'x0:dose'",
    ),
    "explained": (
        lambda: model(DATA.assign(dose=X["x1"] - 2 * X["x4"])),
        "wholly explained by the controls 'x1', 'x4'",
    ),
    "explained, p > n": (
        lambda: model(WIDE.assign(dose=WIDE["x1"] + WIDE["x44"])),
        "wholly explained by the controls 'x1', 'x44'",
    ),
    "explained by fixed effects": (
        lambda: model(DATA.assign(firm=pd.Categorical(T.index // 2), dose=T.index // 2 % 7)),
        r"wholly explained by the controls 'firm\[T.1\]'",
    ),
    "misspelt": (lambda: model(treatment="dosis"), "Did you mean 'dose'"),
    "the outcome": (lambda: model(treatment="outcome"), "'outcome' is also a term"),
    "three arms": (lambda: model(DATA.assign(dose=list("abc") * 40)), "makes 2 columns"),
    "two columns": (lambda: model(treatment=X.iloc[:, :2]), "one treatment at a time"),
    "two names": (lambda: model(treatment=["dose", "x0"]), "takes one name"),
    "too short": (lambda: bs.treatment_effect(X, Y, treatment=T[1:]), "treatment has 119"),
    "other rows": (lambda: bs.treatment_effect(X, Y, treatment=T[::-1]), "different indexes"),
    "no controls": (lambda: model(DATA[["dose", "outcome"]]), "no controls"),
    "approach": (lambda: model(approach="han"), "Did you mean 'hahn'"),
    "weight": (lambda: model(weight=0.5), "goes with approach='antonelli'"),
    "a large weight": (lambda: model(approach="antonelli", weight=2), "at most 1"),
    "another prior": (lambda: model(approach="antonelli", prior="lasso"), "Laplace spike"),
    "algorithm": (lambda: fit(model(), algorithm="slice"), "sampler of its own"),
    "method": (lambda: fit(model(), "cavi"), "These methods can: 'gibbs', 'nuts', 'advi'"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_named(fault):
    call, message = FAULTS[fault]
    with pytest.raises(ValueError, match=message):
        call()


def test_a_treatment_that_one_control_decides_gets_a_warning():
    with pytest.warns(UserWarning, match="decided by a threshold on 'x3'"):
        model(DATA.assign(dose=X["x3"] > 0))


PAIRS = [(name, approach) for name in CATALOGUE for approach in ("hahn", "naive")]
SUITED = [x for x in PAIRS if x[0] not in (*COUNTING, "minnesota") and x != ("g_prior", "hahn")]
ORDINARY = [("g_prior", "naive"), ("spike_slab", "naive"), ("spike_slab", "hahn")]


@pytest.mark.parametrize(("name", "approach"), PAIRS)
def test_every_prior_builds_or_is_refused(name, approach):
    if (name, approach) not in SUITED:
        with pytest.raises(ValueError, match=r"bs\.factor_model|bs\.var|ties two together"):
            model(prior=name, approach=approach)
        return
    built = model(prior=name, approach=approach)
    assert built["effect"] in built.free_RVs + built.deterministics


@pytest.mark.parametrize(("name", "approach"), thorough_except(SUITED, *ORDINARY))
def test_a_fit_has_all_the_variables_of_its_prior(name, approach):
    built = model(prior=name, approach=approach)
    idata = fit(built)
    assert set(idata.posterior) == {x.name for x in built.free_RVs + built.deterministics}
    assert np.isfinite(bs.summary(idata)["mean"]).all()


def test_antonellis_weight_follows_the_rule():
    """At the unweighted fit, a favoured coefficient of zero is in the slab one time in ten."""
    prior = bs.priors.spike_slab_lasso(spike_scale=0.05, slab_scale=10)
    about = description(model(confounded(300, 20), approach="antonelli", prior=prior))
    assert {"x0", "x1"} <= set(about["favoured"]) < {f"x{j}" for j in range(20)}
    assert about["spike_scale"] == 0.05
    plain = model(confounded(300, 20), approach="antonelli", prior=prior, weight=1)
    theta = draws(fit(plain, draws=2000), "beta_inclusion")
    # The rule read theta from 300 draws of its own.
    low, high = (theta.mean() + z * theta.std() / np.sqrt(100) for z in (-4, 4))
    chances = [(x ** about["weight"] / 10, (1 - x ** about["weight"]) / 0.05) for x in (low, high)]
    assert chances[0][0] / sum(chances[0]) < 0.1 < chances[1][0] / sum(chances[1])


@pytest.mark.parametrize("approach", APPROACHES)
def test_units_do_not_matter(approach):
    changed = DATA.assign(dose=1e6 * T + 400, x0=1e-4 * X["x0"], outcome=3 * Y)
    first, second = (fit(model(x, approach=approach), draws=2000) for x in (DATA, changed))
    for name, factor in {"effect": 1e6 / 3, "beta": np.array([1e-4, 1, 1, 1, 1, 1]) / 3}.items():
        gap = mean(second, name) * factor - mean(first, name)
        assert np.all(abs(gap) < 0.2 * draws(first, name).std(axis=(0, 1)))  # 6 Monte Carlo errors


def test_pymc_runs_the_same_sampler_and_new_data_are_followed():
    with model() as built:
        options = {"chains": 1, "tune": 100, "progressbar": False, "random_seed": shifted(0)}
        idata = pm.sample(300, step=bs.gibbs_step(), compute_convergence_checks=False, **options)
    theirs, ours = bs.summary(idata), bs.summary(fit(built, draws=1000))
    assert (abs(theirs["mean"] - ours["mean"]) < ours["sd"]).all()
    pm.set_data({"treatment_data": -T}, built)
    assert mean(fit(built), "effect") < 0
    pm.set_data({"treatment_data": 0 * T}, built)
    with pytest.raises(ValueError, match="treatment is constant"):
        fit(built)


def test_a_users_own_prior_goes_on_both_equations():
    def laplace(name, *, dims, scale):
        return pm.Laplace(name, 0, scale, dims=dims)

    assert {"treatment_beta", "outcome_beta_shrunk"} < {
        x.name for x in model(prior=laplace).free_RVs
    }


def test_double_selection_is_least_squares_on_both_selections():
    data = confounded(400, 40)
    found = bs.double_selection("outcome ~ .", data, treatment="dose", keep="x9", prob=0.9)
    assert {"x0", "x1", "x2", "x9"} <= set(found["controls"])
    assert len(found["controls"]) < 8
    columns = sm.add_constant(data[["dose", *found["controls"]]])
    ols = sm.OLS(data["outcome"], columns).fit(cov_type="HC1")
    expected = [ols.params["dose"], ols.bse["dose"], *ols.conf_int(0.1).loc["dose"]]
    np.testing.assert_allclose(found[:4].astype(float), expected)
    changed = data.assign(x1=1e8 * data["x1"] + 400).iloc[:, ::-1]
    again = bs.double_selection("outcome ~ .", changed, treatment="dose", keep="x9")
    assert again["estimate"] == pytest.approx(found["estimate"])
