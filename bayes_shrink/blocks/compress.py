"""Put a regression in the form that the kernels read, at a size that does not grow with n."""

from collections.abc import Callable

import numpy as np
from scipy.linalg.lapack import dtpqrt

from bayes_shrink.blocks.problem import Problem
from bayes_shrink.data.memory import check_fits
from bayes_shrink.engine.kernel import Matrix

_BLOCK_BYTES = 2**21
_SURELY_FITS = 2**20  # numbers. Asking what is free takes longer than to compress fewer.
PADDING = 16  # zero rows change nothing, and whole SIMD blocks are much faster than ragged ends


def compress(
    read_rows: Callable[[slice], Matrix], n_obs: int, size: int, conjugate: bool
) -> Problem:
    """Set up a problem with ``size`` coefficients. ``read_rows`` gives rows of [X y].

    With enough rows, [X y] is replaced by R of its QR decomposition, built a block at a time. That
    has the same inner products. Unlike the Gram matrix, it keeps the residual of a nearly perfect
    fit accurate.
    """
    width, tall = size + 1, size <= n_obs
    numbers = width * (3 * width if tall else n_obs)
    if numbers > _SURELY_FITS:
        check_fits(
            numbers, f"The sampler's matrices for {size:,} coefficients", "Use fewer predictors."
        )
    block = max(_BLOCK_BYTES // (8 * width), 1)
    columns = np.zeros((width, round_up(width if tall else n_obs)))
    triangle = np.zeros((width, width) if tall else (0, 0), order="F")
    for start in range(0, n_obs, block):
        rows = read_rows(slice(start, start + block))
        if tall:
            triangle = dtpqrt(0, min(16, width), triangle, rows, overwrite_a=True)[0]
        else:
            columns[:, start : start + len(rows)] = rows.T
    if tall:
        columns[:, :width] = triangle.T
    return Problem(
        columns=columns,
        extent=round_up(np.arange(1, width + 1) if tall else np.full(width, n_obs)),
        norms=np.einsum("ij,ij->i", columns[:-1], columns[:-1]),
        gram=triangle.T @ triangle,
        n_obs=n_obs,
        conjugate=conjugate,
    )


def round_up(count: np.ndarray | int) -> np.ndarray:
    """The number of rows after padding."""
    return np.asarray(count + -count % PADDING)
