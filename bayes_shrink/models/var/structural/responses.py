"""``bs.irf``: a VAR's impulse responses to structural shocks."""

from typing import Any

import numpy as np
import xarray as xr

from bayes_shrink._compat import InferenceData
from bayes_shrink.data.options import check_choice, check_count, check_flags, checks_keywords
from bayes_shrink.models.var.fit import VarFit
from bayes_shrink.models.var.stability import screen, warn_of_overflow
from bayes_shrink.models.var.structural.identification import Identification


@checks_keywords
def irf(
    idata: InferenceData,
    steps: int,
    identification: str = "cholesky",
    *,
    order: Any = None,
    signs: Any = None,
    sign_horizons: Any = 0,
    cumulative: bool = False,
    shocks: Any = None,
    at: Any = None,
    stable_only: bool = False,
    random_seed: Any = None,
) -> xr.DataArray:
    """The responses of all series to structural shocks of one standard deviation.

    Parameters
    ----------
    idata
        A fit of ``bs.var``, fresh or read from a file.
    steps
        The last horizon. The first is 0, the impact.
    identification
        ``"cholesky"``: on impact, a series responds to the shocks of earlier series and its own.
        ``"long_run"``: the same holds of the sums of all responses (Blanchard and Quah 1989).
        ``"sign"``: each draw gets a rotation that is uniform among those that meet ``signs``.
    order
        The series, from first to last, for the first two schemes. By default, as in the data. Each
        shock has the name of its series, whatever the order.
    signs
        A dict by shock of dicts by series, such as ``{"policy": {"rate": "+", "prices": "-"}}``.
        The result holds these shocks alone. Draws for which no rotation is found are left out.
    sign_horizons
        The last horizon at which the signs must hold, or a list of horizons. They are those of the
        responses before any summing.
    cumulative
        Whether to sum the responses over horizons, which turns growth rates into levels.
    shocks
        The shocks to keep, by default all. It saves memory in a large model.
    at
        Under stochastic volatility, the date whose covariance is used. By default, the last.
    stable_only
        Whether to leave out explosive draws. The rest then make one chain.
    random_seed
        The seed of the rotations.

    Returns
    -------
    xarray.DataArray
        With dimensions (chain, draw, horizon, response, shock), and attributes as in `forecast`.

    Examples
    --------
    >>> bs.irf(idata, 20, order=["infl", "unemp", "tbilrate"]).sel(shock="tbilrate")
    """
    fit, steps = VarFit(idata), check_count("steps", steps, least=0)
    check_flags(cumulative=cumulative)
    scheme = Identification(fit, identification, order, signs, sign_horizons, at, random_seed)
    names = scheme.shocks if shocks is None else [str(x) for x in np.atleast_1d(shocks)]
    for name in names:
        check_choice("shocks", name, scheme.shocks)
    attrs = screen(fit, stable_only)
    scheme.search()
    shape, chosen = (steps + 1, fit.n, len(names)), [scheme.shocks.index(name) for name in names]
    responses = fit.allocate(shape, "The responses", "shocks= keeps only some.")
    for part, _, process in fit.blocks(responses[0].size):
        responses[part] = process.respond(scheme.impact(part, process)[..., chosen], steps)
        if cumulative:
            with np.errstate(over="ignore", invalid="ignore"):
                responses[part] = responses[part].cumsum(axis=1)
    warn_of_overflow(responses)
    coords = {"horizon": np.arange(steps + 1), "response": fit.series, "shock": names}
    attrs |= {"identification": identification, "cumulative": int(cumulative)}
    return fit.label(responses, coords, "irf", **attrs)
