"""Independent copies of one prior, such as one for each equation, in one set of PyMC variables.

The coefficients are flattened, copy after copy. A hyperparameter becomes a vector over the copies.
"""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.random import Generator
from pymc.distributions.shape_utils import change_dist_size

from bayes_shrink.blocks.stack import within
from bayes_shrink.engine.kernel import Vector
from bayes_shrink.engine.sweep import Arrays
from bayes_shrink.priors.machinery.base import Prior, full_shape
from bayes_shrink.priors.machinery.marks import build_marked


class Copies:
    """Independent copies of a settled prior, whose PyMC variables are built as one set.

    Copy c covers the first ``sizes[c]`` of the coefficients that ``prior`` was settled for.
    """

    def __init__(self, prior: Prior, sizes: Sequence[int]) -> None:
        self.prior, self.sizes = prior, list(sizes)
        self.each = [prior.rearranged(np.arange(size), np.zeros(size, int)) for size in sizes]

    def build(self, name: str, dims: Any, copy_dim: str, unit: Any = None) -> Any:
        """Add the variables of all copies, and return the coefficients at unit scale.

        ``unit`` (copy,) is as in `Prior.build_in_units`. If ``copy_dim`` is the second of two
        ``dims``, each copy is a column, and `to_variables` gives the transposes.
        """
        positions = np.concatenate([np.arange(size) for size in self.sizes])
        copy_of = np.repeat(np.arange(len(self.sizes)), self.sizes)
        if tuple(dims[1:]) == (copy_dim,):
            positions, copy_of = (
                x.reshape(len(self.sizes), -1).T.ravel() for x in (positions, copy_of)
            )
        whole, index = self.prior.rearranged(positions, copy_of), copy_of
        index = index.reshape(full_shape(dims, None))
        with _OneForEachCopy() as nested:
            nested.copy_dim, nested.index = copy_dim, index
            return whole.build_in_units(name, dims, None, 1.0 if unit is None else unit[index])

    def initial_states(self, rng: Generator) -> list[Arrays]:
        """Draw a starting state for each copy."""
        return [x.initial_state(rng, n) for x, n in zip(self.each, self.sizes, strict=True)]

    def to_variables(self, states: Sequence[Arrays], coefs: Sequence[Vector]) -> Arrays:
        """Return the values of the variables, whose last axis runs over all the copies."""
        own = zip(self.each, states, coefs, strict=True)
        parts = [prior.to_variables(state, coef) for prior, state, coef in own]
        rank = coefs[0].ndim
        return {
            name: (np.concatenate if x.ndim == rank else np.stack)([y[name] for y in parts], -1)
            for name, x in parts[0].items()
        }

    def from_variables(self, values: Arrays, units: Vector) -> tuple[list[Arrays], list[Vector]]:
        """The states and the coefficients: the inverse of `to_variables`, for one draw."""
        states, coefs = [], []
        for prior, places, unit in zip(self.each, self._places, units, strict=True):
            own = {k: np.asarray(values[k].ravel()[at]) for k, at in places.items() if k in values}
            state, coef = prior.from_variables(own | {"unit": np.asarray(unit)})
            states.append(state)
            coefs.append(coef)
        return states, coefs

    @cached_property
    def _places(self) -> list[dict[str, int | slice]]:
        """Where each copy's part of each variable lies."""
        places: list[dict[str, int | slice]] = []
        used: dict[str, int] = {}
        states = self.initial_states(np.random.default_rng(0))
        for prior, size, state in zip(self.each, self.sizes, states, strict=True):
            places.append({})
            with np.errstate(all="ignore"):
                variables = prior.to_variables(state, np.ones(size))
            for name, x in variables.items():
                start = used.get(name, 0)
                used[name] = start + x.size
                places[-1][name] = slice(start, used[name]) if x.ndim else start
        return places


def build_by_level(prior: Prior, name: str, dims: tuple[str, ...], scale: Any) -> Any:
    """Build a copy of ``prior`` for each level of the first of two ``dims``, times ``scale``.

    A prior that `Copies` cannot build gets variables for each level apart, which are then stacked.
    """
    count, size = full_shape(dims, None)
    if prior.copies_at_once:
        build = partial(Copies(prior, [size] * count).build, name, dims, dims[0])
        return build_marked(prior, name, build, scale, copies=count)
    model, prefixes = pm.modelcontext(None), [level_prefix(k) for k in range(count)]
    rows = [prior.build_scaled(x + name, dims[1], None, 1.0, scale) for x in prefixes]
    for own in within(prefixes[0], model.named_vars):
        stacked = pt.stack([model[x + own] for x in prefixes])
        labels = model.named_vars_to_dims.get(prefixes[0] + own, [None] * (stacked.ndim - 1))
        pm.Deterministic(own, stacked, dims=(dims[0], *(x or dims[1] for x in labels)))
    return pt.stack(rows)


def level_prefix(index: int) -> str:
    """The prefix of one level's variables, under a prior that is built for each level apart."""
    return f"level{index}_"


class _OneForEachCopy(pm.Model):
    """A nested model, in which a prior that asks for a scalar gets each coefficient's own copy."""

    copy_dim: str
    index: np.ndarray

    def register_rv(self, rv: Any, name: str, **options: Any) -> Any:
        if rv.ndim:
            return super().register_rv(rv, name, **options)
        vector = change_dist_size(rv, (self.dim_lengths[self.copy_dim],))
        return super().register_rv(vector, name, **options | {"dims": (self.copy_dim,)})[self.index]
