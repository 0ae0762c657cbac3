"""A design whose first column is a treatment, and the faults that leave it without an effect."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from bayes_shrink._warn import warn
from bayes_shrink.data.columns import replace_columns
from bayes_shrink.data.design import Design, build_design
from bayes_shrink.data.frames import has_index, keep_labels, shared_index, to_frame
from bayes_shrink.data.options import listing, suggestion
from bayes_shrink.data.scaling import moments

Array = NDArray[np.float64]

_EXACT = 1e-6  # the relative length of a residual that is rounding, in single precision too
_LONGEST_SEARCH = 50  # controls
_BY_CHANCE = 1e-3
_UNTREATED, _TREATED = ("control", "placebo", "none", "no"), ("treated", "treatment", "yes")


def build_treated_design(
    X: Any, y: Any, treatment: Any, *, intercept: bool, missing: str
) -> tuple[Design, str]:
    """Build a design with the treatment as its first column, and return the treatment's name.

    The treatment is an input of the encoding, even if it was given apart.
    """
    if treatment is None:
        raise TypeError("treatment= must name a column of the data, or hold its values.")
    X, y, formula = keep_labels(X), keep_labels(y), isinstance(X, str)
    table = y if formula else X
    frame, name = _with_treatment(table, keep_labels(treatment), "data" if formula else "X")
    _check_varies((frame.dropna() if missing == "drop" and not formula else frame)[name])
    if formula:
        term = name if name.isidentifier() else f"`{name}`"
        design = build_design(f"{X} + {term}", frame, intercept=intercept, missing=missing)
    else:
        indexed = [has_index(x) for x in (X, treatment, y)]
        if indexed == [False, False, True] and len(rows := to_frame(y, "y").index) == len(frame):
            frame = frame.set_axis(rows)
        design = build_design(frame, y, intercept=intercept, missing=missing)

    place = _treatment_column(design, name)
    if len(design.predictors) == 1:
        raise ValueError(
            f"There are no controls beside the treatment {name!r}. Without any, use "
            f"bs.regression with keep={name!r}."
        )
    order = [place, *(j for j in range(len(design.predictors)) if j != place)]
    names = [design.predictors[j] for j in order]
    design = replace(design, X=np.ascontiguousarray(design.X[:, order]), predictors=names)
    if formula:
        _check_no_term_uses(design, frame, name)
    _check_not_explained(design, name)
    if name in design.encoding.levels and not isinstance(frame[name].dtype, pd.CategoricalDtype):
        _warn_if_reversed(name, *design.encoding.levels[name])
    _warn_if_separated(design, name)
    return design, name


def _with_treatment(table: Any, treatment: Any, role: str) -> tuple[pd.DataFrame, str]:
    frame = to_frame(table, role)
    if isinstance(treatment, np.generic) or not (
        hasattr(treatment, "__array__") or np.ndim(treatment)
    ):
        treatment = str(treatment)
    if isinstance(treatment, str):
        if treatment not in frame:
            raise ValueError(
                f"treatment={treatment!r} is not a column of {role}."
                f"{suggestion(treatment, frame.columns)} Name one, or give the values themselves."
            )
        return frame, str(treatment)
    listed = treatment if isinstance(treatment, list | tuple) else ()
    if 0 < len(listed) < len(frame) and all(isinstance(x, str) and x in frame for x in listed):
        raise ValueError(
            f"treatment= takes one name, as in treatment={treatment[0]!r}. Fit one treatment at "
            "a time, with any others in keep=."
        )
    given = to_frame(treatment, "treatment")
    if given.shape[1] != 1:
        raise ValueError(
            f"treatment must be one column, but has {given.shape[1]}. Fit one treatment at a time, "
            "with the others in keep=."
        )
    index = shared_index(table, treatment, frame.index, given.index, "treatment")
    name = "treatment" if given.columns[0] == "x0" else given.columns[0]
    frame, column = frame.set_axis(index), given.set_axis(index).iloc[:, 0].rename(name)
    if name not in frame:
        return pd.concat([frame, column], axis=1), name
    if not frame[name].equals(column):
        raise ValueError(f"{role} has another column named {name!r}. Rename it, or the treatment.")
    if role == "X":
        raise ValueError(
            f"The treatment {name!r} is still among the controls. Drop it from X, or name it: "
            f"treatment={name!r}."
        )
    return frame, name


def _check_varies(column: pd.Series) -> None:
    if len(values := column.dropna().unique()) == 1:
        raise ValueError(
            f"The treatment {column.name!r} is constant: it is {listing(values)} in every complete "
            "row. An effect needs rows that are treated differently."
        )


def _treatment_column(design: Design, name: str) -> int:
    columns = design.terms.get(name) or design.terms.get(f"`{name}`") or [name]
    if len(columns) > 1:
        raise ValueError(
            f"The treatment {name!r} makes {len(columns)} columns ({listing(columns, 3)}). It must "
            "be a number, or have two categories and an intercept. Code it as 0 and 1."
        )
    return design.predictors.index(columns[0])


def _check_no_term_uses(design: Design, frame: pd.DataFrame, name: str) -> None:
    """Refuse a control that changes when the treatment does, since it is not held fixed."""
    rows = frame.dropna(subset=design.encoding.formula_columns)
    shifted = replace_columns(rows, {name: np.roll(rows[name].to_numpy(), 1)})
    before, after = (
        design.encoding.apply(x, new=False)[design.predictors[1:]] for x in (rows, shifted)
    )
    if (moved := before.columns[(before != after).any()]).size:
        raise ValueError(
            f"The treatment {name!r} is still among the controls, inside {listing(moved)}. The "
            "model has one effect for all rows: drop those terms, or write the treatment bare."
        )


def _check_not_explained(design: Design, name: str) -> None:
    centre, spread = moments(design.X, design.encoding.intercept)
    unit = (design.X - centre) / (spread * np.sqrt(len(design.y)))
    found = _explaining(unit[:, 1:], unit[:, 0], len(unit) - design.encoding.intercept)
    names = [design.predictors[1 + j] for j in sorted(found)]
    if len(names) == 1:
        raise ValueError(
            f"The treatment {name!r} is still among the controls, as {names[0]!r}. Drop that."
        )
    if names:
        raise ValueError(
            f"The treatment {name!r} is wholly explained by the controls {listing(names)}, so its "
            "effect cannot be told from theirs. Drop one of them, or use data in which the "
            "treatment varies apart from them."
        )


def _explaining(X: Array, target: Array, freedom: int) -> list[int]:
    """The columns that give ``target`` exactly, if some do. All have unit length.

    Columns that span all rows give anything, so among those only a few count, found greedily.
    """
    chosen: list[int] = []
    residual, basis = target, np.empty((len(X), 0))
    for _ in range(min(_LONGEST_SEARCH, X.shape[1], freedom // 2)):
        chosen.append(int(np.abs(residual @ X).argmax()))
        new = X[:, chosen[-1]] - basis @ (X[:, chosen[-1]] @ basis)
        if (length := np.linalg.norm(new)) < _EXACT:
            break
        basis = np.column_stack([basis, new / length])
        residual = target - basis @ (target @ basis)
        if np.linalg.norm(residual) < _EXACT:
            slopes = np.linalg.lstsq(X[:, chosen], target)[0]
            return [j for j, slope in zip(chosen, slopes, strict=True) if abs(slope) > _EXACT**0.5]
    slopes, _, rank, _ = np.linalg.lstsq(X, target, rcond=_EXACT**2)
    if rank < freedom - 1 and np.linalg.norm(target - X @ slopes) < _EXACT:
        return np.flatnonzero(np.abs(slopes) > _EXACT**0.5).tolist()
    return []


def _warn_if_reversed(name: str, first: Any, second: Any) -> None:
    """Warn if alphabetical order chose the treated level: 'placebo' follows 'drug'."""
    untreated, treated = (str(level).lower() for level in (first, second))
    if untreated in _UNTREATED or treated in _TREATED:
        return
    warn(
        f"The effect is that of {name} being {second!r} rather than {first!r}, by alphabetical "
        f"order. To choose, give the treatment as booleans, as in data[{name!r}] == {first!r}."
    )


def _warn_if_separated(design: Design, name: str) -> None:
    """Warn if a control separates treated from untreated rows, so that none resemble another."""
    treatment, X = design.X[:, 0], design.X[:, 1:]
    if np.unique(treatment).size != 2:
        return
    first, second = X[treatment == treatment[0]], X[treatment != treatment[0]]
    apart = (first.max(axis=0) < second.min(axis=0)) | (second.max(axis=0) < first.min(axis=0))
    if apart.any() and 2 * X.shape[1] < _BY_CHANCE * special.comb(len(X), len(first)):
        warn(
            f"The treatment {name!r} is decided by a threshold on "
            f"{listing(np.array(design.predictors[1:])[apart])}: treated and untreated rows do not "
            "overlap. The effect then rests on the outcome being linear in that control."
        )
