"""A builder's regression as the methods without MCMC see it, and the packing of their results."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from numpy.random import Generator

from bayes_shrink._warn import warn, warn_cut_short
from bayes_shrink.engine.interrupts import hold_interrupts
from bayes_shrink.engine.kernel import Matrix, Vector
from bayes_shrink.engine.sweep import Arrays
from bayes_shrink.inference.ascent import Monitor
from bayes_shrink.inference.groups import sampled_groups
from bayes_shrink.inference.settings import Settings
from bayes_shrink.models.regression.sampler import RegressionGibbs
from bayes_shrink.priors.machinery.mixture import Latent

_ROUNDING, _SUSPECT = 1e-22, 2 * 0.02**2  # of sigma^2, over half the variance of y


@dataclass(frozen=True)
class Linear:
    """A Gaussian `Problem` in NumPy. The first ``unshrunk`` coefficients are standard normal."""

    X: Matrix
    y: Vector
    norms: Vector
    gram: Matrix
    """X'X, or empty if there are more coefficients than rows."""
    n_obs: int
    unshrunk: int
    conjugate: bool
    noise_law: Vector
    known: float
    """The known sigma^2, or zero if it is learned."""

    @classmethod
    def of(cls, gibbs: RegressionGibbs) -> "Linear":
        """Read a regression's problem. Rotation may have left it fewer rows than ``n_obs``."""
        problem = gibbs.problem
        columns = problem.columns[:, : len(problem.gram) or problem.n_obs]
        return cls(
            columns[:-1].T,
            columns[-1],
            problem.norms,
            problem.gram[:-1, :-1],
            problem.n_obs,
            gibbs.unshrunk,
            bool(problem.conjugate),
            gibbs.sampler.data["noise_law"],
            ((gibbs.known_sigma or 0.0) / gibbs.spec.y_unit) ** 2,
        )

    @property
    def shrunk(self) -> int:
        """How many coefficients are under the prior."""
        return self.norms.size - self.unshrunk

    @property
    def noise_prior(self) -> tuple[float, float]:
        """The shape and scale of the inverse gamma prior on sigma^2."""
        return (-self.noise_law[0], self.noise_law[2]) if self.noise_law.size else (0.0, 0.0)

    def unit(self, noise: Any) -> Any:
        """What multiplies the prior variance of every shrunk coefficient."""
        return noise if self.conjugate else 1.0 + 0.0 * noise

    def check_noise(self, noise: float) -> float:
        """Stop an iteration in which sigma^2 has sunk into rounding error."""
        if not self.known and not noise > _ROUNDING * self.first_noise():
            raise ValueError(
                "sigma sinks to zero, because y can be fitted perfectly and its prior allows that. "
                "Give sigma2_prior two positive numbers, or leave it at its default."
            )
        return noise

    def warn_if_interpolating(self, noise: float) -> None:
        """Warn of a tiny sigma^2 with no fewer coefficients than rows: it is likely a fault."""
        wide = self.norms.size >= self.n_obs
        if wide and not self.known and noise < _SUSPECT * self.first_noise():
            warn(
                "This fit passes almost through every row: sigma is under 2% of the spread of y. "
                "With no fewer predictors than rows, an approximation can sink there by itself. "
                "Check it with method='gibbs', or give a known sigma."
            )

    def first_noise(self) -> float:
        """A sigma^2 to start from."""
        return self.known or 0.5 * float(self.y @ self.y) / self.n_obs


@dataclass
class Outcome:
    """The result of a method without MCMC, before it is labelled."""

    states: Arrays
    """Independent draws of the Gibbs state, or one point, along a leading axis."""
    statistics: dict[str, tuple[tuple[str, ...], Any]] = field(default_factory=dict)
    """Dimensions and values for ``sample_stats``. ``"shrunk"`` stands for the prior's dimension."""
    attrs: dict[str, Any] = field(default_factory=dict)


def to_states(
    gibbs: RegressionGibbs, rng: Generator, coef: Matrix, noise: Vector, latent: Latent
) -> Arrays:
    """The Gibbs states for draws of all coefficients, of sigma^2 and of the latent variables."""
    shrunk = coef[:, gibbs.unshrunk :]
    scaled = shrunk / np.sqrt(noise)[:, None] if gibbs.spec.conjugate else shrunk
    return {"coef": coef, "noise": noise} | gibbs.prior.state_of(rng, scaled, latent)


def pack(
    model: pm.Model, gibbs: RegressionGibbs, outcome: Outcome, settings: Settings
) -> dict[str, xr.Dataset]:
    """Deal the draws into chains, and label them."""
    hold_interrupts()
    point = bool(outcome.attrs.get("point"))
    shape = (1, 1) if point else (settings.chains, settings.draws)
    variables = gibbs.to_variables(outcome.states)
    variables = {name: x.reshape(*shape, *x.shape[1:]) for name, x in variables.items()}
    groups = sampled_groups(model, gibbs, variables, settings.log_likelihood and not point)
    groups["posterior"].attrs.update(outcome.attrs)

    own = "shrunk_predictor" if "shrunk_predictor" in model.coords else "predictor"
    statistics = {
        name: (tuple(own if dim == "shrunk" else dim for dim in dims), values)
        for name, (dims, values) in outcome.statistics.items()
    }
    coords = {
        dim: np.asarray(model.coords[dim]) if dim in model.coords else np.arange(length)
        for dims, values in statistics.values()
        for dim, length in zip(dims, np.shape(values), strict=True)
        if dim not in statistics
    }
    sampled = {dim: groups["posterior"][dim] for dim in ("chain", "draw")}  # ArviZ expects them
    groups["sample_stats"] = xr.Dataset(statistics, coords | sampled)
    return groups


def record_trace(
    outcome: Outcome, name: str, trace: Any, converged: bool, monitor: Monitor
) -> Outcome:
    """Add the trace and whether it converged to ``outcome``, and warn if it did not."""
    converged &= not monitor.interrupted
    outcome.statistics[name] = ("step",), np.asarray(trace)
    outcome.attrs["converged"] = int(converged)
    if monitor.interrupted:
        warn_cut_short("The fit was interrupted, and has not converged. This is where it stood.")
    elif not converged:
        warn(
            f"The fit has not converged in tune={monitor.limit} steps: see {name!r} in its "
            "sample_stats. Raise tune, or use method='gibbs'."
        )
    return outcome
