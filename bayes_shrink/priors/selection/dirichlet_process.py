"""A point mass at zero, and a Dirichlet process for the slab.

The clusters follow a Chinese restaurant process, whose guests are the p coefficients. Its K
clusters get K of the labels 0, ..., p - 1, at random. So p atoms represent the Dirichlet process
with no truncation, and a guest can move without renaming any other.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.random import Generator
from numpy.typing import NDArray

from bayes_shrink.blocks.active.clusters import Clustering, sweep_clusters
from bayes_shrink.blocks.active.plan import SearchPlan
from bayes_shrink.blocks.block import Block, pick
from bayes_shrink.blocks.model_space import ModelPrior
from bayes_shrink.blocks.problem import LinearState, Problem
from bayes_shrink.data.options import check_pair, check_positive
from bayes_shrink.engine.kernel import Symbolic
from bayes_shrink.engine.sweep import Arrays, Symbols
from bayes_shrink.numerics import laws
from bayes_shrink.priors.inclusion import resolve_inclusion
from bayes_shrink.priors.machinery.base import build_or_return, full_shape
from bayes_shrink.priors.machinery.lookup import prior_function
from bayes_shrink.priors.machinery.stored_names import stored_as
from bayes_shrink.priors.selection.active_set import ActiveSetPrior, ActiveSetSweep
from bayes_shrink.priors.selection.indicators import draw_inclusion
from bayes_shrink.priors.selection.two_groups import slab_scale_prior

_DEFAULT_CONCENTRATION_PRIOR = (2.0, 1.0)


@prior_function
def dirichlet_process_spike_slab(
    name: str | None = None,
    *,
    concentration: float | None = None,
    concentration_prior: tuple[float, float] | None = None,
    slab_scale: float | None = None,
    slab_variance_prior: tuple[float, float] | None = None,
    inclusion: Any = None,
    expected_nonzero: float | None = None,
    dims: Any = None,
    shape: Any = None,
    scale: Any = None,
) -> Any:
    """Each coefficient is exactly zero, or belongs to a cluster that shares one value.

    beta_j = scale * gamma_j * tau * z_j, with z_j ~ G and G ~ DP(alpha, N(0, 1)). The variables
    ``{name}_included``, ``{name}_global``, ``{name}_concentration`` and ``{name}_raw`` are gamma,
    tau, alpha and z. Each z is the entry of ``{name}_atom_raw`` that ``{name}_label_raw`` names.
    Labels are arbitrary: read the clusters with `bayes_shrink.clusters`. Under a builder's
    ``standardize=True``, it is the standardised coefficients that are shared.

    NUTS and ADVI cannot move the indicators or the labels: use Gibbs, or ``pm.sample`` in a model
    of your own. See Dunson, Herring and Engel (2008), JASA 103.

    Parameters
    ----------
    name, dims, shape, scale
        See `bayes_shrink.priors`.
    concentration
        A fixed alpha. Two included coefficients share a value with probability 1 / (1 + alpha).
        By default it is learned.
    concentration_prior
        The shape and rate of the gamma prior on alpha: (2, 1) by default.
    slab_scale
        A fixed tau. By default it is learned.
    slab_variance_prior
        The shape and scale of the inverse gamma prior on tau^2: (1/2, 1/2) by default.
    inclusion, expected_nonzero
        The prior on gamma. See `bayes_shrink.priors.inclusion`.

    Examples
    --------
    >>> idata = bs.sample(bs.regression(X, y, prior="dirichlet_process_spike_slab"))
    >>> bs.clusters(idata)
    """
    if concentration is not None and concentration_prior is not None:
        raise ValueError("Give concentration (fixed) or concentration_prior (learned), not both.")
    alpha: float | tuple[float, float] = _DEFAULT_CONCENTRATION_PRIOR
    if concentration is not None:
        alpha = check_positive("concentration", concentration)
    elif concentration_prior is not None:
        alpha = check_pair("concentration_prior", concentration_prior, "shape, rate")
    tau = slab_scale_prior(slab_scale, slab_variance_prior)
    prior = DirichletProcess(resolve_inclusion(inclusion, expected_nonzero), tau, alpha)
    return build_or_return(prior, name, dims, shape, scale)


@stored_as("DirichletProcess")
@dataclass(frozen=True)
class DirichletProcess(ActiveSetPrior):
    """The configured `dirichlet_process_spike_slab` prior."""

    concentration: float | tuple[float, float]
    """A fixed alpha, or the shape and rate of its gamma prior."""
    needs_vector = "it sorts the coefficients of one regression into clusters"

    def block(self) -> Block:
        return ClusterSweep()

    def build(self, name: str, dims: Any, shape: Any) -> Any:
        included = self.inclusion.build_indicators(name, dims, shape)
        scale, alpha = self.slab_scale.build(f"{name}_global"), self.concentration
        if isinstance(alpha, tuple):
            alpha = pm.Gamma(f"{name}_concentration", *np.array(alpha))
        lengths = full_shape(dims, shape)
        size = math.prod(lengths)
        label = build_labels(f"{name}_label_raw", alpha, size, dims if len(lengths) == 1 else None)
        atoms = pm.Normal(f"{name}_atom_raw", shape=size)
        # A Metropolis step may propose a label out of range, whose probability is zero.
        raw = atoms[pt.clip(label, 0, size - 1)].reshape(lengths)
        return included * scale * pm.Deterministic(f"{name}_raw", raw, dims=dims)

    def gibbs_data(self) -> Arrays:
        alpha = self.concentration
        law = laws.gamma(*alpha) if isinstance(alpha, tuple) else laws.fixed()
        return super().gibbs_data() | {"concentration_law": law}

    def initial_state(self, rng: Generator, size: int) -> Arrays:
        return super().initial_state(rng, size) | self._partition({"label_raw": np.arange(size)})

    def to_variables(self, state: Arrays, coef: NDArray[np.float64]) -> Arrays:
        values, label = self.shared_variables(state, coef), state["label"]
        atoms, where = state["spare"].copy(), np.nonzero(state["included"])
        atoms[(*where[:-1], label[where])] = values["raw"][where]
        if isinstance(self.concentration, tuple):
            values["concentration"] = state["concentration"]
        raw = np.take_along_axis(atoms, label, axis=-1)
        return values | {"label_raw": label.astype(np.int32), "atom_raw": atoms, "raw": raw}

    def from_variables(self, values: Arrays) -> tuple[Arrays, NDArray[np.float64]]:
        state, factor = self.shared_state(values, values["atom_raw"])
        return state | self._partition(values), factor * values["atom_raw"][values["label_raw"]]

    def _partition(self, values: Arrays) -> Arrays:
        alpha = self.concentration
        typical = alpha[0] / alpha[1] if isinstance(alpha, tuple) else alpha
        return {
            "concentration": np.asarray(values.get("concentration", typical), float),
            "label": values["label_raw"].astype(np.int64),
        }


@dataclass(frozen=True)
class ClusterSweep(ActiveSetSweep):
    """The `Block` that moves the clusters by `sweep_clusters`, and then the inclusion prior."""

    def __call__(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
        likelihood = pick(Problem, data), pick(LinearState, state), data["noise_law"]
        prior = pick(Clustering, state), data["global_law"], data["concentration_law"]
        search = pick(ModelPrior, data), pick(SearchPlan, data)
        rng, current, clustering = sweep_clusters(rng, *likelihood, *prior, *search)
        state = state | current._asdict() | clustering._asdict()
        rng, inclusion = draw_inclusion(rng, state, data)
        return rng, state | inclusion


def build_labels(name: str, concentration: Any, guests: int, dims: Any) -> Any:
    """Add the cluster label of each guest in a Chinese restaurant process."""
    return pm.CustomDist(
        name,
        pt.as_tensor(concentration, dtype="float64"),
        np.arange(guests),  # gives the variable its length
        class_name="ChineseRestaurant",
        logp=_logp,
        random=partial(_draw, guests),
        support_point=_all_apart,
        signature="(),(p)->(p)",
        dtype="int64",
        dims=dims,
    )


def _logp(label: Any, concentration: Any, labels: Any) -> Any:
    if label.ndim > 1:
        raise NotImplementedError("Cluster labels are evaluated one partition at a time.")
    guests = pt.cast(labels.shape[-1], "float64")
    valid = pt.clip(label, 0, labels[-1])
    members = pt.inc_subtensor(pt.zeros(labels.shape)[valid], 1.0)
    clusters = pt.sum(members > 0, dtype="float64")
    partition = clusters * pt.log(concentration) + pt.gammaln(pt.maximum(members, 1.0)).sum()
    partition += pt.gammaln(concentration) - pt.gammaln(concentration + guests)
    naming = pt.gammaln(guests - clusters + 1) - pt.gammaln(guests + 1)
    return pt.switch(pt.eq(label, valid).all(), partition + naming, -np.inf)


def _draw(guests: int, concentration: Any, labels: Any, rng: Generator, size: Any) -> np.ndarray:
    """Draw labels: each guest opens a cluster, or joins an earlier guest chosen at random."""
    shape = np.shape(concentration) if size is None else tuple(size)
    result = np.empty((*shape, guests), np.int64)
    for index, alpha in np.ndenumerate(np.broadcast_to(concentration, shape)):
        label = rng.permutation(guests)
        beside = rng.random(guests) * (np.arange(guests) + alpha)
        for j in np.flatnonzero(beside < np.arange(guests)):
            label[j] = label[int(beside[j])]
        result[index] = label
    return result


def _all_apart(variable: Any, size: Any, concentration: Any, labels: Any) -> Any:
    return labels
