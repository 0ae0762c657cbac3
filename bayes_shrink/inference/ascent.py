"""Run a step that never lowers its objective, sped up by SQUAREM (Varadhan and Roland 2008)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from bayes_shrink.engine.kernel import Vector
from bayes_shrink.inference.progress import ChainProgress
from bayes_shrink.inference.settings import Settings

T = TypeVar("T")
_ROUNDING = 1e-11  # relative to the objective


class Step(NamedTuple, Generic[T]):
    """The outcome of one step from any point: a valid ``result``, its objective, the next point."""

    following: Vector
    objective: float
    result: T
    shortcut: Vector | None = None
    """A bolder point to go on from, which may be worse."""

    @property
    def aim(self) -> Vector:
        """The point to extrapolate from: ``shortcut`` if there is one, or else ``following``."""
        return self.following if self.shortcut is None else self.shortcut


@dataclass
class Ascent(Generic[T]):
    """The state of one optimisation: its last step, and the objective after each kept step."""

    last: Step[T]
    trace: list[float]
    converged: bool = False


class Monitor(ChainProgress):
    """Counts steps on a progress bar, and remembers Ctrl-C, so that later runs end at once."""

    def __init__(self, settings: Settings) -> None:
        if settings.tune < 3:
            raise ValueError(f"Here tune is the most steps to make: {settings.tune} is too few.")
        super().__init__(1, None, enabled=settings.progressbar, label="Steps")
        self.limit, self.interrupted, self._rounds = settings.tune, False, 0

    def running(self, steps: int) -> bool:
        """Whether a run that has made so many steps may go on."""
        self._rounds += 1
        self.update(0, self._rounds, "optimising")
        return steps < self.limit and not self.interrupted


def ascend(
    step: Callable[[Vector], Step[T]], start: Vector, monitor: Monitor, tolerance: float
) -> Ascent[T]:
    """Iterate ``step`` until a round of two steps and a leap gains less than ``tolerance``."""
    first = step(start)
    ascent, longest = Ascent(first, [first.objective]), 4.0

    def keep(new: Step[T]) -> None:
        if not 0 < ascent.last.objective - new.objective < _ROUNDING * max(abs(new.objective), 1):
            ascent.last = new
            ascent.trace.append(new.objective)

    def advance(old: Step[T]) -> Step[T]:
        bold = None if old.shortcut is None else _try(step, old.shortcut, 1)
        return bold if bold and bold.objective > old.objective else step(old.following)

    try:
        while not ascent.converged and monitor.running(len(ascent.trace) + 1):
            origin = ascent.last
            keep(one := advance(origin))
            keep(two := advance(one))
            move = one.aim - origin.aim
            bend = two.aim - one.aim - move
            length = min(longest, np.linalg.norm(move) / max(np.linalg.norm(bend), 1e-300))
            if length > 1 and monitor.running(len(ascent.trace)):
                leap = _try(step, origin.aim + 2 * length * move + length**2 * bend, 2)
                if leap is not None and leap.objective > two.objective:
                    keep(leap)
                    longest *= 4.0 if length == longest else 1.0
                else:
                    longest = max(length / 4, 2.0)
            ascent.converged = abs(ascent.last.objective - origin.objective) < tolerance
    except KeyboardInterrupt:
        monitor.interrupted = True
    return ascent


def _try(step: Callable[[Vector], Step[T]], point: Vector, steps: int) -> Step[T] | None:
    """Take one or two ``steps`` from an extrapolated point, or return None if they overflow.

    A leap lands roughly, so it may need the second step before it is judged.
    """
    try:
        with np.errstate(all="ignore"):
            result = step(point if steps == 1 else step(point).aim)
    except (ArithmeticError, ValueError):
        return None
    return result if np.isfinite([result.objective, *result.following]).all() else None


def best_of(ascents: list[Ascent[T]]) -> Ascent[T]:
    """The ascent that reached the highest objective."""
    return max(ascents, key=lambda ascent: ascent.last.objective)
