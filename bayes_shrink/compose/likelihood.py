"""The pointwise log-likelihood of a model whose observed variables all have known families."""

import numpy as np
import pytensor.tensor as pt

from bayes_shrink.compose.graph import ModelGraph
from bayes_shrink.compose.links import Links
from bayes_shrink.compose.terms import read_term
from bayes_shrink.compose.working import pointwise
from bayes_shrink.engine.direct import call
from bayes_shrink.engine.sweep import Arrays

_BLOCK = 2**18  # numbers


def log_likelihoods(graph: ModelGraph, variables: Arrays) -> Arrays | None:
    """Evaluate it at draws (chain, draw, ...) of the free variables. None for another family."""
    links, free = Links(graph), graph.model.free_RVs
    lead, found = variables[free[0].name].shape[:2], {}
    given = {rv: variables[rv.name].reshape(-1, *graph.shape(rv)) for rv in free}
    for rv in graph.model.observed_RVs:
        if (term := read_term(rv, links)) is None:
            return None
        shape = np.broadcast_shapes(*map(graph.shape, term.parts))
        evaluate = graph.batch_evaluator([pt.cast(x, "float64") for x in term.parts], given)
        values = np.empty((int(np.prod(lead)), int(np.prod(shape))))
        step = max(1, _BLOCK // max(1, values.shape[1]))
        for block in (slice(k, k + step) for k in range(0, len(values), step)):
            count = len(values[block])
            parts = [
                _by_row(x, shape) for x in evaluate({x: y[block] for x, y in given.items()}, count)
            ]
            values[block] = call(pointwise, term.family, *parts)[0] - term.in_logs * parts[0]
        found[rv.name] = values.reshape(*lead, *shape)
    return found


def _by_row(draws: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Broadcast each draw to ``shape``, and flatten it."""
    padded = np.expand_dims(draws, tuple(range(1, 2 + len(shape) - draws.ndim)))
    return np.broadcast_to(padded, (len(draws), *shape)).reshape(len(draws), -1)
