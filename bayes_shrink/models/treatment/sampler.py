"""A treatment effect's sweep, and the map between its state and the PyMC variables.

Each equation is a regression under other names, with its own `RegressionGibbs`. Hahn, Carvalho,
Puelz and He (2018), Bayesian Analysis 13, have two:

    t = X c + e,    y = a (t - X c) + X d + v

Given a and d, both speak of c through the same X, so the treatment's `Block` runs on the two merged
into one regression with a changed response. Given c, the outcome's block runs on the second, with
one changed column. Under a large effect each control's two coefficients pin each other, so a shear
then moves them together, under `Block.prior_variances`. All of this happens in the same rotated
rows of `compress`, so a sweep costs nothing in n.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pymc as pm
from numpy.random import Generator
from numpy.typing import NDArray

from bayes_shrink.blocks.block import Block, as_arrays, pick, unpack
from bayes_shrink.blocks.linear.conditionals import draw_noise
from bayes_shrink.blocks.problem import LinearState, Problem, add_column, dot_column
from bayes_shrink.blocks.stack import with_prefix, within
from bayes_shrink.engine.kernel import Symbolic, Vector, kernel
from bayes_shrink.engine.native import compiled
from bayes_shrink.engine.sweep import Arrays, Sampler, Symbols
from bayes_shrink.families import FAMILIES
from bayes_shrink.families.gaussian import GaussianSweep
from bayes_shrink.families.specification import Specification
from bayes_shrink.models.regression.algorithms import choose_block
from bayes_shrink.models.regression.sampler import RegressionGibbs, read_data, read_known
from bayes_shrink.models.treatment.weighted_lasso import WeightedLasso
from bayes_shrink.numerics.linalg import add_multiple, dot
from bayes_shrink.priors.machinery.base import Prior

_OUTCOME = "outcome_"

SELECTION = "treatment_"


def log_likelihood(model: pm.Model, variables: Arrays) -> NDArray[np.float64]:
    """The log-likelihood of y given the treatment, which is the same under every approach."""
    X, y, treatment = (model[x].get_value(borrow=True) for x in ("X", "y_data", "treatment_data"))
    slopes = np.concatenate([np.asarray(variables["effect"])[..., None], variables["beta"]], -1)
    linear = slopes @ np.column_stack([treatment, X]).T
    if "intercept" in variables:
        linear += np.asarray(variables["intercept"])[..., None]
    sigma = np.asarray((variables | read_known(model, ["sigma"]))["sigma"])
    return FAMILIES["gaussian"].log_likelihood(linear, y, {"sigma": sigma[..., None]})


class OneEquation:
    """The `GibbsModel` of the approaches that fit the outcome's equation alone."""

    def __init__(self, spec: Specification, prior: Prior, model: pm.Model, algorithm: str) -> None:
        self.model = model
        (X, y), treatment = read_data(model), read_data(model, "treatment_data")[1]
        if np.ptp(treatment) == 0:
            raise ValueError("After pm.set_data the treatment is constant, so it has no effect.")
        columns, known = np.column_stack([treatment, X]), read_known(model, ["sigma"])
        block = self._block(algorithm, prior, spec)
        self.outcome = RegressionGibbs(spec, prior, block, columns, y, known)
        self.sampler = self.outcome.sampler

    def _block(self, algorithm: str, prior: Prior, spec: Specification) -> Block:
        if isinstance(prior, WeightedLasso):
            _check_auto(algorithm, "antonelli")
        return choose_block(algorithm, prior, spec)

    def initial_state(self, rng: Generator) -> Arrays:
        return self.outcome.initial_state(rng)

    def to_variables(self, draws: Arrays) -> Arrays:
        values = self.outcome.to_variables(draws)
        return values | {"effect": values["beta"][..., 0], "beta": values["beta"][..., 1:]}

    def to_statistics(self, draws: Arrays) -> Arrays:
        return self.outcome.to_statistics(draws)

    def from_variables(self, values: Arrays, state: Arrays) -> Arrays:
        return self.outcome.from_variables(values, state)

    def log_likelihood(self, variables: Arrays) -> NDArray[np.float64]:
        return log_likelihood(self.model, variables)


class TwoEquations(OneEquation):
    """The `GibbsModel` of Hahn et al. The treatment's state has the prefix `SELECTION`."""

    def __init__(
        self,
        spec: Specification,
        prior: Prior,
        own_spec: Specification,
        own_prior: Prior,
        model: pm.Model,
        algorithm: str,
    ) -> None:
        super().__init__(spec, prior, model, algorithm)
        outcome = self.outcome
        X, treatment = outcome.X[:, 1:], outcome.X[:, 0]
        self.selection = own = RegressionGibbs(
            own_spec, own_prior, own_prior.block(), X, treatment, {}
        )
        # Each column of the outcome's equation, over the same column of the treatment's.
        probe = np.ones((1, X.shape[1] + 1)) * spec.x.spread + spec.x.centre
        ours = outcome.state_rows(probe, np.zeros(1))[0, :-1]
        theirs = own.state_rows(probe[:, 1:], probe[:, 0])[0]
        order = np.append(np.delete(np.arange(ours.size), outcome.first), outcome.first)
        self.link = ColumnMap(outcome.first, ours[order] / theirs)
        self.problem = _rearranged(outcome.problem, order, self.link.ratios)

        data = own.sampler.data | as_arrays(self.problem) | {"unshrunk": np.asarray(own.unshrunk)}
        data |= own.block.plan(self.problem, own.unshrunk)
        shared = as_arrays(self.link) | {"unshrunk": np.asarray(outcome.unshrunk)}
        record = [SELECTION + name for name in own.sampler.record if name != "rss"]
        self.sampler = Sampler(
            JointSweep(outcome.block, own.block),
            outcome.sampler.data | shared | with_prefix(SELECTION, data),
            (*outcome.sampler.record, *record),
        )

    def _block(self, algorithm: str, prior: Prior, spec: Specification) -> Block:
        _check_auto(algorithm, "hahn")
        return prior.block()

    def initial_state(self, rng: Generator) -> Arrays:
        return self._joined(self.outcome.initial_state(rng), self.selection.initial_state(rng))

    def to_variables(self, draws: Arrays) -> Arrays:
        own = self.selection.to_variables(within(SELECTION, draws))
        outcome = super().to_variables(draws)
        values: Arrays = {
            name: outcome.pop(name) for name in ("effect", "sigma") if name in outcome
        }
        effect = values["effect"]
        values["beta"] = outcome["beta"] - effect[..., None] * own["beta"]
        if "intercept" in own:
            level = own["intercept"] - self.selection.spec.y.centre
            values["intercept"] = outcome.pop("intercept") - effect * level
        return values | with_prefix(_OUTCOME, outcome) | with_prefix(SELECTION, own)

    def to_statistics(self, draws: Arrays) -> Arrays:
        statistics, name = super().to_statistics(draws), "beta_included_probability"
        if name in statistics:
            statistics[_OUTCOME + name] = statistics.pop(name)
            statistics[SELECTION + name] = draws[f"{SELECTION}probability"].astype(np.float32)
        return statistics

    def from_variables(self, values: Arrays, state: Arrays) -> Arrays:
        sigma = {name: x for name, x in values.items() if name == "sigma"}
        return self._joined(
            self.outcome.from_variables(within(_OUTCOME, values) | sigma, state),
            self.selection.from_variables(within(SELECTION, values), within(SELECTION, state)),
        )

    def _joined(self, outcome: Arrays, own: Arrays) -> Arrays:
        """Join two states, whose residuals each ignore the other and lie in their own rows."""
        columns, link = self.problem.columns, self.link
        fitted = own["coef"] @ columns[:-1]
        residual = outcome["residual"] + outcome["coef"][link.place] * link.ratios[-1] * fitted
        own = {k: x for k, x in own.items() if k != "rss"} | {"residual": columns[-1] - fitted}
        current = {"residual": residual, "rss": np.asarray(residual @ residual)}
        return outcome | current | with_prefix(SELECTION, own)


def _check_auto(algorithm: str, approach: str) -> None:
    if algorithm != "auto":
        raise ValueError(
            f"algorithm={algorithm!r} is for a single regression, and approach={approach!r} has a "
            "sampler of its own. Leave it out."
        )


def _rearranged(problem: Problem, order: np.ndarray, ratios: np.ndarray) -> Problem:
    """The treatment's regression, in the same rotated rows as the outcome's."""
    columns = problem.columns[order] / ratios[:, None]
    gram = columns @ columns.T if problem.gram.size else problem.gram
    norms = np.einsum("ij,ij->i", columns[:-1], columns[:-1])
    return Problem(columns, problem.extent[order], norms, gram, problem.n_obs, False)


class ColumnMap(NamedTuple):
    """How the outcome's columns correspond to those of the treatment's equation."""

    place: int
    """The position of the treatment among the outcome's columns."""
    ratios: Vector  # (columns of the outcome's equation,)
    """Each control's column over the same one there, and last the treatment's."""


@dataclass(frozen=True)
class JointSweep:
    """The treatment's block, its error variance, the outcome's block, and a shear of both."""

    outcome: Block
    selection: Block

    def __call__(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
        own, given = within(SELECTION, state), within(SELECTION, data) | {"tuning": data["tuning"]}
        link = pick(ColumnMap, data)
        rng, own, residual = self._select(rng, own, given, pick(LinearState, state), link)

        problem = _with_own_part(pick(Problem, data), own["residual"], link)
        rng, state = GaussianSweep(self.outcome)(
            rng, state | {"residual": residual}, data | problem._asdict()
        )

        variances = (
            self.selection.prior_variances(own, given),
            self.outcome.prior_variances(state, data),
        )
        rng, current, coef = _shear(
            rng, pick(Problem, given), pick(LinearState, own), state["coef"], *variances, link
        )
        rng, own = self.selection.follow_coefficients(rng, own | current._asdict(), given)
        rng, state = self.outcome.follow_coefficients(rng, state | {"coef": coef}, data)
        return rng, state | with_prefix(SELECTION, own)

    def _select(
        self, rng: Symbolic, own: Symbols, given: Symbols, outcome: LinearState, link: ColumnMap
    ) -> tuple[Symbolic, Symbols, Symbolic]:
        """Sweep the treatment's equation. Also returns the outcome's residual."""
        problem, before = pick(Problem, given), pick(LinearState, own)
        merged, start, no_law = _merge(problem, before, outcome, link)
        known = given | merged._asdict() | {"noise_law": no_law}
        rng, own = self.selection(rng, own | start._asdict(), known)
        residuals = _split_residuals(
            before.residual, start.residual, own["residual"], outcome, link
        )
        own = own | {"residual": residuals[0], "noise": before.noise}
        _, current, scales = unpack(own, given)
        rng, noise, _ = draw_noise(rng, problem, current, given["noise_law"], scales, no_law)
        return rng, own | {"noise": noise}, residuals[1]


@kernel
def _merge(
    problem: Problem, own: LinearState, outcome: LinearState, link: ColumnMap
) -> tuple[Problem, LinearState, Vector]:
    """The one regression that is left for c, its state, and the empty law of its error variance."""
    slope = -outcome.coef[link.place] * link.ratios[-1]
    noise = 1.0 / (1.0 / own.noise + slope * slope / outcome.noise)
    residual = np.zeros(own.residual.size)
    add_multiple(residual, noise / own.noise, own.residual)
    add_multiple(residual, noise * slope / outcome.noise, outcome.residual)
    response = problem.columns[-1].copy()
    add_multiple(response, -1.0, own.residual)
    add_multiple(response, 1.0, residual)
    merged = _replace_column(problem, own.coef.size, response)
    return merged, LinearState(own.coef.copy(), residual, noise), np.empty(0)


@kernel
def _split_residuals(
    own: Vector, before: Vector, after: Vector, outcome: LinearState, link: ColumnMap
) -> tuple[Vector, Vector]:
    """Both equations' residuals, once the merged one has gone from ``before`` to ``after``."""
    first, second, change = own.copy(), outcome.residual.copy(), after.copy()
    add_multiple(change, -1.0, before)
    add_multiple(first, 1.0, change)
    add_multiple(second, -outcome.coef[link.place] * link.ratios[-1], change)
    return first, second


@kernel
def _with_own_part(problem: Problem, residual: Vector, link: ColumnMap) -> Problem:
    """The outcome's regression on what the controls leave of the treatment."""
    column = np.zeros(residual.size)
    add_multiple(column, link.ratios[-1], residual)
    return _replace_column(problem, link.place, column)


@compiled
def _replace_column(problem: Problem, j: int, column: Vector) -> Problem:
    columns, extent = problem.columns.copy(), problem.extent.copy()
    norms, gram = problem.norms.copy(), problem.gram.copy()
    extent[j] = column.size
    for i in range(column.size):
        columns[j, i] = column[i]
    if j < norms.size:
        norms[j] = dot(column, column)
    for k in range(gram.shape[0]):
        gram[j, k] = gram[k, j] = dot(columns[k, : extent[k]], column)
    return Problem(columns, extent, norms, gram, problem.n_obs, problem.conjugate)


@kernel
def _shear(
    rng: Generator,
    problem: Problem,
    own: LinearState,
    outcome: Vector,
    own_variances: Vector,
    variances: Vector,
    link: ColumnMap,
) -> tuple[Generator, LinearState, Vector]:
    """Move each c_j and d_j together, so that the fit of y stays as it is.

    Where the treatment explains most of y, each of the two pins the other.
    """
    coef, residual, other = own.coef.copy(), own.residual.copy(), outcome.copy()
    for j in range(coef.size):
        k = j + (j >= link.place)
        if own_variances[j] > 0.0 and variances[k] > 0.0:
            slope = outcome[link.place] * link.ratios[-1] / link.ratios[j]
            precision = problem.norms[j] / own.noise + 1.0 / own_variances[j]
            precision += slope * slope / variances[k]
            score = dot_column(problem, j, residual) / own.noise - coef[j] / own_variances[j]
            score -= slope * other[k] / variances[k]
            step = score / precision + rng.standard_normal() / math.sqrt(precision)
            coef[j] += step
            other[k] += slope * step
            add_column(residual, -step, problem, j)
    return rng, LinearState(coef, residual, own.noise), other
