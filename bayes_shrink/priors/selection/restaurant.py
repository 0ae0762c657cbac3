"""The labels of a Chinese restaurant process as a PyMC variable.

The K clusters of p guests get K of the labels 0, ..., p - 1, at random. So p atoms represent the
Dirichlet process with no truncation, and a guest can move without renaming any other.
"""

from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.random import Generator


def build_labels(name: str, concentration: Any, guests: int, dims: Any) -> Any:
    """Add a vector of labels."""
    return pm.CustomDist(
        name,
        pt.as_tensor(concentration, dtype="float64"),
        np.arange(guests),  # gives the variable its length
        logp=_logp,
        random=partial(_draw, guests),
        support_point=_all_apart,
        signature="(),(p)->(p)",
        dtype="int64",
        dims=dims,
    )


def _logp(label: Any, concentration: Any, labels: Any) -> Any:
    if label.ndim > 1:
        raise NotImplementedError("Cluster labels are evaluated one partition at a time.")
    guests = pt.cast(labels.shape[-1], "float64")
    valid = pt.clip(label, 0, labels[-1])
    members = pt.inc_subtensor(pt.zeros(labels.shape)[valid], 1.0)
    clusters = pt.sum(members > 0, dtype="float64")
    partition = clusters * pt.log(concentration) + pt.gammaln(pt.maximum(members, 1.0)).sum()
    partition += pt.gammaln(concentration) - pt.gammaln(concentration + guests)
    naming = pt.gammaln(guests - clusters + 1) - pt.gammaln(guests + 1)
    return pt.switch(pt.eq(label, valid).all(), partition + naming, -np.inf)


def _draw(guests: int, concentration: Any, labels: Any, rng: Generator, size: Any) -> np.ndarray:
    """Each guest opens a cluster, or sits beside an earlier guest who is chosen at random."""
    shape = np.shape(concentration) if size is None else tuple(size)
    result = np.empty((*shape, guests), np.int64)
    for index, alpha in np.ndenumerate(np.broadcast_to(concentration, shape)):
        label = rng.permutation(guests)
        beside = rng.random(guests) * (np.arange(guests) + alpha)
        for j in np.flatnonzero(beside < np.arange(guests)):
            label[j] = label[int(beside[j])]
        result[index] = label
    return result


def _all_apart(variable: Any, size: Any, concentration: Any, labels: Any) -> Any:
    return labels
