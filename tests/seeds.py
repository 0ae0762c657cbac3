"""The seeds of the tests, which ``--seed-shift`` moves all together."""

import os
from unittest import mock

import numpy as np

VARIABLE = "BAYES_SHRINK_SEED_SHIFT"
"""The environment variable that holds the shift, so that workers and subprocesses share it."""

_STRIDE = 100_000  # more than any test counts its seeds up to, so that two shifts share none


def shifted(seed):
    """A whole number, or each in a list, moved by the shift. A generator is left as it is."""
    if isinstance(seed, list):
        return [shifted(x) for x in seed]
    if isinstance(seed, np.random.Generator):
        return seed
    return seed + _STRIDE * int(os.environ.get(VARIABLE, 0))


def generator(seed):
    """NumPy's default generator, at the shifted seed."""
    return np.random.default_rng(shifted(seed))


def unshifted():
    """A context or decorator for making the data that a stored file was computed from."""
    return mock.patch.dict(os.environ, {VARIABLE: "0"})
