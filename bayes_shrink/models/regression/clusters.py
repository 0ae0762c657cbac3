"""``bs.clusters``: which predictors share a coefficient under a Dirichlet process prior."""

import numpy as np
import pandas as pd
import scipy  # loads scipy.sparse at its first use
from numpy.typing import NDArray

from bayes_shrink._compat import InferenceData
from bayes_shrink.data.memory import check_fits
from bayes_shrink.data.options import check_choice, checks_keywords
from bayes_shrink.models.regression.fit import RegressionFit
from bayes_shrink.results.linear import LinearFit

Labels = NDArray[np.int64]
"""Partitions, (draw, predictor): equal numbers share a cluster, and -1 is in none."""


@checks_keywords
def clusters(idata: InferenceData, kind: str = "partition") -> pd.Series | pd.DataFrame:
    """Report which predictors share a coefficient, under ``dirichlet_process_spike_slab``.

    Parameters
    ----------
    idata
        A fit, fresh or read from a file.
    kind
        ``"partition"`` for a point estimate, or ``"probability"`` for the probabilities behind it.

    Returns
    -------
    pandas.Series
        For ``"partition"``, each predictor's cluster. Those whose inclusion probability is at most
        a half get 0. The others are numbered from 1 in order of appearance, and grouped so that
        moving no single one lowers the expected number of misjudged pairs (Binder's loss). A kept
        predictor is a cluster of its own.
    pandas.DataFrame
        For ``"probability"``, the share of draws in which two predictors are in the same nonzero
        cluster. The diagonal is the share in which each one is included.

    Examples
    --------
    >>> idata = bs.sample(bs.regression(X, y, prior="dirichlet_process_spike_slab"))
    >>> bs.clusters(idata, kind="probability").loc["bmi", "s5"]
    """
    check_choice("kind", kind, ["partition", "probability"])
    labels, names = _read_labels(RegressionFit(idata))
    if kind == "probability":
        check_fits(len(names) ** 2, "The table of all pairs", "Use kind='partition'.")
        return pd.DataFrame(_together(labels), names, names, copy=False)
    selected = np.mean(labels >= 0, axis=0) > 0.5
    numbers = np.zeros(len(names), np.int64)
    if selected.any():
        numbers[selected] = 1 + pd.factorize(_best_partition(labels[:, selected]))[0]
    return pd.Series(numbers, names, name="cluster")


def _read_labels(fit: LinearFit) -> tuple[Labels, pd.Index]:
    if not fit.has("beta_label_raw"):
        raise ValueError(
            "This fit has no clusters. They need prior='dirichlet_process_spike_slab', on at least "
            "one predictor that is not kept."
        )
    names = pd.Index(fit.draws("beta")["predictor"].to_numpy(), name="predictor")
    label = fit.draws("beta_label_raw").where(fit.draws("beta_included") > 0, -1)
    (dim,) = label.dims[2:]
    drawn = label.to_numpy().reshape(-1, label.sizes[dim])
    labels = np.tile(drawn.max() + 1 + np.arange(len(names), dtype=np.int64), (len(drawn), 1))
    source = pd.Index(label[dim].to_numpy()).get_indexer(names)
    labels[:, source >= 0] = drawn[:, source[source >= 0]]
    return labels, names


def _memberships(labels: Labels) -> tuple["scipy.sparse.csr_array", NDArray[np.int64]]:
    """A row of indicators for each cluster of each draw, and the draw of each row."""
    draw, predictor = np.nonzero(labels >= 0)
    width = max(int(labels.max()) + 1, 1)
    found, row = np.unique(draw * width + labels[draw, predictor], return_inverse=True)
    shape = found.size, labels.shape[1]
    return scipy.sparse.csr_array((np.ones(row.size), (row, predictor)), shape), found // width


def _together(labels: Labels) -> NDArray[np.float64]:
    members, _ = _memberships(labels)
    return np.asarray((members.T @ members / len(labels)).toarray())


def _best_partition(labels: Labels) -> Labels:
    """Summarise partitions: take the best draw (Dahl 2006), then move predictors while it helps."""
    size = labels.shape[1]
    members, draw = _memberships(labels)
    # Whole numbers, so that no tie is broken by rounding: the draws for a pair, less those against.
    reward = 2 * (members.T @ members).toarray() - len(labels)
    np.fill_diagonal(reward, 0.0)
    scores = np.zeros(len(labels))
    for start in range(0, draw.size, len(labels)):
        rows = slice(start, start + len(labels))
        np.add.at(scores, draw[rows], members[rows].multiply(members[rows] @ reward).sum(axis=1))
    best = labels[scores.argmax()]
    best = pd.factorize(np.where(best >= 0, best, -1 - np.arange(size)))[0]
    moved = True
    while moved:
        moved = False
        for j in range(size):
            gains = np.bincount(best, reward[j], minlength=size)
            if gains.max() > gains[best[j]]:
                best[j], moved = gains.argmax(), True
    return np.asarray(best)
