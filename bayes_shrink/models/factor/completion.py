"""What a factor model's fit gains after sampling: one orientation, a count, factors and gaps."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from numpy.random import Generator

from bayes_shrink._warn import warn
from bayes_shrink.models.factor.alignment import align
from bayes_shrink.models.factor.conditional import Conditional
from bayes_shrink.models.factor.counting import count_factors, most_factors
from bayes_shrink.models.factor.sampler import COMPONENTS, components_of, read_data
from bayes_shrink.models.factor.specification import Specification

ALIGNMENT = "alignment"
"""The key of the alignment: wanted, in the description, and done, in the posterior's attrs."""

PARAMETERS = ("loadings", "intercept", "noise_sd", "factor_sd")
_MODES = (
    "If the chains still disagree on the loadings, they have found different sparse rotations. "
    "prior='ridge' and 'multiplicative_gamma' have no such modes."
)
_ANCHORS = (
    "Anchors that load weakly, or on the same factor, mix badly: name others in anchors=, or use "
    "identification='aligned'."
)
_SAMPLED = ("chain", "draw")


def orient(posterior: xr.Dataset, description: Mapping[str, Any], rng: Generator) -> xr.Dataset:
    """Add ``n_factors``, and align the draws in place if the builder was asked to."""
    counts = count_factors(posterior, description, rng)
    if (how := description[ALIGNMENT]) != "none":
        align(posterior, how, np.array(description["spread"]), int(np.median(counts)))
    return posterior.assign(n_factors=(_SAMPLED, counts)).assign_attrs({ALIGNMENT: how})


@dataclass(frozen=True)
class FactorCompletion:
    """The `Completion` of a factor model: it aligns draws, and adds factors and missing values."""

    spec: Specification
    description: Mapping[str, Any]
    sparse: bool
    """Whether the prior favours a sparse rotation."""

    @property
    def size(self) -> int:
        return int(len(self.spec.seen) * self.spec.options.n_factors + np.sum(~self.spec.seen))

    def __call__(
        self, model: pm.Model, groups: dict[str, xr.Dataset], rng: Generator, algorithm: str
    ) -> xr.Dataset:
        if "log_likelihood" in groups and not (some := self.spec.seen.any(axis=1)).all():
            groups["log_likelihood"] = groups["log_likelihood"].isel(obs=some)
        y, fixed = read_data(self.spec, model), algorithm == COMPONENTS
        posterior = checked = groups["posterior"].assign_attrs({ALIGNMENT: "none"})
        if not fixed:
            writable = {name: np.require(x, None, "W") for name, x in posterior.items()}
            posterior = orient(posterior.copy(data=writable), self.description, rng)
            typical = int(np.median(posterior["n_factors"]))
            self._warn_of_count(typical)
            checked = self._checked(posterior, typical)

        given = Conditional(y, {k: posterior[k].to_numpy() for k in PARAMETERS if k in posterior})
        if fixed:
            factors = np.tile(components_of(self.spec, y), (*given.lead, 1, 1))
        else:
            factors = given.factors(rng)
        posterior = posterior.assign(factors=((*_SAMPLED, "obs", "factor"), factors))
        if not self.spec.seen.all():
            posterior["y_missing"] = (*_SAMPLED, "missing"), given.unknowns(rng, factors)
        added = [dim for dim in ("obs", "missing") if dim in posterior.dims]
        groups["posterior"] = posterior.assign_coords(
            {k: np.asarray(model.coords[k]) for k in added}
        )
        return checked

    def _checked(self, posterior: xr.Dataset, typical: int) -> xr.Dataset:
        """The draws to check for convergence, less spare factors and the sampler's own columns.

        Neither has an identity from one draw to the next.
        """
        kept, options = posterior.drop_dims("column", errors="ignore"), self.spec.options
        if options.anchors:
            return kept.assign_attrs(advice=_ANCHORS)
        if self.description["identification"] == "none" or not typical:
            return kept.drop_dims("factor")
        if options.rotation:  # which the prior's variables do not follow
            kept = kept.drop_vars([k for k in kept if str(k).startswith("loadings_")])
        advice = _MODES if self.sparse and typical > 1 else ""
        return kept.isel(factor=slice(typical)).assign_attrs(advice=advice)

    def _warn_of_count(self, typical: int) -> None:
        size, counts = self.spec.options.n_factors, self.spec.options.counts
        if counts and typical == size < most_factors(*self.spec.seen.shape):
            warn(f"Most draws reach the upper bound, n_factors={size}, so it may be too low.")
        elif not counts and typical < size:
            warn(
                f"n_factors={size} is more than the data identify: the number of factors that "
                f"stand out from the noise is typically {typical}. Read nothing into the rest."
            )
