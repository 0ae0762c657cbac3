"""``dynamics="random_walk"``: the textbook random walks, without shrinkage of their steps."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
from numpy.random import Generator

from bayes_shrink.blocks.prior_moves import ExtendedProposal
from bayes_shrink.blocks.problem import Scales
from bayes_shrink.data.options import check_choice, listing
from bayes_shrink.engine.kernel import Matrix, Symbolic, Vector, kernel
from bayes_shrink.engine.sweep import Arrays, Symbols, repeat
from bayes_shrink.models.tvp.constants import ConstantSweep, less_constants
from bayes_shrink.models.tvp.form import Moves, Setting
from bayes_shrink.models.tvp.forms.walks import SCALE, Walks, draw_walks, scan_walks, trade_walks
from bayes_shrink.models.tvp.moves.scales import walk_residual
from bayes_shrink.numerics import laws
from bayes_shrink.numerics.laws import Law
from bayes_shrink.priors.machinery.scales import RootInverseGamma

_OVER_THE_SAMPLE = (1.0, 0.05)  # the default prior on T times a variance


class RandomWalk(Walks):
    """Random walks whose variances are inverse gamma, or known."""

    default_prior = "normal"

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self.known, self.unit = _known(self.options["state_sd"], self.terms.names), self.terms.unit
        given = self.options["variance_prior"]
        self.law = (given[0], given[1] * self.shape[0]) if given else _OVER_THE_SAMPLE

    def build(self) -> Any:
        if self.known is not None:
            sd = pm.Data("state_sd", self.known, dims="term")
        else:
            shapes, scales = np.full(self.shape[1], self.law[0]), self.law[1] * self.step**2
            prior = RootInverseGamma(shapes, scales * self.unit**2, math.sqrt(scales) * self.unit)
            sd = prior.build("state_sd", dims="term")
        return self.walks(sd / (self.step * self.unit))

    def moves(self) -> Moves:
        return RandomWalkMoves(self.constants.sweep())

    def data(self, x: Matrix, y: Vector) -> Arrays:
        held = {} if self.known is None else dict.fromkeys(("scans", "trades"), np.asarray(0))
        return super().data(x, y) | {"law": laws.inverse_gamma(*self.law)} | held

    def initial_state(self, rng: Generator, variance: float) -> Arrays:
        scale = np.sqrt(variance / self.shape[1] * rng.lognormal(size=self.shape[1]))
        return super().initial_state(rng, variance) | {SCALE: scale}

    def from_variables(self, values: Arrays) -> Arrays:
        return super().from_variables(values) | self.held(values)

    def held(self, known: Arrays) -> Arrays:
        return {SCALE: known["state_sd"] / (self.step * self.unit)} if "state_sd" in known else {}


def _known(given: Any, names: list[str]) -> Vector | None:
    if isinstance(given, dict):
        for name in given:
            check_choice("A name in state_sd", name, names)
        if absent := [name for name in names if name not in given]:
            raise ValueError(f"state_sd lacks {listing(absent)}. Give 0 for what stays constant.")
        given = [given[name] for name in names]
    if isinstance(given, list) and len(given) != len(names):
        raise ValueError(
            f"state_sd has {len(given)} values for {len(names)} terms: {listing(names)}."
        )
    return None if given is None else np.full(len(names), given, float)


@dataclass(frozen=True)
class RandomWalkMoves:
    """The moves of the scales and the constant parts, all with the walks integrated out."""

    constants: ConstantSweep

    def __call__(
        self, rng: Symbolic, state: Symbols, data: Symbols
    ) -> tuple[Symbolic, Symbols, Symbolic]:
        rng, state, _ = repeat(data["scans"], _scan, rng, state, data)
        scales, proposal = _as_locals(state[SCALE], data["law"])
        rng, state, _ = trade_walks(rng, state, data, scales, proposal.law)
        rng, state = draw_walks(self.constants, rng, state, data)
        rest = less_constants(state, data)
        return rng, state, walk_residual(data["x"], state[SCALE], state["shocks"], rest)


def _scan(rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
    return scan_walks(rng, state, data, *_as_locals(state[SCALE], data["law"]))[:2]


@kernel
def _as_locals(scale: Vector, law: Law) -> tuple[Scales, ExtendedProposal]:
    """Present each scale as the root of its own local variance, with nothing to propose."""
    none = np.zeros(scale.size)
    proposal = ExtendedProposal(none, none.copy(), law.copy(), np.empty(0, np.bool_), np.empty(0))
    return Scales(1.0, scale * scale), proposal
