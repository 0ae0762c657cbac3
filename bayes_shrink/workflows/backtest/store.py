"""Finished windows on disk, one small JSON file each.

A file's name ends in the key of its window, so other data or settings never take it for theirs, and
never overwrite it. A missing number is null, and ``quantiles`` are there only if any were scored.
"""

import json
import os
import re
import uuid
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from bayes_shrink._warn import warn
from bayes_shrink.results.scores import Scores
from bayes_shrink.workflows.backtest.window import Outcome, Window

FORMAT_VERSION = 1


class Store:
    """A folder of finished windows."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder).expanduser()
        if self.folder.is_file():
            raise ValueError(f"folder={str(folder)!r} is a file. Give a directory, new or old.")
        self.folder.mkdir(parents=True, exist_ok=True)
        self.warned = False
        self.stems = {path.name.rpartition("_")[0] for path in self.folder.glob("*.json")}

    def load(self, window: Window) -> Outcome | None:
        """What was saved of this very window, if anything."""
        if _stem(window) not in self.stems:
            return None
        try:
            keys = window.keys()
        except Exception:  # the window's run reports it
            return None
        paths = (self.folder / f"{_stem(window)}_{key}.json" for key in keys)
        return next((read_outcome(path) for path in paths if path.exists()), None)

    def save(self, window: Window, outcome: Outcome) -> None:
        """Write a window's outcome, so that an interruption leaves the whole file or none."""
        scores = {"series": outcome.scores.series}
        for name, values in zip(Scores._fields[1:], outcome.scores[1:], strict=True):
            if values.size:
                scores[name] = np.ma.masked_where(np.isnan(values), values).tolist()
        content = {
            "model": window.name,
            "origin": window.origin,
            "key": outcome.key,
            "scores": scores,
            "warnings": outcome.warnings,
        }
        whole = {"format_version": FORMAT_VERSION, "checksum": _checksum(content), **content}
        draft = self.folder / f"{uuid.uuid4().hex}.tmp"
        try:
            draft.write_text(json.dumps(whole), encoding="utf-8")
            draft.replace(self.folder / f"{_stem(window)}_{outcome.key}.json")
        except OSError as error:
            if not self.warned:
                warn(f"Windows could not be saved in {self.folder}: {error}")
            self.warned = True
        finally:
            with suppress(OSError):
                draft.unlink()


def read_outcome(path: Path) -> Outcome | None:
    """Read a saved outcome. A damaged file gives a warning and None."""
    try:
        content = json.loads(path.read_bytes())
        version, checksum = content.pop("format_version"), content.pop("checksum", None)
        later, whole = version > FORMAT_VERSION, checksum == _checksum(content)
    except (ValueError, TypeError, KeyError, AttributeError):
        later = whole = False
    if later:
        raise ValueError(
            f"{path} was saved in format {version}, and this version of bayes_shrink reads formats "
            f"up to {FORMAT_VERSION}. Upgrade bayes_shrink, or use another folder."
        )
    if not whole:
        warn(f"{path} is damaged, so its window is fitted again.")
        return None
    arrays = (np.array(content["scores"].get(name, ()), float) for name in Scores._fields[1:])
    return Outcome(
        content["key"], Scores(content["scores"]["series"], *arrays), content["warnings"]
    )


def _stem(window: Window) -> str:
    return "_".join(re.sub(r"[^A-Za-z0-9]+", "-", x)[:40] for x in (window.name, window.origin))


def _checksum(content: dict[str, Any]) -> int:
    return zlib.crc32(json.dumps(content, sort_keys=True).encode())
