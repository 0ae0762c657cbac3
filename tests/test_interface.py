"""The public names and signatures are pinned, and mean the same everywhere.

A program written against ``interface.txt`` must keep working. So a line there may gain an optional
argument after its positional ones, and may never lose or change one.
"""

import inspect
from collections import defaultdict
from dataclasses import fields
from pathlib import Path
from types import ModuleType

import pytest

import bayes_shrink as bs
from bayes_shrink.workflows.backtest.result import Backtest
from tests.builders import BUILDERS, for_each, table
from tests.examples import fit

PINNED = Path(__file__).with_name("interface.txt")


def exported(module=bs, path="bs"):
    """Every public module and function, by its dotted name."""
    found = {path: module}
    for name in module.__all__:
        value, own = getattr(module, name), f"{path}.{name}"
        found |= exported(value, own) if isinstance(value, ModuleType) else {own: value}
    return found


FUNCTIONS = {name: x for name, x in exported().items() if callable(x)}


def spelt():
    def plain(function):
        parameters = inspect.signature(function).parameters.values()
        return inspect.Signature([x.replace(annotation=x.empty) for x in parameters])

    members = {x.name for x in fields(Backtest)} | {x for x in dir(Backtest) if x[0] != "_"}
    lines = [f"{name}{plain(function)}" for name, function in FUNCTIONS.items()]
    return sorted(lines + [f"bs.backtest(...).{name}" for name in members])


def test_the_names_and_signatures_are_those_that_are_pinned():
    assert spelt() == PINNED.read_text(encoding="utf-8").splitlines()


def test_nothing_else_is_offered():
    for name, module in exported().items():
        if isinstance(module, ModuleType):
            assert [x for x in dir(module) if x[0] != "_"] == sorted(module.__all__), name


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_docstring_names_every_argument(name):
    function = FUNCTIONS[name]
    entries = inspect.getdoc(function).partition("Parameters\n----------\n")[2].splitlines()
    described = {x for line in entries if line[:1].strip() for x in line.split(", ")}
    assert described >= inspect.signature(function).parameters.keys()


DIFFERENT = {
    "missing": "gaps are unknowns in the models that can draw them",
    "scaling": "a reduced-form VAR has no one error variance to scale by",
    "top": "30 rows, 12 panels or 10 names",
    "models": "10 rows of a table, or 100 columns of a picture",
    "kind": "each function has its own kinds",
    "method": "of fitting, or of estimating the evidence",
    "standardize": "a plot shows the units of the data, as every result does",
    "steps": "a backtest refits for each, and a plot shows a stretch",
}


def test_an_option_has_one_default_unless_there_is_a_reason():
    """None leaves the choice to the model. A prior's hyperparameters are its own."""
    defaults = defaultdict(set)
    for name, function in FUNCTIONS.items():
        for x in inspect.signature(function).parameters.values():
            if not name.startswith("bs.priors") and x.default not in (x.empty, None):
                defaults[x.name].add(x.default)
    assert {name for name, values in defaults.items() if len(values) > 1} == DIFFERENT.keys()


def test_shared_arguments_come_in_one_order():
    builders = [x.function for x in BUILDERS] + [bs.dynamic_averaging, bs.double_selection]
    order = ["X", "Y", "y", "data", "prior", "volatility", "share", "keep", "intercept"]
    order += ["standardize", "scaling", "sigma2_prior", "sigma", "missing"]
    for function in builders:
        given = [x for x in inspect.signature(function).parameters if x in order]
        assert given == sorted(given, key=order.index), function.__name__
    for name, function in FUNCTIONS.items():
        arguments = list(inspect.signature(function).parameters)
        if name.startswith("bs.plot"):
            assert arguments[-1] == "ax"
        elif "dims" in arguments:
            assert [arguments[0], *arguments[-3:]] == ["name", "dims", "shape", "scale"]


DIMENSIONS = {
    "regression": {"beta": "predictor", "intercept": "", "sigma": ""},
    "quantile_regression": {"beta": "quantile predictor", "intercept": "quantile"},
    "treatment_effect": {"effect": "", "beta": "predictor"},
    "tvp_regression": {"beta": "time predictor", "intercept": "time", "sigma": "time"},
    "var": {"coef": "lag equation variable", "intercept": "equation"},
    "factor_model": {
        "loadings": "variable factor",
        "factors": "obs factor",
        "noise_sd": "variable",
    },
}


@for_each()
def test_every_fit_has_its_dimensions_and_the_same_groups_and_columns(builder):
    idata = fit(builder(table(), prior="spike_slab"), draws=20)
    for name, dims in DIMENSIONS[builder.name].items():
        assert idata.posterior[name].dims == ("chain", "draw", *dims.split())
    assert "y" in idata.observed_data
    assert "y" in idata.log_likelihood
    assert {"method", "algorithm", "approximate"} <= idata.attrs.keys()
    columns = [x for x in bs.summary(idata) if x != "inclusion"]
    assert columns == ["mean", "sd", "lower", "upper", "ess_bulk", "ess_tail", "r_hat"]


@for_each()
def test_a_function_takes_any_fit_or_says_what_it_is_for(builder):
    idata = fit(builder(table(), prior="spike_slab"), draws=40)
    for name, function in FUNCTIONS.items():
        needed = [
            k for k, x in inspect.signature(function).parameters.items() if x.default is x.empty
        ]
        if needed[:1] != ["idata"] or (
            function is bs.marginal_likelihood and builder is BUILDERS[0]
        ):
            continue
        try:
            outcome = function(idata, *[2] * ("steps" in needed))
        except ValueError as error:
            assert any(x in str(error) for x in ("bs.", "prior=", "volatility=", "exog")), name  # noqa: PT017
        else:
            assert outcome is not None


if __name__ == "__main__":
    PINNED.write_text("\n".join(spelt()) + "\n", encoding="utf-8")
