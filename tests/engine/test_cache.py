"""The compile cache never gives stale code, and its faults never stop a fit."""

import importlib
import os
import pkgutil
import subprocess
import sys

import numba
import pytest

import bayes_shrink
from bayes_shrink.engine import cache_key
from bayes_shrink.engine.direct import call
from bayes_shrink.engine.kernel import Kernel
from bayes_shrink.engine.native import define, on_disk

FILES = {
    "trial_numbers": """
from typing import NamedTuple
import numpy as np
RATE, SHIFT, POWER, FLOOR = 2.0, 3.0, 2, 1.0
TABLE = np.array([5.0, 7.0])
class Pair(NamedTuple):
    first: float
    second: float
""",
    "trial_helper": """
from bayes_shrink.engine.native import inner
from trial_numbers import FLOOR, POWER
@inner
def raised(x, floor=FLOOR):
    return x**POWER + floor
""",
    "trial_kernel": """
import trial_helper, trial_numbers
from bayes_shrink.engine.kernel import kernel
from trial_numbers import RATE, TABLE, Pair
@kernel
def total(x: float) -> float:
    pair = Pair(RATE * x, trial_numbers.SHIFT)
    return pair.first - pair.second + trial_helper.raised(x) + TABLE[1]
""",
}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    for name, text in FILES.items():
        (tmp_path / f"{name}.py").write_text(text)
    yield tmp_path
    for name in FILES:
        sys.modules.pop(name, None)


def imported():
    for name in FILES:
        sys.modules.pop(name, None)
    return importlib.import_module("trial_kernel").total


def edit(folder, old, new):
    (path,) = (x for x in folder.glob("*.py") if old in x.read_text())
    path.write_text(path.read_text().replace(old, new))


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("2.0, 3.0, 2, 1.0", "4.0, 3.0, 2, 1.0", 26.0),
        ("2.0, 3.0, 2, 1.0", "2.0, 5.0, 2, 1.0", 18.0),
        ("2.0, 3.0, 2, 1.0", "2.0, 3.0, 3, 1.0", 38.0),
        ("2.0, 3.0, 2, 1.0", "2.0, 3.0, 2, 2.0", 21.0),
        ("5.0, 7.0", "5.0, 17.0", 30.0),
        ("first: float\n    second", "second: float\n    first", 14.0),
        ("+ floor", "- floor", 18.0),
    ],
    ids=["imported", "attribute", "in a helper", "default", "array", "named tuple", "helper"],
)
def test_a_change_to_anything_that_a_kernel_reads_is_compiled(folder, old, new, expected):
    assert call(first := imported(), 3.0) == (20.0,)
    assert on_disk([imported().export.key]) == {first.export.key}
    edit(folder, old, new)
    assert call(imported(), 3.0) == (expected,)


def test_an_upgrade_under_a_running_program_does_not_take_its_old_code(folder):
    old = imported()
    edit(folder, "+ floor", "+ 11 * floor")
    assert call(old, 3.0) == (20.0,)
    assert call(imported(), 3.0) == (30.0,)


def test_a_value_that_is_set_between_the_key_and_the_compiler_is_not_kept(folder):
    edit(folder, "5.0, 7.0", f"{int.from_bytes(os.urandom(6))}.0, 7.0")  # not yet on disk
    kernel = imported()
    key = kernel.export.key
    sys.modules["trial_helper"].POWER = 3
    assert call(kernel, 3.0) == (38.0,)
    assert not on_disk([key])


def test_a_kernel_that_reads_an_object_of_unknown_contents_has_no_key(folder):
    edit(folder, "np.array([5.0, 7.0])", "object()")
    assert imported().export.key == ""


def test_another_numba_has_other_keys(folder, monkeypatch):
    key = imported().export.key
    monkeypatch.setattr(cache_key, "_environment", cache_key._environment.__wrapped__)
    assert imported().export.key == key
    monkeypatch.setattr(numba, "__version__", "0.1")
    assert imported().export.key != key


def loads():
    """Compile or load the kernel as a new process would. Returns how often it was loaded."""
    export = imported().export
    entry = define(export._source, export._scope, export.key, export._signature)
    assert len(entry.overloads) == 1
    return entry.stats.cache_hits.total()


@pytest.fixture
def cache(folder, monkeypatch):
    monkeypatch.setattr("pytensor.link.numba.cache.NUMBA_CACHE_PATH", path := folder / "cache")
    path.mkdir()
    return path


@pytest.mark.parametrize("ending", ["nbc", "nbi"])
@pytest.mark.parametrize("share", [0.0, 0.5])
def test_a_truncated_file_is_compiled_again_and_replaced(cache, ending, share):
    assert [loads(), loads()] == [0, 1]
    (path,) = cache.glob(f"*.{ending}")
    os.truncate(path, int(share * path.stat().st_size))
    assert [loads(), loads()] == [0, 1]


def test_a_cache_that_cannot_be_written_stops_nothing(cache):
    cache.rmdir()
    cache.touch()  # unlike a permission, this stops root too
    assert [loads(), loads()] == [0, 0]


def keys_of_the_package():
    names = [x.name for x in pkgutil.walk_packages(bayes_shrink.__path__, "bayes_shrink.")]
    values = [x for name in names for x in vars(importlib.import_module(name)).values()]
    kernels = {x for x in values if isinstance(x, Kernel)}
    return sorted(f"{kernel}:{kernel.export.key}" for kernel in kernels)


def test_every_kernel_has_a_key_and_the_same_in_a_new_process():
    keys = keys_of_the_package()
    assert len(keys) > 100
    assert not [key for key in keys if key.endswith(":")]
    program = f"import runpy; print(*runpy.run_path({__file__!r})['keys_of_the_package']())"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).split() == keys
