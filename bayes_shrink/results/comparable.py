"""The check that fits can be compared at all."""

from collections.abc import Mapping

import numpy as np

from bayes_shrink.families import FAMILIES

_BINARY = [name for name, family in FAMILIES.items() if family.binary]


def check_comparable(responses: Mapping[str, np.ndarray], families: Mapping[str, str]) -> None:
    """Require that the fits have the same y, and all give it a density or all a probability."""
    (first, y), *others = responses.items()
    for name, other in others:
        if not np.array_equal(y, other, equal_nan=True):
            sizes = (
                f"{len(y)} and {len(other)} rows" if len(y) != len(other) else "other values of y"
            )
            raise ValueError(
                f"{first!r} and {name!r} were fitted to different data ({sizes}), so they cannot "
                "be compared. Fit both to the same rows, in the same order."
                + (
                    " A VAR with fewer lags must start that many rows later."
                    if y.ndim > 1 and len(y) != len(other)
                    else ""
                )
            )
    binary = [name for name, family in families.items() if family in _BINARY]
    continuous = [name for name in families if name not in binary]
    if binary and continuous:
        raise ValueError(
            f"{binary[0]!r} gives y a probability and {continuous[0]!r} gives it a density, so "
            "their log-likelihoods cannot be compared. Compare their predictions instead."
        )
