"""The plots of priors: ``bs.plot.prior_densities`` and ``bs.plot.shrinkage_profiles``."""

import inspect
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import fields, is_dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_shrink import priors as catalogue
from bayes_shrink.data.options import check_choice, check_count, check_flags, checks_keywords
from bayes_shrink.priors.machinery.base import Prior
from bayes_shrink.priors.machinery.lookup import CATALOGUE, resolve_prior
from bayes_shrink.results.plots import look
from bayes_shrink.results.plots import prior_curves as curves
from bayes_shrink.results.plots.prior_curves import PriorDraws, draw_prior

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DEFAULT = ("normal", "lasso", "horseshoe")
_NORMAL_95 = 1.959964
_VISIBLE = 0.005
_WIDTH = 44  # characters
_DASHES = ("-", "--", "-.", ":")

# Settings within an option, whose bare number would be read as the option's own.
_NESTED_LABELS: dict[tuple[str, ...], str] = {
    ("nonnull",): "carvalho({})",
    ("dilution",): "yuan_lin(power={})",
    ("df",): "(df={})",
}


@checks_keywords
def prior_densities(
    priors: Any = _DEFAULT,
    *,
    rescale: bool | None = None,
    predictors: int | Sequence[str] = 100,
    ax: "Sequence[Axes] | None" = None,
) -> Any:
    """Plot the prior density of one coefficient: its centre, and beside it its tails.

    Hyperparameters that all coefficients share, such as the global scale, are held at their prior
    medians. An arrow marks a point mass at zero, and the curve is then the density of the rest.

    Parameters
    ----------
    priors
        A name, a configured prior or your own prior function; a list of them; or a dict of them by
        label. Defaults are those that the prior has in a model of your own.
    rescale
        Whether to compare shapes alone, by scaling each prior, or its slab, to the 95% interval of
        the standard normal. By default, true if any prior is given by name.
    predictors
        The number of coefficients, on which some defaults depend, or their names.
    ax
        Two axes to draw on. By default, a new figure.

    Returns
    -------
    numpy.ndarray
        The two axes.

    Examples
    --------
    >>> bs.plot.prior_densities(["normal", "lasso", "horseshoe", "spike_slab"])
    """
    if ax is not None and np.array(ax, object).size != 2:
        raise ValueError("ax must be two axes, for the centre and the tails: plt.subplots(1, 2).")
    labels, draws, rescale = _read(
        priors, predictors, rescale, lambda x: curves.slab_quantile(x, 0.95) / _NORMAL_95
    )
    centre, tails = axes = _axes(ax, 2, len(labels))
    edge = np.exp(np.mean([np.log(curves.slab_quantile(prior, 0.95)) for prior in draws]))
    near = 1.6 * edge * np.sinh(np.linspace(-5, 5, 400)) / np.sinh(5)  # finest at a spike
    far = edge * np.linspace(1, 5, 200)
    lines, top, shoulder = [], 0.0, 0.0
    for index, prior in enumerate(draws):
        inner = curves.density(prior, near)
        outer = (curves.density(prior, far) + curves.density(prior, -far)) / 2
        lines += centre.plot(near, inner, **_style(index))
        tails.plot(far, outer, **_style(index))
        if prior.zero > _VISIBLE:
            _point_mass(centre, 0.0, prior.zero, index)
        hollow = inner[near.size // 2] < inner.max() / 2  # a peak at zero may be a pole, and is cut
        top = max(top, 1.1 * inner.max() if hollow else min(1.1 * inner.max(), 3 / edge))
        shoulder = max(shoulder, outer.max())

    centre.set(title="Centre", xlabel="Coefficient", ylabel="Prior density", xlim=near[[0, -1]])
    centre.set_ylim(0, top)
    tails.set(title="Tails", xlabel="Size of coefficient", ylabel="Prior density (log scale)")
    tails.set_ylim(2e-4 / edge, 1.5 * max(shoulder, 0.02 / edge))
    tails.set(xlim=far[[0, -1]], yscale="log")
    if rescale:
        centre.set_xlabel("Coefficient\n(each prior or slab scaled to 95% within ±1.96)")
    labels = [
        f"{label} ({_percent(prior.zero)} at zero)" if prior.zero > _VISIBLE else label
        for label, prior in zip(labels, draws, strict=True)
    ]
    _legend(tails, lines, labels, outside=ax is None)
    return axes


@checks_keywords
def shrinkage_profiles(
    priors: Any = _DEFAULT,
    kind: str = "factor",
    *,
    rescale: bool | None = None,
    predictors: int | Sequence[str] = 100,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot how priors shrink one observation y ~ N(beta, 1).

    Parameters
    ----------
    priors, predictors
        See `prior_densities`. Shared hyperparameters are held at their prior medians here too.
    kind
        ``"factor"`` shows the prior density of kappa = 1 / (1 + prior variance), the share of y
        that is shrunk away. Arrows mark point masses, and large shares within 0.002 of either end.
        The curve is the density of the rest. For a prior that is not built as a scale mixture of
        normals, beta^2 stands in for the variance, and the legend says so.

        ``"posterior_mean"`` shows E(beta | y) against y.
    rescale
        Whether to compare shapes alone, by scaling each prior, or its slab, to a median standard
        deviation of 1. By default, true if any prior is given by name.
    ax
        The axes to draw on. By default, a new figure.

    Examples
    --------
    >>> bs.plot.shrinkage_profiles(["lasso", "horseshoe"], kind="posterior_mean")
    """
    check_choice("kind", kind, ["factor", "posterior_mean"])
    if np.array(ax, object).ndim:
        raise ValueError("ax must be one Matplotlib axes, not several.")
    labels, draws, rescale = _read(priors, predictors, rescale, curves.slab_scale)
    panel: Axes = _axes(ax, 1, len(labels))[0]
    if kind == "factor":
        lines, notes = _draw_factors(panel, draws)
        labels = [label + note for label, note in zip(labels, notes, strict=True)]
    else:
        lines = _draw_posterior_means(panel, draws)
    if rescale:
        panel.set_xlabel(f"{panel.get_xlabel()}\n(each prior or slab scaled to a median sd of 1)")
    _legend(panel, lines, labels, outside=ax is None)
    return panel


def _draw_factors(ax: "Axes", draws: list[PriorDraws]) -> tuple[list[Any], list[str]]:
    """Return the lines, and what the legend adds to each label."""
    kappa, lines, notes, peak = np.linspace(0.002, 0.998, 499), [], [], 1.0
    for index, prior in enumerate(draws):
        heights, atoms = curves.shrinkage_profile(prior, kappa)
        lines += ax.plot(kappa, heights if heights.any() else heights * np.nan, **_style(index))
        remarks = [] if prior.mixture else ["by β²"]
        for place, share in sorted(atoms.items()):
            if share > _VISIBLE:
                _point_mass(ax, place, share, index)
                exact = 0 < place < 1 or share == prior.zero
                remarks.append(f"{_percent(share)} {'at' if exact else 'near'} {place:.2g}")
        notes.append(f" ({', '.join(remarks)})" if remarks else "")
        peak = max(peak, np.quantile(heights, 0.97))  # a pole has no top
    ax.set(xlim=(-0.02, 1.02), ylim=(0, 1.25 * peak), ylabel="Prior density")
    ax.set_xlabel("Shrinkage factor κ, from none (0) to total (1)")
    return lines, notes


def _draw_posterior_means(ax: "Axes", draws: list[PriorDraws]) -> list[Any]:
    y = np.linspace(0, 6, 121)
    lines = [ax.plot(y, curves.posterior_mean(x, y), **_style(k))[0] for k, x in enumerate(draws)]
    ax.plot(y, y, color="0.5", linewidth=0.8, zorder=0)
    ax.text(4.6, 4.75, "no shrinkage", color="0.4", ha="right")
    ax.set(xlim=(0, 6), ylim=(-0.1, 6), ylabel="Posterior mean")
    ax.set_xlabel("Observation, with a standard error of 1")
    return lines


def _read(
    priors: Any, predictors: Any, rescale: bool | None, width: Callable[[PriorDraws], float]
) -> tuple[list[str], list[PriorDraws], bool]:
    """The labels and the draws, and whether each prior has been divided by its ``width``."""
    labels, resolved, named = labelled_priors(priors)
    rescale, names = named if rescale is None else rescale, predictor_names(predictors)
    check_flags(rescale=rescale)
    draws = [draw_prior(prior, names) for prior in resolved]
    return labels, [curves.rescaled(x, 1 / width(x)) for x in draws] if rescale else draws, rescale


def _axes(given: Any, count: int, entries: int) -> Any:
    import matplotlib.pyplot as plt

    if given is None:
        size = 4 + 3.6 * count, max(4, 0.26 * entries)
        given = plt.subplots(1, count, figsize=size, layout="constrained")[1]
    for ax in (axes := np.ravel(given)):
        look.open_frame(ax)
    return axes


def _style(index: int) -> dict[str, Any]:
    """The style of a curve. Dashes keep curves apart where they coincide or colours repeat."""
    return {"color": f"C{index}", "linestyle": _DASHES[index % len(_DASHES)], "linewidth": 1.7}


def _point_mass(ax: "Axes", place: float, share: float, index: int) -> None:
    """An arrow whose height, as a share of the axes, is the probability."""
    style = _style(index)
    style.update(marker="^", markevery=[1], clip_on=False, zorder=3)
    ax.plot([place, place], [0, share], transform=ax.get_xaxis_transform(), **style)


def _percent(share: float) -> str:
    return "over 99%" if 0.99 < share < 1 else f"{share:.0%}"


def _wrapped(label: str) -> str:
    """Break a long label before its note, and wherever else it must."""
    parts = label.replace(" (", "\n(").splitlines() if len(label) > _WIDTH else [label]
    return "\n".join(textwrap.fill(part, _WIDTH) for part in parts)


def _legend(ax: "Axes", lines: list[Any], labels: list[str], outside: bool) -> None:
    place = {"loc": "upper left", "bbox_to_anchor": (1.02, 1)} if outside else {"fontsize": "small"}
    look.add_legend(ax, lines, list(map(_wrapped, labels)), **place)


def labelled_priors(priors: Any) -> tuple[list[str], list[Prior], bool]:
    """Return the labels, the priors, and whether any was given by its name."""
    if hasattr(priors, "posterior"):
        raise TypeError("This plot takes priors, such as ['lasso', 'horseshoe'], and not a fit.")
    several = isinstance(priors, Iterable) and not isinstance(priors, str)
    given = list(
        priors.values() if isinstance(priors, Mapping) else priors if several else [priors]
    )
    if not given:
        raise ValueError("There are no priors to plot.")
    resolved = [resolve_prior(prior) for prior in given]
    labels = priors if isinstance(priors, Mapping) else [_label(x) for x in given]
    return list(map(str, labels)), resolved, any(isinstance(prior, str) for prior in given)


def predictor_names(predictors: Any) -> list[str]:
    """Read a plot's ``predictors``: the names themselves, or a number of names to make up."""
    if isinstance(predictors, Real | str) or not isinstance(predictors, Iterable):
        predictors = range(check_count("predictors", predictors))
    if not (names := list(map(str, predictors))):
        raise ValueError("predictors is empty. Give their number, or their names.")
    return names


def _label(prior: Any) -> str:
    """The name of the nearest default prior, and the settings that differ from it."""
    if not isinstance(prior, Prior):
        return prior if isinstance(prior, str) else getattr(prior, "__name__", "custom")
    defaults = {name: getattr(catalogue, name)() for name in CATALOGUE}
    kin = {name: _settings(x) for name, x in defaults.items() if type(x) is type(prior)}
    if not kin:
        return type(prior).__name__
    own = _settings(prior)
    name = min(kin, key=lambda name: len(own.items() ^ kin[name].items()))
    options = inspect.signature(getattr(catalogue, name)).parameters
    changed: dict[str, list[str]] = {}
    for path, text in own.items():
        if kin[name].get(path) != text:
            field = path[-1] if path[-1] in options else path[0]
            changed.setdefault(field, []).append(_NESTED_LABELS.get(path[1:], "{}").format(text))
    return ", ".join([name, *(f"{field}={' '.join(texts)}" for field, texts in changed.items())])


def _settings(value: Any, path: tuple[str, ...] = ()) -> dict[tuple[str, ...], str]:
    """The values in nested dataclasses, as short texts."""
    if is_dataclass(value):
        given = {x.name: getattr(value, x.name) for x in fields(value) if x.repr}
        defaults = {x.name: x.default for x in fields(value)}
        parts = (_settings(x, (*path, k)) for k, x in given.items() if repr(x) != repr(defaults[k]))
        return {key: text for part in parts for key, text in part.items()}
    if value is None:
        return {}
    return {path: f"{value:g}" if isinstance(value, float) else textwrap.shorten(str(value), 30)}
