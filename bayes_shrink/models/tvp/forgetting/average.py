"""Weigh every subset of the predictors at every date, and draw from the mixture."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import special

from bayes_shrink.data.memory import check_fits
from bayes_shrink.engine.direct import call
from bayes_shrink.engine.kernel import Indices, Matrix, Vector
from bayes_shrink.engine.sweep import Arrays
from bayes_shrink.inference.progress import ChainProgress
from bayes_shrink.models.tvp.forgetting.filters import Regressions, Wanted, filter_models
from bayes_shrink.models.tvp.terms import Terms

RULES = ("average", "select")
MOST_PREDICTORS = 22
_DIGITS = 1e12  # a prior forecast variance, over sigma^2, at which a filter keeps four digits
_CHUNK = 2**18  # models times dates


class Weighed(NamedTuple):
    """The result of weighing all models at each date. Each field has a row for each date."""

    forecast: Matrix
    """The forecasts in scaled units, (date, rule). ``log_score`` has the same units and shape."""
    log_score: Matrix
    inclusion: Matrix
    best: Indices
    drawn: Indices
    """The model of each draw, (date, draw)."""


def run(
    terms: Terms,
    X: Matrix,
    y: Vector,
    options: Mapping[str, Any],
    draws: int,
    rng: Generator,
    progressbar: bool = False,
) -> tuple[Arrays, Arrays]:
    """Filter and weigh all models. Returns draws, (draw, ...), and statistics that need none."""
    data, size = _regressions(terms, X, y, options), int(terms.shrunk.sum())
    remedy = "Leave predictors out or keep= them, ask for fewer draws, or use bs.tvp_regression."
    if size > MOST_PREDICTORS:
        raise ValueError(
            f"{size} predictors make 2^{size} models, and at most 2^{MOST_PREDICTORS} can be "
            f"filtered. Leave some out or keep= them, or use bs.tvp_regression."
        )
    if (reach := np.mean(data.x**2, axis=0) * data.prior_variance).max() > _DIGITS:
        raise ValueError(
            f"In its own units, the prior of {terms.names[reach.argmax()]!r} is too wide for the "
            "filter's precision. Rescale the predictors, or use standardize=True."
        )
    numbers = len(y) * (2 * 2**size + draws * (3 * len(terms.names) + 8))
    check_fits(numbers, f"Filtering {2**size:,} models", remedy)
    with ChainProgress(1, 2**size, enabled=progressbar, label="Models") as progress:
        weighed = _weigh(*_filter_all(data, 2**size, rng, progress), options, draws, rng)
        progress.update(0, 2**size, "drawing")
        drawn = _draw(data, weighed.drawn, rng)
        progress.update(0, 2**size, "done")

    def holds(models: Indices) -> np.ndarray:
        bits = data.bits[terms.first :]
        return (((models[..., None] >> np.maximum(bits, 0)) & 1) | (bits < 0)).astype(np.int8)

    variables = terms.named(drawn[..., :-1]) | {"sigma": terms.y_unit * np.sqrt(drawn[..., -1])}
    inclusion = np.ones((len(y), len(terms.names)))
    inclusion[:, terms.shrunk] = weighed.inclusion
    log_score = weighed.log_score - np.log(terms.y_unit)
    return variables | {"beta_included": holds(weighed.drawn.T)}, {
        "inclusion_probability": inclusion[:, terms.first :],
        "model_size": weighed.inclusion.sum(axis=1),
        "selected": holds(weighed.best),
        "forecast": terms.y_centre + terms.y_unit * weighed.forecast,
        "log_score": np.where(np.isnan(y)[:, None], np.nan, log_score),
    }


def _regressions(terms: Terms, X: Matrix, y: Vector, options: Mapping[str, Any]) -> Regressions:
    (x, inside), (shape, scale) = terms.inside(X, y), options["sigma2_prior"]
    shapes, kept = np.empty(len(y)), options["variance_forgetting"]
    for t, value in enumerate(y):
        shapes[t], shape = shape, kept * (shape + 0.5 * ~np.isnan(value))
    return Regressions(
        x,
        np.where(np.isnan(y), np.nan, inside),
        np.where(terms.shrunk, np.cumsum(terms.shrunk) - 1, -1),
        np.where(terms.shrunk, options["slab_scale"], terms.wide) ** 2,
        scale,
        shapes,
        options["forgetting"],
        kept,
    )


def _filter_all(
    data: Regressions, count: int, rng: Generator, progress: ChainProgress
) -> tuple[Matrix, Matrix]:
    """Every model's one-step forecasts and their log densities, both (date, model)."""
    means, densities = np.empty((2, data.y.size, count))
    none, width = Wanted(*np.empty((2, 0), np.int64)), max(1, _CHUNK // data.y.size)
    for start in range(0, count, width):
        models = np.arange(start, min(start + width, count))
        own = call(filter_models, rng, data, models, none)
        means[:, start : start + width], densities[:, start : start + width] = own[0].T, own[1].T
        progress.update(0, models[-1] + 1, "filtering")
    return means, densities


def _weigh(
    means: Matrix, densities: Matrix, options: Mapping[str, Any], draws: int, rng: Generator
) -> Weighed:
    """Weigh the models at each date. Their evidence fades, and their prior probabilities stay."""
    dates, count = means.shape
    size = count.bit_length() - 1
    prior = special.logit(options["inclusion"]) * np.bitwise_count(np.arange(count)).astype(float)
    result = Weighed(
        np.empty((dates, 2)),
        np.empty((dates, 2)),
        np.empty((dates, size)),
        np.empty(dates, np.int64),
        np.empty((dates, draws), np.int64),
    )
    evidence = np.zeros(count)
    for t in range(dates):
        evidence *= options["model_forgetting"]
        chosen, before, weights = _normalise(prior + evidence)
        result.forecast[t] = weights @ means[t], means[t, chosen]
        evidence += densities[t]
        result.best[t], after, weights = _normalise(prior + evidence)
        result.log_score[t] = after - before, densities[t, chosen]
        selects = options["rule"] == "select"
        result.drawn[t] = result.best[t] if selects else rng.choice(count, draws, p=weights)
        for bit in range(size - 1, -1, -1):
            without, holding = weights.reshape(2, -1)
            result.inclusion[t, bit], weights = min(holding.sum(), 1.0), without + holding
    return result


def _normalise(logs: Vector) -> tuple[int, float, Vector]:
    """The position of the largest, the log of the total, and the shares."""
    best = int(logs.argmax())
    weights = np.exp(logs - logs[best])
    return best, logs[best] + np.log(weights.sum()), weights / weights.sum()


def _draw(data: Regressions, drawn: Indices, rng: Generator) -> np.ndarray:
    """Filter the drawn models again, for draws of shape (draw, date, terms and then sigma^2)."""
    (dates, draws), order = drawn.shape, np.argsort(drawn, axis=None, kind="stable")
    models, position = np.unique(drawn.ravel()[order], return_inverse=True)
    result, width = np.empty((draws, dates, data.x.shape[1] + 1)), max(1, _CHUNK // dates)
    for start in range(0, models.size, width):
        part = slice(*np.searchsorted(position, [start, start + width]))
        date, draw = np.divmod(order[part], draws)
        wanted = Wanted(position[part] - start, date)
        result[draw, date] = call(filter_models, rng, data, models[start : start + width], wanted)[
            2
        ]
    return result
