"""A printed model and its graph name their distributions, and show nothing of the description."""

import ast
from pathlib import Path

import cloudpickle
import numpy as np
import pymc as pm
import pytest
from pymc.model_graph import ModelGraph, random_variable_symbol

import bayes_shrink as bs
from bayes_shrink._compat import from_groups, to_groups
from bayes_shrink.data.description import CARRIER
from tests.builders import REGRESSION, for_each, table
from tests.seeds import shifted

pytestmark = pytest.mark.each_stack


def test_every_distribution_of_our_own_is_given_a_name():
    calls = [
        (path, node)
        for path in Path(bs.__file__).parent.rglob("*.py")
        if "CustomDist" in (text := path.read_text(encoding="utf-8"))
        for node in ast.walk(ast.parse(text))
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "pm.CustomDist"
    ]
    assert calls
    assert not [path for path, call in calls if "class_name" not in {x.arg for x in call.keywords}]


@for_each()
@pytest.mark.filterwarnings("ignore:Treating missing values")
def test_the_text_and_the_graph_hold_only_the_model(builder):
    data = table()
    if builder.unknowns:
        data.iloc[5, -1] = np.nan
    model = builder(data)
    nodes = [*ModelGraph(model).vars_to_plot(), *map(random_variable_symbol, model.basic_RVs)]
    for text in (model.str_repr(), model.str_repr("latex"), model._repr_latex_(), " ".join(nodes)):
        assert "RootInverseGamma" in text
        assert "Custom" not in text
        assert "version" not in text


def test_the_text_follows_the_model_through_pickling_and_additions():
    model = cloudpickle.loads(cloudpickle.dumps(REGRESSION(table())))
    with model:
        pm.Normal("added")
    assert "added ~ Normal" in model.str_repr()
    assert CARRIER in [x.name for x in model.data_vars]


@pytest.mark.parametrize(
    "change",
    [lambda x: x, lambda x: x.copy(), lambda x: pm.do(x, {"beta_global": 0.1})],
    ids=["built", "copy", "do"],
)
def test_a_result_of_pymc_is_still_read(change):
    with change(REGRESSION(table(20, 1))) as model:
        idata = pm.sample(
            10,
            tune=0,
            chains=1,
            step=pm.Metropolis(model.free_RVs, blocked=True),
            random_seed=shifted(0),
            progressbar=False,
            compute_convergence_checks=False,
        )
    assert "version" not in " ".join(ModelGraph(model).vars_to_plot())
    assert "dose" in (summary := bs.summary(idata)).index
    groups = to_groups(idata)
    groups["constant_data"] = groups["constant_data"].rename({CARRIER: "format_version"})
    assert bs.summary(from_groups(groups)).equals(summary)  # as the first release saved it
    assert "description" not in bs.tidy(idata).constant_data.dims
