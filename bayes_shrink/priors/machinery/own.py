"""A prior that a user gives as a function of their own."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NoReturn

from bayes_shrink.priors.machinery.base import Prior


@dataclass(frozen=True)
class FunctionPrior(Prior):
    """A user's ``function(name, *, dims, scale)``, which has a PyMC side and no Gibbs side."""

    function: Callable[..., Any]
    obstacle = "A prior given as your own function has no Gibbs update."
    sets_own_scales = True
    scale_mixture = False
    conditionally_normal = False

    def __repr__(self) -> str:
        return repr(self.function)

    def __call__(self, name: str, *, dims: Any = None, shape: Any = None, scale: Any = None) -> Any:
        try:
            inspect.signature(self.function).bind(name, dims=dims, scale=scale)
        except TypeError as error:
            raise TypeError(
                "A prior function must take (name, *, dims, scale), and this one does not: "
                f"{error}. A Gibbs update goes in bs.priors.custom(variance=..., update=...)."
            ) from None
        values = self.function(name, dims=dims, scale=scale)
        if getattr(values, "ndim", None) != (1 if isinstance(dims, str) else len(dims)):
            raise TypeError(
                "A prior function must return the coefficients, as a PyMC variable with its dims."
            )
        return values

    @property
    def stored_text(self) -> str:
        return "custom"

    @property
    def matrix_obstacle(self) -> str:
        return ""  # NUTS and ADVI move the whole matrix at once

    def build(self, name: str, dims: Any, shape: Any) -> Any:
        """Call the function under another name, which leaves ``name`` for the builder to use."""
        return self(f"{name}_shrunk", dims=dims, scale=1.0)

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError(self.obstacle)

    block = gibbs_data = initial_state = to_variables = from_variables = _refuse
