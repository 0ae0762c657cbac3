"""The part of a fit's description from which its model can be built again."""

import zlib
from typing import Any

import numpy as np

from bayes_shrink.data.design import Design
from bayes_shrink.priors.machinery.recipe import recipe_of

Pair = tuple[float, float] | None


def write_recipe(
    design: Design, prior: Any, sigma2_prior: Pair, nu_prior: Pair
) -> dict[str, Any] | None:
    """What the rest of the description leaves out. None if the prior cannot be stored."""
    if (call := recipe_of(prior)) is None:
        return None
    pairs = {"sigma2_prior": sigma2_prior, "nu_prior": nu_prior}
    return {"prior": call, **pairs, "checksum": checksum(design.X, design.y)}


def checksum(X: np.ndarray, y: np.ndarray) -> int:
    """Shows whether a fit still holds the data that its priors were scaled to."""
    first, second = (np.ascontiguousarray(values, "<f8").data for values in (X, y))
    return zlib.crc32(second, zlib.crc32(first))
