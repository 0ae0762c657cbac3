"""What a sweep is, and how it is looped and compiled."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
import pytensor.tensor as pt
from numpy.random import Generator
from numpy.typing import NDArray
from pytensor.tensor.random.type import random_generator_type

from bayes_shrink.engine.kernel import Symbolic
from bayes_shrink.engine.link import Linked, link, plain
from bayes_shrink.engine.loop import Loop
from bayes_shrink.engine.native import COMPILING

Arrays = dict[str, NDArray[Any]]
Symbols = dict[str, Symbolic]


class Sweep(Protocol):
    """One Markov transition, written as a PyTensor graph.

    A sweep is hashable and holds structure alone. Every number, shapes included, arrives in
    ``state`` or ``data``, so that equal sweeps share one compiled function. ``data["tuning"]`` is 1
    while the sweep may adapt itself, and 0 after that.
    """

    def __call__(self, rng: Symbolic, state: Symbols, data: Symbols, /) -> tuple[Symbolic, Symbols]:
        """Return the advanced generator and the next state."""


def repeat(
    times: Symbolic,
    sweep: Sweep,
    rng: Symbolic,
    state: Symbols,
    data: Symbols,
    record: Sequence[str] = (),
    optional: bool = False,
) -> tuple[Symbolic, Symbols, Symbols]:
    """Loop ``sweep``. Returns the generator, the last state and the history of ``record``.

    If it is ``optional``, and ``times`` is an entry of the data, a fit in which that is zero does
    not compile the loop's kernels. That suits an option of a model, but not a shape of the data.
    """
    inner_rng = rng.type()
    inner_state = {name: value.type() for name, value in state.items()}
    inner_data = {name: value.type() for name, value in data.items()}
    next_rng, next_state = sweep(inner_rng, dict(inner_state), inner_data)
    loop = Loop(
        [inner_rng, *inner_state.values()],
        list(inner_data.values()),
        [next_rng, *(next_state[name] for name in state)],
        [1 + list(state).index(name) for name in record],
        optional,
    )
    rng, *outputs = loop(times, rng, *state.values(), *data.values(), return_list=True)
    last, history = outputs[: len(state)], outputs[len(state) :]
    return rng, dict(zip(state, last, strict=True)), dict(zip(record, history, strict=True))


@dataclass(frozen=True)
class Sampler:
    """A sweep with its numbers. It can be pickled, and run from many threads at once."""

    sweep: Sweep
    data: Arrays
    record: tuple[str, ...]
    """The parts of the state that make up a draw."""
    apart: str | None = None
    """The entry of ``data`` that lists the model's independent parts, if it has such. Every
    array of the state then has a leading axis over the parts."""

    def split(self, state: Arrays) -> list[tuple["Sampler", Arrays]]:
        """A sampler and a state for each part, which may then run at the same time."""
        if self.apart is None:
            return [(self, state)]
        parts = self.data[self.apart]
        return [
            (
                replace(self, data=self.data | {self.apart: parts[k : k + 1]}, apart=None),
                {name: values[k : k + 1] for name, values in state.items()},
            )
            for k in range(parts.size)
        ]

    def run(
        self, rng: Generator, state: Arrays, draws: int, *, thin: int = 1, tuning: bool = False
    ) -> tuple[Arrays, Arrays]:
        """Advance ``rng`` in place by ``draws * thin`` sweeps; return the state and the draws."""
        outputs = self._linked(state)(*self.arguments(rng, state, draws, thin, tuning))
        return (
            dict(zip(state, map(np.asarray, outputs[: len(state)]), strict=True)),
            dict(zip(self.record, outputs[len(state) :], strict=True)),
        )

    def compile(self, state: Arrays, cores: int = 1) -> None:
        """Make the loop ready: from memory, from the disk cache, or anew on up to ``cores``."""
        self._linked(state).prepare(self.arguments(np.random.default_rng(0), state, 0), cores)

    def graph(self, state: Arrays) -> tuple[list[Symbolic], list[Symbolic]]:
        """The loop's inputs, which take `arguments`, and its outputs: the state, then the draws."""

        def thinned(rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
            return repeat(data["thin"], self.sweep, rng, state, data)[:2]

        draws, rng = pt.lscalar("draws"), random_generator_type("rng")
        first, given = _symbols(state), _symbols(self._data(1, False))
        _, last, history = repeat(draws, thinned, rng, first, given, self.record)
        return [draws, rng, *first.values(), *given.values()], [*last.values(), *history.values()]

    def arguments(
        self, rng: Generator, state: Arrays, draws: int, thin: int = 1, tuning: bool = False
    ) -> list[Any]:
        """The values of the inputs of `graph`."""
        return [draws, rng, *map(plain, [*state.values(), *self._data(thin, tuning).values()])]

    def _linked(self, state: Arrays) -> Linked:
        data = self._data(1, False)
        key = (self.sweep, self.record, _layout(state), _layout(data))
        with COMPILING:
            if key not in _compiled:
                _compiled[key] = link(*self.graph(state))
        return _compiled[key]

    def _data(self, thin: int, tuning: bool) -> Arrays:
        return self.data | {"thin": np.asarray(thin), "tuning": np.asarray(int(tuning))}


_compiled: dict[Any, Linked] = {}


def _layout(arrays: Mapping[str, NDArray[Any]]) -> tuple[tuple[str, str, int], ...]:
    return tuple((name, value.dtype.char, value.ndim) for name, value in arrays.items())


def _symbols(arrays: Arrays) -> Symbols:
    return {
        name: pt.tensor(name, dtype=value.dtype.name, shape=(None,) * value.ndim)
        for name, value in arrays.items()
    }
