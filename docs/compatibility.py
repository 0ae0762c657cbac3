"""Write ``compatibility.md``, by building every model under every prior.

The page joins the priors that behave alike. With ``--full`` the script leaves the page alone, and
prints a row for each prior.
"""

import argparse
import warnings
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
from numpy.random import Generator

import bayes_shrink as bs
from bayes_shrink.inference.methods import applicable_methods
from bayes_shrink.priors.machinery.lookup import CATALOGUE

PAGE = Path(__file__).with_suffix(".md")
LETTERS = {
    "gibbs": "G",
    "nuts": "N",
    "advi": "A",
    "exact": "X",
    "cavi": "C",
    "rotation": "R",
    "em": "E",
}

_MACRO = bs.datasets.us_macro()[["realgdp", "realcons", "realinv", "realdpi", "m1"]]
_Y = 100 * np.log(_MACRO).diff().iloc[1:41]
_XY = _Y.drop(columns="realgdp"), _Y["realgdp"]
_TREATMENT = partial(bs.treatment_effect, *_XY, treatment="m1")
_TVP = partial(bs.tvp_regression, *_XY)
_APPROACHES = ["hahn", "antonelli", "naive"]
_WITH_PRIOR = ["noncentered", "random_walk", "increments", "levels"]

Build = Callable[..., pm.Model]
TABLES: dict[str, dict[str, Build]] = {
    "Regressions and treatment effects": {
        "Gaussian": partial(bs.regression, *_XY),
        "Student-t": partial(bs.regression, *_XY, family="student_t"),
        "Logistic": partial(bs.regression, _XY[0], _XY[1] > 1, family="logistic"),
        "Quantile": partial(bs.quantile_regression, *_XY, quantiles=[0.25, 0.5]),
        **{f"Treatment, `{x}`": partial(_TREATMENT, approach=x) for x in _APPROACHES},
    },
    "Time-varying regressions (TVP), VARs and factor models": {
        **{f"TVP, `{x}`": partial(_TVP, dynamics=x) for x in _WITH_PRIOR},
        "VAR, reduced": partial(bs.var, _Y.iloc[:, :3]),
        "VAR, structural": partial(bs.var, _Y.iloc[:, :3], form="structural"),
        "Factor model": partial(bs.factor_model, _Y, n_factors=2),
    },
}
OWN_PRIORS = {
    name: partial(_TVP, dynamics=name)
    for name in bs.priors.dynamics.__all__
    if name not in _WITH_PRIOR
}

_HEAD = """\
# Priors, models and methods

Every prior goes with every model and method, or is refused at once with the reason.
`python docs/compatibility.py` writes this page by building each pair at its defaults, and with
`--full` it prints a row for each prior.

A letter is a choice of `method=`. The exact ones are G for `"gibbs"`, N for `"nuts"` and X for
`"exact"`. The approximations are A for `"advi"`, C for `"cavi"`, R for `"rotation"` and E for
`"em"`.

A number in brackets is the builder's [reason](#reasons) for refusing the prior. A method that is
not listed raises before it compiles, and names those that are. NUTS and ADVI follow gradients,
which a point mass or a threshold lacks. A letter is no promise that the method mixes well: a sharp
peak gives NUTS a funnel or several modes, and `bs.sample` then warns.

Options can change a cell. See [exact fits](evidence.md#exact-fits),
[inclusion priors](priors.md#inclusion-priors) and [the published samplers](algorithms.md).
"""


def _update(rng: Generator, b: float, v: float) -> float:
    return (2.0 + b * b / 2) / rng.standard_gamma(2.5)


def _function(name: str, *, dims: Any, scale: Any) -> Any:
    return pm.Deterministic(name, scale * pm.Logistic(f"{name}_raw", dims=dims), dims=dims)


def all_priors() -> dict[str, Any]:
    """By the label of their row."""
    custom = bs.priors.custom(variance=pm.InverseGamma.dist(2.0, 2.0), update=_update)
    return {f"`{x}`": x for x in CATALOGUE} | {"`custom`": custom, "Your own function": _function}


def attempt(build: Build, **options: Any) -> pm.Model | str:
    """The model, or the reason why there is none."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return build(**options)
    except ValueError as error:
        return str(error)


def join_alike(table: pd.DataFrame) -> pd.DataFrame:
    """Join the priors whose rows are equal. The largest group comes last, without its names."""
    groups: dict[tuple[str, ...], list[str]] = {}
    for prior, *cells in table.itertuples():
        groups.setdefault(tuple(cells), []).append(prior)
    usual = max(groups, key=lambda cells: len(groups[cells]))
    rows = {", ".join(priors): cells for cells, priors in groups.items() if cells != usual}
    rows["**Every other prior**"] = usual
    return pd.DataFrame(list(rows.values()), list(rows), table.columns)


def write_page(
    methods_of: Callable[[pm.Model], list[str]] = applicable_methods, *, full: bool = False
) -> str:
    """The text of the page. With ``full``, each prior has a row of its own."""
    reasons: list[str] = []

    def cell(built: pm.Model | str) -> str:
        if not isinstance(built, str):
            methods = methods_of(built)
            return " ".join(letter for name, letter in LETTERS.items() if name in methods)
        reasons.extend({built} - set(reasons))
        return f"({reasons.index(built) + 1})"

    parts, priors = [_HEAD], all_priors()
    for title, models in TABLES.items():
        cells = {k: [cell(attempt(x, prior=p)) for p in priors.values()] for k, x in models.items()}
        table = pd.DataFrame(cells, list(priors))
        parts.append(_section(title, "Prior", table if full else join_alike(table)))
    own = {f"`{name}`": cell(attempt(build)) for name, build in OWN_PRIORS.items()}
    parts.append(
        _section("Dynamics that are priors", "`dynamics=`", pd.DataFrame({"Methods": own}))
    )
    parts.append("## Reasons\n\n" + "".join(f"{k}. {x}\n" for k, x in enumerate(reasons, 1)))
    return "\n".join(parts)


def _section(title: str, corner: str, table: pd.DataFrame) -> str:
    def line(cells: Iterable[str]) -> str:
        return f"| {' | '.join(cells)} |\n"

    head = line([corner, *table]) + line(["---"] * (table.shape[1] + 1))
    return f"## {title}\n\n{head}" + "".join(map(line, table.itertuples()))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true", help="print a row for each prior")
    if parser.parse_args().full:
        print(write_page(full=True))
    else:
        PAGE.write_text(write_page(), encoding="utf-8")
