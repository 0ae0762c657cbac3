"""Gibbs and NUTS sample one posterior, and the gradient methods give the same kind of result."""

import numpy as np
import pytest

import bayes_shrink as bs
from tests.builders import FACTOR, QUANTILE, TREATMENT, VAR, for_each, table
from tests.examples import fit
from tests.harness import nuts
from tests.harness.truth import check_truth

pytestmark = pytest.mark.filterwarnings("ignore:Treating missing", "ignore:ADVI has not")


@pytest.mark.each_stack
@pytest.mark.parametrize("name", nuts.CASES)
def test_the_model_has_the_density_and_the_gradient_that_nuts_followed(name):
    assert nuts.is_current(name, nuts.stored_model(name)), "if that is meant, run make nuts-runs"


def test_a_stored_run_is_out_of_date_once_a_datum_changes():
    model = nuts.stored_model("ridge")
    model["y_data"].set_value(model["y_data"].get_value() + 0.001 * np.eye(30)[7])
    assert not nuts.is_current("ridge", model)


@pytest.mark.calibration
@pytest.mark.parametrize("name", nuts.CASES)
def test_gibbs_agrees_with_the_stored_run(name, effort):
    idata = fit(nuts.stored_model(name), draws=5000 * effort, log_likelihood=name == "tvp")
    check_truth(nuts.quantities(idata, name), nuts.stored_moments(name))


@pytest.mark.thorough
@pytest.mark.parametrize("name", nuts.CASES)
def test_gibbs_agrees_with_a_new_run(name, effort):
    case = nuts.CASES[name]
    model = case.build()
    idata = fit(model, "nuts", draws=case.draws * effort, tune=1000)
    gibbs = fit(model, draws=5000 * effort)
    check_truth(nuts.quantities(gibbs, name), nuts.moments(idata, name))
    nuts.check_same_kind(model, idata, gibbs)


@for_each()
def test_the_shortest_run_of_advi_is_labelled_and_can_be_used(builder):
    """What follows the optimiser here also follows NUTS."""
    data = table(20, 1)
    model = builder(data)
    advi, gibbs = fit(model, "advi", draws=10), fit(model, draws=10)
    nuts.check_same_kind(model, advi, gibbs)
    assert advi.posterior.attrs["approximate"] == 1
    if builder is QUANTILE:
        with pytest.raises(ValueError, match="method='advi' leaves out"):
            bs.adjust_intervals(advi)
    elif builder is TREATMENT:
        assert bs.effects(advi).iloc[-1].equals(bs.effects(gibbs).iloc[-1])
    elif builder is VAR:
        assert bs.irf(advi, 2).shape == (2, 10, 3, 3, 3)
    elif builder is FACTOR:
        assert advi.posterior["factors"].shape == (2, 10, 20, 1)
