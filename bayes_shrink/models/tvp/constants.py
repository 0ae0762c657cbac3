"""The coefficients' constant parts: wide normals for the unshrunk, and a prior for the rest."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.random import Generator

from bayes_shrink.blocks.block import Block
from bayes_shrink.blocks.compress import compress
from bayes_shrink.blocks.stack import with_prefix, within
from bayes_shrink.blocks.statespace.kalman import Gains, StateSpace, whiten
from bayes_shrink.blocks.weighted import residuals, weigh_and_compress
from bayes_shrink.engine.kernel import Matrix, Symbolic, Vector
from bayes_shrink.engine.sweep import Arrays, Symbols, repeat
from bayes_shrink.models.tvp.form import Setting
from bayes_shrink.models.tvp.shrunk import PartPrior
from bayes_shrink.models.tvp.terms import Array
from bayes_shrink.priors.continuous.gaussian import Normal
from bayes_shrink.priors.machinery.predictors import Predictors

PREFIX = "constant_"


class Constants:
    """The constant part of each term's coefficient, with its prior.

    Without a prior, the shrunk terms have no constant part. ``constant_coef`` holds the terms at
    ``places``, unshrunk first, in units of ``sd``.
    """

    def __init__(self, setting: Setting) -> None:
        terms, design, _, prior = setting
        self.terms, self.unshrunk = terms, int(np.sum(~terms.shrunk))
        under = terms.shrunk & (prior is not None)
        self.places = np.r_[np.flatnonzero(~terms.shrunk), np.flatnonzero(under)]
        self.sd = np.where(terms.shrunk, 1.0, terms.wide)[self.places]
        names, x = np.array(terms.names), terms.inside(design.X, design.y)[0]
        over = Predictors(names[under].tolist(), design.terms, names[~under].tolist(), x[:, under])
        chosen = prior if prior is not None and under.any() else Normal(1.0)
        self.part = PartPrior(chosen, "beta_constant", PREFIX, over, setting.n_obs)

    def build(self) -> Any:
        """Add the variables, and return each term's constant part, in the units of `Terms`."""
        parts = [pm.Normal("intercept_raw")[None]] if self.terms.intercept else []
        if self.unshrunk > self.terms.first:
            parts.append(pm.Normal("beta_kept_raw", dims="kept_predictor"))
        if self.part.size:
            parts.append(self.part.build((self.terms.shrunk_dim,)))
        whole = pt.zeros(self.terms.unit.size)
        if parts:
            whole = whole[self.places].set(self.sd * pt.concatenate(parts))
        for name, value in self.terms.named(whole, "_constant").items():
            if name.startswith("intercept"):
                pm.Deterministic(name, value)
            elif self.places.size > self.terms.first:
                pm.Deterministic(name, value, dims="predictor")
        return whole

    def sweep(self) -> "ConstantSweep":
        """The move that `data` and `initial_state` are for."""
        return ConstantSweep(self.part.prior.block())

    def data(self, x: Matrix, y: Vector) -> Arrays:
        """The regressors, the block's plan and the prior's hyperparameters."""
        columns = x[:, self.places] * self.sd
        own = {"regressors": columns.T.copy(), "moves": np.asarray(int(self.places.size > 0))}
        own |= plan_block(self.part.prior.block(), columns if columns.size else x, y, self.unshrunk)
        return with_prefix(PREFIX, own) | self.part.data()

    def initial_state(self, rng: Generator, variance: float) -> Arrays:
        """Draw a starting state. A coefficient that would explain y has this ``variance``."""
        own = {"coef": np.zeros(self.places.size)} | self.part.prior.block().untuned(self.part.size)
        return with_prefix(PREFIX, own) | self.part.initial_state(
            rng, variance / max(1, self.sd.size)
        )

    def record(self) -> list[str]:
        """The names in the state that `to_variables` reads."""
        return [f"{PREFIX}coef", *self.part.record()]

    def whole(self, coef: Array) -> Array:
        """Spread ``constant_coef`` over all terms, in the units of `Terms`."""
        whole = np.zeros((*coef.shape[:-1], self.terms.unit.size))
        whole[..., self.places] = coef * self.sd
        return whole

    def unshrunk_variables(self, whole: Array) -> Arrays:
        """The values of all variables that `build` made, except the prior's own."""
        raw = whole[..., self.places] / self.sd
        values = {"beta_kept_raw": raw[..., self.terms.first : self.unshrunk]}
        values["intercept_raw"] = raw[..., : self.terms.first]
        return values | self.terms.named(whole, "_constant")

    def to_variables(self, draws: Arrays) -> tuple[Array, Arrays]:
        """Return every term's constant part, and the values of the variables that `build` made."""
        coef = draws[f"{PREFIX}coef"]
        own = self.part.to_variables(draws, coef[..., self.unshrunk :])
        return (whole := self.whole(coef)), own | self.unshrunk_variables(whole)

    def from_variables(self, values: Arrays) -> Arrays:
        """Return the state of one draw, less what tuning sets: the inverse of `to_variables`."""
        state, shrunk = self.part.from_variables(values)
        unshrunk = [values.get(name, np.empty(0)) for name in ("intercept_raw", "beta_kept_raw")]
        return state | {f"{PREFIX}coef": np.hstack([*unshrunk, shrunk])}

    def read(self, values: Arrays) -> Vector:
        """Compute every term's constant part from the free variables."""
        return self.whole(self.from_variables(values)[f"{PREFIX}coef"])


def plan_block(block: Block, columns: Matrix, y: Vector, unshrunk: int) -> Arrays:
    """Plan a block's moves, for rows whose weights hold the error variance.

    Beside a Kalman filter a joint draw is cheap, so every sweep makes one.
    """
    rows = np.column_stack([columns, y])
    plan = block.plan(compress(rows.__getitem__, len(y), columns.shape[1], False), unshrunk)
    if "joint_draws" in plan:
        plan["joint_draws"] = np.asarray(max(1.0, float(plan["joint_draws"])))
    return plan | {"noise": np.ones(()), "noise_law": np.empty(0), "conjugate": np.zeros((), bool)}


def run_block(
    block: Block, rng: Symbolic, state: Symbols, data: Symbols, *regression: Symbolic
) -> tuple[Symbolic, Symbols]:
    """Sweep the ``regression``: its regressors as rows, its response, and the dates' weights."""
    problem, residual = weigh_and_compress(*regression, data["conjugate"], state["coef"])
    fit = {"residual": residual, "noise": data["noise"]}
    rng, new = block(rng, state | fit, data | problem._asdict())
    return rng, {name: new[name] for name in state}


@dataclass(frozen=True)
class ConstantSweep:
    """The move of the constant parts and their prior, with the changing parts integrated out."""

    block: Block

    def __call__(
        self, rng: Symbolic, state: Symbols, data: Symbols, system: StateSpace
    ) -> tuple[Symbolic, Symbols, Gains]:
        """Return the generator, the new state and the system's Kalman gains."""
        own = within(PREFIX, data) | {"tuning": data["tuning"]}
        own["whitened"], own["y"], gains = whiten(system, own["regressors"], data["y"])
        own["weights"] = gains.precision
        rng, new, _ = repeat(own["moves"], self._move, rng, within(PREFIX, state), own)
        return rng, state | with_prefix(PREFIX, new), gains

    def _move(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
        return run_block(self.block, rng, state, data, data["whitened"], data["y"], data["weights"])


def less_constants(state: Symbols, data: Symbols) -> Symbolic:
    """What the constant parts leave of y."""
    return residuals(data[f"{PREFIX}regressors"], data["y"], state[f"{PREFIX}coef"])
