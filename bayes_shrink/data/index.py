"""Record as plain JSON what `row_labels` loses of an index, so that a table can get it back."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import pandas as pd
from numpy.typing import NDArray


def describe_index(index: pd.Index, labels: NDArray[Any]) -> dict[str, Any] | None:
    """What `restore_index` needs to make ``index`` from ``labels``, or None if nothing can."""
    name = index.name if isinstance(index.name, str) else None
    kinds: list[tuple[str, str | None]] = [("plain", None)]
    if isinstance(index, pd.PeriodIndex):
        kinds = [("period", index.freqstr)]
    elif isinstance(index, pd.DatetimeIndex) and index.tz is not None:
        kinds = [("utc", str(index.tz)), ("local", str(index.tz))]
    elif index.inferred_type == "date":
        kinds = [("date", None)]
    for kind, detail in kinds:
        described = {"name": name, "kind": kind, "detail": detail}
        with suppress(Exception):  # each kind of time zone has errors of its own
            restored = restore_index(labels, described)
            if restored.equals(index) and restored.inferred_type == index.inferred_type:
                return described
    return None


def restore_index(labels: NDArray[Any], described: Mapping[str, Any]) -> pd.Index:
    """Rebuild an index from its ``labels`` and what `describe_index` recorded."""
    kind, detail = described["kind"], described["detail"]
    index = pd.Index(labels) if kind == "plain" else pd.DatetimeIndex(labels)
    if kind == "period":
        index = index.to_period(detail)
    elif kind == "date":
        index = pd.Index(index.date)
    elif kind != "plain":
        index = index.tz_localize("UTC" if kind == "utc" else detail).tz_convert(detail)
    return index.rename(described["name"])
