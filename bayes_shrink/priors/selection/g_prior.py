"""Zellner's g-prior, for Bayesian model averaging.

Its PyMC variables are functions of the correlations of the included columns.
"""

import math
from dataclasses import dataclass, field, replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.random import Generator
from numpy.typing import NDArray

from bayes_shrink.blocks.averaging.score import PERFECT
from bayes_shrink.blocks.block import Block
from bayes_shrink.blocks.model_space import DEPENDENT
from bayes_shrink.data.options import check_choice, check_positive
from bayes_shrink.engine.kernel import Matrix, Vector
from bayes_shrink.engine.sweep import Arrays
from bayes_shrink.numerics import laws
from bayes_shrink.priors.inclusion import resolve_inclusion
from bayes_shrink.priors.machinery.base import Prior, build_or_return, full_shape
from bayes_shrink.priors.machinery.log_scales import build_variance
from bayes_shrink.priors.machinery.lookup import prior_function
from bayes_shrink.priors.machinery.predictors import Predictors
from bayes_shrink.priors.machinery.stored_names import stored_as
from bayes_shrink.priors.selection.dilution import build_diluted, included_correlations
from bayes_shrink.priors.selection.g_design import Candidates, GBlock
from bayes_shrink.priors.selection.indicators import Inclusion

_RULES = ("unit_information", "bric", "ric", "empirical_bayes", "hyper_g", "zellner_siow")
_IN_BMS = {"UIP": "unit_information", "EBL": "empirical_bayes"}
_DEFAULT_A, _LARGEST_POWER = 3.0, 5.0


@prior_function
def g_prior(
    name: str | None = None,
    *,
    g: float | str = "unit_information",
    a: float | None = None,
    power: float = -1.0,
    inclusion: Any = None,
    expected_nonzero: float | None = None,
    X: Any = None,
    dims: Any = None,
    shape: Any = None,
    scale: Any = None,
) -> Any:
    """Each predictor is in or out, and those that are in have Zellner's (1986) prior.

    beta ~ N(0, g scale^2 (X'X)^-1) for the included columns X, from which a builder first takes out
    the intercept and the kept columns. A model with linearly dependent columns has no weight. The
    variables are ``{name}_included``, ``{name}_raw``, and ``{name}_g`` unless g is fixed.

    ``method="exact"`` enumerates the models, and ``method="gibbs"`` searches them. For the figures
    of the literature, also give the builder ``sigma2_prior=(0, 0)``.

    Parameters
    ----------
    name, dims, shape, scale
        See `bayes_shrink.priors`.
    g
        A number, or a rule for n rows and p candidates (see Liang et al. 2008, JASA 103):

        - ``"unit_information"``: n.
        - ``"ric"``: p^2, the risk inflation criterion.
        - ``"bric"``: the larger of those two, the benchmark of Fernandez, Ley and Steel (2001).
        - ``"empirical_bayes"``: each model's own F statistic less 1, or 0 if that is negative.
        - ``"hyper_g"``: learned, with a prior density proportional to (1 + g)^(-a / 2).
        - ``"zellner_siow"``: learned, with an inverse gamma (1/2, n/2) prior.
    a
        The parameter of ``"hyper_g"``: above 2, and 3 by default.
    power
        The exponent of the columns' correlation matrix in the prior covariance (Krishna, Bondell
        and Ghosh 2009). -1 is Zellner's prior, 0 is ridge, and 1 draws the coefficients of
        correlated predictors together.
    inclusion, expected_nonzero
        The prior on models. See `bayes_shrink.priors.inclusion`. ``inclusion=0.5`` is uniform.
    X
        The predictors, in a model of your own. Centre them if it has an intercept.

    Examples
    --------
    >>> prior = bs.priors.g_prior(g="bric", inclusion=0.5)
    >>> bs.top_models(bs.sample(bs.regression(X, y, prior=prior), "exact"))
    """
    if isinstance(g, str):
        if g.upper() in _IN_BMS:
            raise ValueError(f"g={g!r} is the R package BMS's name for g={_IN_BMS[g.upper()]!r}.")
        check_choice("g", g, _RULES)
    else:
        g = check_positive("g", g)
    if a is not None and g != "hyper_g":
        raise ValueError(f"a= goes with g='hyper_g', not g={g!r}.")
    if g == "hyper_g" and (a := _DEFAULT_A if a is None else check_positive("a", a)) <= 2:
        raise ValueError(f"a must be above 2, or the prior on g is improper. It is {a:g}.")
    if isinstance(power, bool) or not isinstance(power, Real):
        raise TypeError(f"power must be a number, not {power!r}.")
    if not abs(power) <= _LARGEST_POWER:
        raise ValueError(f"power must be between -5 and 5, not {power:g}.")
    if g == "empirical_bayes" and power != -1:
        raise ValueError("g='empirical_bayes' needs power=-1. To learn g here, use g='hyper_g'.")
    chosen = resolve_inclusion(inclusion, expected_nonzero)
    if getattr(chosen, "X", None) is not None:
        raise ValueError("The g-prior hands its own X to the inclusion prior. Leave it out there.")
    prior = GPrior(g, a, float(power), chosen, None if X is None else Candidates.given(X))
    return build_or_return(prior, name, dims, shape, scale)


@stored_as("GPrior")
@dataclass(frozen=True)
class GPrior(Prior):
    """The configured `g_prior`, with beta = sqrt(g) * included * raw / the column's length."""

    g: float | str
    a: float | None
    power: float
    inclusion: Inclusion
    candidates: Candidates | None = field(repr=False, compare=False)
    scale_mixture = False
    follows_design = True
    needs_vector = "it is built on the covariance of one least squares fit"

    def for_predictors(self, predictors: Predictors) -> Prior:
        if predictors.X is not None and self.candidates is not None:
            raise ValueError("A builder gives the g-prior its predictors. Leave out X=.")
        candidates = self.candidates if predictors.X is None else Candidates.of(predictors)
        if candidates is None or candidates.lengths.size != len(predictors.names):
            raise ValueError(
                f"The g-prior needs the {len(predictors.names)} predictors that it is put on. In a "
                "model of your own, give them as X=."
            )
        if self.g == "empirical_bayes" and predictors.y is None:
            raise ValueError("g='empirical_bayes' needs y, so it works in a builder alone.")
        inclusion = self.inclusion.for_predictors(replace(predictors, X=candidates.directions.T))
        return replace(self, inclusion=inclusion, candidates=candidates)

    def block(self) -> Block:
        return GBlock(self.power != -1.0, self._design, self.power, self.g == "empirical_bayes")

    def build(self, name: str, dims: Any, shape: Any) -> Any:
        if len(full_shape(dims, shape)) != 1:
            raise ValueError("The g-prior is for a vector of coefficients, one a column of X.")
        included = build_indicators(name, self.inclusion, self._design, dims, shape)
        g: Any = np.float64(self._typical_g())
        if self.g == "empirical_bayes":
            g = pm.Deterministic(f"{name}_g", build_empirical_g(included, self._design))
        elif self._law().size:
            g = build_variance(f"{name}_g", self._law(), float(g))
        raw = build_raw(f"{name}_raw", included, self._design.directions, self.power, dims)
        return pt.sqrt(g) * included * raw / self._design.lengths

    def gibbs_data(self) -> Arrays:
        return self.inclusion.gibbs_data() | {"global_law": self._law()}

    def initial_state(self, rng: Generator, size: int) -> Arrays:
        empty = np.zeros(size)
        return self.from_variables({"included": empty, "raw": empty})[0]

    def to_variables(self, state: Arrays, coef: NDArray[np.float64]) -> Arrays:
        varies = self.g == "empirical_bayes" or self._law().size
        values = self.inclusion.to_variables(state) | {"raw": state["raw"]}
        return values | ({"g": state["global_variance"]} if varies else {})

    def from_variables(self, values: Arrays) -> tuple[Arrays, NDArray[np.float64]]:
        g, raw = np.asarray(values.get("g", self._typical_g()), float), values["raw"]
        if self.g == "empirical_bayes":
            g = np.asarray(self._design.empirical_g(values["included"] != 0))
        state = self.inclusion.from_variables(values) | {"global_variance": g, "raw": raw}
        return state, math.sqrt(g) * values["included"] * raw / self._design.lengths

    @property
    def _design(self) -> Candidates:
        assert self.candidates is not None, "for_predictors comes first"
        return self.candidates

    def _typical_g(self) -> float:
        if not isinstance(self.g, str):
            return self.g
        rows, squared = self._design.rows, self._design.lengths.size**2
        return float({"ric": squared, "bric": max(rows, squared)}.get(self.g, rows))

    def _law(self) -> Vector:
        if self.a is not None:
            return laws.beta_prime(1.0, 0.5 * self.a - 1.0)
        siow = self.g == "zellner_siow"
        return laws.inverse_gamma(0.5, 0.5 * self._design.rows) if siow else laws.fixed()


def build_indicators(
    name: str, inclusion: Inclusion, candidates: Candidates, dims: Any, shape: Any
) -> Any:
    """Add ``{name}_included``. Where some models are singular, its draws leave them out."""
    directions, size = candidates.directions, candidates.lengths.size
    if size <= candidates.freedom and np.linalg.svdvals(directions)[-1] ** 2 > DEPENDENT:
        return inclusion.build_indicators(name, dims, shape)
    weights = inclusion.build_weights(name, dims, shape)
    if f"{name}_included" in pm.modelcontext(None):
        return weights
    return build_diluted(f"{name}_included", weights * np.ones(size), directions, 0.0, dims)


def build_empirical_g(included: Any, candidates: Candidates) -> Any:
    """Compute `Candidates.empirical_g` as a graph."""
    size, scores = included.sum(), _padded(pt.as_tensor(candidates.scores), included)
    r2 = scores @ pt.linalg.solve(included_correlations(candidates.directions, included), scores)
    ratio = r2 * (candidates.freedom - size) / pt.maximum(1 - r2, PERFECT)
    return pt.maximum(ratio / pt.maximum(size, 1) - 1, 0.0)


def build_raw(name: str, included: Any, directions: Matrix, power: float, dims: Any) -> Any:
    """Add values that are N(0, R^power) where included, and standard normal elsewhere."""
    return pm.CustomDist(
        name,
        included,
        class_name="ZellnerNormal",
        logp=partial(_logp, directions, power),
        random=partial(_draw, directions, power),
        support_point=_zeros,
        signature="(p)->(p)",
        dtype="float64",
        dims=dims,
    )


def _padded(values: Any, included: Any) -> Any:
    return pt.concatenate([pt.zeros(1), values[pt.eq(included, 1)]])


def _logp(directions: Matrix, power: float, raw: Any, included: Any) -> Any:
    if raw.ndim > 1:
        raise NotImplementedError("The g-prior is evaluated one model at a time.")
    values, vectors = pt.linalg.eigh(included_correlations(directions, included))
    inside = (_padded(raw, included) @ vectors) ** 2 / values**power + power * pt.log(values)
    outside = (1 - included) * raw**2 + np.log(2 * np.pi)
    return pt.switch(values.min() > DEPENDENT, -0.5 * (inside.sum() + outside.sum()), -np.inf)


def _draw(
    directions: Matrix, power: float, included: np.ndarray, rng: Generator, size: Any
) -> np.ndarray:
    def one(row: np.ndarray) -> np.ndarray:
        raw, chosen = rng.standard_normal(row.size), directions[row == 1]
        values, vectors = np.linalg.eigh(chosen @ chosen.T)
        raw[row == 1] = vectors @ (values ** (0.5 * power) * raw[row == 1])
        return raw

    shape = included.shape if size is None else (*size, included.shape[-1])
    return np.apply_along_axis(one, -1, np.broadcast_to(included, shape))


def _zeros(variable: Any, size: Any, included: Any) -> Any:
    return pt.zeros_like(included, dtype="float64")
