"""The course can be read as it is committed, and runs."""

import ast
import re

import nbformat
import pytest

from notebooks.run import FOLDER, run
from tests.marks import thorough_except
from tests.test_interface import exported

PATHS = sorted(FOLDER.glob("*.ipynb"))
NOTEBOOKS = pytest.mark.parametrize("path", PATHS, ids=lambda x: x.stem)
LIBRARIES = {"arviz", "functools", "math", "matplotlib", "numpy", "pandas", "pymc", "time"}


def cells(notebook, kind):
    return [cell for cell in notebook.cells if cell.cell_type == kind]


def pictures(notebook):
    outputs = [output for cell in cells(notebook, "code") for output in cell.outputs]
    return sum("image/png" in output.get("data", ()) for output in outputs)


@NOTEBOOKS
def test_it_has_a_question_pictures_a_check_and_exercises(path):
    notebook = nbformat.read(path, as_version=4)
    text, code = cells(notebook, "markdown"), cells(notebook, "code")
    assert re.match(r"# \d+\. .*\n\n\*\*[^*]*\?\*\*", text[0].source)
    assert re.search(r"## Exercises\n\n1\. .*\n3\. ", notebook.cells[-1].source, re.S)
    assert any(re.search(r"\baz\.", cell.source) for cell in code)
    assert pictures(notebook) >= 2
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    assert path.stat().st_size < 300_000
    for output in (output for cell in code for output in cell.outputs):
        assert not re.search(r"\.py:\d|Traceback", output.get("text", ""))
        assert output.output_type != "error"


@NOTEBOOKS
def test_it_uses_the_public_interface_alone(path):
    source = "\n".join(x.source for x in cells(nbformat.read(path, as_version=4), "code"))
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            module = getattr(node, "module", node.names[0].name)
            assert module.split(".")[0] in LIBRARIES or module == "bayes_shrink"
    assert set(re.findall(r"\bbs(?:\.\w+)+", source)) <= exported().keys()


@pytest.mark.calibration
@pytest.mark.parametrize("path", thorough_except(PATHS, PATHS[0]), ids=lambda x: x.stem)
def test_it_runs(path):
    assert pictures(run(path)) == pictures(nbformat.read(path, as_version=4))
