"""What a sweep is, and how it is looped and compiled."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
import pytensor.tensor as pt
from numpy.random import Generator
from numpy.typing import NDArray
from pytensor.scan.op import Scan, ScanInfo
from pytensor.tensor.random.type import random_generator_type

from bayes_shrink.engine.kernel import Symbolic
from bayes_shrink.engine.link import COMPILING, OPTIONAL, Linked, link, plain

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

    This builds the Op behind ``pytensor.scan`` directly. That function stores the history of the
    whole state and leaves it to graph rewrites to drop it, which is slow in every new process.

    If it is ``optional``, and ``times`` is an entry of the data, a fit in which that is zero does
    not compile the loop's kernels. That suits an option of a model, but not a shape of the data.
    """
    inner_rng = rng.type()
    inner_state = {name: value.type() for name, value in state.items()}
    inner_data = {name: value.type() for name, value in data.items()}
    next_rng, next_state = sweep(inner_rng, dict(inner_state), inner_data)
    loop = Scan(
        [inner_rng, *inner_state.values(), *inner_data.values()],
        [*(next_state[name] for name in record), next_rng, *(next_state[name] for name in state)],
        ScanInfo(
            n_seqs=0,
            mit_mot_in_slices=(),
            mit_mot_out_slices=(),
            mit_sot_in_slices=(),
            sit_sot_in_slices=(),
            n_nit_sot=len(record),
            n_untraced_sit_sot=1 + len(state),
            n_non_seqs=len(data),
            as_while=False,
        ),
        name=OPTIONAL if optional else None,
    )
    outputs = iter(loop(times, rng, *state.values(), *[times] * len(record), *data.values()))
    history = {name: next(outputs) for name in record}
    return next(outputs), dict(zip(state, outputs, strict=True)), history


@dataclass(frozen=True)
class Sampler:
    """A sweep with its numbers. It can be pickled, and run from many threads at once."""

    sweep: Sweep
    data: Arrays
    record: tuple[str, ...]
    """The parts of the state that make up a draw."""
    apart: str | None = None
    """Set if the model falls into independent parts: the entry of ``data`` that lists them. Every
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
        data = self._data(thin, tuning)
        outputs = self._linked(state)(draws, rng, *_plain(state), *_plain(data))
        return (
            dict(zip(state, map(np.asarray, outputs[: len(state)]), strict=True)),
            dict(zip(self.record, outputs[len(state) :], strict=True)),
        )

    def compile(self, state: Arrays, cores: int = 1) -> None:
        """Make the loop ready: from memory, from the disk cache, or anew on up to ``cores``."""
        arguments = 0, np.random.default_rng(0), *_plain(state), *_plain(self._data(1, False))
        self._linked(state).prepare(arguments, cores)

    def _linked(self, state: Arrays) -> Linked:
        data = self._data(1, False)
        key = (self.sweep, self.record, _layout(state), _layout(data))
        with COMPILING:
            if key not in _compiled:
                _compiled[key] = _link(self.sweep, state, data, self.record)
        return _compiled[key]

    def _data(self, thin: int, tuning: bool) -> Arrays:
        return self.data | {"thin": np.asarray(thin), "tuning": np.asarray(int(tuning))}


_compiled: dict[Any, Linked] = {}


def _layout(arrays: Mapping[str, NDArray[Any]]) -> tuple[tuple[str, str, int], ...]:
    return tuple((name, value.dtype.char, value.ndim) for name, value in arrays.items())


def _plain(arrays: Arrays) -> list[Any]:
    return [plain(x) for x in arrays.values()]


def _symbols(arrays: Arrays) -> Symbols:
    return {
        name: pt.tensor(name, dtype=value.dtype.name, shape=(None,) * value.ndim)
        for name, value in arrays.items()
    }


def _link(sweep: Sweep, state: Arrays, data: Arrays, record: Sequence[str]) -> Linked:
    def thinned(rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
        return repeat(data["thin"], sweep, rng, state, data)[:2]

    draws, rng = pt.lscalar("draws"), random_generator_type("rng")
    first, given = _symbols(state), _symbols(data)
    _, last, history = repeat(draws, thinned, rng, first, given, record)
    return link([draws, rng, *first.values(), *given.values()], [*last.values(), *history.values()])
