"""The sweep of a composed model: the scalars, the working form, each prior's block, the effects.

Each prior's state and data have a `prefix`. Its coefficients are in units of its scale, and its
block sees a weighted regression whose error variance is known to be 1.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayes_shrink.blocks.block import Block, pick
from bayes_shrink.blocks.stack import with_prefix, within
from bayes_shrink.blocks.weighted import weigh_and_compress
from bayes_shrink.compose import tape, working
from bayes_shrink.compose.arrays import Effects, Rows, Slopes, System
from bayes_shrink.compose.correction import count_rows, draw_effects
from bayes_shrink.compose.projection import (
    Projection,
    follow,
    in_units,
    project,
    section,
    with_section,
    without_gram,
)
from bayes_shrink.compose.slices import Reach, Shrunk, move_scalars
from bayes_shrink.engine.kernel import Symbolic, Vector, kernel
from bayes_shrink.engine.sweep import Symbols, repeat

_ONE = pt.constant(np.float64(1.0))
_PARTS = {"rows_": Rows, "effects_": Effects, "slopes_": Slopes}


def prefix(index: int) -> str:
    """What the names of one prior's entries begin with."""
    return f"prior{index}_"


def read_system(data: dict[str, Any]) -> System:
    """Gather the `System` from a sweep's data."""
    return System(*(pick(kind, within(start, data)) for start, kind in _PARTS.items()))


@dataclass(frozen=True)
class ComposedSweep:
    """One sweep over all that a `Plan` gives to Gibbs."""

    blocks: tuple[Block, ...]
    compresses: tuple[bool, ...]
    """Whether each block gets a Gram matrix, or the weighted rows themselves."""

    def __call__(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
        own = [within(prefix(k), state) for k in range(len(self.blocks))]
        system, stand_in = read_system(data), pick(working.StandIn, within("stand_in_", state))
        rng, moved = self._move_scalars(rng, state, data, own)
        memory, a, unit = moved.memory, moved.effects, moved.unit

        rng, form, residual = working.augment(rng, system, memory, stand_in, moved.linear)
        counts = count_rows(system.rows, memory, form, state["age"], data["tuning"])
        for k, block in enumerate(self.blocks):
            given = within(prefix(k), data) | counts._asdict() | {"tuning": data["tuning"]}
            before = section(unit, given["start"], own[k]["coef"])
            scales = working.scaled(given["scale"], memory, given["ones"])
            rng, projection = _projection(rng, own[k], data, memory, form, given["start"])
            if self.compresses[k]:
                columns, y = in_units(projection.columns, scales, residual, before)
                problem, rest = weigh_and_compress(
                    columns, y, form.weights, data["conjugate"], before
                )
            else:
                problem, rest = without_gram(
                    projection.columns, scales, residual, before, form.weights
                )
            kept = with_prefix("projected_", projection._asdict())
            entries = {name: x for name, x in own[k].items() if name not in kept} | {
                "coef": before,
                "residual": rest,
                "noise": data["noise"],
                "global_variance": _entry(moved.global_variance, given["index"]),
            }
            rng, own[k] = block(rng, entries, given | problem._asdict())
            residual, a = follow(projection, scales, before, own[k]["coef"], residual, a)
            unit = with_section(unit, given["start"], own[k]["coef"], _ONE)
            state = state | with_prefix(prefix(k), own[k] | kept)

        rng, a, linear, batch = draw_effects(
            rng, system, memory, form, counts, residual, a, state["batch"], data["tuning"]
        )
        state = state | {
            "scalars": moved.scalars,
            "widths": moved.widths,
            "effects": a,
            "batch": batch,
            "unit": unit,
            "coefficients": working.scaled(system.slopes.scale, memory, unit),
            "constrained": working.scaled(data["constrained"], memory, data["ones"]),
        }
        tuned = {name: x for name, x in state.items() if name.startswith(("stand_in_", "age"))}
        seen = system.rows._asdict() | {"memory": memory, "linear": linear}
        rng, tuned, _ = repeat(data["tuning"], _learn, rng, tuned, seen)
        return rng, state | tuned

    def _move_scalars(
        self, rng: Symbolic, state: Symbols, data: Symbols, own: list[Symbols]
    ) -> tuple[Symbolic, Any]:
        """Bring each prior's variances up to date in ``own``, and then make the slice steps."""
        variance, global_variance = data["no_variance"], data["no_global_variance"]
        for k, block in enumerate(self.blocks):
            given, factor = within(prefix(k), data), own[k]["global_variance"]
            global_variance = with_section(global_variance, given["index"], data["one"], factor)
            if (moves := block.prior_moves()) is not None:
                rng, own[k] = moves.begin(rng, own[k], given, own[k]["coef"])
                variance = with_section(variance, given["start"], own[k]["local"], factor)
        instructions, reach = pick(tape.Tape, within("tape_", data)), within("reach_", data)
        fixed = (data[name] for name in Shrunk._fields[3:])
        return move_scalars(
            rng,
            read_system(data),
            instructions,
            pick(Reach, reach),
            pick(working.StandIn, within("stand_in_", state)),
            Shrunk(state["unit"], variance, global_variance, *fixed),
            tape.evaluate(instructions, data["memory"], reach["cells"], state["scalars"]),
            state["effects"],
            state["widths"],
            data["tuning"],
        )


def _projection(
    rng: Symbolic, own: Symbols, data: Symbols, memory: Symbolic, form: Symbolic, start: Symbolic
) -> tuple[Symbolic, Projection]:
    """A prior's `Projection`: a new one while tuning or if a design changes, or else the last."""

    def again(rng: Symbolic, state: Symbols, given: Symbols) -> tuple[Symbolic, Symbols]:
        arguments = given["memory"], pick(working.Working, given), given["start"], given["like"]
        return rng, project(read_system(given), *arguments)._asdict()

    given = {k: x for k, x in data.items() if k.startswith(tuple(_PARTS))} | form._asdict()
    given |= {"memory": memory, "start": start, "like": own["coef"]}
    times = _larger(data["tuning"], data["design_changes"])
    rng, state, _ = repeat(times, again, rng, within("projected_", own), given)
    return rng, Projection(**state)


def _learn(rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
    before = pick(working.StandIn, within("stand_in_", state))
    new, age = working.learn(pick(Rows, data), data["memory"], before, data["linear"], state["age"])
    return rng, with_prefix("stand_in_", new._asdict()) | {"age": age}


@kernel
def _entry(values: Vector, index: int) -> float:
    return float(values[index])


@kernel
def _larger(first: int, second: int) -> int:
    return max(first, second)
