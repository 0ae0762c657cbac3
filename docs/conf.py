"""The settings of the site, which is built from the README, ``docs/`` and ``notebooks/``."""

import re
from pathlib import Path
from typing import Any

import bayes_shrink

project = "bayes_shrink"
release = bayes_shrink.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx-mathjax-offline"]
root_doc = "README"
include_patterns = ["README.md", "docs/**.md", "notebooks/*.ipynb"]
exclude_patterns = [".*", "build"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "off"
default_role = "py:obj"
autodoc_typehints = "none"
napoleon_use_rtype = False
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = project
html_show_copyright = False
html_copy_source = False
html_static_path = ["site.css"]
html_css_files = ["site.css"]


def _add_contents(app: Any, page: str, source: list[str]) -> None:
    """The sidebar follows the README: each section that lists pages becomes one part of it."""
    if page != root_doc:
        return
    for title in ("Course", "Manual", "Reference"):
        section = source[0].partition(f"\n## {title}\n")[2].partition("\n## ")[0]
        links = re.findall(r"\]\(((?:docs|notebooks)/[\w/]+)\.(?:md|ipynb)\)", section)
        source[0] += (
            f"\n```{{toctree}}\n:hidden:\n:caption: {title}\n\n" + "\n".join(links) + "\n```\n"
        )


def _mark_up(app: Any, kind: str, name: str, item: Any, options: Any, lines: list[str]) -> None:
    """Docstrings are written for ``help``: they name a page by its path, and write |x| plainly."""
    lines[:] = [line.replace("|", r"\|") for line in lines]
    lines[:] = [re.sub(r"\bdocs/(\w+)\.md", r":doc:`/docs/\1`", line) for line in lines]


def _add_index(app: Any, error: Exception | None) -> None:
    if error is None:
        folder = Path(app.outdir)
        (folder / "index.html").write_bytes((folder / f"{root_doc}.html").read_bytes())


def setup(app: Any) -> None:
    app.connect("source-read", _add_contents)
    app.connect("autodoc-process-docstring", _mark_up)
    app.connect("build-finished", _add_index)
