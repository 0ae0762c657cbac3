"""The Bayesian group lasso, and the ``groups=`` that say which coefficients belong together."""

import math
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from numpy.random import Generator
from numpy.typing import NDArray

from bayes_shrink.blocks.linear.schedule import SweepHints
from bayes_shrink.blocks.prior_update import PriorUpdate
from bayes_shrink.blocks.single_site import Proposal
from bayes_shrink.engine.kernel import Indices, Symbolic, Vector, kernel
from bayes_shrink.engine.sweep import Arrays, Symbols
from bayes_shrink.numerics import laws
from bayes_shrink.numerics.variates import laplace_variance
from bayes_shrink.priors.continuous.lasso import Lasso, configure_lasso
from bayes_shrink.priors.machinery.base import Prior, build_or_return, full_shape
from bayes_shrink.priors.machinery.lookup import prior_function
from bayes_shrink.priors.machinery.norm_penalty import draw_given_norm
from bayes_shrink.priors.machinery.predictors import Predictors
from bayes_shrink.priors.machinery.scales import Scale
from bayes_shrink.priors.machinery.stored_names import stored_as

_FORMS = (
    "groups must be a dict from each group's name to its predictors, such as "
    "{'size': ['height', 'weight']}, or one label for each predictor"
)


@prior_function
def group_lasso(
    name: str | None = None,
    *,
    groups: Any = None,
    penalty: float | None = None,
    penalty2_prior: tuple[float, float] | None = None,
    dims: Any = None,
    shape: Any = None,
    scale: Any = None,
) -> Any:
    """The prior that shrinks groups of coefficients together. Its mode is the group lasso.

    The density is proportional to exp(-lambda * sum_k |beta_k| / scale), where |beta_k| is the
    Euclidean length of group k, and lambda^2 ~ Gamma(r, delta). Groups are not weighted by their
    size, so each of the m coefficients in a group has variance (m + 1) (scale / lambda)^2.

    The variable ``{name}_global`` is 1 / lambda. ``{name}_local`` holds the scale of each group,
    along the dimension ``{name}_group``. It makes the prior a mixture of normals, and is chi with
    m + 1 degrees of freedom. See Kyung, Gill, Ghosh and Casella (2010), Bayesian Analysis 5.

    Parameters
    ----------
    name, dims, shape, scale
        See `bayes_shrink.priors`.
    groups
        A dict from each group's name to its predictors or formula terms. Or a label for each
        shrunk coefficient: a list, an array of their shape, or a Series indexed by predictor.
        Groups may not overlap. Of the predictors that are not named, or labelled None, those of
        one categorical column or formula term are one group, and any other is a group of its own.
    penalty
        A fixed lambda. By default it is learned.
    penalty2_prior
        The shape r and the rate delta of the gamma prior on lambda^2. The default has shape 1/2,
        and as its mean the sum of m (m + 1), at which there is as much signal as noise.

    Examples
    --------
    >>> prior = bs.priors.group_lasso(groups={"body": ["bmi", "bp"], "lipids": ["s2", "s3"]})
    >>> model = bs.regression(X, y, prior=prior)
    """
    prior = GroupLasso(configure_lasso(penalty, penalty2_prior), check_groups(groups))
    return build_or_return(prior, name, dims, shape, scale)


@dataclass(frozen=True)
class Grouping:
    """A partition of the coefficients. Groups are in the order of their first members."""

    names: tuple[str, ...]
    group_of: tuple[int, ...]
    """The position in ``names`` of each coefficient's group."""


@stored_as("Named")
@dataclass(frozen=True)
class Named:
    """The predictors and terms in each group, as pairs of a name and its members."""

    members: tuple[tuple[str, tuple[str, ...]], ...] = ()

    def labels(self, predictors: Predictors) -> list[str | None]:
        labels: list[str | None] = [None] * len(predictors.names)
        for group, members in self.members:
            for j in predictors.positions(members, f"groups[{group!r}]"):
                if labels[j] not in (None, group):
                    raise ValueError(
                        f"{predictors.names[j]!r} is in two groups, {labels[j]!r} and {group!r}. "
                        "Groups may not overlap."
                    )
                labels[j] = group
        return labels


@stored_as("Labelled")
@dataclass(frozen=True)
class Labelled:
    """The group of each coefficient, by position. None leaves it to the default."""

    flat: tuple[str | None, ...]
    shape: tuple[int, ...]

    def labels(self, predictors: Predictors) -> list[str | None]:
        if len(self.flat) != len(predictors.names):
            remedy = " Leave out the kept predictors, or give a dict." if predictors.kept else ""
            raise ValueError(
                f"groups has {len(self.flat)} labels, but there are {len(predictors.names)} "
                f"shrunk coefficients.{remedy}"
            )
        return list(self.flat)


class GroupLassoUpdate(PriorUpdate):
    """The update of the penalty with the groups' scales integrated out, and then of the scales.

    A group's scale depends on the group's length just as a lasso's does on its one coefficient.
    """

    def given_coefficients(
        self, rng: Symbolic, state: Symbols, data: Symbols, coef: Symbolic
    ) -> tuple[Symbolic, Symbols]:
        given = state["global_variance"], data["global_law"], coef
        groups = data["group_of"], data["group_sizes"]
        rng, global_variance, local = _draw_scales(rng, *given, *groups)
        return rng, {"global_variance": global_variance, "local": local}

    def propose(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Proposal]:
        rng, proposal = _propose_alone(rng, state["local"], data["group_of"], data["group_sizes"])
        return rng, proposal


@stored_as("GroupLasso")
@dataclass(frozen=True)
class GroupLasso(Prior):
    """The configured `group_lasso` prior."""

    lasso: Lasso
    """The lasso with the same prior on the penalty."""
    groups: Named | Labelled
    grouping: Grouping | None = field(default=None, repr=False)
    hints = SweepHints(dense=True)
    update = GroupLassoUpdate()
    grouped = True

    def for_predictors(self, predictors: Predictors) -> Prior:
        return replace(self, grouping=partition(self.groups, predictors))

    def for_size(self, size: int, n_obs: int | None) -> Prior:
        # A group of m has the total variance of m (m + 1) / 2 coefficients under the lasso.
        equivalent = int(self._sizes @ (self._sizes + 1)) // 2
        return replace(self, lasso=self.lasso.for_size(equivalent, n_obs))

    def rearranged(self, positions: Indices, copies: Indices) -> Prior:
        assert self.grouping is not None, "for_predictors comes first"
        names, count = self.grouping.names, copies.max() + 1
        labels = tuple(f"{copy}: {name}" for copy in range(count) for name in names)
        group_of = tuple((copies * len(names) + self._group_of[positions]).tolist())
        return replace(self, groups=Named(), grouping=Grouping(labels, group_of))

    def split_global(self) -> tuple[Scale, Prior]:
        return self._global, replace(self, lasso=replace(self.lasso, penalty=1.0))

    def build(self, name: str, dims: Any, shape: Any) -> Any:
        assert self.grouping is not None, "for_predictors comes first"
        lengths = full_shape(dims, shape)
        given = self.groups.shape if isinstance(self.groups, Labelled) else ()
        if len(given) > 1 and given != lengths:
            raise ValueError(f"groups has shape {given}, but the coefficients have {lengths}.")
        pm.modelcontext(None).add_coord(f"{name}_group", self.grouping.names)
        global_scale = self._global.build(f"{name}_global")
        local = pm.CustomDist(
            f"{name}_local",
            self._sizes + 1.0,
            class_name="Chi",
            dist=_chi,
            logp=_chi_logp,
            support_point=_chi_start,
            default_transform=pm.distributions.transforms.log,
            dims=f"{name}_group",
        )
        raw = pm.Normal(f"{name}_raw", dims=dims, shape=shape)
        return global_scale * local[self._group_of.reshape(lengths)] * raw

    def gibbs_data(self) -> Arrays:
        return {
            "global_law": self._global.law(),
            "local_law": laws.fixed(),
            "group_of": self._group_of,
            "group_sizes": self._sizes,
        }

    def initial_state(self, rng: Generator, size: int) -> Arrays:
        spread = rng.lognormal() if self.lasso.penalty is None else 1.0
        local = rng.chisquare(self._sizes + 1)[self._group_of]
        return {"global_variance": np.asarray(self._global.typical**2 * spread), "local": local}

    def to_variables(self, state: Arrays, coef: NDArray[np.float64]) -> Arrays:
        global_scale, local = np.sqrt(state["global_variance"]), np.sqrt(state["local"])
        first = np.unique(self._group_of, return_index=True)[1]
        values = {"local": local[..., first], "raw": coef / (global_scale[..., None] * local)}
        return {"global": global_scale} | values if self.lasso.penalty is None else values

    def from_variables(self, values: Arrays) -> tuple[Arrays, NDArray[np.float64]]:
        global_scale = values.get("global", self._global.typical)
        local = values["local"][self._group_of]
        state = {"global_variance": np.asarray(global_scale**2), "local": local**2}
        return state, values["raw"] * local * global_scale

    @property
    def _global(self) -> Scale:
        return self.lasso.scales()[0]

    @property
    def _group_of(self) -> Indices:
        assert self.grouping is not None, "for_predictors comes first"
        return np.array(self.grouping.group_of, np.int64)

    @property
    def _sizes(self) -> Indices:
        return np.bincount(self._group_of)


def check_groups(groups: Any) -> Named | Labelled:
    """Read the user's ``groups``. A Series with an index of its own is matched by that index."""
    if groups is None:
        return Named()
    if isinstance(groups, Mapping):
        if len({str(name) for name in groups}) < len(groups):
            raise ValueError(f"The names of the groups must differ as text: {list(groups)}.")
        return Named(tuple((str(name), _members(name, x)) for name, x in groups.items()))
    if isinstance(groups, str | Set | pd.DataFrame) or not isinstance(groups, Iterable):
        raise TypeError(f"{_FORMS}, not a {type(groups).__name__}.")

    values = list(groups.flat if isinstance(groups, np.ndarray) else groups)
    if nested := [value for value in values if not pd.api.types.is_scalar(value)]:
        raise TypeError(f"{_FORMS}. {nested[0]!r} is not a label.")
    flat = tuple(None if pd.isna(value) else str(value) for value in values)
    if isinstance(groups, pd.Series) and not isinstance(groups.index, pd.RangeIndex):
        members: dict[str, list[str]] = {}
        for predictor, label in zip(groups.index, flat, strict=True):
            if label is not None:
                members.setdefault(label, []).append(str(predictor))
        return Named(tuple((label, tuple(names)) for label, names in members.items()))
    return Labelled(flat, groups.shape if isinstance(groups, np.ndarray) else (len(flat),))


def partition(groups: Named | Labelled, predictors: Predictors) -> Grouping:
    """Complete the user's groups: what is left of a term is one group, and the rest are alone."""
    given = groups.labels(predictors)
    chosen = set(given)
    term_of = {name: term for term, names in predictors.terms.items() for name in names}
    position: dict[str, int] = {}
    group_of = []
    for name, own in zip(predictors.names, given, strict=True):
        label = term_of.get(name, name) if own is None else own
        if own is None and label in chosen:
            raise ValueError(
                f"A group is named {label!r}, but {name!r} is not in it, and needs that name for "
                "a group of its own. Add it to the group, or rename the group."
            )
        group_of.append(position.setdefault(label, len(position)))
    return Grouping(tuple(position), tuple(group_of))


def _members(name: Any, members: Any) -> tuple[str, ...]:
    alone = isinstance(members, str) or not isinstance(members, Iterable)
    names = tuple(map(str, [members] if alone else members))
    if not names:
        raise ValueError(f"The group {name!r} is empty.")
    return names


def _chi(degrees: Any, size: Any) -> Any:
    return pt.sqrt(pm.Gamma.dist(0.5 * degrees, 0.5, size=size))


def _chi_logp(value: Any, degrees: Any) -> Any:
    constant = (1 - 0.5 * degrees) * np.log(2.0) - pt.gammaln(0.5 * degrees)
    return pt.switch(value > 0, constant + (degrees - 1) * pt.log(value) - 0.5 * value**2, -np.inf)


def _chi_start(variable: Any, size: Any, degrees: Any) -> Any:
    return pt.sqrt(degrees)


@kernel
def _propose_alone(
    rng: Generator, local: Vector, group_of: Indices, sizes: Indices
) -> tuple[Generator, Proposal]:
    """Offer a draw from its prior to each group of one, and nothing to the others."""
    proposed, odds = local.copy(), np.zeros(local.size)
    for j in range(local.size):
        if sizes[group_of[j]] == 1:
            proposed[j], odds[j] = 2.0 * rng.standard_exponential(), 1.0
    return rng, Proposal(proposed, odds)


@kernel
def _draw_scales(
    rng: Generator,
    global_variance: float,
    law: Vector,
    coef: Vector,
    group_of: Indices,
    sizes: Indices,
) -> tuple[Generator, float, Vector]:
    squares, norm = np.zeros(sizes.size), 0.0
    for j in range(coef.size):
        squares[group_of[j]] += coef[j] ** 2
    for k in range(sizes.size):
        norm += math.sqrt(squares[k])
    global_variance = draw_given_norm(rng, global_variance, law, coef.size, norm)

    variances, local = np.empty(sizes.size), np.empty(coef.size)
    for k in range(sizes.size):
        variances[k] = laplace_variance(rng, math.sqrt(squares[k] / global_variance))
    for j in range(coef.size):
        local[j] = variances[group_of[j]]
    return rng, global_variance, local
