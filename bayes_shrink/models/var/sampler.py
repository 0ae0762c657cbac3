"""The VAR's Gibbs side: its sampler, and the map between its state and the PyMC variables."""

import math

import numpy as np
import pymc as pm
from numpy.random import Generator
from numpy.typing import NDArray

from bayes_shrink.blocks.block import Block, as_arrays
from bayes_shrink.blocks.linear.subset import WithSubset
from bayes_shrink.blocks.stack import Stack, with_prefix, within
from bayes_shrink.blocks.volatility.update import LEVEL, SCALE
from bayes_shrink.engine.kernel import Matrix, Vector
from bayes_shrink.engine.sweep import Arrays, Sampler
from bayes_shrink.inference.blueprint import named_shapes
from bayes_shrink.models.var.moves.system import arrange
from bayes_shrink.models.var.moves.unknowns import find_missing
from bayes_shrink.models.var.plan import plan_lags, plan_slopes, plan_system
from bayes_shrink.models.var.process import Process, invert_factor
from bayes_shrink.models.var.specification import Specification
from bayes_shrink.models.var.sweep import ShockPrior, VarSweep
from bayes_shrink.numerics import laws
from bayes_shrink.priors.machinery.log_variances import ANY_VOLATILITY, floored_sd

_BLOCK = 2**21  # numbers


class VarGibbs:
    """The `GibbsModel` of a VAR."""

    def __init__(self, spec: Specification, model: pm.Model, algorithm: str) -> None:
        if algorithm != "auto":
            raise ValueError(
                f"algorithm={algorithm!r} is for another model. Leave it out for a VAR."
            )
        self.spec, self.lags, self.slopes = spec, spec.prior, spec.errors.prior
        self.values, self.exog = _read_data(model, spec)
        self.shapes = named_shapes(model)
        self.typical, n = spec.shock_unit / spec.unit, spec.n
        self.group = spec.sharing.group if spec.sharing else np.zeros((n, n * spec.lags), np.int64)
        own, normal = self.lags.prior.block(), self.lags.prior.conditionally_normal
        self.blocks: list[Block] = [WithSubset(own) if normal else own, self.slopes.prior.block()]

        first = [
            copies.initial_states(np.random.default_rng(0))[0]
            for copies in (self.lags, self.slopes)
        ]
        self.stacks = [
            Stack.like(prefix, state | block.untuned(1))
            for prefix, state, block in zip(("lag_", "slope_"), first, self.blocks, strict=True)
        ]
        system, place = arrange(spec, self.values, self.exog)
        slope_data, slope_plan = plan_slopes(self.slopes, spec)
        errors = spec.errors
        noise = zip(errors.variance_shape, errors.variance_scale, strict=True)
        data = as_arrays(system) | as_arrays(find_missing(spec, place)) | slope_plan
        data |= with_prefix(
            "lag_",
            self.lags.each[0].gibbs_data()
            | plan_lags(self.blocks[0], self.lags.prior, spec, system),
        )
        data |= (
            plan_system(self.lags.prior, spec, system)
            | (errors.volatility or ANY_VOLATILITY).gibbs_data()
        )
        data |= {"known": spec.known, "group": self.group.ravel()}
        noise_laws = np.array([laws.inverse_gamma(*pair) for pair in noise])
        data |= as_arrays(ShockPrior(noise_laws, errors.scale, self.typical))
        coupled = spec.reduced or spec.absent.any() or (spec.sharing and spec.sharing.pooled)
        blocks = own, self.blocks[0], self.stacks[0], self.blocks[1], self.stacks[1]
        self.sampler = Sampler(
            VarSweep(*blocks, slope_data, normal),
            data,
            record=(
                *("coef", "slopes", "variance", "scale", "path", "parameters", "unknown"),
                *with_prefix("lag_", first[0]),
                *with_prefix("slope_", first[1]),
            ),
            apart=None if coupled else "equations",
        )

    def initial_state(self, rng: Generator) -> Arrays:
        spec, n, sharing = self.spec, self.spec.n, self.spec.sharing
        inside = np.nan_to_num((self.values - spec.centre) / spec.unit)
        lags, scale = self.lags.initial_states(rng), np.ones((n, 1))
        # As in a regression, start where the prior could explain the data.
        signal = np.sum(
            (spec.known[:, spec.unshrunk :] * np.tile(inside.std(axis=0), spec.lags)) ** 2, 1
        )
        needed = inside.var(axis=0) / signal / (self.typical**2 if spec.conjugate else 1.0)
        for state, square in zip(lags, needed, strict=True):
            if self.sampler.data["lag_global_law"].size and state["local"].any():
                state["global_variance"] = np.asarray(
                    rng.lognormal() * square / state["local"].mean()
                )
        if sharing is not None:
            spread = rng.lognormal(0.0, 0.5, (1 if sharing.pooled else n, sharing.each))
            scale = scale * spread * max(sharing.scale.typical, math.sqrt(np.median(needed)))
        state = {
            "coef": np.zeros(spec.known.shape),
            "slopes": np.zeros((n, n)),
            "scale": scale,
            "reference": scale.copy(),
            "unknown": self._unknown(spec.anchor),
        }
        shock_sd, volatility = self.typical * rng.uniform(0.7, 1.3, n), {}
        if spec.errors.volatility is not None:
            filled = self.values.copy()
            filled[spec.lags :][spec.absent] = spec.anchor
            changes = np.diff(filled, axis=0)[spec.lags - 1 :]
            rough = (changes - changes.mean(axis=0)) / np.maximum(
                changes.std(axis=0), spec.shock_unit
            )
            volatility = spec.errors.volatility.initial_state(rng, rough.T.copy())
        state |= self._variances(shock_sd, volatility)
        return state | self._pack(lags, self.slopes.initial_states(rng))

    def to_variables(self, draws: Arrays) -> Arrays:
        spec, n, first = self.spec, self.spec.n, self.spec.unshrunk
        coef, sd, lead = draws["coef"], np.sqrt(draws["variance"]), draws["coef"].shape[:-2]
        inverse = invert_factor(np.eye(n) - draws["slopes"])
        values = spec.in_users_units(coef if spec.reduced else inverse @ coef)
        values["sigma"] = np.sqrt(inverse**2 @ draws["variance"]).mT * spec.unit
        if spec.errors.volatility is None:
            values["shock_sd"] = sd[..., 0] * spec.unit
        else:
            values |= spec.errors.volatility.to_variables(draws, spec.shock_unit)

        raw = coef / spec.known
        values["intercept_raw"], values["exog_coef_raw"] = (
            raw[..., 0],
            raw[..., int(spec.intercept) : first],
        )
        shrunk = raw[..., first:] / sd if spec.conjugate else raw[..., first:]
        if (sharing := spec.sharing) is not None:
            shrunk /= draws["scale"][..., np.arange(n)[:, None], self.group]
        states = self.stacks[0].unpack(draws, slice(None))
        values |= with_prefix("coef_", self.lags.each[0].to_variables(states, shrunk))
        if sharing is not None:
            values[sharing.name] = draws["scale"][..., 0, :] if sharing.pooled else draws["scale"]

        if n > 1:
            rows, columns = np.tril_indices(n, -1)
            values["contemporaneous"] = (draws["slopes"] * spec.unit[:, None] / spec.unit)[
                ..., rows, columns
            ]
            slopes = draws["slopes"] / spec.errors.scale / (sd if spec.errors.wishart else 1.0)
            copies = [self.stacks[1].unpack(draws, i) for i in range(1, n)]
            own = self.slopes.to_variables(copies, [slopes[..., i, :i] for i in range(1, n)])
            values |= with_prefix("contemporaneous_", own)
        if spec.absent.any():
            series = np.nonzero(spec.absent)[1]
            values["y_missing"] = (
                spec.centre[series] + spec.unit[series] * draws["unknown"][..., 0, :]
            )
            values["y_missing_raw"] = (values["y_missing"] - spec.anchor) / spec.unknown_unit
        return {k: x.reshape(lead + self.shapes[k]) for k, x in values.items() if k in self.shapes}

    def to_statistics(self, draws: Arrays) -> Arrays:
        if "lag_probability" not in draws:
            return {}
        stacked = draws["lag_probability"][..., 1:].astype(np.float32)
        shape = stacked.shape[:-2] + self.shapes["coef_included"]
        return {"coef_included_probability": stacked.reshape(shape)}

    def from_variables(self, values: Arrays, state: Arrays) -> Arrays:
        spec, n, errors = self.spec, self.spec.n, self.spec.errors
        shock_sd, volatility = values.get("shock_sd", spec.unit) / spec.unit, {}
        if errors.volatility is not None:
            volatility = errors.volatility.from_variables(values, spec.shock_unit)
            volatility["step_sizes"] = state["step_sizes"]
        units, scale = shock_sd if spec.conjugate else np.ones(n), np.ones((n, 1))
        own = {k: x for k, x in values.items() if not spec.sharing or k != spec.sharing.name}
        lags, shrunk = self.lags.from_variables(within("coef_", own), units)
        if spec.sharing is not None:
            scale = scale * values[spec.sharing.name].reshape(-1, spec.sharing.each)
        raw = [
            values.get(name, np.empty(0)).reshape(n, -1)
            for name in ("intercept_raw", "exog_coef_raw")
        ]
        raw.append(np.array(shrunk) * units[:, None] * scale[np.arange(n)[:, None], self.group])

        slopes, rows = np.zeros((n, n)), self.slopes.initial_states(np.random.default_rng(0))
        if n > 1:
            rows, parts = self.slopes.from_variables(
                within("contemporaneous_", values), np.ones(n - 1)
            )
            slopes[np.tril_indices(n, -1)] = np.concatenate(parts)
            slopes *= errors.scale * (shock_sd[:, None] if errors.wishart else 1.0)
        unknown = spec.anchor + spec.unknown_unit * values.get("y_missing_raw", 0.0)
        new = {"coef": np.hstack(raw) * spec.known, "slopes": slopes, "scale": scale}
        new |= {"unknown": self._unknown(unknown)} | self._variances(shock_sd, volatility)
        tuned = ["reference"] + [
            stack.prefix + name
            for stack, block in zip(self.stacks, self.blocks, strict=True)
            for name in block.untuned(0)
        ]
        return new | self._pack(lags, rows) | {name: state[name] for name in tuned}

    def log_likelihood(self, variables: Arrays) -> NDArray[np.float64]:
        lead = variables["coef"].shape[:-3]
        flat = {
            k: np.reshape(x, (math.prod(lead), *np.shape(x)[len(lead) :]))
            for k, x in variables.items()
        }
        width = max(1, _BLOCK // (self.values.size * self.spec.lags + self.spec.known.size))
        parts = (
            Process.of({k: x[start : start + width] for k, x in flat.items()}, self.spec.shock_unit)
            for start in range(0, math.prod(lead), width)
        )
        densities = [part.log_likelihood(self.values, self.exog) for part in parts]
        return np.concatenate(densities).reshape(*lead, -1)

    def _unknown(self, values: Vector) -> Matrix:
        """The missing values as one row. If there are none, an empty row for each equation."""
        spec, series = self.spec, np.nonzero(self.spec.absent)[1]
        inside = (values - spec.centre[series]) / spec.unit[series]
        return inside[None] if inside.size else np.empty((spec.n, 0))

    def _variances(self, shock_sd: Vector, volatility: Arrays) -> Arrays:
        if not volatility:
            none = dict.fromkeys(("path", "parameters", "step_sizes"), np.empty((self.spec.n, 0)))
            return none | {"variance": shock_sd[:, None] ** 2}
        own = volatility["parameters"]
        relative = floored_sd(own[:, [LEVEL]] + own[:, [SCALE]] * volatility["path"], 1.0)
        return volatility | {"variance": (relative * self.typical[:, None]) ** 2}

    def _pack(self, lags: list[Arrays], slopes: list[Arrays]) -> Arrays:
        """Stack the priors' states. The first equation has no slopes, so it holds a spare copy."""
        spec, (lag_block, slope_block) = self.spec, self.blocks
        lags = [state | lag_block.untuned(spec.n * spec.lags) for state in lags]
        slopes = [x | slope_block.untuned(k + 1) for k, x in enumerate(slopes)]
        stacked = self.stacks[0].pack(lags, room=spec.known.shape[1] + spec.n)
        return stacked | self.stacks[1].pack([slopes[0], *slopes][: spec.n], room=spec.n)


def _read_data(model: pm.Model, spec: Specification) -> tuple[Matrix, Matrix]:
    """The data now in the model, which ``pm.set_data`` has not checked."""
    first, later = (model[name].get_value(borrow=True) for name in ("y_presample", "y_data"))
    exog = model["exog"].get_value() if spec.exog.spread.size else np.empty((len(later), 0))
    dates = len(spec.absent)
    wanted = (spec.lags, spec.n), (dates, spec.n), (dates, spec.exog.spread.size)
    if (first.shape, later.shape, exog.shape) != wanted or not (
        np.array_equal(np.isfinite(later), ~spec.absent)
        and np.isfinite(first).all()
        and np.isfinite(exog).all()
    ):
        raise ValueError(
            "After pm.set_data, a VAR's data must keep their shapes and their missing values, and "
            "be finite otherwise. For other dates, call bs.var again."
        )
    return np.vstack([first, later]), exog
