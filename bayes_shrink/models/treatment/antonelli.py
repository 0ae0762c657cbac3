"""What Antonelli, Parmigiani and Dominici set from the data: the weights, and the spike's width.

As in their R package, the spike is fitted without weights, the weight follows from that fit, and
the spike is fitted again. The short runs have a fixed seed, so the same data give the same model.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from bayes_shrink.data.design import Design
from bayes_shrink.engine.kernel import Mask, Vector
from bayes_shrink.engine.sweep import Arrays
from bayes_shrink.engine.threads import single_threaded_blas
from bayes_shrink.families.specification import Specification
from bayes_shrink.models.regression.sampler import RegressionGibbs
from bayes_shrink.models.treatment.lassos import validated_lasso
from bayes_shrink.models.treatment.weighted_lasso import WeightedInclusion, WeightedLasso
from bayes_shrink.priors.machinery.lookup import resolve_prior
from bayes_shrink.priors.selection.indicators import LearnedInclusion
from bayes_shrink.priors.selection.spike_slab_lasso import SpikeSlabLasso, spike_slab_lasso

_SLAB_SCALE, _CHANCE_AT_ZERO = 10.0, 0.1
_MOST_FAVOURED = 20  # or a tenth of the rows, if that is more
_TUNE, _ROUNDS, _SWEEPS = 100, 24, 25


def check_prior(prior: Any) -> SpikeSlabLasso:
    """Resolve ``prior``, and refuse all but the spike-and-slab lasso that the approach needs."""
    chosen = spike_slab_lasso(slab_scale=_SLAB_SCALE) if prior is None else resolve_prior(prior)
    if not isinstance(chosen, SpikeSlabLasso) or chosen.tied or chosen.spike.kind != "laplace":
        raise ValueError(
            "approach='antonelli' is a spike-and-slab lasso with a Laplace spike. Leave out "
            "prior=, or give a bs.priors.spike_slab_lasso. approach='hahn' takes other priors."
        )
    if not isinstance(chosen.inclusion, LearnedInclusion) or chosen.inclusion.nonnull < 1:
        raise ValueError(
            "approach='antonelli' raises one learned inclusion probability to its weights. Give "
            "inclusion= the shapes (a, b) of a beta prior, or leave it out."
        )
    return chosen


def weigh(
    design: Design, spec: Specification, given: Any, settled: Any, known: Arrays, weight: Any
) -> tuple[WeightedLasso, dict[str, Any]]:
    """Return the weighted prior, and for the fit's description what was set from the data.

    ``given`` is the user's prior, and ``settled`` the same with the defaults of a regression.
    """
    favoured = _favoured(design, spec)
    shapes = settled.inclusion.shapes
    if given.inclusion.has_defaults() and given.inclusion.expected_nonzero is None:
        shapes = (1.0, favoured.size / 10)
    prior = WeightedLasso(**{name: getattr(settled, name) for name in settled.__dataclass_fields__})
    narrowest = None if given.spike_scale else settled.spike_scale

    def weighted(start: WeightedLasso, weight: float) -> WeightedLasso:
        return replace(start, inclusion=WeightedInclusion(shapes, np.where(favoured, weight, 1.0)))

    with single_threaded_blas():
        if weight is None and favoured.any():
            prior, draws = _fit_spike(design, spec, weighted(prior, 1.0), known, narrowest)
            slab_scale = float(np.median(np.sqrt(draws["slab"])))
            weight = least_weight(float(draws["theta"].mean()), prior.spike_part()[1] / slab_scale)
        prior = weighted(prior, weight or 1.0)
        if narrowest:
            prior = _fit_spike(design, spec, prior, known, narrowest)[0]
    names = np.array(design.predictors)[~spec.kept][favoured].tolist()
    return prior, {"favoured": names, "weight": weight or 1.0, "spike_scale": prior.spike_scale}


def least_weight(theta: float, ratio: float) -> float:
    """The weight at which a coefficient of zero is in the slab with probability 0.1.

    ``ratio`` is the spike's scale over the slab's.
    """
    odds = _CHANCE_AT_ZERO / (1 - _CHANCE_AT_ZERO) / ratio
    return min(1.0, -math.log1p(1 / odds) / math.log(theta))


def _favoured(design: Design, spec: Specification) -> Mask:
    """Mark the shrunk controls that predict the treatment most strongly."""
    kept = spec.kept[1:]
    slopes = np.abs(validated_lasso(design.X[:, 1:], design.X[:, 0], kept, spec.intercept))[~kept]
    rank = np.argsort(np.argsort(-slopes, kind="stable"))
    return np.asarray((slopes > 0) & (rank < max(_MOST_FAVOURED, len(design.y) // 10)))


def _fit_spike(
    design: Design, spec: Specification, prior: WeightedLasso, known: Arrays, narrowest: Any
) -> tuple[WeightedLasso, Arrays]:
    """Find where the marginal likelihood is level in the spike's scale. Also returns some draws.

    The data cannot tell spikes below ``narrowest`` apart. If that is None, the spike stays.
    """
    gibbs = RegressionGibbs(spec, prior, prior.block(), design.X, design.y, known)
    rng, widest = np.random.default_rng(0), 0.5 * prior.slab_scale.typical
    scale = prior.spike_part()[1]
    if narrowest:
        scale = max(scale, min(3 * narrowest, widest))
    state, history, scales = gibbs.initial_state(rng), [], []
    for done in range(-1, _ROUNDS):
        sampler = replace(
            gibbs.sampler, data=gibbs.sampler.data | {"spike_variance": np.asarray(scale**2)}
        )
        state, draws = sampler.run(rng, state, _TUNE if done < 0 else _SWEEPS, tuning=True)
        if narrowest and done >= 0:
            ratio = np.clip(_spike_ratio(gibbs, draws), 0.25, 4.0)
            power = 1.0 if 2 * done < _ROUNDS else 0.5
            scale = max(min(scale * ratio**power, widest), narrowest)
        history.append(draws)
        scales.append(scale)
    last = slice(-_ROUNDS // 2, None)
    draws = {name: np.concatenate([x[name] for x in history[last]]) for name in ("theta", "slab")}
    if narrowest:
        prior = replace(prior, spike_scale=float(np.exp(np.log(scales[last]).mean())))
    return prior, draws


def _spike_ratio(gibbs: RegressionGibbs, draws: Arrays) -> float:
    """The two terms of the marginal likelihood's slope, as a ratio: above 1, it rises.

    Each coefficient is integrated out given the others, so this is MacKay's (1992) fixed point.
    EM has the same one, but crawls where the spike is narrower than a standard error.
    """
    problem, first, noise = gibbs.problem, gibbs.unshrunk, draws["noise"][:, None]
    residual = problem.columns[-1] - draws["coef"] @ problem.columns[:-1]
    precision = problem.norms[first:] / noise
    score = residual @ problem.columns[first:-1].T / noise + precision * draws["coef"][:, first:]
    variance: Vector = draws["local"] * ~draws["included"] * (noise if problem.conjugate else 1.0)
    share = variance / (1 + precision * variance)
    expected = np.sum(precision * share)
    return (
        float(np.sum(score**2 * share / (1 + precision * variance)) / expected) if expected else 1.0
    )
