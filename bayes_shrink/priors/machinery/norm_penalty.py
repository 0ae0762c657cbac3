"""The penalty lambda of a prior exp(-lambda * norm(beta)), whatever the norm.

In p dimensions the normalising constant is proportional to lambda^-p. The global variance is
1 / lambda^2.
"""

from numpy.random import Generator

from bayes_shrink.engine.kernel import Vector
from bayes_shrink.engine.native import inner
from bayes_shrink.numerics.laws import density_ratio


@inner
def draw_given_norm(
    rng: Generator, global_variance: float, law: Vector, size: int, norm: float
) -> float:
    """Propose the global variance from the norm of ``size`` coefficients; accept it by its law.

    Any latent scales are integrated out, so they must be drawn again before they are used.
    """
    if law.size == 0:
        return global_variance
    proposed = (norm / rng.standard_gamma(float(size))) ** 2
    return (
        proposed
        if rng.random() < density_ratio(law, proposed, global_variance)
        else global_variance
    )
