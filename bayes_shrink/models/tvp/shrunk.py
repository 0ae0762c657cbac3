"""One prior on one part of the model, such as the constant parts or the changes."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.random import Generator
from pytensor.graph.replace import graph_replace

from bayes_shrink.blocks.stack import with_prefix, within
from bayes_shrink.data.options import listing
from bayes_shrink.engine.kernel import Vector
from bayes_shrink.engine.sweep import Arrays
from bayes_shrink.priors.machinery.base import Prior
from bayes_shrink.priors.machinery.predictors import Predictors


class PartPrior:
    """A prior that is settled for one part of the model, with its PyMC and Gibbs sides.

    The names of its variables begin with ``name``, and those of its state and data with ``prefix``.
    """

    def __init__(self, prior: Prior, name: str, prefix: str, over: Predictors, n_obs: int) -> None:
        self.name, self.prefix, self.size = name, prefix, len(over.names)
        if prior.follows_design:
            raise ValueError(
                "This prior is a multiple of the covariance of least squares, which coefficients "
                "that change do not have. Use prior='spike_slab'."
            )
        try:
            self.prior = prior.for_predictors(over).for_size(self.size, n_obs)
        except ValueError as error:
            raise ValueError(
                f"{error} This is the prior of {name!r}, which has {self.size:,} entries: "
                f"{listing(over.names, 3)}. Options by name suit every part, and "
                "bs.priors.dynamics gives the changing parts a prior of their own."
            ) from error

    def build(self, dims: tuple[str, ...]) -> Any:
        """Add the prior's variables, and return the coefficients in its units."""
        return self.prior.build_in_units(self.name, dims, None, 1.0)

    def standard_deviations(self, coef: Any) -> Any:
        """The prior sds of the coefficients that `build` returned, given the prior's scales."""
        raw = pm.modelcontext(None)[f"{self.name}_raw"]
        return graph_replace(coef, {raw: pt.ones_like(raw)})

    def data(self) -> Arrays:
        """The hyperparameters that the prior's update reads."""
        return with_prefix(self.prefix, self.prior.gibbs_data())

    def initial_state(self, rng: Generator, variance: float) -> Arrays:
        """Start a learned global variance where a coefficient's is about ``variance``.

        A prior far tighter than the data makes a second mode, easier to enter than to leave.
        """
        state = self.prior.initial_state(rng, self.size)
        if self.prior.gibbs_data()["global_law"].size and np.any(state.get("local", 0.0)):
            state["global_variance"] = np.asarray(
                rng.lognormal() * variance / np.median(state["local"])
            )
        return with_prefix(self.prefix, state)

    def record(self) -> list[str]:
        """The names in the state that `to_variables` reads."""
        return list(self.initial_state(np.random.default_rng(0), 1.0))

    def to_variables(self, draws: Arrays, coef: Vector) -> Arrays:
        """The values of the prior's variables, each with its own axes flattened into the last."""
        return with_prefix(
            f"{self.name}_", self.prior.to_variables(within(self.prefix, draws), coef)
        )

    def from_variables(self, values: Arrays) -> tuple[Arrays, Vector]:
        """Return the state and the coefficients of one draw: the inverse of `to_variables`."""
        own = {k: x.ravel() if x.ndim else x for k, x in within(f"{self.name}_", values).items()}
        state, coef = self.prior.from_variables({"raw": np.empty(0), "unit": np.ones(())} | own)
        return with_prefix(self.prefix, state), np.asarray(coef, float)
