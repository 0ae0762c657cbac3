"""``method="em"``: a posterior mode. Under a continuous spike, EMVS (Rockova and George 2014)."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import special

from bayes_shrink.engine.sweep import Arrays
from bayes_shrink.inference.ascent import Ascent, Monitor, ascend, best_of
from bayes_shrink.inference.settings import Settings
from bayes_shrink.models.regression.approximate import cavi
from bayes_shrink.models.regression.approximate.cavities import Cavities
from bayes_shrink.models.regression.approximate.factors import first_odds
from bayes_shrink.models.regression.approximate.mixtures import mixture_obstacle, mixture_of
from bayes_shrink.models.regression.approximate.modes import Modes, Point
from bayes_shrink.models.regression.sampler import RegressionGibbs
from bayes_shrink.models.regression.view import Linear, Outcome, record_trace, to_states
from bayes_shrink.priors.machinery.mixture import Latent, Mixture

_TOLERANCE, _ON_THE_PATH = 1e-11, 1e-4  # in the log posterior
_RUNGS, _WIDEST_SPIKE = 20, 0.25  # the latter in units of the slab's scale
_MESSAGES = 300  # steps of message passing, before CAVI gives the start instead
_ZERO = 1e-5  # standard errors


def obstacle(gibbs: RegressionGibbs, algorithm: str) -> str | None:
    """Why EM does not apply to this model, or None if it does."""
    if reason := mixture_obstacle(gibbs):
        return reason
    spike = mixture_of(gibbs).spike
    if spike is not None and spike.variance == 0:
        return "a point mass has no density to maximise. For EMVS, use prior='ssvs'"
    return None


def solve(gibbs: RegressionGibbs, rng: Generator, settings: Settings) -> Outcome:
    """Find a posterior mode, and under a spike its path as the spike narrows."""
    modes = Modes(Linear.of(gibbs), mixture_of(gibbs))
    statistics: dict[str, tuple[tuple[str, ...], Any]] = {}
    with Monitor(settings) as monitor:
        start, settled = _start(modes, monitor)
        if modes.mixture.spike is None:
            ascent = ascend(modes.step, modes.flatten(start), monitor, _TOLERANCE)
        else:
            scales, rungs = _walk_path(modes, start, monitor)
            ascent = rungs[-1][1]
            points = [(rung, found.last.result) for rung, found in rungs]
            beta = [gibbs.to_variables(_state(gibbs, rng, *pair))["beta"][0] for pair in points]
            included = [rung.expect(point).shares[0] for rung, point in points]
            statistics = {
                "spike_scale": (("spike_scale",), scales),
                "path_beta": (("spike_scale", "predictor"), np.array(beta)),
                "path_inclusion": (("spike_scale", "shrunk"), np.array(included)),
            }
    modes.linear.warn_if_interpolating(ascent.last.result.noise)
    outcome = Outcome(_state(gibbs, rng, modes, ascent.last.result), statistics, {"point": 1})
    trace = np.add(ascent.trace, gibbs.log_jacobian)
    return record_trace(outcome, "log_posterior", trace, ascent.converged and settled, monitor)


def _start(modes: Modes, monitor: Monitor) -> tuple[Point, bool]:
    """EM's starting point, and whether the variance that EM holds still has settled.

    The point is near the posterior mean, unless the posterior has only one mode.
    """
    linear, mixture, density = modes.linear, modes.mixture, modes.densities[0]
    typical, learned = mixture.scale.typical**2, bool(mixture.scale.law().size)
    if mixture.spike is None and not learned and (density.normal or density.laplace):
        return Point(np.zeros(linear.norms.size), linear.first_noise(), typical, 0.0), True
    cavities = Cavities(linear)
    if cavities.fit(mixture, monitor, others=True, most=_MESSAGES)[1]:
        coef = np.append(cavities.normal.mean[: linear.unshrunk], cavities.marginals.mean())
        coef *= 1 + 0.01 * np.sin(np.arange(coef.size))  # duplicates would rest on a saddle
        return Point(coef, cavities.noise, cavities.global_variance, first_odds(mixture)), True
    ascent = cavi.climb(linear, mixture, cavi.choose(linear, mixture), monitor)[1]
    found, held = ascent.last.result, learned and not modes.law.size
    variances = 1 / found.noise.precision, 1 / found.global_variance.precision
    return Point(found.mean, *variances, first_odds(mixture)), ascent.converged or not held


def _walk_path(
    modes: Modes, start: Point, monitor: Monitor
) -> tuple[np.ndarray, list[tuple[Modes, Ascent[Point]]]]:
    """Narrow the spike to the model's own. Each rung starts both from the last one and afresh."""
    mixture: Mixture = modes.mixture
    assert mixture.spike is not None
    own = mixture.spike.variance**0.5
    widest = _WIDEST_SPIKE * (1.0 if mixture.spike.scaled else mixture.scale.typical)
    scales = np.geomspace(widest, own, _RUNGS) if widest > own else np.array([own])
    rungs, starts = [], [start]
    for scale in scales:
        spike = replace(mixture.spike, variance=scale**2)
        rung = Modes(modes.linear, replace(mixture, spike=spike))
        tolerance = _TOLERANCE if scale == scales[-1] else _ON_THE_PATH
        ascent = best_of([ascend(rung.step, rung.flatten(x), monitor, tolerance) for x in starts])
        rungs.append((rung, ascent))
        starts = [start, ascent.last.result]
    return scales, rungs


def _state(gibbs: RegressionGibbs, rng: Generator, modes: Modes, point: Point) -> Arrays:
    """The Gibbs state at a mode. A local variance is its harmonic mean given its coefficient."""
    coef, first = point.coef.copy(), modes.linear.unshrunk
    if modes.densities[0].grid is not None:  # at a cusp or a pole, which EM only nears
        coef[first:] *= np.abs(coef[first:]) * np.sqrt(modes.information(point)) > _ZERO
    prior = modes.expect(point._replace(coef=coef))
    local = -np.log(prior.precisions[:1] * prior.variances[0])
    global_variance, inclusion = np.array([point.global_variance]), special.expit([point.odds])
    latent = Latent(global_variance, local, 0 * local, prior.shares[:1] > 0.5, inclusion)
    return to_states(gibbs, rng, coef[None], np.array([point.noise]), latent)
