"""One warning, with advice, if the draws cannot be trusted.

R-hat and ESS of every parameter would take longer than the sampling. So batch means, which
are nearly free, pick the parameters that mix worst, and only those are judged.

Under a selection prior, most coefficients leave zero in a few draws only. One long visit then gives
a poor R-hat and ESS, though the inclusion probability is known closely. So an entry is passed over
if every chain spends all but a small share of its draws at zero, or an indicator at one.
"""

from collections.abc import Callable, Mapping

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from bayes_shrink._warn import warn
from bayes_shrink.data.calendar import spell
from bayes_shrink.inference.diagnostics import diagnose
from bayes_shrink.inference.settings import AUXILIARY

_RHAT_LIMIT = 1.01
_ESS_PER_CHAIN = 100
_BATCHES, _SUSPECTS = 10, 8
_FIRST_LOOK = 2000  # draws of each chain
_RARE = 0.5 / _ESS_PER_CHAIN**0.5  # the error that this ESS allows a chain in a probability of 1/2
_BLOCK = 2**20  # numbers
_INDICATORS = ("_included", "_nonnull")


def warn_if_unreliable(
    groups: Mapping[str, xr.Dataset], method: str, gibbs_applies: Callable[[], bool] = lambda: True
) -> None:
    """Check R-hat, ESS and divergences. The posterior may bring ``advice`` for a poor R-hat."""
    posterior = groups["posterior"]
    faults, advice = [], []
    stats = groups.get("sample_stats", xr.Dataset())
    if divergences := int(stats["diverging"].sum()) if "diverging" in stats else 0:
        faults.append(f"NUTS had {divergences} divergences")
        advice.append(
            "Use method='gibbs', which cannot diverge, or a prior with lighter tails, such as the "
            "regularised horseshoe: 'regularized_horseshoe' in bs.priors."
            if method == "nuts" and gibbs_applies()
            else "Take smaller steps, with nuts_options={'target_accept': 0.99}, or reparametrise "
            "the variables that bs.sampling_plan gives to NUTS. For a horseshoe among them, try "
            "bs.priors.regularized_horseshoe."
        )
    if mixing := _mixing_faults(posterior):
        faults.extend(mixing)
        advice.append("Run longer: raise draws, or thin to save memory, and raise tune.")
        if posterior.attrs.get("advice") and mixing[0].startswith("R-hat"):
            advice.append(posterior.attrs["advice"])
    if faults:
        warn(f"The draws may not be reliable: {'; '.join(faults)}. {' '.join(advice)}")


def _mixing_faults(posterior: xr.Dataset) -> list[str]:
    length = posterior.sizes["draw"]
    if length < 2 * _BATCHES:
        return [f"{length} draws a chain are too few to compute R-hat and ESS from"]
    suspects = _suspects(posterior)
    # Thinning can only lower the ESS, so a thinned run that passes settles the matter.
    step = -(-length // _FIRST_LOOK)
    faults = _judge({label: draws[:, ::step] for label, draws in suspects.items()})
    return _judge(suspects) if faults and step > 1 else faults


def _suspects(posterior: xr.Dataset) -> dict[str, NDArray[np.float64]]:
    """The draws of the parameters that look worst, by label."""
    suspects = {}
    for name, variable in posterior.data_vars.items():
        if str(name).endswith(AUXILIARY):
            continue
        values = variable.to_numpy().reshape(*variable.shape[:2], -1)
        for flat in _worst(values, indicator=str(name).endswith(_INDICATORS)):
            position = zip(
                variable.dims[2:], np.unravel_index(flat, variable.shape[2:]), strict=True
            )
            labels = ", ".join(spell(variable[dim].to_numpy()[k]) for dim, k in position)
            suspects[f"{name}[{labels}]" if labels else str(name)] = values[:, :, flat].astype(
                float
            )
    return suspects


def _worst(values: NDArray[np.float64], indicator: bool) -> list[int]:
    """The k in (chain, draw, k) whose batches of draws differ most, in location and in spread."""
    chains, length, size = values.shape
    scores, width = np.zeros((2, size)), max(1, _BLOCK // (chains * length))
    for start in range(0, size, width):
        block = values[..., start : start + width]
        shares = (block if indicator else block != 0).mean(axis=1)
        settled = (shares < _RARE).all(axis=0) | (indicator & (shares > 1 - _RARE).all(axis=0))
        if not settled.all():
            moving = block[..., ~settled] if settled.any() else block
            scores[:, start + np.flatnonzero(~settled)] = _unevenness(moving)
    by_location, by_spread = ([k for k in np.argsort(-x)[:_SUSPECTS] if x[k] > 0] for x in scores)
    return sorted({*by_location, *by_spread[: _SUSPECTS // 2]})


def _unevenness(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """How much the batches' means and spreads vary, in units of the spread. A constant has 0."""
    chains, length, _ = values.shape
    batches = values[:, : length - length % _BATCHES].reshape(
        chains, _BATCHES, length // _BATCHES, -1
    )
    means = batches.mean(axis=2)
    sparse = batches[:, :, :: -(-batches.shape[2] // 200)]
    spreads = np.abs(sparse - means.mean(axis=(0, 1))).mean(axis=2)
    varies = (sparse != sparse[0, 0, 0]).any(axis=(0, 1, 2))
    scale = np.where(varies, spreads.mean(axis=(0, 1)), np.inf)
    return np.array([(x / scale).std(axis=(0, 1)) for x in (means, spreads)])


def _judge(suspects: dict[str, NDArray[np.float64]]) -> list[str]:
    suspects = {label: draws for label, draws in suspects.items() if draws.min() < draws.max()}
    if not suspects:
        return []
    faults = []
    with np.errstate(invalid="ignore"):  # a draw may be infinite
        bulk, r_hat = np.hstack([diagnose(draws[None]) for draws in suspects.values()])
    highest, label = max(zip(np.nan_to_num(r_hat), suspects, strict=True))
    if highest > _RHAT_LIMIT:
        faults.append(
            f"R-hat is {highest:.3f} for {label}, above {_RHAT_LIMIT}"
            if highest < 100
            else f"R-hat is over 100 for {label}, whose chains are stuck at different values"
        )
    lowest, label = min(zip(bulk, suspects, strict=True))
    if lowest < (wanted := _ESS_PER_CHAIN * len(suspects[label])):
        faults.append(
            f"the effective sample size (ESS) is {np.floor(lowest):.0f} for {label}, below {wanted}"
        )
    return faults
