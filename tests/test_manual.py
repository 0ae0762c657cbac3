"""The examples of the README, the manual and the docstrings run, and the pages are complete."""

import doctest
import re
from pathlib import Path

import pytest

from tests.test_interface import FUNCTIONS

ROOT = Path(__file__).parent.parent
PAGES = {
    path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
}


def blocks(page):
    return re.findall(r"```python\n(.*?)```", PAGES[page], re.S)


def documented(page):
    return [f"bs.{x}" for x in re.findall(r"autofunction:: bayes_shrink\.(\S+)", PAGES[page])]


def write_fred_file(path):
    months = [f"{m}/1/{year},{100 + m + year % 7}" for year in (1960, 1961) for m in range(1, 13)]
    path.write_text("\n".join(["sasdate,INDPRO", "Transform:,5", *months]))


@pytest.mark.compiled
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)])
def test_the_examples_run(page, tmp_path, monkeypatch):
    """Those of a docstring go on from the block at the top of its page."""
    monkeypatch.chdir(tmp_path)
    write_fred_file(tmp_path / "current.csv")
    scope = {}
    exec(compile("\n".join(blocks(page)), page, "exec"), scope)
    assert "bs" in scope
    for name in documented(page):
        examples = doctest.DocTestParser().get_examples(FUNCTIONS[name].__doc__)
        exec(compile("".join(x.source for x in examples), name, "exec"), dict(scope))


def test_the_reference_has_every_function_once():
    assert sorted(name for page in PAGES for name in documented(page)) == sorted(FUNCTIONS)


def test_the_readme_leads_to_every_page():
    linked = set(re.findall(r"\]\((docs/[\w/]+\.md)", PAGES["README.md"]))
    assert linked == PAGES.keys() - {"README.md"}


@pytest.mark.parametrize("page", PAGES)
def test_the_names_in_the_text_exist(page):
    for name in re.findall(r"(?<![\w.])bs(?:\.\w+)+", PAGES[page]):
        assert any(f"{own}.".startswith(f"{name}.") for own in FUNCTIONS), name
