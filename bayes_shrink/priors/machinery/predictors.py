"""What a prior may know of the predictors: their names and their correlations."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayes_shrink.data.options import listing, suggestion


@dataclass(frozen=True)
class Predictors:
    """The coefficients that a prior is put on, in their flattened order."""

    names: Sequence[str]
    """The coefficients' labels, or their positions as text if they have none."""
    terms: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The predictors that each categorical column or formula term became."""
    kept: Sequence[str] = ()
    """Predictors of the model that are not under this prior."""
    X: NDArray[np.float64] | None = None
    """(row, coefficient): the columns in the prior's units, or None in a user's own model.

    They are centred if the model has an intercept. See also `Prior.follows_design`.
    """
    y: NDArray[np.float64] | None = None
    """(row,): the response, treated as X is. Only an empirical Bayes prior may read it."""
    unshrunk: int = 0
    """How many dimensions have been taken out of X and y."""

    def positions(self, names: Iterable[Any], option: str) -> list[int]:
        """Find the predictors and whole terms in ``names``. Kept predictors are passed over."""
        position = {name: j for j, name in enumerate(self.names)}
        found = []
        for name in map(str, names):
            if name not in position and name not in self.terms and name not in self.kept:
                raise ValueError(
                    f"{option} names {name!r}, which is not a predictor."
                    f"{suggestion(name, [*self.names, *self.terms])} "
                    f"The predictors are {listing(self.names)}."
                )
            found += [position[part] for part in self.terms.get(name, [name]) if part in position]
        return found
