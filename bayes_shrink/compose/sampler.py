"""A composed model's Gibbs side: its sampler, and the map from its state to PyMC's variables."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator
from pytensor.graph.basic import Variable

from bayes_shrink.blocks.block import Block, as_arrays
from bayes_shrink.blocks.linear.sweep import LinearSweep
from bayes_shrink.blocks.stack import with_prefix, within
from bayes_shrink.compose.assembly import assemble
from bayes_shrink.compose.correction import CorrectedSweep
from bayes_shrink.compose.marked import Marked
from bayes_shrink.compose.plan import Plan
from bayes_shrink.compose.recognition import check_data
from bayes_shrink.compose.recorder import ONE
from bayes_shrink.compose.start import Start
from bayes_shrink.compose.sweep import ComposedSweep, prefix
from bayes_shrink.compose.transforms import transform_of
from bayes_shrink.data.options import listing
from bayes_shrink.engine.kernel import Vector
from bayes_shrink.engine.sweep import Arrays, Sampler
from bayes_shrink.families.rows import COUNT
from bayes_shrink.numerics import laws

_SMALL = 40  # coefficients, up to which a Gram matrix costs little
_OFTEN = 0.5  # joint draws in a sweep


@dataclass(frozen=True)
class _Copy:
    """One copy of a prior, whose coefficients are ``start`` to ``start + size`` among all."""

    marked: Marked
    number: int
    start: int
    size: int

    @cached_property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        """The shape of each of the prior's variables in one draw, by its suffix."""
        prior = self.marked.prior
        with np.errstate(all="ignore"):
            state = prior.initial_state(np.random.default_rng(0), self.size)
            return {
                k: np.shape(x) for k, x in prior.to_variables(state, np.ones(self.size)).items()
            }

    def initial_state(self, rng: Generator) -> Arrays:
        state = self.marked.prior.initial_state(rng, self.size)
        fixed = self.marked.fixed
        return state | {"global_variance": fixed["global"] ** 2} if fixed else state

    def from_variables(self, values: Arrays) -> tuple[Arrays, Vector]:
        name, copies = self.marked.name, self.marked.copies
        own = {
            suffix: values[f"{name}_{suffix}"].reshape(copies, *shape)[self.number, ...]
            for suffix, shape in self.shapes.items()
            if f"{name}_{suffix}" in values
        }
        return self.marked.prior.from_variables(own | self.marked.fixed | {"unit": np.ones(())})


class ComposedGibbs:
    """The sampler of all that a `Plan` gives to Gibbs, for the data that the model holds now."""

    def __init__(self, plan: Plan) -> None:
        check_data(plan.part)
        self.plan, self.graph, self.model = plan, plan.part.graph, plan.part.graph.model
        self.numbers = numbers = assemble(plan)
        self.copies = [
            _Copy(x, k, int(own[0]), own.size)
            for x in plan.part.priors
            for k, own in enumerate(numbers.columns[x.coefficients].reshape(x.copies, -1))
        ]
        self._start = Start(numbers.system, numbers.memory)
        if not np.isfinite(self._start.draw_effects(np.random.default_rng(0))[0]).all():
            raise ValueError(
                f"The data cannot tell {listing([rv.name for rv in plan.part.effects])} apart, and "
                "their priors are too flat to do so. Give them proper priors of a sensible width."
            )
        self._regressions = [self._start.regression(x.start, x.size) for x in self.copies]
        blocks, compresses, data = zip(*map(self._plan_block, range(len(self.copies))), strict=True)
        self.blocks: tuple[Block, ...] = blocks
        own = [
            prefix(k) + name
            for k, copy in enumerate(self.copies)
            for name in ("coef", *copy.initial_state(np.random.default_rng(0)))
        ]
        record = ("effects", "coefficients", "constrained", *own)
        self.sampler = Sampler(ComposedSweep(blocks, compresses), self._data(data), record)

    def initial_state(self, rng: Generator) -> Arrays:
        numbers, (effects, unexplained) = self.numbers, self._start.draw_effects(rng)
        state = self._start.untuned() | {
            "scalars": numbers.memory[numbers.reach.cells],
            "constrained": numbers.memory[numbers.constrained],
            "widths": np.full(numbers.reach.cells.size, 2.0),
            "effects": effects,
            "batch": np.asarray(np.clip(effects.size, 1.0, 8.0)),
            "unit": np.zeros(numbers.system.slopes.scale.size),
            "coefficients": np.zeros(numbers.system.slopes.scale.size),
        }
        for k, copy in enumerate(self.copies):
            own = copy.initial_state(rng)
            projection, problem = self._regressions[k]
            length = problem.norms @ own.get("local", np.zeros(copy.size))
            if self.sampler.data[prefix(k) + "global_law"].size and length * unexplained > 0:
                # Start where the prior could explain y, as a regression does.
                own["global_variance"] = np.asarray(rng.lognormal(1.0) * unexplained / length)
            own |= {"coef": np.zeros(copy.size)} | self.blocks[k].untuned(copy.size)
            own |= with_prefix("projected_", projection._asdict())
            state |= with_prefix(prefix(k), own)
        return state

    def to_variables(self, draws: Arrays) -> Arrays:
        """The variables that the sweep moves, and the deterministic ones if it moves all."""
        lead, values = draws["effects"].shape[:-1], self._free_variables(draws)
        values |= self._split(draws["constrained"], self.plan.scalars.variables)
        if (derived := self.model.deterministics) and not self.plan.left:
            given = self._leaves(values, draws["coefficients"], lead)
            results = self._derive(given, int(np.prod(lead)))
            values |= {
                x.name: y.reshape((*lead, *y.shape[1:]))
                for x, y in zip(derived, results, strict=True)
            }
        return values

    def to_statistics(self, draws: Arrays) -> Arrays:
        statistics = {}
        for x in self.plan.part.priors:
            own = [
                within(prefix(k), draws) for k, copy in enumerate(self.copies) if copy.marked is x
            ]
            if "probability" in own[0]:
                values = np.concatenate([each["probability"] for each in own], axis=-1)
                shape = (*values.shape[:-1], *self.graph.shape(x.coefficients))
                statistics[f"{x.name}_included_probability"] = values.reshape(shape).astype(
                    np.float32
                )
        return statistics

    def to_point(self, state: Arrays) -> Arrays:
        """The values in a PyMC point of the variables that the sweep moves."""
        values, to_value = self._free_variables(state), self.model.rvs_to_values
        point = self._split(state["scalars"], [to_value[rv] for rv in self.plan.scalars.variables])
        for rv, transform in self._transforms.items():
            point[to_value[rv].name] = transform.forward(values[rv.name])
        return point

    def from_point(self, point: Arrays, state: Arrays) -> Arrays:
        """The state at a PyMC point, tuned as ``state`` is."""
        to_value, empty = self.model.rvs_to_values, np.empty(0)
        values = {
            rv.name: transform.backward(point[to_value[rv].name])
            for rv, transform in self._transforms.items()
        }
        scalars = [np.ravel(point[to_value[rv].name]) for rv in self.plan.scalars.variables]
        effects = [np.ravel(values[rv.name]) for rv in self.plan.part.effects]
        state = state | {
            "scalars": np.hstack([empty, *scalars]),
            "effects": np.hstack([empty, *effects]),
        }
        for k, copy in enumerate(self.copies):
            own, coef = copy.from_variables(values)
            state |= with_prefix(prefix(k), own | {"coef": coef})
        return state | {
            "unit": np.hstack([state[f"{prefix(k)}coef"] for k in range(len(self.copies))])
        }

    def sampler_at(self, point: Arrays) -> Sampler:
        """The sampler, given the values in ``point`` of the variables that PyMC moves."""
        if not self.numbers.given:
            return self.sampler
        known: dict[Variable, Any] = {x: point[x.name] for x in self.model.value_vars}
        for rv, evaluate in self._constrain.items():
            (known[rv],) = evaluate(known)
        memory = self.numbers.memory.copy()
        for cells, values in zip(self.numbers.given.values(), self._given(known), strict=True):
            memory[cells] = values
        return replace(self.sampler, data=self.sampler.data | {"memory": memory})

    def _plan_block(self, k: int) -> tuple[Block, bool, Arrays]:
        """The block of one copy, whether it wants a Gram matrix, and its data."""
        copy, system = self.copies[k], self.numbers.system
        block, rows = copy.marked.prior.block(), system.rows.family
        if counts := bool(np.any(rows == COUNT)):
            moves = block.prior_moves()
            assert moves is not None, "recognition refuses other priors"
            block = CorrectedSweep(moves)
        elif (
            isinstance(block, LinearSweep)
            and _is_wide(copy.size, rows.size)
            and block.independent_locals()
        ):
            # A joint draw would need a new Gram matrix each time, so scans do better, as if sparse.
            block = replace(block, hints=block.hints._replace(dense=False))
        plan = block.plan(self._regressions[k][1], 0)
        data = plan | copy.marked.prior.gibbs_data() | {"noise_law": laws.fixed()}
        data |= {"global_law": laws.fixed()} if copy.marked.fixed else {}
        data |= {
            "start": np.asarray(copy.start),
            "index": np.asarray(k),
            "ones": np.ones(copy.size),
        }
        data["scale"] = system.slopes.scale[copy.start : copy.start + copy.size]
        return block, not counts and wants_gram(plan, copy.size, rows.size), data

    def _data(self, own: tuple[Arrays, ...]) -> Arrays:
        numbers, size = self.numbers, self.numbers.system.slopes.scale.size
        _, effects, slopes = numbers.system
        parts = numbers.system._asdict() | {"tape": numbers.tape, "reach": numbers.reach}
        data: Arrays = {}
        for name, part in parts.items():
            data |= with_prefix(f"{name}_", as_arrays(part))
        data = {k: x.astype(np.int64) if x.dtype.kind == "i" else x for k, x in data.items()}
        global_laws, compensates = np.zeros((len(own), laws.LENGTH)), np.zeros(len(own), bool)
        for k, (copy, entries) in enumerate(zip(self.copies, own, strict=True)):
            data |= with_prefix(prefix(k), entries)
            if copy.marked.prior.block().plain_mixture and entries["global_law"].size:
                global_laws[k], compensates[k] = entries["global_law"], True
        return data | {
            "memory": numbers.memory,
            "design_changes": np.asarray(int(np.any(effects.at != ONE) or slopes.at.size > 0)),
            "constrained": numbers.constrained,
            "ones": np.ones(numbers.constrained.size),
            "one": np.ones(1),
            "bounds": np.array([*(copy.start for copy in self.copies), size]),
            "global_law": global_laws,
            "compensates": compensates,
            "no_variance": np.zeros(size),
            "no_global_variance": np.ones(len(own)),
            "noise": np.ones(()),
            "conjugate": np.asarray(False),
        }

    def _free_variables(self, draws: Arrays) -> Arrays:
        """The effects, and the priors' own variables."""
        lead = draws["effects"].shape[:-1]
        values = self._split(draws["effects"], self.plan.part.effects)
        parts: dict[str, list[Any]] = {}
        for k, copy in enumerate(self.copies):
            own = within(prefix(k), draws)
            for suffix, x in copy.marked.prior.to_variables(own, own["coef"]).items():
                parts.setdefault(f"{copy.marked.name}_{suffix}", []).append(x)
        for name, shape in self._own_shapes.items():
            values[name] = np.stack(parts[name], len(lead)).reshape((*lead, *shape))
        return values

    def _split(self, values: Any, variables: list[Variable]) -> Arrays:
        """Cut the last axis into the shapes of ``variables``, by their names."""
        found, start = {}, 0
        for x in variables:
            shape = self.graph.shape(x)
            stop = start + int(np.prod(shape))
            found[x.name], start = (
                values[..., start:stop].reshape((*values.shape[:-1], *shape)),
                stop,
            )
        return found

    def _leaves(
        self, values: Arrays, coefficients: Any, lead: tuple[int, ...]
    ) -> dict[Variable, Any]:
        given = {rv: values[rv.name] for rv in self.model.free_RVs}
        for x in self.plan.part.priors:
            given[x.coefficients] = coefficients[..., self.numbers.columns[x.coefficients]]
        return {x: y.reshape(-1, *y.shape[len(lead) :]) for x, y in given.items()}

    @cached_property
    def _transforms(self) -> dict[Variable, Any]:
        """The transform of each effect, and of each of the priors' own variables."""
        linear = (rv for rv in self.plan.taken if rv not in self.plan.scalars.variables)
        return {rv: transform_of(self.model, rv) for rv in linear}

    @cached_property
    def _own_shapes(self) -> dict[str, tuple[int, ...]]:
        return {rv.name: self.graph.shape(rv) for x in self.plan.part.priors for rv in x.own}

    @cached_property
    def _derive(self) -> Callable[..., Any]:
        leaves = {*self.model.free_RVs, *self.plan.part.variables}
        return self.graph.batch_evaluator(list(self.model.deterministics), leaves)

    @cached_property
    def _constrain(self) -> dict[Variable, Callable[..., Any]]:
        inputs = {*self.model.value_vars, *self.plan.left}
        return {
            rv: self.graph.evaluator([self.graph.constrained(rv)], inputs) for rv in self.plan.left
        }

    @cached_property
    def _given(self) -> Callable[..., Any]:
        return self.graph.evaluator(list(self.numbers.given), set(self.plan.left))


def wants_gram(plan: Arrays, size: int, rows: int) -> bool:
    """Whether a Gram matrix repays being formed in every sweep, as it does for joint draws."""
    return bool(size < rows and (not _is_wide(size, rows) or plan.get("joint_draws", 1) >= _OFTEN))


def _is_wide(size: int, rows: int) -> bool:
    """Whether the coefficients are fewer than the rows, but make a Gram matrix dear."""
    return max(_SMALL, rows / 4) < size < rows
