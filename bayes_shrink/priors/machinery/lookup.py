"""The catalogue of named priors, and what a builder's ``prior=`` argument means."""

from bisect import insort
from collections.abc import Callable, Sequence
from typing import Any, ParamSpec, TypeVar

from bayes_shrink.data.options import check_choice, listing
from bayes_shrink.priors.machinery.base import ConfiguredPrior, Prior
from bayes_shrink.priors.machinery.own import FunctionPrior
from bayes_shrink.priors.machinery.recipe import FUNCTIONS, records_call

P = ParamSpec("P")
Special = TypeVar("Special", bound=ConfiguredPrior)

CATALOGUE: list[str] = []
"""The names that stand for priors, sorted. Importing `bayes_shrink.priors` fills the list."""


def prior_function(function: Callable[P, Any]) -> Callable[P, Any]:
    """Enter a prior's public function in the catalogue, and record its calls."""
    insort(CATALOGUE, function.__name__)
    return records_call(function)


def resolve_prior(
    prior: Any,
    option: str = "prior",
    also: Sequence[str] = (),
    accept: type[Special] | tuple[()] = (),
) -> Prior | Special:
    """Turn a name, a function of the catalogue or a user's own function into a configured prior.

    ``also`` are other names that ``option`` takes. A prior that is for one model alone, such as the
    Minnesota prior, is refused unless ``accept`` is its class.
    """
    if isinstance(prior, str):
        check_choice(option, prior, [*also, *CATALOGUE])
        prior = FUNCTIONS[prior]
    if not callable(prior):
        raise TypeError(
            f"{option} must be a name ({listing(CATALOGUE)}), a prior from bs.priors, or a "
            f"function, not {prior!r}."
        )
    if any(prior is FUNCTIONS[name] for name in CATALOGUE):
        prior = prior()
    if not isinstance(prior, ConfiguredPrior):
        return FunctionPrior(prior)
    if isinstance(prior, (Prior, accept)):
        return prior
    raise ValueError(prior.refusal)
