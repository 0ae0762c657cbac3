"""Refuse what will not fit in memory, before the work is done."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

_MEMBERSHIP, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
_COPIES = 3
_VERSIONS = {
    "": ("memory.max", "memory.current", ""),
    "memory": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
}
"""By controller, for cgroups 2 and 1: the files of the limit and the use, and the prefix of the
statistics."""


def available_bytes() -> int:
    """What this process can still take: the least that the machine and any limit leave."""
    free = int(psutil.virtual_memory().available)
    return max(0, min([free, *_left_by_ulimit(), *_left_by_containers()]))


def _left_by_ulimit() -> Iterator[int]:
    if sys.platform == "linux":
        import resource

        used = psutil.Process().memory_info()
        for kind, taken in ((resource.RLIMIT_AS, used.vms), (resource.RLIMIT_DATA, used.data)):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                yield limit - taken


def _left_by_containers() -> Iterator[int]:
    """What is left in the process's control group and those above it. Cached files give way."""
    own = dict(line.split(":", 2)[1:] for line in _lines(_MEMBERSHIP))
    for controller, (limit, use, prefix) in _VERSIONS.items():
        group = Path(own.get(controller, "").lstrip("/"))
        for folder in (_GROUPS / controller / x for x in (group, *group.parents)):
            with suppress(OSError, ValueError):  # there is no such group, or its limit is "max"
                left = int((folder / limit).read_text()) - sum(map(int, _lines(folder / use)))
                statistics = dict(line.split() for line in _lines(folder / "memory.stat"))
                cached = (statistics.get(f"{prefix}{x}_file", 0) for x in ("active", "inactive"))
                yield left + sum(map(int, cached))


def _lines(path: Path) -> list[str]:
    try:
        return path.read_text().splitlines()
    except OSError:
        return []


def check_fits(numbers: int, what: str, remedy: str) -> None:
    """Raise ``MemoryError`` if ``numbers`` floats need more than four fifths of free memory."""
    needed, available = 8 * numbers, available_bytes()
    if needed > 0.8 * available:
        raise MemoryError(
            f"{what} would take {_spell(needed)}, and {_spell(available)} of memory is free to "
            f"this process. {remedy}"
        )


def check_design_fits(rows: int, columns: int, remedy: str) -> None:
    """Check that a builder has room for a matrix of data, and for the copies that it makes."""
    what = f"A model of {rows:,} rows and {columns:,} columns"
    check_fits(_COPIES * rows * columns, what, remedy)


def _spell(size: int) -> str:
    return f"{size / 2**30:,.1f} GiB" if size >= 2**27 else f"{size / 2**20:.1f} MiB"
