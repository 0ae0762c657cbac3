"""Imports run one way between the folders, and a fit imports nothing slow."""

import ast
import graphlib
import importlib
import subprocess
import sys
from pathlib import Path

import pytest

from bayes_shrink.inference.registry import MODELS as REGISTERED

PACKAGE = Path(__file__).parent.parent / "bayes_shrink"
LAYERS = [
    "engine",
    "numerics",
    "data",
    "blocks",
    "priors",
    "families",
    "compose",
    "inference",
    "results",
    "models",
    "workflows",
]
MODELS = sorted(path.parent.name for path in PACKAGE.glob("models/*/__init__.py"))


def imports(source):
    """The dotted names that the source takes from the package, anywhere in it."""
    found = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom):
            found += [f"{'.' * node.level}{node.module}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Import):
            found += [f"{alias.name}." for alias in node.names]
    return [name for name in found if name.startswith(("bayes_shrink.", "."))]


def imports_in(folder):
    return {
        (path, name)
        for path in (PACKAGE / folder).rglob("*.py")
        for name in imports(path.read_text(encoding="utf-8"))
    }


def is_upward(name, layer):
    """Whether it is from a later folder, or from the top level, which imports them all."""
    allowed = {*LAYERS[: LAYERS.index(layer) + 1], "_compat", "_warn"}
    return name[0] == "." or name.split(".")[1] not in allowed


@pytest.mark.parametrize("layer", LAYERS)
def test_a_folder_imports_only_from_those_before_it(layer):
    assert not [pair for pair in imports_in(layer) if is_upward(pair[1], layer)]


@pytest.mark.parametrize(
    "line",
    [
        "from bayes_shrink.models.var import var",
        "import bayes_shrink.results.fit",
        "from bayes_shrink import sample",
        "import bayes_shrink as bs",
        "from ..models import var",
        "def late():\n    from bayes_shrink import inference",
    ],
)
def test_every_way_of_importing_upwards_is_seen(line):
    (name,) = imports(line)
    assert is_upward(name, "priors")


def test_every_folder_has_its_place_in_the_order():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(LAYERS)


def models_imported_by(folder):
    names = (name.split(".") for _, name in imports_in(folder))
    return {parts[2] for parts in names if parts[1] == "models"}


@pytest.mark.parametrize("model", MODELS)
def test_a_model_imports_only_the_models_that_it_declares(model):
    declared = getattr(importlib.import_module(f"bayes_shrink.models.{model}"), "BUILDS_ON", ())
    assert models_imported_by(f"models/{model}") == {model, *declared}


def test_workflows_import_no_model():
    assert not models_imported_by("workflows")


@pytest.mark.parametrize("layer", [layer for layer in LAYERS if layer != "models"])
def test_no_shared_code_holds_the_stored_name_of_a_model(layer):
    for path in (PACKAGE / layer).rglob("*.py"):
        nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        assert not {x.value for x in nodes if isinstance(x, ast.Constant)} & set(REGISTERED), path


def test_the_modules_of_the_priors_import_each_other_in_no_circle():
    modules = {
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path
        for path in (PACKAGE / "priors").rglob("*.py")
    }
    modules = {name.removesuffix(".__init__"): path for name, path in modules.items()}
    graph = {
        module: {
            x if x in modules else x.rpartition(".")[0] for x in imports(path.read_text("utf-8"))
        }
        for module, path in modules.items()
    }
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) > len(modules)


def test_a_backtest_keeps_its_first_documented_path():
    program = "from bayes_shrink.analysis.backtest.result import Backtest; print(Backtest.__name__)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "Backtest\n"


@pytest.mark.parametrize("folder", ["benchmarks", "models"])
def test_what_a_script_imports_from_the_package_exists(folder):
    for path in (PACKAGE.parent / folder).glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("bayes_shrink"):
                module = importlib.import_module(node.module)
                assert all(hasattr(module, alias.name) for alias in node.names), path


def test_a_fit_does_not_wait_for_the_import_of_arviz_statistics():
    program = """
import sys, pymc
before = set(sys.modules)
import bayes_shrink as bs
data = bs.datasets.diabetes()
bs.sample(bs.regression("progression ~ .", data), cores=1)
print(*set(sys.modules) - before)
"""
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, check=True)
    added = set(run.stdout.decode().split())
    assert "bayes_shrink" in added
    assert not added & {"arviz_stats", "scipy.stats", "matplotlib.pyplot"}
