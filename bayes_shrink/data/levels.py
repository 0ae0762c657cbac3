"""Check the quantile levels that a user asks for."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayes_shrink.data.options import check_probability

_DIGITS = 12


def check_levels(quantiles: Any) -> NDArray[np.float64]:
    """Check quantile levels, then sort and round them so that 0.1 + 0.2 is found as 0.3."""
    several = isinstance(quantiles, Iterable) and not isinstance(quantiles, str)
    given = np.ravel(quantiles) if isinstance(quantiles, np.ndarray) else quantiles
    values = list(given) if several else [quantiles]
    if not values:
        raise ValueError("quantiles is empty. Give a level such as 0.5, or a list of them.")
    for value in values:
        check_probability("Each of quantiles", value)
    # A float32 is read by its shortest decimal form.
    rounded = [round(float(str(x) if isinstance(x, np.floating) else x), _DIGITS) for x in values]
    levels, counts = np.unique(rounded, return_counts=True)
    if counts.max() > 1:
        raise ValueError(f"quantiles has {levels[counts.argmax()]:g} more than once.")
    if levels[0] == 0 or levels[-1] == 1:
        raise ValueError(f"Each of quantiles must be at least 1e-{_DIGITS} from 0 and from 1.")
    return levels
