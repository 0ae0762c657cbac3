"""Which coefficients belong together: the ``groups=`` argument."""

from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayes_shrink.priors.machinery.predictors import Predictors
from bayes_shrink.priors.machinery.stored_names import stored_as

_FORMS = (
    "groups must be a dict from each group's name to its predictors, such as "
    "{'size': ['height', 'weight']}, or one label for each predictor"
)


@dataclass(frozen=True)
class Grouping:
    """A partition of the coefficients. Groups are in the order of their first members."""

    names: tuple[str, ...]
    group_of: tuple[int, ...]
    """The position in ``names`` of each coefficient's group."""


@stored_as("Named")
@dataclass(frozen=True)
class Named:
    """The predictors and terms in each group, as pairs of a name and its members."""

    members: tuple[tuple[str, tuple[str, ...]], ...] = ()

    def labels(self, predictors: Predictors) -> list[str | None]:
        labels: list[str | None] = [None] * len(predictors.names)
        for group, members in self.members:
            for j in predictors.positions(members, f"groups[{group!r}]"):
                if labels[j] not in (None, group):
                    raise ValueError(
                        f"{predictors.names[j]!r} is in two groups, {labels[j]!r} and {group!r}. "
                        "Groups may not overlap."
                    )
                labels[j] = group
        return labels


@stored_as("Labelled")
@dataclass(frozen=True)
class Labelled:
    """The group of each coefficient, by position. None leaves it to the default."""

    flat: tuple[str | None, ...]
    shape: tuple[int, ...]

    def labels(self, predictors: Predictors) -> list[str | None]:
        if len(self.flat) != len(predictors.names):
            remedy = " Leave out the kept predictors, or give a dict." if predictors.kept else ""
            raise ValueError(
                f"groups has {len(self.flat)} labels, but there are {len(predictors.names)} "
                f"shrunk coefficients.{remedy}"
            )
        return list(self.flat)


def check_groups(groups: Any) -> Named | Labelled:
    """Read the user's argument. A Series with an index of its own is matched by that index."""
    if groups is None:
        return Named()
    if isinstance(groups, Mapping):
        if len({str(name) for name in groups}) < len(groups):
            raise ValueError(f"The names of the groups must differ as text: {list(groups)}.")
        return Named(tuple((str(name), _members(name, x)) for name, x in groups.items()))
    if isinstance(groups, str | Set | pd.DataFrame) or not isinstance(groups, Iterable):
        raise TypeError(f"{_FORMS}, not a {type(groups).__name__}.")

    values = list(groups.flat if isinstance(groups, np.ndarray) else groups)
    if nested := [value for value in values if not pd.api.types.is_scalar(value)]:
        raise TypeError(f"{_FORMS}. {nested[0]!r} is not a label.")
    flat = tuple(None if pd.isna(value) else str(value) for value in values)
    if isinstance(groups, pd.Series) and not isinstance(groups.index, pd.RangeIndex):
        members: dict[str, list[str]] = {}
        for predictor, label in zip(groups.index, flat, strict=True):
            if label is not None:
                members.setdefault(label, []).append(str(predictor))
        return Named(tuple((label, tuple(names)) for label, names in members.items()))
    return Labelled(flat, groups.shape if isinstance(groups, np.ndarray) else (len(flat),))


def partition(groups: Named | Labelled, predictors: Predictors) -> Grouping:
    """Complete the user's groups: what is left of a term is one group, and the rest are alone."""
    given = groups.labels(predictors)
    chosen = set(given)
    term_of = {name: term for term, names in predictors.terms.items() for name in names}
    position: dict[str, int] = {}
    group_of = []
    for name, own in zip(predictors.names, given, strict=True):
        label = term_of.get(name, name) if own is None else own
        if own is None and label in chosen:
            raise ValueError(
                f"A group is named {label!r}, but {name!r} is not in it, and needs that name for "
                "a group of its own. Add it to the group, or rename the group."
            )
        group_of.append(position.setdefault(label, len(position)))
    return Grouping(tuple(position), tuple(group_of))


def _members(name: Any, members: Any) -> tuple[str, ...]:
    alone = isinstance(members, str) or not isinstance(members, Iterable)
    names = tuple(map(str, [members] if alone else members))
    if not names:
        raise ValueError(f"The group {name!r} is empty.")
    return names
