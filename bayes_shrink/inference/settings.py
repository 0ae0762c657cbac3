"""The checked arguments of ``bs.sample``, as each method receives them."""

import os
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np

AUXILIARY = ("_raw", "_local")
"""The endings of the variables that a prior needs, and that say little by themselves."""


@dataclass(frozen=True)
class Settings:
    """The checked arguments of ``bs.sample``, which documents them."""

    draws: int
    tune: int
    chains: int
    cores: int
    thin: int
    seed: np.random.SeedSequence
    progressbar: bool
    log_likelihood: bool
    algorithm: str
    executor: Executor | None
    store: str = "all"
    cores_given: bool = False
    """Whether the user chose ``cores``."""
    nuts_options: dict[str, Any] | None = None

    def stores(self, name: str) -> bool:
        """Whether the result keeps the draws of this variable."""
        return self.store == "all" or not name.endswith(AUXILIARY)

    def integer_seed(self) -> int:
        """The seed in a form that PyMC takes."""
        return int(self.seed.generate_state(1)[0] >> 1)


def available_cores() -> int:
    """The number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def to_seed(random_seed: Any) -> np.random.SeedSequence:
    """A fresh seed sequence. A generator is advanced; a number gives the same one each time."""
    if isinstance(random_seed, np.random.RandomState):
        random_seed = random_seed.randint(2**31, size=4)
    try:
        entropy = np.random.default_rng(random_seed).integers(2**63, size=4)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"random_seed must be a whole number that is not negative, or a NumPy generator, not "
            f"{random_seed!r}."
        ) from error
    return np.random.SeedSequence(entropy.tolist())
