"""A weighted problem has the inner products of the weighted rows, however it is stored."""

import numpy as np
import pytest

from bayes_shrink.blocks.weighted import weigh_and_compress
from bayes_shrink.engine.sweep import Sampler
from tests.seeds import generator


def sweep(rng, state, data):
    problem, residual = weigh_and_compress(*(data[k] for k in ("X", "y", "w", "flag", "coef")))
    return rng, problem._asdict() | {"residual": residual}


@pytest.mark.parametrize(
    ("n", "p", "fault", "compressed"),
    [
        (300, 20, None, True),
        (300, 20, "duplicate", False),
        (300, 20, "perfect fit", False),
        (20, 20, None, False),
        (20, 50, None, False),
    ],
)
def test_inner_products(n, p, fault, compressed):
    rng = generator(0)
    X, coef, w = rng.normal(size=(p, n)), rng.normal(size=p), rng.lognormal(0, 2, n)
    if fault == "duplicate":
        X[1] = X[0]
    y = coef @ X + rng.normal(0, 1e-7 if fault == "perfect fit" else 1, n)
    data = {"X": X, "y": y, "w": w, "flag": np.asarray(True), "coef": coef}
    blank = {"columns": X, "extent": np.arange(1), "norms": y, "gram": X, "residual": y}
    got, _ = Sampler(sweep, data, ()).run(rng, blank, 1)

    rows = np.vstack([X, y])
    gram = rows * w @ rows.T
    assert (got["columns"].shape[1] < n) == compressed
    for column, extent in zip(got["columns"], got["extent"], strict=True):
        assert not column[extent:].any()
    np.testing.assert_allclose(got["columns"] @ got["columns"].T, gram, atol=1e-12 * gram.max())
    np.testing.assert_allclose(got["gram"], gram if p <= n else np.empty((0, 0)), rtol=1e-9)
    np.testing.assert_allclose(got["norms"], np.diag(gram)[:-1])
    np.testing.assert_allclose(got["residual"] @ got["residual"], w @ (y - coef @ X) ** 2, 1e-6)
