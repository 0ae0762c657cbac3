"""Imports run one way between the folders, and a fit imports nothing slow."""

import ast
import importlib
import subprocess
import sys
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parent.parent / "bayes_shrink"
LAYERS = ["data", "gibbs", "priors", "models", "inference", "analysis"]


def upward_imports(source, layer):
    """What the source takes from a later folder, or from the top level, which imports them all."""
    allowed = {*LAYERS[: LAYERS.index(layer) + 1], "_compat", "_warn"}
    found = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom):
            found += [f"{'.' * node.level}{node.module}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Import):
            found += [f"{alias.name}." for alias in node.names]
    ours = [name for name in found if name.startswith(("bayes_shrink.", "."))]
    return [name for name in ours if name[0] == "." or name.split(".")[1] not in allowed]


@pytest.mark.parametrize("layer", LAYERS)
def test_a_folder_imports_only_from_those_before_it(layer):
    for path in (PACKAGE / layer).rglob("*.py"):
        assert not upward_imports(path.read_text(encoding="utf-8"), layer), path


@pytest.mark.parametrize(
    "line",
    [
        "from bayes_shrink.models.var import var",
        "import bayes_shrink.analysis.fit",
        "from bayes_shrink import sample",
        "import bayes_shrink as bs",
        "from ..models import var",
        "def late():\n    from bayes_shrink import inference",
    ],
)
def test_every_way_of_importing_upwards_is_seen(line):
    assert upward_imports(line, "priors")


def test_every_folder_has_its_place_in_the_order():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(LAYERS)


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
