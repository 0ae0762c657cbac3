"""The published table of priors, models and methods is true."""

import numpy as np
import pandas as pd
import pytest

import bayes_shrink as bs
from bayes_shrink.inference import methods
from docs import compatibility
from docs.compatibility import LETTERS, OWN_PRIORS, TABLES, attempt
from tests.examples import fit

MODELS = {name: build for models in TABLES.values() for name, build in models.items()}
PRIORS = [f"`{x}`" for x in (*compatibility.CATALOGUE, "custom")] + ["Your own function"]


@pytest.mark.each_stack
def test_the_page_is_current_and_what_it_leaves_out_is_refused_with_the_way_out():
    def checked(model):
        listed = methods.applicable_methods(model)
        assert listed
        for method in LETTERS.keys() - listed:
            with pytest.raises(ValueError, match=f"(?s)These methods can.*'{listed[0]}'"):
                bs.sample(model, method)
        return listed

    assert LETTERS.keys() == methods.METHODS.keys()
    page = compatibility.PAGE.read_text(encoding="utf-8")
    assert compatibility.write_page(checked) == page, "run python docs/compatibility.py"


def test_priors_share_a_row_only_if_every_cell_agrees():
    cells = {"one": ["G", "G N", "G N", "G", "G N", "G"], "two": ["G", "N", "N", "(1)", "N", "G"]}
    joined = compatibility.join_alike(pd.DataFrame(cells, list("abcdef")))
    assert list(joined.itertuples(name=None)) == [
        ("a, f", "G", "G"),
        ("d", "G", "(1)"),
        ("**Every other prior**", "G N", "N"),
    ]


@pytest.fixture(scope="module")
def priors():
    return compatibility.all_priors()


@pytest.mark.thorough
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("gradients", [False, True], ids=["own methods", "NUTS and ADVI"])
@pytest.mark.parametrize(
    ("name", "prior"), [(x, p) for x in MODELS for p in PRIORS] + [(x, None) for x in OWN_PRIORS]
)
def test_what_it_lists_runs(name, prior, gradients, priors):
    model = attempt(MODELS[name], prior=priors[prior]) if prior else attempt(OWN_PRIORS[name])
    listed = [] if isinstance(model, str) else methods.applicable_methods(model)
    if not (chosen := [x for x in listed if (x in ("nuts", "advi")) == gradients]):
        pytest.skip("refused")
    for method in chosen:
        idata = fit(model, method, draws=10, tune=100 if method == "advi" else 20, chains=1)
        table = bs.summary(idata)
        assert np.isfinite(table["mode" if method == "em" else "mean"]).all(), method
