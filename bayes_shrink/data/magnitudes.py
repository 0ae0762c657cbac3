"""Numbers whose size is suspect: codes for missing values, and units that floats cannot hold."""

from collections.abc import Collection

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayes_shrink._warn import warn
from bayes_shrink.data.options import listing

_WIDEST = 140  # powers of ten from 1. A sum of squares overflows from 154 on.
_CUSTOMARY = np.array(
    [float(digit * n) for digit in "789" for n in range(2, 13)]
    + [float("9" * n + end) for n in range(1, 12) for end in ("7", "8", "9.9", "9.99", "9.999")]
    + [999.25],
    np.float32,  # so that a code is known after it was stored in single precision
)


def check_units(frame: pd.DataFrame) -> None:
    """Refuse a column so large or so small that the squares of its values cannot be summed."""
    sizes = np.abs(frame.to_numpy(float)).max(axis=0)
    powers = np.log10(sizes, out=np.zeros_like(sizes), where=sizes > 0)
    if (np.abs(powers) > _WIDEST).any():
        worst = np.abs(powers).argmax()
        raise _rescale(frame.columns[worst], powers[worst], "")


def check_slopes(outcome: pd.DataFrame, predictors: pd.DataFrame) -> None:
    """Refuse units so far apart that the squares of the slopes between them cannot be summed."""
    tables, count = (outcome, predictors), outcome.shape[1]
    names = outcome.columns.append(predictors.columns)
    powers = np.log10(np.hstack([np.nanmax(np.abs(x.to_numpy(float)), axis=0) for x in tables]))
    if (apart := np.argwhere(np.abs(powers[:count, None] - powers[count:]) > _WIDEST)).size:
        near, far = sorted(apart[0] + [0, count], key=lambda j: abs(powers[j]))
        raise _rescale(names[far], powers[far], f" beside {names[near]!r}")


def _rescale(name: str, size: float, beside: str) -> ValueError:
    power = max(int(np.floor(size)), -308)
    return ValueError(
        f"Column {name!r} has values of about 1e{power}, which are too "
        f"{'large' if power > 0 else 'small'}{beside} to compute with. Change its units: divide "
        f"it by 1e{power}."
    )


def warn_of_codes(frame: pd.DataFrame, exempt: Collection[str] = ()) -> None:
    """Warn once of all repeated values, such as -999, that lie far outside their columns."""
    numbers = frame.loc[:, (frame.dtypes == np.float64) & ~frame.columns.isin(exempt)]
    values, found = numbers.to_numpy(float), {}
    ends = np.fmin.reduce(values), np.fmax.reduce(values)
    repeated = [(np.abs(end) >= 9) & (np.sum(values == end, axis=0) > 1) for end in ends]
    for j in np.flatnonzero(repeated[0] | repeated[1]):
        if codes := _codes(values[np.isfinite(values[:, j]), j]):
            found[numbers.columns[j]] = codes
    if found:
        codes = sorted({code for each in found.values() for code in each})
        written = ", ".join(repr(code).removesuffix(".0") for code in codes)
        warn(
            f"Repeated values of {written} lie far outside the rest of {listing(found)}, and are "
            "taken as numbers. If they are codes for missing values, replace them first, as with "
            f".replace([{written}], np.nan)."
        )


def _codes(column: NDArray[np.float64]) -> list[float]:
    """The values in ``column`` that look like codes. A customary one need not lie as far out."""
    distinct, counts = np.unique(column, return_counts=True)
    with np.errstate(over="ignore"):
        customary = np.isin(np.abs(distinct).astype(np.float32), _CUSTOMARY) | (distinct == -9)
    rest, repeats = distinct[~customary], counts[~customary]
    if rest.size < 2:  # as in a few new rows. With so little to compare, only -999 and the like.
        far = customary & (counts > 1) & (distinct <= -999) & (distinct < 4 * rest.min(initial=0))
        return [float(code) for code in distinct[far]] if rest.size and column.size < 20 else []
    found = [
        code
        for code in distinct[customary & (counts > 1)]
        if code < 0 <= rest[0] or _lies_out(code, rest, ranges=1 if code < 0 else 3)
    ]
    is_count = rest[0] >= 0 and not (rest % 1).any()
    for end, others in ((0, rest[1:]), (-1, rest[:-1])):
        # Any other value must be in a minority, and beside a column of many values.
        if rest[end] and 1 < repeats[end] < column.size / 2 and others.size >= 10:
            ranges = 100 if is_count or rest[end] % 1 else 10
            found += [rest[end]] if _lies_out(rest[end], others, ranges) else []
    return [float(code) for code in found]


def _lies_out(value: float, others: NDArray[np.float64], ranges: float) -> bool:
    """Whether ``value`` is far from the sorted ``others``, by their range and by its own size."""
    gap = max(others[0] - value, value - others[-1])
    return bool(gap > max(ranges * (others[-1] - others[0]), abs(value) / 4))
